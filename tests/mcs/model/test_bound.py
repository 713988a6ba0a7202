import numpy as np
import pytest
from mcs_exact import final_value, joint_value, lp_bound, outcomes
from scipy import integrate, stats

import mcs
from bandits import InputError
from mcs.model import bound as bound_module
from mcs.model.arm import SystemArm
from mcs.model.bound import solve
from mcs.model.rewards import ceiling, revealed

LOSSES = ["linear", "0-1"]


def random_case(seed):
    rng = np.random.default_rng(seed)
    count, cores, batches = rng.integers(2, 4, 3).tolist()
    traits = rng.uniform([0.5, 0.5, 0.25, 0], [2.5, 2.5, 0.75, 0.02 * (seed % 2)], (count, 4))
    alpha, beta, threshold, cost = traits.T
    loss = LOSSES[seed // 2 % 2]
    return mcs.Problem(count, cores, batches, threshold, (alpha, beta), cost, loss)


@pytest.mark.parametrize(
    ("size", "value"),
    [
        (2, 0.3250505051),
        (3, 0.3276834277),
        (4, 0.3285704753),
        (8, 0.3296042205),
        (16, 0.3297310277),
    ],
)
def test_bounds_of_figure_3_2(size, value):
    bound = mcs.upper_bound(mcs.Problem(size, size, 5, 0.2))
    assert bound.value == pytest.approx(value, abs=1e-10)
    assert bound.error < 1e-9


def test_bound_with_a_cost():
    problem = mcs.Problem(8, 4, 5, 0.5, cost=0.01)
    assert mcs.upper_bound(problem).value == pytest.approx(0.1773809524, abs=1e-10)


@pytest.mark.parametrize(
    ("size", "optimum"), [(2, 0.3230627706), pytest.param(3, 0.3253176064, marks=pytest.mark.slow)]
)
def test_exact_optima_lie_under_the_bound(size, optimum):
    assert joint_value([(1, 1, 0.2, 0)] * size, size, 5) == pytest.approx(optimum, abs=1e-10)
    assert optimum < mcs.upper_bound(mcs.Problem(size, size, 5, 0.2)).value


@pytest.mark.parametrize(
    "seed", [1, 2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, *range(4, 12)))]
)
def test_bound_equals_the_lp_and_is_above_the_optimum(seed):
    problem = random_case(seed)
    sizes = problem.cores, problem.batches, problem.loss
    systems = problem.traits.tolist()
    bound = mcs.upper_bound(problem).value
    assert bound == pytest.approx(lp_bound(systems, 1, *sizes), abs=1e-8)
    assert bound >= joint_value(systems, *sizes) - 1e-12


@pytest.mark.parametrize("loss", LOSSES)
def test_use_is_the_slope_of_the_value(loss):
    problem = mcs.Problem(5, 6, 4, 0.37, (1.3, 2.1), 0.001, loss)
    arm, prices = SystemArm(problem, problem.traits[0], 17), np.array([0.011, 0.007, 0.005, 0.002])
    value, use = arm.respond(prices)
    slopes = [(value - arm.respond(prices + 1e-8 * step).value) / 1e-8 for step in np.eye(4)]
    assert use == pytest.approx(slopes, abs=1e-6)
    assert use.sum() > 1


def test_last_batch_gains_are_beta_binomial_sums():
    problem = mcs.Problem(1, 5, 2, 0.4, (2, 3), 0.01)
    gains = SystemArm(problem, problem.traits[0], 10).gains(np.zeros(2))[1, 0]
    expected = [
        sum(
            p * final_value(2 + y, 3 + z - y, 0.4, "linear")
            for y, p in enumerate(outcomes(2, 3, z))
        )
        - 0.01 * z
        for z in range(1, 6)
    ]
    assert gains == pytest.approx(expected)


def test_revealed_reward_is_the_mean_distance():
    distance, _ = integrate.quad(
        lambda x: abs(x - 0.3) * stats.beta.pdf(x, 2.5, 4), 0, 1, points=[0.3]
    )
    assert revealed(2.5, 4, 0.3, "linear") == pytest.approx(distance)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("price", [0, 1e-4, 3e-3, 0.05])
def test_ceiling_is_above_any_further_sampling(loss, price):
    for alpha, beta, threshold in [
        (1, 1, 0.5),
        (10, 10, 0.5),
        (19, 1, 0.95),
        (3, 9, 0.4),
        (0.2, 0.1, 0.1),
    ]:
        problem = mcs.Problem(1, 1, 60, threshold, (alpha, beta), loss=loss)
        value = SystemArm(problem, problem.traits[0], 60).respond(np.full(60, price)).value
        assert value <= ceiling(alpha, beta, threshold, loss, price) + 1e-12


@pytest.mark.parametrize("loss", LOSSES)
def test_a_limited_depth_leaves_the_bound_unchanged(loss, monkeypatch):
    problem = mcs.Problem(60, 32, 6, 0.3, loss=loss)
    limited = solve(problem)
    monkeypatch.setattr(bound_module, "_TRIFLING", np.inf)
    monkeypatch.setattr(bound_module, "_MAX_STEPS", 10**9)
    monkeypatch.setattr(bound_module, "_MAX_ENTRIES", 10**9)
    full = solve(problem)
    assert limited.depth < full.depth == problem.budget
    assert limited.bound.value == pytest.approx(full.bound.value, abs=1e-9)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_lattice_that_is_too_small_still_bounds_and_states_its_error(loss, monkeypatch):
    problem = mcs.Problem(6, 8, 5, 0.3, loss=loss)
    exact = mcs.upper_bound(problem).value
    monkeypatch.setattr(bound_module, "_MAX_ENTRIES", 3000)
    rough = mcs.upper_bound(problem)
    assert exact + 1e-6 < rough.value <= exact + rough.error


def test_grouped_systems_still_get_a_bound_with_its_error(monkeypatch):
    thresholds = np.random.default_rng(0).uniform(0.1, 0.9, 60)
    problem = mcs.Problem(60, 6, 4, thresholds)
    exact = mcs.upper_bound(problem)
    monkeypatch.setattr(bound_module, "_MAX_GROUPS", 8)
    grouped = mcs.upper_bound(problem)
    assert exact.error < 1e-8 < grouped.error
    assert exact.value - 1e-9 <= grouped.value <= exact.value + grouped.error


def test_long_horizons_share_prices_and_still_bound(monkeypatch):
    problem = mcs.Problem(4, 1, 12, 0.4)
    exact = mcs.upper_bound(problem).value
    monkeypatch.setattr("mcs.model.arm.MAX_PRICES", 3)
    shared = mcs.upper_bound(problem)
    assert len(shared.prices) == 12
    assert len(set(shared.prices)) <= 3
    assert exact - 1e-9 <= shared.value < exact + 0.005


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"systems": 0}, "systems must be at least 1"),
        ({"cores": 2.5}, "cores must be a whole number"),
        ({"batches": 10**6}, "batches must be at most"),
        ({"cores": 10**5, "batches": 10**3}, "cores × batches"),
        ({"threshold": 1}, "strictly between 0 and 1"),
        ({"threshold": [0.5, np.nan, 0.5]}, "threshold must be a finite number"),
        ({"threshold": [0.5, 0.5]}, r"one for each system \(3\)"),
        ({"threshold": "0.5"}, "threshold must hold only numbers"),
        ({"prior": (0, 1)}, "alpha must be above 0"),
        ({"prior": 1}, "prior must be"),
        ({"cost": -1}, "cost must be at least 0"),
        ({"loss": "square"}, "unknown loss"),
    ],
)
def test_bad_problems_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        mcs.Problem(**{"systems": 3, "cores": 2, "batches": 2, "threshold": 0.5} | change)
