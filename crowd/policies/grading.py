"""Answers that are bought to judge the annotators, more than to label their tasks."""

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.jit import inner
from crowd.model.priced import Pools
from crowd.model.tuning import TUNING

ENOUGH = 10
"""A worker who has answered this many known tasks is graded."""

_MOST = 0.1  # of all the labels bought
_PANEL, _MOST_KNOWN = 50, 200  # tasks
_PEOPLE = 3  # from one pool, on a known task


@inner
def is_grading_due(graded: int, bought: int, on_known: float, on_others: float) -> bool:
    """Known tasks keep pace with the others, so that they stay a fair sample of the job.

    Args:
        graded, bought: The answers bought so far for known tasks, and for all tasks.
        on_known, on_others: The mean number of answers that tasks of each kind have.
    """
    return on_known < on_others and graded + 1 <= _MOST * (bought + 1)


def trial(pools: Pools, is_known: Bools, order: Ints, budget: int) -> tuple[Ints, Ints]:
    """A panel of tasks, and [one of them, pool] the answers to buy so that pools can be compared.

    The panel is the known tasks, and then others in this `order`. Each pool gets an equal share of
    the trial's money, and what a cheap one leaves goes to the dearer.
    """
    size = np.clip(is_known.sum(), _PANEL, _MOST_KNOWN)
    panel = order[np.argsort(~is_known[order], kind="stable")][:size]
    wanted = np.zeros((len(panel), len(pools.names)), np.int64)
    priced = [pool for pool in np.argsort(pools.prices, kind="stable") if pools.prices[pool]]
    money = int(budget * TUNING.trial_share)
    for turn, pool in enumerate(priced):
        answers = money // (len(priced) - turn) // int(pools.prices[pool])
        for depth in _rounds(pools, pool, is_known[panel], is_alone=len(priced) == 1):
            wanted[:, pool] += depth * (depth.cumsum() <= answers - wanted[:, pool].sum())
        money -= int(wanted[:, pool].sum()) * int(pools.prices[pool])
    return panel, wanted


def _rounds(pools: Pools, pool: int, is_known: Bools, is_alone: bool) -> list[Ints]:
    """For each pass over the panel, the answers that each task gets from one pool."""
    size = pools.sizes[pool]
    if pools.is_callable[pool]:  # all on the same tasks, to tell which of them is best
        return [size * (is_known | (size > 1) | (not is_alone))]
    # Without a known label it takes two people who agree to show that another pool is wrong.
    first = np.where(is_known, 1, min(2, size) * (not is_alone))
    return [first, *[is_known.astype(np.int64)] * (min(_PEOPLE, size) - 1)]
