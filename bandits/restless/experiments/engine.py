"""Simulate the number of arms in each state, rather than each arm.

A chunk of runs goes through the periods side by side. The loop over periods is plain Python, so a
policy may be any callable, and only the policies in use are compiled.
"""

import math
from itertools import groupby
from typing import cast

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import branch, stream_key, uniform_at
from bandits.jit import hot
from bandits.restless.experiments.gaps import Charges, add_reduced_costs
from bandits.restless.model.problem import Problem
from bandits.restless.model.sweeps import Dynamics
from bandits.restless.policies.counts import Counts, Policy
from bandits.restless.policies.draws import binomial

# numba would compile the streams anew for each Python integer.
_START, _MOVES, _POLICY = cast(list[int], np.arange(3))


def start_edges(problem: Problem) -> Floats:
    """How many arms start in each state or an earlier one, on average."""
    counts, edges, kind = np.array(problem.counts), [], 0
    before = np.cumsum(counts) - counts
    for width, alike in groupby(problem.columns, lambda part: part.stop - part.start):
        parts = list(alike)
        kinds = slice(kind, kind := kind + len(parts))
        shares = problem.arm.start[parts[0].start : parts[-1].stop].reshape(-1, width).cumsum(1)
        shares /= np.maximum(shares[:, -1:], 1e-300)
        edges.append((before[kinds, None] + counts[kinds, None] * shares).ravel())
    return np.concatenate(edges)


def play(
    policy: Policy,
    arm: Dynamics,
    periods: int,
    start: Floats,
    seed: int,
    first: int,
    last: int,
    charges: Charges | None = None,
) -> Floats:
    """Each run's reward per arm, and with `charges` beside it its gap to the bound.

    `start` is from `start_edges`.
    """
    runs, arms = last - first, round(start[-1])
    room = runs * min(len(start), arms)
    streams, keys = np.zeros((runs, 2), np.int64), np.zeros(runs, np.int64)
    totals, gaps, arrived = np.zeros(runs), np.zeros(runs), np.zeros(len(start), np.int64)
    now = _empty(streams, room)
    _begin(start, seed, first, keys, now)
    for period in range(periods):
        now, following = _trimmed(now), _empty(streams, room)
        taken = np.ascontiguousarray(policy(period, now), np.int64)
        if charges is not None:
            add_reduced_costs(charges, period, now, taken, gaps)
        _step(arm, period, keys, now, taken, np.zeros(2, np.int64), arrived, following, totals)
        now = following
    now = _trimmed(now)
    totals += now.sums(now.counts * arm.terminal[now.states])
    return np.asarray((totals if charges is None else np.column_stack([totals, gaps])) / arms)


def destinations(
    arm: Dynamics, period: int, seed: int, run: int, states: Ints, sizes: Ints
) -> Ints:
    """Where `play` sends the `sizes[i, a]` arms in `states[i]` that take action a, group by group.

    Each group has a stream of its own, so it can be stepped as if it were a whole run.
    """
    entry, action = np.nonzero(sizes)
    counts, streams = sizes[entry, action], np.zeros((len(entry), 2), np.int64)
    groups = Counts(np.arange(len(entry) + 1), states[entry], counts, streams)
    taken = counts[:, None] * (action[:, None] == np.arange(1, len(arm.costs)))
    keys = np.full(len(entry), stream_key(seed, run, _MOVES))
    after, arrived = _empty(streams, counts.sum()), np.zeros(len(arm.terminal), np.int64)
    rng, totals = np.zeros(2, np.int64), np.zeros(len(entry))
    _step(arm, period, keys, groups, taken, rng, arrived, after, totals)
    after = _trimmed(after)
    return after.states.repeat(after.counts)


def _empty(streams: Ints, room: int) -> Counts:
    edges = np.zeros(len(streams) + 1, np.int64)
    return Counts(edges, np.empty(room, np.int64), np.empty(room, np.int64), streams)


def _trimmed(arms: Counts) -> Counts:
    end = arms.edges[-1]
    return Counts(arms.edges, arms.states[:end], arms.counts[:end], arms.streams)


@hot
def _begin(start: Floats, seed: int, first: int, keys: Ints, arms: Counts) -> None:
    """Fill in the first counts, and the keys of each run's streams.

    One random offset rounds every count, up or down, to the right mean. The bound then holds
    even where a share of the arms is not a whole number of them.
    """
    entry = 0
    for i in range(len(keys)):
        keys[i] = stream_key(seed, first + i, _MOVES)
        arms.streams[i, 0] = stream_key(seed, first + i, _POLICY)
        offset, placed = uniform_at(stream_key(seed, first + i, _START), 0), 0
        for s in range(len(start)):
            reached = math.floor(start[s])
            reached += start[s] - reached > offset
            if reached > placed:
                arms.states[entry], arms.counts[entry] = s, reached - placed
                entry, placed = entry + 1, reached
        arms.edges[i + 1] = entry


@hot
def _step(
    arm: Dynamics,
    period: int,
    keys: Ints,
    arms: Counts,
    taken: Ints,
    rng: Ints,
    arrived: Ints,
    following: Counts,
    totals: Floats,
) -> None:
    """Fill in the `following` counts and add to `totals`. `arrived` is zeroed scratch space."""
    rows = arm.rows[min(period, len(arm.rows) - 1)]
    rewards = arm.rewards[min(period, len(arm.rewards) - 1)]
    actions, reached = len(arm.costs), following.states
    for run in range(len(keys)):
        key = branch(keys[run], period)
        first = end = following.edges[run]
        for i in range(arms.edges[run], arms.edges[run + 1]):
            state, idle = arms.states[i], arms.counts[i]
            for action in range(actions - 1, -1, -1):
                left = taken[i, action - 1] if action else idle
                if left == 0:
                    continue
                idle, row = idle - left, actions * state + action
                totals[run] += left * rewards[state, action]
                # A stream for each row, so that arms which two policies treat alike fare alike.
                rng[0], rng[1], rest = branch(key, row), 0, 1.0
                for entry in range(rows[row], rows[row + 1]):
                    chance, target = arm.chances[entry], arm.targets[entry]
                    last = entry + 1 == rows[row + 1] or chance >= rest
                    moved = left if last else binomial(rng, left, chance / rest)
                    if moved and not arrived[target]:
                        reached[end] = target
                        end += 1
                    arrived[target] += moved
                    left, rest = left - moved, rest - chance
                    if left == 0:
                        break
        _sort(reached, first, end, arrived)
        for i in range(first, end):
            following.counts[i], arrived[reached[i]] = arrived[reached[i]], 0
        following.edges[run + 1] = end


@hot
def _sort(reached: Ints, first: int, end: int, arrived: Ints) -> None:
    """Sort a few states by insertion, and many by a pass over them all."""
    if (end - first) * (end - first) > 4 * len(arrived):
        for state in range(len(arrived)):
            if arrived[state]:
                reached[first] = state
                first += 1
        return
    for i in range(first + 1, end):
        while i > first and reached[i - 1] > reached[i]:
            reached[i - 1], reached[i] = reached[i], reached[i - 1]
            i -= 1
