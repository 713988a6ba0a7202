"""Spend one period's budget by index: the thesis's Algorithms 1 and 2."""

from typing import Any

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, number, whole
from bandits.jit import inner, jit
from bandits.kernel.checks import floats, one_each, refuse
from bandits.kernel.sorting import argsort

_MOST = 10**15  # whole numbers up to here are exact as floats


def allocate(
    index: ArrayLike, counts: ArrayLike, budget: int, weights: ArrayLike, tolerance: float
) -> Ints:
    """How many of the `counts[s]` candidates in each state get one unit, highest `index` first.

    States within `tolerance` of the cut-off share what is left in proportion to `weights`, or to
    their counts where those weights are all 0. If each has the candidates for its share, each gets
    that share rounded up or down (Remark 1). A state whose index is −inf gets nothing.

    Compiled code may call it too, with arrays, which are then not checked.
    """
    ranks = floats("index", index)
    if ranks.ndim != 1:
        raise InputError(f"index must have one number for each state, not shape {ranks.shape}")
    refuse("the index", ranks, np.isnan(ranks), ["state"], "a number")
    sizes = one_each("the count", counts, "state", len(ranks), 0)
    refuse("the count", sizes, sizes % 1 != 0, ["state"], "a whole number")
    number("the number of candidates", float(sizes.sum()), 0, _MOST)
    shares = one_each("the weight", weights, "state", len(ranks), 0)
    units = min(whole("the budget", budget), _MOST)
    return _allocate(
        ranks, sizes.astype(np.int64), units, shares, number("tolerance", tolerance, 0)
    )


def _compiled(index: Any, counts: Any, budget: Any, weights: Any, tolerance: Any) -> Any:
    def unchecked(index: Any, counts: Any, budget: Any, weights: Any, tolerance: Any) -> Ints:
        return _allocate(index, counts, budget, weights, tolerance)

    return unchecked


overload(allocate)(_compiled)


@jit
def _allocate(index: Floats, counts: Ints, budget: int, weights: Floats, tolerance: float) -> Ints:
    given, excess = np.zeros(len(index), np.int64), np.empty(len(index))
    tied, turns = np.empty(len(index), np.int64), np.empty(len(index), np.int64)
    argsort(index, tied)
    ties, left = round_down(index, counts, budget, weights, tolerance, tied, excess, given)
    argsort(excess, turns[:ties])
    deal(left, tied, turns[:ties], counts, given)
    return given


@inner
def round_down(
    index: Floats,
    counts: Ints,
    budget: int,
    weights: Floats,
    tolerance: float,
    order: Ints,
    excess: Floats,
    given: Ints,
) -> tuple[int, int]:
    """Give all to the states above the cut-off, and to those tied at it their shares rounded down.

    `order` sorts `index`, and is overwritten with the tied states. `excess` gets what each of those
    has over its share. Returns how many are tied, and the units left for `deal`.
    """
    cutoff, reached = -np.inf, 0
    for rank in range(len(order) - 1, -1, -1):
        reached += counts[order[rank]]
        if reached >= budget:
            cutoff = index[order[rank]]
            break
    ties, total, weight, candidates = 0, budget, 0.0, 0
    for state in range(len(index)):
        if counts[state] == 0 or index[state] == -np.inf:
            continue
        if index[state] > cutoff + tolerance:
            given[state] = counts[state]
            total -= counts[state]
        elif index[state] >= cutoff - tolerance:
            order[ties] = state
            ties, weight, candidates = ties + 1, weight + weights[state], candidates + counts[state]
    left = total
    for i in range(ties):
        state = order[i]
        wanted = total * (weights[state] / weight if weight > 0 else counts[state] / candidates)
        given[state] = min(int(wanted), counts[state], left)
        excess[i] = given[state] - wanted
        left -= given[state]
    return ties, left


@inner
def deal(left: int, tied: Ints, turns: Ints, counts: Ints, given: Ints) -> None:
    """Deal out the rest to `tied[turns]` in turn, which is the largest remainder first."""
    waiting = len(turns)
    while left > 0 and waiting:
        # Many rounds at once, among those with room, so that the cost does not grow with `left`.
        rounds, before, waiting = max(left // waiting, 1), waiting, 0
        for turn in range(before):
            state = tied[turns[turn]]
            extra = min(rounds, counts[state] - given[state], left)
            given[state] += extra
            left -= extra
            if given[state] < counts[state]:
                turns[waiting] = turns[turn]
                waiting += 1
