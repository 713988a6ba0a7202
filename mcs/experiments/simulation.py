"""Compare policies on systems drawn from the prior, against the bound."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from mcs.experiments.engine import Population, play, steps_per_run
from mcs.model.rewards import revealed, reward
from mcs.policies.batch import PASSES, SAMPLES, Rule
from mcs.policies.planner import Planner, policy_names
from mcs.problem import Problem

Score = Callable[[Floats, Floats, Floats], Floats]
"""What each system's verdict earns, given its final α, β and its threshold."""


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
        policies: By default `index`, `knapsack`, `okg`, `ucb`, `thompson` and `equal`.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    names, experiment = policy_names(problem, policies), Experiment(runs, seed, jobs, executor)
    planner = Planner(problem)
    alpha, beta, threshold, _ = problem.traits.T.copy()
    population = Population(alpha, alpha + beta, 1)
    score = partial(_expected_reward, problem.loss, revealed(alpha, beta, threshold, problem.loss))
    settings = {"bound_error": planner.bound.error}
    return compare(planner, names, population, score, experiment, settings, planner.bound.value)


def compare(
    planner: Planner,
    names: tuple[str, ...],
    population: Population,
    score: Score,
    experiment: Experiment,
    settings: dict[str, Any],
    bound: float | None = None,
) -> Comparison:
    """Run the named policies on the same draws."""
    problem, trials = planner.problem, []
    for name in names:
        rule = planner.rule(name)
        work = partial(_net_rewards, rule, population, score)
        trials.append(Trial(name, problem.budget, work, steps_per_run(rule), bound))
    repeats = {"policies": list(names), "runs": experiment.runs, "seed": experiment.seed}
    is_accuracy = problem.loss == "0-1" and not np.any(problem.cost)
    return Comparison(
        experiment.run(trials),
        problem.settings() | settings | repeats,
        "accuracy" if is_accuracy else "reward",
        "samples",
        "system",
        problem.systems,
    )


def _expected_reward(loss: str, ideal: Floats, *posterior: Floats) -> Floats:
    """The reward, with that of a revealed θ as a control variate.

    That averages `ideal` under any policy, and it carries the luck of where each θ fell.
    """
    alpha, beta, threshold = posterior
    return ideal + reward(alpha, beta, threshold, loss) - revealed(alpha, beta, threshold, loss)


def _net_rewards(
    rule: Rule, population: Population, score: Score, seed: int, first: int, last: int
) -> Floats:
    counts = play(rule, population, seed, first, last)
    samples, passes = counts[..., SAMPLES], counts[..., PASSES]
    alpha, beta, threshold, cost = rule.traits.T
    earned = score(alpha + passes, beta + (samples - passes), threshold)
    return np.asarray((earned - cost * samples).mean(axis=1))
