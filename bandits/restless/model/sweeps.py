"""The single-arm DP: backward for values, forward for where a policy takes the arm."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, jit


class Dynamics(NamedTuple):
    """An arm as arrays. A leading axis of length 1 stands for every period.

    Attributes:
        rows: Action a in state s may lead to entries `rows[t, 2s + a]` up to the next row's.
        targets: The next state of each entry. Unsigned, so that no lookup checks for a sign.
        chances: The probability of each entry.
        rewards: [t, s, a].
        terminal: [s], paid after the last period.
        earliest: The first period in which each state is possible. Sweeps skip it until then.
    """

    rows: Ints
    targets: Ints
    chances: Floats
    rewards: Floats
    terminal: Floats
    earliest: Ints


@hot
def in_period(table: Floats | Ints, period: int) -> int:
    """Where `period` lies on the leading axis of `table`."""
    return min(period, len(table) - 1)


@hot
def expect(arm: Dynamics, rows: Ints, row: int, values: Floats) -> float:
    """The mean of `values` after `row`. Two running sums let the additions overlap."""
    one, even, odd = np.uint64(1), 0.0, 0.0
    entry, end = np.uint64(rows[np.uint64(row)]), np.uint64(rows[np.uint64(row + 1)])
    while entry + one < end:
        even += arm.chances[entry] * values[arm.targets[entry]]
        odd += arm.chances[entry + one] * values[arm.targets[entry + one]]
        entry += one + one
    if entry < end:
        even += arm.chances[entry] * values[arm.targets[entry]]
    return even + odd


@jit
def backward(arm: Dynamics, prices: Floats) -> tuple[Floats, Floats]:
    """V(s) in the first period, by (2.5), and Q[t](s, 1) − Q[t](s, 0) before the price of t."""
    states = len(arm.terminal)
    gains = np.empty((len(prices), states))
    values: Floats = np.zeros(states)
    later = arm.terminal.copy()
    for t in range(len(prices) - 1, -1, -1):
        rows, rewards = arm.rows[in_period(arm.rows, t)], arm.rewards[in_period(arm.rewards, t)]
        price, gain = prices[t], gains[t]
        for s in range(states):
            if arm.earliest[s] > t:
                gain[s] = -np.inf
                continue
            idle = rewards[s, 0] + expect(arm, rows, 2 * s, later)
            pulled = rewards[s, 1] + expect(arm, rows, 2 * s + 1, later)
            gain[s] = pulled - idle
            values[s] = max(idle, pulled - price)
        values, later = later, values
    return later, gains


@jit
def forward(
    arm: Dynamics, start: Floats, policy: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, float]:
    """The chance of each [t, s], each period's use, and the reward, under `policy[t, s]`.

    Where a period's use would fall outside `low` to `high`, the policy is bent, in place, to fit.
    """
    periods, states = policy.shape
    mass, use, reward = np.zeros((periods + 1, states)), np.zeros(periods), 0.0
    for s in range(states):
        mass[0, s] = start[s]
    for t in range(periods):
        rows, rewards = arm.rows[in_period(arm.rows, t)], arm.rewards[in_period(arm.rewards, t)]
        use[t] = _fit(mass[t], policy[t], low[t], high[t])
        later = mass[t + 1]
        for s in range(states):
            if mass[t, s] > 0:
                for action in range(2):
                    flow = mass[t, s] * (policy[t, s] if action else 1 - policy[t, s])
                    if flow > 0:
                        reward += flow * rewards[s, action]
                        for entry in range(rows[2 * s + action], rows[2 * s + action + 1]):
                            later[arm.targets[entry]] += flow * arm.chances[entry]
    for s in range(states):
        reward += mass[periods, s] * arm.terminal[s]
    return mass[:periods], use, reward


@hot
def _fit(mass: Floats, policy: Floats, low: float, high: float) -> float:
    pulled = idle = 0.0
    for s in range(len(mass)):
        if mass[s] > 0:
            pulled += mass[s] * policy[s]
            idle += mass[s] * (1 - policy[s])
    if pulled > high:
        for s in range(len(mass)):
            policy[s] *= high / pulled
        return high
    if pulled < low and idle > 0:
        for s in range(len(mass)):
            policy[s] += (1 - policy[s]) * min((low - pulled) / idle, 1.0)
        return low
    return pulled
