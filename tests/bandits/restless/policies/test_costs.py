"""Policies for several actions under one budget.

Each number of actions is compiled apart, so the quick tests keep to two and three.
"""

from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from restless_reference import Case, agrees, costed_cases, joint_value, random_model

from bandits import InputError
from bandits.restless import MarkovArm, Problem, simulate, solve
from bandits.restless.experiments.simulation import _policy, trial
from bandits.restless.policies import correction, replanning

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)


@pytest.mark.slow
@seeded
@given(costed_cases(states=2, horizon=3, arms=2, spread_start=False))
def test_the_simulator_agrees_with_the_exact_value_which_is_below_the_optimum(case):
    # No move may be so rare that the runs miss it, as the standard error would too.
    common = [m._replace(moves=(m.moves + 1 / len(m.start)) / 2) for m in case.models]
    case = case._replace(models=common)
    solution, best = solve(case.problem()), joint_value(case)
    assert best <= solution.bound + 1e-12
    for outcome in simulate(case.problem(), policies="index,resolve", runs=3000).outcomes:
        exact = joint_value(case, partial(solution.actions, policy=outcome.policy))
        assert agrees(outcome, exact)
        assert exact <= best + 1e-12


@pytest.mark.slow
@seeded
@given(costed_cases(horizon=3))
def test_every_policy_keeps_to_the_budget(case):
    solution = solve(case.problem())
    for name in "index", "resolve", "corrected", "greedy", "random":
        with patch.object(correction, "_ROUNDS", 2):
            policy = _policy(name, solution)

        def checked(period, arms, policy=policy):
            taken = policy(period, arms)
            assert taken.min() >= 0
            assert (taken.sum(axis=1) <= arms.counts).all()
            over = arms.sums(taken @ case.costs[1:]) - case.pulls[period]
            assert (abs(over) if case.exact else over).max() <= 1e-9 * case.costs[-1]
            return taken

        trial(name, checked, solution.problem).work(0, 0, 20)


@pytest.mark.parametrize(
    ("costs", "exact"),
    [((0, 1, 2), True), pytest.param((0, 0.7, 0.7, 3), False, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("seed", range(2))
def test_with_many_arms_the_lps_policies_earn_the_bound(costs, exact, seed):
    model = random_model(np.random.default_rng(seed), 4, 4, actions=len(costs))
    problem = Case([model], [10**8], [6 * 10**7] * 4, exact, costs, 0.9).problem()
    for outcome in simulate(problem, policies="index,resolve,corrected", runs=20).outcomes:
        assert outcome.mean == pytest.approx(outcome.bound, abs=1e-3)  # ten times 1 / √K


def test_resolve_acts_alike_when_its_lp_is_too_large_for_pivots(monkeypatch):
    rng = np.random.default_rng(0)
    arm = MarkovArm(rng.dirichlet(np.ones(4), (3, 4)), rng.random((3, 4)), costs=[0, 1, 2.5])
    problem, states = Problem(arm, 1000, 300, 45, False, discount=0.9), rng.integers(4, size=1000)
    by_pivots = solve(problem).actions(13, states, "resolve")
    monkeypatch.setattr(replanning, "_MAX_ROWS", 0)
    assert list(solve(problem).actions(13, states, "resolve")) == list(by_pivots)
    assert 0 < np.array(problem.costs)[by_pivots].sum() <= 300


def test_a_dear_action_is_taken_though_the_one_before_it_is_useless():
    arm = MarkovArm([np.eye(2)] * 3, [[0, 0], [0, 2], [9, 2.5]], [0.5, 0.5], costs=[0, 1, 3])
    solution = solve(Problem(arm, 4, 7, 1, exact=False))
    assert list(solution.actions(0, [1, 0, 0, 1])) == [1, 2, 2, 0]
    with pytest.raises(InputError, match="`actions` gives"):
        solution.choose(0, [1, 0, 0, 1])
