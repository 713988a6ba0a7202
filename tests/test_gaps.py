"""The gap from reduced costs agrees with the bound less the reward, in every simulator."""

from functools import partial

import numpy as np
import pytest
from noise import margin

import crowd
import mcs
from bandits import Outcome, Score, restless
from bandits.experiments.results import ci95

RNG = np.random.default_rng(0)
MOVES, PAY = RNG.dirichlet(np.ones(4), (3, 4)), RNG.normal(size=(3, 4))
COSTLY = restless.MarkovArm(MOVES, PAY + np.c_[:3], [0.3, 0.3, 0.4, 0], costs=[0, 1, 2.5])
PLAIN = restless.MarkovArm(MOVES[:2], PAY[:2], terminal=[0, 3, 1, 2])


def idle(arms):
    return np.zeros(len(arms.state), int)


def first_open(view):
    return "stop" if view.step > 5 else int(view.open.argmax())


def surest(view):
    return view.confidence


RESTLESS = {
    "bernoulli": (restless.example("bernoulli", 12), "index,thompson,random"),
    "subset": (restless.example("subset", 10), "index,ocba-m,random"),
    "costs": (restless.Problem(COSTLY, 7, 5.5, 5, False, discount=0.8), ["index", "random", idle]),
    "classes": (restless.Problem([PLAIN, restless.BernoulliArm()], [3, 4], 5, 4), "greedy,random"),
}
CROWD = {
    "plain": crowd.Problem(10, 25),
    "deadline": crowd.Problem(5, 12, (2, 1), deadline=80, max_labels=4),
    "grouped": crowd.Problem(80, 160, RNG.uniform(0.5, 3, (2, 80)), 0.4, max_labels=6),
}
MCS = {
    "plain": mcs.Problem(4, 4, 5, 0.2),
    "cost": mcs.Problem(8, 4, 5, 0.5, cost=0.01, loss="0-1"),
    "deep": mcs.Problem(20, 60, 4, 0.7),
    "numbers": mcs.NumberProblem(5, 5, 3, 1.0, 0.01, sd=2, means=(0.5, 3)),
    "numbers, 0-1": mcs.NumberProblem(4, 4, 3, [0, 0, 1, 2], loss="0-1", sd=1, means=(0, 1)),
    "unlike": mcs.Problem(5, 6, 3, RNG.uniform(0.2, 0.8, 5), RNG.uniform(0.5, 3, (2, 5))),
}
POOR = ["index", "thompson", Score(surest), first_open]
CASES = {
    f"restless {k}": partial(restless.simulate, p, policies=by) for k, (p, by) in RESTLESS.items()
}
CASES |= {f"crowd {k}": partial(crowd.simulate, p, policies=POOR) for k, p in CROWD.items()}
CASES |= {f"mcs {k}": partial(mcs.simulate, p, policies=POOR) for k, p in MCS.items()}


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_plain_estimate(case):
    for outcome in CASES[case](
        runs=300 if case == "mcs deep" or "numbers" in case else 1500
    ).outcomes:
        apart = outcome.gaps - (outcome.bound - outcome.values)
        assert abs(apart.mean()) <= margin(ci95(apart)) + 1e-9, outcome.policy
        assert outcome.gap_ci95 <= outcome.ci95 + 1e-12
        assert "restless" not in case or outcome.gaps.min() > -1e-9


@pytest.mark.parametrize(
    ("compare", "policy", "gap"),
    [
        (partial(restless.simulate, restless.example("bernoulli", 12)), "random", 1.2522762346 - 1),
        (partial(crowd.simulate, crowd.Problem(10, 12)), "index", 0.759375 - 0.75625),
        (partial(crowd.simulate, crowd.Problem(100, 300)), "equal", 0.84150641 - 0.8125),
        (partial(mcs.simulate, mcs.Problem(4, 4, 5, 0.2)), "equal", 0.3285704753 - 0.3190476),
    ],
)
def test_exact_values(compare, policy, gap):
    found = compare(policies=policy, runs=5000)[policy]
    assert abs(found.gaps.mean() - gap) < margin(ci95(found.gaps))
    assert found.gap_ci95 < found.ci95 / 1.2


def test_it_shows_a_gap_that_the_rewards_cannot():
    problem = restless.example("bernoulli", 12_000, horizon=15)
    found = restless.simulate(problem, policies="index", runs=200)["index"]
    assert abs(12_000 * found.gap - 0.47) < margin(12_000 * found.gap_ci95, 0.12)
    assert found.gap_ci95 < found.ci95 / 50


@pytest.mark.parametrize("case", ["restless costs", "crowd grouped", "mcs unlike"])
def test_a_runs_gap_depends_on_no_other_run(case):
    few, many = (CASES[case](runs=runs, jobs=jobs).outcomes for runs, jobs in ((3, 1), (40, 2)))
    for one, other in zip(few, many, strict=True):
        assert one.gaps == pytest.approx(other.gaps[:3])


def test_the_steadier_estimate_is_given():
    values, steady, wild = np.array([[1.0, 3.0], [0.9, 1.3], [-9.0, 9.0]])
    gaps = [Outcome("p", 1, values, 3.0, gaps=each).gap for each in (steady, wild, None)]
    assert gaps == pytest.approx([1.1, 1, 1])
    assert Outcome("p", 1, values).gap is None


def test_the_interval_allows_for_losses_that_few_runs_show():
    found = restless.simulate(restless.example("bernoulli", 120), policies="index", runs=20_000)
    whole = found["index"]
    assert 0 < np.mean(whole.gaps > 1e-9) < 0.01
    blocks = zip(whole.values.reshape(200, -1), whole.gaps.reshape(200, -1), strict=True)
    parts = [Outcome("index", 1, values, whole.bound, gaps=gaps) for values, gaps in blocks]
    assert np.mean([abs(part.gap - whole.gap) <= part.gap_ci95 for part in parts]) >= 0.95
