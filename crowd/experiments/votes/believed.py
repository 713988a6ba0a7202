"""What a replay under the votes model believes of its tasks, before it buys a label."""

import numpy as np

from bandits.arrays import Floats
from bandits.errors import InputError, beta_prior
from bandits.experiments.runner import Experiment
from bandits.tables import Source
from crowd.defaults import LEARN, UNIFORM
from crowd.experiments.votes.history import FITTED, History, Split, new_split
from crowd.labels import Labels
from crowd.model.fit import check_prior_applies
from crowd.reading.known import read_threshold
from crowd.reading.task_priors import read_priors


class Believed:
    """The arguments are `replay`'s.

    Attributes:
        threshold: As in `Knowledge`: None for the usual one.
    """

    def __init__(
        self,
        prior: tuple[float, float],
        threshold: float | str,
        priors: Source | None,
        history: int | None,
    ) -> None:
        self._prior, self._priors, self._history = beta_prior(prior), priors, history
        self.threshold = read_threshold(threshold)
        if history is not None and self._prior != UNIFORM[:2]:
            raise InputError("give either a prior or a history to fit it to, not both")

    def check(self, labels: Labels, is_beyond_votes: bool, known: int) -> None:
        """A job with `known` answers may have a threshold, but like any real job no prior."""
        if self._history is not None and known:
            raise InputError("give either --history or --known, which is as in a real job")
        has_prior = self._prior != UNIFORM[:2] or self._priors is not None
        has_prior |= self._history is not None
        if has_prior or self.threshold is not None:
            check_prior_applies(is_beyond_votes or (has_prior and known > 0), labels)
        if self.threshold == LEARN and self._history is None and not known:
            raise InputError("a threshold is learned from true labels: give --history or --known")

    def split(self, labels: Labels, tasks: int | None) -> Split | None:
        if self._history is None:
            return None
        return new_split(labels, self._history, tasks, self.threshold == LEARN)

    def priors(
        self, labels: Labels, split: Split | None, experiment: Experiment
    ) -> tuple[Floats, History | None]:
        """[task, α | β | d] or one row for all, as in a typical run; and every run's, if fitted."""
        threshold = self.threshold if isinstance(self.threshold, float) else UNIFORM[2]
        shared = (*self._prior, threshold)
        if split is not None:
            shared = FITTED, FITTED, FITTED if split.is_graded else threshold
        rows = np.array([shared])
        if self._priors is not None:
            rows = read_priors(self._priors, shared, labels.tasks)
        if split is None:
            return rows, None
        history = History(split, labels, rows, experiment)
        return history.typical, history
