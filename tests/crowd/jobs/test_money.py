"""Budgets in money: plans, campaigns, and the prices that they read."""

import sqlite3
from contextlib import closing
from decimal import Decimal
from itertools import product

import numpy as np
import pandas as pd
import pytest
from crowds import answers, is_right, priced_job, serve, truths
from shell import as_json, refusal

import crowd
from bandits import InputError
from crowd import money
from crowd.policies.batch import Batch
from crowd.reading import read_knowledge

POOLS = {"crowd": (7, 0.75, 1), "model": (2, 0.85, 0.1)}
TRUTH, ANSWERS, ANNOTATORS = priced_job(POOLS, 200)
PILOT = pd.concat([ANSWERS[ANSWERS["task"] < 60], pd.DataFrame({"task": range(60, 200)})])


def new_campaign(path, budget, annotators=ANNOTATORS, tasks=200, **options):
    return crowd.Campaign.create(
        path / "c.db",
        tasks=range(tasks),
        classes=[0, 1],
        budget=budget,
        annotators=annotators,
        **options,
    )


def test_amounts_are_the_decimals_that_were_meant():
    assert money.as_budget("b", 0.1 + 0.2) == 3 * money.as_price("p", "0.1") == 300_000_000
    assert money.as_budget("b", 0.7, times=10) == 7 * money.UNIT
    assert (money.as_budget("b", 1 / 3), money.as_price("p", 1 / 3)) == (333_333_333, 333_333_334)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,crowd,1\nb,model,-0.1", "row 3: the price cannot be negative"),
        ("a,crowd,1\nb,model,", "'model' has no price"),
        ("a,crowd,1\nb,model,0", "above 0"),
        ("a,crowd,1\nb,model,2 cents", "row 3, column 'price': '2 cents' is not a number"),
        ("a,crowd,1\nb,model,$", "'$' is not a number"),
        ("a,crowd,$1\nb,model,10¢", "all in one unit"),
        ("a,crowd,1\nb,model,nan", "not a number"),
        ("a,crowd,1\nb,crowd,2", "two prices"),
        ("a,crowd,1\n,expert,5", "no worker for the pool 'expert'"),
        ("a,crowd,20\nb,expert,50", "budget of 10 buys no answer"),
    ],
)
@pytest.mark.parametrize("command", ["plan", "campaign init c.db"])
def test_bad_prices(rows, cause, command, tmp_path):
    (tmp_path / "who.csv").write_text(f"worker,pool,price\n{rows}\n")
    (tmp_path / "so-far.csv").write_text("task,worker,label\n1,a,x\n1,b,y\n2,a,y\n")
    line = f"crowd {command} so-far.csv --annotators who.csv --budget 10"
    assert cause in refusal(line, cwd=tmp_path)
    assert not (tmp_path / "c.db").exists()


def prices_in(text, folder):
    (folder / "who.csv").write_text(text, encoding="utf-8")
    return read_knowledge(
        crowd.read_labels(PILOT), annotators=folder / "who.csv", is_complete=False
    ).prices


@pytest.mark.parametrize(
    "text",
    [
        "worker;pool;price\na;crowd;0,07\nb;expert;1.500,00\n",
        "worker;pool;price\na;crowd;0,07 €\nb;expert;1 500,00 €\n",
        'worker,pool,Price ($)\na,crowd,$0.07\nb,expert,"$1,500.00"\n',
        "worker,pool,cost\na,crowd,7E-02\nc,ＣＲＯＷＤ,\nb,Expert,１５００\n",  # noqa: RUF001
    ],
)
def test_prices_as_spreadsheets_save_them(text, tmp_path):
    assert prices_in(text, tmp_path) == {"crowd": 70_000_000, "expert": 1500 * money.UNIT}


def test_a_price_is_neither_guessed_nor_dropped_in_silence(tmp_path, caplog):
    with pytest.raises(InputError, match="decimal or grouped thousands"):
        prices_in("worker;pool;price\na;crowd;20\nb;expert;1.500\n", tmp_path)
    assert prices_in("worker,pool,price_per_1000\na,crowd,20\n", tmp_path) == {}
    assert "did not use 'price_per_1000', so budgets count labels" in caplog.text


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scale", [1, 10**9 + 7, 10**17 + 3])
def test_a_batch_is_within_one_task_of_brute_force(seed, scale):
    rng, costs = np.random.default_rng(seed), np.array([0, 3, 6, 10, 13, 20])
    worth = np.column_stack([np.zeros(5), rng.random((5, 5))])
    batch = Batch(worth, np.arange(5), [scale * cost for cost in costs.tolist()], 10 * scale, 0)
    every = np.array([*product(range(6), repeat=5)])
    for budget in range(0, 110, 7):
        best = worth[range(5), every].sum(axis=1)[costs[every].sum(axis=1) <= budget].max()
        chosen, is_short = batch.split(budget * scale), budget * scale < batch.most
        assert costs[chosen].sum() <= budget
        assert worth[range(5), chosen].sum() >= best - is_short * worth.max() - 1e-9


@pytest.mark.parametrize("budget", ["0.1", "0.3", "7.7", "60", "250.05"])
def test_a_plan_spends_its_money_and_no_more(budget):
    found = crowd.plan(PILOT, budget, annotators=ANNOTATORS)
    cost = found.pools["crowd"] + found.pools["model"] * Decimal("0.1")
    assert Decimal(budget) - 1 < cost <= Decimal(budget)
    assert found.budget == float(cost)
    tasks = found.tasks.set_index("task")
    assert (tasks["extra"] == tasks["extra_crowd"] + tasks["extra_model"]).all()
    assert tasks["extra_model"].max() <= 2
    assert not tasks.loc[range(60), "extra_model"].any()  # both models have answered those


def test_a_plan_delivers_within_its_range():
    found = crowd.plan(PILOT, 150, annotators=ANNOTATORS)
    rest = ANSWERS[ANSWERS["task"] >= 60].assign(pool=lambda frame: frame["worker"].str[:5])
    wanted = rest.merge(found.to_upload(), on=["task", "pool"])
    bought = wanted[wanted.groupby(["task", "pool"]).cumcount() < wanted["extra"]]
    final = crowd.aggregate(
        pd.concat([PILOT.dropna(), bought[list(ANSWERS)]]), annotators=ANNOTATORS
    )
    right = is_right(final, TRUTH.reindex(final.tasks["task"]))
    assert len(right) == 200
    assert found.after_low < right.mean() < found.after_high < found.after_low + 0.35
    cheaper = crowd.plan(PILOT, target=found.after - 0.02, annotators=ANNOTATORS)
    assert cheaper.budget < found.budget
    assert cheaper.after >= found.after - 0.02


def test_a_plan_tries_a_pool_that_has_never_answered(caplog):
    found = crowd.plan(PILOT, 200, annotators=ANNOTATORS | {"ann": ("expert", 5)})
    assert 0 < 5 * found.pools["expert"] <= 30
    assert "No answer has come from 'expert'" in caplog.text


def test_a_file_for_each_pool(tmp_path):
    PILOT.to_csv(tmp_path / "so-far.csv", index=False)
    rows = [(worker, *own) for worker, own in ANNOTATORS.items()]
    pd.DataFrame(rows, columns=["worker", "pool", "price"]).to_csv(
        tmp_path / "who.csv", index=False
    )
    line = "crowd plan so-far.csv --annotators who.csv --budget 80.5 --out b.csv --file-per-pool"
    found = as_json(line, cwd=tmp_path)
    assert found == as_json(line, cwd=tmp_path)  # it may replace its own files
    for pool, count in found["pools"].items():
        assert pd.read_csv(tmp_path / f"b-{pool}.csv")["extra"].sum() == count > 0


def test_three_tenths_buy_exactly_three_answers(tmp_path):
    with new_campaign(tmp_path, 0.1 + 0.2, {"m": ("model", 0.1), "w": ("crowd", 0.25)}) as campaign:
        leases = [campaign.ask("m") for _ in range(3)]
        assert all(leases)
        assert campaign.ask("m").reason == campaign.ask("anyone").reason == "leased"
        campaign.tell(leases[0], 1)
        campaign.cancel(leases[1])
        status = campaign.status()
        assert (status.budget, status.spent, status.held, status.remaining) == (0.3, 0.1, 0.1, 0.1)
        assert status.pools == {"model": 1, "crowd": 0}
        assert campaign.ask("w").reason == "spent"
        with pytest.raises(InputError, match=r"at least 0\.2"):
            campaign.set_budget(0.19)


def test_a_new_price_leaves_old_leases_as_they_were(tmp_path):
    with new_campaign(tmp_path, 10, {"m": ("model", 1)}) as campaign:
        first = campaign.ask("m")
        campaign.add(annotators={"m": ("model", 2.5)})
        for lease in (first, campaign.ask("m")):
            campaign.tell(lease, 0)
        assert campaign.status().spent == 3.5
        with pytest.raises(InputError, match="'crowd' of those not listed has no price"):
            campaign.ask("stranger")
        with pytest.raises(InputError, match="'expert' has no price"):
            campaign.add(annotators={"ann": "expert"})


def test_a_campaign_asks_the_good_cheap_pool_first_and_people_where_it_doubts(tmp_path):
    with new_campaign(tmp_path, 120) as campaign:
        refusals = serve(campaign, ANSWERS)
        status, final = campaign.status(), campaign.aggregate()
        given = campaign.labels().to_frame()
    assert "not-needed" in refusals
    assert 119 < status.spent <= 120
    by_models = given[given["worker"].str.startswith("model")].groupby("task")["label"]
    assert by_models.size().reindex(range(200)).min() >= 1
    people = given[given["worker"].str.startswith("crowd")].groupby("task").size()
    people = people.reindex(range(200), fill_value=0)
    assert people[by_models.nunique() == 2].mean() > 2 * people[by_models.nunique() == 1].mean()
    assert is_right(final, TRUTH).mean() > 0.85  # all that either pool gives alone for this money


def test_a_restart_changes_no_decision(tmp_path):
    def leases(folder, restarts):
        folder.mkdir()
        campaign, made = new_campaign(folder, 25, tasks=40), []
        for turn, worker in enumerate(list(ANNOTATORS) * 25):
            if restarts and turn % 7 == 0:
                campaign.close()
                campaign = crowd.Campaign(folder / "c.db")
            if lease := campaign.ask(worker):
                made.append((lease.task, worker))
                campaign.cancel(lease) if turn % 11 == 0 else campaign.tell(lease, turn % 3 % 2)
        campaign.close()
        return made

    made = leases(tmp_path / "a", False)
    assert len(made) > 50
    assert made == leases(tmp_path / "b", True)


def test_new_campaigns_have_format_3(tmp_path):
    new_campaign(tmp_path, 5, None).close()
    with closing(sqlite3.connect(tmp_path / "c.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_worker_gets_only_what_they_can_do(tmp_path):
    with new_campaign(tmp_path, 5, None) as campaign:
        assert {campaign.ask("w", [7, "9"]).task for _ in range(2)} == {7, 9}
        assert campaign.ask("w", [7, 9]).reason == campaign.ask("w", []).reason == "no-task"
        with pytest.raises(InputError, match="no task '200'"):
            campaign.ask("w", [1, 200])


def test_a_campaign_that_picks_turns_poor_workers_away(tmp_path):
    skills = {f"good{n}": 0.9 for n in range(5)} | {f"poor{n}": 0.5 for n in range(5)}
    late = []
    for seed in range(1, 5):
        (folder := tmp_path / str(seed)).mkdir()
        with new_campaign(folder, 500, None, pick_workers=True, hire_share=0.3) as campaign:
            campaign._ledger._db.execute("PRAGMA synchronous = OFF")
            refusals = serve(campaign, answers(truths(200), skills, seed=seed))
            is_good = campaign.labels().to_frame()["worker"].str.startswith("good")
        assert len(is_good) == 500
        assert 0.6 < refusals.count("turned-away") / (len(refusals) + 500) < 0.75
        assert is_good.mean() > 0.5 + 4 * np.sqrt(0.25 / 500)
        late += list(is_good[-100:])
    assert np.mean(late) > 0.9  # a poor worker is still hired where the good have had the task


def test_a_plan_lists_who_is_worth_inviting_back(tmp_path):
    skills = {f"good{n}": 0.9 for n in range(5)} | {f"poor{n}": 0.55 for n in range(5)}
    given = answers(truths(200), skills).groupby("task").sample(3, random_state=0)
    given.to_csv(tmp_path / "so-far.csv", index=False)
    as_json("crowd plan so-far.csv --budget 50 --max-labels 5 --invite-out who.csv", cwd=tmp_path)
    invited = pd.read_csv(tmp_path / "who.csv")["worker"]
    assert invited[:5].str.startswith("good").all()
    assert 5 <= len(invited) <= 6
    with pytest.raises(InputError, match="too few"):
        crowd.plan(given.drop_duplicates("task"), 50).to_invite()


@pytest.mark.parametrize("price", [1e-4, 1e-9])
def test_a_pool_that_is_almost_free_does_not_switch_off_the_others(price, tmp_path):
    annotators = ANNOTATORS | dict.fromkeys(["model0", "model1"], ("model", price))
    assert crowd.plan(PILOT, 100, annotators=annotators).budget > 99
    with new_campaign(tmp_path, 30, annotators, tasks=60) as campaign:
        serve(campaign, ANSWERS)
        assert campaign.status().spent > 29


def test_a_plan_asks_no_pool_that_has_nobody_left():
    pools = {"crowd": (2, 0.7, 1), "model": (7, 0.7, 0.1), "expert": (9, 0.9, 5)}
    _, given, annotators = priced_job(pools, 60)
    found = crowd.plan(given[~given["worker"].str.startswith("expert")], 50, annotators=annotators)
    assert found.pools["model"] == 0 < found.pools["crowd"]
