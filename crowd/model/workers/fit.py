"""The workers model on a requester's own labels."""

from functools import cached_property

import numpy as np

from bandits.arrays import Floats, Ints
from crowd.labels import Labels
from crowd.model.beliefs import Beliefs
from crowd.model.workers import odds
from crowd.model.workers.estimate import Estimate, estimate


class WorkersFit:
    """See `models.Fit`."""

    def __init__(self, labels: Labels) -> None:
        self.labels, self.counts = labels, labels.answers_per_task()
        self.stranger = len(labels.workers)  # one more worker, who stands for any newcomer

    def _estimate(self, cautious: bool) -> Estimate:
        labels = self.labels
        task, worker, label = (
            np.array(column, np.int32) for column in (labels.task, labels.worker, labels.label)
        )
        sizes = len(labels.tasks), self.stranger + 1, len(labels.classes)
        return estimate(task, worker, label, *sizes, cautious)

    @cached_property
    def found(self) -> Estimate:
        """The fit to decide by."""
        return self._estimate(cautious=False)

    @cached_property
    def cautious(self) -> Estimate:
        """The fit to buy by."""
        return self._estimate(cautious=True)

    def probabilities(self) -> Floats:
        return odds.posterior(self.found, self.counts)

    def reliability(self) -> Floats:
        return np.asarray(self.found.confusion[:-1].diagonal(0, 1, 2) @ self.found.shares)

    def outlook(self, cap: int) -> tuple[Floats, Ints]:
        # Future answers are taken to be as telling, on average, as those so far.
        ranked = np.sort(self.cautious.evidence, axis=2)
        telling = (ranked[..., -1] - ranked[..., -2])[self.labels.worker, self.labels.label]
        strength = max(telling.mean() / odds.EVIDENCE.mean(), 0.05) if len(telling) else 1.0
        moves = odds.transitions(cap, strength * odds.EVIDENCE)
        nodes = odds.odds_nodes(np.log(self.cautious.shares), self.cautious.support, self.counts)
        held, kinds = np.unique(np.minimum(nodes, cap * odds.BINS), return_inverse=True)
        doubt, doubts = np.tile(1 - odds.RIGHT, (cap + 1, 1)), []
        for _ in range(cap + 1):
            doubts.append(doubt.ravel()[held])
            doubt[:-1] = (moves @ doubt[1:, :, None])[..., 0]
        return np.column_stack(doubts), kinds

    def beliefs(self, cap: int) -> Beliefs:
        return odds.odds_beliefs(cap)

    def nodes(self, tasks: Ints, owner: Ints, worker: Ints, label: Ints) -> Ints:
        support = self.cautious.support[tasks]
        np.add.at(support, owner, self.cautious.evidence[np.minimum(worker, self.stranger), label])
        counts = self.counts[tasks] + np.bincount(owner, minlength=len(tasks))
        return odds.odds_nodes(np.log(self.cautious.shares), support, counts)
