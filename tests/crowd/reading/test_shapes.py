"""Shapes that published label files have, with invented contents."""

import csv
import json
import random

import label_files
import pytest

from crowd import inspect, read_labels

DRAWS = random.Random(3)
PEOPLE = ["ada", "ben", "cy", "dee", "eli"]
ANSWERS = {
    task: {who: "abc"[task % 3] if DRAWS.random() < 0.7 else DRAWS.choice("abc") for who in PEOPLE}
    for task in range(24)
}
ROWS = [(task, *pair) for task, each in ANSWERS.items() for pair in each.items()]
RIGHT = label_files.true_tallies(ANSWERS)


@pytest.fixture
def save(tmp_path):
    def save(rows, header=None):
        with (path := tmp_path / "answers").open("w", newline="") as file:
            if header is None:
                json.dump(rows, file)
            else:
                csv.writer(file).writerows([header, *rows])
        return path

    return save


def test_a_worker_is_not_guessed_beside_a_named_task_and_label(save):
    found = inspect(save(ROWS, ["task", "round", "label"]))
    assert not len(found.labels.workers)
    assert "if 'round' is the worker" in found.notices[0]
    assert list(read_labels(save(ROWS, ["task", "done_by", "label"])).workers) == PEOPLE


def test_a_worker_in_an_object_has_the_name_of_the_column(save):
    path = save([{"id": task, "labels": each} for task, each in ANSWERS.items()])
    assert list(read_labels(path).workers) == [f"labels.{who}" for who in PEOPLE]


@pytest.mark.parametrize("form", ["{}_label", "label_{}"])
def test_a_number_in_some_workers_names_does_not_set_them_apart(save, form):
    names = [form.format(who) for who in ("bot3", "bot4", "v2", "ada", "ben")]
    path = save([(task, *each.values()) for task, each in ANSWERS.items()], ["id", *names])
    assert list(read_labels(path).workers) == names


def test_second_answers_that_no_column_explains_are_only_left_out(save):
    again = [(task, who, "a") for task, who, _ in ROWS[:60]]
    assert (
        label_files.tallies(read_labels(save(ROWS + again, ["task", "worker", "label"]))) == RIGHT
    )
