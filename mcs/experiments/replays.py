"""Compare policies on real counts."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats
from bandits.errors import notify
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment
from bandits.tables import Source
from mcs.experiments.engine import Population
from mcs.experiments.simulation import compare
from mcs.model.rewards import verdict
from mcs.policies.planner import Planner, policy_names
from mcs.reading import read_counts


def replay(
    data: Source,
    *,
    cores: int,
    batches: int,
    threshold: ArrayLike | None = None,
    prior: tuple[ArrayLike, ArrayLike] = (1.0, 1.0),
    cost: ArrayLike = 0.0,
    loss: str = "linear",
    policies: str | Iterable[str] | None = None,
    runs: int = 400,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Draw recorded trials without replacement, and score the verdicts against all of them.

    Args:
        data: "captions", or a table with columns `system`, `successes` and `trials`. Its columns
            `prior_alpha`, `prior_beta`, `threshold` and `cost`, if any, override the arguments.
        cores, batches, threshold, prior, cost, loss: As for `Problem`.
        policies, runs, seed, jobs, executor: As for `simulate`.
    """
    experiment = Experiment(runs, seed, jobs, executor)
    systems, passes, trials = read_counts(data)
    problem = systems.problem(cores, batches, threshold, prior, cost, loss)
    names = policy_names(problem, policies)
    if trials.sum() <= problem.budget:
        notify(f"The data has only {trials.sum():,.0f} trials, so policies can draw them all.")
    score = partial(_earned, problem.loss, passes / trials)
    settings = {"data": "DataFrame" if hasattr(data, "columns") else str(data)}
    return compare(
        Planner(problem), names, Population(passes, trials, -1), score, experiment, settings
    )


def _earned(loss: str, rates: Floats, alpha: Floats, beta: Floats, threshold: Floats) -> Floats:
    side = verdict(alpha, beta, threshold, loss)
    if loss == "linear":
        return side * (rates - threshold)
    return (1 + side * np.where(rates > threshold, 1, -1)) / 2
