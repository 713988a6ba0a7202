"""Values that were computed by a plain LP or DP, or published."""

import numpy as np
import pytest
from restless_reference import agrees

from bandits import break_even
from bandits.restless import BernoulliArm, MarkovArm, Problem, example, simulate, solve


def degenerate(arms):
    """Yan, Wang and Ying's example."""
    moves = [[[0.9, 0.1], [0.25, 0.75]], [[0.2, 0.8], [0.7, 0.3]]]
    return Problem(MarkovArm(moves, [[0, 0], [1, 0]], [0.5, 0.5]), arms, arms // 2, 2)


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (example("bernoulli", 12), 1.2522762346),
        (example("bernoulli", 12_000), 1.2522762346),
        (example("bernoulli", 12, horizon=20), 4.8143118264),
        (example("bernoulli", 12, horizon=50), 12.7090226376),
        (example("projects", 12), 29.4872700985),
        (example("subset", 10), 0.232),
        (Problem(BernoulliArm(select=True), 4, 1, 5), 0.1833333333),
        (Problem(BernoulliArm(trials=5, select=True), 4, 1, 5), 0.2045238095),
        (degenerate(2), 0.7608695652),
    ],
)
def test_bounds(problem, bound):
    solution = solve(problem, tolerance=1e-12)
    assert solution.converged
    assert solution.bound == pytest.approx(bound, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "arms", "policy", "value", "ci95"),
    [
        ("bernoulli", 12, "index", 1.2485, 0.0008),
        ("bernoulli", 12_000, "index", 1.25228, 0.00004),
        ("subset", 10_000, "index", 0.23188, 0.00003),
        ("subset", 10_000, "ucb", 0.2312, 0.00005),
        ("projects", 12_000, "index", 29.487, 0.005),
        ("projects", 12_000, "greedy", 27.47, 0.01),
    ],
)
def test_simulated_values(name, arms, policy, value, ci95):
    runs = 50_000 if arms == 12 else 5000
    assert agrees(simulate(example(name, arms), policies=policy, runs=runs)[policy], value, ci95)


def two_arm_total(horizon, first_is_pulled=None):
    """The exact total of two Beta(1, 1) arms with one pull, by backward induction."""
    values = np.zeros((horizon + 1,) * 3)
    for t in range(horizon - 1, -1, -1):
        a, b, c = np.nonzero(np.indices((t + 1,) * 3).sum(axis=0) <= t)
        d = t - a - b - c
        p, q = (a + 1) / (a + b + 2), (c + 1) / (c + d + 2)
        first = p * (1 + values[a + 1, b, c]) + (1 - p) * values[a, b + 1, c]
        second = q * (1 + values[a, b, c + 1]) + (1 - q) * values[a, b, c]
        chosen = first_is_pulled(t, a, b, c, d) if first_is_pulled else first >= second
        values[a, b, c] = np.where(chosen, first, second)
    return values[0, 0, 0]


@pytest.mark.slow
def test_two_arms_against_the_bayes_optimum():
    arm = BernoulliArm()
    problem = Problem(arm, 2, 1, 60)
    solution = solve(problem)
    by_index = two_arm_total(
        60,
        lambda t, a, b, c, d: (
            solution.index[t, arm.state(a, b)] >= solution.index[t, arm.state(c, d)]
        ),
    )
    assert two_arm_total(60) == pytest.approx(38.562343246635564, abs=1e-11)
    assert 2 * solution.bound == pytest.approx(42.39436, abs=5e-6)
    assert by_index == pytest.approx(38.47, abs=0.05)
    assert agrees(simulate(problem, policies="index", runs=5000)["index"], by_index / 2)


def test_break_even_is_the_finite_horizon_gittins_index():
    arm = Problem(BernoulliArm(), 1, 1, 80).arm
    assert break_even(arm, np.linspace(0.8, 0.9, 51))[0, 0, 0] == pytest.approx(0.8558, abs=5e-5)
