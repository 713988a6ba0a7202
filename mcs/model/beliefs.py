"""What the counts say of each system's rate, under its given prior or the learned one."""

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from bandits.errors import notify
from bandits.kernel.beta import chance_above
from mcs.model.population import BELOW, Learned, edges, kinds_of, learn
from mcs.problem import Problem

_OVERWHELMING = np.log(100)


class _Histogram:
    """The learned posteriors, with the rate uniform within each cell, so exact at any count.

    Above a threshold of one half it works with the rate of failures, which keeps its digits.
    """

    def __init__(self, samples: Ints, passes: Ints, threshold: Floats) -> None:
        (runs, good, limit), self._kinds, self._sizes = kinds_of(samples, passes, threshold)
        self._mirrored = limit > 0.5
        rare = np.where(self._mirrored, runs - good, good)[:, None]
        self._alpha, self._beta = rare + 1, runs[:, None] - rare + 1
        self._edges = edges(np.where(self._mirrored, 1 - limit, limit))
        self._below = betainc(self._alpha, self._beta, self._edges)
        self._masses = np.maximum(np.diff(self._below), 1e-200)
        likelihoods = self._masses / np.diff(self._edges).clip(1e-300)
        self._peaks = likelihoods.max(axis=1, keepdims=True)
        self._learned: Learned = learn(self._mirror(likelihoods / self._peaks), self._sizes)

    def above(self) -> Floats:
        return np.asarray(self._learned.posteriors[:, BELOW:].sum(axis=1).clip(max=1)[self._kinds])

    def mean(self) -> Floats:
        moments = np.diff(betainc(self._alpha + 1, self._beta, self._edges))
        means = moments / self._masses * self._alpha / (self._alpha + self._beta)
        means = means.clip(self._edges[:, :-1], self._edges[:, 1:])
        return self._rates((self._mirror(self._learned.posteriors) * means).sum(axis=1))

    def quantile(self, share: float) -> Floats:
        chances, kinds = self._mirror(self._learned.posteriors), np.arange(len(self._sizes))
        excess = chances.cumsum(axis=1) - np.where(self._mirrored, 1 - share, share)[:, None]
        cell = kinds, (excess >= 0).argmax(axis=1)
        level = self._below[:, 1:][cell] - self._masses[cell] * excess[cell] / chances[cell]
        return self._rates(betaincinv(self._alpha[:, 0], self._beta[:, 0], level.clip(0, 1)))

    def evidence(self) -> float:
        """The log of the chance of the outcomes, in their order."""
        units = np.log(self._peaks) + betaln(self._alpha, self._beta)
        return self._learned.evidence + float(self._sizes @ units[:, 0])

    def _mirror(self, cells: Floats) -> Floats:
        return np.where(self._mirrored[:, None], cells[:, ::-1], cells)

    def _rates(self, own: Floats) -> Floats:
        return np.where(self._mirrored, 1 - own, own)[self._kinds]


class Beliefs:
    """Each system's posterior. Every array is [system], or under given priors [..., system]."""

    def __init__(self, problem: Problem, samples: Ints, passes: Ints) -> None:
        self._problem, self._learned = problem, problem.learned
        self._prior = alpha, beta = problem.traits.T[:2]
        self._threshold = problem.traits[:, 2]
        self._counts = samples, passes, self._threshold
        self._posterior = alpha + passes, beta + (samples - passes)

    @cached_property
    def above(self) -> Floats:
        """The chance that the rate is above the threshold."""
        if self._learned.all():
            return self._histogram.above()
        given = chance_above(*self._posterior, self._threshold)
        return np.where(self._learned, self._histogram.above(), given) if self._any else given

    @cached_property
    def mean(self) -> Floats:
        alpha, beta = self._posterior
        given = alpha / (alpha + beta)
        return np.where(self._learned, self._histogram.mean(), given) if self._any else given

    def quantile(self, share: float) -> Floats:
        given = np.asarray(betaincinv(*self._posterior, share))
        return (
            np.where(self._learned, self._histogram.quantile(share), given) if self._any else given
        )

    def side(self) -> Floats:
        """1 for "above" and −1 for "below", or 0 if there is nothing to choose between them.

        It is the likelier one, except that with linear loss a given prior's mean decides.
        """
        likelier = (self.above - 0.5).round(12)
        if self._problem.loss != "linear" or self._learned.all():
            return np.asarray(np.sign(likelier))
        lead = self.mean - self._threshold
        return np.sign(np.where(~self._learned & (np.abs(lead) > 1e-12), lead, likelier))

    def contradict_prior(self) -> bool:
        """Whether a learned prior makes the outcomes far likelier than the given ones do."""
        given = ~self._learned
        if not given.any():
            return False
        theirs = (betaln(*self._posterior) - betaln(*self._prior))[given].sum()
        samples, passes, threshold = self._counts
        ours = _Histogram(samples[given], passes[given], threshold[given]).evidence()
        return bool(ours - theirs > _OVERWHELMING)

    @property
    def _any(self) -> bool:
        return bool(self._learned.any())

    @cached_property
    def _histogram(self) -> _Histogram:
        return _Histogram(*self._counts)


def warn_if_contradicted(beliefs: Beliefs) -> bool:
    if contradicted := beliefs.contradict_prior():
        notify(
            "The outcomes contradict the prior that was given, so verdicts may be wrong and still "
            "look sure. A new job with no prior given learns one from its outcomes."
        )
    return contradicted
