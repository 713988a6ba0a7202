"""From a job's settings and the answers so far to a `Buyer`, and when to do that again."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.arrays import Ints
from bandits.kernel.pool import new_pool
from bandits.policies import Policy
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import fit
from crowd.model.informed.fit import InformedFit
from crowd.model.priced import Pools
from crowd.model.standing import Standing
from crowd.policies.buyer import Buyer
from crowd.policies.choice import Rule
from crowd.policies.grading import trial
from crowd.policies.hiring import ENOUGH_COMPARED, Hiring, compared, merits
from crowd.policies.pricing import Pricing, pools_of, price_tables, priced_rule
from crowd.policies.rules import Overlap, make_rule


class Buying(NamedTuple):
    """The first arguments of `decide`."""

    buyer: Buyer
    pricing: Pricing | None
    hiring: Hiring | None


@dataclass(frozen=True)
class Strategy:
    """How answers are bought.

    Attributes:
        cap: The most answers that a task may have.
        hire_share: The share of arriving workers to hire, or None to take them as they come.
    """

    model: str
    policy: Policy
    cap: int
    overlap: Overlap
    hire_share: float | None = None

    def next_fit(self, answers: int, tasks: int, knowledge: Knowledge) -> int:
        """The count of answers at the fit after this one. The more there are, the less one adds."""
        if knowledge.prices:  # the dear answers come once every task has a cheap one
            return answers + max(40, answers // (10 if answers > tasks else 2))
        if knowledge:
            return answers + max(tasks // 4 + 1, answers // 4)
        # Until each task has a label, only those who pick workers have anything to learn.
        return max(answers + max(tasks // 12 + 1, answers // 8), 0 if self.hire_share else tasks)

    def rule(self, labels: Labels, knowledge: Knowledge) -> Rule | None:
        """The policy's tables, unless there are prices. They serve every fit of one job."""
        if knowledge.prices:
            return None
        return make_rule(
            self.policy, fit(self.model, labels, knowledge).beliefs(self.cap), self.overlap
        )

    def buying(
        self,
        labels: Labels,
        knowledge: Knowledge,
        rule: Rule | None,
        order: Ints,
        budget: tuple[int, int, int],
    ) -> Buying:
        """Fit these answers. The caller sets the limits and tallies, and then files the tasks.

        Args:
            order: Every task, shuffled.
            budget: In all; what was left after these answers; and what is free now.
        """
        fitted, tasks = fit(self.model, labels, knowledge), len(labels.tasks)
        standing, is_known = fitted.standing(), knowledge.is_known
        pricing = hiring = None
        if rule is None:
            assert isinstance(fitted, InformedFit)
            pools = pools_of(tuple(fitted.pools), knowledge, self.cap, str(self.policy))
            pricing, rule = (
                self._pricing(fitted, standing, pools, order, budget),
                priced_rule(pools),
            )
        if self.hire_share is not None:
            hiring = self._hiring(labels, knowledge, self.hire_share)
        states = rule.scores[0, 0].size
        buyer = Buyer(
            rule,
            standing,
            new_pool(tasks, states),
            np.full(tasks, self.cap),
            np.zeros(tasks, np.int64),
            np.flatnonzero(is_known),
            is_known,
            np.zeros(tasks, bool),
            np.zeros(4, np.int64),
            new_pool(tasks, states),
            np.empty((2, *rule.scores.shape[2:])),
        )
        return Buying(buyer, pricing, hiring)

    def _hiring(self, labels: Labels, knowledge: Knowledge, share: float) -> Hiring:
        """Until enough answers can be compared, everyone is hired."""
        judged = compared(labels, knowledge)
        fitted = fit(self.model, judged, knowledge)
        merit, index = merits(fitted.standing().chances), fitted.beliefs(self.cap).index()
        if len(judged.task) < ENOUGH_COMPARED:
            merit, share = np.full(len(merit), np.inf), 1.0
        return Hiring(merit, index[0, 0, :, 0].copy(), np.zeros(1), share)

    def _pricing(
        self,
        fitted: InformedFit,
        standing: Standing,
        pools: Pools,
        order: Ints,
        budget: tuple[int, int, int],
    ) -> Pricing:
        total, left, free = budget
        is_known, counts = fitted.knowledge.is_known, standing.counts
        panel, wanted = trial(pools, is_known, order, total)
        left -= int(np.maximum(wanted - counts[panel], 0).sum(axis=0) @ pools.prices)
        limit = np.tile(pools.sizes * (pools.prices > 0) * (pools.prices <= free), (len(counts), 1))
        # With no pool to buy from, the limits forbid everything, and any tables will do.
        prices = (
            pools.prices * (pools.prices <= free) if limit.any() else np.ones_like(pools.prices)
        )
        pools = pools._replace(prices=prices)
        is_open = ~is_known & (counts.sum(axis=1) < self.cap)
        tables = price_tables(
            str(self.policy),
            standing,
            pools,
            fitted.labels.worker,
            np.flatnonzero(is_open),
            max(left, 0),
        )
        return Pricing(
            pools.prices, pools.is_callable, *tables, panel, wanted, counts.copy(), limit
        )
