import numpy as np
import pytest
from scipy import integrate, special, stats

import mcs
from mcs.model import population
from mcs.model.beliefs import Beliefs


def believed(samples, passes, threshold, **options):
    samples, passes = np.broadcast_arrays(np.atleast_1d(samples), passes)
    return Beliefs(mcs.Problem(len(samples), 1, 1, threshold, **options), samples, passes)


@pytest.mark.parametrize("threshold", [1e-9, 0.2, 0.5, 0.99, 1 - 1e-9])
@pytest.mark.parametrize("systems", [1, 1000])
def test_it_starts_even_about_the_threshold(threshold, systems):
    assert believed(np.zeros(systems, int), 0, threshold).above == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("samples", "passes", "threshold"), [(5, 5, 0.99), (30, 9, 0.25), (40, 35, 0.9)]
)
def test_a_lone_system_has_the_posterior_of_the_starting_prior(samples, passes, threshold):
    """Its own counts must not count twice. The reference is by plain quadrature."""
    edges, weights = population.edges(np.array(threshold)), population._shapes().mean(axis=0)

    def mass(low, high, power=0):
        return sum(
            weight
            / (b - a)
            * integrate.quad(
                lambda p: p ** (passes + power) * (1 - p) ** (samples - passes),
                max(a, low),
                min(b, high),
            )[0]
            for a, b, weight in zip(edges, edges[1:], weights, strict=False)
            if a < high and b > low
        )

    found, total = believed(samples, passes, threshold), mass(0, 1)
    assert found.above[0] == pytest.approx(mass(threshold, 1) / total, abs=1e-6)
    assert found.mean[0] == pytest.approx(mass(0, 1, 1) / total, abs=1e-6)
    assert mass(0, found.quantile(0.025)[0]) / total == pytest.approx(0.025, abs=1e-6)


@pytest.mark.parametrize("samples", [10**5, 10**9, 10**12])
@pytest.mark.parametrize(("rate", "threshold"), [(0.97, 0.9), (0.3, 0.99), (0.0, 0.5), (1.0, 0.5)])
def test_very_many_runs_swamp_the_prior(samples, rate, threshold):
    found = believed(samples, round(samples * rate), threshold)
    width = 3 / np.sqrt(samples)
    assert found.mean[0] == pytest.approx(rate, abs=width / 10)
    assert rate - width < found.quantile(0.025)[0] <= found.quantile(0.975)[0] < rate + width


@pytest.mark.parametrize(
    ("alpha", "beta", "threshold"), [(9, 32, 0.25), (20, 0.4, 0.99), (1, 1, 0.5)]
)
def test_many_systems_make_it_nearly_as_good_as_knowing_the_prior(alpha, beta, threshold):
    rng = np.random.default_rng(0)
    rates = rng.beta(alpha, beta, 5000)
    passes = rng.binomial(100, rates)
    ours = believed(100, passes, threshold).above
    ideal = stats.beta.sf(threshold, alpha + passes, beta + 100 - passes)
    # Expected under the true prior, so the luck of the draw does not enter.
    wrong, least = np.where(ours > 0.5, 1 - ideal, ideal).sum(), np.minimum(ideal, 1 - ideal).sum()
    assert wrong < 1.05 * least
    assert np.minimum(ours, 1 - ours).sum() == pytest.approx(wrong, rel=1 / 3)


def test_the_rate_of_failures_gives_the_mirror_image():
    passes = np.array([20, 20, 19, 17, 3])
    one, other = believed(20, passes, 0.9), believed(20, 20 - passes, 0.1)
    assert one.above == pytest.approx(1 - other.above)
    assert one.quantile(0.1) == pytest.approx(1 - other.quantile(0.9))


def test_systems_with_their_own_thresholds_are_judged_against_them():
    found = believed(200, [180] * 3, [0.5, 0.9, 0.99])
    assert found.above == pytest.approx([1, 0.5, 0], abs=0.15)


def test_a_given_prior_is_obeyed_and_its_contradiction_seen():
    found = believed(np.full(20, 5), 5, 0.99, prior=(1, 1))
    assert found.above == pytest.approx(1 - special.betainc(6, 1, 0.99))
    assert found.contradict_prior()


@pytest.mark.parametrize("prior", [(1, 1), (9, 32), (50, 1)])
def test_a_right_prior_is_seldom_said_to_be_contradicted(prior):
    """The likelihood ratio has mean 1, so it passes 100 at most once in 100."""
    rng = np.random.default_rng(0)
    draws = [rng.binomial(30, rng.beta(*prior, 20)) for _ in range(200)]
    alarms = sum(believed(30, passes, 0.5, prior=prior).contradict_prior() for passes in draws)
    assert alarms <= stats.binom.isf(1e-4, 200, 0.01)
