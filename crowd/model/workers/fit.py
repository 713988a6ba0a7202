"""The workers model on a requester's own labels."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from crowd.labels import Labels
from crowd.model.beliefs import Beliefs
from crowd.model.standing import ODDS, Standing, nodes_of
from crowd.model.tuning import TUNING
from crowd.model.workers import odds
from crowd.model.workers.estimate import Estimate, estimate


class WorkersFit:
    """See `model.fit.Fit`."""

    def __init__(self, labels: Labels) -> None:
        self.labels, self.counts = labels, labels.answers_per_task()
        self.stranger = len(labels.workers)  # one more worker, who stands for any newcomer

    def _estimate(self, cautious: bool) -> Estimate:
        labels = self.labels
        sizes = len(labels.tasks), self.stranger + 1, len(labels.classes)
        return estimate(labels.task, labels.worker, labels.label, *sizes, cautious)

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
        standing, labels = self.standing(), self.labels
        return odds.outlook(nodes_of(standing), standing.evidence, labels.worker, labels.label, cap)

    def beliefs(self, cap: int) -> Beliefs:
        return odds.odds_beliefs(cap)

    def standing(self) -> Standing:
        found = self.cautious
        return Standing(
            np.log(found.shares)[None].repeat(len(self.counts), axis=0),
            found.support[:, None].copy(),
            self.counts[:, None].astype(np.int64),
            np.array([TUNING.correlation]),
            found.evidence,
            np.zeros(self.stranger + 1, np.int64),
            found.confusion * found.shares,
            ODDS,
        )
