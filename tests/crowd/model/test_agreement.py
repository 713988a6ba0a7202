"""The likelihood of agreement, against the textbook's, and what it recovers."""

import numpy as np
import pytest
from scipy.stats import dirichlet_multinomial

from crowd.model import agreement
from crowd.model.agreement import KINDS, Accounts, accounts_of
from crowd.model.outcomes import Ballots, accuracies


def urn_votes(rng, truth, classes, skill, correlation, answers):
    mean = skill * np.eye(classes)[truth] + (1 - skill) / classes
    leanings = rng.gamma(mean * (1 / correlation - 1))
    return rng.multinomial(answers, leanings / leanings.sum(axis=1, keepdims=True)) * 1.0


@pytest.mark.parametrize("classes", [2, 4])
def test_the_likelihood_is_a_mixture_of_dirichlet_multinomials(classes):
    rng = np.random.default_rng(0)
    votes = rng.integers(3, size=(2, 40, classes)) * (rng.random((2, 40, 1)) < 0.8) * 1.0
    truth = np.where(rng.random(40) < 0.3, rng.integers(classes, size=40), -1)
    tried = Accounts(*rng.uniform(0.1, 0.9, (2, 2, 5)), rng.random(5), *agreement._shares(votes))
    urns = [tried.urn(kind) for kind in KINDS]

    def plainly(account):
        chances = np.tile(tried.shares, (40, 1))
        for (sure, guessed), cast in zip(urns, votes, strict=True):
            for task, seeming in np.ndindex(chances.shape):
                balls = guessed[:, account] + sure[account] * np.eye(classes)[seeming]
                if answers := cast[task].sum():
                    chances[task, seeming] *= dirichlet_multinomial.pmf(cast[task], balls, answers)
        misled = tried.misled[account]
        told = (1 - misled) * np.eye(classes)[truth] + misled / classes
        return np.log((chances * np.where(truth[:, None] < 0, 1, told)).sum(axis=1)).sum()

    # They differ by the multinomial coefficients, which are the same for every account.
    gaps = agreement._log_likelihood(tried, votes, truth) - list(map(plainly, range(5)))
    assert np.ptp(gaps) < 1e-8


def test_a_buyer_who_piles_answers_on_disputes_does_not_bias_the_skills():
    rng, tasks = np.random.default_rng(0), 3000
    truth = rng.integers(2, size=tasks)
    model, first, more = (
        urn_votes(rng, truth, 2, skill, 1e-6, n) for skill, n in ((0.4, 1), (0.7, 1), (0.7, 6))
    )
    people = first + more * (first != model).any(axis=1, keepdims=True)
    skill = accounts_of(np.array([people, model]), np.full(tasks, -1), 8192, 400).skill
    assert (np.abs(skill.mean(axis=1) - [0.7, 0.4]) < 3 * skill.std(axis=1)).all()
    assert skill.std(axis=1).max() < 0.08


def test_an_account_gives_the_accuracy_that_its_own_crowd_has():
    rng, tasks, classes, misled = np.random.default_rng(0), 20_000, 3, 0.2
    seeming = rng.integers(classes, size=tasks)
    truth = np.where(rng.random(tasks) < misled, rng.integers(classes, size=tasks), seeming)
    votes = urn_votes(rng, seeming, classes, 0.6, 0.3, 3)
    even = np.full((2, classes), 1 / classes)
    account = Accounts(
        np.full((2, 1), 0.6), np.full((2, 1), 0.3), np.array([misled]), even, even[0]
    )
    chosen = votes.argmax(axis=1)
    by_kind = np.array([votes, 0 * votes])
    (stated,) = accuracies(account, Ballots(by_kind, by_kind), np.eye(classes)[chosen] * 1.0)
    assert abs((chosen == truth).mean() - stated) < 4 * np.sqrt(0.25 / tasks)
