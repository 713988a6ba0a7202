"""Labels that are predicted from what the tasks say. Texts and answers are synthetic."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from crowds import answers, is_right, people, truths
from noise import margin
from shell import as_json, output, refusal
from sklearn.linear_model import Ridge

import crowd
from bandits import InputError
from crowd.jobs.live.learning import Learner
from crowd.model.content import ridge
from crowd.model.content.features import terms
from crowd.model.content.learning import Evidence, learn, predictions
from crowd.reading.content import read_content

TASKS = 400
TRUTH = truths(TASKS)
ANSWERS = answers(TRUTH, people(6, 0.85))
SOME = ANSWERS[(ANSWERS["task"] < 150) & (ANSWERS["worker"] < "w2")]
SCRIPTS = {
    "latin": ("abcdefghijklmnopqrstuvwxyz", " "),
    "devanagari": ("कखगचजटडतदनपबमरलसािीुेो", " "),
    "han": ("".join(map(chr, range(0x4E00, 0x4F00))), ""),
    "thai": ("กขคงจชดตทนบปมยรลวสหอาิีุเแ", ""),
}


def texts(truth, script="latin", seed=0):
    """Three words from its class's own twelve, among five that any text may have."""
    rng, (letters, space) = np.random.default_rng(seed), SCRIPTS[script]
    words = np.array(["".join(rng.choice(list(letters), 3)) for _ in range(200)])
    own = 100 + 12 * truth.to_numpy()[:, None] + rng.integers(12, size=(len(truth), 3))
    drawn = rng.permuted(np.hstack([own, rng.integers(100, size=(len(truth), 5))]), axis=1)
    return pd.DataFrame({"task": truth.index, "text": list(map(space.join, words[drawn]))})


def points(truth, width=8, apart=3.0, seed=0):
    found = np.random.default_rng(seed).normal(size=(len(truth), width))
    found[np.arange(len(truth)), truth] += apart
    return pd.DataFrame(found).add_prefix("x").assign(task=truth.index)


TEXTS, POINTS = texts(TRUTH), points(TRUTH)


def predicted_right(found, truth=TRUTH):
    return is_right(found, truth)[found.tasks["source"] == "predicted"]


class TestModel:
    def test_each_task_is_predicted_as_by_a_fit_without_it(self, monkeypatch):
        monkeypatch.setattr(ridge, "_PENALTIES", np.array([2.0]))
        monkeypatch.setattr(ridge, "_CHUNK", 7)
        rng = np.random.default_rng(0)
        features, targets = rng.normal(size=(30, 5)).astype("f"), rng.dirichlet([1, 1, 1], 20)
        found, seen = ridge.predict(features, np.arange(20), targets), np.arange(20)
        for task in range(30):
            fit = Ridge(2.0).fit(features[seen[seen != task]], targets[seen != task])
            expected = fit.predict(features[[task]])[0] - targets[seen != task].mean(axis=0)
            assert found[task] == pytest.approx(expected, abs=1e-5)

    @pytest.mark.parametrize("share", [0.5, 0.05])
    def test_noise_is_seldom_taken_for_content(self, share):
        rng, trials, used = np.random.default_rng(0), 300, 0
        for _ in range(trials):
            support = 2 * np.eye(2)[(rng.random(60) < share) * 1]
            features = rng.normal(size=(60, 100)).astype("f") / 10
            given = Evidence(0 * support, support, 0 * support, np.full(60, -1))
            used += learn(predictions(features, given), given, cautious=False) is not None
        assert used / trials < 0.045 + 4 * np.sqrt(0.045 / trials)  # the normal tail at 1.7

    def test_words_keep_their_vowel_marks_and_unspaced_letters_pair_up(self):
        assert terms("\uff23ats, किताब 猫が") == [
            "cats",
            "cats ",
            ",",
            "किताब",
            "किता ",
            "猫",
            "が",
            "猫が",
        ]


class TestAggregate:
    @pytest.mark.parametrize("script", SCRIPTS)
    def test_any_script(self, script):
        assert predicted_right(crowd.aggregate(SOME, content=texts(TRUTH, script))).mean() > 0.85

    def test_each_label_says_where_it_came_from(self, caplog):
        found = crowd.aggregate(SOME, content=POINTS.drop(index=0), known={399: TRUTH[399]})
        assert found.tasks["source"].tolist() == ["answered"] * 150 + ["predicted"] * 249 + [
            "known"
        ]
        assert found.accuracy_low < is_right(found, TRUTH).mean() < found.accuracy_high
        assert "added 250 unknown tasks" in caplog.text
        assert "1 task is missing or empty" in caplog.text
        assert "The content is used. On 151 answered or known tasks" in caplog.text
        assert "source" not in crowd.aggregate(SOME).tasks

    def test_a_task_with_neither_content_nor_answer_has_no_label(self):
        last = crowd.aggregate(SOME, content=TEXTS.assign(text=[*TEXTS["text"][:-1], " "])).tasks
        assert last.iloc[-1][["label", "source"]].tolist() == [None, "none"]

    def test_shuffled_content_changes_nothing(self, caplog):
        job = crowd.read_labels([SOME, TEXTS[["task"]]], require_labels=False)
        found = crowd.aggregate(job, content=TEXTS.assign(task=TEXTS["task"][::-1].to_numpy()))
        plain = crowd.aggregate(job, model="workers")
        assert found.probabilities.equals(plain.probabilities)
        assert found.tasks["label"][150:].isna().all()
        assert "gets no weight" in caplog.text

    def test_features_that_name_each_task_are_worth_nothing(self, caplog):
        crowd.aggregate(SOME, content=pd.DataFrame(np.eye(150)).assign(task=range(150)))
        assert "does not clearly predict" in caplog.text

    def test_copies_do_not_vouch_for_each_other(self, caplog):
        truth = truths(100).repeat(2).reset_index(drop=True)
        noise = np.random.default_rng(0).normal(size=(100, 150)).repeat(2, axis=0)
        crowd.aggregate(
            answers(truth, people(1, 1)), content=pd.DataFrame(noise).assign(task=truth.index)
        )
        assert "does not clearly predict" in caplog.text

    @pytest.mark.parametrize("by_people", [0, 200])
    def test_a_model_is_no_surer_for_being_predictable(self, by_people):
        """It reads the content, and goes half by a feature that means nothing."""
        content = points(truth := truths(1200), apart=1)
        said = pd.DataFrame(
            {
                "task": truth.index,
                "worker": "bot",
                "label": (content["x1"] + content["x5"] > 0.5) * 1,
            }
        )
        given = pd.concat([said[:900], answers(truth[:by_people], people(2, 0.8))])
        told = {"annotators": {"bot": "model"}, "content": content}
        found = crowd.aggregate(given, **told)
        assert found.accuracy_low < is_right(found, truth).mean() < found.accuracy_high
        assert found.tasks["label"][900:].notna().all()
        assert by_people or not found.can_tell

    @pytest.mark.parametrize("model", ["votes", "workers"])
    def test_many_classes(self, model):
        truth = truths(900, 7)
        given = answers(truth[:300], people(2, 0.85), 7)
        found = crowd.aggregate(given, content=points(truth, apart=4), model=model)
        assert predicted_right(found, truth).mean() > 0.9

    def test_ticks(self):
        names = pd.Series(["(none ticked)", "red", "soft", "red + soft"])
        truth = truths(TASKS, 4)
        given = answers(truth[:150], people(2, 0.9), 4)
        job = crowd.read_labels(given.assign(label=given["label"].map(names)), ticks=True)
        tasks = crowd.aggregate(job, content=points(truth, apart=5)).tasks
        expected = np.where(truth.to_numpy()[:, None] >> np.arange(2) & 1, "yes", "no").ravel()
        assert (tasks["label"] == expected)[tasks["source"] == "predicted"].mean() > 0.9

    def test_known_answers_measure_the_predictions_too(self):
        found = crowd.aggregate(SOME, content=points(TRUTH, apart=1.5), known=TRUTH[300:])
        assert found.calibrated_on == 100
        assert found.accuracy_low < is_right(found, TRUTH).mean() < found.accuracy_high

    def test_known_labels_alone_can_teach_it(self):
        job = crowd.read_labels(TEXTS, classes=[0, 1], require_labels=False)
        found = crowd.aggregate(job, content="inputs", known=TRUTH[:100])
        assert predicted_right(found).mean() > 0.85

    def test_ids_that_are_written_in_another_way_are_no_new_tasks(self):
        with pytest.raises(InputError, match="'000' looks like the data's '0'"):
            crowd.aggregate(SOME, content=TEXTS.assign(task=TEXTS["task"].map("{:03}".format)))

    def test_the_inputs_serve_with_no_file(self):
        job = crowd.read_labels(SOME.merge(TEXTS, "right"))
        own, given = (crowd.aggregate(job, content=content) for content in ("inputs", TEXTS))
        assert own.probabilities.equals(given.probabilities)

    def test_an_audit_and_a_certificate_cover_the_predicted(self):
        content = points(TRUTH, apart=1.5)
        sheet = crowd.audit(SOME, sample=TASKS, content=content)
        judged = crowd.audit(
            SOME, checked=sheet.assign(label=sheet["task"].map(TRUTH)), content=content
        )
        assert judged.accuracy == pytest.approx(
            is_right(crowd.aggregate(SOME, content=content), TRUTH).mean()
        )
        found = crowd.certify(SOME, 0.9, content=content)
        while not found.certified:
            filled = found.sheet.assign(label=found.sheet["task"].map(TRUTH))
            found = crowd.certify(SOME, 0.9, filled, content=content)
        assert is_right(found, TRUTH).mean() >= 0.9
        assert found.checked < 250


class TestReading:
    JOB = crowd.read_labels(SOME[SOME["task"] < 3])

    def read(self, text, tmp_path):
        (tmp_path / "c.csv").write_text(text)
        return read_content(tmp_path / "c.csv", self.JOB)[1]

    @pytest.mark.parametrize(
        ("text", "cause"),
        [
            ("task,x\n0,1\n1,inf\n2,3", "row 3, column 'x': 'inf' is not finite"),
            ("task,x\n0,1\n1,nan\n2,3", "row 3, column 'x': 'nan' is not finite"),
            ("task,x,y\n0,1,2\n1,,2\n2,3,4", "row 3, column 'x': a number is missing"),
            ('task,x\n0,"[1,2]"\n1,"[1,NaN]"', "row 3, column 'x'.*not 2 finite"),
            ("task,text\n0,a\n0,b", "row 3: task '0' is listed again, with other content"),
            ("task,text\n0,a\n,b", "row 3: it names no task"),
            ("task,text\n7,a\n8,b", "none of its tasks"),
            ("task,text\n0,\n1,", "every task is empty"),
            ("task,text", "it is empty"),
            ('task,x\n0,"[1,2]"\n1,"[1,2,3]"\n2,"[3,4]"', "row 3, column 'x'.*not 2 finite"),
            ("task,x\n0,[1 ... 2]\n1,[1 ... 2]", "row 2, column 'x'"),
            ("task\n0\n1", "no column of text or numbers"),
            ("text\nab\ncd", "no column is named"),
        ],
    )
    def test_refusals(self, text, cause, tmp_path):
        with pytest.raises(InputError, match=cause):
            self.read(text, tmp_path)

    @pytest.mark.parametrize(
        ("text", "notice"),
        [
            ("task,text\n0,a\n0,a\n1,b\n2,c", "left out 1 duplicate row"),
            ("task,text\n0,a\n1,a\n2,c", "1 task duplicates another's"),
            ("task,x\n0,1\n1,\n2,3", "1 task is missing or empty"),
            ("task,text\n0,a\n1,b\n2,c\n9,d", "left out 1 task not in the data"),
            ("task,text,gold\n0,a,1\n1,b,1\n2,c,1", "did not use 'gold'"),
            (",task,text\n0,0,a\n1,1,b\n2,2,c", "did not use 'column 1'"),
            ('task,x\n0,[ 1. -2.]\n1,"[[3,4]]"\n2,[5 6e-1]', "from 2 numbers in 'x'"),
            ('task,x\n0,"1,5"\n1,"2,25"\n2,3', "from 1 number in 'x'"),
        ],
    )
    def test_notices(self, text, notice, tmp_path, caplog):
        assert len(self.read(text, tmp_path).texts) == 3
        assert notice in caplog.text

    @pytest.mark.parametrize("suffix", ["parquet", "csv", "jsonl", None])
    @pytest.mark.parametrize("as_lists", [False, True])
    def test_embeddings_in_columns_or_in_lists(self, suffix, as_lists, tmp_path):
        values = np.array([[0.5, -1.25], [2.5, 0.125], [1e-3, 7.5]])
        own = {"e": values.tolist()} if as_lists else {"a": values[:, 0], "b": values[:, 1]}
        source = frame = pd.DataFrame(own | {"task": [2, 1, 0], "title": list("cba")})
        if suffix:
            source = tmp_path / f"c.{suffix}"
            writers = {"parquet": frame.to_parquet, "csv": frame.to_csv}
            writers["jsonl"] = lambda path, index: frame.to_json(path, orient="records", lines=True)
            writers[suffix](source, index=False)
        content = read_content(source, self.JOB)[1]
        assert content.texts == list("abc")
        assert content.numbers == pytest.approx(values[::-1])

    def test_a_task_without_its_vector_does_not_turn_the_inputs_into_text(self):
        job = crowd.read_labels(pd.DataFrame({"task": [0, 1], "label": [0, 1]}))
        content = read_content("inputs", replace(job, inputs=pd.DataFrame({"e": ["[1,2]", ""]})))[1]
        assert (content.texts, content.numbers[0].tolist()) == (["", ""], [1, 2])

    def test_numbers_of_any_size_and_width(self):
        wide = points(TRUTH, 500, apart=0).add(TRUTH, axis=0).assign(task=TRUTH.index, same=1.0)
        wide["x0"] *= 1e30
        assert predicted_right(crowd.aggregate(SOME, content=wide)).mean() > 0.95

    def test_the_commands(self, tmp_path):
        SOME.to_csv(tmp_path / "a.csv", index=False)
        TEXTS.to_csv(tmp_path / "t.csv", index=False)
        line, here = "a.csv --content t.csv", {"cwd": tmp_path}
        assert "250 only predicted" in output(f"crowd aggregate {line}", **here)
        assert as_json(f"crowd aggregate {line}", **here)["tasks"][-1]["source"] == "predicted"
        output(f"crowd plan {line} --budget 20 --out b.csv", **here)
        assert pd.read_csv(tmp_path / "b.csv")["text"].isin(TEXTS["text"]).all()
        assert "overwrite" in refusal(f"crowd aggregate {line} --out t.csv --force", **here)
        with pytest.raises(InputError, match="no inputs"):
            crowd.aggregate(SOME, content="inputs")
        with pytest.raises(InputError, match="cannot go with"):
            crowd.aggregate(SOME, content=TEXTS, threshold=0.6)


class TestBuying:
    def test_a_replay_gains_and_sees_no_true_label(self, monkeypatch):
        how = {"per_task": 0.3, "policies": "index", "runs": 6, "model": "workers"}
        plain, right, wrong = (
            crowd.replay(ANSWERS, gold=gold, content=content, **how)["index"]
            for gold, content in ((TRUTH, None), (TRUTH, TEXTS), (1 - TRUTH, TEXTS))
        )
        assert right.mean - plain.mean > 0.2 + margin(right.ci95, plain.ci95)
        assert right.values + wrong.values == pytest.approx(1)

    def test_a_rare_class_is_found(self):
        truth = pd.Series((np.random.default_rng(0).random(3000) < 0.03) * 1)
        given, content = answers(truth, people(4, 0.97)), points(truth, apart=2.5)
        # Only the rare tasks are scored, so the accuracy is the share of them that was found.
        how = {"per_task": 0.25, "policies": "index", "runs": 4, "content": content}
        assert crowd.replay(given, gold=truth[truth == 1], **how)["index"].mean > 0.8

    @pytest.mark.parametrize("policy", ["index", "uncertainty"])
    def test_a_plan_buys_the_doubtful_and_a_random_share(self, policy):
        truth = truths(3000)
        content, given = points(truth, apart=2), answers(truth[:200], people(2, 0.9))
        doubt = 1 - crowd.aggregate(given, content=content).tasks["confidence"][200:]
        is_bought = crowd.plan(given, 400, content=content, policy=policy).tasks["extra"][200:] > 0
        on_surer_half = (is_bought & (doubt < doubt.median())).sum()
        drawn = 0.2 * 800 * 2800 / 3000 / 2  # a fifth of all answers, of which half fall there
        assert abs(on_surer_half - drawn) < 4 * np.sqrt(drawn / 2)

    def test_a_plan_for_a_target_begins_with_a_small_batch(self, caplog):
        job = crowd.read_labels(TEXTS, classes=[0, 1], require_labels=False)
        assert crowd.plan(job, target=0.9, content="inputs").budget == 100
        assert "no weight yet" in caplog.text


def answer(campaign, turns):
    said, tasks = ANSWERS.set_index(["worker", "task"])["label"], []
    for turn in turns:
        lease = campaign.ask(worker := f"w{turn % 6}")
        campaign.tell(lease, said[worker, int(lease.task)])
        tasks.append(lease.task)
    return tasks


def started(path, content=TEXTS, **options):
    campaign = crowd.Campaign.create(
        path, TEXTS, classes=[0, 1], budget=200, content=content, **options
    )
    campaign._ledger._db.execute("PRAGMA synchronous = OFF")
    return campaign


class TestCampaign:
    @pytest.mark.parametrize("content", [POINTS, "inputs"], ids=["table", "inputs"])
    def test_it_resumes_to_the_same_choices_and_beliefs(self, content, tmp_path):
        with started(tmp_path / "a.db", content) as steady:
            expected, found = answer(steady, range(120)), steady.aggregate()
        started(tmp_path / "b.db", content).close()
        chosen = []
        for stretch in np.split(np.arange(120), [20, 31, 60, 61, 99]):
            with crowd.Campaign(tmp_path / "b.db") as reopened:
                chosen += answer(reopened, stretch)
        with crowd.Campaign(tmp_path / "b.db") as reopened:
            assert reopened.aggregate().probabilities.equals(found.probabilities)
        assert chosen == expected
        assert predicted_right(found).mean() > 0.85

    def test_tasks_are_handed_out_while_a_refit_is_under_way(self, tmp_path, monkeypatch):
        with started(tmp_path / "a.db") as steady:
            expected = answer(steady, range(75))
        with started(tmp_path / "b.db") as campaign:
            chosen, may_end, evidence = (
                answer(campaign, range(59)),
                threading.Event(),
                Learner.evidence,
            )
            monkeypatch.setattr(
                Learner, "evidence", lambda *given: may_end.wait() and evidence(*given)
            )
            try:
                chosen += answer(campaign, range(59, 69))  # the refit of 60 answers is due at 70
                assert 60 not in campaign._state.predictions
            finally:
                may_end.set()
            campaign._leasing.learner.wait()
            assert 60 in campaign._state.predictions
            assert chosen + answer(campaign, range(69, 75)) == expected

    def test_a_refit_that_was_lost_is_made_when_it_is_needed(self, tmp_path, monkeypatch):
        with started(tmp_path / "a.db") as steady:
            expected = answer(steady, range(75))
        monkeypatch.setattr(Learner, "start_if_due", lambda *given: None)
        with started(tmp_path / "b.db") as campaign:
            assert answer(campaign, range(75)) == expected

    def test_asking_makes_no_features(self, tmp_path):
        with started(tmp_path / "a.db") as campaign:
            answer(campaign, range(75))
        code = "import crowd, sys; assert crowd.Campaign('a.db').ask(1)"
        code += "; assert 'sklearn' not in sys.modules"
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)

    def test_content_and_tasks_may_come_later(self, tmp_path):
        with crowd.Campaign.create(tmp_path / "c.db", SOME, budget=9, model="workers") as campaign:
            assert campaign.ask("a")
            campaign.add(content=POINTS[:150])
            campaign.add(tasks=range(150, TASKS), content=POINTS.iloc[150:, ::-1])
            assert predicted_right(campaign.aggregate()).mean() > 0.9
            assert campaign.ask("b")
            for other in ("inputs", points(TRUTH, 3), POINTS.rename(columns={"x0": "z"})):
                with pytest.raises(InputError, match="the campaign"):
                    campaign.add(content=other)
