"""The single-system DP, over the states (samples, passes) laid out row by row.

The expectation over z samples follows from that over z − 1 by one Bernoulli step, so neither
sweep needs a beta-binomial sum.
"""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import hot, inner


@inner
def row(samples: int) -> int:
    """The first state with this many samples. Add the passes to get a state's number."""
    return samples * (samples + 1) // 2


def backward(
    means: Floats,
    final: Floats,
    prices: Floats,
    depth: int,
    width: int,
    cores: int,
    gains: Floats,
    later: Floats,
) -> tuple[float, Ints]:
    """The value at the start, and the best number of samples for each [batch, state].

    Args:
        means, final: Each state's chance of a pass, and its value after the last batch.
        prices: What a sample costs in each batch.
        depth, width: The most samples in all, and in one batch.
        cores: States that this many samples in each earlier batch cannot reach are skipped.
        gains: Unless it is empty, [batch, state, z − 1] receives Q(z) − Q(0) before any payment.
        later: Unless it is empty, [batch, state] receives the value once that batch has ended.
    """
    choices = np.zeros((len(prices), len(final)), np.int16)
    values = np.empty((4, len(final)))
    values[0] = final
    _backward(means, prices, depth, width, cores, gains, later, choices, values)
    return float(values[0, 0]), choices


@hot
def _backward(
    means: Floats,
    prices: Floats,
    depth: int,
    width: int,
    cores: int,
    gains: Floats,
    later: Floats,
    choices: Ints,
    values: Floats,
) -> None:
    value, idle, ahead, behind = values[0], values[1], values[2], values[3]
    for batch in range(len(prices) - 1, -1, -1):
        deepest = min(batch * cores, depth)
        reach = min(deepest + width, depth)
        for state in range(row(reach + 1)):
            ahead[state] = idle[state] = value[state]
        for state in range(row(reach + 1) * (len(later) > 0)):
            later[batch, state] = value[state]
        for z in range(1, min(width, reach) + 1):
            ahead, behind = behind, ahead
            for n in range(reach - z + 1):
                _expect(n + 1, means[row(n) :], behind[row(n + 1) :], ahead[row(n) :])
            states = row(min(deepest, reach - z) + 1)
            _improve(states, ahead, z, z * prices[batch], value, choices[batch])
            if len(gains):
                for state in range(states):
                    gains[batch, state, z - 1] = ahead[state] - idle[state]


@inner
def _expect(states: int, means: Floats, following: Floats, expected: Floats) -> None:
    for s in range(states):
        expected[s] = following[s] + means[s] * (following[s + 1] - following[s])


@inner
def _improve(states: int, ahead: Floats, z: int, paid: float, value: Floats, choice: Ints) -> None:
    for state in range(states):
        worth = ahead[state] - paid
        choice[state] = z if worth > value[state] else choice[state]
        value[state] = max(worth, value[state])


def forward(means: Floats, choices: Ints) -> Floats:
    """The samples that a system expects to take in each batch by following `choices`."""
    use = np.zeros(len(choices))
    _forward(means, choices, use, np.zeros(len(means)), np.zeros(len(means)))
    return use


@hot
def _forward(means: Floats, choices: Ints, use: Floats, mass: Floats, moving: Floats) -> None:
    mass[0], deepest = 1.0, 0
    for batch in range(len(choices)):
        choice, widest, reach = choices[batch], 0, 0
        for n in range(deepest + 1):
            for state in range(row(n), row(n + 1)):
                if mass[state] > 0 and choice[state] > 0:
                    use[batch] += mass[state] * choice[state]
                    taken = wide(choice[state])
                    widest, reach = max(widest, taken), max(reach, n + taken)
        for z in range(widest, 0, -1):  # all that have z samples still to take step together
            for n in range(reach - z, -1, -1):
                for state in range(row(n), row(n + 1)):
                    leaving, moving[state] = moving[state], 0.0
                    if choice[state] == z:
                        leaving, mass[state] = leaving + mass[state], 0.0
                    if leaving > 0:
                        moving[state + n + 1] += leaving * (1 - means[state])
                        moving[state + n + 2] += leaving * means[state]
        deepest = max(deepest, reach)
        for state in range(row(reach + 1)):
            mass[state], moving[state] = mass[state] + moving[state], 0.0
