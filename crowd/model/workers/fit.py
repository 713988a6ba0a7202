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
        found, labels = self.cautious, self.labels
        nodes = odds.odds_nodes(np.log(found.shares), found.support, self.counts)
        return odds.outlook(nodes, found.evidence, labels.worker, labels.label, cap)

    def beliefs(self, cap: int) -> Beliefs:
        return odds.odds_beliefs(cap)

    def nodes(self, tasks: Ints, owner: Ints, worker: Ints, label: Ints) -> Ints:
        support = self.cautious.support[tasks]
        np.add.at(support, owner, self.cautious.evidence[np.minimum(worker, self.stranger), label])
        counts = self.counts[tasks] + np.bincount(owner, minlength=len(tasks))
        return odds.odds_nodes(np.log(self.cautious.shares), support, counts)
