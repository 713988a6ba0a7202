"""Compare policies on simulated arms, against the bound."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.errors import InputError, some_of
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from bandits.restless.experiments.engine import first_states, play, start_edges, step
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.problem import Problem, checked
from bandits.restless.policies import rules
from bandits.restless.policies.solution import Replanner, Solution, solve

POLICIES = "index", "resolve", "ucb", "thompson", "ocba-m", "greedy", "random"
_WIDTHS = np.linspace(0, 5, 21)
_TUNING_RUNS = 1000
_TUNING_STEPS = 5_000_000  # a quarter of a second for each width


def simulate(
    problem: Problem,
    *,
    policies: str | Iterable[str] | None = None,
    runs: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by its total reward per arm.

    Args:
        policies: By default, all that suit the arms except `resolve`, which is slower.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    names = _policies(checked(problem), policies)
    experiment = Experiment(runs, seed, jobs, executor)
    solution = solve(problem)
    settings: dict[str, Any] = problem.settings() | {
        "bound_gap": solution.gap,
        "policies": list(names),
    }
    if "ucb" in names:
        settings["ucb_width"] = _tuned_width(problem, experiment)
    makers: dict[str, Callable[[], rules.Rule]] = {
        "index": lambda: solution._rule,
        "ucb": lambda: rules.ucb(problem, settings["ucb_width"]),
        "thompson": lambda: rules.bayesian(rules.THOMPSON, problem),
        "ocba-m": lambda: rules.bayesian(rules.OCBA, problem),
        "greedy": lambda: rules.greedy(problem),
        "random": lambda: rules.at_random(problem),
    }
    trials = [
        _replanning(solution) if name == "resolve" else trial(name, makers[name](), problem)
        for name in names
    ]
    outcomes = experiment.run([replace(t, bound=solution.bound) for t in trials], "Simulating")
    settings |= {"runs": experiment.runs, "seed": experiment.seed}
    return Comparison(outcomes, settings, "reward per arm", "pulls", "arm", problem.arms)


def _policies(problem: Problem, policies: str | Iterable[str] | None) -> tuple[str, ...]:
    unsuited = {}
    if not all(isinstance(arm, BernoulliArm) and arm.select for arm in problem.classes):
        unsuited["ocba-m"] = "Bernoulli arms from which a subset is selected"
    if not all(isinstance(arm, BernoulliArm) for arm in problem.classes):
        unsuited["ucb"] = unsuited["thompson"] = "Bernoulli arms"
    if policies is None:
        return tuple(name for name in POLICIES if name not in {*unsuited, "resolve"})
    names = some_of("policy", policies, POLICIES)
    for name in names:
        if name in unsuited:
            raise InputError(f"policy {name} needs {unsuited[name]}")
    return names


def trial(name: str, rule: rules.Rule, problem: Problem) -> Trial:
    arm = problem.arm.dynamics
    states = len(arm.terminal)
    moves = len(arm.chances) / len(arm.rows) / states
    each = moves + {rules.THOMPSON: 20, rules.RANDOM: 10}.get(rule.kind, 2)
    steps = problem.horizon * (20 + min(problem.arms, states / 2) * each)
    work = partial(play_runs, rule, arm, start_edges(problem))
    return Trial(name, int(problem.pulls.sum()), work, steps)


def play_runs(*arguments: Any) -> Floats:
    """`play`, as a plain function: a worker then loads the compiled one from its own cache."""
    return play(*arguments)


def _tuned_width(problem: Problem, experiment: Experiment) -> float:
    """The best width for `ucb`, on runs of its own: those with negative numbers."""
    trials = [trial("ucb", rules.ucb(problem, width), problem) for width in _WIDTHS]
    runs = int(np.clip(_TUNING_STEPS / trials[0].steps, 50, _TUNING_RUNS))
    apart = [replace(each, work=partial(_negative_runs, each.work)) for each in trials]
    outcomes = replace(experiment, runs=runs).run(apart, "Tuning ucb")
    return float(_WIDTHS[np.argmax([outcome.mean for outcome in outcomes])])


def _negative_runs(
    work: Callable[[int, int, int], Floats], seed: int, first: int, last: int
) -> Floats:
    return work(seed, -last, -first)[::-1]


def _replanning(solution: Solution) -> Trial:
    problem = solution.problem
    steps = problem.horizon * (10_000 + 20 * solution.index.size)
    return Trial("resolve", int(problem.pulls.sum()), partial(_replan, solution), steps)


def _replan(solution: Solution, seed: int, first: int, last: int) -> Floats:
    problem, planner = solution.problem, Replanner(solution)
    arm, edges = problem.arm.dynamics, start_edges(problem)
    totals, arrived = np.zeros(last - first), np.zeros(len(edges), np.int64)
    for run in range(first, last):
        states, counts = first_states(edges, seed, run)
        for period in range(problem.horizon):
            pulled = planner.decide(period, states, counts)
            states, counts, reward = step(arm, period, states, counts, pulled, seed, run, arrived)
            totals[run - first] += reward
        totals[run - first] += counts @ arm.terminal[states]
    return totals / problem.arms
