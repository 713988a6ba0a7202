import numpy as np
import pytest

from bandits import InputError
from bandits.restless import MarkovArm, Problem, example, simulate, whittle_index


def random_arms(seed, arms, states, concentration=1.0):
    rng = np.random.default_rng(seed)
    moves = rng.dirichlet(np.full(states, concentration), (arms, 2, states)) + 1e-3
    return moves / moves.sum(axis=3, keepdims=True), rng.random((arms, 2, states))


@pytest.mark.slow
@pytest.mark.parametrize("discount", [0.95, 1.0])
def test_indices_and_indexability_match_markovianbandit(discount):
    import markovianbandit

    refused = 0
    for moves, rewards in zip(*random_arms(0, 300, 5, 0.1), strict=True):
        peer = markovianbandit.restless_bandit_from_P0P1_R0R1(*moves, *rewards)
        expected = peer.whittle_indices(discount=discount)
        problem = Problem(MarkovArm(moves, rewards), 2, 1, 1, discount=discount)
        if peer.is_indexable(discount=discount):
            assert whittle_index(problem) == pytest.approx(expected, rel=1e-8, abs=1e-8)
        else:
            refused += 1
            with pytest.raises(InputError, match="the arm is not indexable"):
                whittle_index(problem)
    assert refused


def test_a_stack_has_the_indices_of_its_arms():
    moves, rewards = random_arms(1, 20, 4)
    apart = Problem(list(map(MarkovArm, moves, rewards)), [1] * 20, 5, 3, discount=0.9)
    together = Problem.stacked(moves, rewards, 5, 3, discount=0.9)
    assert whittle_index(together) == pytest.approx(whittle_index(apart))


def test_an_arm_that_is_not_indexable_is_named(caplog):
    moves, rewards = random_arms(0, 300, 5, 0.1)
    problem = Problem.stacked(moves, rewards, 100, 2)
    with pytest.raises(InputError, match=r"the arm of class \d+ is not indexable") as error:
        simulate(problem, policies="whittle")
    assert "whittle" not in simulate(problem, runs=2).settings["policies"]
    assert f"whittle is left out, as {error.value}" in caplog.text


def test_an_arm_that_splits_needs_a_discount():
    with pytest.raises(InputError, match="no Whittle index without a discount"):
        whittle_index(example("projects", 4))


def test_the_policy_pulls_the_highest_indices():
    # State 0 pays 1 for ever. State 1 pays nothing now, and then 3 for ever, as state 2.
    arm = MarkovArm([np.eye(3), np.eye(3)[[0, 2, 2]]], [[0, 0, 0], [1, 0, 3]], [0.5, 0.5, 0])
    problem = Problem(arm, 2, 1, 3, discount=0.5)
    assert whittle_index(problem) == pytest.approx([1, 1.5, 3])
    assert simulate(problem, runs=2)["whittle"].mean == pytest.approx((1.5 + 0.75) / 2)
