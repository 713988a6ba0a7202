"""The accuracy to expect of a batch, and the batch that a target calls for."""

from bisect import bisect_left

import numpy as np

from bandits.arrays import Ints
from crowd.jobs.batches import Batches
from crowd.limits import MAX_BUDGET
from crowd.model.accuracy import Assessment
from crowd.model.agreement import KINDS
from crowd.model.tuning import TUNING


class Forecast:
    """The DP says how a batch's gain grows with its size, and a simulation how much of it is real.

    The DP takes all doubt for the kind that more answers remove, and on real jobs it is not. Only
    the thesis's figures, which are of what most workers would say, are left as they are.

    Attributes:
        before, ceiling: The accuracy that is expected now, and with no limit to the budget.
    """

    def __init__(self, batches: Batches, now: Assessment) -> None:
        self.batches, self._now, market = batches, now, batches.market
        self._dearest, self.before = int(market.prices[-1]), float(now.stated.max(axis=2).mean())
        self._each_one = int(batches.is_open.sum()) * self._dearest
        tried = batches.by_index(2 * self._each_one)
        by_kind = np.array([tried[:, market.is_model == kind].sum(axis=1) for kind in KINDS])
        # [question, account], what is gained for each 1 that the DP expects.
        yields = now.gains(by_kind) / max(batches.gain(tried), 1e-12)
        real = float(yields.mean()) * now.unknown_share
        self._yields = yields / max(real, 1)
        self._real = 1.0 if now.fit.is_thesis else min(real, 1.0)
        self.ceiling = self.after(batches.unlimited)

    def after(self, extra: Ints) -> float:
        """The accuracy that is expected with these [task, seller] answers."""
        return self.before + self._real * self.batches.gain(extra)

    def ends(self, extra: Ints) -> tuple[float, float]:
        """Of its range."""
        low, high = self._now.ends_after(self._yields * self.batches.gain(extra))
        return min(low, self.after(extra)), max(high, self.after(extra))

    def chance(self, extra: Ints, target: float) -> float:
        return self._now.chance_after(self._yields * self.batches.gain(extra), target)

    def budget_for(self, target: float) -> int | None:
        """The least that is expected to reach `target`, or None if it is out of reach.

        An accuracy that has not been seen is no reason to buy nothing, nor to buy much. It is
        then a step, after which more will be known.
        """
        now, batches, is_thesis = self._now.range(), self.batches, self._now.fit.is_thesis
        least = 0 if now.can_tell and now.accuracy_low >= target else self._least_budget(target)
        if least == 0 and now.can_tell and now.accuracy >= target:
            return 0
        if least and (now.can_tell or is_thesis):
            return least
        chance = self.chance(0 * batches.unlimited, target) if now.can_tell else 0
        is_futile = self.chance(batches.unlimited, target) - chance < TUNING.worth_a_step
        if is_futile or (least is None and (is_thesis or not batches.most)):
            return None
        first = (int(batches.is_unseen.sum()) + 2 * TUNING.overlap_tasks) * self._dearest
        step = self._each_one if now.can_tell else first
        if batches.has_content:  # which may spare most tasks, once it has been taught
            step = min(step, max(int(batches.answers.sum()), TUNING.first_taught) * self._dearest)
        return min(step, batches.most)

    def _least_budget(self, target: float) -> int | None:
        batches = self.batches
        if target > self.ceiling:
            return None

        def after(budget: int) -> float:
            return self.after(batches.buy(budget))

        most = min(batches.most, MAX_BUDGET * batches.market.unit)
        enough = min(len(batches.is_open) * self._dearest, most)
        while after(enough) < target:
            if enough == most:
                return None
            enough = min(4 * enough, most)
        return bisect_left(range(0, enough, batches.step), target, key=after) * batches.step
