import numpy as np
import pytest
from scipy import stats

from mcs.model.numbers.moments import moments_of
from mcs.model.numbers.skew import cubes_of, normal_score, skewed


def is_skewed(values):
    owners = np.repeat(np.arange(len(values)), values.shape[1])
    moments = moments_of(owners, values.ravel(), len(values))
    return len(skewed(moments, cubes_of(owners, values.ravel(), moments))) > 0


@pytest.mark.parametrize("runs", [8, 30, 5000])
def test_the_score_is_scipys(runs):
    values = np.random.default_rng(0).exponential(size=runs)
    assert normal_score(stats.skew(values), runs) == pytest.approx(stats.skewtest(values)[0])


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 10), (20, 10), (5, 100)])
def test_normal_outcomes_seldom_seem_skewed(shape):
    jobs = np.random.default_rng(0).normal(size=(1500, *shape))
    assert sum(map(is_skewed, jobs)) <= stats.binom.isf(1e-3, len(jobs), 0.002)


@pytest.mark.parametrize("scale", [1e-90, -1, 1e90])
def test_systems_show_together_what_none_shows_alone(scale):
    values = scale * np.random.default_rng(0).exponential(size=(30, 10))
    assert is_skewed(values)
    assert not any(is_skewed(own[None]) for own in values if abs(stats.skew(own / scale)) < 1.5)


def test_constant_numbers_and_slight_skew_are_let_be():
    assert not is_skewed(np.ones((3, 20)))
    assert not is_skewed(np.random.default_rng(0).gamma(50, size=(3, 10_000)))
