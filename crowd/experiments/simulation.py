"""Compare policies on simulated crowds, against the bound."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from bandits.arrays import Floats
from bandits.errors import notify, some_of
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from crowd.defaults import OVERLAP
from crowd.experiments.votes.engine import Setup, play
from crowd.experiments.votes.setup import final_chances, new_setup, steps_per_run
from crowd.limits import MAX_LABELS
from crowd.model.votes.bound import upper_bound
from crowd.policies.choice import Rule
from crowd.policies.rules import POLICIES, THESIS_POLICIES, Overlap, make_rule
from crowd.problem import Problem


def simulate(
    problem: Problem,
    *,
    policies: str | Iterable[str] | None = None,
    price_per_arrival: bool = False,
    overlap: tuple[float, int] = OVERLAP,
    runs: int = 400,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by the expected share of tasks that it labels rightly.

    Args:
        policies: By default `index`, `okg`, `ucb`, `thompson` and `equal`.
        price_per_arrival: Whether to compute the tighter bound of `upper_bound`.
        overlap: The confidence and the number of labels at which policy `overlap` stops.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    names = some_of("policy", THESIS_POLICIES if policies is None else policies, POLICIES)
    experiment, stopping = Experiment(runs, seed, jobs, executor), Overlap(*overlap)
    bound = upper_bound(problem, price_per_arrival=price_per_arrival)
    # The bound's cap leaves `index` all the room it can use; `equal` needs its even share.
    even = math.ceil(problem.budget / problem.tasks)
    cap = problem.max_labels or min(max(bound.max_labels, even), MAX_LABELS)
    if even > cap:
        notify(
            f"At {cap} labels a task, only {cap * problem.tasks:,} of the budget of "
            f"{problem.budget:,} can be spent."
        )
    setup, beliefs = new_setup(problem, cap)
    trials = [
        Trial(
            name,
            problem.budget,
            partial(_expected_accuracy, make_rule(name, beliefs, stopping), setup),
            steps_per_run(name, setup),
            bound.value,
        )
        for name in names
    ]
    settings = problem.settings() | {
        "max_labels": cap,
        "price_per_arrival": price_per_arrival,
        "bound_error": bound.error,
        "overlap": list(overlap),
        "policies": list(names),
        "runs": experiment.runs,
        "seed": experiment.seed,
    }
    outcomes = experiment.run(trials, "Simulating")
    return Comparison(outcomes, settings, "expected accuracy", "labels", "task", problem.tasks)


def _expected_accuracy(rule: Rule, setup: Setup, seed: int, first: int, last: int) -> Floats:
    above = final_chances(setup.priors, *play(rule, setup, seed, first, last))
    return np.asarray(np.maximum(above, 1 - above).mean(axis=1))
