"""Split one batch of labels among tasks, before any answer comes back.

A task's gain is not concave in its labels: two may be worth nothing and three a good deal. The
break-even index takes the concave hull, which is optimal up to one task's share. An exact knapsack
over the tasks nearest the margin then places what is left.
"""

from dataclasses import dataclass

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.kernel.allocation import allocate
from bandits.kernel.index import break_even
from bandits.kernel.knapsack import pack

WORTHLESS = 1e-9
"""A label that adds less than this share of one task buys nothing."""

_PRICES = np.geomspace(WORTHLESS, 1, 600)
_MARGINAL = 256  # tasks in the knapsack
_TRADE = 8  # labels that one of them may give up


@dataclass(frozen=True)
class _OneBatch:
    """An arm of one period, with a state for each kind of task."""

    worth: Floats
    periods: int = 1

    def gains(self, prices: Floats) -> Floats:
        return self.worth[:, 1:]


class Batch:
    """Task i gains `worth[kinds[i], z]` from z more labels.

    Attributes:
        most: The budget past which more labels buy nothing.
    """

    def __init__(self, worth: Floats, kinds: Ints) -> None:
        self.worth, self.kinds = worth, kinds
        self.index = break_even(_OneBatch(worth), _PRICES)
        self.counts = np.bincount(kinds, minlength=len(worth))
        self.most = int(self.counts @ np.isfinite(self.index).sum(axis=1))

    def gain(self, extra: Ints) -> float:
        return float(self.worth[self.kinds, extra].sum())

    def split(self, budget: int) -> Ints:
        """The labels for each task."""
        counts = np.repeat(self.counts, self.index.shape[1])
        given = allocate(self.index.ravel(), counts, budget, np.zeros(len(counts)), 1e-12)
        given = given.reshape(self.index.shape)
        extra = (given == self.counts[:, None]).sum(axis=1)[self.kinds]
        if budget >= self.most:
            return np.asarray(extra)
        price = self.index[given > 0].min(initial=1.0)
        step = (self.index >= price - 1e-12).sum(axis=1)[self.kinds] - extra
        extra += step * (step.cumsum() <= budget - extra.sum())
        self._settle(extra, budget - int(extra.sum()), price)
        return np.asarray(extra)

    def _settle(self, extra: Ints, spare: int, price: float) -> None:
        """Trade labels among the tasks that lose least by it, and spend the `spare` ones."""
        tasks = self._marginal(extra, spare, price)
        least = np.maximum(extra[tasks] - _TRADE, 0)
        worth = self._worth(tasks, least[:, None] + np.arange(2 * _TRADE + spare + 1))
        room = int((extra[tasks] - least).sum()) + spare
        units = pack(worth[:, 1:] - worth[:, :1], room)
        extra[tasks] = least + units
        # An odd label may settle nothing in this batch, but a later batch builds on it.
        for _ in range(room - int(units.sum()) if extra.any() else 0):
            next_price = np.pad(self.index, ((0, 0), (0, 1)), constant_values=-np.inf)[
                self.kinds, extra
            ]
            extra[next_price.argmax()] += 1

    def _marginal(self, extra: Ints, spare: int, price: float) -> Ints:
        """For each size of change, the tasks that it costs least at this price."""
        tasks = np.arange(len(extra))
        if len(tasks) <= _MARGINAL:
            return tasks
        changes = np.arange(-_TRADE, _TRADE + spare + 1)
        each = max(_MARGINAL // len(changes), 2)
        # Tasks of one kind and share are alike, so a few of each stand for the rest.
        key = self.kinds * self.worth.shape[1] + extra
        order = np.argsort(key, kind="stable")
        tasks = order[tasks - np.searchsorted(key[order], key[order]) < 2 * each]
        now = self._worth(tasks, extra[tasks, None])
        loss = now - self._worth(tasks, extra[tasks, None] + changes) + price * changes
        return np.unique(tasks[np.argsort(loss, axis=0, kind="stable")[:each]])

    def _worth(self, tasks: Ints, labels: Ints) -> Floats:
        """`worth` at [task, some number of labels], and −inf off the table."""
        inside = np.clip(labels, 0, self.worth.shape[1] - 1)
        return np.where(labels == inside, self.worth[self.kinds[tasks, None], inside], -np.inf)
