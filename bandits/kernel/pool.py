"""Spend a budget one unit at a time, on arms grouped by state so that no decision scans them."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, inline, inner

NONE = -1
STATE, NEXT, PREVIOUS = range(3)
FIRST, SIZE, SLOT = range(3)


class Pool(NamedTuple):
    """The arms that can take a unit, in one linked list for each state.

    Attributes:
        arms: [arm, STATE | NEXT | PREVIOUS]. An arm outside the pool is in state NONE.
        states: [state, FIRST | SIZE | SLOT], where SLOT is its place in `occupied`.
        occupied: The states that hold an arm; the last entry counts them.
    """

    arms: Ints
    states: Ints
    occupied: Ints


@inline
def new_pool(arms: int, states: int) -> Pool:
    return Pool(
        np.full((arms, 3), NONE, np.int32),
        np.zeros((states, 3), np.int32),
        np.zeros(min(arms, states) + 1, np.int32),
    )


@hot
def move(pool: Pool, arm: int, state: int) -> None:
    """Put `arm` first in `state`, or take it out of the pool if that is NONE."""
    # Unsigned numbers and tests of sign spare each index its test for wraparound.
    arms, states, occupied = pool
    own, count = np.uint32(arm), occupied[-1]
    old = arms[own, STATE]
    if old >= 0:
        before, after = arms[own, PREVIOUS], arms[own, NEXT]
        if before < 0:
            states[old, FIRST] = after
        else:
            arms[before, NEXT] = after
        if after >= 0:
            arms[after, PREVIOUS] = before
        states[old, SIZE] -= 1
        if states[old, SIZE] == 0:
            count -= 1
            last, slot = np.uint32(occupied[np.uint32(count)]), np.uint32(states[old, SLOT])
            occupied[slot], states[last, SLOT] = last, slot
    arms[own, STATE] = state
    if state >= 0:
        if states[state, SIZE] == 0:
            occupied[np.uint32(count)], states[state, SLOT] = state, count
            count += 1
            arms[own, NEXT] = NONE
        else:
            first = np.uint32(states[state, FIRST])
            arms[own, NEXT], arms[first, PREVIOUS] = first, own
        arms[own, PREVIOUS], states[state, FIRST] = NONE, own
        states[state, SIZE] += 1
    occupied[-1] = count


@inner
def clear(pool: Pool) -> None:
    while pool.occupied[-1]:
        pool.occupied[-1] -= 1
        pool.states[pool.occupied[pool.occupied[-1]], SIZE] = 0
    for arm in range(len(pool.arms)):
        pool.arms[arm, STATE] = NONE


@inner
def best_state(pool: Pool, scores: Floats, draw: float) -> int:
    """The occupied state with the highest of `scores.flat[state]`, or NONE if all are −inf.

    The uniform `draw` picks among tied states in proportion to their sizes, as if among their arms.
    """
    _, states, occupied = pool
    by_state, top, tied, first, slot = scores.flat, -np.inf, 0, 0, 0
    while slot < occupied[-1]:  # a `for` would be unrolled, at a loss on so few states
        state = np.uint32(occupied[np.uint32(slot)])
        score = float(by_state[state])
        first = slot if score > top else first
        tied = tied * (score <= top) + states[state, SIZE] * (score >= top)
        top = score if score > top else top
        slot += 1
    if top == -np.inf:
        return NONE
    rank = int(draw * tied)
    while True:
        state = np.uint32(occupied[np.uint32(first)])
        rank -= states[state, SIZE] * (by_state[state] == top)
        if rank < 0:
            return int(np.int64(state))
        first += 1


@hot
def best_arm(pool: Pool, scores: Floats, draw: float) -> int:
    """The arm in the pool with the highest of `scores[arm]`.

    Where arms in one state score alike, it is the first arm in `best_state`.
    """
    top, tied = -np.inf, 0
    for arm in range(len(scores)):
        if pool.arms[arm, STATE] != NONE and scores[arm] >= top:
            top, tied = scores[arm], 1 + tied * (scores[arm] == top)
    rank = int(draw * tied)
    for slot in range(pool.occupied[-1]):
        arm, first = pool.states[pool.occupied[slot], FIRST], NONE
        while arm != NONE:
            if scores[arm] == top:
                first, rank = arm if first == NONE else first, rank - 1
                if rank < 0:
                    return first
            arm = pool.arms[arm, NEXT]
    return NONE
