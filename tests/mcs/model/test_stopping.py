from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import mcs
from bandits import find_prices
from mcs.model import population
from mcs.model.guarantee import side_shown
from mcs.model.stopping import deciding_arm, verdict_arm
from mcs.policies.demand import PRICES
from mcs.policies.planner import Planner

THRESHOLD = 0.8
CELLS = population.cells_at(np.array([THRESHOLD]), np.random.default_rng(0).normal(size=64))


def flat(samples, passes):
    return (1 + passes) / (2 + samples), stats.binom.cdf(passes, samples + 1, THRESHOLD)


def histogram(samples, passes):
    logs = stats.binom.logpmf(passes[:, None], samples[:, None], CELLS.rates) + CELLS.log_weights
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    return chances @ CELLS.rates[0], chances[:, 32:].sum(axis=1)


def right(mean, above):
    return np.maximum(above, 1 - above)


@cache
def whole_row(posterior, samples):
    return posterior(np.full(samples + 1, samples), np.arange(samples + 1))


def plain_values(posterior, depth, price, reward=None):
    """The same DP on the whole triangle, with every posterior worked out anew: row by row."""
    values = []
    for samples in range(depth, -1, -1):
        mean, above = whole_row(posterior, samples)
        stop = right(mean, above) if reward is None else reward(samples)
        go = mean * values[0][1:] + (1 - mean) * values[0][:-1] - price if values else stop
        values.insert(0, np.maximum(stop, go))
    return values


def test_the_compiled_posterior_is_bayes_rule():
    samples, passes = np.array([0, 7, 300, 5000]), np.array([0, 7, 230, 4010])
    assert np.allclose(population.posterior(CELLS, samples, passes), histogram(samples, passes))


@pytest.mark.parametrize(("posterior", "depth"), [(flat, 30), (flat, 1500), (histogram, 300)])
@pytest.mark.parametrize("price", [0.02, 1e-3, 2e-5])
def test_the_band_gives_the_value_of_the_whole_triangle(posterior, depth, price):
    arm = verdict_arm(posterior, right, depth, 10**6)
    value, use = arm.respond(np.array([price]))
    assert value == pytest.approx(plain_values(posterior, depth, price)[0][0], abs=1e-6)
    dearer = arm.respond(np.array([price * (1 + 1e-7)])).value
    assert use[0] == pytest.approx((value - dearer) / (price * 1e-7), rel=1e-3)


def test_the_deciding_arm_gives_the_chance_of_a_decision():
    def decided(samples):
        return np.abs(
            [side_shown(samples, passes, THRESHOLD, 40.0) for passes in range(samples + 1)]
        )

    value = deciding_arm(flat, THRESHOLD, 40.0, 120, 10**6).respond(np.array([0.002])).value
    assert value == pytest.approx(plain_values(flat, 120, 0.002, decided)[0][0])


def test_the_kernel_prices_it():
    found = find_prices([verdict_arm(flat, right, 60, 10**6)], [1], [8])
    least = optimize.minimize_scalar(
        lambda price: plain_values(flat, 60, price)[0][0] + 8 * price,
        bounds=(0, 0.1),
        options={"xatol": 1e-9},
    )
    assert found.bound == pytest.approx(least.fun, abs=1e-6)


@pytest.mark.parametrize(("samples", "passes"), [(0, 0), (10, 9), (400, 322), (1000, 795)])
def test_the_index_is_the_price_at_which_a_system_stops(samples, passes):
    demand = Planner(mcs.Problem(1, 100, 12, THRESHOLD, (1, 1), loss="0-1")).rule("index").demand
    index = demand.indices[demand.first[samples] + passes - demand.low[samples]]
    stop = right(*flat(samples, passes))
    step = PRICES[0] / PRICES[1]  # `break_even` is out by at most one step of its grid
    assert plain_values(flat, 1200, index / step)[samples][passes] > stop + 1e-12
    assert plain_values(flat, 1200, index * step)[samples][passes] == pytest.approx(stop, abs=1e-12)
