import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import campaign_worker
import numpy as np
import pandas as pd
import pytest
from full_disk import needs_limits, python
from marks import slow_but
from numba.core import event
from shell import as_json, output, refusal

from bandits import InputError
from crowd import Campaign, Status, aggregate
from crowd.model.fit import MODELS
from crowd.policies.rules import POLICIES

HERE = Path(__file__).parents[1]


@pytest.fixture
def new(tmp_path):
    made = []

    def create(tasks=5, budget=10, name="campaign.db", classes=(0, 1), **settings):
        path = tmp_path / name
        made.append(
            Campaign.create(path, tasks=range(tasks), classes=classes, budget=budget, **settings)
        )
        return made[-1]

    yield create
    for campaign in made:
        campaign.close()


def answers(campaign):
    frame = campaign.labels().to_frame().dropna(subset="label")
    return list(frame[["task", "worker", "label"]].itertuples(index=False, name=None))


def test_each_refusal_says_why(new):
    campaign = new(tasks=2, budget=3)
    first, second = campaign.ask("ann"), campaign.ask("ann")
    assert {first.task, second.task} == {0, 1}
    assert campaign.ask("ann").reason == "no-task"
    third = campaign.ask("bob")
    assert campaign.ask("cy").reason == "leased"
    for lease in (third, first, second):
        assert campaign.tell(lease, 1)
    assert campaign.ask("cy").reason == "spent"
    campaign.set_budget(4)
    campaign.add(tasks=["new"])
    assert campaign.ask("ann").task == "new"


def test_a_repeat_is_safe_and_a_conflict_refused(new):
    campaign = new(classes="yes,no")
    lease = campaign.ask("ann")
    assert campaign.tell(lease, "Yes ")
    assert not campaign.tell(lease.id, "yes")
    for call, cause in [
        (lambda: campaign.tell(lease, "no"), "another answer"),
        (lambda: campaign.tell(lease, "maybe"), "not one of the classes"),
        (lambda: campaign.tell(999, "no"), "nothing was issued"),
        (lambda: campaign.cancel(lease), "already answered"),
        (lambda: campaign.set_budget(0), "at least 1"),
        (lambda: campaign.ask(" "), "needs an id"),
        (new, "already holds a campaign"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    assert answers(campaign) == [(lease.task, "ann", "yes")]


def test_an_expired_lease_returns_its_budget_and_may_still_be_answered(new, monkeypatch):
    campaign = new(budget=1, lease_seconds=60)
    late = campaign.ask("ann")
    monkeypatch.setattr(time, "time", lambda: late.expires + 1)
    assert campaign.status().remaining == 1
    campaign.tell(campaign.ask("bob"), 0)
    with pytest.raises(InputError, match="raise the budget"):
        campaign.tell(late, 1)
    campaign.set_budget(2)
    assert campaign.tell(late, 1)
    assert campaign.status() == Status(5, 2, 2, 0, 0, 0)


def test_it_starts_from_an_export(tmp_path):
    with Campaign.create(tmp_path / "c.db", HERE / "exports/toloka.tsv", budget=9) as campaign:
        first, second = campaign.ask("w1"), campaign.ask("w1")
        assert (first.task, second.task) == ("t6", "NA")  # no label yet, then the tie
        assert second.inputs == {"INPUT:text": "Crème brûlée"}
        assert (campaign.ask("w1").task, campaign.ask("w1").reason) == ("t5", "no-task")
        campaign.add(HERE / "exports/toloka.tsv")
        assert campaign.status() == Status(6, 9, 0, 3, 6, 12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("policy", slow_but(POLICIES, "index"))
def test_restarts_change_nothing(new, tmp_path, policy, model):
    def history(name, restart_every):
        campaign = new(
            60, 200, name, "a,b,c" if len(policy) % 2 else "a,b", policy=policy, model=model
        )
        rng, waiting, seen = np.random.default_rng(0), [], []
        for step in range(150):
            if step % restart_every == 0:
                campaign.close()
                campaign = Campaign(tmp_path / name)
            if step == 70:
                campaign.add(tasks=["late", "later"])
            waiting.append(campaign.ask(int(rng.integers(9))))
            seen.append(waiting[-1].task)
            while waiting and rng.random() < 0.6:
                lease = waiting.pop(rng.integers(len(waiting)))
                if rng.random() < 0.1:
                    campaign.cancel(lease)
                else:
                    campaign.tell(lease, campaign.classes[rng.integers(len(campaign.classes))])
        campaign.close()
        return seen

    assert history("steady.db", 1000) == history("restarted.db", 10)


@pytest.mark.parametrize("model", slow_but(MODELS, "votes"))
def test_live_index_beats_live_equal(new, model):
    rng = np.random.default_rng(0)
    theta, draws = rng.random(600), rng.random((600, 20))
    confidence = {}
    for policy in ("index", "equal"):
        campaign, used = new(600, 1800, policy, policy=policy, model=model), np.zeros(600, int)
        while lease := campaign.ask(int(used.sum() % 40)):
            campaign.tell(lease, int(draws[lease.task, used[lease.task]] < theta[lease.task]))
            used[lease.task] += 1
        assert used.sum() == 1800
        confidence[policy] = aggregate(campaign.labels()).tasks["confidence"]
    gain = confidence["index"] - confidence["equal"]
    assert gain.mean() > 2 * gain.sem()


def start_workers(path, count):
    def start(name):
        command = [sys.executable, campaign_worker.__file__, path, f"p{name}"]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    workers = [start(name) for name in range(count)]
    for worker in workers:
        assert worker.stdout.readline() == "ready\n"
    for worker in workers:
        worker.stdin.write("go\n")
        worker.stdin.flush()
    return workers


def parsed(text):
    return [
        (int(task), name, int(label)) for task, name, label in map(str.split, text.splitlines())
    ]


@pytest.mark.parametrize(
    ("count", "budget"), [(2, 101), pytest.param(8, 601, marks=pytest.mark.slow)]
)
def test_processes_neither_overspend_nor_lose_an_answer(new, tmp_path, count, budget):
    campaign = new(tasks=200, budget=budget)
    campaign.cancel(campaign.ask("compile once"))
    workers = start_workers(tmp_path / "campaign.db", count)
    told = [answer for worker in workers for answer in parsed(worker.communicate()[0])]
    assert [worker.returncode for worker in workers] == [0] * count
    assert sorted(told) == sorted(answers(campaign))
    assert len({(task, worker) for task, worker, _ in told}) == len(told) == budget


def test_threads_may_share_one_campaign(new):
    campaign = new(tasks=50, budget=99)

    def work(name):
        return bool(lease := campaign.ask(name)) and campaign.tell(lease, 1)

    with ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(work, range(150))) == len(answers(campaign)) == 99


@pytest.mark.parametrize("delay", slow_but([0.02, 0.053, 0.11], 0.053))
def test_kill_loses_nothing_that_was_acknowledged(new, tmp_path, delay):
    new(tasks=5000, budget=10**5).close()
    (worker,) = start_workers(tmp_path / "campaign.db", 1)
    first = worker.stdout.readline()
    time.sleep(delay)
    worker.kill()
    told = parsed(first + worker.stdout.read())
    worker.communicate()
    with Campaign(tmp_path / "campaign.db") as campaign:
        kept = answers(campaign)
        assert kept[: len(told)] == told
        assert len(kept) - len(told) + campaign.status().leased <= 1
        assert campaign.ask("next")


def test_a_version_1_file_opens_whole(tmp_path):
    with Campaign(shutil.copy(HERE / "campaign-v1.db", tmp_path)) as campaign:
        assert campaign.status() == Status(7, 8, 2, 0, 6, 12)
        assert answers(campaign)[-2:] == [("t6", "ann", "yes"), ("NA", "bob", "no")]
        assert campaign.labels().inputs["text"].tolist()[-3:] == [
            "Harbour at dusk",
            "Nobody has answered this one",
            "Added later",
        ]
        assert campaign.ask("ann").task == "t7"


def test_the_commands(tmp_path):
    pd.DataFrame({"id": ["a", "b"], "text": ["=1+1", "two"]}).to_csv(
        tmp_path / "t.csv", index=False
    )
    here = {"cwd": tmp_path}
    output("crowd campaign init c.db t.csv --budget 1 --classes=-1,1", **here)
    lease = as_json("crowd campaign ask c.db ann", **here)
    assert as_json("crowd campaign ask c.db bob", **here)["reason"] == "leased"
    assert output(f"crowd campaign tell c.db {lease['id']} -1", **here) == "Recorded.\n"
    assert "already answered" in refusal(f"crowd campaign cancel c.db {lease['id']}", **here)
    assert as_json("crowd campaign add c.db --budget 5", **here)["remaining"] == 4
    output("crowd campaign export c.db --out all.csv", **here)
    assert "'=1+1" in (tmp_path / "all.csv").read_text()
    final = as_json("crowd campaign export c.db --final", **here)["tasks"]
    assert {row["task"]: row["label"] for row in final} == {
        "a": None,
        "b": None,
        lease["task"]: "-1",
    }
    assert "not a campaign" in refusal("crowd campaign status t.csv", **here)


@pytest.mark.parametrize("model", MODELS)
def test_added_labels_are_kept_once(tmp_path, model, caplog):
    def table(*rows):
        return pd.DataFrame(rows, columns=["task", "worker", "label"])

    first = table(("a", "ann", "x"), ("a", None, "y"))
    with Campaign.create(tmp_path / "c.db", first, budget=5, model=model) as campaign:
        lease = campaign.ask("bob")
        campaign.add(table(("a", "ann", "y"), ("a", None, "y"), ("a", "bob", "x")))
        assert "Left out 1 label" in caplog.text
        assert "may be repeats" in caplog.text
        with pytest.raises(InputError, match="was imported"):
            campaign.tell(lease, "y")
        assert aggregate(campaign.labels(), model=model).tasks["labels"].tolist() == [4]
        assert campaign.labels().votes().tolist() == [[2, 2]]


def test_tasks_and_a_new_budget_are_added_together_or_not_at_all(new):
    campaign = new()
    for bad in ({"budget": -1}, {"budget": 20, "known": {0: "neither"}}):
        with pytest.raises(InputError):
            campaign.add(tasks=["new"], **bad)
    assert campaign.status() == Status(5, 10, 0, 0, 10, 0)
    campaign.add(tasks=["new"], budget=20)
    assert campaign.status() == Status(6, 20, 0, 0, 20, 0)


def test_mix_ups_are_refused(new, tmp_path):
    one, other = new(), new(name="other.db", budget=1)
    lease, _ = one.ask("ann"), other.ask("ann")
    with pytest.raises(InputError, match="another campaign"):
        other.tell(lease, 1)
    with pytest.raises(InputError, match="a refusal"):
        other.tell(other.ask("bob"), 1)
    with pytest.raises(InputError, match="pass a DataFrame as data"):
        one.add(tasks=pd.DataFrame({"task": [8]}))
    assert "campaign export" in refusal("crowd aggregate", tmp_path / "other.db")
    assert "table format" in refusal("crowd plan rte-votes --budget 1 --out", tmp_path / "other.db")


@needs_limits
def test_status_is_quick_and_works_on_a_full_disk_with_a_lease_overdue(tmp_path):
    with Campaign.create(
        tmp_path / "c.db", tasks=[1], classes="a,b", budget=1, lease_seconds=0.01
    ) as made:
        made.ask("-w")
    code = """
import atexit, sys
atexit.register(lambda: print(*{"numba", "numpy", "pandas"} & set(sys.modules), file=sys.stderr))
from bandits.cli import main; main()"""
    done = python(code, "crowd", "campaign", "status", tmp_path / "c.db", "--json", room=0)
    assert (json.loads(done.stdout)["remaining"], done.stderr.strip()) == (1, "")
    done = python(code, "crowd", "campaign", "tell", tmp_path / "c.db", 2, "A")
    assert (done.stdout, done.stderr.strip()) == ("Recorded.\n", "")


def test_nothing_compiles_under_the_write_lock(tmp_path):
    with Campaign.create(tmp_path / "c.db", tasks=range(5), classes="a,b", budget=9) as made:
        assigner, locked = made._leasing._assigner, []
        prepare = assigner.prepare
        assigner.prepare = lambda: (locked.append(made._ledger._db.in_transaction), prepare())
        made.tell(made.ask("w"), "a")
        with Campaign(tmp_path / "c.db") as other:
            other.add(known={0: "a"})
        assigner.prepare()
        with event.install_recorder("numba:compiler_lock") as compiled:
            for worker in "xyz":
                made.tell(made.ask(worker, [1, 2, 3]), "b")
    assert (locked, compiled.buffer) == ([False] * len(locked), [])
