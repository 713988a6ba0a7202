"""One system that pays the same price for every sample, and chooses only when to stop.

Its states are (samples, passes). Only a band of them around the threshold is in doubt, so the DP
is exact, and cheap to a depth of thousands, under any prior.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot
from bandits.kernel.arm import Response
from mcs.model.guarantee import sides_shown

Posterior = Callable[[Ints, Ints], tuple[Floats, Floats]]
"""From samples and passes, the chance of a pass and the chance of being above the threshold."""

_SURE = 1e-4  # a smaller chance of a wrong verdict is worth no sample


class Band(NamedTuple):
    """With n samples, passes from `low[n]` on are states `first[n]` to `first[n + 1] - 1`.

    Attributes:
        onward: For each row but the last: where its states that can go on begin and end, and how
            far ahead a failure takes them.
    """

    low: Ints
    first: Ints
    onward: Ints


@dataclass(frozen=True, eq=False)
class StoppingArm:
    """A system on a band. It must stop at a state from which a sample could leave the band.

    Attributes:
        chance: [state], of a pass.
        step: [state], what one more sample adds to the reward; −inf where it must stop.
        start: The reward with no sample.
    """

    band: Band
    chance: Floats
    step: Floats
    start: float
    periods: int = 1

    def solve(self, price: float) -> tuple[Floats, Floats]:
        """For each state, what a sample gains before its own price, and the samples to come."""
        gains, uses = self.step.copy(), np.zeros(len(self.step))
        _sweep(self.band.onward, self.chance, float(price), gains, uses)
        return gains, uses

    def respond(self, prices: Floats) -> Response:
        gains, uses = self.solve(prices[0])
        return Response(self.start + max(gains[0] - prices[0], 0), uses[:1])

    def gains(self, prices: Floats) -> Floats:
        return self.solve(prices[0])[0][:, None]


def verdict_arm(
    posterior: Posterior,
    reward: Callable[[Floats, Floats], Floats],
    depth: int,
    most_states: int,
) -> StoppingArm:
    """A system that earns `reward(chance of a pass, chance of being above)` when it stops."""

    def side(samples: Ints, passes: Ints) -> Ints:
        above = posterior(samples, passes)[1]
        return np.select([above > 1 - _SURE, above < _SURE], [1, -1])

    # The edges need not be exact, so they are found on a few rows and joined up.
    rows, every = (
        np.unique(np.geomspace(1, depth + 1, 16).round().astype(int)) - 1,
        range(depth + 1),
    )
    below, above = (np.interp(every, rows, edge).round() for edge in _edges(side, rows))
    band = _band(below.astype(int) - 1, above.astype(int) + 1, most_states)
    return _arm(band, posterior, reward)


def deciding_arm(
    posterior: Posterior, threshold: float, needed: float, depth: int, most_states: int
) -> StoppingArm:
    """A system that earns 1 if the test of `guarantee` has decided it when it stops."""
    edges = _test_edges(threshold, needed, 2 ** depth.bit_length())
    below, above = (edge[: depth + 1] for edge in edges)
    band = _band(below, above, most_states)
    samples, passes = _counts(band, np.arange(band.first[-1]))
    is_decided = (passes <= below[samples]) | (passes >= above[samples])
    return _arm(band, posterior, lambda *_: is_decided.astype(float))


@lru_cache(maxsize=64)
def _test_edges(threshold: float, needed: float, rows: int) -> tuple[Ints, Ints]:
    return _edges(
        lambda n, s: sides_shown(n, s, np.full(len(n), threshold), needed), np.arange(rows)
    )


def _edges(side: Callable[[Ints, Ints], Ints], rows: Ints) -> tuple[Ints, Ints]:
    """For each number of samples, the most passes on side −1, and the fewest on side 1."""
    samples, wanted = np.tile(rows, 2), np.repeat([0, 1], len(rows))
    short, enough = np.full(len(samples), -1), samples + 1
    while (is_open := enough - short > 1).any():
        middle = ((short + enough) // 2).clip(0, samples)
        reached = side(samples, middle) >= wanted
        short = np.where(is_open & ~reached, middle, short)
        enough = np.where(is_open & reached, middle, enough)
    return short[: len(rows)], enough[len(rows) :]


def _band(low: Ints, high: Ints, most_states: int) -> Band:
    samples = np.arange(len(low))
    low = low.clip(0, samples)
    first = np.append(0, (high.clip(low, samples) - low + 1).cumsum())
    rows = max(int(np.searchsorted(first, most_states)) - 1, 2)
    low, first = low[:rows], first[: rows + 1]
    this, following = first[:-2], first[1:-1]
    ahead = following - this + low[:-1] - low[1:]
    begin = np.maximum(this, following - ahead)
    end = np.maximum(np.minimum(following, first[2:] - 1 - ahead), begin)
    return Band(low, first, np.column_stack([begin, end, ahead]))


def _counts(band: Band, states: Ints) -> tuple[Ints, Ints]:
    samples = np.searchsorted(band.first, states, "right") - 1
    return samples, states - band.first[samples] + band.low[samples]


def _arm(
    band: Band, posterior: Posterior, reward: Callable[[Floats, Floats], Floats]
) -> StoppingArm:
    begin, end, ahead = band.onward.T
    sizes = end - begin
    going = np.arange(sizes.sum()) + np.repeat(end - sizes.cumsum(), sizes)
    step = np.full(band.first[-1], -np.inf)
    step[going] = 0
    # Only the states at which the system must stop need their posterior worked out anew.
    last, (chance, above) = np.flatnonzero(step), np.zeros((2, len(step)))
    chance[last], above[last] = posterior(*_counts(band, last))
    _fill_in(band.onward, chance, above)
    rewards, following = reward(chance, above), going + np.repeat(ahead, sizes)
    failed, passed = rewards[following], rewards[following + 1]
    step[going] = failed - rewards[going] + chance[going] * (passed - failed)
    return StoppingArm(band, chance, step, float(rewards[0]))


@hot
def _fill_in(onward: Ints, chance: Floats, above: Floats) -> None:
    """A pass and then a fail is as likely as a fail and then a pass, under any prior."""
    for row in range(len(onward) - 1, -1, -1):
        for state in range(onward[row, 0], onward[row, 1]):
            failed = state + onward[row, 2]
            passed = failed + 1
            p = chance[state] = chance[failed] / max(1 - chance[passed] + chance[failed], 1e-300)
            above[state] = above[failed] + p * (above[passed] - above[failed])


@hot
def _sweep(onward: Ints, chance: Floats, price: float, gains: Floats, uses: Floats) -> None:
    """`gains` start as those of one sample alone, and `uses` at 0."""
    for row in range(len(onward) - 1, -1, -1):
        begin, end, ahead = onward[row, 0], onward[row, 1], onward[row, 2]
        for state in range(np.uint64(begin), np.uint64(end)):  # unsigned: no test for wraparound
            failed, p = state + np.uint64(ahead), chance[state]
            passed = failed + np.uint64(1)
            gains[state] += (1 - p) * max(gains[failed] - price, 0.0)
            gains[state] += p * max(gains[passed] - price, 0.0)
            later = (1 - p) * uses[failed] + p * uses[passed]
            uses[state] = 1 + later if gains[state] >= price else 0.0
