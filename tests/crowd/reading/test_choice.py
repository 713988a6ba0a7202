"""The reader gives the answers that a file holds, or refuses and offers flags that do."""

import json
import random

import label_files
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from marks import slow_but

from bandits import InputError
from crowd import inspect, read_labels

ANSWERS = label_files.known_answers(random.Random(5))
ROWS = [(task, *pair) for task, each in ANSWERS.items() for pair in each.items()]
RIGHT = label_files.true_tallies(ANSWERS)
NUMBER = {task: number for number, task in enumerate(ANSWERS)}


@pytest.mark.slow
@pytest.mark.parametrize("layout", label_files.LAYOUTS)
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_any_layout_with_decoys_gives_the_answers_or_is_refused(tmp_path_factory, layout, seed):
    draws = random.Random(seed)
    answers = label_files.known_answers(draws)
    path = label_files.write(tmp_path_factory.mktemp("any"), answers, layout, draws)
    try:
        labels = read_labels(path)
    except InputError:
        return
    assert label_files.tallies(labels) == label_files.true_tallies(answers)


@pytest.mark.parametrize("layout", slow_but(label_files.LAYOUTS, "long", "wide", "counts"))
def test_nearly_every_file_is_read_as_it_is_or_with_the_first_offer(tmp_path, layout):
    right = 0
    for draws in map(random.Random, range(20)):
        answers = label_files.known_answers(draws)
        path = label_files.write(tmp_path, answers, layout, draws)
        try:
            labels = read_labels(path)
        except InputError as error:
            labels = read_labels(path, **label_files.offers(str(error))[0])
        right += label_files.tallies(labels) == label_files.true_tallies(answers)
    assert right >= 18


@pytest.fixture
def save(tmp_path):
    def save(header, rows):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (path := tmp_path / "table.csv").write_text("\n".join(lines))
        return path

    return save


def shares(each):
    return [round([*each.values()].count(value) / len(each), 2) for value in "1234"]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        (
            "task,ref,worker,label",
            [(f"kind{NUMBER[t] % 2}", t, w, label) for t, w, label in ROWS],
            "would be dropped as a worker's second answer",
        ),
        (
            "task,worker,label,mood",
            [(t, w, label_files.majority(ANSWERS[t]), label) for t, w, label in ROWS],
            "'label' never varies within a task, while 'mood' does",
        ),
        (
            "task,worker,response,mood",
            [(t, w, f"remark number {n}.", label) for n, (t, w, label) in enumerate(ROWS[:90])]
            + [(t, w, "", label) for t, w, label in ROWS[90:]],
            "look like free text",
        ),
        (
            "id,ref,worker,label",
            [(n, t, w, label) for n, (t, w, label) in enumerate(ROWS)],
            "'id' never repeats",
        ),
        (
            "doc,part,worker,label",
            [(*divmod(NUMBER[t], 4), w, label) for t, w, label in ROWS],
            "would be dropped",
        ),
    ],
)
def test_a_refusal_names_the_evidence_and_its_first_offer_is_right(save, header, rows, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read_labels(path := save(header, rows))
    first, *_ = label_files.offers(str(refused.value))
    assert label_files.tallies(read_labels(path, **first)) == RIGHT


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("id,yes,no,total", [("a", 1, 2, 5), ("b", 3, 0, 4)], "do not add up to 'total'"),
        ("id,p,q,r,s", [(t, *shares(each)) for t, each in ANSWERS.items()], "add up to 1"),
        ("task,worker,label", [("a", "w", '"{""k"": 1}"')], "the labels are JSON"),
        ("task,user,mood,rater", [(n, n, n % 2, "") for n in range(9)], "as many workers as"),
    ],
)
def test_a_result_that_makes_no_sense_is_refused(save, header, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_labels(save(header, rows))


def test_flags_are_obeyed_with_a_warning(save, caplog):
    rows = [(f"kind{NUMBER[t] % 2}", t, w, label) for t, w, label in ROWS]
    labels = read_labels(save("task,item,worker,label", rows), task_column="task")
    assert list(labels.tasks) == ["kind0", "kind1"]
    assert "warning:" in caplog.text


def test_a_header_that_looks_like_data(save, caplog):
    path = save(",".join(ROWS[0]), ROWS[1:])
    assert label_files.tallies(read_labels(path)) == RIGHT
    task, worker, label = ROWS[0]
    lost = read_labels(path, task_column=task, worker_column=worker, label_column=label)
    assert len(lost.label) == len(ROWS) - 1
    assert "--no-header" in caplog.text
    by_place = {"task_column": "column1", "worker_column": "column2", "label_column": "column3"}
    assert label_files.tallies(read_labels(path, header=False, **by_place)) == RIGHT


def by_class(each):
    return {value: [who for who in each if each[who] == value] for value in "1234"}


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("wide", ANSWERS),
        ("lists", {task: [*each.values()] for task, each in ANSWERS.items()}),
        ("voters", [{"id": t, "labels": by_class(each)} for t, each in ANSWERS.items()]),
        (
            "counts",
            [
                {"id": t, "label_distribution": {v: len(who) for v, who in by_class(each).items()}}
                for t, each in ANSWERS.items()
            ],
        ),
        (
            "wide",
            [
                {"id": t}
                | {f"worker{n}": who for n, who in enumerate(each)}
                | {f"label{n}": label for n, label in enumerate(each.values())}
                for t, each in ANSWERS.items()
            ],
        ),
    ],
)
def test_other_shapes_of_json(tmp_path, layout, content):
    (path := tmp_path / "a.json").write_text(json.dumps(content))
    found = inspect(path)
    assert (found.sources[0]["layout"], label_files.tallies(found.labels)) == (layout, RIGHT)
    assert set(found.labels.workers) in (set(), {worker for _, worker, _ in ROWS})
