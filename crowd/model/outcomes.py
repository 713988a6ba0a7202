"""The accuracy of some labels under each account of the annotators, now and with more answers."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from bandits.arrays import Bools, Floats, Ints
from crowd.model.agreement import KINDS, Accounts, scattered, thinned
from crowd.model.content.hints import Hints
from crowd.model.states import TIED

_MOST_TASKS = 120  # that stand for all


class Ballots(NamedTuple):
    """[kind, task, class]: the `votes`, and the same `weighed` by strength, 1 on average."""

    votes: Floats
    weighed: Floats
    hints: Hints | None = None

    def only(self, tasks: Ints | Bools) -> "Ballots":
        return Ballots(
            self.votes[:, tasks], self.weighed[:, tasks], self.hints and self.hints.only(tasks)
        )


def credit_of(chances: Floats) -> Floats:
    """[task, class], what its label earns if that is the true class. A tie shares it."""
    is_top = chances >= chances.max(axis=1, keepdims=True) - TIED
    return np.asarray(is_top / is_top.sum(axis=1, keepdims=True))


def standing_for_all(weighed: Floats, *keys: Floats) -> Ints:
    """Tasks spread evenly along the `keys`, the last first, whatever order they come in."""
    votes = np.einsum("ktc,kc->t", weighed, scattered(weighed.shape[2], len(KINDS)))
    order = np.lexsort([key.round(6) for key in (votes, *keys)])
    return thinned(order, _MOST_TASKS)


def accuracies(accounts: Accounts, ballots: Ballots, chances: Floats) -> Floats:
    """[account], for the labels that a fit with these [task, class] `chances` gives."""
    seeming = _Urns.of(accounts, ballots.hints).chances(ballots.weighed[None])
    seeming = np.tensordot(seeming, credit_of(chances)) / len(chances)
    return np.asarray(seeming + accounts.misled * (1 / chances.shape[1] - seeming))


def gains(accounts: Accounts, ballots: Ballots, extra: Ints) -> Floats:
    """[account], the accuracy that `extra[kind, task]` answers add, by a simulation of them."""
    urns, weighed = _Urns.of(accounts, ballots.hints), ballots.weighed
    rng = np.random.default_rng(0)
    before = urns.chances(weighed[None])
    seeming = rng.multinomial(1, before)[:, None]
    leanings = np.maximum(rng.gamma(urns.guessed + urns.sure * seeming + weighed), 1e-300)
    more = rng.multinomial(extra, leanings / leanings.sum(axis=3, keepdims=True))
    after = urns.chances(weighed + more)
    kept = np.take_along_axis(after, before.argmax(axis=2)[..., None], 2)[..., 0]
    # What further answers really add runs from none to twice as much, as some tasks stay hard.
    luck = np.where(weighed.any(axis=(0, 2)), 2 * scattered(len(kept), 2)[1, :, None], 1)
    return np.asarray(((after.max(axis=2) - kept) * luck).mean(axis=1) * (1 - accounts.misled))


class _Urns(NamedTuple):
    """Each account's balls, as [account, kind, 1, class], and its [account, task, class] shares."""

    sure: Floats
    guessed: Floats
    shares: Floats

    @classmethod
    def of(cls, accounts: Accounts, hints: Hints | None) -> "_Urns":
        sure, guessed = map(np.array, zip(*map(accounts.urn, KINDS), strict=True))
        # Answers that are mostly guesses say little of the classes' true shares.
        skill = accounts.skill[accounts.best, :, None, None]
        shares = skill * accounts.shares + (1 - skill) / len(accounts.shares)
        shares = np.minimum(shares, accounts.shares / skill)  # or the skilled would have said so
        shares[..., accounts.shares.argmax()] += 1 - shares.sum(axis=2)
        before = shares if hints is None else hints.shares(accounts.skill, shares)
        return cls(sure.T[..., None, None], guessed.transpose(2, 0, 1)[:, :, None], before)

    def chances(self, weighed: Floats) -> Floats:
        """[account, task, class], that each is the seeming one. `weighed` is by account first."""
        kind, task, label = np.nonzero(weighed.any(axis=0))
        own, votes = self.guessed + self.sure, weighed[:, kind, task, label]
        odds = gammaln(own[:, kind, 0, label] + votes) - gammaln(
            self.guessed[:, kind, 0, label] + votes
        )
        logs = np.zeros((len(own), *weighed.shape[1:]))
        logs[:, kind, task, label] = (
            odds - (gammaln(own) - gammaln(self.guessed))[:, kind, 0, label]
        )
        return np.asarray(softmax(logs.sum(axis=1) + np.log(self.shares), axis=2))
