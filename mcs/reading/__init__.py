"""Files of systems and of recorded runs in, checked data out."""

from mcs.reading.systems import Systems, read_counts, read_systems

__all__ = ["Systems", "read_counts", "read_systems"]
