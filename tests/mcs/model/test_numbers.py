import numpy as np
import pytest
from noise import agrees, margin
from scipy import stats

import mcs
from bandits.experiments.results import ci95
from mcs.model.guarantee import Guarantee
from mcs.model.numbers import guarantee
from mcs.model.numbers.arm import SURE, grid_to, number_arm
from mcs.model.numbers.beliefs import believe
from mcs.model.numbers.moments import merged, moments_of


def moments(values):
    """From [system, run]."""
    systems, runs = values.shape
    return moments_of(np.repeat(np.arange(systems), runs), values.ravel(), systems)


def after_runs(runs, loss):
    """What a verdict earns after so many runs, if the mean and the noise are standard normal."""
    if loss == "linear":
        return np.sqrt(2 / np.pi * runs / (runs + 1))
    return 0.5 + np.arctan(np.sqrt(runs)) / np.pi


def test_moments_keep_their_digits_far_from_the_origin():
    values = np.random.default_rng(0).integers(0, 9, (3, 40)).astype(float)
    found = merged(moments(values[:, :7] + 1e9), moments(values[:, 7:] + 1e9))
    assert found[:, 1] - 1e9 == pytest.approx(values.mean(axis=1), abs=1e-6)
    assert found[:, 2] == pytest.approx(40 * values.var(axis=1), rel=1e-6)


@pytest.mark.parametrize("loss", ["linear", "0-1"])
def test_the_bound_for_one_system_is_the_closed_form(loss):
    for runs, slack in ((1, 1e-6), (20, 5e-4), (300, 2e-3)):
        bound = mcs.upper_bound(mcs.NumberProblem(1, 1, runs, 0, loss=loss, sd=1))
        assert -1e-7 < bound.value - after_runs(runs, loss) < slack


@pytest.mark.parametrize("loss", ["linear", "0-1"])
def test_the_arm_agrees_with_quadrature(loss):
    """Two runs at most, of a system whose prior is worth two and is off the threshold."""
    grid, price = grid_to(SURE), 0.02
    noise = np.linspace(-8, 8, 1601)
    chances = stats.norm.pdf(noise) * 0.01

    def reward(mean, weight):
        return np.abs(mean) if loss == "linear" else stats.norm.cdf(np.abs(mean) * weight**0.5)

    start = grid[20] / np.sqrt(2)
    once = start + noise / np.sqrt(2 * 3)
    twice = reward(once[:, None] + noise / np.sqrt(3 * 4), 4) @ chances
    value = np.maximum(reward(once, 3), twice - price) @ chances - reward(start, 2)
    gains, uses = number_arm(np.array([2.0, 3, 4]), grid, loss).solve(price)
    assert gains[20] == pytest.approx(value, abs=5e-5)
    assert uses[20] == pytest.approx(1 + (twice - price > reward(once, 3)) @ chances, abs=0.02)


@pytest.mark.parametrize("loss", ["linear", pytest.param("0-1", marks=pytest.mark.slow)])
def test_index_lies_between_equal_and_the_bound(loss):
    problem = mcs.NumberProblem(40, 40, 6, 10, loss=loss, sd=3)
    found = mcs.simulate(problem, policies="index,equal", runs=150)
    assert agrees(found["equal"], after_runs(6, loss) * (3 if loss == "linear" else 1))
    lead = found["index"].values - found["equal"].values
    assert lead.mean() > margin(ci95(lead))
    assert found["index"].mean < found["index"].bound + margin(found["index"].ci95)
    assert lead.mean() > (found["index"].bound - found["equal"].mean) / 2


def test_a_cost_stops_runs_and_unlike_systems_have_a_bound():
    problem = mcs.NumberProblem(4, 8, 6, 0, cost=0.05, sd=[1, 1, 3, 3], means=(0.5, 1))
    found = mcs.simulate(problem, policies="index,equal", runs=200)
    assert found["equal"].mean + 0.2 < found["index"].mean
    assert found["index"].mean < found["index"].bound + margin(found["index"].ci95)


def test_stated_chances_hold_when_variances_differ_widely():
    rng = np.random.default_rng(0)
    sd = np.exp(rng.normal(0, 2, 4000))
    means = 0.5 * sd * rng.normal(size=4000)
    found = believe(mcs.NumberProblem(4000, 1, 1, 0), moments(rng.normal(means, sd, (8, 4000)).T))
    miss = (np.sign(found.z) != np.sign(means)) - stats.norm.sf(np.abs(found.z))
    assert abs(miss.mean()) < margin(ci95(miss))


def test_the_normal_evidence_is_a_ratio_of_t_densities():
    values = np.random.default_rng(0).normal(3.4, 2, (1, 12))
    t, spreads = (
        stats.ttest_1samp(values[0], 2.5).statistic,
        np.sqrt(1 + 12 / guarantee._PRECISIONS),
    )
    ratios = stats.t.pdf(t, 11, scale=spreads) / stats.t.pdf(t, 11)
    found = guarantee.log_evidence(moments(values), np.array([2.5]), None)
    assert np.exp(found) == pytest.approx(2 * ratios @ guarantee._PRECISION_WEIGHTS)


def test_evidence_within_limits_is_never_more_than_the_bets_won():
    rng = np.random.default_rng(0)
    values = 1 + 4 * np.vstack([rng.beta(6, 1, (50, 30)), rng.random((50, 30)) < 0.9])
    won = (1 + guarantee._STAKES * ((values[..., None] - 1) / (3 - 1) - 1)).prod(axis=1)
    found = guarantee.log_evidence(moments(values), np.full(100, 3.0), (1, 5))
    short = np.log(won @ guarantee._STAKE_WEIGHTS) - found
    assert short.min() > -1e-9
    assert short[50:].max() < 1e-9  # outcomes at the limits alone lose nothing


@pytest.mark.parametrize("limits", [None, (0, 100)])
def test_a_mean_on_the_threshold_is_seldom_ever_decided(limits):
    rng, needed = np.random.default_rng(0), Guarantee(0.8).needed(1)
    so_far, ever = np.zeros((500, 3)), np.zeros(500, bool)
    for _ in range(150):
        values = 100.0 * (rng.random((500, 2)) < 0.03) if limits else rng.normal(3, 7, (500, 2))
        so_far = merged(so_far, moments(values))
        ever |= guarantee.sides_shown(so_far, np.full(500, 3.0), limits, needed) != 0
    assert 0 < ever.mean() < 0.2
    low, high = guarantee.interval(so_far, limits, needed)
    decided = guarantee.sides_shown(so_far, np.full(500, 3.0), limits, needed) != 0
    assert (((low > 3) | (high < 3)) == decided).all()
