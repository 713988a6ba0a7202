"""Replays with budgets in money."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from crowds import priced_job
from noise import margin
from shell import output

import crowd
from bandits import InputError
from bandits.experiments.results import ci95
from benchmarks.known import beside_models, converted
from crowd.experiments.recorded import by_task
from crowd.experiments.workers.engine import available_in


def job(pools, tasks=300):
    truth, answers, annotators = priced_job(pools, tasks)
    return {"data": crowd.read_labels(answers, gold=truth), "annotators": annotators}


MIXED = job({"crowd": (7, 0.8, 1), "model": (2, 0.85, 0.1)})


def test_no_policy_overspends_and_index_beats_each_pool_alone():
    found = crowd.replay(**MIXED, per_task=[0.01 / 3, 0.7], runs=8)
    assert found.settings["policies"] == ["index", "cascade", "only-model", "only-crowd"]
    for outcome in found.outcomes:
        assert sum(outcome.spent.values()) <= outcome.budget + 1e-9
    assert found["only-model", 210].spent["crowd"] == found["only-crowd", 210].spent["model"] == 0
    assert found["cascade", 210].spent == pytest.approx({"model": 60, "crowd": 150})
    for alone in ("only-model", "only-crowd"):
        lead = found["index", 210].values - found[alone, 210].values
        assert lead.mean() > ci95(lead)


def test_it_stops_paying_for_a_pool_that_adds_nothing():
    useless = job({"crowd": (9, 0.8, 1), "model": (2, 0.5, 0.3)}, 600)
    found = crowd.replay(**useless, per_task=2, known=50, policies="index,cascade", runs=2)
    assert 0 < found["index"].spent["model"] < found["cascade"].spent["model"] / 4


def test_it_finds_out_that_a_dear_pool_is_worth_its_price():
    dear = job({"crowd": (9, 0.58, 1), "expert": (3, 0.98, 3)}, 600)
    spent = crowd.replay(**dear, per_task=3, known=50, policies="index", runs=2)["index"].spent
    assert spent["expert"] > 4 * spent["crowd"]


def test_answers_not_bought_change_no_decision(bought):
    labels = MIXED["data"]
    drawn = available_in(by_task(labels.task, labels.label, labels.worker, 300), 300, 0, 0)[0]

    def purchases(label, gold):
        changed = replace(labels, label=label, gold=gold)
        crowd.replay(**MIXED | {"data": changed}, per_task=0.6, policies="index", runs=1)
        _, tasks, workers = bought.pop()
        return list(zip(drawn[tasks], workers, strict=True))

    usual = purchases(labels.label, labels.gold)
    is_bought = [pair in set(usual) for pair in zip(labels.task, labels.worker, strict=True)]
    assert purchases(np.where(is_bought, labels.label, 1 - labels.label), 1 - labels.gold) == usual


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "known", "rate", "least"),
    [
        ("sketch", 0, 1, 0.97),
        ("cifar", 0, 1, 0.988),
        ("senators", 50, 3, 0.915),
        ("cebab", 50, 1, 0.94),
    ],
)
def test_people_beside_models(name, known, rate, least, public_data):
    public_data("rte")
    options = {"annotators": converted(name, "annotators.csv"), "known": known, "policies": "index"}
    found = crowd.replay(beside_models(name), per_task=rate, runs=5, **options)["index"]
    assert found.mean > least - margin(found.ci95)


def test_a_pool_with_no_workers_gets_a_notice(caplog):
    more = MIXED | {"annotators": MIXED["annotators"] | {"ann": ("expert", 5)}}
    assert "expert" not in crowd.replay(**more, per_task=0.01, runs=1).settings["prices"]
    assert "'expert' has no workers in the data" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"per_task": 0.0003}, r"budget of 0\.09 buys no answer"),
        ({"policies": "only-expert"}, "choose from index, .*, cascade, only-model, only-crowd"),
        (
            {"annotators": {"model0": ("model", 1)}},
            "'crowd', of workers who are not listed, has no price",
        ),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        crowd.replay(**MIXED | options)


def test_the_command_shows_where_the_money_went(tmp_path):
    MIXED["data"].to_frame().assign(gold=MIXED["data"].gold[MIXED["data"].task]).to_csv(
        tmp_path / "all.csv", index=False
    )
    (tmp_path / "who.csv").write_text("worker,pool,price\nmodel0,model,0.1\ncrowd0,crowd,1\n")
    shown = output(
        "crowd replay all.csv --annotators who.csv --per-task 0.1 --runs 2", cwd=tmp_path
    )
    assert all(heading in shown for heading in ("money/task", "on model", "on crowd"))


def test_people_who_contradict_a_poor_model_are_not_taken_for_copies():
    poor = job({"crowd": (9, 0.8, 1), "model": (1, 0.65, 0.05)})
    found = crowd.replay(**poor, per_task=3, policies="index,only-crowd", runs=4)
    lead = found["index"].values - found["only-crowd"].values
    assert lead.min() > -3 * np.sqrt(2 * 0.94 * 0.06 / 300)


@pytest.mark.parametrize("policy", ["index", "uncertainty", "equal"])
def test_picking_among_priced_pools_of_people_spends_the_budget(policy):
    pools = {"crowd": (5, 0.7, 1), "expert": (1, 0.9, 3), "model": (1, 0.7, 0.25)}
    found = crowd.replay(**job(pools, 100), per_task=3, pick_workers=True, policies=policy, runs=3)
    assert 297 < sum(found[policy].spent.values()) <= 300


def test_a_task_that_may_have_one_answer_gets_the_best_that_the_money_buys():
    pools = {"crowd": (5, 0.97, 1), "model": (1, 0.65, 0.1)}
    how = {"per_task": 1, "max_labels": 1, "known": 150, "policies": "index", "runs": 3}
    spent = crowd.replay(**job(pools, 600), **how)["index"].spent
    assert spent["crowd"] > 10 * spent["model"]


def test_what_a_budget_buys_does_not_hang_on_the_other_budgets():
    scores = {"task": range(300), "1": np.random.default_rng(0).random(300)}
    how = {"data": MIXED["data"], "scores": pd.DataFrame(scores), "policies": "index", "runs": 2}
    alone, first = (crowd.replay(**how, per_task=each).outcomes[0] for each in (0.3, [0.3, 3]))
    assert alone.values.tolist() == first.values.tolist()
