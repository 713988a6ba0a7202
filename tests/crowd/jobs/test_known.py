import os

import numpy as np
import pandas as pd
import pytest
from crowds import answers, is_right, people, truths
from noise import margin
from scipy.special import softmax
from shell import as_json, bandits, output, refusal

import crowd
from bandits import InputError
from bandits.experiments.results import ci95
from benchmarks import known as benchmark
from crowd.model.workers.checks import find_twins

TRUTH = truths(1000)
PLAIN = answers(TRUTH, people(3, 0.8))
converted = pytest.mark.skipif(not os.environ.get("BANDITS_DATA"), reason="set BANDITS_DATA")


def runs_of_a_model(count, skill=0.8):
    """Each run repeats one opinion, but for a slip in a hundred."""
    opinion = answers(TRUTH, {"model": skill}, seed=2)["label"]
    return answers(opinion, {f"run{number}": 0.99 for number in range(count)}, seed=3)


@pytest.mark.parametrize("model", [None, "votes", "workers"])
def test_a_known_answer_stands_and_gets_no_more_labels(model):
    known = 1 - PLAIN.groupby("task")["label"].median().astype(int)[:5]
    found = crowd.aggregate(PLAIN, model=model, known=known).tasks[:5]
    assert (found["label"].tolist(), set(found["confidence"])) == (known.tolist(), {1})
    extra = crowd.plan(PLAIN, 5000, model=model, known=known).tasks["extra"]
    assert (extra[:5].sum(), extra.sum()) == (0, 5000)


def test_known_answers_tell_the_one_good_worker_from_a_majority_that_errs_together():
    job = pd.concat([runs_of_a_model(3, 0.6), answers(TRUTH, {"good": 0.95})])
    found = crowd.aggregate(job, known=TRUTH[:400])
    reliability = found.workers.set_index("worker")["reliability"]
    assert crowd.aggregate(job, model="workers").workers["reliability"].idxmax() < 3
    assert reliability["good"] > reliability.drop("good").max()


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_bias_that_everyone_shares_is_corrected(with_ids):
    truth = truths(900, 3)
    job = answers(truth.replace({1: 2, 2: 1}), people(5, 0.9), 3)  # all mix up two classes
    job = job if with_ids else job.drop(columns="worker")
    assert is_right(crowd.aggregate(job), truth).mean() < 0.4
    assert is_right(crowd.aggregate(job, known=truth[:90]), truth)[90:].mean() > 0.9


def test_confidence_comes_down_where_tasks_mislead_everyone():
    seeming = answers(TRUTH, {"task": 0.75}, seed=5)["label"]
    job = answers(seeming, people(7, 0.95))
    assert crowd.aggregate(job, model="workers").tasks["confidence"].mean() > 0.95
    said = crowd.aggregate(job, known=TRUTH[:200]).tasks["confidence"][200:].mean()
    assert said == pytest.approx(0.75, abs=3 * np.sqrt(0.75 * 0.25 / 200))


def test_known_tasks_of_one_class_do_not_tilt_the_others(caplog):
    found = crowd.aggregate(PLAIN, known=TRUTH[TRUTH == 1][:50])
    assert (found.known, found.calibrated_on) == (50, 0)
    assert "do not look drawn at random" in caplog.text
    assert found.tasks["label"].mean() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(1000))


@pytest.mark.parametrize("count", [3, 10, 40])
def test_corrections_do_not_turn_the_job_upside_down(count, caplog):
    before = is_right(crowd.aggregate(PLAIN, model="workers"), TRUTH)
    after = is_right(crowd.aggregate(PLAIN, known=TRUTH[~before][:count]), TRUTH)
    assert after.sum() == before.sum() + count
    assert "got nearly all of them wrong" in caplog.text


def test_known_tasks_that_nobody_answered_change_no_other_label():
    job = crowd.read_labels(
        [PLAIN, pd.DataFrame({"task": range(1000, 1200)})], require_labels=False
    )
    found = crowd.aggregate(job, known=dict.fromkeys(range(1000, 1200), 1))
    assert found.tasks["label"][:1000].equals(
        crowd.aggregate(PLAIN, model="workers").tasks["label"]
    )


def test_test_questions_grade_on_request_and_never_calibrate(tmp_path, caplog):
    job = PLAIN.assign(gold=PLAIN["task"].map(TRUTH[:50]).astype("Int64"))
    job.to_csv(tmp_path / "job.csv", index=False)
    assert as_json("crowd aggregate", tmp_path / "job.csv")["known"] == 0
    assert "50 test questions with true labels, unused" in caplog.text
    used = as_json("crowd aggregate --test-questions", tmp_path / "job.csv")
    assert (used["known"], used["calibrated_on"]) == (50, 0)
    assert [int(row["label"]) for row in used["tasks"][:50]] == TRUTH[:50].tolist()


@pytest.mark.parametrize("pool", ["model", "night shift"])
def test_twelve_runs_of_one_model_count_as_little_more_than_one(pool):
    def found(runs):
        job = pd.concat([answers(TRUTH, people(5, 0.8)), runs_of_a_model(runs)])
        pools = {name: pool if name.startswith("run") else "crowd" for name in job["worker"]}
        return is_right(crowd.aggregate(job, annotators=pools), TRUTH), job

    (one, _), (twelve, job) = found(1), found(12)
    assert is_right(crowd.aggregate(job, model="workers"), TRUTH).mean() < 0.85
    assert twelve.mean() >= one.mean() - margin(ci95(twelve * 1.0 - one))


def test_twins_are_noticed_and_good_workers_are_not(caplog):
    crowd.aggregate(pd.concat([answers(TRUTH, people(5, 0.8)), runs_of_a_model(12)]))
    assert "12 workers agree with each other far more" in caplog.text
    skills = people(9, 0.75) | {"a": 0.97, "b": 0.97, "c": 0.97}
    assert find_twins(crowd.read_labels(answers(TRUTH, skills))) == []


@pytest.mark.parametrize("classes", [2, 6])
def test_scores_are_weighed_by_how_well_they_predict(classes):
    truth, rng = truths(1500, classes), np.random.default_rng(7)
    job = answers(truth, people(3, 0.65), classes)

    def accuracy(signal):
        logs = 2 * (signal * np.eye(classes)[truth] + rng.normal(size=(1500, classes)))
        scores = pd.DataFrame(softmax(logs, axis=1)).assign(task=truth.index)
        alone = (logs.argmax(axis=1) == truth).mean()
        return crowd.aggregate(job, scores=scores).probabilities.to_numpy().argmax(
            axis=1
        ) == truth, alone

    none = crowd.aggregate(job, model="workers").probabilities.to_numpy().argmax(axis=1) == truth
    (useless, _), (useful, alone) = accuracy(0), accuracy(2)
    assert useless.mean() >= none.mean() - margin(ci95(useless * 1.0 - none))
    assert useful.mean() > max(alone, none.mean())


def test_a_scored_task_gets_a_label_without_an_answer_and_its_classifier_counts_once():
    scores = pd.DataFrame({"task": TRUTH.index, "worker": "net", "score": 0.1 + 0.8 * TRUTH})
    job = pd.concat([PLAIN[PLAIN["task"] > 0], pd.DataFrame({"task": [0]})]).astype(
        {"label": "Int64"}
    )
    found = crowd.aggregate(job, scores=scores)
    assert found.tasks.set_index("task").loc[0, ["label", "labels"]].tolist() == [TRUTH[0], 0]
    twice = crowd.aggregate(
        pd.concat([job, answers(TRUTH, {"net": 1}).astype({"label": "Int64"})]), scores=scores
    )
    assert np.allclose(twice.probabilities, found.probabilities)


@pytest.mark.parametrize(
    ("flag", "text", "cause"),
    [
        ("known", "task,label\n1,maybe\n", "'maybe' of task '1' is not one of the classes"),
        ("known", "task,label\nnope,1\n", "none of its tasks ('nope')"),
        ("known", "task,label\n1,1\n1,0\n", "task '1' has two labels"),
        ("annotators", "worker,pool\nzed,model\n", "none of its workers ('zed')"),
        ("annotators", "worker,pool\nw0,a\nw0,b\n", "row 3: worker 'w0' is in two pools"),
        ("annotators", "worker,pool\nw0,\n", "row 2: it needs both"),
        ("annotators", "worker,price\nw0,1\n", "no column is named 'pool'"),
        ("scores", "task,0,1\n1,2.5,-1\n", "row 2: scores must be probabilities"),
        (
            "scores",
            "task,0,1\n1,0.5,0.5\n2,0.7,0.7\n",
            "row 3: scores must be probabilities that add",
        ),
        ("scores", "task,cat,dog\n1,0.5,0.5\n", "no column of probabilities"),
        ("scores", "task,score\n1,0.5\n1,0.4\n", "row 3: its task has scores already"),
        ("scores", "task,label,score\n1,0,0.9\n", "may be the chance of each row's own label"),
        ("scores", "task,score\n1,nan\n", "is not a number"),
    ],
)
def test_bad_files_are_refused(tmp_path, flag, text, cause):
    PLAIN[PLAIN["task"] < 20].to_csv(tmp_path / "job.csv", index=False)
    (tmp_path / "more.csv").write_text(text)
    assert cause in refusal(f"crowd aggregate job.csv --{flag} more.csv", cwd=tmp_path)


def test_strays_are_named(caplog):
    crowd.aggregate(PLAIN, known={0: 1, "nope": 0}, annotators={"w0": "expert", "zed": "model"})
    for notice in (
        "not in the data: 'nope'",
        "no answer from 1 worker: 'zed'",
        "2 workers: 'w1', 'w2'",
    ):
        assert notice in caplog.text
    with pytest.raises(InputError, match="no test questions"):
        crowd.aggregate(PLAIN, test_questions=True)


def test_the_commands_say_what_the_accuracy_rests_on_and_draw(tmp_path, caplog):
    PLAIN.to_csv(tmp_path / "job.csv", index=False)
    TRUTH[:50].rename("label").to_csv(tmp_path / "known.csv", index_label="task")
    for command in ("aggregate job.csv", "plan job.csv --budget 100"):
        assert "range comes from agreement" in output(f"crowd {command}", cwd=tmp_path)
        line = f"crowd {command} --known known.csv --plot"
        said = " ".join(output(line, f"{command[0]}.png", cwd=tmp_path).split())
        assert "a 95% interval from 50 known answers" in said
        assert (tmp_path / f"{command[0]}.png").stat().st_size
        assert (
            bandits(f"crowd {command} --known known.csv --out known.csv", cwd=tmp_path).returncode
            == 2
        )
    output("crowd aggregate job.csv --model votes", cwd=tmp_path)
    assert caplog.text.count("--model workers, which learns whom to trust, would change") == 1


@pytest.mark.parametrize("name", ["zencrowd", "face"])
@pytest.mark.slow
def test_fifty_known_answers_on_real_crowds(name, public_data):
    none, some = benchmark.with_known(crowd.read_labels(public_data(name))).swapaxes(0, 1)
    gain = some - none
    assert gain[:, 0].mean() > ci95(gain[:, 0])
    assert some[:, 2].mean() < none[:, 2].mean()


@converted
@pytest.mark.parametrize("name", ["senators", "cebab", "sketch"])
def test_people_beside_models(name):
    labels, pools = benchmark.beside_models(name), benchmark.converted(name, "annotators.csv")
    assert (
        benchmark.scored(crowd.aggregate(labels, annotators=pools), labels.gold)[0]
        >= benchmark.MIXED[name][0]
    )
    some = benchmark.with_known(labels, 5, annotators=pools)[:, 1, 0]
    assert some.mean() > benchmark.MIXED[name][1] - margin(ci95(some))


def buy_all(campaign, recorded):
    """Let the workers come in turn until none gets a task, and list the tasks given."""
    given, by_pair = [], recorded.set_index(["task", "worker"])["label"]
    while leases := [*filter(None, map(campaign.ask, recorded["worker"].unique()))]:
        for lease in leases:
            campaign.tell(lease, by_pair[lease.task, lease.worker])
            given.append(lease.task)
    return given


def test_a_campaign_leases_known_tasks_only_to_grade(tmp_path):
    options = {"tasks": range(100), "classes": [0, 1], "budget": 200, "known": TRUTH[:30]}
    with crowd.Campaign.create(tmp_path / "c.db", **options) as campaign:
        given = np.array(buy_all(campaign, answers(TRUTH, people(6, 0.8))))
        assert (campaign.model, len(given)) == ("workers", 200)
        assert 10 <= (given < 30).sum() <= 20
        assert is_right(campaign.aggregate(), TRUTH[:100])[:30].all()


@pytest.mark.parametrize("model", ["votes", "workers"])
def test_a_campaign_is_told_more_and_a_restart_changes_nothing(tmp_path, model):
    recorded, given = answers(TRUTH, people(4, 0.8)), {}
    scores = pd.DataFrame({"task": range(60), "score": 0.2 + 0.6 * TRUTH[:60]})
    for name in ("whole", "restarted"):
        options = {"tasks": range(50), "classes": [0, 1], "budget": 40, "model": model}
        campaign = crowd.Campaign.create(tmp_path / name, **options)
        buy_all(campaign, recorded)
        campaign.add(
            tasks=range(50, 60), known=TRUTH[45:55], annotators={"w0": "model"}, scores=scores
        )
        given[name] = []
        for budget in (47, 61, 90):
            if name == "restarted":
                campaign.close()
                campaign = crowd.Campaign(tmp_path / name)
            campaign.set_budget(budget)
            given[name] += buy_all(campaign, recorded)
        assert campaign.aggregate().known == 10
        campaign.close()
    assert given["whole"] == given["restarted"]


def test_the_campaign_commands_take_known_answers(tmp_path):
    PLAIN[PLAIN["task"] < 20].to_csv(tmp_path / "job.csv", index=False)
    for name, label in (("first", 0), ("later", 1), ("bad", 7)):
        (tmp_path / f"{name}.csv").write_text(f"task,label\n3,{label}\n")
    output("crowd campaign init c.db job.csv --budget 5 --known first.csv", cwd=tmp_path)
    output("crowd campaign add c.db --known later.csv", cwd=tmp_path)
    assert "not one of the classes" in refusal(
        "crowd campaign add c.db --known bad.csv", cwd=tmp_path
    )
    final = as_json("crowd campaign export c.db --final", cwd=tmp_path)["tasks"][3]
    assert (int(final["label"]), final["confidence"]) == (1, 1)
