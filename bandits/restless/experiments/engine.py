"""Simulate the number of arms in each state, rather than each arm."""

import math

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import branch, stream, stream_key, uniform_at
from bandits.jit import jit
from bandits.restless.model.problem import Problem
from bandits.restless.model.sweeps import Dynamics, in_period
from bandits.restless.policies.draws import binomial
from bandits.restless.policies.rules import Rule, decide

_START, _MOVES, _POLICY = range(3)


def start_edges(problem: Problem) -> Floats:
    """How many arms start in each state or an earlier one, on average."""
    edges, before = np.zeros(len(problem.arm.start)), 0
    for columns, count in zip(problem.columns, problem.counts, strict=True):
        shares = np.cumsum(problem.arm.start[columns])
        edges[columns] = before + count * (shares / (shares[-1] or 1))
        before += count
    return edges


@jit
def first_states(edges: Floats, seed: int, run: int) -> tuple[Ints, Ints]:
    """The occupied states and their counts.

    One random offset rounds every count, up or down, to the right mean. The bound then holds
    even where a share of the arms is not a whole number of them.
    """
    offset = uniform_at(stream_key(seed, run, _START), 0)
    states, counts = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    occupied = placed = 0
    for s in range(len(edges)):
        reached = math.floor(edges[s])
        reached += edges[s] - reached > offset
        if reached > placed:
            states[occupied], counts[occupied] = s, reached - placed
            occupied, placed = occupied + 1, reached
    return states[:occupied], counts[:occupied]


@jit
def step(
    arm: Dynamics,
    period: int,
    states: Ints,
    counts: Ints,
    pulled: Ints,
    seed: int,
    run: int,
    arrived: Ints,
) -> tuple[Ints, Ints, float]:
    """The next occupied states and counts, and the reward. `arrived` is zeroed scratch space."""
    rows, rewards = (
        arm.rows[in_period(arm.rows, period)],
        arm.rewards[in_period(arm.rewards, period)],
    )
    key, rng = branch(stream_key(seed, run, _MOVES), period), np.zeros(2, np.int64)
    reached, occupied, reward = np.empty(len(arrived)), 0, 0.0
    for i in range(len(states)):
        for action in range(2):
            left = pulled[i] if action else counts[i] - pulled[i]
            reward += left * rewards[states[i], action]
            row = 2 * states[i] + action
            # A stream for each row, so that arms which two policies treat alike fare alike.
            rng[0], rng[1], rest = branch(key, row), 0, 1.0
            for entry in range(rows[row], rows[row + 1]):
                if left == 0:
                    break
                chance, target = arm.chances[entry], arm.targets[entry]
                last = entry + 1 == rows[row + 1] or chance >= rest
                moved = left if last else binomial(rng, left, chance / rest)
                if moved and not arrived[target]:
                    reached[occupied] = target
                    occupied += 1
                arrived[target] += moved
                left, rest = left - moved, rest - chance
    order = np.argsort(reached[:occupied])
    states, counts = np.empty(occupied, np.int64), np.empty(occupied, np.int64)
    for i in range(occupied):
        states[i] = reached[order[i]]
        counts[i], arrived[states[i]] = arrived[states[i]], 0
    return states, counts, reward


@jit
def play(rule: Rule, arm: Dynamics, edges: Floats, seed: int, first: int, last: int) -> Floats:
    """Each run's reward per arm."""
    totals, arrived = np.zeros(last - first), np.zeros(len(edges), np.int64)
    for run in range(first, last):
        states, counts = first_states(edges, seed, run)
        rng, total = stream(seed, run, np.int64(_POLICY)), 0.0  # type: ignore[arg-type]
        for period in range(len(rule.pulls)):
            pulled = decide(rule, period, states, counts, rng)
            states, counts, reward = step(arm, period, states, counts, pulled, seed, run, arrived)
            total += reward
        for i in range(len(states)):
            total += counts[i] * arm.terminal[states[i]]
        totals[run - first] = total / edges[-1]
    return totals
