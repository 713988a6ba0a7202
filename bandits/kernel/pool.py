"""Spend a budget one unit at a time, on arms grouped by state so that no decision scans them."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, jit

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


@jit
def new_pool(arms: int, states: int) -> Pool:
    return Pool(
        np.full((arms, 3), NONE, np.int32),
        np.zeros((states, 3), np.int32),
        np.zeros(min(arms, states) + 1, np.int32),
    )


@hot
def move(pool: Pool, arm: int, state: int) -> None:
    """Put `arm` first in `state`, or take it out of the pool if that is NONE."""
    arms, states, occupied = pool
    old = arms[arm, STATE]
    if old != NONE:
        before, after = arms[arm, PREVIOUS], arms[arm, NEXT]
        if before == NONE:
            states[old, FIRST] = after
        else:
            arms[before, NEXT] = after
        if after != NONE:
            arms[after, PREVIOUS] = before
        states[old, SIZE] -= 1
        if states[old, SIZE] == 0:
            occupied[-1] -= 1
            last, slot = occupied[occupied[-1]], states[old, SLOT]
            occupied[slot], states[last, SLOT] = last, slot
    arms[arm, STATE] = state
    if state != NONE:
        if states[state, SIZE] == 0:
            occupied[occupied[-1]], states[state, SLOT] = state, occupied[-1]
            occupied[-1] += 1
            after = NONE
        else:
            after = states[state, FIRST]
            arms[after, PREVIOUS] = arm
        arms[arm, NEXT], arms[arm, PREVIOUS] = after, NONE
        states[state, FIRST] = arm
        states[state, SIZE] += 1


@hot
def clear(pool: Pool) -> None:
    for slot in range(pool.occupied[-1]):
        pool.states[pool.occupied[slot], SIZE] = 0
    pool.occupied[-1] = 0
    for arm in range(len(pool.arms)):
        pool.arms[arm, STATE] = NONE


@hot
def best_slot(pool: Pool, scores: Floats, draw: float) -> int:
    """The slot of the occupied state with the highest of `scores[slot]`, or NONE if all are −inf.

    The uniform `draw` picks among tied states in proportion to their sizes, as if among their arms.
    """
    top = -np.inf
    for slot in range(pool.occupied[-1]):
        top = max(top, scores[slot])
    if top == -np.inf:
        return NONE
    tied = 0
    for slot in range(pool.occupied[-1]):
        tied += pool.states[pool.occupied[slot], SIZE] * (scores[slot] == top)
    slot, rank = -1, int(draw * tied)
    while rank >= 0:
        slot += 1
        rank -= pool.states[pool.occupied[slot], SIZE] * (scores[slot] == top)
    return slot
