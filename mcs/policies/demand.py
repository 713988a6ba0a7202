"""The index at any depth: at each price, the samples that each system wants in this batch."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import inner
from bandits.kernel.index import break_even
from mcs.model.stopping import StoppingArm
from mcs.problem import ALPHA, BETA, COST, PASSES, SAMPLES, THRESHOLD

PRICES = np.geomspace(0.25, 3e-8, 24)
_EAGERNESS = 2.0
"""A system asks for this many times an even share of its samples to come. The cores then go to
fewer systems at a higher price, which suits a batch: it cannot follow each outcome up at once."""


class Demand(NamedTuple):
    """Solved stopping arms, end to end.

    Attributes:
        arms: [system], the arm that stands for it.
        traits: [arm], its row of `Problem.traits`.
        rows: [arm], where its rows begin in `low` and `first`, which are as in `Band`.
        depths: [arm], the most samples at which its table is read.
        indices: [state], the highest price at which a sample is worth taking.
        uses: [price, state], the samples to come at each of `PRICES`, rounded up.
        linear: Whether rewards shrink with the distance to the threshold.
    """

    arms: Ints
    traits: Floats
    rows: Ints
    depths: Ints
    low: Ints
    first: Ints
    indices: Floats
    uses: Ints
    linear: bool


class Stopping(Protocol):
    def solve(self, price: float) -> tuple[Floats, Floats]:
        """For each state, what a sample gains before its own price, and the samples to come."""


class Recorded:
    """An arm that keeps its use at each price for which the kernel solves it."""

    periods = 1

    def __init__(self, arm: Stopping, uses: Ints) -> None:
        self._arm, self._rows = arm, iter(uses)

    def gains(self, prices: Floats) -> Floats:
        gains, uses = self._arm.solve(prices[0])
        np.ceil(uses, out=next(self._rows), casting="unsafe")
        return gains[:, None]


def tabulate(
    arms: Sequence[StoppingArm], traits: Floats, groups: Ints, horizon: int, linear: bool
) -> Demand:
    """Solve the arms. No system can come to more than `horizon` samples."""
    sizes, rows = np.array([(len(arm.step), len(arm.band.low)) for arm in arms], int).T
    index, uses = np.empty(sizes.sum()), np.empty((len(PRICES), sizes.sum()), np.uint16)
    first = [np.zeros(1, int)]
    for arm, start, end in zip(arms, sizes.cumsum() - sizes, sizes.cumsum(), strict=True):
        index[start:end] = break_even(Recorded(arm, uses[:, start:end]), PRICES)[:, 0]
        first.append(start + arm.band.first[1:])
    # Near its end, a band that was cut short sees no room to follow a sample up.
    depths = np.where(rows > horizon, rows - 1, (rows - 1) * 3 // 4)
    bands = np.concatenate([arm.band.low for arm in arms]), np.concatenate(first)
    return Demand(groups, traits, rows.cumsum() - rows, depths, *bands, index, uses, linear)


@inner
def _locate(demand: Demand, traits: Floats, counts: Ints, system: int) -> tuple[int, float]:
    """A system's state, and the samples that one of the arm's stands for.

    A system with other traits than its arm's, or deeper than its table, takes the state that lies
    as many standard deviations from the threshold.
    """
    arm, samples = demand.arms[system], counts[system, SAMPLES]
    own, other = traits[system], demand.traits[arm]
    weight, start = own[ALPHA] + own[BETA] + samples, other[ALPHA] + other[BETA]
    row = round(max(weight - start, 0.0))
    if row > demand.depths[arm]:
        row = demand.depths[arm] * 3 // 4
    spread = other[THRESHOLD] * (1 - other[THRESHOLD]) / (own[THRESHOLD] * (1 - own[THRESHOLD]))
    lead = own[ALPHA] + counts[system, PASSES] - weight * own[THRESHOLD]
    level = (start + row) * other[THRESHOLD] + lead * math.sqrt(spread * (start + row) / weight)
    at = demand.rows[arm] + row
    begin, end = demand.first[at], demand.first[at + 1] - 1
    if row < samples and end - begin > 1:  # its own verdict is open, whatever the edge's is
        begin, end = begin + (demand.low[at] > 0), end - (demand.low[at] + end - begin < row)
    state = (
        demand.first[at] + round(min(max(level - other[ALPHA], 0.0), row * 1.0)) - demand.low[at]
    )
    return min(max(state, begin), end), max(weight / (start + row), 1.0)


@inner
def net_worth(
    demand: Demand, traits: Floats, counts: Ints, system: int, placed: int, batches_left: int
) -> float:
    """The highest price at which a system wants more than `placed` samples, less their cost."""
    state, scale = _locate(demand, traits, counts, system)
    cost = traits[system, COST]
    shares = batches_left / (scale * (1.0 if cost else _EAGERNESS))
    price = asking_price(demand.indices, demand.uses, state, placed, shares)
    return float(price / (scale * math.sqrt(scale) if demand.linear else scale) - cost)


@inner
def asking_price(indices: Floats, uses: Ints, state: int, placed: int, shares: float) -> float:
    """The highest price at which an arm in this state expects over `placed` × `shares` samples."""
    price = max(indices[state], 0.0)
    if placed:
        use = placed * shares
        level = 0
        while level < len(PRICES) and uses[level, state] <= use:
            level += 1
        if level == len(PRICES):  # more than it could use: spare cores follow the doubt
            price *= PRICES[-1] / placed
        elif level and uses[level - 1, state]:
            fewer, more = float(uses[level - 1, state]), float(uses[level, state])
            share = (more - use) / (more - fewer)
            price = PRICES[level] + (PRICES[level - 1] - PRICES[level]) * share
    return float(price)
