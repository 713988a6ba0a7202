"""How accurate a fit's labels are, as far as the answers can show.

A fit is sure of whatever its annotators agree on. So its labels are judged by other means: on known
answers if there are enough, and else by `agreement`. Confidences are softened to match.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, softmax

from bandits.arrays import Bools, Floats, Ints
from crowd.defaults import CALIBRATING, OVERLAP
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.agreement import Accounts, accounts_of, evenly, scattered, thinned
from crowd.model.fit import Fit
from crowd.model.outcomes import Ballots, accuracies, credit_of, gains, standing_for_all
from crowd.model.tuning import TUNING

_TRIED, _DRAWS, _BLIND = 4096, 120, 40  # accounts: to weigh, to keep, and to stand for the prior
_FOLDS = 5
_ENDS = 0.025, 0.975
_SHIFTS = np.linspace(-12, 12, 481)  # of log-odds
_MOST_TASKS = 1000  # on which a shift or a temperature is tried


class Range(NamedTuple):
    """An accuracy, the ends of its range, and whether the answers show anything of it."""

    accuracy: float
    accuracy_low: float
    accuracy_high: float
    can_tell: bool


@dataclass(frozen=True, eq=False)
class _Question:
    """`draws[account]` are equally likely accuracies of the tasks that are not known."""

    ballots: Ballots
    accounts: Accounts
    draws: Floats
    can_tell: bool


class Assessment:
    """A job's fit, and what can be said of its labels.

    Attributes:
        chances: [question, task, class], whose mean confidence agrees with the accuracy found.
        own: The same, as the fit has them.
        calibrated_on: The known tasks that stand for the others and have an answer or a prediction.
        unknown_share: Of the tasks, those that are not known.
    """

    def __init__(self, labels: Labels, model: str, knowledge: Knowledge) -> None:
        self.fit, self._open = Fit(model, labels, knowledge), np.asarray(~knowledge.is_known)
        self.own = self.fit.probabilities()
        ballots = [question.ballots() for question in self.fit.questions]
        is_seen = knowledge.is_answered(labels) | self.fit.is_predicted.any(axis=0)
        self.unknown_share = float(self._open.mean())
        sample = np.flatnonzero(knowledge.is_typical & is_seen)
        self.calibrated_on, self._is_measured = len(sample), len(sample) >= CALIBRATING
        crossed = _crossed(model, labels, knowledge, sample) if self._is_measured else None
        self._is_by_content = not self._is_measured and any(cast.hints for cast in ballots)
        self._questions = []
        for q, (own, cast) in enumerate(zip(self.own[:, self._open], ballots, strict=True)):
            truth = np.where(knowledge.is_typical, knowledge.truth[:, q], -1)
            also = None if cast.hints is None else cast.hints.log_likelihoods
            accounts = accounts_of(cast.votes, truth, _TRIED, _DRAWS, also=also)
            found: tuple[Floats, bool] = np.ones(_DRAWS), True  # if every task is known
            if len(own) and crossed is not None:
                found = _measured(crossed[q], truth[sample], own, is_seen[self._open]), True
            elif len(own):
                prior = accounts_of(cast.votes, truth, _BLIND, _BLIND, worth=0)
                found = _agreed(accounts, prior, cast.only(self._open), own)
            self._questions.append(_Question(cast, accounts, *found))
        self.chances = self.own.copy()
        for chances, question in zip(self.chances, self._questions, strict=True):
            least, most = 0.0, float(question.draws.mean())
            if self.fit.is_thesis:  # whose confidences are of something else
                least = most
            elif self._is_measured:  # it is calibrated already, and may also be too modest
                least, most = np.quantile(question.draws, [0.25, 0.75]).tolist()
            chances[self._open] = _tempered(chances[self._open], least, most)

    def range(self, as_sets: bool = False) -> Range:
        """Of all tasks, and of each question or else of whole sets of them."""
        accuracy = _mean_confidence(self.chances, as_sets)
        low, high = self._ends([question.draws for question in self._questions], as_sets)
        return Range(accuracy, min(low, accuracy), max(high, accuracy), self.can_tell)

    @property
    def stated(self) -> Floats:
        """The chances to show. The thesis's are those of what most workers would say, and stand."""
        return self.own if self.fit.is_thesis else self.chances

    def settled(self, as_sets: bool = False) -> int:
        confidence = np.minimum(self.chances.max(axis=2), self.stated.max(axis=2))
        is_sure = (confidence.prod(axis=0) if as_sets else confidence) >= OVERLAP[0]
        return int((is_sure & (self.can_tell | ~self._open)).sum())

    @property
    def can_tell(self) -> bool:
        """Whether the answers narrow the accuracy at all, of any question."""
        return any(question.can_tell for question in self._questions)

    def gains(self, extra: Ints) -> Floats:
        """[question, account], what `extra[kind, task]` answers add to the tasks not known."""
        found, extra = np.zeros((len(self._questions), _DRAWS)), extra[:, self._open]
        for q, each in enumerate(self._questions if extra.any() else ()):
            cast, confidence = each.ballots.only(self._open), self.own[q, self._open].max(axis=1)
            tasks = standing_for_all(cast.weighed, confidence, *extra * 1.0)
            found[q] = gains(each.accounts, cast.only(tasks), extra[:, tasks])
        return found

    def ends_after(self, gained: Floats) -> tuple[float, float]:
        """Of the range, after such `gains`."""
        return self._ends(self._after(gained))

    def chance_after(self, gained: Floats, target: float) -> float:
        draws = np.mean([self._realised(each) for each in self._after(gained)], axis=0)
        return float((self._of_all(draws) >= target).mean())

    def _after(self, gained: Floats) -> list[Floats]:
        draws = np.array([question.draws for question in self._questions])
        return list(draws + np.minimum(gained, TUNING.most_mended * (1 - draws)))

    def _ends(self, draws: list[Floats], as_sets: bool = False) -> tuple[float, float]:
        """The low end takes no credit for the known tasks, so the range holds for the rest too."""
        ends = [np.quantile(self._realised(each), _ENDS) for each in draws]
        low, high = (np.prod if as_sets else np.mean)(ends, axis=0).tolist()
        if not self.can_tell:
            return min(low, _mean_confidence(0 * self.own + 1 / self.own.shape[2], as_sets)), 1.0
        high += (1 - high) * TUNING.headroom * self._is_by_content
        return low, float(self._of_all(high))

    def _realised(self, draws: Floats) -> Floats:
        """So many tasks may be luckier than their chances, and no model of them is exact."""
        draws = np.sort(draws).clip(0, 1).repeat(8)
        noise = 1 / max(self._open.sum(), 1) + 1 / TUNING.agreement_tasks
        luck = ndtri(scattered(len(draws))[0]) * np.sqrt(draws * (1 - draws) * noise)
        return np.asarray(np.sort(draws + luck).clip(0, 1))

    def _of_all(self, accuracy: Floats) -> Floats:
        return np.asarray(1 - (1 - accuracy) * self.unknown_share)


def _mean_confidence(chances: Floats, as_sets: bool) -> float:
    confidence = chances.max(axis=2)
    return float((confidence.prod(axis=0) if as_sets else confidence).mean())


def _agreed(
    accounts: Accounts, prior: Accounts, ballots: Ballots, chances: Floats
) -> tuple[Floats, bool]:
    """Accuracies of tasks with these `chances`, and whether the answers have narrowed them."""
    tasks = standing_for_all(ballots.weighed, chances.max(axis=1))
    draws, blind = (
        accuracies(each, ballots.only(tasks), chances[tasks]) for each in (accounts, prior)
    )
    return draws, _width(draws) < TUNING.narrowed * _width(blind) - 1e-9


def _width(draws: Floats) -> float:
    return float(np.ptp(np.quantile(draws, _ENDS)))


def _crossed(model: str, labels: Labels, knowledge: Knowledge, sample: Ints) -> Floats:
    """[question, one of the `sample`, class], each from a fit that was not told its true class."""
    ids = pd.util.hash_array(labels.tasks[sample].astype(str).to_numpy(object))
    folds, fits = ids.argsort().argsort() % _FOLDS, []
    for fold in range(_FOLDS):
        hidden = sample[folds == fold]
        truth, is_typical = knowledge.truth.copy(), knowledge.is_typical.copy()
        truth[hidden], is_typical[hidden] = -1, False
        fit = Fit(model, labels, replace(knowledge, truth=truth, is_typical=is_typical))
        fits.append(fit.probabilities()[:, sample])
    return np.asarray(np.choose(folds[:, None], fits))


def _measured(crossed: Floats, truth: Ints, chances: Floats, is_seen: Bools) -> Floats:
    """Accuracies of tasks with these `chances`, from how those of a sample fared.

    Every confidence is taken to be out by one shift of its log-odds, with Jeffreys's prior on the
    accuracy that it gives. That carries over even if the sample has more answers than the rest.
    """

    def shifted(confidence: Floats) -> Floats:
        return np.asarray(
            expit(TUNING.slope * logit(confidence.clip(0.01, 0.99)) + _SHIFTS[:, None])
        )

    confidence, right = chances.max(axis=1), credit_of(crossed)[np.arange(len(truth)), truth]
    if not is_seen.any():
        return np.full(_DRAWS, confidence.mean())
    expected, accuracy = (
        shifted(crossed.max(axis=1)),
        shifted(confidence[is_seen][_some(confidence[is_seen])]).mean(axis=1),
    )
    logs = np.log(expected) @ right + np.log1p(-expected) @ (1 - right)
    weights = np.exp(logs - logs.max()) * np.gradient(np.arcsin(np.sqrt(accuracy)))
    drawn = accuracy[evenly(weights, _DRAWS)]
    return np.asarray((drawn * is_seen.sum() + confidence[~is_seen].sum()) / len(is_seen))


def _some(values: Floats) -> Ints:
    """The places of a few that stand for all."""
    return thinned(values.argsort(), _MOST_TASKS)


def _tempered(chances: Floats, least: float, most: float) -> Floats:
    """At a temperature that brings the mean confidence within these. No label changes."""
    confidence = chances.max(axis=1)
    if not len(chances) or least <= confidence.mean() <= most:
        return chances
    wanted, logs = np.clip(confidence.mean(), least, most), np.log(np.maximum(chances, 1e-300))
    some = logs[_some(confidence)]
    behind, low, high = (some - some.max(axis=1, keepdims=True)).T.copy(), 0.01, 20.0
    for _ in range(18):
        power = (low * high) ** 0.5
        is_too_sure = (1 / np.exp(power * behind).sum(axis=0)).mean() > wanted
        low, high = (low, power) if is_too_sure else (power, high)
    return np.asarray(softmax(power * logs, axis=1))
