"""Baselines and users' own policies, in plans and campaigns."""

import subprocess
import sys

import pandas as pd
import pytest
from crowds import priced_job
from shell import as_json

import crowd
from bandits import InputError

TRUTH, ANSWERS, PRICES = priced_job({"crowd": (7, 0.75, 1), "model": (2, 0.85, 0.1)}, 40)
UNEVEN = ANSWERS[ANSWERS["worker"].isin(["crowd0", "crowd1"]) & (ANSWERS.index % 3 > 0)]
SOURCE = "def last(tasks):\n    return tasks.open.nonzero()[0][-1]\n"


def last(tasks):
    return tasks.open.nonzero()[0][-1]


def test_an_equal_plan_levels_the_tasks():
    found = crowd.plan(UNEVEN, 3 * 40 - len(UNEVEN), policy="equal").tasks.set_index("task")
    assert (found["extra"] + UNEVEN["task"].value_counts() == 3).all()


@pytest.mark.parametrize("policy", ["equal", "uncertainty", "okg", "ucb", "thompson", "overlap"])
def test_no_baseline_expects_more_than_the_optimal_plan(policy):
    assert crowd.plan(UNEVEN, 50, policy=policy).after <= crowd.plan(UNEVEN, 50).after + 1e-12


def test_a_baseline_reaches_a_target_with_its_least_budget():
    found = crowd.plan(UNEVEN, target=0.85, policy="equal")
    assert crowd.plan(UNEVEN, found.budget - 1, policy="equal").after < 0.85 <= found.after
    assert found.budget > crowd.plan(UNEVEN, target=0.85).budget


def test_a_cascade_asks_every_model_before_it_pays_for_people():
    found = crowd.plan(UNEVEN, 8, annotators=PRICES, policy="cascade", max_labels=4)
    assert found.pools["model"] > 50 > 3 > found.pools["crowd"]


def test_a_function_may_name_the_pool():
    def people_only(tasks):
        return tasks.best(-tasks.outstanding), "crowd"

    tried = ANSWERS[ANSWERS["worker"].str.endswith(("0", "1", "2"))]  # so no trial is due
    found = crowd.plan(tried, 9, annotators=PRICES, policy=people_only)
    assert found.pools == {"model": 0, "crowd": 9}


@pytest.mark.parametrize(
    ("pool", "cause"), [("expert", "unknown pool"), ("model", "no room for task 0")]
)
def test_a_pool_that_cannot_answer_is_refused(pool, cause):
    def stubborn(tasks):
        return 0, pool

    with pytest.raises(InputError, match=f"policy 'stubborn' at step .*{cause}"):
        crowd.plan(UNEVEN, 2, annotators=PRICES, policy=stubborn)


def test_a_campaign_finds_a_policy_file_again_from_any_folder(tmp_path):
    (tmp_path / "newest.py").write_text(SOURCE)
    pd.DataFrame({"task": ["a", "b", "c"]}).to_csv(tmp_path / "tasks.csv", index=False)
    start = "crowd campaign init c.db tasks.csv --classes no,yes --budget 9 --policy newest.py:last"
    as_json(start, cwd=tmp_path)
    assert as_json(f"crowd campaign ask {tmp_path / 'c.db'} w1")["task"] == "c"

    (tmp_path / "newest.py").rename(tmp_path / "moved.py")
    assert as_json("crowd campaign status c.db", cwd=tmp_path)["leased"] == 1
    ask = [sys.executable, "-m", "bandits", "crowd", "campaign", "ask", "c.db", "w1"]
    lost = subprocess.run(ask, cwd=tmp_path, capture_output=True, text=True)
    assert lost.returncode == 2
    assert "newest.py" in lost.stderr
    assert "--policy" in lost.stderr
    assert as_json("crowd campaign ask c.db w1 --policy moved.py:last", cwd=tmp_path)["task"] == "b"


def test_a_function_must_be_given_again_and_no_other_will_do(tmp_path):
    path = tmp_path / "c.db"
    with crowd.Campaign.create(path, tasks=range(3), classes="a,b", budget=9, policy=last) as first:
        lease = first.ask("w1")
    with crowd.Campaign(path) as without:
        assert without.tell(lease, "a")
        with pytest.raises(InputError, match="your own policy 'last': give it again"):
            without.ask("w1")
    with pytest.raises(InputError, match="follows the policy 'last', not 'equal'"):
        crowd.Campaign(path, "equal").ask("w1")
    with crowd.Campaign(path, last) as again:
        assert (lease.task, again.ask("w1").task) == (2, 1)


def test_a_policy_that_fails_leases_nothing(tmp_path):
    def broken(tasks):
        raise ValueError("no luck")

    with crowd.Campaign.create(
        tmp_path / "c.db", tasks=range(3), classes="a,b", budget=9, policy=broken
    ) as campaign:
        with pytest.raises(InputError, match="no luck"):
            campaign.ask("w1")
        assert campaign.status().remaining == 9


def test_a_function_sees_every_answer_however_many_pools_there_are():
    _, given, prices = priced_job(dict.fromkeys("abcd", (6, 0.7, 1)), 5)
    seen = []

    def watcher(tasks):
        seen.append(tasks.labels.tolist() == tasks.votes.sum(axis=1).tolist() == [20] * 5)
        return 0

    crowd.plan(given[~given["worker"].str.endswith("0")], 1, annotators=prices, policy=watcher)
    assert seen == [True]


def test_a_budget_too_small_for_the_one_pool_is_refused():
    with pytest.raises(InputError, match="from the pool 'crowd', costs 1"):
        crowd.plan(UNEVEN, 0.5, annotators=PRICES, policy="only-crowd")


def test_no_policy_pays_for_a_trial_of_pools_that_have_been_compared():
    tried = ANSWERS[ANSWERS["worker"].str.endswith(("0", "1", "2"))]
    assert crowd.plan(tried, 30, annotators=PRICES, known=TRUTH, policy="okg").budget == 0
