import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from restless_reference import agrees

from bandits import Chooser, InputError, Score
from bandits.restless import BernoulliArm, MarkovArm, Problem, example, simulate, solve

RNG = np.random.default_rng(0)
MOVES, PAY = RNG.dirichlet(np.ones(4), (6, 3, 4)), RNG.random((6, 3, 4))
SMALL = RNG.dirichlet(np.ones(2), (3, 2)), RNG.random((3, 2))


def assert_same_runs(problem, *policies):
    ours, *theirs = simulate(problem, policies=policies, runs=20).outcomes
    assert len(np.unique(ours.values)) > 3
    for outcome in theirs:
        assert (outcome.values == ours.values).all(), outcome.policy


def models(actions, exact, costs=None):
    """Problems with each class's (P, r): one class, two of unequal size, and a stack."""
    arrays = [(MOVES[0, :actions], PAY[0, :actions]), tuple(each[:actions] for each in SMALL)]
    arms = [MarkovArm(*each, costs=costs) for each in arrays]
    stack = MOVES[:, :actions], PAY[:, :actions]
    stacked = Problem.stacked(*stack, 5, 5, exact, costs=costs, copies=2, discount=0.8)
    return [
        (Problem(arms[0], 30, [9, 0, 12, 30, 4], 5, exact), arrays[:1]),
        (Problem(arms, [9, 14], 8, 5, exact), arrays),
        (stacked, list(zip(*stack, strict=True))),
    ]


@pytest.mark.parametrize(
    ("problem", "arrays"),
    models(2, True) + models(2, False) + models(3, True, [0, 1, 2]) + models(3, False, [0, 0.3, 1]),
)
def test_greedy_and_index_written_by_a_user_are_ours_run_for_run(problem, arrays):
    ahead = np.zeros((len(arrays), 4, len(problem.costs)))  # [class, state, action]
    for own, (moves, pay) in zip(ahead, arrays, strict=True):
        own[: len(pay.T)] = problem.discount * ((moves - moves[0]) @ pay.max(axis=0)).T

    def score(arm):
        later = ahead[arm.arm_class, arm.state, arm.action] * (arm.periods_left > 1)
        assert (arm.cost == np.array(problem.costs)[arm.action]).all()
        return arm.reward - arm.idle_reward + later

    def function(arms):
        later = ahead[arms.arm_class, arms.state] * (arms.periods_left > 1)
        return arms.best((arms.rewards - arms.rewards[:, :1] + later)[:, 1:])

    solution = solve(problem)
    assert_same_runs(problem, "greedy", Score(score), function)
    assert_same_runs(problem, "index", lambda arms: solution.actions(arms.period, arms.state))


def test_bernoulli_arms_show_their_successes_and_failures():
    priors = np.array([[1, 1], [0.3, 2.5]])
    problem = Problem([BernoulliArm(priors[0]), BernoulliArm(priors[1], 3)], [5, 7], 4, 6)
    width = simulate(problem, policies="ucb", runs=1).settings["ucb_width"]

    def score(arm):
        alpha, beta = priors[arm.arm_class].T + np.array([arm.successes, arm.failures])
        assert np.allclose([alpha, beta], [arm.alpha, arm.beta])
        mean = alpha / (alpha + beta)
        return mean + width * np.sqrt(mean * (1 - mean) / (alpha + beta + 1))

    assert_same_runs(problem, "ucb", Score(score), lambda arms: arms.best(score(arms)))


def test_each_arm_keeps_its_number_and_has_a_path_of_its_own():
    wins = []

    def in_turn(arms):
        seen = arms.successes + arms.failures
        assert (seen == arms.memory.setdefault("pulls", np.zeros(6, int))).all()
        if arms.periods_left == 1:
            wins.append(arms.successes)
        pulled = np.arange(6) % 2 == arms.period % 2
        arms.memory["pulls"] += pulled
        return pulled

    found = simulate(Problem(BernoulliArm(), 6, 3, 5), policies=in_turn, runs=400)
    assert agrees(found["in_turn"], 5 * 3 / 6 / 2)
    # Under a uniform prior, two pulls give 0, 1 or 2 successes with equal chances.
    shares = np.mean(np.array(wins)[..., None] == np.arange(3), axis=0)
    assert abs(shares - 1 / 3).max() < 4 * np.sqrt(2 / 9 / 400)


@pytest.mark.slow
def test_a_random_function_depends_on_the_seed_alone_and_cannot_spoil_its_view():
    def sampled(arms):
        return arms.best(arms.rng.beta(arms.alpha, arms.beta))

    def scribbles(arms):
        draws = arms.rng.beta(arms.alpha, arms.beta)
        for name in ("state", "arm_class", "alpha", "rewards"):
            getattr(arms, name)[:] = 0
        return arms.best(draws)

    problem = example("bernoulli", 12)
    here = simulate(problem, policies=sampled, runs=40, jobs=2)["sampled"].values
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = simulate(problem, policies=scribbles, runs=20, executor=pool)["scribbles"].values
    assert (there == here[:20]).all()


PULLS = example("projects", 4, pulls=2)
COSTS = Problem(MarkovArm(MOVES[0], PAY[0], costs=[0, 0.1, 1]), 4, 0.3, 3, exact=False)


@pytest.mark.parametrize(
    ("problem", "function", "cause"),
    [
        (PULLS, lambda arms: [1, 1, arms.period == 2, 0], "2 of run 0: it pulled 3 of the arms"),
        (PULLS, lambda arms: [1, 0, 0, 0], "0 of run 0: .* the budget is exactly 2"),
        (PULLS, lambda arms: [0, 1], "0 of run 0: .* each of the 4 arms"),
        (PULLS, lambda arms: None, "0 of run 0: .* not None"),
        (PULLS, lambda arms: [1, 2, -1, 0], "0 of run 0: it gave arm 1 action 2"),
        (PULLS, lambda arms: [0.5] * 4, "0 of run 0: it gave arm 0 action 0.5"),
        (PULLS, lambda arms: arms.best([0, np.nan, 0, 0]), "0 of run 0: the score of arm 1 is NaN"),
        (PULLS, lambda arms: arms.successes, "0 of run 0 raised AttributeError: a policy sees"),
        (COSTS, lambda arms: [1, 1, 1, arms.period], "1 of run 0: it spent 0.4, .* at most 0.3"),
        (COSTS, lambda arms: arms.best(arms.state), r"0 of run 0: .* shape \(4, 2\)"),
    ],
)
def test_an_illegal_choice_names_the_policy_and_the_step(problem, function, cause):
    with pytest.raises(InputError, match=f"policy 'mine' at step {cause}"):
        simulate(problem, policies=Chooser(function, "mine"), runs=1)


def test_a_function_may_look_ahead_with_scores_but_not_with_functions():
    def looking_ahead(inner):
        def outer(arms):
            simulate(PULLS, policies=inner, runs=1)
            return arms.best(0)

        return simulate(example("projects", 4, horizon=1), policies=outer, runs=1)

    assert looking_ahead(Score(lambda arm: arm.state))["outer"].mean == 2
    with pytest.raises(InputError, match=r"policy 'outer' at step 0 .* one at a time"):
        looking_ahead(lambda arms: arms.best(0))


def test_only_a_score_serves_a_billion_arms():
    problem = example("bernoulli", 10**9, pulls=10**8, horizon=2)
    found = simulate(problem, policies=Score(lambda arm: arm.successes, "wins"), runs=20)
    rest = (0.05 / 3 + 0.9 / 2) / 0.95  # the arms that failed tie with those not yet tried
    assert agrees(found["wins"], 0.1 / 2 + 0.05 * 2 / 3 + 0.05 * rest)
    with pytest.raises(InputError, match="at most 1,000,000 arms"):
        simulate(problem, policies=lambda arms: arms.best(0))
