"""Replay real labels under the workers model."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.runner import Trial
from crowd.experiments.recorded import Recorded
from crowd.experiments.scoring import accuracy
from crowd.experiments.workers.engine import Available, available_in, buy, buy_picking
from crowd.model.workers.estimate import estimate
from crowd.model.workers.odds import odds_beliefs, posterior
from crowd.policies.choice import Rule
from crowd.policies.rules import Overlap, make_rule


@dataclass(frozen=True)
class WorkersReplayer:
    """Makes a replay's trials.

    Attributes:
        tasks: How many a run draws.
        hire_share: The share of arriving workers to hire, or None to take them as they come.
    """

    recorded: Recorded
    classes: int
    tasks: int
    cap: int
    hire_share: float | None

    def trials(self, policy: str, budgets: list[int], overlap: Overlap, gold: Ints) -> list[Trial]:
        rule = make_rule(policy, odds_beliefs(self.cap), overlap)
        learns = policy != "equal"  # it looks at no answer, so only its final fit matters
        steps = 3 * self.classes * (20 if learns or self.hire_share else 2)
        return [
            Trial(
                policy,
                budget,
                partial(self.accuracy, rule, learns, budget, gold),
                steps * budget + len(self.recorded.label),
            )
            for budget in budgets
        ]

    def buy(
        self, rule: Rule, learns: bool, budget: int, seed: int, run: int
    ) -> tuple[Ints, Available, Ints]:
        """The tasks that a run drew, their answers, and the rows of those that it bought."""
        drawn, available = available_in(
            self.recorded, self.tasks, self.classes, self.cap, seed, run
        )
        if self.hire_share is None:
            return drawn, available, buy(rule, available, budget, learns, seed, run)
        own, index = (
            np.argsort(available.worker, kind="stable"),
            odds_beliefs(self.cap).index()[0, 0, :, 0],
        )
        return (
            drawn,
            available,
            buy_picking(rule, available, own, budget, index, self.hire_share, seed, run),
        )

    def accuracy(
        self, rule: Rule, learns: bool, budget: int, gold: Ints, seed: int, first: int, last: int
    ) -> Floats:
        scores = []
        for run in range(first, last):
            drawn, available, rows = self.buy(rule, learns, budget, seed, run)
            bought = available.task[rows], available.worker[rows], available.label[rows]
            found = estimate(*bought, self.tasks, available.workers, self.classes, cautious=False)
            chances = posterior(found, np.bincount(bought[0], minlength=self.tasks))
            scores.append(accuracy(chances[None], gold[None, drawn]))
        return np.concatenate(scores)
