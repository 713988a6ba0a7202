import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from restless_reference import Case, agrees, bernoulli_model, cases, joint_value

from bandits.experiments.results import Outcome, ci95
from bandits.experiments.runner import Experiment
from bandits.restless import BernoulliArm, MarkovArm, Problem, example, simulate, solve
from bandits.restless.experiments.simulation import POLICIES, trial
from bandits.restless.policies import bayesian, correction
from bandits.restless.policies.counts import Counts

FOR_SUBSET = [name for name in POLICIES if name != "whittle"]


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(cases(states=3, horizon=3, arms=2, classes=2, spread_start=False))
def test_the_simulator_agrees_with_the_exact_value_of_the_live_policy(case):
    # No move may be so rare that the runs miss it, as the standard error would too.
    common = [m._replace(moves=(m.moves + 1 / len(m.start)) / 2) for m in case.models]
    case = case._replace(models=common)
    problem = case.problem()
    found = simulate(problem, policies="index", runs=10_000)
    assert agrees(found["index"], joint_value(case, solve(problem).actions))


def test_simulated_resolve_agrees_with_its_exact_value():
    case = Case([bernoulli_model(3)[0]], [3], [2, 1, 1], True)
    found = simulate(case.problem(), policies="resolve", runs=500)
    assert agrees(
        found["resolve"],
        joint_value(case, partial(solve(case.problem()).actions, policy="resolve")),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fewest"), [("bernoulli", 120), ("projects", 120), ("subset", 100)]
)
def test_the_index_policy_nears_the_bound_and_no_baseline_beats_it(name, fewest):
    for arms in fewest, 10 * fewest, 100 * fewest:
        found = simulate(example(name, arms), runs=1000)
        for row in found.to_dict()["results"]:
            if row["policy"] != "resolve":
                assert row["difference"] <= 3 / 1.96 * row["difference_ci95"] + 1e-12
    index = found["index"]
    assert abs(index.bound - index.mean) + index.ci95 <= 0.001 * index.bound


def test_an_arbitrary_tie_rule_leaves_a_gap_that_does_not_close():
    # Pulled in the first period, state 0 ripens for the second and state 1 for the third. The two
    # tie at the prices, yet only one mix of them fills both of the later budgets.
    idle, pulled = np.eye(5)[[4, 4, 4, 2, 4]], np.eye(5)[[2, 3, 4, 4, 4]]
    arm = MarkovArm([idle, pulled], [[0] * 5, [0, 0, 1, 0, 0]], [0.5, 0.5, 0, 0, 0])
    for arms in 100, 10_000, 1_000_000:
        problem = Problem(arm, arms, np.array([4, 3, 1]) * arms // 10, 3)
        solution = solve(problem)
        rule = solution._rule
        by_count = replace(rule, plan=None)
        by_number = replace(rule, scores=rule.scores + 1e-6 * np.arange(5)[:, None])
        trials = [trial("", each, problem) for each in (rule, by_count, by_number)]
        gaps = [solution.bound - outcome.mean for outcome in Experiment(2).run(trials)]
        assert gaps == pytest.approx([0, 0.1, 0.3], abs=1e-9)


def test_at_most_leaves_pulls_unused_where_the_lp_does():
    # A pull sows for nothing, and costs 1 in the end unless a later pull reaps it for 1.
    idle, pulled = np.eye(3), np.eye(3)[[1, 2, 2]]
    arm = MarkovArm([idle, pulled], [[0, 0, 0], [0, 1, 0]], terminal=[0, -1, 0])
    found = simulate(Problem(arm, 100, [80, 30], 2, exact=False), policies="index,resolve", runs=2)
    assert [outcome.mean for outcome in found.outcomes] == pytest.approx([0.3, 0.3])


def test_start_shares_that_are_not_whole_arms_are_right_on_average():
    arm = MarkovArm([np.eye(3)] * 2, [[0, 1, 10]] * 2, [0.5, 0.3, 0.2])
    other = MarkovArm([[[1]]] * 2, [[100]] * 2)
    found = simulate(Problem([arm, other], [3, 1], 1, 1), policies="index", runs=5000)["index"]
    assert found.bound == pytest.approx((3 * 2.3 + 100) / 4)
    assert agrees(found, found.bound)
    assert set((4 * found.values).round() // 100) == {1}


@pytest.mark.parametrize("policy", ["thompson", "ucb", "greedy", "random"])
def test_baselines_agree_with_a_simulation_of_each_arm(policy):
    found = simulate(Problem(BernoulliArm((2, 1)), 9, 3, 5), policies=policy, runs=20_000)
    rng, shape = np.random.default_rng(0), (20_000, 9)
    alpha, beta, chance, total = np.full(shape, 2), np.ones(shape), rng.beta(2, 1, shape), 0
    for _ in range(5):
        mean = alpha / (alpha + beta)
        spread = np.sqrt(mean * (1 - mean) / (alpha + beta + 1))
        scores = {
            "thompson": rng.beta(alpha, beta),
            "ucb": mean + found.settings.get("ucb_width", 0) * spread,
            "greedy": mean,
            "random": rng.random(shape),
        }[policy]
        pulled = (scores + 1e-12 * rng.random(shape)).argsort().argsort() >= 6
        won = pulled & (rng.random(shape) < chance)
        alpha, beta, total = alpha + won, beta + (pulled & ~won), total + won.sum(axis=1) / 9
    assert agrees(Outcome(policy, 0, total), found[policy].mean, ci95(found[policy].values))


def test_ocba_samples_the_designs_nearest_the_cut_off():
    arm = BernoulliArm(select=True)
    rule = bayesian.ocba(Problem(arm, 8, [4] * 7 + [4], 8))
    states = arm.state([0, 2, 4, 6], [6, 4, 2, 0])
    pulled = rule(6, Counts.of_one_run(states, np.full(4, 2)))[:, 0]
    assert list(pulled) == [0, 2, 2, 0]


@pytest.mark.parametrize("pulls", [0, 7])
def test_with_no_choice_every_policy_earns_the_bound(pulls):
    problem = Problem(BernoulliArm(select=True), 7, pulls, 3)
    for outcome in simulate(problem, policies=FOR_SUBSET, runs=200).outcomes:
        assert outcome.bound == pytest.approx(pulls / 14, abs=1e-9)
        assert agrees(outcome, pulls / 14)


def test_a_billion_arms():
    found = simulate(example("bernoulli", 999_999_999), runs=20)
    assert agrees(found["index"], 1.2522762346, 1e-10)
    assert agrees(found["random"], 1)


@pytest.mark.slow
def test_results_depend_only_on_the_seed_and_the_run(monkeypatch):
    monkeypatch.setattr(correction, "_ROUNDS", 3)  # it plans three times here
    problem = example("subset", 10)
    together = simulate(problem, policies=FOR_SUBSET, runs=40, seed=5, jobs=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        apart = simulate(problem, policies=FOR_SUBSET[::-1], runs=30, seed=5, executor=pool)
    for name in FOR_SUBSET:
        alone = simulate(problem, policies=name, runs=40, seed=5, jobs=2)
        assert list(alone[name].values) == list(together[name].values)
        assert list(apart[name].values) == list(together[name].values[:30])
    other = simulate(problem, policies="index", runs=40, seed=6)
    assert list(other["index"].values) != list(together["index"].values)
