"""The kernel's quick ways to sort and to choose a batch, against the plain ones."""

import numba
import numpy as np
import pytest

from bandits import allocate
from bandits.kernel.knapsack import pack
from bandits.kernel.sorting import argsort
from bandits.kernel.units import allocate_units

SIZES = [0, 1, 2, 15, 16, 17, 100, 1000]


def sorted_order(values):
    argsort(values, order := np.empty(len(values), np.int64))
    return order


@pytest.mark.parametrize("size", SIZES)
def test_the_sort_sorts(size):
    values = np.random.default_rng(size).normal(size=size)
    assert np.array_equal(sorted_order(values), np.argsort(values))


@pytest.mark.slow
def test_the_sort_leaves_ties_as_numbas_does():
    theirs, rng = numba.njit(lambda values: np.argsort(values)), np.random.default_rng(0)
    for size in [*range(70), 1000]:
        for levels in (1, 2, 9):
            values = rng.integers(levels, size=size).astype(float)
            assert np.array_equal(sorted_order(values), theirs(values))


@pytest.mark.parametrize("budget", [0, 1, 7, 40, 119, 120, 500])
def test_units_go_where_allocate_sends_them(budget):
    rng, levels = np.random.default_rng(budget), [-np.inf, -1, 0, 1e-13, 0.5, 0.5 + 1e-13, 2]
    index = np.concatenate([rng.choice(levels, (20, 30, 4)), rng.normal(1, 1, (5, 30, 4))])
    for own, won in zip(index, allocate_units(index, budget, 1e-12), strict=True):
        given = allocate(own.ravel(), (own.ravel() > 1e-12) * 1, budget, 0, 1e-12)
        assert np.array_equal(won, given.reshape(own.shape).sum(axis=1))


def test_knapsacks_packed_together_do_not_meet():
    gains = np.random.default_rng(0).normal(0.5, 1, (6, 5, 3))
    assert np.array_equal(pack(gains, 7), [pack(own, 7) for own in gains])
