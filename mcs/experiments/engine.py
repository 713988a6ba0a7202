"""The parallel Bernoulli simulator, which also replays real counts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import branch, uniform_at
from bandits.jit import hot
from bandits.policies import Chooser, Score
from mcs.model.sweeps import row
from mcs.policies.batch import CHOICES, KNAPSACK, Rule, choose
from mcs.policies.filling import new_streams
from mcs.policies.own import by_function, by_score, describe_passes
from mcs.policies.planner import Planner, plan_batches
from mcs.problem import PASSES, ROOM, SAMPLES, Problem

Choose = Callable[[int, Ints, Ints], Ints]
"""A batch's samples as [run, system], from its number, and the runs' counts and streams."""

Watch = Callable[[int, int, Ints, Ints], None]
"""It is told a run's number and a batch's, and that and later runs' counts before and after it."""

_LONG = 500  # batches; longer runs make longer chunks, so that enough of them share each call

OUTCOMES = 0
"""The purpose of a run's stream of outcomes."""


class Outcomes(NamedTuple):
    """Where outcomes come from: a stock of passes and fails for each system.

    Attributes:
        passes, sizes: What each stock starts with.
        change: What a draw adds to its own kind. With −1 that is drawing without replacement.
            With +1 it is Pólya's urn, whose draws are Bernoulli(θ) for a θ from the Beta prior.
    """

    passes: Floats
    sizes: Floats
    change: int


def play(
    planner: Planner,
    policy: str,
    rule: Rule,
    outcomes: Outcomes,
    seed: int,
    first: int,
    last: int,
    watch: Watch | None = None,
) -> Ints:
    """The final [run, system, SAMPLES | PASSES | ROOM] of runs `first` to `last - 1`.

    `rule` is the policy's first. In a run, a system's n-th sample is the same under every policy.
    """

    def plan(batch: int, counts: Ints) -> Choose:
        return partial(choose, planner.rule(policy, batch, counts) if batch else rule)

    return _play(planner.problem, plan, planner.adapts(policy), outcomes, seed, first, last, watch)


def play_own(
    planner: Planner,
    policy: Score | Chooser,
    outcomes: Outcomes,
    seed: int,
    first: int,
    last: int,
    watch: Watch | None = None,
) -> Ints:
    """Like `play`, for a user's policy."""
    problem, traits = planner.problem, planner.problem.traits
    distinct, kinds = np.unique(traits, axis=0, return_inverse=True)
    kinds = kinds.ravel() + len(distinct) * problem.learned
    kinds = np.unique(kinds, return_inverse=True)[1] * row(problem.budget + 1)

    def plan(player: Score | Callable[..., int], _: int, known: Ints) -> Choose:
        cells = planner.cells(known)

        def choose(batch: int, counts: Ints, streams: Ints) -> Ints:
            describe = describe_passes(traits, cells, counts)
            samples, passes, room = np.moveaxis(counts, 2, 0)
            if isinstance(player, Score):
                keys = kinds + row(samples) + passes
                return by_score(player, describe, keys, samples, room, problem.cores, streams)
            left = problem.batches - batch
            return by_function(player, describe, room[0], problem.cores, left, streams)[None]

        return choose

    adapts, ends = bool(problem.learned.any()), []
    if isinstance(policy, Score):
        return _play(problem, partial(plan, policy), adapts, outcomes, seed, first, last, watch)
    for run in range(first, last):
        with policy.playing(seed, run) as ask:
            own = partial(plan, ask)
            ends.append(_play(problem, own, adapts, outcomes, seed, run, run + 1, watch))
    return np.concatenate(ends)


def _play(
    problem: Problem,
    plan: Callable[[int, Ints], Choose],
    adapts: bool,
    outcomes: Outcomes,
    seed: int,
    first: int,
    last: int,
    watch: Watch | None,
) -> Ints:
    """Runs go in step. If the policy `adapts`, each goes alone, and has `plan` called anew."""
    ends = np.zeros((last - first, problem.systems, 3), np.int64)
    ends[..., ROOM] = outcomes.sizes if outcomes.change < 0 else problem.budget
    choices, draws = (new_streams(seed, first, last, own) for own in (CHOICES, OUTCOMES))
    together = 1 if adapts else len(ends)
    plans = plan_batches(problem.batches) if adapts else [0]
    for start in range(0, len(ends), together):
        counts, streams, keys = (own[start : start + together] for own in (ends, choices, draws))
        for batch in range(problem.batches):
            if batch in plans:
                choose = plan(batch, counts[0])
            before = counts if watch is None else counts.copy()
            _draw(*outcomes, keys, choose(batch, counts, streams), counts)
            if watch is not None:
                watch(first + start, batch, before, counts)
    return ends


@hot
def _draw(passes: Floats, sizes: Floats, change: int, keys: Ints, new: Ints, counts: Ints) -> None:
    """Add `new[run, system]` samples to the counts."""
    for run in range(len(counts)):
        own = counts[run]
        for system in range(len(own)):
            for _ in range(new[run, system]):
                drawn = own[system, SAMPLES]
                draw = uniform_at(branch(keys[run, 0], system), drawn)
                good = passes[system] + change * own[system, PASSES]
                own[system, PASSES] += draw * (sizes[system] + change * drawn) < good
                own[system, SAMPLES] += 1
            own[system, ROOM] -= new[run, system]


def steps_per_run(problem: Problem, policy: Rule | Score | Chooser) -> float:
    """Roughly what a run costs, for `Trial.steps`."""
    if isinstance(policy, Chooser):
        return float(problem.budget * (3_000 + problem.systems))
    steps = 20.0 + 4 * (problem.systems + problem.cores)
    if isinstance(policy, Rule) and policy.policy == KNAPSACK and policy.tables is not None:
        steps += problem.systems * problem.cores * policy.tables.values.shape[3] / 100
    return float(min(problem.batches, _LONG) * steps + 200_000 * problem.learned.any())
