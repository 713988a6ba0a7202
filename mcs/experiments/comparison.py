"""The result of an experiment, whatever its runs give."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.experiments.results import Comparison, Outcome
from bandits.experiments.runner import Experiment
from mcs.problem import NumberProblem, Problem


def earned(side: Floats, lead: Floats, loss: str) -> Floats:
    """What a verdict of 1, −1 or 0 earns, where the truth is `lead` above the threshold."""
    if loss == "linear":
        return np.asarray(side * lead)
    return np.asarray((1 + side * np.where(lead > 0, 1, -1)) / 2)


def comparison(
    problem: Problem | NumberProblem,
    outcomes: Iterable[Outcome],
    experiment: Experiment,
    settings: dict[str, Any],
) -> Comparison:
    found = tuple(outcomes)
    names = [outcome.policy for outcome in found]
    settings = settings | {"policies": names, "runs": experiment.runs, "seed": experiment.seed}
    measure = "accuracy" if problem.loss == "0-1" and not np.any(problem.cost) else "reward"
    return Comparison(found, settings, measure, "samples", "system", problem.systems)
