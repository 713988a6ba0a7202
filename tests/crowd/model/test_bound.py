from dataclasses import replace

import numpy as np
import pytest
from crowd_exact import Joint
from scipy.stats import beta, poisson

from bandits import InputError, break_even
from crowd import Problem, upper_bound
from crowd.limits import MAX_GROUPS
from crowd.model.votes import bound as bounds
from crowd.model.votes.lattice import new_lattice, node_of
from crowd.model.votes.states import index_table
from crowd.model.votes.task import Task, dynamics, time_grid
from crowd.problem import group_priors

NO_DEADLINE = np.array([np.inf])


@pytest.mark.parametrize(
    ("problem", "one_price", "per_arrival"),
    [
        (Problem(2, 4), 0.79595588, 0.79382009),
        (Problem(3, 6), 0.79683753, 0.79566173),
        (Problem(4, 8), 0.79687350, 0.79651744),
        (Problem(10, 12), 0.759375, 0.759375),
        (Problem(100, 120), 0.759375, None),
        (Problem(1000, 1200), 0.759375, None),
        (Problem(100, 300, max_labels=6), 0.83564815, None),
        (Problem(100, 300), 0.84150641, None),
        (Problem(100, 300, prior=(2, 1), max_labels=10), 0.86028836, None),
        (Problem(5, 0, prior=(2, 1)), 0.75, 0.75),
    ],
)
def test_known_bounds(problem, one_price, per_arrival):
    assert upper_bound(problem).value == pytest.approx(one_price, abs=5e-9)
    if per_arrival:
        found = upper_bound(problem, price_per_arrival=True)
        assert found.value == pytest.approx(per_arrival, abs=5e-9)


@pytest.mark.parametrize(
    ("tasks", "budget", "optimum"), [(2, 4, 0.78125), (3, 6, 0.78471187), (4, 8, 0.78818852)]
)
def test_brute_force_gives_the_known_optima(tasks, budget, optimum):
    assert Joint(Problem(tasks, budget)).value() == pytest.approx(optimum, abs=5e-9)


@pytest.mark.parametrize("work_rate", [0.4, 0.004])
def test_one_task_has_no_relaxation_gap(work_rate):
    problem = Problem(1, 14, prior=(2, 3), threshold=0.3, work_rate=work_rate)
    assert upper_bound(problem).value == pytest.approx(Joint(problem).value(), abs=1e-9)


def test_the_cap_rises_past_a_plateau():
    # No verdict changes before 68 yeses in a row, so caps of 8 and 16 give the same bound.
    problem = Problem(10, 2000, threshold=0.99)
    assert upper_bound(replace(problem, max_labels=16)).value == pytest.approx(0.99)
    below = beta.cdf(0.99, np.arange(1, 202), np.arange(201, 0, -1))
    evenly = np.maximum(below, 1 - below).mean()  # 200 labels each
    assert upper_bound(problem).value > evenly > 0.994


def test_known_indices_with_a_long_way_to_go():
    table = index_table(Problem(100, 10**6), np.array([[1, 1, 0.5]]), new_lattice(10), NO_DEADLINE)
    assert table.shape[1] < 60  # it does not grow with the budget
    for layer in (-1, -2):
        found = [table[0, layer, node_of(n, lead, True), 0] for n, lead in ((0, 0), (1, 1), (2, 0))]
        assert found == pytest.approx([0.25, 0.046875, 0.1875], abs=1e-9)


def test_the_index_is_the_largest_price_at_which_hiring_is_optimal():
    problem, lattice = Problem(1, 6, work_rate=0.05), new_lattice(6)
    task = Task(
        lattice, dynamics(problem, np.array([2, 1, 0.6]), lattice, NO_DEADLINE, False), 6, 7
    )
    index = break_even(task, np.geomspace(1e-4, 0.5, 400))
    for place in np.argwhere(index > 2e-4)[::7]:
        low, high = 0.0, 0.5
        for _ in range(30):
            price = (low + high) / 2
            hires = task.gains(np.array([price]))[tuple(place)] >= price - 1e-13
            low, high = (price, high) if hires else (low, price)
        assert index[tuple(place)] == pytest.approx(low, rel=0.022)  # one step of the grid


@pytest.mark.parametrize("finite", [0, 9])
@pytest.mark.parametrize("deadline", [np.inf, 40])
@pytest.mark.parametrize("depth", [1, 8])
def test_expected_hires_are_the_slope_of_the_value(finite, deadline, depth):
    problem, lattice = Problem(1, 8, work_rate=0.1), new_lattice(8)
    times = NO_DEADLINE if deadline == np.inf else time_grid(problem, deadline, 10)
    task = Task(
        lattice, dynamics(problem, np.array([1, 2, 0.4]), lattice, times, True), depth, finite
    )
    here, there = (task.respond(np.array([price])) for price in (0.0123, 0.0123 + 1e-7))
    assert here.use[0] == pytest.approx((here.value - there.value) / 1e-7, rel=1e-5)


class TestDeadline:
    def test_one_worker_in_closed_form(self):
        in_time = 1 - (0.4 * np.exp(-1) - 0.1 * np.exp(-4)) / 0.3
        found = upper_bound(Problem(1, 1, deadline=10))
        assert 0.5 + in_time / 4 == pytest.approx(0.628900, abs=5e-7)
        assert 0 <= found.value - (0.5 + in_time / 4) <= bounds.TIME_TOLERANCE

    @pytest.mark.parametrize(
        "problem",
        [
            Problem(1, 5, deadline=30),
            Problem(2, 4, deadline=15),
            Problem(3, 4, deadline=60),
            Problem(2, 5, prior=(2, 1), arrival_rate=3, deadline=2),
        ],
    )
    def test_stays_above_the_optimum(self, problem):
        tight = upper_bound(problem, price_per_arrival=True).value
        assert Joint(problem).timed_optimum() <= tight
        assert tight <= upper_bound(problem).value + bounds.TIME_TOLERANCE

    def test_a_finer_grid_moves_it_less_than_the_tolerance(self, monkeypatch):
        problem = Problem(4, 8, deadline=60)
        usual = upper_bound(problem)
        monkeypatch.setattr(bounds, "TIME_TOLERANCE", 0)  # as fine as it will go
        assert 0 < usual.error < 1e-5
        assert upper_bound(problem).value == pytest.approx(usual.value, abs=1e-5)

    def test_few_arrivals_limit_it(self):
        # No label is worth more than a first one, 0.25, and some 50 workers will come.
        arrivals = poisson(50).expect(lambda n: np.minimum(n, 300))
        found = upper_bound(Problem(100, 300, deadline=500)).value
        assert found == pytest.approx(0.5 + 0.25 * arrivals / 100, abs=bounds.TIME_TOLERANCE)

    def test_tends_to_the_bound_with_none(self):
        values = [upper_bound(Problem(3, 6, deadline=t)).value for t in (20, 60, 150, 400, 1e9)]
        assert values[0] < values[1] < values[2] < values[3]
        assert values[3:] == pytest.approx([0.79683753] * 2, abs=bounds.TIME_TOLERANCE)


class TestPriorsByTask:
    def test_a_few_are_exact(self):
        problem = Problem(3, 5, prior=([1, 4, 0.5], [1, 2, 2]), threshold=[0.5, 0.6, 0.3])
        found = upper_bound(problem, price_per_arrival=True)
        assert found.error == 0
        assert Joint(problem).value() <= found.value <= upper_bound(problem).value + 1e-9

    def test_a_rare_one_gets_its_own_group(self):
        priors = np.tile([1, 1, 0.5], (300_000, 1))
        priors[123_456] = 9, 2, 0.3
        chosen, groups = group_priors(priors)
        assert (chosen[groups] == priors).all()

    @pytest.mark.parametrize("tasks", [200, 2000])
    def test_grouping_stays_above_the_ungrouped_bound_and_close_to_it(self, tasks, monkeypatch):
        rng = np.random.default_rng(0)
        prior, threshold = tuple(rng.uniform(0.5, 4, (2, tasks))), rng.uniform(0.3, 0.7, tasks)
        problem = Problem(tasks, 2 * tasks, prior, threshold, max_labels=6)
        assert len(group_priors(problem.priors)[0]) == MAX_GROUPS
        grouped = upper_bound(problem)
        monkeypatch.setattr(
            "crowd.problem.group_priors", lambda priors: (priors, np.arange(len(priors)))
        )
        assert 0 < grouped.value - upper_bound(replace(problem)).value < 0.006

    def test_with_no_budget_it_is_the_prior_confidence(self):
        alpha = np.linspace(0.5, 5, 150)
        below = beta.cdf(0.5, alpha, 2)
        found = upper_bound(Problem(150, 0, prior=(alpha, 2))).value
        assert 0 <= found - np.maximum(below, 1 - below).mean() + 1e-12 < 1e-3


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"budget": -1}, "budget must be at least 0"),
        ({"budget": 2.5}, "whole number"),
        ({"budget": 10**9}, "at most 100,000,000"),
        ({"tasks": 0}, "tasks must be at least 1"),
        ({"threshold": 1}, "threshold must be strictly between"),
        ({"threshold": [0.5, np.nan, 0.5]}, "threshold must be a finite"),
        ({"prior": (0, 1)}, "alpha must be above 0"),
        ({"prior": ([1, 2], 1)}, r"alpha must be .* each task \(3\), not shape \(2,\)"),
        ({"prior": 3}, "prior must be"),
        ({"work_rate": np.nan}, "work rate"),
        ({"deadline": -3}, "deadline"),
        ({"max_labels": 1000}, "at most 256"),
    ],
)
def test_bad_problems_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**{"tasks": 3, "budget": 6} | settings)
