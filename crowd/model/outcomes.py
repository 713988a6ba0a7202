"""The accuracy of some labels under each account of the annotators, now and with more answers."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from bandits.arrays import Floats, Ints
from crowd.model.agreement import KINDS, MODELS, PEOPLE, Accounts, evenly, scattered

_MOST_TASKS = 300


class Ballots(NamedTuple):
    """[kind, task, class]: the `votes`, and the same `weighed` by strength, 1 on average."""

    votes: Floats
    weighed: Floats


def accuracies(accounts: Accounts, weighed: Floats, credit: Floats) -> Floats:
    """[account], for labels that earn `credit[task, class]` if that class is the true one."""
    tasks = _standing_for_all(np.hstack([credit, *weighed]))
    crowds = _each(accounts, weighed)
    right = [np.vdot(crowd.chances(weighed[:, tasks]), credit[tasks]) for crowd in crowds]
    seeming = np.array(right) / len(tasks)
    return np.asarray(seeming + accounts.misled * (1 / credit.shape[1] - seeming))


def gains(accounts: Accounts, weighed: Floats, extra: Ints) -> Floats:
    """[account], the accuracy that `extra[kind, task]` answers add, by a simulation of them."""
    tasks, rng = _standing_for_all(np.hstack([extra.T, *weighed])), np.random.default_rng(0)
    weighed, extra, found = weighed[:, tasks], extra[:, tasks], []
    # What further answers really add runs from none to twice as much, as some tasks stay hard.
    luck = np.where(weighed.any(axis=(0, 2)), 2 * scattered(len(accounts.misled), 2)[1, :, None], 1)
    for crowd, factor in zip(_each(accounts, weighed), luck, strict=True):
        before = crowd.chances(weighed)
        balls = crowd.guessed[:, None] + crowd.sure[:, None, None] * rng.multinomial(1, before)
        leanings = np.maximum(rng.gamma(balls + weighed), 1e-300)
        more = rng.multinomial(extra, leanings / leanings.sum(axis=2, keepdims=True))
        chosen = crowd.chances(weighed + more)
        kept = chosen[np.arange(len(tasks)), before.argmax(axis=1)]
        found.append(((chosen.max(axis=1) - kept) * factor).mean())
    return np.asarray(np.array(found) * (1 - accounts.misled))


class _Crowd(NamedTuple):
    """One account's urns, as [kind] and [kind, class], and the classes' shares."""

    sure: Floats
    guessed: Floats
    shares: Floats

    def chances(self, weighed: Floats) -> Floats:
        """[task, class], that each is the seeming one."""
        kind, _, label = cells = weighed.nonzero()
        votes, guessed, logs = weighed[cells], self.guessed[kind, label], np.zeros(weighed.shape)
        own = guessed + self.sure[kind]
        logs[cells] = (
            gammaln(own + votes) - gammaln(own) - gammaln(guessed + votes) + gammaln(guessed)
        )
        return np.asarray(softmax(logs.sum(axis=0) + np.log(self.shares), axis=1))


def _each(accounts: Accounts, weighed: Floats) -> list[_Crowd]:
    sure, guessed = map(np.array, zip(*map(accounts.urn, KINDS), strict=True))
    # Answers that are mostly guesses say little of the classes' true shares.
    skill = accounts.skill[PEOPLE if weighed[PEOPLE].any() else MODELS, :, None]
    shares = skill * accounts.shares + (1 - skill) / len(accounts.shares)
    return list(map(_Crowd, sure.T, guessed.transpose(2, 0, 1), shares))


def _standing_for_all(rows: Floats) -> Ints:
    """Rows spread evenly over the kinds that there are, whatever order they come in."""
    order = np.argsort((rows @ np.sqrt(np.arange(2, rows.shape[1] + 2))).round(6), kind="stable")
    return order[evenly(np.ones(len(rows)), min(len(rows), _MOST_TASKS))]
