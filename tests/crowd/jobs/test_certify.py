"""Certificates. The true labels of a synthetic job take the expert's place."""

import numpy as np
import pandas as pd
import pytest
from crowds import answers, people, priced_job, serve, truths
from scipy.stats import binom
from shell import as_json, output, refusal

import crowd
from bandits import InputError
from crowd.jobs.auditing.job import job_of
from crowd.jobs.auditing.walk import Walk, chance_to_draw
from crowd.model.tuning import TUNING

TRUTH = truths(400)
JOB = answers(TRUTH, people(3, 0.8))


def filled(sheet, truth=TRUTH):
    return sheet.assign(label=sheet["task"].map(truth))


def certified(data, truth=TRUTH, **options):
    found = crowd.certify(data, **options)
    for _ in range(6):
        if not found.certified:
            assert found.to_check["label"].isna().all()
            assert len(found.to_check)
            found = crowd.certify(data, checked=filled(found.sheet, truth), **options)
    assert found.certified
    assert found.to_check.empty
    return found


def after(rounds):
    sheet = None
    for _ in range(rounds):
        sheet = filled(crowd.certify(JOB, checked=sheet).sheet)
    return sheet


@pytest.mark.parametrize(("allowed", "passed"), [(0, 0), (20, 0), (20, 3), (5000, 100)])
def test_the_chance_to_draw_leaves_just_the_risk(allowed, passed):
    chance = chance_to_draw(allowed, passed, 0.05)
    assert binom.cdf(passed, allowed + 1 + passed, chance) == pytest.approx(0.05)


@pytest.mark.parametrize("job", ["coins", "wrong where it is surest"])
def test_it_fails_as_often_as_it_may_and_no_more(job):
    truth, trials, risk = TRUTH[:200].to_numpy(), 1500, 0.2
    given = answers(TRUTH[:200], people(3, 0.5))
    if job != "coins":
        given = answers(TRUTH[:200], people(3, 0.9))
        is_unanimous = given.groupby("task")["label"].nunique().to_numpy() == 1
        truth = np.where(is_unanimous & (np.arange(200) % 3 == 0), 1 - truth, truth)
    checked, fails = job_of(given, "votes"), []
    for seed in range(trials):
        for tasks in (walk := Walk(checked, 10, risk, seed)):
            walk.truth[tasks, 0] = truth[tasks]
        fails.append((walk.final[:, 0] != truth).sum() > 10)
    assert abs(np.mean(fails) - TUNING.risk_used * risk) < 4 * np.sqrt(risk * (1 - risk) / trials)


def test_it_ends_with_the_experts_labels_and_spares_a_good_crowd_most():
    found = certified(JOB)
    tasks = found.tasks.set_index("task")
    assert (tasks["label"] == TRUTH)[tasks["checked"]].all()
    assert tasks["label"].notna().all()
    assert found.checked == tasks["checked"].sum() == len(found.sheet)
    assert certified(answers(TRUTH, people(5, 0.95))).checked < 0.6 * found.checked < 0.6 * 300


@pytest.mark.parametrize(
    ("target", "least", "most"), [(1e-6, 0, 1), (0.5, 1, 60), (0.9999, 370, 400)]
)
def test_the_ends_of_the_range(target, least, most):
    assert least <= certified(JOB, target=target).checked <= most


def test_known_answers_pools_and_scores_count():
    truth, given, annotators = priced_job({"crowd": (2, 0.7, 1), "model": (1, 0.9, 0.1)}, 400)
    scores = pd.DataFrame(0.02 + 0.96 * np.eye(2)[truth]).assign(task=truth.index)
    found = certified(given, truth, annotators=annotators, known=truth[:50], scores=scores)
    assert found.tasks["checked"][:50].all()
    assert found.sheet["task"].min() >= 50
    assert found.checked < certified(given, truth).checked / 2
    assert certified(given, truth, known=truth[:385]).checked == 0


def test_with_ticks_a_whole_set_must_be_right():
    names = pd.Series(["(none ticked)", "red", "soft", "red + soft"])
    truth = truths(200, 4)
    given = answers(truth, people(3, 0.8), 4)
    labels = crowd.read_labels(given.assign(label=given["label"].map(names)), ticks=True)
    tasks = certified(labels, truth.map(names)).tasks
    assert (tasks["label"] == truth.map(names))[tasks["checked"]].all()
    assert set(tasks["label"]) == set(names)
    assert not tasks["checked"].all()


def test_neither_row_order_nor_the_stamp_nor_the_number_of_files_matters():
    sheet = after(3)
    wanted = crowd.certify(JOB, checked=sheet).to_check["task"].tolist()
    for checked in (
        sheet[::-1],
        sheet[["task", "label"]],
        [sheet[:30], sheet[20:], sheet.assign(label=None)],
    ):
        assert crowd.certify(JOB[::-1], checked=checked).to_check["task"].tolist() == wanted
    other = filled(crowd.certify(JOB, seed=2**62).sheet)
    assert crowd.certify(JOB, checked=other).to_check["certify"][0].startswith(f"r2-s{2**62}-")


def test_a_partial_sheet_is_asked_for_again(caplog):
    sheet = after(2)
    last = sheet["task"].tolist()[-3:]
    for partial in (sheet[:-3], sheet.assign(label=sheet["label"].mask(sheet["task"].isin(last)))):
        caplog.clear()
        found = crowd.certify(JOB, checked=partial)
        assert (found.certified, found.round, found.to_check["task"].tolist()) == (False, 2, last)
        assert "only partly filled in: it has no label for 3 tasks" in caplog.text


def test_a_sheet_that_is_edited_or_from_another_job_is_refused():
    sheet = after(3)
    unasked = TRUTH.drop(sheet["task"]).rename_axis("task").reset_index(name="label")
    for job, checked, options, message in [
        (JOB, sheet.assign(label=sheet["label"] ^ (sheet.index == 0)), {}, "was edited: round 2"),
        (JOB, sheet[20:], {}, "has no label for 20 tasks of round 1"),
        (JOB, pd.concat([sheet, unasked]), {}, "that no round so far asked for"),
        (JOB, [sheet, sheet.assign(label=1 - sheet["label"])], {}, "has two labels"),
        (JOB, sheet.assign(task=sheet["task"] + 1000), {}, "from another job"),
        (JOB, sheet.assign(label="maybe"), {}, "'maybe' is not one of the classes"),
        (JOB, sheet.assign(label=None), {}, "is not filled in"),
        (JOB, sheet, {"target": 0.9}, "other labels or options"),
        (answers(TRUTH, people(3, 0.8), seed=2), sheet, {}, "other labels or options"),
        (answers(TRUTH, people(3, 0.8), seed=2), sheet[["task", "label"]], {}, "no round so far"),
    ]:
        with pytest.raises(InputError, match=message):
            crowd.certify(job, checked=checked, **options)


def test_a_campaign_is_certified_and_audited_as_its_answers_are(tmp_path):
    start = {"tasks": TRUTH.index, "classes": [0, 1], "known": TRUTH[:10]}
    with crowd.Campaign.create(path := tmp_path / "c.db", budget=800, **start) as live:
        serve(live, JOB)
        wanted = certified(live.labels(), known=TRUTH[:10]).tasks
        pd.testing.assert_frame_equal(certified(live).tasks, wanted)
        sample = crowd.audit(live.labels(), known=TRUTH[:10], sample=20)
    pd.testing.assert_frame_equal(certified(path).tasks, wanted)
    assert as_json("crowd audit c.db --sample 20 --out s.csv", cwd=tmp_path)["tasks"] == list(
        sample["task"]
    )
    assert "campaign add" in refusal("crowd certify c.db --known s.csv --out o.csv", cwd=tmp_path)


def test_the_command_goes_from_sheet_to_sheet(tmp_path):
    JOB.assign(text="=1+1").to_csv(tmp_path / "job.csv", index=False)
    checked = ""
    for number in range(7):
        said = output(f"crowd certify job.csv {checked} --out {number}.csv", cwd=tmp_path)
        sheet = pd.read_csv(tmp_path / f"{number}.csv")
        if said.startswith("Certified: at least 95% of the 400 labels"):
            break
        assert list(sheet) == ["task", "label", "certify", "text"]
        filled(sheet).to_csv(tmp_path / f"{number}.csv", index=False)
        checked = f"--checked {number}.csv"
    pd.testing.assert_frame_equal(sheet, certified(JOB).tasks, check_dtype=False)
    assert as_json(f"crowd certify job.csv {checked} --out end.csv", cwd=tmp_path)["certified"]
    assert "choose another name" in refusal("crowd certify job.csv --out 0.csv", cwd=tmp_path)


def test_the_draw_shares_no_numbers_with_data_simulated_from_the_same_seed():
    rng = np.random.default_rng(0)
    truth = pd.Series(rng.random(1000) < 0.5, [f"t{n:04}" for n in range(1000)]) * 1
    given = (
        truth.where(rng.random(1000) < 0.85, 1 - truth)
        .rename_axis("task")
        .reset_index(name="label")
    )
    tasks = certified(given, truth).tasks.set_index("task")
    assert (tasks["label"] == truth).mean() > 0.93


def test_ids_whose_zeros_a_spreadsheet_dropped_are_matched():
    job = JOB.assign(task=JOB["task"].map("{:03}".format))
    sheet = crowd.certify(job).sheet
    assert crowd.certify(job, checked=filled(sheet.assign(task=sheet["task"].map(int)))).round == 2
