"""The single-task DP, against plain recursion, closed forms and the kernel's LP."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from bandits import break_even, find_prices
from bandits.kernel.prices import lowest_price
from crowd.model.posterior import BINS
from crowd.model.tuning import TUNING
from crowd.model.workers.task import RIGHT, Task, Tasks

ONE_POOL = Task((1.0,), (7,), ((1.2,),), (0.2,), 0.0)
TWO_POOLS = Task((2 / 7, 1.0), (3, 2), ((1.0,), (2.5,)), (0.6, 0.2), 0.0)


def doubts(task):
    """After each bundle, for a task with no answer."""
    return task.outlook(np.zeros((1, len(task.costs)), int), np.zeros(1, int))[1][0]


def outcomes(task, state, seller, at):
    lows, chances = (table[state, seller, at] for table in task.moves)
    return zip(np.append(lows, lows + 1), chances.T.ravel(), strict=True)


def test_a_first_answer_is_worth_its_accuracy():
    expected = [expit(e * np.array(TUNING.answer_spread)).mean() - 0.5 for e in (1.0, 2.5)]
    assert TWO_POOLS.gains(np.array([9.0]))[0, 0] == pytest.approx(expected)
    assert 0.5 - doubts(TWO_POOLS)[[3, 1]] == pytest.approx(expected)


@pytest.mark.parametrize("task", [ONE_POOL, TWO_POOLS])
def test_an_answer_never_lowers_the_expected_confidence(task):
    lows, chances = task.moves
    assert chances.min() >= 0
    assert chances.sum(axis=(3, 4)) == pytest.approx(1)
    after = (chances[..., 0] * RIGHT[lows] + chances[..., 1] * RIGHT[lows + 1]).sum(axis=3)
    assert (after > RIGHT - 1e-3).all()


def test_a_second_answer_from_one_pool_tells_less_the_more_they_err_together():
    left = [doubts(Task((1.0,), (3,), ((1.5,),), (rho,), 0.0)) for rho in (0, 0.5, 0.999)]
    assert left[0][1] == pytest.approx(left[2][1])
    assert left[0][3] < left[1][3] < left[2][3]


@pytest.mark.parametrize("task", [ONE_POOL, TWO_POOLS])
@pytest.mark.parametrize(("state", "at"), [(0, 0), (1, 9), (3, 0), (4, 2)])
def test_the_index_is_where_stopping_and_the_best_pool_are_level(task, state, at):
    def asking(price):
        @cache
        def best(state, at, may_stop=True):
            worths = [RIGHT[at]] if may_stop else []
            for seller in np.flatnonzero(task.strides[state]):
                after = state + task.strides[state, seller]
                later = sum(p * best(after, to) for to, p in outcomes(task, state, seller, at))
                worths.append(later - price * task.costs[seller])
            return max(worths)

        return best(state, at, False) - RIGHT[at]

    level = brentq(asking, 0, 2)
    assert break_even(task, np.geomspace(1e-5, 2, 240))[state, at, 0] == pytest.approx(level, 0.02)
    # The buyer's own grid is coarser, and never out by more than a step.
    index = task.states(1e-3, 0).index().reshape(len(task.counts), BINS, -1)[state, at].max()
    assert 1 / TUNING.price_step < index / level < TUNING.price_step


def spread_evenly():
    counts = np.zeros((len(TWO_POOLS.counts), BINS))
    counts[0] = 1
    return Tasks(TWO_POOLS, counts)


def test_its_spending_is_the_slope_of_its_value():
    low, high = (spread_evenly().respond(np.array([price])) for price in (0.004, 0.004 + 1e-9))
    assert (low.value - high.value) / 1e-9 == pytest.approx(low.use[0], rel=1e-4)


@pytest.mark.parametrize("budget", [2, 10, 25])
def test_the_price_on_a_grid_is_the_next_above_that_of_the_lp(budget):
    grid, exact = np.geomspace(1e-5, 2, 50), find_prices([spread_evenly()], 1, budget).prices[0]
    assert lowest_price(spread_evenly(), grid, budget) == grid[grid > exact][0]
