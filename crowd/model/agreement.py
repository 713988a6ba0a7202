"""What agreement shows of how good a job's people and models are, and what it leaves open.

Each task seems to be of some class, which is its true one unless the task misleads everyone. An
answer gives that class with a chance called its kind's *skill*, and is otherwise a guess. One
kind's answers to a task err together, as draws from one Pólya urn. Agreement cannot show who is
misled, and hardly tells skill from correlation, so the prior's doubt about those remains.

It takes a likelihood to learn this. A rate of agreement would be biased, as a buyer gives further
answers to just the tasks in dispute.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from bandits.arrays import Bools, Floats, Ints
from crowd.model.tuning import TUNING

PEOPLE, MODELS = KINDS = range(2)

_DEEPEST, _MOST_PATTERNS = 20, 256  # answers of one kind to a task, and patterns of them
_EDGE = 1e-3  # no skill or correlation is quite 0 or 1


class Accounts(NamedTuple):
    """Equally likely accounts of a job's annotators, along the last axis.

    Attributes:
        skill, correlation: [kind, account].
        misled: [account], the share of tasks whose seeming class says nothing of the true one.
        given, shares: [kind, class], how often each is answered; and [class], how often it seems
            to be the task's.
        best: The kind whose skill says how hard the tasks are: people, if any have answered.
    """

    skill: Floats
    correlation: Floats
    misled: Floats
    given: Floats
    shares: Floats
    best: int = PEOPLE

    def urn(self, kind: int) -> tuple[Floats, Floats]:
        """The balls for the seeming class, and [class, account] those for guessing each.

        The guesses make up for how the answers' shares differ from the tasks'.
        """
        size, skill = 1 / self.correlation[kind] - 1, self.skill[kind]
        given, shares = self.given[kind, :, None], self.shares[:, None]
        guesses = np.maximum(given - skill * shares, TUNING.least_guess * (1 - skill) * given)
        return size * skill, size * (1 - skill) * guesses / guesses.sum(axis=0)


def by_kind(votes: Floats, is_model: Bools, scores: Floats | None) -> Floats:
    """[kind, task, class], from each pool's `votes`. Classifiers cast one among them."""
    found = np.array([votes[~is_model].sum(axis=0), votes[is_model].sum(axis=0)])
    if scores is not None:
        together = scores.sum(axis=0)
        is_top = together == together.max(axis=1, keepdims=True)
        found[MODELS] += is_top * (is_top.sum(axis=1, keepdims=True) == 1)
    return found


def accounts_of(
    votes: Floats,
    truth: Ints,
    tried: int,
    count: int,
    worth: float = TUNING.agreement_tasks,
    also: Callable[[Floats, Floats], Floats] | None = None,
) -> Accounts:
    """The posterior, as `count` of the prior's `tried` accounts.

    Args:
        votes, truth: As from `by_kind`, and each task's true class or −1.
        worth: The most tasks that the data count for, as the model is rough. 0 gives the prior.
        also: From people's votes and their skills, the log-likelihood of other evidence.
    """
    skill, correlation, luck = _prior(tried)
    best = MODELS if votes[MODELS].any() and not votes[PEOPLE].any() else PEOPLE
    misled = luck * np.maximum(1 - skill[best], TUNING.least_misled)
    logs: Floats = np.zeros(tried)
    if worth and len(compared := np.flatnonzero(votes.sum(axis=(0, 2)) + (truth >= 0) > 1)):
        # These may have been chosen for their first answer, so they have shares of their own.
        prior = Accounts(skill, correlation, misled, *_shares(votes[:, compared]))
        logs = _log_likelihood(prior, votes[:, compared], truth[compared])
        logs *= worth / (worth + len(compared))
    logs = logs if also is None else logs + also(votes[PEOPLE], skill[PEOPLE])
    drawn = evenly(np.exp(logs - logs.max()), count)
    return Accounts(skill[:, drawn], correlation[:, drawn], misled[drawn], *_shares(votes), best)


def evenly(weights: Floats | Ints, count: int) -> Ints:
    """So many places, each as often as its weight asks, with no randomness."""
    total = weights.cumsum()
    return np.asarray(total.searchsorted((np.arange(count) + 0.5) / count * total[-1]))


def thinned(places: Ints, most: int) -> Ints:
    """At most so many of them, spread evenly along their order."""
    return places[evenly(np.ones(len(places)), min(len(places), most))]


def scattered(count: int, axes: int = 1) -> Floats:
    """[axis, point], which fill the unit cube more evenly than random points (Kronecker)."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13][:axes])
    return np.asarray(np.outer(steps, np.arange(1, count + 1)) % 1, float)


@cache
def _prior(count: int) -> tuple[Floats, Floats, Floats]:
    """Skills, correlations, and the share of what is not known that misleads everyone."""
    first, second, *own, luck, junk = scattered(count, 6)
    noise, junk = TUNING.noise[PEOPLE], junk < TUNING.noise[MODELS]
    people = (np.maximum(first - noise, 0) / (1 - noise)) ** TUNING.skill_power
    # What is hard for people is hard for models, who are on the whole a little behind.
    models = expit(logit(people) - TUNING.behind[0] + TUNING.behind[1] * logit(second))
    skill = np.clip([people, np.where(people > 0, models, second) * ~junk], _EDGE, 1 - _EDGE)
    # The share of a kind's agreement that comes of erring together.
    together = 1 - np.array(own) ** np.array(TUNING.together_power)[:, None]
    correlation = together * skill**2 / (1 - together * (1 - skill**2))
    # Some crowds are just as the textbooks have them: no task misleads, and people err apart.
    luck = np.maximum(luck - TUNING.ideal, 0) / (1 - TUNING.ideal)
    correlation[PEOPLE] *= luck > 0
    return skill, np.clip(correlation, _EDGE / 10, 1 - _EDGE / 10), luck


def _shares(votes: Floats) -> tuple[Floats, Floats]:
    """`given` and `shares`. One class may be the favourite, and the rest are taken to be alike."""
    classes = votes.shape[2]
    counts = np.einsum("kt,ktc->kc", 1 / np.maximum(votes.sum(axis=2), 1), votes)
    given = (counts + 1) / (counts + 1).sum(axis=1, keepdims=True)
    seeming = counts[PEOPLE] + 1 + min(TUNING.model_shares, counts[MODELS].sum()) * given[MODELS]
    shares = np.vstack([given, seeming / seeming.sum()])
    favourite = shares[-1].round(12).argmax()
    found = np.repeat((1 - shares[:, [favourite]]) / (classes - 1), classes, axis=1)
    found[:, favourite] = shares[:, favourite]
    return found[:-1], found[-1]


def _log_likelihood(accounts: Accounts, votes: Floats, truth: Ints) -> Floats:
    """[account]. A *cell* is a class of a task: whether it is the favourite, and each kind's votes.

    Tasks with the same cells have the same likelihood, and a job has few such patterns.
    """
    depth = np.maximum(votes.sum(axis=2, keepdims=True) / _DEEPEST, 1)
    votes = np.rint(votes / depth).astype(int)
    size, favourite, classes = votes.max() + 1, accounts.shares.round(12).argmax(), votes.shape[2]
    coded = ((np.arange(classes) == favourite) * size + votes[PEOPLE]) * size + votes[MODELS]
    true = np.where(truth < 0, -1, coded[np.arange(len(truth)), truth])
    first, tasks = _patterns(np.column_stack([np.sort(coded, axis=1), true]))
    coded, true, answers = coded[first], true[first], votes[:, first].sum(axis=2)
    cells = np.unique(coded)
    held = (coded[:, :, None] == cells).sum(axis=1) * 1.0  # [pattern, cell]
    side, *counts = np.unravel_index(cells, (2, size, size))
    sides = [favourite - 1, favourite]
    # First as if every answer were a guess, and then each cell's odds of being the seeming class.
    logs = np.zeros(len(accounts.misled))
    odds = accounts.shares[sides][side, None] + logs
    for kind in np.flatnonzero(answers.any(axis=1)).tolist():
        sure, guessed = accounts.urn(kind)
        others, own = (_rising(guessed[sides] + more, size - 1) for more in (0, sure))
        every = _rising(guessed.sum(axis=0) + sure, answers[kind].max())
        times = np.bincount(2 * counts[kind] + side, tasks @ held, 2 * size).reshape(size, 2)
        logs += np.tensordot(times, np.log(others)) - np.bincount(answers[kind], tasks) @ np.log(
            every
        )
        odds = odds * (own / others)[counts[kind], side]
    chances, (known,) = held @ odds, (true >= 0).nonzero()
    chances[known] *= accounts.misled / classes
    chances[known] += (1 - accounts.misled) * odds[cells.searchsorted(true[known])]
    return np.asarray(logs + tasks @ np.log(chances))


def _patterns(rows: Ints) -> tuple[Ints, Floats]:
    """Some rows that stand for all, and how many each stands for."""
    powers = np.uint64(1_000_003) ** np.arange(rows.shape[1], dtype=np.uint64)
    keys = rows.astype(np.uint64) @ powers
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if len(first) > _MOST_PATTERNS:
        first, counts = np.unique(first[evenly(counts, _MOST_PATTERNS)], return_counts=True)
    return first, counts * (len(rows) / counts.sum())


def _rising(start: Floats, most: int) -> Floats:
    """[n, ...], the product of `start` + j over j < n."""
    found = np.ones((most + 1, *start.shape))
    for n in range(most):
        found[n + 1] = found[n] * (start + n)
    return found
