"""A threshold that is learned from true labels, in replays and in real jobs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from crowds import is_right, serve
from noise import margin
from scipy.stats import beta
from shell import as_json, output, refusal

import crowd
from bandits import InputError
from crowd.experiments.votes.history import new_split
from crowd.model.votes.priors import fit_to_truth
from crowd.policies.rules import POLICIES

LEARNING = {"history": 50, "threshold": "learn"}


def leaning(tasks, rates=(0.5, 0.9), yes=0.5, workers=9, seed=0):
    """True labels, and answers that say yes at each class's rate."""
    rng = np.random.default_rng(seed)
    truth = pd.Series((rng.random(tasks) < yes) * 1)
    said = rng.random((tasks, workers)) < np.take(rates, truth)[:, None]
    task, worker = np.indices(said.shape).reshape(2, -1)
    return truth, pd.DataFrame({"task": task, "worker": worker, "label": said.ravel() * 1})


def fitted(truth, answers):
    return fit_to_truth(pd.crosstab(answers["task"], answers["label"]).to_numpy(), truth.to_numpy())


class TestFit:
    def test_many_tasks_give_the_discriminant_and_the_true_shares(self):
        alpha, b, threshold = fitted(*leaning(100_000, (0.3, 0.7), yes=0.2))
        variance = 0.3 * 0.7 / 9
        assert threshold == pytest.approx(0.5 + variance * np.log(4) / 0.4, abs=0.003)
        assert beta.sf(threshold, alpha, b) == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / 100_000))
        assert alpha + b == pytest.approx(2)

    def test_fewer_tasks_move_it_less(self):
        moved = [
            np.mean([fitted(*leaning(size, seed=seed))[2] for seed in range(40)])
            for size in (4, 20, 500)
        ]
        assert 0.5 < moved[0] < moved[1] < moved[2] < 0.7

    @pytest.mark.parametrize("tasks", [0, 6])
    def test_no_votes_leave_the_usual_prior(self, tasks):
        found = fit_to_truth(np.zeros((tasks, 2), int), np.arange(tasks) % 2)
        assert found == pytest.approx([1, 1, 0.5])

    def test_swapping_the_classes_mirrors_it(self):
        truth, answers = leaning(60, yes=0.2)
        alpha, b, threshold = fitted(1 - truth, answers.assign(label=1 - answers["label"]))
        assert fitted(truth, answers) == pytest.approx([b, alpha, 1 - threshold])

    @pytest.mark.parametrize("truth", [0, 1])
    @pytest.mark.parametrize("votes", [[256, 0], [0, 1], [1, 1]])
    def test_any_history_gives_a_proper_prior(self, votes, truth):
        found = fit_to_truth(np.tile(votes, (100_000, 1)), np.full(100_000, truth))
        assert (found > 0).all()
        assert 0 < found[2] < 1


class TestReplay:
    def test_index_leads_on_rte(self):
        found = crowd.replay(runs=1000, **LEARNING).to_frame()
        index, others = (found[(found["policy"] == "index") == side] for side in (True, False))
        assert (index["mean"] >= [0.742, 0.848, 0.900]).all()
        assert (others["difference"] < -others["difference_ci95"]).all()
        assert (index["hindsight"] - index["mean"] < 0.004 + index["ci95"]).all()

    def test_on_pure_noise_it_is_at_chance(self):
        truth, answers = leaning(2000, (0.6, 0.6))
        found = crowd.replay(answers, gold=truth, per_task=3, runs=30, **LEARNING)["index"]
        assert abs(found.mean - 0.5) < 4 * np.sqrt(0.25 / 2000)

    def test_a_run_sees_no_true_label_outside_its_history(self):
        labels, seen = crowd.read_labels("rte-votes"), []
        aside, replayed = new_split(labels, 50, 40, True).draw(0, 0, 1)
        flipped = np.where(np.isin(range(800), aside), labels.gold, 1 - labels.gold)

        def watch(tasks):
            seen.append((*tasks.threshold, *tasks.alpha))
            return tasks.best(-tasks.confidence)

        one, other = (
            crowd.replay(each, tasks=40, per_task=2, policies=watch, runs=1, **LEARNING)["watch"]
            for each in (labels, replace(labels, gold=flipped))
        )
        assert not np.isin(replayed, aside).any()
        assert seen[:80] == seen[80:]
        assert seen[0][0] != 0.5
        assert one.mean + other.mean == pytest.approx(1)

    def test_the_history_has_only_tasks_with_a_true_label(self):
        labels = crowd.read_labels("rte-votes")
        labels.gold[60:] = -1
        assert (new_split(labels, 50, None, True).draw(0, 0, 20)[0] < 60).all()
        with pytest.raises(InputError, match="history must be at most 59"):
            crowd.replay(labels, history=60, threshold="learn")

    @pytest.mark.parametrize("source", [{"history": 60}, {"known": 60}], ids=str)
    def test_every_policy_gets_the_fit(self, source):
        truth, answers = leaning(400)
        how = {"gold": truth, "per_task": 6, "policies": POLICIES, "runs": 6}
        plain = crowd.replay(answers, **how)
        learned = crowd.replay(answers, threshold="learn", **how, **source)
        assert (learned.settings["model"], learned.settings["learned"]) == ("votes", True)
        for old, new in zip(plain.outcomes, learned.outcomes, strict=True):
            assert new.mean - old.mean > margin(old.ci95, new.ci95)

    def test_priors_by_task_keep_their_own_thresholds(self):
        truth, answers = leaning(200)
        own = pd.DataFrame({"task": truth.index, "threshold": np.where(truth, 0.001, np.nan)})
        how = {"gold": truth, "per_task": 9, "policies": "equal", "runs": 20} | LEARNING
        alone, mixed = (crowd.replay(answers, priors=p, **how)["equal"] for p in (None, own))
        assert (mixed.values >= alone.values).all()
        assert mixed.mean > alone.mean

    @pytest.mark.parametrize(
        ("line", "cause"),
        [
            ("replay --threshold learn", "--history or --known"),
            ("replay --threshold lean", "a share or the word learn"),
            ("replay --threshold nan", "finite"),
            ("replay --threshold learn --history 5 --prior 2,1", "not both"),
            ("replay --threshold learn --history 5 --known 5", "either --history or --known"),
            ("simulate --tasks 4 --budget 8 --threshold learn", "only a replay"),
        ],
    )
    def test_refusals(self, line, cause):
        assert cause in refusal(f"crowd {line}")


TRUTH, ANSWERS = leaning(500)
TOLD = {"known": TRUTH[:60], "threshold": "learn"}


class TestJobs:
    def test_aggregate_follows_the_fit_and_keeps_the_known(self):
        found, plain = crowd.aggregate(ANSWERS, **TOLD), crowd.aggregate(ANSWERS)
        alpha, b, threshold = fitted(TRUTH[:60], ANSWERS[ANSWERS["task"] < 60]).round(2)
        yes = ANSWERS.groupby("task")["label"].sum()
        expected = beta.sf(threshold, alpha + yes, b + 9 - yes) > 0.5
        assert (found.threshold, plain.threshold) == (threshold, None)
        assert found.tasks["label"].tolist() == [*TRUTH[:60], *expected[60:]]
        right = is_right(found, TRUTH).mean()
        assert right > is_right(plain, TRUTH).mean() + 0.1
        assert found.accuracy_low < right < found.accuracy_high

    def test_a_given_threshold_is_the_thesis_model(self):
        found, yes = crowd.aggregate(ANSWERS, threshold=0.7), ANSWERS.groupby("task")["label"].sum()
        assert found.probabilities[1].tolist() == pytest.approx(beta.sf(0.7, 1 + yes, 10 - yes))

    def test_a_plan_buys_near_the_threshold(self):
        some = ANSWERS[(ANSWERS["worker"] < 4) | (ANSWERS["task"] < 60)]
        yes = some.groupby("task")["label"].sum()[60:]
        usual, learned = (
            crowd.plan(some, 300, **told).tasks["extra"][60:].groupby(yes).mean().idxmax()
            for told in ({}, TOLD)
        )
        assert (usual, learned) == (2, 3)

    @pytest.mark.parametrize("policy", ["index", "okg"])
    def test_a_campaign_labels_every_task_though_one_class_is_rare(self, policy, tmp_path):
        truth, answers = leaning(150, (0.1, 0.6), yes=0.06)
        told = {"known": truth[:50], "threshold": "learn"}
        start = {"tasks": truth.index, "classes": [0, 1], "budget": 160, "policy": policy}
        with crowd.Campaign.create(tmp_path / "c.db", **start, **told) as campaign:
            serve(campaign, answers)
            assert campaign.aggregate().tasks["label"].notna().all()
        first = crowd.read_labels(
            [answers[answers["task"] < 100], truth.rename_axis("task").reset_index()[["task"]]],
            require_labels=False,
        )
        assert crowd.plan(first, 80, policy=policy, **told).tasks["extra"][100:].all()

    def test_a_campaign_keeps_it_and_decides_alike_after_a_restart(self, tmp_path):
        said = ANSWERS.set_index(["worker", "task"])["label"]
        start = {"tasks": range(100), "classes": [0, 1], "budget": 400, "max_labels": 9} | TOLD
        with crowd.Campaign.create(tmp_path / "a.db", **start) as steady:
            crowd.Campaign.create(tmp_path / "b.db", **start).close()
            for stretch in range(4):
                with crowd.Campaign(tmp_path / "b.db") as reopened:
                    for worker in np.arange(100 * stretch, 100 * stretch + 100) % 9:
                        leases = [each.ask(worker) for each in (steady, reopened)]
                        assert leases[0].task == leases[1].task
                        for each, lease in zip((steady, reopened), leases, strict=True):
                            each.tell(lease, said[worker, lease.task])
            assert steady.aggregate().threshold > 0.55
            with pytest.raises(InputError, match=r"cannot go with.*0\.5 removes it"):
                steady.add(annotators={0: "model"})
            steady.add(annotators={0: "model"}, threshold=0.5)
            assert steady.aggregate().threshold is None
        with pytest.raises(InputError, match="cannot go with"):
            crowd.certify(tmp_path / "b.db", model="workers")

    def test_a_votes_campaign_can_take_it_up_later(self, tmp_path):
        with crowd.Campaign.create(tmp_path / "c.db", ANSWERS, budget=5) as campaign:
            with pytest.raises(InputError, match="drawn at random"):
                campaign.add(threshold="learn")
            campaign.add(**TOLD)
            assert campaign.aggregate().threshold == crowd.aggregate(ANSWERS, **TOLD).threshold
            assert campaign.ask("new")

    def test_audits_and_certificates_judge_its_labels(self):
        labels = crowd.aggregate(ANSWERS, **TOLD).tasks.set_index("task")["label"]
        sheet = crowd.audit(ANSWERS, sample=440, **TOLD)
        judged = crowd.audit(ANSWERS, checked=sheet.assign(label=sheet["task"].map(TRUTH)), **TOLD)
        assert judged.accuracy == pytest.approx((labels == TRUTH).mean())
        first = crowd.certify(ANSWERS, 0.9, **TOLD).tasks.set_index("task")["label"]
        assert first.tolist() == labels.tolist()

    @pytest.mark.parametrize(
        ("options", "cause"),
        [
            ({"known": None}, "there are none"),
            ({"model": "workers"}, "cannot go with"),
            ({"annotators": {0: "model"}}, "cannot go with"),
            ({"threshold": 1}, "strictly between"),
            ({"data": ANSWERS.assign(label=ANSWERS.index % 3)}, "more than two classes"),
        ],
    )
    def test_refusals(self, options, cause):
        with pytest.raises(InputError, match=cause):
            crowd.aggregate(**{"data": ANSWERS} | TOLD | options)

    def test_the_commands(self, tmp_path):
        ANSWERS.to_csv(tmp_path / "a.csv", index=False)
        TRUTH[:60].rename_axis("task").rename("label").to_csv(tmp_path / "k.csv")
        told = "a.csv --known k.csv --threshold learn"
        share = as_json(f"crowd aggregate {told}", cwd=tmp_path)["threshold"]
        assert f"is '1' if over {share:.0%}" in output(f"crowd aggregate {told}", cwd=tmp_path)
        output(f"crowd campaign init c.db {told} --budget 9", cwd=tmp_path)
        assert as_json("crowd campaign export c.db --final", cwd=tmp_path)["threshold"] == share
