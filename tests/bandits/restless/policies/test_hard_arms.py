"""Arms on which the index policy falls short: unstable ones, and degenerate ones."""

import numpy as np
import pytest
from restless_reference import ladder
from scipy.stats import binom

from bandits.restless import MarkovArm, Problem, example, simulate, solve
from bandits.restless.experiments import simulation


@pytest.mark.parametrize("horizon", [200, 400])
def test_the_ladder_converges(horizon):
    solution = solve(ladder(1000, horizon))
    assert solution.converged
    assert solution.bound == pytest.approx((horizon - 20) / 6, abs=1e-8)
    assert solution.occupation[..., 1].sum(axis=1) == pytest.approx(0.5, abs=1e-12)


def test_the_default_holds_on_the_ladder_and_says_that_index_does_not(caplog):
    found = simulate(ladder(1000, 100), runs=100)
    assert found["resolve"].mean - found["resolve"].ci95 > 0.98 * found["resolve"].bound
    assert found["index"].mean < 0.6 * found["index"].bound
    best = max(found.outcomes, key=lambda outcome: outcome.mean).policy
    assert f"clearly short of the bound of 13.33. {best} does better" in caplog.text


def test_resolve_is_given_longer_where_index_is_short(monkeypatch, caplog):
    monkeypatch.setattr(simulation, "_AFFORDABLE", 0)
    assert "resolve" not in simulate(example("projects", 1000), runs=20).settings["policies"]
    assert not caplog.text
    assert "resolve" in simulate(ladder(1000, 100), runs=20).settings["policies"]
    monkeypatch.setattr(simulation, "_AFFORDABLE_IN_NEED", 0)
    assert "resolve" not in simulate(ladder(1000, 100), runs=20).settings["policies"]
    simulate(ladder(1000, 100), policies="index", runs=20)
    assert caplog.messages[-1].endswith("of 13.33. Try the policy resolve or corrected.")


def test_the_notice_allows_for_few_arms_and_suggests_only_what_can_run(caplog):
    simulate(example("bernoulli", 3, horizon=25), policies="index")
    assert caplog.messages[-1].endswith("may fall that short. Try the policy resolve.")


def degenerate_total(arms, first):
    """The exact total of Yan, Wang and Ying's example, with `first` first pulls in state 0."""
    half, chances = arms // 2, np.ones(1)
    for n, p in (first, 0.2), (half - first, 0.9), (half - first, 0.7), (first, 0.25):
        chances = np.convolve(chances, binom.pmf(np.arange(n + 1), n, p))
    return first + chances @ np.minimum(np.arange(arms + 1), half)


@pytest.mark.parametrize(
    ("arms", "optimum", "by_index"),
    [(100, 75.226, 74.450), (1000, 758.159, 755.843), (10_000, 7600.143, 7592.749)],
)
def test_the_correction_nearly_earns_the_optimum(arms, optimum, by_index):
    moves, half = [[[0.9, 0.1], [0.25, 0.75]], [[0.2, 0.8], [0.7, 0.3]]], arms // 2
    solution = solve(Problem(MarkovArm(moves, [[0, 0], [1, 0]], [0.5, 0.5]), arms, half, 2))
    index, corrected = (
        degenerate_total(arms, solution.actions(0, np.repeat([0, 1], half), name)[:half].sum())
        for name in ("index", "corrected")
    )
    assert index == pytest.approx(by_index, abs=5e-4)
    assert corrected == pytest.approx(optimum, abs=0.05)
    assert solution.actions(1, np.arange(arms) > 9, "corrected")[:10].all()


@pytest.mark.slow
def test_the_correction_beats_the_lps_policies_on_a_small_subset():
    found = simulate(example("subset", 10), policies="corrected,index,resolve", runs=20_000)
    for other in "index", "resolve":
        gain = found["corrected"].values - found[other].values
        assert gain.mean() > 4 * gain.std() / np.sqrt(len(gain))
