import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

from bandits import InputError, Response, find_prices, restless


class Menu:
    """An arm that picks one of a few plans, each with a reward and a use in every period."""

    def __init__(self, rewards, uses):
        self.rewards, self.uses = np.array(rewards, float), np.array(uses, float)
        self.periods = self.uses.shape[1]

    def respond(self, prices):
        values = self.rewards - self.uses @ prices
        return Response(values.max(), self.uses[values.argmax()])


def random_menus(rng, classes, periods, plans=8, scale=1.0):
    """The first plan uses nothing."""
    uses = rng.integers(4, size=(classes, plans, periods)) * (np.arange(plans) > 0)[:, None]
    return [Menu(scale * rng.normal(use.sum(axis=1) ** 0.5), use) for use in uses]


def by_lp(menus, counts, budget, exact):
    one_plan = block_diag(*(np.ones(len(menu.rewards)) for menu in menus))
    uses = np.vstack([menu.uses for menu in menus]).T
    if exact:
        rows = {"A_eq": np.vstack([one_plan, uses]), "b_eq": np.append(counts, budget)}
    else:
        rows = {"A_eq": one_plan, "b_eq": counts, "A_ub": uses, "b_ub": budget}
    return -linprog(-np.concatenate([menu.rewards for menu in menus]), **rows).fun / sum(counts)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    st.integers(0, 2**32),
    st.integers(1, 6),
    st.integers(1, 8),
    st.booleans(),
    st.sampled_from([1.0, 1e8]),
    st.sampled_from([None, -3, 50]),
)
def test_the_bound_is_the_lps_and_the_mixture_earns_it(seed, classes, periods, exact, scale, start):
    rng = np.random.default_rng(seed)
    menus, counts = random_menus(rng, classes, periods, scale=scale), rng.integers(1, 50, classes)
    budget = counts @ [rng.dirichlet(np.ones(8)) @ menu.uses for menu in menus]
    if not exact:
        budget *= rng.choice([0, 0.5, 10], periods)
    found = find_prices(menus, counts, budget, exact=exact, start=start)
    assert found.converged
    assert found.bound == pytest.approx(by_lp(menus, counts, budget, exact), rel=1e-8, abs=1e-8)
    assert exact or found.prices.min() >= 0
    earned, used = 0, 0
    for menu, count, mixture in zip(menus, counts, found.mixtures, strict=True):
        assert sum(weight for weight, _ in mixture) == pytest.approx(1)
        for weight, prices in mixture:
            value, use = menu.respond(prices)
            earned, used = (
                earned + count * weight * (value + use @ prices),
                used + count * weight * use,
            )
    assert earned / counts.sum() == pytest.approx(found.bound - found.gap, rel=1e-8, abs=1e-8)
    assert (abs(used - budget) if exact else used - budget).max() <= 1e-7


@pytest.mark.parametrize(
    ("classes", "periods", "each"), [(300, 20, 0.5), (2, 200, 0.005), (3, 4, 0)]
)
def test_many_classes_many_prices_and_tiny_budgets(classes, periods, each):
    menus, counts = random_menus(np.random.default_rng(0), classes, periods), np.ones(classes)
    budget = np.full(periods, each * classes)
    found = find_prices(menus, counts, budget, tolerance=1e-10)
    assert found.converged
    assert found.bound == pytest.approx(by_lp(menus, counts, budget, False), abs=1e-9)


@pytest.mark.slow
def test_fifty_prices_of_a_real_dp():
    arm = restless.example("bernoulli", 3, horizon=50).arm
    assert find_prices([arm], [3], 1, exact=True).bound == pytest.approx(12.7090226376, abs=2e-8)


def test_a_class_with_no_arms_changes_nothing():
    menus = random_menus(np.random.default_rng(1), 2, 3)
    assert find_prices(menus, [0, 5], 2).bound == pytest.approx(
        find_prices(menus[1:], [5], 2).bound
    )


def test_out_of_time_the_bound_still_holds():
    menus = random_menus(np.random.default_rng(2), 5, 6)
    hurried, least = (
        find_prices(menus, [1] * 5, 2, time_limit=0),
        by_lp(menus, [1] * 5, [2] * 6, False),
    )
    assert not hurried.converged
    assert hurried.bound - hurried.gap < least < hurried.bound


def test_a_tolerance_beyond_reach_ends():
    menus = random_menus(np.random.default_rng(3), 5, 6)
    assert find_prices(menus, [1] * 5, 2, tolerance=1e-300).gap < 1e-9


GOOD = Menu([0, 1], [[0, 0], [1, 1]])


class Misshapen:
    periods = 2

    def respond(self, prices):
        return Response(0.0, np.zeros(3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arms": []}, "one arm for each class"),
        ({"arms": GOOD}, "one arm for each class"),
        ({"arms": ["arm"]}, "class 0 is not an Arm"),
        ({"arms": [GOOD, Menu([0], [[0]])], "counts": [1, 1]}, "class 1 has 1 periods"),
        ({"arms": [Menu([np.nan], [[0, 0]])]}, "value for class 0 must be finite"),
        ({"arms": [Misshapen()]}, "use of class 0 must have shape"),
        ({"counts": [1, 2]}, "one for each class"),
        ({"counts": [-1]}, "count for class 0"),
        ({"counts": [0]}, "number of arms must be above 0"),
        ({"budget": [1, np.nan]}, "budget for period 1"),
        ({"budget": [-1, 1]}, "budget for period 0"),
        ({"budget": [1, 1, 1]}, "one for each period"),
        ({"budget": [1, 2], "exact": True}, "no policy can keep to the budget"),
        ({"arms": [Menu([0], [[1, 1]])]}, "no policy can keep to the budget"),
        ({"tolerance": 0}, "tolerance"),
        ({"time_limit": np.nan}, "time_limit"),
        ({"start": [0, np.inf]}, "start for period 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        find_prices(**{"arms": [GOOD], "counts": [4], "budget": 1} | change)
