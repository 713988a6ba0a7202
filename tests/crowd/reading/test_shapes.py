"""Shapes that published label files have, with invented contents."""

import csv
import json
import random

import label_files
import pytest

from bandits import InputError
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


def first_offer(path, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read_labels(path)
    return read_labels(path, **label_files.offers(str(refused.value))[0])


def tally(each):
    return {value: [*each.values()].count(value) for value in "abc"}


def test_each_object_of_counts_is_a_question(save):
    rows = [
        {
            "id": task,
            "label_scores": tally(each),
            "coarse_label_scores": {"x": task % 6, "y": 5 - task % 6},
        }
        for task, each in ANSWERS.items()
    ]
    assert label_files.tallies(first_offer(save(rows), "--layout counts")) == RIGHT


def test_a_class_called_n_is_not_a_total(save):
    rows = [{"id": task, "label_counter": {"e": task % 3, "n": 3, "c": 1}} for task in ANSWERS]
    assert read_labels(save(rows)).classes == ("c", "e", "n")


def test_sentences_are_not_workers_and_a_hash_may_separate_labels(save):
    rows = [
        (
            task,
            *[f"is plum number {task} ripe yet"] * 2,
            "#".join(each.values()).replace("a", "a, or"),
        )
        for task, each in ANSWERS.items()
    ]
    labels = read_labels(save(rows, ["id", "asked", "reworded", "judgements"]))
    assert (labels.classes, len(labels.label)) == (("a, or", "b", "c"), len(ROWS))


def test_numbered_ids_name_the_workers_of_any_numbered_columns(save):
    header = ["id", *(f"{stem}{n}" for stem in ("Mark", "TurkId") for n in range(5))]
    labels = read_labels(save([(t, *each.values(), *each) for t, each in ANSWERS.items()], header))
    assert (list(labels.workers), label_files.tallies(labels)) == (PEOPLE, RIGHT)


def test_two_true_labels_show_that_the_id_has_another_part(save):
    rows = [(task // 2, task % 2, who, "abc"[task % 3], label) for task, who, label in ROWS]
    path = save(rows, ["doc_id", "topic", "worker", "gold", "label"])
    assert label_files.tallies(first_offer(path, "two true labels")) == RIGHT


def test_a_column_called_gold_may_hold_each_workers_answer(save):
    path = save([(*row, "abc"[row[0] % 3]) for row in ROWS], ["id", "worker", "gold", "label"])
    assert label_files.tallies(first_offer(path, "while 'gold' does")) == RIGHT


def test_true_labels_for_another_question_are_left_out(save):
    rows = [(task, who, label, "abc".index(label), task % 3) for task, who, label in ROWS]
    path = save(rows, ["task", "worker", "kind", "chosen_label", "true_label"])
    assert (read_labels(path, label_column="kind").gold == -1).all()
    assert (read_labels(path, label_column="chosen_label").gold >= 0).all()


def test_systems_rated_by_different_workers_are_not_pooled(save):
    rows = [(task // 2, task % 2, f"{who}{task % 4}", label) for task, who, label in ROWS]
    rows = [(t, (s + t // 2) % 2, who, label) for t, s, who, label in rows]
    with pytest.raises(InputError, match="Pass --task-column id,system,"):
        read_labels(path := save(rows, ["id", "system", "worker", "label"]))
    assert label_files.tallies(read_labels(path, task_column="id,system")) == RIGHT


def test_a_subject_may_be_a_person(save):
    labels = read_labels(save(ROWS, ["stimulus", "subject_id", "response"]))
    assert (list(labels.workers), label_files.tallies(labels)) == (PEOPLE, RIGHT)


def scores(each):
    return [{"score": label} for label in each.values()]


@pytest.mark.parametrize(
    ("cause", "row"),
    [
        ("'id' repeats", lambda t: {"id": t // 2, "shown": f"x{t}", "votes": scores(ANSWERS[t])}),
        ("nothing shows", lambda t: {"id": t, "opinions": scores(ANSWERS[t])}),
    ],
)
def test_doubtful_lists_of_objects_are_offered(save, cause, row):
    assert label_files.tallies(first_offer(save(list(map(row, ANSWERS))), cause)) == RIGHT


@pytest.mark.parametrize(
    "wrap",
    [
        lambda rows: [{"name": "x", "posts": rows[:9]}, {"name": "y", "posts": rows[9:]}],
        lambda rows: {"version": 2, "scales": [{"name": "x"}], "posts": rows},
    ],
)
def test_tasks_may_lie_deeper_in_json(save, wrap):
    rows = [
        {
            "id": task,
            "answers": [{"answer": x, "answer_id": n} for n, x in enumerate(each.values())],
        }
        for task, each in ANSWERS.items()
    ]
    assert label_files.tallies(read_labels(save(wrap(rows)))) == RIGHT


NOON = "2030-01-02 12:00:00"
BY_PERSON = [[each[who] for each in ANSWERS.values()] for who in PEOPLE]


@pytest.mark.parametrize(
    ("header", "start", "form"),
    [
        (["Timestamp", "Do you agree?", "Are you over 18?"], [NOON, "yes", "yes"], "Is {} ripe?"),
        (["Timestamp", "Which group are you in?"], [NOON, "a"], "Is it ripe? [plum {}]"),
        (["ID", "Start time", "Completion time"], [1, NOON, NOON], "Is plum {} ripe?"),
        (["Timestamp"], [NOON], "Plum {}"),
    ],
)
def test_a_forms_own_columns_are_not_tasks(save, header, start, form):
    path = save([start + row for row in BY_PERSON], [*header, *map(form.format, ANSWERS)])
    assert label_files.tallies(read_labels(path)) == RIGHT


def test_a_forms_checkboxes_are_ticks(save):
    ticks = {"a": "red, sweet", "b": "soft, red, sweet", "c": "sweet"}
    rows = [[NOON, *map(ticks.get, row)] for row in BY_PERSON]
    found = inspect(save(rows, ["Timestamp", *map("Plum {}".format, ANSWERS)]))
    assert (found.classes(), len(found.labels.label)) == (("red", "soft", "sweet"), len(ROWS))


def test_qualtrics_with_two_rows_of_headers(save):
    texts = ["Start Date", "End Date", "Response ID", "Your group", *["Is it ripe?"] * len(ANSWERS)]
    rows = [[NOON, NOON, f"R_{n}", "a", *row] for n, row in enumerate(BY_PERSON)]
    header = ["StartDate", "EndDate", "ResponseId", "Q1", *map("{}_Q2".format, ANSWERS)]
    assert label_files.tallies(read_labels(save([texts, *rows], header))) == RIGHT


def test_zooniverse_options_lose_their_pictures(save):
    def steps(label):
        picture = f"![{label}](https://example.org/{'x' * 100}.png)"
        return json.dumps([{"task": "T0", "value": picture if label == "a" else picture + label}])

    rows = [(n, who, steps(label), task) for n, (task, who, label) in enumerate(ROWS)]
    path = save(rows, ["classification_id", "user_name", "annotations", "subject_ids"])
    assert label_files.tallies(read_labels(path)) == RIGHT
