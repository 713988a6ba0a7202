"""What any budget would buy in one batch, and what that would add: in labels, or in money."""

import math
from bisect import bisect_right

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import InputError, notify
from bandits.tables import listed
from crowd.jobs import ticks
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import Fit, fit
from crowd.model.informed.fit import InformedFit
from crowd.model.priced import PricedTask
from crowd.model.standing import bins_of
from crowd.policies.batch import Batch
from crowd.policies.bundles import Bundles
from crowd.policies.grading import trial
from crowd.policies.pricing import pools_of


class LabelBatches:
    """Budgets in labels. Tasks are served in `order`, and those that are `closed` get nothing.

    Attributes:
        before: The accuracy that the model expects now.
        most, step: The budget past which more buys nothing, and the least that matters in one.
        prices: The pools that answers come from, with their prices; none here.
    """

    step = 1

    def __init__(
        self, labels: Labels, model: str, knowledge: Knowledge, cap: int, closed: Bools, order: Ints
    ) -> None:
        self.prices: dict[str, int] = {}
        each = [_outlook(question, model, knowledge, cap) for question in ticks.questions(labels)]
        self.before, worth, kinds = ticks.together(each)
        if closed.any():
            worth = np.vstack([worth, np.where(np.arange(cap + 1) == 0, 0, -np.inf)])
            kinds = np.where(closed, len(worth) - 1, kinds)
        self._batch, self._places = Batch(worth, kinds[order]), np.argsort(order)
        self.most = self._batch.most

    def buy(self, budget: int) -> tuple[Ints, float]:
        """The answers for each [task, pool], and the accuracy that is then expected."""
        split = self._batch.split(budget)
        return split[self._places, None], self.before + self._batch.gain(split) / len(split)


class MoneyBatches:
    """Budgets in billionths; otherwise as `LabelBatches`. A pool that is untried gets a trial."""

    def __init__(
        self, labels: Labels, model: str, knowledge: Knowledge, cap: int, closed: Bools, order: Ints
    ) -> None:
        if labels.ticks is not None:
            raise InputError("prices are for questions with one answer, not ticks: leave them out")
        fitted = InformedFit(knowledge.with_listed(labels), knowledge, model == "workers")
        standing, self._order, self._is_known = fitted.final_standing(), order, knowledge.is_known
        self._pools = pools_of(tuple(fitted.pools.tolist()), knowledge, cap, "index")
        self._task = task = PricedTask(standing, self._pools, fitted.labels.worker)
        self.prices = {self._pools.names[p]: int(self._pools.prices[p]) for p in task.pools}
        self.step, self._counts = math.gcd(*self.prices.values()), standing.counts
        self.before, doubt = _doubt(fitted, labels, knowledge)
        room = np.clip(cap - self._counts.sum(axis=1), 0, task.depths.sum())
        self._room, states, bins = room, task.states(self._counts), bins_of(standing)
        self._is_barred = closed & ~self._is_known
        unasked = np.clip((self._pools.sizes - self._counts)[:, task.pools], 0, task.depths)
        keys = np.column_stack([states, bins, room * ~closed, _level(doubt), unasked])
        held, self._kinds = np.unique(keys, axis=0, return_inverse=True)
        self._kinds = self._kinds.ravel()
        left = np.empty((len(held), len(task.counts)))
        for state in np.unique(held[:, 0]):
            own, places = np.unique(held[held[:, 0] == state, 1], return_inverse=True)
            left[held[:, 0] == state] = task.doubts(state, own)[places]
        mean = np.bincount(self._kinds, doubt) / np.bincount(self._kinds)
        self._worth = np.nan_to_num((1 - left / left[:, :1]) * mean[:, None], nan=-np.inf)
        self._worth[task.counts.sum(axis=1) > held[:, 2, None]] = -np.inf
        self._worth[(task.counts > held[:, None, 4:]).any(axis=2)] = -np.inf
        costs = task.counts @ self._pools.prices[task.pools]
        self._bundles = Bundles(self._worth, self._kinds[order], costs, max(self.prices.values()))
        self.most = self._bundles.most
        if untried := [self._pools.names[p] for p in task.pools if not self._counts[:, p].any()]:
            notify(
                f"No answer has come from {listed(untried)} yet, so what one is worth is a guess. "
                "Buy a small batch first, and then plan again."
            )

    def buy(self, budget: int) -> tuple[Ints, float]:
        task, least = self._task, self._trial(budget)
        prices = np.array(list(self.prices.values()), object)

        def with_trial(steps: int) -> tuple[Ints, Ints]:
            chosen = self._bundles.split(steps * self.step)[np.argsort(self._order)]
            extra = np.maximum(task.counts[chosen], least)
            return np.where(
                extra.sum(axis=1, keepdims=True) <= self._room[:, None], extra, task.counts[chosen]
            ), chosen

        # The trial's answers are often wanted anyway, so find the most that leaves room for them.
        most = budget // self.step
        fewest = max(most - int(least.sum(axis=0) @ prices) // self.step, 0)
        tried = range(fewest + 1, most + 1)
        steps = fewest + bisect_right(
            tried, budget, key=lambda n: with_trial(n)[0].sum(axis=0) @ prices
        )
        extra, chosen = with_trial(steps)
        return extra, self.before + float(self._worth[self._kinds, chosen].mean())

    def _trial(self, budget: int) -> Ints:
        """[task, pool], for the pools that have too few answers that can be compared."""
        panel, wanted = trial(self._pools, self._is_known, self._order, budget)
        is_compared = (self._counts.sum(axis=1) > 1) | self._is_known
        is_untried = self._counts[is_compared].sum(axis=0) < wanted.sum(axis=0)
        least = np.zeros(self._counts.shape, np.int64)
        least[panel] = np.maximum(wanted - self._counts[panel], 0) * is_untried
        least[self._is_barred] = 0
        return least[:, self._task.pools]


def _doubt(fitted: Fit, labels: Labels, knowledge: Knowledge) -> tuple[float, Floats]:
    """The expected accuracy now, and the doubt about each task that more answers can remove."""
    chances = fitted.probabilities()
    confidence = chances.max(axis=1)
    doubt = 1 - confidence
    if knowledge.is_typical.any():
        # Calibrated doubt about a class that is not even second is mostly that everyone errs.
        second = np.partition(chances, -2, axis=1)[:, -2]
        doubt = second + np.maximum(doubt - second, 0) / (1 + labels.answers_per_task())
    return float(confidence.mean()), doubt


def _level(doubt: Floats) -> Ints:
    """Tasks of one kind whose doubts are within 4% of each other are planned alike."""
    return np.asarray(np.rint(-25 * np.log(np.maximum(doubt, 1e-12))), int)


def _outlook(
    labels: Labels, model: str, knowledge: Knowledge, cap: int
) -> tuple[float, Floats, Ints]:
    """One question's expected accuracy now; what z more labels add, as [kind, z]; and the kinds.

    All of a task's doubt is taken to fade as that between its top two classes does.
    """
    fitted = fit(model, labels, knowledge)
    before, doubt = _doubt(fitted, labels, knowledge)
    fading, kinds = fitted.outlook(cap)
    _, first, alike = np.unique(
        kinds * 1000 + _level(doubt), return_index=True, return_inverse=True
    )
    removed = (1 - fading / fading[:, :1])[kinds[first]]
    worth = removed * (np.bincount(alike, doubt) / np.bincount(alike))[:, None]
    room = np.maximum(cap - labels.answers_per_task(), 0)
    worth[np.arange(cap + 1) > room[first, None]] = -np.inf
    return before, worth, alike
