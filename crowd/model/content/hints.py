"""What content says of a task's class, for any skill that the annotators may have.

The answers show how well content predicts *them*. The less skilled their givers, the better it must
predict the classes to do that; and it cannot be more than sure, which rules out the lowest skills.
"""

from typing import NamedTuple, Self

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from crowd.model.agreement import MODELS, PEOPLE, scattered, thinned
from crowd.model.content.learning import Learned
from crowd.model.tuning import TUNING

_SKILLS = np.linspace(0.001, 1, 50)
_STRATA, _LEAST_KEPT = 5, 0.3
_LEAST = 0.002  # of a task's chances is spread over the classes, so that none is ruled out
_MOST_CELLS = 10_000  # tasks × classes, on which a skill is judged


class Hints(NamedTuple):
    """An answer to a task is each class with about the chance `usual[class] + lean[task, class]`.

    Attributes:
        error: The standard error of the leans, as a share of them.
        is_used: [task]. Not where a model has answered, which has read the same content.
        is_echo: As in `Learned`. The answers are then models', and are only as good as those.
    """

    usual: Floats
    lean: Floats
    error: float
    is_used: Bools
    is_echo: bool

    @classmethod
    def of(cls, learned: Learned, by_kind: Floats) -> Self:
        """With the [kind, task, class] votes."""
        chances, is_echo = learned.alone, learned.is_echo
        votes, seen = by_kind[MODELS if is_echo else PEOPLE], np.asarray(by_kind.any(axis=2))
        is_used = ~(seen[MODELS] | (seen[PEOPLE] & is_echo))
        is_answered, lean = votes.any(axis=1), chances - chances.mean(axis=0)
        shares = votes[is_answered] / votes[is_answered].sum(axis=1, keepdims=True)
        weights = _standing_for(chances.max(axis=1), is_answered)[:, None]
        own = lean[is_answered] - (weights * lean[is_answered]).sum(axis=0) / max(len(shares), 1)
        # A regression, which starts from one task of a usual worker's.
        size = (weights * own**2).sum() + 1
        slope = max(((weights * own * shares).sum() + TUNING.usual_skill) / size, 1e-3)
        # Each of two like tasks predicts the other, which doubles the variance.
        error = np.sqrt(2 * (((weights * own) ** 2).sum() + 1) / votes.shape[1]) / size / slope
        # Content that only just counted was probably lucky (James and Stein).
        slope *= max(1 - error**2, _LEAST_KEPT)
        rest = (weights * (shares - slope * lean[is_answered])).sum(axis=0)
        usual = (rest + chances.mean(axis=0)).clip(_LEAST)
        return cls(usual / usual.sum(), slope * lean, float(min(error, 1)), is_used, is_echo)

    def only(self, tasks: Ints | Bools) -> Self:
        return self._replace(lean=self.lean[tasks], is_used=self.is_used[tasks])

    def shares(self, skill: Floats, otherwise: Floats) -> Floats:
        """[account, task, class], before any answer, for these [kind, account] skills."""
        luck = np.maximum(1 + self.error * np.sqrt(12) * (scattered(skill.shape[1], 3)[2] - 0.5), 0)
        shares = self._stretched(luck if self.is_echo else luck / skill[PEOPLE])
        if self.is_echo:
            shares = otherwise + skill[MODELS, :, None, None] * (shares - otherwise)
        return np.where(self.is_used[:, None], shares, otherwise)

    def log_likelihoods(self, votes: Floats, skill: Floats) -> Floats:
        """[account], of these [task, class] `votes`, as if each task had one."""
        tasks = np.flatnonzero(votes.any(axis=1))
        if self.is_echo or not len(tasks):
            return 0 * skill
        some = thinned(tasks, _MOST_CELLS // votes.shape[1])
        seeming, shares = self.only(some)._stretched(1 / _SKILLS), votes[some]
        said = self.usual + _SKILLS[:, None, None] * (seeming - self.usual)
        logs = np.tensordot(np.log(said), shares / shares.sum(axis=1, keepdims=True)) / len(some)
        counted = 1 / (1 / len(tasks) + 1 / TUNING.agreement_tasks)
        return np.asarray(np.interp(skill, _SKILLS, counted * logs))

    def _stretched(self, factors: Floats) -> Floats:
        shares = np.clip(
            self.usual + factors[:, None, None] * self.lean, _LEAST / len(self.usual), 1
        )
        return np.asarray(shares / shares.sum(axis=2, keepdims=True))


def _standing_for(confidence: Floats, is_answered: Bools) -> Floats:
    """How many tasks like it each answered one stands for, scaled to a mean of 1.

    A buyer picks the doubtful ones, and only its random share shows how the others fare.
    """
    edges = np.quantile(confidence, np.arange(1, _STRATA) / _STRATA)
    strata = edges.searchsorted(confidence)
    weights = (np.bincount(strata) / (np.bincount(strata, is_answered) + 1))[strata[is_answered]]
    return np.asarray(weights * len(weights) / max(weights.sum(), 1e-9))
