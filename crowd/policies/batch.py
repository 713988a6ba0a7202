"""Split one batch of money among tasks, before any answer comes back.

Each task gets one bundle of answers. Its gain is not concave in the cost: two labels may be worth
nothing and three a good deal. The break-even index takes the concave hull, which is optimal up to
one task's share. A knapsack over the tasks nearest the margin then places what is left.
"""

from dataclasses import dataclass

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.kernel.index import break_even
from bandits.kernel.knapsack import pack

_WORTHLESS, _TIED = 1e-9, 1e-12  # shares of one task
_MARGINAL = 256  # tasks in the knapsack, and about the most units that it shares out
_TRADE = 8  # units that one of them may give up


@dataclass(frozen=True)
class _OneBatch:
    """An arm of one period, with a state for each kind of task and an action for each bundle."""

    worth: Floats
    costs: Floats
    periods: int = 1

    def gains(self, prices: Floats) -> Floats:
        return self.worth


class Batch:
    """Task i gains `worth[kinds[i], b]` from bundle b. The `costs` are whole, and rise from 0.

    Args:
        dearest, floor: Nothing is bought that adds less than `floor` for each `dearest` spent.

    Attributes:
        most: The budget past which more buys nothing.
    """

    def __init__(
        self, worth: Floats, kinds: Ints, costs: list[int], dearest: int, floor: float
    ) -> None:
        self._worth, self._kinds, self._dearest = worth, kinds, dearest
        # A large job's billionths can pass 2⁶³.
        self._costs = np.array(costs, np.int64 if costs[-1] * len(kinds) < 2**62 else object)
        arm = _OneBatch(np.ascontiguousarray(worth[:, 1:]), np.array(costs[1:]) / dearest)
        index = break_even(arm, np.geomspace(floor or _WORTHLESS, dearest / costs[1], 600))
        self._index = np.pad(index, ((0, 0), (0, 1)), constant_values=-np.inf)
        steps = np.argsort(-index, axis=None)[: np.isfinite(index).sum()]
        spent = np.outer(np.bincount(kinds, minlength=len(worth)), np.diff(self._costs))
        self._prices, self._spent = index.ravel()[steps], spent.ravel()[steps].cumsum()
        self.most = int(self._spent[-1]) if len(steps) else 0

    def split(self, budget: int) -> Ints:
        """Each task's bundle."""
        if budget >= self.most:
            return np.asarray(np.isfinite(self._index).sum(axis=1)[self._kinds])
        price, costs = self._prices[np.searchsorted(self._spent, budget, "right")], self._costs
        chosen, tied = (
            (self._index > price + by).sum(axis=1)[self._kinds] for by in (_TIED, -_TIED)
        )
        fits = (costs[tied] - costs[chosen]).cumsum() <= budget - costs[chosen].sum()
        chosen[fits] = tied[fits]
        self._settle(chosen, budget, price)
        return np.asarray(chosen)

    def _settle(self, chosen: Ints, budget: int, price: float) -> None:
        """Trade answers among the tasks that lose least by it, and spend what is spare."""
        costs, kinds = self._costs, self._kinds
        unit = max(int(budget - costs[chosen].sum()) // _MARGINAL, 1)
        spare = int(budget - costs[chosen].sum()) // unit
        tasks = self._marginal(chosen, unit, spare, price)
        worth, bundles = self._changes(tasks, chosen, unit, 3 * _TRADE + spare + 1)
        rows, least = np.arange(len(tasks))[:, None], np.isfinite(worth).argmax(axis=1)
        worth = worth[rows, least[:, None] + np.arange(2 * _TRADE + spare + 1)]
        room = int((_TRADE - least).sum()) + spare
        units = pack(worth[:, 1:] - worth[:, :1], room)
        chosen[tasks] = bundles[rows[:, 0], least + units]
        # An odd answer may settle nothing in this batch, but a later batch builds on it.
        for _ in range(room - int(units.sum()) if chosen.any() else 0):
            after = np.minimum(chosen + 1, len(costs) - 1)
            can = self._worth[kinds, after] >= self._worth[kinds, chosen] - _TIED
            can &= costs[after] - costs[chosen] <= budget - costs[chosen].sum()
            index = np.where(can, self._index[kinds, chosen], -np.inf)
            if index.max() == -np.inf:
                break
            chosen[index.argmax()] += 1

    def _marginal(self, chosen: Ints, unit: int, spare: int, price: float) -> Ints:
        """For each size of change, the tasks that it costs least at this price."""
        tasks = np.arange(len(chosen))
        if len(tasks) <= _MARGINAL:
            return tasks
        changes = np.arange(-_TRADE, _TRADE + spare + 1)
        each = max(_MARGINAL // len(changes), 2)
        # Tasks of one kind and share are alike, so a few of each stand for the rest.
        key = self._kinds * len(self._costs) + chosen
        order = np.argsort(key, kind="stable")
        tasks = order[tasks - np.searchsorted(key[order], key[order]) < 2 * each]
        worth = self._changes(tasks, chosen, unit, len(changes))[0]
        loss = worth[:, _TRADE, None] - worth + price * changes * (unit / self._dearest)
        return np.unique(tasks[np.argsort(loss, axis=0, kind="stable")[:each]])

    def _changes(self, tasks: Ints, chosen: Ints, unit: int, width: int) -> tuple[Floats, Ints]:
        """[task, z], the worth and number of the best bundle for z − _TRADE more units."""
        worth = self._worth[self._kinds[tasks]]
        z = _TRADE - (self._costs[chosen[tasks], None] - self._costs) // unit  # rounded up
        z = np.where((z >= 0) & (z < width), z, width).astype(int)
        best, rows = np.full((len(tasks), width + 1), -np.inf), np.arange(len(tasks))[:, None]
        np.maximum.at(best, (rows, z), worth)
        bundles = np.zeros(best.shape, int)
        bundles[rows, np.where(worth == best[rows, z], z, width)] = np.arange(len(self._costs))
        return best[:, :-1], bundles
