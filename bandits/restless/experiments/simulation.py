"""Compare policies on simulated arms, against the bound."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bandits.arrays import Floats
from bandits.errors import InputError, notify
from bandits.experiments.results import Comparison, Outcome, ci95
from bandits.experiments.runner import Experiment, Trial
from bandits.policies import Chooser, Policies, Score, read_policies
from bandits.restless.experiments.each_arm import function_trial
from bandits.restless.experiments.engine import play, start_edges
from bandits.restless.experiments.gaps import Charges
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.problem import Problem, checked
from bandits.restless.model.whittle import (
    UndefinedIndex,
    whittle_index,
    whittle_unsuited,
    whittle_work,
)
from bandits.restless.policies import bayesian, correction, own, rules
from bandits.restless.policies.counts import Policy
from bandits.restless.policies.solution import Solution, solve

POLICIES = (
    "index", "resolve", "corrected", "whittle", "ucb", "thompson", "ocba-m", "greedy", "random",
)  # fmt: skip
_WIDTHS = np.linspace(0, 5, 21)
_TUNING_RUNS = 1000
_TUNING_STEPS = 5_000_000  # a quarter of a second for each width
_CHUNK_RUN = 5_000  # the steps of a run at which a chunk holds 200 of them
_SECOND = 20_000_000  # steps
_AFFORDABLE = 20 * _SECOND  # for all the runs of `resolve`
_AFFORDABLE_IN_NEED = 600 * _SECOND  # the same, when `index` is short of the bound
_AFFORDABLE_WHITTLE = 10**9
_SHORT = 0.02  # of the bound
_FEW_ARMS = 1000


def simulate(
    problem: Problem,
    *,
    policies: Policies | None = None,
    runs: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Score each policy by its total reward per arm.

    Args:
        policies: Our names, and your own: a `bandits.Score`, a function, or "MODULE:NAME". By
            default, all of ours that suit the arms except `corrected`, with `resolve` and
            `whittle` only where they are affordable.
        runs, seed: What the result depends on.
        jobs, executor: Local threads, or else an executor or a Dask scheduler's address.
    """
    experiment, settings = Experiment(runs, seed, jobs, executor), checked(problem).settings()
    asked = read_policies(_suited(problem) if policies is None else policies, POLICIES)
    names, lacks = list(asked), _lacks(problem)
    made: dict[str, Trial] = {}
    for name, given in asked.items():
        if name in lacks:
            raise InputError(f"policy {name} needs {lacks[name]}")
        if isinstance(given, Score):
            made[name] = trial(name, own.ranking(given, problem), problem)
        elif isinstance(given, Chooser):
            made[name] = function_trial(given, problem)
    if "whittle" in names:
        try:
            index = whittle_index(problem)[None, :, None]
            rule = rules.Ranking(problem, index, 1e-12 * problem.arm.scale)
            made["whittle"] = trial("whittle", rule, problem)
        except InputError as error:
            if policies is not None:
                raise
            if not isinstance(error, UndefinedIndex):
                notify(f"whittle is left out, as {error}.")
            names.remove("whittle")
    solution = solve(problem)
    settings |= {"bound_gap": solution.gap, "policies": names}
    if "ucb" in names:
        settings["ucb_width"] = _tuned_width(problem, experiment)
        made["ucb"] = trial("ucb", bayesian.ucb(problem, settings["ucb_width"]), problem)

    def run(chosen: list[str]) -> list[Outcome]:
        trials = [
            made.get(name) or trial(name, _policy(name, solution), problem) for name in chosen
        ]
        return list(experiment.run([_bounded(each, solution) for each in trials], "Simulating"))

    outcomes = run(names)
    if policies is None:
        allowed = _AFFORDABLE_IN_NEED if _is_short(outcomes[0]) else _AFFORDABLE
        if solution._replanner.steps * experiment.runs <= allowed:
            names.insert(1, "resolve")
            outcomes[1:1] = run(["resolve"])
    _warn_if_short(problem, {outcome.policy: outcome for outcome in outcomes})
    settings |= {"runs": experiment.runs, "seed": experiment.seed}
    unit = "cost" if problem.has_costs else "pulls"
    return Comparison(tuple(outcomes), settings, "reward per arm", unit, "arm", problem.arms)


def _lacks(problem: Problem) -> dict[str, str]:
    """What each policy that does not suit the problem would need."""
    lacks = {}
    if not bayesian.selects(problem):
        lacks["ocba-m"] = "Bernoulli arms from which a subset is selected"
    if not all(isinstance(arm, BernoulliArm) for arm in problem.classes):
        lacks["ucb"] = lacks["thompson"] = "Bernoulli arms"
    if lack := whittle_unsuited(problem):
        lacks["whittle"] = lack
    if lack := correction.unsuited(problem):
        lacks["corrected"] = lack
    return lacks


def _suited(problem: Problem) -> list[str]:
    left_out = {*_lacks(problem), "resolve", "corrected"}
    if whittle_work(problem) > _AFFORDABLE_WHITTLE:
        left_out.add("whittle")
    return [name for name in POLICIES if name not in left_out]


def _policy(name: str, solution: Solution) -> Policy:
    makers: dict[str, Callable[[Problem], Policy]] = {
        "thompson": bayesian.thompson,
        "ocba-m": bayesian.ocba,
        "greedy": rules.greedy,
        "random": rules.AtRandom,
    }
    return makers[name](solution.problem) if name in makers else solution._policy(name)


def trial(name: str, policy: Policy, problem: Problem) -> Trial:
    """A policy's runs. If deciding takes long, the policy's `steps` says how long for a run."""
    steps = _steps(name, problem) + getattr(policy, "steps", 0)
    # Python's share of a period is paid once a chunk, so slow runs get chunks of up to 3 s.
    steps = min(steps, max(steps / 60, _CHUNK_RUN))
    work = partial(play, policy, problem.arm.dynamics, problem.horizon, start_edges(problem))
    return Trial(name, problem.pulls.sum().item(), work, steps)


def _bounded(plain: Trial, solution: Solution) -> Trial:
    """The same trial, which now also measures each run's gap to the bound."""
    playing: Callable[..., Floats] = plain.work
    work = partial(playing, charges=Charges.of(solution))
    return replace(plain, work=work, bound=solution.bound, columns=("gaps",))


def _steps(name: str, problem: Problem) -> float:
    """Roughly what a run costs, in steps of 50 ns."""
    arm = problem.arm.dynamics
    states = len(arm.terminal)
    moves = len(arm.chances) / len(arm.rows) / states
    each = moves + {"thompson": 20, "random": 10}.get(name, 2)
    return problem.horizon * (20 + min(problem.arms, states / 2) * each)


def _tuned_width(problem: Problem, experiment: Experiment) -> float:
    """The best width for `ucb`, on runs of its own: those with negative numbers."""
    trials = [trial("ucb", bayesian.ucb(problem, width), problem) for width in _WIDTHS]
    runs = int(np.clip(_TUNING_STEPS / _steps("ucb", problem), 50, _TUNING_RUNS))
    apart = [replace(each, work=partial(_negative_runs, each.work)) for each in trials]
    outcomes = replace(experiment, runs=runs).run(apart, "Tuning ucb")
    return float(_WIDTHS[np.argmax([outcome.mean for outcome in outcomes])])


def _negative_runs(
    work: Callable[[int, int, int], Floats], seed: int, first: int, last: int
) -> Floats:
    return work(seed, -last, -first)[::-1]


def _is_short(outcome: Outcome) -> bool:
    """Whether it is short of the bound by more than noise can explain."""
    assert outcome.bound is not None
    return outcome.bound - outcome.mean - outcome.ci95 > _SHORT * abs(outcome.bound) + 1e-9


def _warn_if_short(problem: Problem, outcomes: dict[str, Outcome]) -> None:
    index = outcomes.get("index")
    if index is None or index.bound is None or not _is_short(index):
        return
    best = max(outcomes.values(), key=lambda outcome: outcome.mean)
    untried = [
        name for name in ("resolve", "corrected") if name not in {*outcomes, *_lacks(problem)}
    ]
    told = [f"index earns {index.mean:.4g}, clearly short of the bound of {index.bound:.4g}."]
    if best.mean - index.mean > ci95(best.values - index.values):
        told.append(f"{best.policy} does better, with {best.mean:.4g}.")
    elif problem.arms < _FEW_ARMS:
        told.append("With so few arms, even the best policy may fall that short.")
    if untried and _is_short(best):
        told.append(f"Try the policy {' or '.join(untried)}.")
    notify(" ".join(told))
