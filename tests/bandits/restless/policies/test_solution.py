import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from restless_reference import (
    Case,
    bernoulli_model,
    cases,
    costed_cases,
    index_by_bisection,
    joint_value,
    lp_bound,
    random_model,
)
from scipy import sparse
from scipy.stats import betabinom

from bandits.restless import BernoulliArm, MarkovArm, Problem, example, solve
from bandits.restless.model import program, relaxation
from bandits.restless.policies import replanning

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def only(method, patch):
    """Leave `solve` one of its methods."""
    patch.setattr(relaxation, "is_affordable", lambda arm: method in ("lp", "interior point"))
    if method == "interior point":
        patch.setattr(program, "_by_simplex", lambda *arguments: iter(()))
    if method != "smoothing":
        patch.setattr(relaxation, "cool", lambda *arguments: iter(()))
    if method != "cutting planes":
        patch.setattr(relaxation.Search, "_cutting_planes", lambda *arguments: iter(()))


def check_each_method(case, check):
    """One test serves all four, as building the case and its plain LP takes longer than solving."""
    problem, bound = case.problem(), lp_bound(case)
    for method in "lp", "interior point", "smoothing", "cutting planes":
        print(method)  # shown if it fails
        with pytest.MonkeyPatch.context() as patch:
            only(method, patch)
            solution = solve(problem)
        assert solution.bound == pytest.approx(bound, abs=1e-8)
        assert solution.gap <= 1e-8
        check(case, solution)


@seeded
@given(cases())
def test_the_bound_is_the_lps_and_the_occupation_measure_earns_it(case):
    check_each_method(case, occupation_earns_the_bound)


def occupation_earns_the_bound(case, solution):
    earned, arms = 0, sum(case.counts)
    for model, count, columns in zip(
        case.models, case.counts, solution.problem.columns, strict=True
    ):
        mass = model.start * count / arms
        for t, pull in enumerate(solution.policy[:, columns]):
            flow = mass * [1 - pull, pull]
            assert solution.occupation[t, columns] == pytest.approx(flow.T, abs=1e-12)
            earned += (flow * model.rewards[t]).sum()
            mass = np.einsum("as,asn->n", flow, model.moves[t])
        earned += mass @ model.terminal
    assert earned == pytest.approx(solution.bound - solution.gap, abs=1e-12)
    assert solution.occupation.min() >= 0
    over = solution.occupation[..., 1].sum(axis=1) - np.divide(case.pulls, arms)
    assert (abs(over) if case.exact else over).max() <= 1e-12


@pytest.mark.slow
@seeded
@given(costed_cases())
def test_with_costs_and_a_discount_the_bound_is_the_lps(case):
    check_each_method(case, prices_give_the_bound)


@pytest.mark.parametrize(("costs", "exact"), [((0, 1, 2), True), ((0, 0.3, 2.5), False)])
def test_with_three_actions_and_a_discount_the_bound_is_the_lps(costs, exact):
    model = random_model(np.random.default_rng(0), 4, 4, actions=3)
    check_each_method(Case([model], [10], [6, 0, 13, 4], exact, costs, 0.9), prices_give_the_bound)


def prices_give_the_bound(case, solution):
    budget = np.divide(case.pulls, sum(case.counts))
    over = (solution.occupation.sum(axis=1) @ case.costs - budget) / case.costs[-1]
    assert (abs(over) if case.exact else over).max() <= 1e-12
    value = solution.problem.arm.respond(solution.prices).value
    assert value + budget @ solution.prices == pytest.approx(solution.bound, abs=1e-10)


@seeded
@given(cases(states=4, horizon=4, classes=2))
def test_the_index_is_the_largest_price_at_which_pulling_is_optimal(case):
    solution = solve(case.problem())
    for model, columns in zip(case.models, solution.problem.columns, strict=True):
        for (t, s), index in np.ndenumerate(solution.index[:, columns]):
            assert index == pytest.approx(
                index_by_bisection(model, solution.prices, t, s), abs=1e-9
            )


@seeded
@given(cases())
def test_each_periods_budget_is_met_by_the_highest_indices(case):
    solution, rng = solve(case.problem()), np.random.default_rng(0)
    sizes = np.repeat([len(model.start) for model in case.models], case.counts)
    firsts = np.repeat([columns.start for columns in solution.problem.columns], case.counts)
    for t, pulls in enumerate(case.pulls):
        states = rng.integers(sizes)
        chosen = solution.choose(t, states)
        for pulled in chosen, solution.resolve(t, states):
            assert len(set(pulled)) == len(pulled)
            assert len(pulled) == pulls if case.exact else len(pulled) <= pulls
        index = solution.index[t, firsts + states]
        lowest, passed_over = index[chosen].min(initial=np.inf), np.delete(index, chosen)
        assert (passed_over <= lowest + 1e-8).all()
        if not case.exact:
            assert lowest >= -1e-8
            assert len(chosen) == pulls or (passed_over <= 1e-8).all()


@pytest.mark.slow
@seeded
@given(cases(states=3, horizon=3, arms=2, classes=2))
def test_policies_are_below_the_optimum_and_the_bound_is_above_it(case):
    solution, best = solve(case.problem()), joint_value(case)
    assert joint_value(case, solution.actions) <= best + 1e-12
    assert joint_value(case, partial(solution.actions, policy="resolve")) <= best + 1e-12
    assert best <= solution.bound + 1e-12


@pytest.mark.parametrize("method", ["pivots", "lp", "smoothing", "cutting planes"])
def test_resolve_follows_the_lp_from_the_current_states(method, monkeypatch):
    if method != "pivots":
        only(method, monkeypatch)
        monkeypatch.setattr(replanning, "_MAX_ROWS", 0)
    rng = np.random.default_rng(1)
    for _ in range(5):
        model = random_model(rng, 5, 5)
        model = model._replace(rewards=rng.normal(size=(5, 2, 5)))
        states = rng.integers(5, size=1000)
        pulled = solve(Case([model], [1000], [300] * 5, True).problem()).resolve(2, states)
        start = np.bincount(states) / 1000
        rest = model._replace(moves=model.moves[2:], rewards=model.rewards[2:], start=start)
        wanted = 1000 * solve(Case([rest], [1000], [300] * 3, True).problem()).occupation[0, :, 1]
        assert abs(np.bincount(states[pulled], minlength=5) - wanted).max() < 1


def test_every_form_of_an_arm_gives_the_same_solution():
    model = random_model(np.random.default_rng(2), 5, 1)
    moves, rewards, rest = model.moves[0], model.rewards[0], model[2:]
    forms = [
        MarkovArm(moves.tolist(), rewards.tolist(), *rest),
        MarkovArm([sparse.coo_matrix(moves[0]), sparse.csc_array(moves[1])], rewards, *rest),
        MarkovArm([[sparse.csr_array(each) for each in moves]] * 4, [rewards] * 4, *rest),
        MarkovArm.from_matrices(moves[0], sparse.lil_array(moves[1]), *rewards, *rest),
    ]
    expected = solve(Problem(MarkovArm(moves, rewards, *rest), 9, 3, 4))
    for arm in forms:
        assert solve(Problem(arm, 9, 3, 4)).index == pytest.approx(expected.index)
    mixed = solve(Problem(forms, [2, 0, 3, 4], 3, 4))
    assert mixed.bound == pytest.approx(expected.bound)


def test_bernoulli_arms_match_their_plain_arrays():
    priors = (2, 0.5), (1, 3)
    (first, seen), (second, _) = (bernoulli_model(5, prior) for prior in priors)
    arms = [BernoulliArm(prior) for prior in priors]
    solution = solve(Problem(arms, [3, 7], 4, 5))
    assert solution.bound == pytest.approx(lp_bound(Case([first, second], [3, 7], [4] * 5, True)))
    for t in range(5):
        for s, (won, lost) in enumerate(seen[:15]):
            index = solution.index[t, solution.problem.columns[1]][arms[1].state(won, lost)]
            expected = index_by_bisection(second, solution.prices, t, s)
            assert np.isnan(index) if won + lost > t else index == pytest.approx(expected)


def test_several_trials_follow_the_beta_binomial():
    arm = BernoulliArm((2, 3), trials=4)
    after = solve(Problem(arm, 1, 1, 3)).occupation[2, :, 1]
    won = np.arange(9)
    assert after[arm.state(won, 8 - won)] == pytest.approx(betabinom.pmf(won, 8, 2, 3))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("horizon", [4, 60])
def test_the_unit_of_reward_does_not_matter(scale, horizon):
    model = random_model(np.random.default_rng(3), 12, horizon)
    scaled = model._replace(rewards=model.rewards * scale, terminal=model.terminal * scale)
    plain, found = (solve(Case([m], [9], [3] * horizon, True).problem()) for m in (model, scaled))
    assert found.converged
    assert found.bound / scale == pytest.approx(plain.bound, rel=1e-9)


@pytest.mark.parametrize("horizon", [140, 500])
def test_long_ill_conditioned_horizons(horizon):
    solution = solve(example("projects", 12, horizon=horizon))
    assert solution.gap <= 1e-8 * solution.bound


@pytest.mark.parametrize(("name", "horizon"), [("bernoulli", 50), ("projects", 10)])
def test_running_out_of_time_gives_a_valid_bound_and_a_notice(name, horizon, caplog):
    problem = example(name, 12, horizon=horizon)
    hurried, least = solve(problem, time_limit=1e-9), solve(problem).bound
    assert not hurried.converged
    assert hurried.bound - hurried.gap < least < hurried.bound
    assert "search stopped" in caplog.text


@pytest.mark.parametrize("exact", [True, False])
def test_identical_classes_share_the_pulls_in_proportion(exact):
    arm = MarkovArm([[[1]]] * 2, [[0], [1]])
    pulled = solve(Problem([arm, arm], [30, 10], 8, 2, exact)).choose(1, np.zeros(40))
    assert list(pulled) == [0, 1, 2, 3, 4, 5, 30, 31]


def test_a_solution_pickles():
    solution = solve(example("projects", 8))
    copy, states = pickle.loads(pickle.dumps(solution)), [0, 1, 2, 3, 4, 3, 2, 1]
    assert list(copy.choose(3, states)) == list(solution.choose(3, states))
    assert list(copy.resolve(3, states)) == list(solution.resolve(3, states))
