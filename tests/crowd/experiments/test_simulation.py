import pickle
from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest
from crowd_exact import Joint
from noise import agrees, margin
from scipy.stats import chisquare

from bandits.experiments.streams import stream
from bandits.kernel.pool import FIRST, move, new_pool
from crowd import Problem, simulate, upper_bound
from crowd.experiments.votes import setup
from crowd.model.votes import states
from crowd.model.votes.lattice import node_of
from crowd.policies.choice import choose_state, state_of
from crowd.policies.rules import POLICIES, Overlap, make_rule


@pytest.mark.parametrize(
    ("problem", "runs", "expected", "half_width"),
    [
        (Problem(10, 12), 100_000, (0.75626, 0.75501, 0.7500), 0.0001),
        (Problem(1000, 1200), 1000, (0.75928, 0.75922, 0.7499), 0.0002),
        (Problem(100, 300, max_labels=10), 4000, (0.8402, 0.8399, 0.8125), 0.0003),
        (Problem(100, 300, max_labels=10, work_rate=0.004), 4000, (0.8344, 0.8301, 0.8125), 0.0003),
    ],
)
def test_known_values(problem, runs, expected, half_width):
    found = simulate(problem, policies="index,okg,equal", runs=runs)
    for outcome, value in zip(found.outcomes, expected, strict=True):
        assert agrees(outcome, value, half_width), outcome.policy


def table_score(problem, policy):
    rule = make_rule(policy, setup.new_setup(problem, problem.budget)[1], Overlap())
    table = rule.scores[0]

    def score(task, left):
        _, yes, no, out = task
        node = node_of(yes + no, yes - no, True)
        return table[min(left, len(table) - 1), node, min(out, table.shape[2] - 1)]

    return score


@pytest.mark.parametrize(
    "problem",
    [
        Problem(2, 4),
        Problem(3, 6),
        Problem(3, 7, prior=(2, 1), threshold=0.6),
        Problem(3, 6, work_rate=0.02),
    ],
)
def test_policy_optimum_and_bound_are_in_order(problem):
    joint = Joint(problem)
    optimum = joint.value()
    for outcome in simulate(problem, policies="index,okg,equal", runs=40_000).outcomes:
        exact = joint.value(table_score(problem, outcome.policy))
        assert agrees(outcome, exact)
        assert exact - 1e-12 <= optimum <= outcome.bound


def test_index_is_optimal_for_ten_tasks():
    problem = Problem(10, 12)
    assert Joint(problem).value(table_score(problem, "index")) == pytest.approx(0.75625, abs=5e-6)


choose = numba.njit(choose_state)


def picks(policy, votes, times):
    """How often each (yes, no) is chosen from tasks with these votes."""
    rule = make_rule(policy, setup.new_setup(Problem(9, 9), 12)[1], Overlap())
    pool, rng = new_pool(len(votes), rule.scores[0, 0].size), stream(0, 0, 0)
    for task, (yes, no) in enumerate(votes):
        move(pool, task, state_of(rule, node_of(yes + no, yes - no, True), 0))
    table, bought = rule.scores[0, 0], int(np.sum(votes))
    states = [choose(rule, pool, table, bought, rng, table.copy()) for _ in range(times)]
    chosen = [votes[task] for task in pool.states[states, FIRST]]
    return np.array([chosen.count(state) for state in dict.fromkeys(votes)])


def test_thompson_picks_as_a_draw_for_every_task_would():
    votes = [(1, 0)] * 5 + [(2, 2)] + [(0, 3)] * 9 + [(5, 3)] * 2
    yes, no = np.transpose(votes)
    draws = np.random.default_rng(0).beta(1 + yes, 1 + no, (400_000, len(votes)))
    shares = np.bincount(np.abs(draws - 0.5).argmin(axis=1)) / len(draws)
    expected = np.add.reduceat(shares, [0, 5, 6, 15]) * 10_000
    assert chisquare(picks("thompson", votes, 10_000), expected).pvalue > 1e-3


def test_ucb_follows_its_formula():
    rng = np.random.default_rng(0)
    for _ in range(10):
        votes = list(dict.fromkeys(map(tuple, rng.integers((1, 0), (7, 6), (6, 2)).tolist())))
        yes, no = np.transpose(votes)
        n, mean = yes + no, yes / (yes + no)
        doubt = np.log(n.sum()) / n
        bonus = np.sqrt(doubt * np.minimum(0.25, mean * (1 - mean) + np.sqrt(2 * doubt)))
        scores = bonus - np.abs(mean - 0.5)
        assert scores[picks("ucb", votes, 1).argmax()] == pytest.approx(scores.max())


def test_ties_favour_no_class():
    assert chisquare(picks("index", [(1, 0)] * 3 + [(0, 1)], 4000), [3000, 1000]).pvalue > 1e-3


def test_results_depend_on_the_seed_alone():
    problem = Problem(300, 900)
    one = simulate(problem, policies=POLICIES, runs=400, jobs=1, seed=5)
    two = pickle.loads(pickle.dumps(simulate(problem, policies=POLICIES, runs=400, jobs=2, seed=5)))
    assert one.to_dict() == two.to_dict()
    alone = simulate(problem, policies="thompson", runs=100, seed=5)["thompson"].values
    assert (alone == one["thompson"].values[:100]).all()
    assert (alone != simulate(problem, policies="thompson", runs=100)["thompson"].values).any()


def test_a_budget_past_the_cap_is_spent_as_far_as_it_goes(caplog):
    found = simulate(Problem(50, 1000, max_labels=3), policies=POLICIES, runs=500)
    assert "only 150 of the budget" in caplog.text
    assert all(agrees(outcome, 0.8125) for outcome in found.outcomes)


class TestDeadline:
    def test_one_worker(self):
        assert agrees(simulate(Problem(1, 1, deadline=10), runs=50_000)["index"], 0.628900)

    @pytest.mark.parametrize(
        "problem", [Problem(2, 4, deadline=30), Problem(3, 5, work_rate=0.05, deadline=50)]
    )
    def test_index_is_near_the_optimum(self, problem):
        optimum = Joint(problem).timed_optimum()
        index = simulate(problem, policies="index", runs=200_000)["index"]
        assert optimum - 0.002 < index.mean < optimum + margin(index.ci95)

    def test_a_finer_grid_does_not_change_the_policys_value(self, monkeypatch):
        run = partial(simulate, Problem(6, 14, work_rate=0.05, deadline=120), policies="index")
        usual = run(runs=100_000)["index"]
        monkeypatch.setattr(setup, "policy_times", partial(states.policy_times, steps=96))
        assert abs(run(runs=100_000)["index"].mean - usual.mean) < 3e-4

    def test_a_distant_one_changes_nothing(self):
        problem = Problem(10, 12)
        for deadline in (600, 1e9):
            found = simulate(replace(problem, deadline=deadline), policies="index", runs=50_000)
            assert agrees(found["index"], 0.75625)


def test_each_task_answers_and_is_scored_by_its_own_prior():
    problem = Problem(3, 6, prior=([1, 4, 0.5], [1, 2, 2]), threshold=[0.5, 0.6, 0.3])
    alone = [Problem(1, 2, prior=(a, b), threshold=d) for a, b, d in problem.priors]
    found = simulate(problem, policies="index,equal", runs=50_000)
    assert agrees(found["equal"], np.mean([Joint(task).value() for task in alone]))
    assert found["equal"].mean < found["index"].mean
    assert found["index"].mean < Joint(problem).value() + margin(found["index"].ci95)


def test_grouped_priors_lose_little():
    scores = np.random.default_rng(0).random(5000)
    problem = Problem(5000, 10_000, prior=(1 + 2 * scores, 3 - 2 * scores), max_labels=10)
    index = simulate(problem, policies="index", runs=100)["index"]
    assert -margin(index.ci95) < index.bound - index.mean < 0.002


def test_the_bound_holds_when_its_cap_can_rise_no_further(monkeypatch, caplog):
    monkeypatch.setattr("crowd.model.votes.bound._MOST_NODES", 200)
    for problem in (Problem(20, 2000), Problem(20, 1200, arrival_rate=100, deadline=40)):
        index = simulate(problem, policies="index", runs=300)["index"]
        assert upper_bound(replace(problem, max_labels=16)).value < index.mean < index.bound
    assert "may be loose" in caplog.text


@pytest.mark.parametrize("tasks", [200, 2000])
def test_index_beats_equal_when_too_many_arrive_to_count(tasks):
    problem = Problem(tasks, 3 * tasks, arrival_rate=tasks / 2)
    index, equal = simulate(problem, policies="index,equal", runs=200_000 // tasks).outcomes
    assert index.mean > equal.mean + margin(index.ci95, equal.ci95)
