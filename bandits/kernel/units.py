"""Allocation by index where every candidate has an index of its own, in many runs at once."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, inner
from bandits.kernel.sorting import argsort


def allocate_units(index: Floats, budget: int, tolerance: float) -> Ints:
    """[run, arm], how many of its units `index[run, arm, unit]` win in each run.

    It gives what `allocate` would with each unit as a state of one candidate, but needs no sort of
    the indices. A unit wins only if its index is above `tolerance`.
    """
    size, won = index[0].size, np.zeros(index.shape[:2], np.int64)
    highest, scratch = np.empty(min(max(budget, 1), size)), np.empty((2, size), np.int64)
    _take_units(index, budget, tolerance, highest, np.zeros(size), scratch, won)
    return won


@hot
def _take_units(
    index: Floats,
    budget: int,
    tolerance: float,
    highest: Floats,
    zeros: Floats,
    scratch: Ints,
    won: Ints,
) -> None:
    tied, turns = scratch[0], scratch[1]
    for run in range(len(index)):
        cutoff, ties, left = _least_of_highest(index[run], tolerance, highest), 0, budget
        for arm in range(index.shape[1]):
            for unit in range(index.shape[2]):
                own = index[run, arm, unit]
                if own > cutoff + tolerance:
                    won[run, arm] += 1
                    left -= 1
                elif own >= cutoff - tolerance and own > tolerance:
                    tied[ties] = arm
                    ties += 1
        argsort(zeros, turns[:ties])  # the turns of `deal`, where all remainders are equal
        for turn in range(min(left, ties)):
            won[run, tied[turns[turn]]] += 1


@inner
def _least_of_highest(index: Floats, floor: float, heap: Floats) -> float:
    """The least of the `len(heap)` highest indices above `floor`, or 0 if there are fewer."""
    for node in range(len(heap)):
        heap[node] = 0.0
    for own in index.flat:
        if own > heap[0] and own > floor:
            node, child = 0, 1
            while child < len(heap):
                child += child + 1 < len(heap) and heap[child + 1] < heap[child]
                if own <= heap[child]:
                    break
                heap[node], node, child = heap[child], child, 2 * child + 1
            heap[node] = own
    return heap[0]  # type: ignore[no-any-return]
