from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from marks import slow_but
from noise import margin
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import eye, kron
from scipy.stats import beta, betabinom
from shell import as_json, output

from bandits import InputError
from bandits.experiments.results import ci95
from benchmarks.planning import SETS, rounds_against_equal
from crowd import aggregate, plan, read_labels
from crowd.model.fit import MODELS

EXPORTS = Path(__file__).parents[1] / "exports"


def counts(votes):
    frame = pd.DataFrame(votes, columns=["yes", "no"]).rename_axis("task")
    return read_labels(frame, layout="counts", require_labels=False)


def expected_accuracy(yes, no, extra):
    more = np.arange(extra + 1)
    below = beta.cdf(0.5, 1 + yes + more, 1 + no + extra - more)
    return betabinom.pmf(more, extra, 1 + yes, 1 + no) @ np.maximum(below, 1 - below)


def optimum(votes, budget, cap):
    """The best expected accuracy, as an integer programme."""
    known = {
        v: [expected_accuracy(*v, z) * (sum(v) + z <= cap) for z in range(cap + 1)]
        for v in set(votes)
    }
    worth = np.array([known[v] for v in votes])
    one_each = LinearConstraint(kron(eye(len(votes)), np.ones(cap + 1)), 1, 1)
    within = LinearConstraint(np.tile(np.arange(cap + 1), len(votes)), 0, budget)
    found = milp(
        -worth.ravel(), integrality=1, constraints=[one_each, within], options={"mip_rel_gap": 0}
    )
    return -found.fun / len(votes)


def test_a_task_may_gain_from_three_labels_and_not_from_one(caplog):
    task = counts([(2, 0)])
    assert [plan(task, budget).budget for budget in (1, 2, 3)] == [0, 0, 3]
    assert "more would buy nothing" in caplog.text
    assert plan(task, 3).after == pytest.approx(expected_accuracy(2, 0, 3))


@pytest.mark.parametrize(
    ("tasks", "budgets"),
    [(3, range(25)), (40, (1, 33, 150)), pytest.param(400, (7, 501), marks=pytest.mark.slow)],
)
def test_the_plan_is_optimal_and_its_forecast_exact(tasks, budgets):
    votes = list(map(tuple, np.random.default_rng(tasks).integers(0, 4, (tasks, 2)).tolist()))
    for budget in budgets:
        found = plan(counts(votes), budget, max_labels=14)
        extra = found.tasks["extra"]
        exact = np.mean([expected_accuracy(*v, z) for v, z in zip(votes, extra, strict=True)])
        assert found.after == pytest.approx(exact)
        assert found.after == pytest.approx(optimum(votes, budget, 14), abs=1e-8)
        assert found.budget == extra.sum() <= budget
        assert found.budget == budget or found.after in (found.before, found.ceiling)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", slow_but(["rte", "web"], "rte"))
def test_a_target_gets_the_least_budget(name, model, public_data):
    labels = read_labels(public_data(name))
    usual = plan(labels, 0, model=model)
    target = usual.before + 0.3 * (usual.ceiling - usual.before)
    found = plan(labels, target=target, model=model)
    assert plan(labels, found.budget - 1, model=model).after < target <= found.after
    assert plan(labels, target=usual.before / 2, model=model).budget == 0
    too_high = plan(labels, target=0.9999, model=model)
    assert (too_high.reachable, too_high.budget) == (False, 0)


def test_row_order_decides_nothing():
    frame = pd.DataFrame({"task": range(900), "worker": 1, "label": np.arange(900) // 600})
    usual, turned = (plan(rows, 101).tasks.set_index("task") for rows in (frame, frame[::-1]))
    assert usual["extra"].to_dict() == turned["extra"].to_dict()


def test_full_tasks_get_nothing():
    found = plan(counts([(150, 150), (3, 3), (0, 0)]), 1000, max_labels=7)
    assert found.tasks["extra"].tolist() == [0, 1, 7]


@pytest.mark.parametrize("name", SETS)
@pytest.mark.slow
def test_rounds_beat_equal_at_the_same_cost(name, public_data):
    labels = read_labels(public_data(name))
    runs = 25_000 // len(labels.tasks)  # the same precision on every set
    planned, even = rounds_against_equal(labels, "votes", 2, 3, runs).T
    gain = planned - even
    assert gain.mean() > margin(ci95(gain))


def test_the_batch_keeps_its_inputs_and_reads_back(tmp_path):
    export, batch = EXPORTS / "mturk.csv", tmp_path / "batch.csv"
    found = as_json(f"crowd plan --budget 300 --out {batch}", export)
    assert sum(row["extra"] for row in found["tasks"]) == 300
    assert ",'=1+1" in batch.read_text(encoding="utf-8")
    answered = pd.read_csv(batch, dtype=str, keep_default_na=False).assign(worker="new", label="no")
    answered.to_csv(batch, index=False)
    assert aggregate([export, batch]).tasks["labels"].tolist() == [4, 4, 3, 4, 2]
    assert len(plan(export, 60).to_upload(row_per_label=True)) == 60
    assert "out of reach" in output("crowd plan --target 0.999", export)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "either a budget"),
        ({"budget": 5, "target": 0.9}, "either a budget"),
        ({"budget": -5}, "at least 0"),
        ({"target": 95}, "between 0 and 1"),
        ({"budget": 5, "model": "magic"}, "unknown model"),
    ],
)
def test_bad_input(settings, cause):
    with pytest.raises(InputError, match=cause):
        plan(EXPORTS / "long.csv", **settings)


def test_a_row_per_label_comes_back_to_its_task_by_its_inputs():
    columns = ["INPUT:text", "OUTPUT:relevant", "ASSIGNMENT:task_id", "ASSIGNMENT:worker_id"]
    again = pd.DataFrame(
        [("Crème brûlée", "no", f"new{n}", f"v{n}") for n in range(3)], columns=columns
    )
    found = aggregate([EXPORTS / "toloka.tsv", again]).tasks.set_index("task")
    assert len(found) == 6
    assert found.loc["NA", ["label", "labels"]].tolist() == ["no", 5]
