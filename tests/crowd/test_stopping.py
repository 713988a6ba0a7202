"""A user's function may stop."""

import numpy as np
import pytest
from crowds import answers, people, priced_job, truths
from noise import agrees, margin
from shell import as_json, output

import crowd
from bandits import Chooser, Score
from bandits.experiments.plotting import new_figure

TRUTH = truths(30)
ANSWERS = answers(TRUTH, people(8, 0.75))
RULE = """
def gap(tasks):
    done = abs(tasks.yes - tasks.no) >= 2
    return "stop" if (done | ~tasks.open).all() else tasks.best(-99 * done - tasks.labels)
"""


def after(count):
    def rule(tasks):
        assert tasks.step <= count  # once it has stopped, it is not asked again
        return "stop" if tasks.step == count else tasks.best(-tasks.labels - tasks.outstanding)

    return Chooser(rule, f"after {count}")


def one_each(tasks):
    unseen = tasks.open & (tasks.labels + tasks.outstanding == 0)
    return int(unseen.argmax()) if unseen.any() else "stop"


def test_those_at_work_still_answer():
    problem = crowd.Problem(10, 50, work_rate=1e-6)
    none, all_ten = crowd.simulate(problem, policies=[after(0), after(10)], runs=5).outcomes
    assert (none.used, none.mean, all_ten.used, all_ten.mean) == (0, 0.5, 10, pytest.approx(0.75))
    assert all_ten.gap == pytest.approx(all_ten.bound - 0.75)


def test_a_lead_of_two_costs_what_the_urn_says():
    def lead_of_two(tasks):
        return "stop" if abs(tasks.yes[0] - tasks.no[0]) >= 2 else 0

    # Two votes agree with chance 2/3, and after a split two more do with chance 3/5.
    problem = crowd.Problem(1, 6, work_rate=1e6, max_labels=6)
    (found,) = crowd.simulate(problem, policies=lead_of_two, runs=2000).outcomes
    chances, labels = np.array([2 / 3, 1 / 5, 2 / 15]), np.array([2, 4, 6])
    spread = np.sqrt(chances @ (labels - chances @ labels) ** 2 / 2000)
    assert abs(found.used - chances @ labels) < 4 * spread
    assert abs(found.gap - (found.bound - found.mean)) < margin(found.ci95, found.gap_ci95)


@pytest.mark.parametrize(
    "options", [{}, {"model": "workers"}, {"known": 5}, {"history": 5}], ids=str
)
def test_a_replay_reports_the_labels_that_it_spent(options):
    policies = ["equal", after(20)]
    found = crowd.replay(ANSWERS, gold=TRUTH, per_task=4, policies=policies, runs=3, **options)
    whole, stopped = found.outcomes
    extra = stopped.used - 20  # answers that judge the annotators are bought without asking
    assert whole.used == whole.budget
    assert 0 <= extra <= (60 if options.keys() & {"model", "known"} else 0)
    assert "used" in str(found).split()
    assert found.plot(new_figure().subplots()).get_xlabel() == "labels spent per task"


def test_stopping_is_the_same_as_a_smaller_budget():
    found = crowd.replay(per_task=[1, 3], tasks=50, policies=["equal", one_each], runs=100)
    stopped, even = found["one_each", 150], found["equal", 50]
    assert (stopped.used, stopped.hindsight) == (50, even.hindsight)
    assert agrees(stopped, even.mean, even.ci95)
    assert stopped.saved == pytest.approx(0, abs=1e-9)


def test_with_prices_it_reports_money():
    truth, given, annotators = priced_job({"crowd": (6, 0.8, 0.5)}, 40)
    how = {"gold": truth, "annotators": annotators, "model": "votes", "runs": 2}
    (found,) = crowd.replay(given, per_task=2, policies=one_each, **how).outcomes
    assert (found.used, found.spent) == (20, {"crowd": 20})


def test_when_picking_it_turns_away_one_worker():
    given = ANSWERS[ANSWERS["task"] % 8 == ANSWERS["worker"].str[1].astype(int)]
    how = {"gold": TRUTH, "pick_workers": True, "hire_share": 0.9, "runs": 3}
    assert crowd.replay(given, per_task=1, policies=one_each, **how)["one_each"].used == 30


def test_a_score_of_minus_infinity_is_still_served():
    never = Score(lambda task: np.full(len(task.labels), -np.inf), "never")
    assert crowd.simulate(crowd.Problem(4, 8), policies=never, runs=2)["never"].used == 8


def test_real_jobs_buy_no_more(tmp_path, caplog):
    assert crowd.plan(ANSWERS, 50, policy=after(7)).budget == 7
    assert "the policy wants no more" in caplog.text
    start = {"tasks": range(3), "classes": [0, 1], "budget": 9, "policy": one_each}
    with crowd.Campaign.create(tmp_path / "c.db", **start) as campaign:
        replies = [campaign.ask(worker) for worker in range(4)]
        assert ([*map(bool, replies)], replies[-1].reason) == ([True] * 3 + [False], "stopped")
        campaign.add(tasks=[3])
        assert campaign.ask(9).task == 3


def test_the_command(tmp_path):
    (tmp_path / "rule.py").write_text(RULE)
    line = "crowd simulate --tasks 20 --budget 200 --runs 5 --policies rule.py:gap,index"
    stopped, index = as_json(line, cwd=tmp_path)["results"]
    assert 40 <= stopped["used"] < index["used"] == 200
    assert "used: the labels" in output(line, cwd=tmp_path)
