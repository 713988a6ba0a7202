"""The compiled part of a live decision."""

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.experiments.streams import stream
from bandits.jit import jit
from bandits.kernel.pool import FIRST, NEXT, NONE, SLOT, Pool, move
from crowd.policies.choice import CHOICES, Rule, choose_slot, look_up, state_of


@jit
def file_tasks(rule: Rule, pool: Pool, tasks: Ints, nodes: Ints, outstanding: Ints) -> None:
    """File each of `tasks` in turn at its node, or take it off offer where that is NONE."""
    for i, task in enumerate(tasks):
        move(pool, task, NONE if nodes[i] == NONE else state_of(rule, nodes[i], outstanding[i]))


@jit
def offer(
    rule: Rule, pool: Pool, had: Ints, barred: Bools, left: int, bought: int, seed: int, turn: int
) -> int:
    """The best task that a worker has not `had`, or NONE. `barred` is scratch, all False."""
    count = pool.occupied[-1]
    # In order of state, so that a pool rebuilt after a restart draws just the same.
    pool.occupied[:count].sort()
    for slot in range(count):
        pool.states[pool.occupied[slot], SLOT] = slot
    looked_up, rng = np.empty(count), stream(seed, turn, CHOICES)
    look_up(rule, pool, 0, left, looked_up)
    for task in had:
        barred[task] = True
    task = NONE
    while task == NONE:
        slot = choose_slot(rule, pool, bought, rng, looked_up.copy())
        if slot == NONE:
            break
        task = pool.states[pool.occupied[slot], FIRST]
        while task != NONE and barred[task]:
            task = pool.arms[task, NEXT]
        looked_up[slot] = -np.inf
    for other in had:
        barred[other] = False
    return int(task)
