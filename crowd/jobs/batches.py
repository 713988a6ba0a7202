"""What any budget would buy in one batch, and what that would add."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import mul

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_BUDGET
from crowd.model.accuracy import Assessment
from crowd.model.agreement import KINDS
from crowd.model.fit import Fit
from crowd.model.posterior import places_of
from crowd.model.tuning import TUNING
from crowd.policies.batch import Batch
from crowd.policies.buyer import Buyer, Strategy
from crowd.policies.rules import is_index


class Batches:
    """Tasks are served in `order`, and those that are `closed` get nothing.

    Attributes:
        answers: [task, seller], those that are in.
        now: What can be said of the labels as they are.
        before, ceiling: The accuracy that is expected now, and with no limit to the budget.
        most: The budget past which more buys nothing.
    """

    def __init__(
        self, labels: Labels, knowledge: Knowledge, strategy: Strategy, closed: Bools, order: Ints
    ) -> None:
        self._job, self._strategy, self._order = (labels, knowledge), strategy, order
        self.market = market = strategy.market
        fit, prices = Fit(strategy.model, labels, knowledge, cautious=True), market.prices.tolist()
        task, self._counts = fit.task(market, is_batch=True), fit.posterior().counts
        self.answers, self._is_known = market.answers(self._counts), knowledge.is_known
        self._room = np.maximum(market.cap - self._counts.sum(axis=0), 0) * ~closed
        self.now = Assessment(labels, strategy.model, knowledge)
        self.before, doubts = _doubts(self.now.stated, labels, knowledge)
        outlooks = [task.outlook(self.answers, places_of(q.posterior())) for q in fit.questions]
        bundles, unasked = outlooks[0][0], np.maximum(market.sizes - self.answers, 0)
        room = self._room * ~self._is_known
        levels = np.rint(-np.log(np.maximum(doubts, 1e-12)) / TUNING.doubt_step).astype(int)
        first, self._kinds = _alike([*(kinds for *_, kinds in outlooks), *levels, room, *unasked.T])
        # All of a task's doubt is taken to fade as that between its top two classes does.
        self._worth = np.zeros((len(first), len(bundles)))
        for (_, fading, kinds), doubt in zip(outlooks, doubts, strict=True):
            mean = np.bincount(self._kinds, doubt) / np.bincount(self._kinds) / len(doubts)
            self._worth += (1 - fading / fading[:, :1])[kinds[first]] * mean[:, None]
        is_too_many = (bundles > unasked[first, None]).any(axis=2)
        is_too_many |= bundles.sum(axis=1) > room[first, None]
        self._step, self._depths = math.gcd(*prices), bundles[-1]
        costs = [sum(map(mul, bundle, prices)) // self._step for bundle in bundles.tolist()]
        by_cost = sorted(range(len(costs)), key=costs.__getitem__)
        worth, self._bundles = np.where(is_too_many, -np.inf, self._worth), bundles[by_cost]
        dearest = prices[-1] // self._step
        self._batch = Batch(
            worth[:, by_cost], self._kinds[order], sorted(costs), dearest, market.floor
        )
        self.most = self._batch.most * self._step
        self._each_one = int(np.count_nonzero(room)) * prices[-1]
        self._yields = self._simulated(self._by_index(min(2 * self._each_one, self.most)))
        self.ceiling = self._accuracy(self._by_index(self.most))
        if not is_index(strategy.policy):
            self.most = int(self._room.sum()) * prices[-1]

    def buy(self, budget: int) -> tuple[Ints, float]:
        """The answers for each [task, seller], and the accuracy that is then expected."""
        extra = self._by_index(budget) if is_index(self._strategy.policy) else self._in_turn(budget)
        return extra, self._accuracy(extra)

    def cost(self, extra: Ints) -> int:
        return int(sum(map(mul, extra.sum(axis=0).tolist(), self.market.prices.tolist())))

    def forecast(self, extra: Ints, target: float | None) -> tuple[float, float, float | None]:
        """The ends of the accuracy's range once `extra` is in, and the chance of the `target`."""
        low, high, chance = self.now.forecast(self._yields * self._gain(extra), target)
        after = self._accuracy(extra)
        # As of the labels now, the fit may be right to expect more.
        own = float(self.now.own.max(axis=2).mean()) + self._gain(extra)
        return min(low, after), min(max(high, own), 1.0), chance

    def budget_for(self, target: float) -> int | None:
        """The least that is expected to reach `target`, or None if it is out of reach.

        Where the answers cannot yet show that it is met, or that it never will be, it is a step.
        """
        least, now = self._least_budget(target), self.now.range()
        if least is None:
            chance, best = (
                self.forecast(self._by_index(n), target)[2] or 0 for n in (0, self.most)
            )
            is_futile = best - chance * now.can_tell < TUNING.worth_a_step or not self.most
            if is_futile or self.now.fit.is_thesis:
                return None
        elif least or (now.can_tell and now.accuracy >= target):
            return least
        unseen = np.count_nonzero((self._room > 0) & ~self._is_known & ~self._counts.any(axis=0))
        first = int(unseen + 2 * TUNING.overlap_tasks) * int(self.market.prices[-1])
        return min(self._each_one if now.can_tell else first, self.most)

    def _least_budget(self, target: float) -> int | None:
        most = min(self.most, MAX_BUDGET * self.market.unit)
        if target > self.ceiling:
            return None
        enough = min(len(self._room) * int(self.market.prices[-1]), most)
        while self.buy(enough)[1] < target:
            if enough == most:
                return None
            enough = min(4 * enough, most)
        budgets = range(0, enough, self._step)
        return bisect_left(budgets, target, key=lambda n: self.buy(n)[1]) * self._step

    def _simulated(self, extra: Ints) -> Floats:
        """[question, account], what these answers would add, for each 1 that the DP expects.

        The DP takes all doubt for the kind that more answers remove. On real jobs it is not.
        """
        by_kind = np.array([extra[:, self.market.is_model == kind].sum(axis=1) for kind in KINDS])
        yields = self.now.gains(by_kind) / max(self._gain(extra), 1e-12)
        return np.asarray(yields / max(yields.mean() * (~self._is_known).mean(), 1))

    def _accuracy(self, extra: Ints) -> float:
        share = 1 if self.now.fit.is_thesis else self._yields.mean() * (~self._is_known).mean()
        return self.before + float(share) * self._gain(extra)

    def _gain(self, extra: Ints) -> float:
        bundles = np.ravel_multi_index(tuple(extra.T), tuple(self._depths + 1), mode="clip")
        return float(self._worth[self._kinds, bundles].mean())

    def _by_index(self, budget: int) -> Ints:
        least, places = self._trial(budget), np.argsort(self._order)

        def with_trial(steps: int) -> Ints:
            chosen = self._bundles[self._batch.split(steps)[places]]
            extra = np.maximum(chosen, least)
            return np.where((extra.sum(axis=1) <= self._room)[:, None], extra, chosen)

        # The trial's answers are often wanted anyway, so find the most that leaves room for them.
        most = budget // self._step
        fewest = max(most - self.cost(least) // self._step, 0)
        tried = range(fewest + 1, most + 1)
        return with_trial(
            fewest + bisect_right(tried, budget, key=lambda n: self.cost(with_trial(n)))
        )

    def _trial(self, budget: int) -> Ints:
        """[task, seller], for those that have too few answers that can be compared."""
        panel, wanted = self._strategy.trial(self._is_known, self._order, budget)
        is_compared = (self._counts.sum(axis=0) > 1) | self._is_known
        is_untried = self.answers[is_compared].sum(axis=0) < wanted.sum(axis=0)
        least = np.zeros(self.answers.shape, np.int64)
        least[panel] = np.maximum(wanted - self.answers[panel], 0) * is_untried
        return np.asarray(least * (self._room > 0)[:, None])

    def _in_turn(self, budget: int) -> Ints:
        """What the policy hands out, one answer after another, while none comes back."""
        labels, knowledge = self._job
        buyer = Buyer(self._strategy, knowledge, self._order, budget)
        buyer.refit(labels, knowledge, budget)
        books = buyer.books
        books.limit[:] = books.served + self._room
        books.trial[:] = (self.answers + self._trial(budget))[books.panel]
        buyer.reserve(budget, labels.votes())
        return books.asked - self.answers


def _doubts(chances: Floats, labels: Labels, knowledge: Knowledge) -> tuple[float, Floats]:
    """The expected accuracy now, and [question, task] the doubt that more answers can remove."""
    confidence = chances.max(axis=2)
    doubt = 1 - confidence
    if knowledge.is_typical.any():
        # Calibrated doubt about a class that is not even second is mostly that everyone errs.
        second = np.partition(chances, -2, axis=2)[..., -2]
        doubt = second + np.maximum(doubt - second, 0) / (1 + labels.answers_per_task())
    return float(confidence.mean()), doubt


def _alike(columns: Iterable[Ints]) -> tuple[Ints, Ints]:
    """The first task of each kind, and each task's kind, where a kind agrees in all `columns`."""
    key = np.zeros(1, np.int64)
    for column in columns:
        key = np.unique(key, return_inverse=True)[1] if key.max() > 2**32 else key
        key = key * (column.max() + 1) + column
    return np.unique(key, return_index=True, return_inverse=True)[1:]
