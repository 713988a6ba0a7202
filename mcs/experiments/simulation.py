"""Compare policies on systems drawn from the prior, against the bound."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import notify
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from mcs.experiments.engine import Outcomes, play, steps_per_run
from mcs.model.bound import solve
from mcs.model.rewards import revealed, reward
from mcs.policies.batch import Rule
from mcs.policies.planner import Planner, policy_names, warn_if_settled
from mcs.problem import COST, PASSES, SAMPLES, THRESHOLD, Problem

Score = Callable[[Ints, Ints], Floats]
"""What each verdict earns, given the final samples and passes. All are [run, system]."""


def simulate(
    problem: Problem,
    *,
    policies: str | Iterable[str] | None = None,
    runs: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by its expected reward per system, net of the cost of its samples.

    Args:
        policies: By default `index`, `knapsack`, `okg`, `ucb`, `thompson`, `equal`, `sprt`
            and `apt`.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    names, experiment = policy_names(problem, policies), Experiment(runs, seed, jobs, executor)
    settings = problem.settings()
    problem = replace(problem, prior=(problem.prior[0], problem.prior[1]))  # the model's own
    warn_if_settled(problem)
    solution = solve(problem)
    alpha, beta = problem.traits.T[:THRESHOLD].copy()
    return compare(
        Planner(problem, solution=solution),
        names,
        Outcomes(alpha, alpha + beta, 1),
        partial(_expected_reward, problem),
        experiment,
        settings | {"bound_error": solution.bound.error},
        solution.bound.value,
    )


def compare(
    planner: Planner,
    names: tuple[str, ...],
    outcomes: Outcomes,
    score: Score,
    experiment: Experiment,
    settings: dict[str, Any],
    bound: float | None = None,
) -> Comparison:
    """Run the named policies on the same draws."""
    problem, played, trials = planner.problem, {name: name for name in names}, []
    if "knapsack" in names and not planner.has_tables:
        notify(
            "knapsack is the same as index here: it needs a given prior and few samples a system."
        )
        played["knapsack"] = "index"
    for name in dict.fromkeys(played.values()):
        rule = planner.rule(name)
        work = partial(_net_rewards, planner, name, rule, outcomes, score)
        trials.append(Trial(name, problem.budget, work, steps_per_run(rule), bound))
    found = {outcome.policy: outcome for outcome in experiment.run(trials)}
    repeats = {"policies": list(names), "runs": experiment.runs, "seed": experiment.seed}
    is_accuracy = problem.loss == "0-1" and not np.any(problem.cost)
    return Comparison(
        tuple(replace(found[played[name]], policy=name) for name in names),
        settings | repeats,
        "accuracy" if is_accuracy else "reward",
        "samples",
        "system",
        problem.systems,
    )


def _expected_reward(problem: Problem, samples: Ints, passes: Ints) -> Floats:
    """The reward, with that of a revealed θ as a control variate.

    That has the same mean under any policy, and it carries the luck of where each θ fell.
    """
    alpha, beta, threshold, _ = problem.traits.T
    after = alpha + passes, beta + (samples - passes), threshold, problem.loss
    return revealed(alpha, beta, threshold, problem.loss) + reward(*after) - revealed(*after)


def _net_rewards(
    planner: Planner, policy: str, rule: Rule, outcomes: Outcomes, score: Score, *runs: int
) -> Floats:
    counts = play(planner, policy, rule, outcomes, *runs)
    samples, passes = counts[..., SAMPLES], counts[..., PASSES]
    return np.asarray((score(samples, passes) - rule.traits[:, COST] * samples).mean(axis=1))
