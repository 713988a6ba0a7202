import json

import numpy as np
import pandas as pd
import pytest

from bandits import InputError
from crowd import aggregate, plan, read_labels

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
