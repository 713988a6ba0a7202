"""Compare policies on real counts."""

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment
from bandits.policies import Policies
from bandits.tables import listed
from mcs.experiments.comparison import earned
from mcs.experiments.engine import Outcomes
from mcs.experiments.numbers import Recorded, compare_numbers
from mcs.experiments.simulation import compare
from mcs.model.beliefs import Beliefs, warn_if_contradicted
from mcs.policies.planner import Planner, chosen_policies, warn_if_settled
from mcs.problem import THRESHOLD, Measure, NumberProblem, Prior, Problem, real_settings
from mcs.reading import Runs, read_numbers, read_runs


def replay(
    data: Runs,
    *,
    cores: int,
    batches: int,
    threshold: ArrayLike | None = None,
    prior: Prior = "learn",
    cost: ArrayLike = 0.0,
    loss: str = "linear",
    policies: Policies | None = None,
    runs: int = 400,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    system_column: str | None = None,
    outcome_column: str | None = None,
    outcome: str = "pass",
    better: str = "higher",
    limits: tuple[float, float] | None = None,
) -> Comparison:
    """Draw recorded trials without replacement, and score the verdicts against all of them.

    Args:
        data, system_column, outcome_column: "captions", or recorded runs as for `verdicts`.
        cores, batches, threshold, cost, loss: As for `Problem`.
        prior: "learn", to learn it in each run from what that run has drawn; or a Beta's (α, β).
        policies, runs, seed, jobs, executor: As for `simulate`.
        outcome, better, limits: As for `run`. Numbers must be given with one row a run.
    """
    experiment = Experiment(runs, seed, jobs, executor)
    if (measure := Measure(outcome, better, limits)).is_number:
        systems, _, _, single = read_numbers(data, system_column, outcome_column, measure.limits)
        if single is None:
            raise InputError("a replay of numbers needs one row for each run, not their means")
        trials: Ints = np.bincount(single[0], minlength=len(systems.names))
    else:
        systems, trials, passes = read_runs(data, system_column, outcome_column)
    if not trials.all():
        raise InputError(
            f"a replay needs at least one trial of {listed([systems.names[trials.argmin()]])}"
        )
    problem = systems.problem(cores, batches, threshold, prior, cost, loss, measure)
    chosen = chosen_policies(problem, policies)
    if trials.sum() <= problem.budget:
        notify(f"The data has only {trials.sum():,} trials, so policies can draw them all.")
    parts = data if isinstance(data, list | tuple) else [data]
    source = ", ".join("DataFrame" if hasattr(part, "columns") else str(part) for part in parts)
    settings = real_settings(problem) | {"data": source}
    if isinstance(problem, NumberProblem):
        assert single is not None
        return compare_numbers(Recorded(problem, *single), chosen, experiment, settings)
    warn_if_settled(problem)
    warn_if_contradicted(Beliefs(problem, trials, passes))
    return compare(
        Planner(problem),
        chosen,
        Outcomes(passes.astype(float), trials.astype(float), -1),
        partial(_earned, problem, passes / trials),
        experiment,
        settings,
    )


def _earned(problem: Problem, rates: Floats, samples: Ints, passes: Ints) -> Floats:
    runs = zip(samples, passes, strict=True) if problem.learned.any() else [(samples, passes)]
    side = np.vstack([Beliefs(problem, *run).side() for run in runs])
    return earned(side, rates - problem.traits[:, THRESHOLD], problem.loss)
