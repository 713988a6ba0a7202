"""What is said of the accuracy, where the answers show little. All answers are synthetic."""

import os
from itertools import product

import numpy as np
import pandas as pd
import pytest
from crowds import answers, is_right, people, serve, truths
from shell import as_json, output

import crowd
from benchmarks import stated
from crowd.model.fit import MODELS

TRUTH = truths(600)
RANGE = "accuracy_low", "accuracy", "accuracy_high"


def scores_of(chances):
    return pd.DataFrame({0: 1 - chances, 1: chances}).assign(task=TRUTH.index)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("workers", [1, 40])
def test_answers_that_do_not_overlap_cannot_tell(model, classes, workers):
    job = answers(truths(300, classes), {0: 1 / classes}, classes)
    found = crowd.aggregate(job.assign(worker=job["task"] % workers), model=model)
    assert (found.can_tell, found.settled, found.accuracy_high) == (False, 0, 1)
    assert found.accuracy_low <= 1 / classes
    if model == "workers":
        assert found.workers["reliability"].to_numpy() == pytest.approx(0.4 + 0.6 / classes)


def test_a_lone_annotators_rare_class_is_not_overruled():
    job = answers(TRUTH.where(TRUTH.index < 30, 0), {"ada": 1})
    assert crowd.aggregate(job, model="workers").tasks["label"].tolist() == job["label"].tolist()


def test_a_classifier_alone_settles_nothing_however_sure_it_is():
    tasks = crowd.read_labels(
        pd.DataFrame({"task": TRUTH.index}), classes=[0, 1], require_labels=False
    )
    found = crowd.plan(tasks, target=0.9, scores=scores_of(0.001 + 0.998 * truths(600, seed=5)))
    assert not found.can_tell
    assert found.before < 0.8
    assert found.budget > 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("share_of_yes", [0.5, 0.85])
def test_coins_are_not_taken_for_a_crowd(model, share_of_yes):
    job = answers(TRUTH, people(3, 0.5))
    job["label"] = (np.random.default_rng(0).random(len(job)) < share_of_yes) * 1
    found = crowd.aggregate(job, model=model)
    assert found.accuracy_low < 0.52
    assert found.accuracy < 0.65
    assert found.settled == 0


@pytest.mark.parametrize("skill", [0.5, 0.7, 0.9])
@pytest.mark.parametrize("classes", [2, 6])
def test_a_person_is_preferred_to_the_one_model_that_disputes_them(skill, classes):
    truth = truths(600, classes)
    job = answers(truth, {"ada": 0.85, "bot": skill if skill > 0.5 else 1 / classes}, classes)
    found = crowd.aggregate(job, annotators={"bot": "model"})
    assert (found.tasks["label"] == job["label"][:600]).mean() > 0.97


def test_known_answers_can_show_that_the_model_is_the_better():
    job = answers(TRUTH, {"ada": 0.65, "bot": 0.95})
    found = crowd.aggregate(job, annotators={"bot": "model"}, known=TRUTH[:50])
    assert (found.tasks["label"] == job["label"][600:].to_numpy())[50:].all()


def test_weak_models_that_err_together_do_not_outvote_a_strong_one():
    truth = truths(600, 8)
    shared = answers(truth, {"opinion": 0.55}, 8, seed=2)["label"]
    job = pd.concat([answers(truth, {"best": 0.95}, 8), answers(shared, people(4, 0.9), 8, seed=3)])
    found = crowd.aggregate(job, annotators=dict.fromkeys(job["worker"], "model"), known=truth[:50])
    assert is_right(found, truth).mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 600)


def test_the_range_reaches_a_crowd_whose_errors_are_independent():
    covered = []
    for seed, (size, skill, classes) in enumerate(product((3, 5, 9), (0.65, 0.8, 0.95), (2, 3, 4))):
        truth = truths(400, classes, seed)
        job = answers(truth, people(size, skill), classes, seed=seed + 100)
        found = crowd.aggregate(job, model="workers")
        covered.append(found.accuracy_low <= is_right(found, truth).mean() <= found.accuracy_high)
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))


def test_the_interval_from_known_answers_covers_though_all_err_together():
    """Many classes give a fit much to bend toward the known answers, and so to flatter them."""
    covered, trials = [], 60
    for seed in range(trials):
        truth = truths(300, 8, seed)
        shared = answers(truth, {"opinion": 0.6}, 8, seed=seed + 100)["label"]
        job = answers(shared, people(3, 0.9), 8, seed=seed + 200)
        found = crowd.aggregate(job, known=truth[:50])
        covered.append(
            found.accuracy_low < is_right(found, truth)[50:].mean() < found.accuracy_high
        )
        assert found.accuracy_high - found.accuracy_low < 0.4
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)


@pytest.mark.parametrize("known", [0, 5, 50, 600])
def test_row_order_decides_no_range(known):
    job, told = answers(TRUTH, {"a": 0.9, "b": 0.7, "c": 0.6}), TRUTH[:known] if known else None
    usual, turned = (
        crowd.aggregate(rows, model="workers", known=told) for rows in (job, job[::-1])
    )
    ends = [getattr(usual, name) for name in RANGE]
    assert (
        ends == sorted(ends) == pytest.approx([getattr(turned, name) for name in RANGE], abs=1e-4)
    )
    assert usual.accuracy == pytest.approx(usual.tasks["confidence"].mean())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("job", [{"ada": 0.5}, people(3, 0.5)], ids=["alone", "coins"])
def test_a_plan_does_not_rest_on_an_accuracy_that_it_has_not_seen(model, job):
    found = crowd.plan(answers(TRUTH, job), target=0.62, model=model)
    assert found.budget > 0 or not found.reachable
    assert found.budget > 0 or found.can_tell


def test_a_plan_says_how_likely_its_target_is():
    job = answers(TRUTH, people(3, 0.85))
    easy, hard = (crowd.plan(job, target=target, model="workers") for target in (0.6, 0.95))
    assert (easy.budget, crowd.plan(job, 10).chance) == (0, None)
    assert easy.chance > 0.95 > 0.6 > hard.chance > 0
    assert hard.after_low < hard.after < hard.after_high


@pytest.mark.parametrize(
    ("budget", "doubled", "unseen"), [(100, 5, 105), (200, 0, 0), (215, 15, 0)]
)
def test_a_campaign_pays_for_overlap_but_not_with_a_tasks_only_answer(
    budget, doubled, unseen, tmp_path
):
    start = {"tasks": range(200), "classes": [0, 1], "model": "workers"}
    with crowd.Campaign.create(tmp_path / "c.db", budget=budget, **start) as live:
        serve(live, answers(TRUTH[:200], people(4, 0.8)))
        tasks = live.labels().task
    assert len(set(tasks[: 2 * doubled])) == doubled
    assert np.bincount(np.bincount(tasks, minlength=200), minlength=3).tolist()[::2] == [
        unseen,
        doubled,
    ]


@pytest.mark.parametrize("command", ["aggregate job.csv", "plan job.csv --target 0.7"])
def test_the_commands_say_when_they_cannot_tell(command, tmp_path):
    for job, can_tell in (({"ada": 0.9}, False), (people(3, 0.9), True)):
        answers(TRUTH, job).to_csv(tmp_path / "job.csv", index=False)
        said, figures = (run(f"crowd {command}", cwd=tmp_path) for run in (output, as_json))
        assert ("cannot tell" in said) != can_tell == figures["can_tell"] == ("Expected" in said)
        assert figures["accuracy_low"] < figures["accuracy"] < figures["accuracy_high"]


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("BANDITS_DATA"), reason="set BANDITS_DATA")
def test_on_real_answers_the_range_covers_and_is_seldom_far_too_sure():
    found = stated.trials(["rte", "face", "senators", "eidolon", "lesion"])
    error = np.sqrt(0.9 * 0.1 / len(found))
    assert found["covered"].mean() > 0.9 - 3 * error
    assert found["too sure"].mean() < 0.03 + 3 * np.sqrt(0.03 * 0.97 / len(found))


def test_options_that_nobody_ticks_do_not_stop_a_plan():
    job = answers(truths(300, 4), people(3, 0.85), 4)
    job["label"] = job["label"].map(dict(enumerate(["(none ticked)", "a", "b", "a + b"])))
    used, more = (
        crowd.plan(crowd.read_labels(job, ticks=True, classes=list(options)), 100, model="workers")
        for options in ("ab", "abcde")
    )
    assert (used.budget, more.budget, more.can_tell) == (100, 100, True)
    assert more.accuracy > used.accuracy - 0.05


def test_known_answers_show_a_modest_classifier_to_be_good():
    tasks = crowd.read_labels(
        pd.DataFrame({"task": TRUTH.index}), classes=[0, 1], require_labels=False
    )
    found = crowd.plan(tasks, target=0.9, scores=scores_of(0.3 + 0.4 * TRUTH), known=TRUTH[:200])
    assert (found.reachable, found.budget, found.calibrated_on) == (True, 0, 200)
    assert found.accuracy_low > 0.95


def test_a_plan_with_nothing_to_go_on_is_a_small_step():
    tasks = crowd.read_labels(
        pd.DataFrame({"task": range(100)}), classes=[0, 1], require_labels=False
    )
    extra = crowd.plan(tasks, target=0.9, model="workers").tasks["extra"]
    assert (extra.sum(), extra.min()) == (160, 1)
    assert (extra > 1).sum() >= 30
