"""Files of systems and of recorded runs in, checked data out."""

from mcs.reading.runs import Runs, read_runs
from mcs.reading.systems import Systems, read_systems

__all__ = ["Runs", "Systems", "read_runs", "read_systems"]
