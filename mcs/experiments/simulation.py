"""Compare policies on systems drawn from the prior, against the bound."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from bandits.policies import Policies, Policy
from mcs.experiments.comparison import comparison
from mcs.experiments.engine import Outcomes, play, play_own, steps_per_run
from mcs.experiments.gaps import Luck, NumberLuck
from mcs.experiments.numbers import Simulated, compare_numbers
from mcs.model.bound import solve
from mcs.model.numbers.bound import MAX_KINDS, is_bounded, number_bound
from mcs.model.rewards import revealed, reward
from mcs.policies.planner import Planner, chosen_policies, warn_if_settled
from mcs.problem import COST, PASSES, SAMPLES, THRESHOLD, NumberProblem, Problem

Earned = Callable[[Ints, Ints], Floats]
"""What each verdict earns, given the final samples and passes. All are [run, system]."""


def simulate(
    problem: Problem | NumberProblem,
    *,
    policies: Policies | None = None,
    runs: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by its expected reward per system, net of the cost of its samples.

    Args:
        policies: By default `index`, `knapsack`, `okg`, `ucb`, `thompson`, `equal`, `sprt`
            and `apt`. For numbers: `index`, `ucb`, `thompson`, `equal` and `apt`. Your own
            is a `bandits.Score`, a function, or the "FILE.py:NAME" of either.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    chosen, experiment = chosen_policies(problem, policies), Experiment(runs, seed, jobs, executor)
    if isinstance(problem, NumberProblem):
        return _simulate_numbers(problem, chosen, experiment)
    settings = problem.settings()
    problem = replace(problem, prior=(problem.prior[0], problem.prior[1]))  # the model's own
    warn_if_settled(problem)
    solution = solve(problem)
    alpha, beta = problem.traits.T[:THRESHOLD].copy()
    return compare(
        Planner(problem, solution=solution),
        chosen,
        Outcomes(alpha, alpha + beta, 1),
        partial(_expected_reward, problem),
        experiment,
        settings | {"bound_error": solution.bound.error},
        Luck(solution),
    )


def compare(
    planner: Planner,
    chosen: dict[str, Policy],
    outcomes: Outcomes,
    score: Earned,
    experiment: Experiment,
    settings: dict[str, Any],
    luck: Luck | None = None,
) -> Comparison:
    """Run the named policies on the same draws. With their `luck`, there is a bound and a gap."""
    problem, played, trials = planner.problem, {name: name for name in chosen}, []
    if "knapsack" in chosen and not planner.has_tables:
        notify(
            "knapsack is the same as index here: it needs a given prior and few samples a system."
        )
        played["knapsack"] = "index"
    for name in dict.fromkeys(played.values()):
        if isinstance(own := chosen.get(name, name), str):
            rule = planner.rule(name)
            ends, steps = partial(play, planner, name, rule, outcomes), steps_per_run(problem, rule)
        else:
            ends, steps = partial(play_own, planner, own, outcomes), steps_per_run(problem, own)
        work = partial(_net_rewards, problem, ends, score, luck)
        known = () if luck is None else (luck.bound, ("gaps",))
        trials.append(Trial(name, problem.budget, work, steps, *known))
    found = {outcome.policy: outcome for outcome in experiment.run(trials)}
    named = (replace(found[played[name]], policy=name) for name in chosen)
    return comparison(problem, named, experiment, settings)


def _simulate_numbers(
    problem: NumberProblem, chosen: dict[str, Policy], experiment: Experiment
) -> Comparison:
    if problem.sd is None or problem.limits is not None:
        raise InputError("simulated numbers are normal: give the sd of a run, and no range")
    settings, luck = problem.settings(), None
    if is_bounded(problem):
        bound, settings["bound_error"], price = number_bound(problem)
        luck = NumberLuck(problem, bound, price)
    else:
        notify(f"There is no bound for numbers with more than {MAX_KINDS} kinds of system.")
    return compare_numbers(Simulated(problem), chosen, experiment, settings, luck)


def _expected_reward(problem: Problem, samples: Ints, passes: Ints) -> Floats:
    """The reward, with that of a revealed θ as a control variate.

    That has the same mean under any policy, and it carries the luck of where each θ fell.
    """
    alpha, beta, threshold, _ = problem.traits.T
    after = alpha + passes, beta + (samples - passes), threshold, problem.loss
    return revealed(alpha, beta, threshold, problem.loss) + reward(*after) - revealed(*after)


def _net_rewards(
    problem: Problem,
    ends: Callable[..., Ints],
    score: Earned,
    luck: Luck | None,
    seed: int,
    first: int,
    last: int,
) -> Floats:
    """Each run's, and with `luck` beside it its gap to the bound."""
    lucky = np.zeros(last - first)
    counts = ends(seed, first, last, luck and partial(luck.add, lucky, first))
    samples, passes = counts[..., SAMPLES], counts[..., PASSES]
    paid = (problem.traits[:, COST] * samples).mean(axis=1)
    rewards = score(samples, passes).mean(axis=1) - paid
    if luck is None:
        return np.asarray(rewards)
    alpha, beta, threshold, _ = problem.traits.T
    earned = reward(alpha + passes, beta + (samples - passes), threshold, problem.loss).mean(axis=1)
    return np.column_stack([rewards, luck.bound - (earned - paid - lucky / problem.systems)])
