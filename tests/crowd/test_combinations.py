"""Every pair of options, in each of the four uses. Answers are synthetic."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from crowds import answers, truths
from shell import refusal

import crowd
from bandits import InputError, Score
from crowd.combinations import REFUSED
from crowd.policies.rules import POLICIES

TASKS, BUDGET = 24, 60
PEOPLE, OPTIONS = [1, 2, 3, 4, 5], ("red", "soft")
PRICES = dict.fromkeys(PEOPLE, ("crowd", 1)) | {
    5: ("senior", 2, "person"),
    6: ("bot", 0.25, "model"),
}
TRUTH = truths(TASKS, 4)
ANSWERS = answers(TRUTH, dict.fromkeys(PRICES, 0.9), 4)
CALLS = []


@Score
def a_score(task):
    CALLS.append("a_score")
    return (task.best_case - task.confidence) / task.price - 100 * task.outstanding


def a_function(tasks):
    CALLS.append("a_function")
    task = tasks.best(-tasks.confidence - tasks.outstanding)
    return task, tasks.pools[tasks.room[task].argmax()]


FEATURES = "prices", "known", "scores", "content", "picking", "ticks", "votes"
CHOOSERS = "cascade", "only-crowd"
EVERY_POLICY = {name: name for name in (*POLICIES[1:], *CHOOSERS)}
EVERY_POLICY |= {"a_score": a_score, "a_function": a_function}
PAIRS = [pair for pair in combinations([*FEATURES, *EVERY_POLICY], 2) if pair[0] in FEATURES]


@dataclass
class Job:
    """Four classes, or two options that may each be ticked."""

    on: tuple

    def __getattr__(self, name):
        return name in self.on

    def label(self, code):
        return [o for bit, o in enumerate(OPTIONS) if code >> bit & 1] if self.ticks else str(code)

    def name(self, code):
        return (" + ".join(self.label(code)) or "(none ticked)") if self.ticks else str(code)

    def said(self, worker, task):
        return self.label(ANSWERS.set_index(["worker", "task"])["label"][worker, task])

    def labels(self, frame, **more):
        frame = frame.assign(label=frame["label"].map(self.name))
        classes = OPTIONS if self.ticks else range(4)
        return crowd.read_labels(frame, classes=list(map(str, classes)), ticks=self.ticks, **more)

    def price(self, worker):
        return PRICES[worker][1] if self.prices else 1

    def options(self, ids=range(TASKS)):
        chances = 0.1 + 0.6 * np.eye(4)[TRUTH]
        if self.ticks:
            chances = {
                o: 0.2 + 0.6 * (TRUTH.to_numpy() >> bit & 1) for bit, o in enumerate(OPTIONS)
            }
        return {
            "annotators": PRICES if self.prices else None,
            "known": {ids[t]: self.name(TRUTH[t]) for t in range(6)} if self.known else None,
            "scores": pd.DataFrame(chances).assign(task=ids) if self.scores else None,
            "content": pd.DataFrame(np.eye(4)[TRUTH]).assign(task=ids) if self.content else None,
            "model": "votes" if self.votes else "workers",
            "policy": next(
                (EVERY_POLICY[name] for name in self.on if name in EVERY_POLICY), "index"
            ),
        }

    def judged(self, found):
        """The accuracy of a final table, once it is seen to use all that it was told."""
        assert found.known == 6 * self.known
        assert not self.scores or found.tasks["label"].notna().all()
        return (found.tasks["label"] == TRUTH.map(self.name)).mean()


def replay(job, folder):
    options = job.options() | {"known": 6 * job.known, "pick_workers": job.picking}
    labels, policy = job.labels(ANSWERS, gold=TRUTH.map(job.name)), options.pop("policy")
    (found,) = crowd.replay(
        labels, per_task=BUDGET / TASKS, policies=[policy], hire_share=0.5, runs=2, **options
    ).outcomes
    return sum(found.spent.values()) if job.prices else found.budget, found.mean


def plan(job, folder):
    first = ANSWERS[(ANSWERS["worker"] < 3) & (ANSWERS["task"] < 20)]
    unseen = pd.DataFrame({"task": range(TASKS)})
    labels = crowd.read_labels([job.labels(first), unseen], require_labels=False)
    found = crowd.plan(labels, BUDGET, **job.options())
    assert not job.picking or 0 < len(found.to_invite()) <= 2
    assert job.prices or not (job.known and found.tasks["extra"][:6].any())
    price = {pool: price for pool, price, *_ in PRICES.values()}
    cost = sum(price[pool] * n for pool, n in found.pools.items())
    assert found.budget == (cost if job.prices else found.tasks["extra"].sum())
    assert found.before < found.after <= found.ceiling + 1e-3
    return found.budget, found.after


def campaign(job, folder):
    start = {"tasks": range(TASKS), "classes": OPTIONS if job.ticks else "0,1,2,3"}
    how = {"ticks": job.ticks, "pick_workers": job.picking, "hire_share": 0.5} | job.options()
    with crowd.Campaign.create(folder / "c.db", budget=BUDGET, **start, **how) as live:
        live._ledger._db.execute("PRAGMA synchronous = OFF")
        spent = 0
        for worker in list(PRICES) * 80:
            if lease := live.ask(worker):
                live.tell(lease, job.said(worker, lease.task))
                spent += job.price(worker)
        assert live.status().remaining == BUDGET - spent
        return spent, job.judged(live.aggregate())


def studio(job, folder):
    pytest.importorskip("label_studio_sdk")
    from studio_mock import Mock, MockUser

    mock = Mock()
    users, spent = [MockUser(mock) for _ in PEOPLE], 0
    choices = "".join(f'<Choice value="{v}"/>' for v in (OPTIONS if job.ticks else range(4)))
    mode = "multiple" if job.ticks else "single"
    config = (
        f'<View><Choices name="answer" toName="text" choice="{mode}">{choices}</Choices></View>'
    )
    users[0].new_project([{"data": {"n": n}} for n in range(TASKS)], config)
    place = {"url": mock.url, "api_key": mock.key, "state": folder / "s.db"}
    try:
        with crowd.StudioProject(
            1, BUDGET, ahead=30, **place, **job.options([*mock.tasks])
        ) as live:
            for done in live.follow(0):
                assert done.spent == spent <= BUDGET - done.open * done.price
                for user in users * 6:
                    if user.work(1, lambda data, user=user: job.said(user.id, data["n"])):
                        spent += job.price(user.id)
            assert not job.picking or 0 < len(live.to_invite()) <= len(PEOPLE)
            return spent, job.judged(live.aggregate())
    finally:
        mock.stop()


def has_no_meaning(on, use):
    if set(on) & set(CHOOSERS):
        return "prices" not in on or use is studio
    return set(on) == {"picking", "votes"} and use in (replay, campaign)


@pytest.mark.parametrize(
    "use", [replay, plan, campaign, pytest.param(studio, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("on", [*PAIRS, (*FEATURES[:-1], "a_function")], ids="-".join)
def test_every_pair_works_or_is_refused_with_its_reason(on, use, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    if has_no_meaning(on, use):
        with pytest.raises(InputError, match="cannot go with") as error:
            use(Job(on), tmp_path)
        assert str(error.value).endswith(tuple(REFUSED.values()))
        return
    CALLS.clear()
    spent, accuracy = use(Job(on), tmp_path)
    # `index` keeps money that would buy nothing. Every other budget is spent to the last answer.
    may_keep = "prices" in on and not set(on) & (set(EVERY_POLICY) - {"only-crowd"})
    may_keep |= use is plan and bool(
        {"scores", "content"} & set(on)
    )  # the classifier and two people leave no doubt
    assert (0 if may_keep else BUDGET - 2) < spent <= BUDGET
    assert accuracy > 0.25 + 4 * np.sqrt(0.25 * 0.75 / TASKS)  # far above chance
    assert set(CALLS) == set(on) & {"a_score", "a_function"}


@pytest.mark.parametrize("command", ["plan rte-votes --budget 9", "label-studio --project 1"])
def test_where_nobody_can_be_turned_away_picking_says_what_to_use(command):
    assert "--invite-out" in refusal(f"crowd {command} --pick-workers")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("picking", [False, True])
def test_a_label_is_money_at_a_price_of_one(policy, picking):
    truth = truths(150)
    job = crowd.read_labels(answers(truth, dict.fromkeys(range(9), 0.7)), gold=truth)
    how = {"per_task": 2, "policies": policy, "known": 20, "pick_workers": picking, "runs": 3}
    in_labels, in_money = (
        crowd.replay(job, annotators=annotators, **how)[policy].values
        for annotators in (None, {0: ("crowd", 1)})
    )
    assert in_labels.tolist() == in_money.tolist()
