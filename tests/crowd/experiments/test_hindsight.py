"""The hindsight bound, against published values, a plain LP and every policy of a tiny job."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from noise import margin
from scipy.optimize import linprog
from shell import as_json, output

import crowd
from bandits.experiments.plotting import new_figure
from crowd.experiments.hindsight import Hindsight
from crowd.policies.rules import POLICIES

# Each task's votes and its true label. They differ in length, and one has no true label.
TINY = [((1, 1, 0), 1), ((1, 1, 0), 0), ((0, 0, 1), 0), ((1, 1, 1), 1), ((1, 0), 1), ((0,), -1)]
TINY += [((0, 1), 1), ((), 0)]


def arm(tasks, cap=3):
    votes = np.array([[said.count(0), said.count(1)] for said, _ in tasks])
    return Hindsight(votes, np.array([truth for _, truth in tasks]), np.ones(len(tasks)), cap)


def every_rule(tasks, cap):
    """The labels and the right verdicts of each way to stop, on what has been said so far."""
    paths = [
        (order, truth, 1 / len(orders))
        for said, truth in tasks
        for orders in [list(permutations(said))]
        for order in orders
    ]
    points = sorted({order[:n] for order, *_ in paths for n in range(min(len(order), cap))})
    for choices in product((False, True), repeat=len(points)):
        goes_on, ends, labels = dict(zip(points, choices, strict=True)), {}, 0
        for order, truth, chance in paths:
            n = 0
            while n < min(len(order), cap) and goes_on[order[:n]]:
                n += 1
            labels += n * chance
            ends.setdefault((order[:n], n == min(len(order), cap)), [0, 0, 0])[truth] += chance
        yield labels, sum(max(weights[:2]) for weights in ends.values())


@pytest.mark.parametrize("cap", [1, 2, 3])
@pytest.mark.parametrize("labels", [0, 3, 8, 11.5, 14, 30])
def test_it_is_the_best_mixture_of_all_stopping_rules(cap, labels):
    used, right = np.array(list(every_rule(TINY, cap))).T
    best = -linprog(-right, [used], [labels], [np.ones(len(used))], [1]).fun
    assert arm(TINY, cap).bound(labels) == pytest.approx(best / 7, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "values"),
    [("rte-votes", [0.74517, 0.85233, 0.90396]), ("tweets", [0.70077, 0.80321, 0.86959])],
)
def test_known_values(name, values, public_data):
    found = crowd.replay(name if "-" in name else public_data(name), policies="equal", runs=1)
    assert [each.hindsight for each in found.outcomes] == pytest.approx(values, abs=5e-6)


def test_it_holds_on_the_longest_tasks():
    votes = np.array([[156, 100], [100, 156]])
    assert Hindsight(votes, np.array([0, 1]), np.ones(2), 256).bound(2) >= 156 / 256 - 1e-9
    assert Hindsight(votes, np.array([0, 1]), np.ones(2), 256).bound(512) == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tasks": 30},
        {"max_labels": 3},
        {"history": 100, "threshold": "learn"},
        {"history": 100, "tasks": 200},
        {"known": 100, "model": "votes", "runs": 20},
    ],
    ids=str,
)
def test_no_policy_beats_it_where_half_the_true_labels_are_missing(options):
    labels = crowd.read_labels("rte-votes")
    labels.gold[::2] = -1
    found = crowd.replay(labels, per_task=[0.5, 4], policies=POLICIES, **{"runs": 100} | options)
    assert all(each.mean <= each.hindsight + margin(each.ci95) for each in found.outcomes)
    best = max(found.outcomes, key=lambda each: each.mean)
    assert best.hindsight - best.mean < 0.03


def test_it_is_only_for_two_classes_under_the_votes_model():
    three = pd.DataFrame({"task": range(9), "worker": 0, "label": [0, 1, 2] * 3})
    two = three.assign(label=[0, 1, 1] * 3)
    for frame, model, has_it in (three, "votes", 0), (two, "workers", 0), (two, "votes", 1):
        found = crowd.replay(frame, gold=frame["label"], per_task=1, model=model, runs=1)
        assert found["index"].hindsight == (pytest.approx(1) if has_it else None)


def test_the_command_prints_and_draws_it():
    assert "tells workers apart" in output("crowd replay --runs 2")
    result = as_json("crowd replay --runs 2 --per-task 3")["results"][0]
    assert (result["hindsight"], result["bound"]) == (pytest.approx(0.85233, abs=5e-6), None)
    for rates in (3, [1, 3]):
        legend = crowd.replay(per_task=rates, runs=2).plot(new_figure().subplots()).get_legend()
        assert "hindsight bound" in [text.get_text() for text in legend.texts]
