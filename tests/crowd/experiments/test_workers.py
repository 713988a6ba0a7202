import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noise import margin

from bandits.experiments.results import ci95
from benchmarks.accuracy import TARGETS, with_all_labels
from benchmarks.money import as_campaign
from crowd import aggregate, read_labels, replay
from crowd.experiments.recorded import by_task
from crowd.experiments.workers.engine import available_in
from crowd.knowledge import Knowledge
from crowd.model.fit import Fit
from crowd.model.workers.estimate import estimate
from crowd.policies.rules import POLICIES

DAWID_SKENE = 0.9275, 0.9600, 0.8889, 0.8426, 0.8292, 0.8400, 0.8010  # crowd-kit 1.4.2


def invented(skills, tasks, each, shares=(0.5, 0.5), seed=0):
    """Workers who are right with these chances, and otherwise pick another class at random."""
    rng, classes = np.random.default_rng(seed), len(shares)
    task, gold = np.repeat(np.arange(tasks), each), rng.choice(classes, tasks, p=shares)
    worker = rng.random((tasks, len(skills))).argsort(axis=1)[:, :each].ravel()
    wrong = rng.random(len(task)) > np.asarray(skills)[worker]
    label = (gold[task] + wrong * rng.integers(1, classes, len(task))) % classes
    frame = pd.DataFrame({"task": task, "worker": worker, "label": label, "gold": gold[task]})
    return read_labels(frame)


def posterior(labels, cautious=False):
    return Fit("workers", labels, Knowledge.none(labels), cautious).posterior()


@pytest.mark.slow
@pytest.mark.parametrize("pick", [False, True])
@pytest.mark.parametrize("name", TARGETS)
def test_accuracy_at_three_labels_a_task(name, pick, public_data):
    labels = read_labels(public_data(name))
    settings = {"model": "workers", "pick_workers": pick, "runs": 25_000 // len(labels.tasks)}
    index, other = replay(labels, per_task=3, policies="index,uncertainty", **settings).outcomes
    assert index.mean > TARGETS[name][pick] - margin(index.ci95)
    assert index.mean > other.mean - margin(ci95(index.values - other.values))


@pytest.mark.slow
def test_index_is_ahead_of_uncertainty_on_average(public_data):
    leads = []
    for name in TARGETS:
        found = replay(
            public_data(name), per_task=3, model="workers", policies="index,uncertainty", runs=30
        )
        leads.append(found["index"].values - found["uncertainty"].values)
    assert np.mean(leads) > ci95(np.mean(leads, axis=0))


def test_with_all_labels_it_matches_majority_and_dawid_skene(public_data):
    scores = []
    for name in TARGETS:
        labels = read_labels(public_data(name))
        scores.append(with_all_labels(labels, "workers")[0])
        assert scores[-1] >= with_all_labels(labels, "votes")[0] - 0.005, name
    assert np.mean(scores) >= np.mean(DAWID_SKENE)


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.85, 0.15), (0.2,) * 5])
def test_it_learns_the_skills_and_nears_one_who_knows_them(shares):
    skills = np.linspace(0.5, 0.95, 20)
    labels = invented(skills, 3000, 5, shares)
    workers = aggregate(labels, model="workers").workers.sort_values("worker")
    assert np.corrcoef(workers["reliability"], skills)[0, 1] > 0.97
    weights = np.log(skills * (len(shares) - 1) / (1 - skills))[labels.workers[labels.worker]]
    support = np.tile(np.log(shares), (3000, 1))
    np.add.at(support, (labels.task, labels.label), weights)
    oracle = (support.argmax(axis=1) == labels.gold).mean()
    error = np.sqrt(oracle * (1 - oracle) / 3000)
    assert with_all_labels(labels, "workers")[0] > oracle - 2 * error


@pytest.mark.parametrize(
    ("share", "on_no", "on_yes"), [(0.05, 0.8, 0.8), (0.5, 0.55, 0.9), (0.12, 0.9, 0.6)]
)
def test_it_tells_a_rare_class_from_a_crowd_that_leans(share, on_no, on_yes):
    rng, tasks = np.random.default_rng(0), 4000
    right = np.array([on_no, on_yes]) + rng.uniform(-0.09, 0.09, (30, 2))  # [worker, true]
    task, gold = np.repeat(np.arange(tasks), 5), (rng.random(tasks) < share).astype(int)
    worker = rng.random((tasks, 30)).argsort(axis=1)[:, :5].ravel()
    label = gold[task] ^ (rng.random(len(task)) > right[worker, gold[task]])
    support = np.tile(np.log([1 - share, share]), (tasks, 1))
    rates = np.where(label[:, None] == [0, 1], right[worker], 1 - right[worker])
    np.add.at(support, task, np.log(rates))
    oracle = (support.argmax(axis=1) == gold).mean()
    found = posterior(read_labels(pd.DataFrame({"task": task, "worker": worker, "label": label})))
    decided = (found.offset[0] + found.support[0, 0]).argmax(axis=1)  # independent, so undamped
    assert (decided == gold).mean() > oracle - 2 * np.sqrt(oracle * (1 - oracle) / tasks)


@pytest.mark.parametrize("cautious", [False, True])
def test_row_order_and_idle_workers_change_no_fit(cautious):
    labels = invented(np.linspace(0.4, 0.9, 12), 300, 7, (0.7, 0.2, 0.1))
    shuffled = labels.with_answers(np.random.default_rng(0).permutation(len(labels.task)))
    usual, other = (
        posterior(each, cautious) for each in (labels, replace(shuffled, workers=pd.RangeIndex(40)))
    )
    assert other.offset == pytest.approx(usual.offset, abs=1e-9)
    assert other.support == pytest.approx(usual.support, abs=1e-9)
    assert other.evidence[:, :12] == pytest.approx(usual.evidence[:, :12], abs=1e-9)


def test_buying_does_not_mistake_a_lean_for_a_common_class():
    rng, tasks = np.random.default_rng(0), 1500
    task, gold = np.repeat(np.arange(tasks), 6), rng.integers(4, size=tasks)
    worker = rng.random((tasks, 30)).argsort(axis=1)[:, :6].ravel()
    guess = rng.choice(4, len(task), p=[0.7, 0.1, 0.1, 0.1])
    label = np.where(rng.random(len(task)) < 0.45, gold[task], guess)
    frame = pd.DataFrame({"task": task, "worker": worker, "label": label, "gold": gold[task]})
    found = replay(frame, per_task=3, model="workers", policies="index,equal", runs=10)
    lead = found["index"].values - found["equal"].values
    assert lead.mean() > ci95(lead)


@pytest.mark.parametrize(("tasks", "classes"), [(30, 2), (2000, 2), (500, 10)])
def test_a_crowd_of_equals_is_left_to_the_vote(tasks, classes):
    labels = invented([0.7] * 200, tasks, 3, (1 / classes,) * classes)
    voted, weighed = (aggregate(labels, model=m).tasks["label"] for m in ("votes", "workers"))
    assert (voted == weighed)[voted.notna()].all()


def test_picking_hires_the_good_workers(bought):
    skills = np.repeat([0.5, 0.9], 10)
    labels = invented(skills, 500, 20)
    replay(labels, per_task=3, pick_workers=True, policies="index", runs=1)
    ((_, tasks, workers),) = bought
    assert len(set(zip(tasks, workers, strict=True))) == 1500
    assert (skills[labels.workers[workers]] == 0.9).mean() > 0.8


@pytest.mark.parametrize("name", ["weather", "rte"])
@pytest.mark.slow
def test_picking_does_no_harm_on_small_budgets(name, public_data):
    labels, how = (
        read_labels(public_data(name)),
        {"model": "workers", "policies": "index", "runs": 15},
    )
    plain, picked = (
        replay(labels, per_task=[0.5, 1, 1.2], pick_workers=pick, **how) for pick in (False, True)
    )
    for one, other in zip(plain.outcomes, picked.outcomes, strict=True):
        assert other.mean > one.mean - margin(ci95(other.values - one.values))


@pytest.mark.slow
@pytest.mark.parametrize("pick", [False, True])
def test_a_campaign_scores_what_its_replay_does(pick, public_data):
    labels, runs = read_labels(public_data("rte")), 3
    found = replay(
        labels, per_task=3, model="workers", pick_workers=pick, policies="index", runs=40
    )["index"]
    live = [as_campaign(labels, 2400, seed, pick_workers=pick) for seed in range(runs)]
    assert abs(np.mean(live) - found.mean) < margin(found.ci95 * np.sqrt(1 + 40 / runs))


@pytest.mark.parametrize("pick", [False, True])
@pytest.mark.parametrize("policy", POLICIES)
def test_labels_not_bought_change_no_decision(policy, pick, bought):
    labels = invented(np.linspace(0.4, 0.9, 12), 80, 8, (1 / 3,) * 3)
    drawn = available_in(by_task(labels.task, labels.label, labels.worker, 80), 80, 0, 0)[0]
    how = {"model": "workers", "pick_workers": pick, "hire_share": 0.2, "policies": policy}

    def purchases(label):
        replay(replace(labels, label=label), per_task=3, runs=1, **how)
        _, tasks, workers = bought.pop()
        return list(zip(drawn[tasks], workers, strict=True))

    usual = purchases(labels.label)
    is_bought = np.array(
        [pair in set(usual) for pair in zip(labels.task, labels.worker, strict=True)]
    )
    others = (labels.label + np.random.default_rng(0).integers(1, 3, len(is_bought))) % 3
    assert is_bought.sum() == 240
    assert purchases(np.where(is_bought, labels.label, others)) == usual
    assert policy == "equal" or purchases(others) != usual


@pytest.mark.parametrize(
    "settings", [{"model": "votes"}, {"model": "workers"}, {"pick_workers": True}]
)
def test_true_labels_change_no_decision(settings):
    labels = invented(np.linspace(0.4, 0.9, 12), 80, 8)
    usual, flipped = (
        replay(replace(labels, gold=gold), per_task=3, policies=POLICIES, runs=3, **settings)
        for gold in (labels.gold, 1 - labels.gold)
    )
    for one, other in zip(usual.outcomes, flipped.outcomes, strict=True):
        assert one.values + other.values == pytest.approx(1)


@pytest.mark.parametrize("pick", [False, True])
def test_every_policy_has_the_same_aggregator(pick):
    labels = invented(np.linspace(0.4, 0.9, 12), 60, 5)
    settings = {"model": "workers", "pick_workers": pick, "policies": POLICIES, "runs": 2}
    expected = with_all_labels(labels, "workers")[0]
    assert all(o.mean == expected for o in replay(labels, per_task=9, **settings).outcomes)
    one, two = (replay(labels, per_task=[0, 9], max_labels=2, jobs=n, **settings) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert (one["index", 0].mean, one["index", 120].budget) == (0.5, 120)


def test_two_threads_can_fit_at_once(monkeypatch):
    both = threading.Barrier(2, timeout=30)

    def once_both_have_begun(*arguments):
        both.wait()
        return estimate(*arguments)

    monkeypatch.setattr("crowd.model.workers.pools.estimate", once_both_have_begun)
    labels = read_labels(pd.DataFrame({"task": [0, 1], "worker": "a", "label": [0, 1]}))
    with ThreadPoolExecutor(2) as pool:
        fits = [pool.submit(posterior, labels) for _ in range(2)]
    assert [fit.exception() for fit in fits] == [None, None]
