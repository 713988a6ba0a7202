from .experiments.replays import replay
from .experiments.simulation import simulate
from .jobs.recorded import Plan, plan, verdicts
from .jobs.running.run import run
from .jobs.study import Sample, Study
from .jobs.verdicts import Verdicts
from .model.bound import Bound, upper_bound
from .problem import Problem

__all__ = [
    "Bound",
    "Plan",
    "Problem",
    "Sample",
    "Study",
    "Verdicts",
    "plan",
    "replay",
    "run",
    "simulate",
    "upper_bound",
    "verdicts",
]
