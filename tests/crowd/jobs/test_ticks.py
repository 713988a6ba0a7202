import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from shell import as_json

from bandits import InputError
from crowd import Campaign, aggregate, plan, read_labels, replay
from crowd.spelling import match_ticks

OPTIONS = ["hard", "red", "soft"]
TICKS = np.random.default_rng(0).random((12, 3, 3)) < np.array([0.2, 0.5, 0.8])
ROWS = [(f"t{task}", f"w{worker}") for task in range(12) for worker in range(3)]
SETS = [[o for o, on in zip(OPTIONS, row, strict=True) if on] for row in TICKS.reshape(-1, 3)]


def table(labels):
    return pd.DataFrame(ROWS, columns=["task", "worker"]).assign(label=list(labels))


def one_option(place):
    return table(np.where(TICKS[:, :, place].ravel(), "yes", "no"))


@pytest.mark.parametrize("model", ["votes", "workers"])
def test_each_option_is_aggregated_as_a_question_of_its_own(model):
    found = aggregate(table(SETS), model=model)
    for place, option in enumerate(OPTIONS):
        alone = aggregate(one_option(place), model=model)
        own = found.tasks[found.tasks["option"] == option].drop(columns="option")
        assert own.reset_index(drop=True).equals(alone.tasks)
        assert found.probabilities[option].equals(alone.probabilities["yes"])


@pytest.mark.parametrize("spell", [json.dumps, str, "|".join, ", ".join, ";".join])
def test_ticks_are_read_however_they_are_written(spell):
    written = [
        spell(each[::-1] if n % 2 else each) or "(none ticked)" for n, each in enumerate(SETS)
    ]
    assert aggregate(table(written)).tasks.equals(aggregate(table(SETS)).tasks)


def test_ticks_as_columns_or_as_rows():
    columns = (
        table(SETS).drop(columns="label").join(pd.DataFrame(TICKS.reshape(-1, 3), columns=OPTIONS))
    )
    rows = table([each or ["(none ticked)"] for each in SETS]).explode("label")
    expected = aggregate(table(SETS)).tasks
    assert aggregate(read_labels(columns, label_column="hard,red,soft")).tasks.equals(expected)
    some = rows[rows["label"] != "(none ticked)"]
    assert len(read_labels(some, ticks=True).label) == sum(map(bool, SETS))


def test_a_phrase_with_a_comma_is_one_class():
    labels = read_labels(table(["Yes", "Yes, surely", "No", "No, surely"] * 9))
    assert (labels.ticks, len(labels.classes)) == (None, 4)


def test_declared_options_and_whole_sets():
    labels = read_labels(table(SETS), classes=[*OPTIONS, "blue"])
    assert (aggregate(labels).probabilities["blue"] < 0.5).all()
    with pytest.raises(InputError, match="ticks outside the classes"):
        read_labels(table(SETS), classes="red,blue")
    assert "red + soft" in aggregate(read_labels(table(SETS), ticks=False)).probabilities


def test_a_plan_is_the_best_split_when_one_answer_covers_every_option():
    def accuracy(task, extra):
        """By planning each option of one task with no other choice."""
        alone = (one_option(place).query(f"task == {task!r}") for place in range(3))
        return np.mean([plan(read_labels(q, classes="yes,no"), extra).after for q in alone])

    found = plan(table(SETS).query("task in ['t0', 't1']"), 6)
    best = max((accuracy("t0", n) + accuracy("t1", 6 - n)) / 2 for n in range(7))
    assert found.tasks["extra"].sum() == 6
    assert found.after == pytest.approx(best)


def test_ticks_survive_merging_and_writing():
    labels = read_labels(table(SETS))
    expected = aggregate(labels).tasks
    assert aggregate([labels]).tasks.equals(expected)
    assert aggregate(labels.to_frame()).tasks.equals(expected)


def test_known_ticks_and_scores_are_those_of_each_option():
    chances = pd.DataFrame(TICKS.mean(axis=1) * 0.8 + 0.1, columns=OPTIONS)
    chances["task"] = [f"t{task}" for task in range(12)]
    found = aggregate(table(SETS), known={"t0": "soft|hard", "t1": []}, scores=chances)
    for place, option in enumerate(OPTIONS):
        known = {"t0": "no" if option == "red" else "yes", "t1": "no"}
        scores = chances[["task", option]].rename(columns={option: "yes"})
        alone = aggregate(one_option(place), known=known, scores=scores)
        assert found.probabilities[option].to_numpy() == pytest.approx(alone.probabilities["yes"])


def new_campaign(folder, **options):
    start = {"tasks": ["a", "b"], "classes": OPTIONS, "ticks": True, "budget": 9}
    return Campaign.create(folder / "c.db", **start | options)


def test_a_campaign_settles_each_option_apart_and_a_restart_changes_nothing(tmp_path):
    with new_campaign(tmp_path) as campaign:
        for worker, ticked in enumerate([["red", "hard"], "soft|red", "hard + soft"]):
            campaign.tell(campaign.ask(worker, ["a"]), ticked)
        campaign.tell(lease := campaign.ask(0), [])
        assert not campaign.tell(lease, "(none ticked)")
        with pytest.raises(InputError, match="blue"):
            campaign.tell(campaign.ask(1), ["blue"])
        found = campaign.aggregate().tasks
    assert found["label"].tolist() == ["hard + red + soft", "(none ticked)"]  # which nobody gave
    with Campaign(tmp_path / "c.db") as again:
        assert again.aggregate().tasks.equals(found)
        again.add(
            pd.DataFrame({"task": ["c"], "worker": [7], "label": ["soft"]}), known={"b": "red"}
        )
        assert again.aggregate().tasks["label"].tolist() == ["hard + red + soft", "red", "soft"]


def test_the_campaign_commands_take_ticks(tmp_path):
    table(map("|".join, SETS)).to_csv(tmp_path / "so-far.csv", index=False)
    as_json("crowd campaign init c.db so-far.csv --budget 2", cwd=tmp_path)
    lease = as_json("crowd campaign ask c.db new", cwd=tmp_path)
    as_json(f"crowd campaign tell c.db {lease['id']} soft,hard", cwd=tmp_path)
    last = as_json("crowd campaign export c.db", cwd=tmp_path)["answers"][-1]
    assert last == {"task": lease["task"], "worker": "new", "label": "hard + soft"}


def ticker(inputs):
    return ["red", "soft"] if inputs["task"] == "a" else []


def test_a_function_may_tick(tmp_path):
    with (
        new_campaign(tmp_path, annotators={"f": ("model", 1)}) as campaign,
        ThreadPoolExecutor(1) as threads,
    ):
        assert campaign.run({"f": ticker}, executor=threads, timeout=None).answered == {"f": 2}
        assert campaign.aggregate().tasks["label"].tolist() == ["red + soft", "(none ticked)"]


@pytest.mark.parametrize("model", ["votes", "workers"])
def test_a_true_label_that_nobody_could_give_counts_as_missed(model):
    data = table([["red", "soft"]] * 18 + [["red"]] * 18)
    gold = {f"t{task}": "soft|red" if task < 6 else "red" for task in range(12)}
    gold |= {"t0": "red|soft|blue", "t7": "blue", "t8": "blue|red"}
    found = replay(data, gold=gold, model=model, per_task=3, policies="equal", runs=2)
    assert found["equal"].mean == pytest.approx(9 / 12)


@pytest.mark.parametrize(
    ("given", "ticked"),
    [
        ("in + out + US", ("in + out", "US")),
        (["us"], ("us",)),
        ("IN + OUT", ("in + out",)),
        ({"US": True, "us": False}, ("US",)),
    ],
)
def test_options_that_look_alike_or_like_a_list(given, ticked):
    assert match_ticks(given, ["in + out", "US", "us"]) == ticked


def test_a_campaigns_labels_can_be_planned_from_at_any_time(tmp_path):
    with new_campaign(tmp_path) as campaign:
        for worker, ticked in enumerate(["red", "soft", "hard"]):
            assert plan(campaign.labels(), 3).budget > 0
            campaign.tell(campaign.ask(worker), ticked)
        assert len(aggregate(campaign.labels()).tasks) == 2
        assert len(aggregate(campaign.labels(ticks=True)).tasks) == 2 * len(OPTIONS)
