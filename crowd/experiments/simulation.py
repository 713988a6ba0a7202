"""Compare policies on simulated crowds, against the bound."""

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np

from bandits.arrays import Floats
from bandits.errors import notify
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from bandits.policies import Policies, read_policies
from crowd.defaults import OVERLAP
from crowd.experiments.votes.engine import Player, new_player, play
from crowd.experiments.votes.events import Setup
from crowd.experiments.votes.gaps import luck, node_values
from crowd.experiments.votes.setup import final_chances, new_setup
from crowd.limits import MAX_LABELS
from crowd.model.votes.bound import upper_bound
from crowd.policies.rules import POLICIES, THESIS_POLICIES, Overlap
from crowd.problem import Problem


def simulate(
    problem: Problem,
    *,
    policies: Policies | None = None,
    price_per_arrival: bool = False,
    overlap: tuple[float, int] = OVERLAP,
    runs: int = 400,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by the expected share of tasks that it labels rightly.

    Args:
        policies: Our names, and your own: a `bandits.Score`, a function that chooses a task, or
            "FILE.py:NAME". By default `index`, `okg`, `ucb`, `thompson` and `equal`.
        price_per_arrival: Whether to compute the tighter bound of `upper_bound`.
        overlap: The confidence and the number of labels at which policy `overlap` stops.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    chosen = read_policies(THESIS_POLICIES if policies is None else policies, POLICIES)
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
    setup, states = new_setup(problem, cap)
    players = {name: new_player(policy, states, stopping) for name, policy in chosen.items()}
    values = node_values(problem, cap, float(bound.prices.mean()))
    trials = [
        Trial(
            name,
            problem.budget,
            partial(_scores, player, setup, values, bound.value),
            player.steps(setup),
            bound.value,
            ("gaps", "used"),
        )
        for name, player in players.items()
    ]
    settings = problem.settings() | {
        "max_labels": cap,
        "price_per_arrival": price_per_arrival,
        "bound_error": bound.error,
        "overlap": list(overlap),
        "policies": list(chosen),
        "runs": experiment.runs,
        "seed": experiment.seed,
    }
    outcomes = experiment.run(trials, "Simulating")
    return Comparison(outcomes, settings, "expected accuracy", "labels", "task", problem.tasks)


def _scores(
    player: Player, setup: Setup, values: Floats, bound: float, seed: int, first: int, last: int
) -> Floats:
    """[run, expected accuracy | the gap to the bound | the labels that it bought]."""
    runs = play(player, setup, seed, first, last)
    above = final_chances(setup.priors, runs.drawn, runs.votes)
    right = np.maximum(above, 1 - above).mean(axis=1)
    gaps = bound - (right - luck(values, setup, runs, seed, first))
    return np.column_stack([right, gaps, runs.hired])
