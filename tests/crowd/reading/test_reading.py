import csv
import io
import json
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandits.errors import InputError
from bandits.tables import read_table, write_table
from crowd.reading import read_labels
from crowd.spelling import match_class

EXPORTS = Path(__file__).parents[1] / "exports"
VOTES = {"007": [1, 2], "7": [3, 0], "NA": [1, 1], "t4": [0, 3], "t5": [1, 0], "t6": [0, 0]}
TEXTS = ["A bus, seen from above", 'Two lines\nof "quoted" text', "Crème brûlée", "=1+1"]
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.fixture
def save(tmp_path):
    def save(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def votes(labels):
    return dict(zip(labels.tasks, labels.votes().tolist(), strict=True))


def golds(labels):
    return {t: labels.classes[g] for t, g in zip(labels.tasks, labels.gold, strict=True) if g >= 0}


@pytest.mark.parametrize(
    ("file", "tasks", "workers", "shown", "has_gold", "notices"),
    [
        ("long.csv", 6, 4, None, False, ["1 row with no label", "1 label where a worker"]),
        ("wide.csv", 6, 4, "text", False, []),
        ("counts.csv", 6, 0, None, False, []),
        ("snow.tsv", 5, 4, None, True, []),
        ("mturk.csv", 5, 4, "text", False, ["1 row marked as rejected"]),
        ("toloka.tsv", 6, 4, "INPUT:text", True, ["2 rows marked as rejected"]),
        ("appen.csv", 5, 4, "text", False, ["took 'relevant'", "1 row marked as rejected"]),
        ("labelstudio.json", 6, 4, "text", False, ["1 row marked as rejected"]),
    ],
)
def test_each_layout_gives_the_same_labels(caplog, file, tasks, workers, shown, has_gold, notices):
    labels = read_labels(EXPORTS / file)
    assert list(labels.tasks) == list("123456" if file.endswith("json") else VOTES)[:tasks]
    assert labels.votes().tolist() == list(VOTES.values())[:tasks]
    assert (labels.classes, len(labels.workers)) == (("no", "yes"), workers)
    assert labels.inputs[:4].to_dict("list") == ({shown: TEXTS} if shown else {})
    assert golds(labels) == ({"007": "yes", "7": "no"} if has_gold else {})
    assert all(part in said for part, said in zip(notices, caplog.messages, strict=True))


@pytest.mark.parametrize("file", ["long.csv", "wide.csv", "counts.csv", "mturk.csv", "toloka.tsv"])
def test_workbooks_and_dataframes_give_the_same_labels(tmp_path, file):
    frame = read_table(EXPORTS / file)
    write_table(frame, tmp_path / "book.xlsx")
    expected = votes(read_labels(EXPORTS / file))
    assert votes(read_labels(tmp_path / "book.xlsx")) == votes(read_labels(frame)) == expected


def test_workers_keep_their_own_answers():
    for file in ("long.csv", "wide.csv", "mturk.csv"):
        labels = read_labels(EXPORTS / file)
        third = [name[-1] for name in labels.workers].index("3") == labels.worker
        assert list(labels.tasks[labels.task[third]]) == ["007", "NA", "t4"]
        assert list(labels.label[third]) == [0, 0, 1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("ITEM;Performer;Response\na;w;x\na;v;y\n", {}, {"a": [1, 1]}),
        ("task,label\na,x\na,x\nb,y\n", {}, {"a": [2, 0], "b": [0, 1]}),
        ("p,q,r\na,w,x\na,v,y\n", {"task_column": "P", "label_column": "r"}, {"a": [1, 1]}),
        ("task,worker,mood\na,w,x\nb,w,y\n", {}, {"a": [1, 0], "b": [0, 1]}),
        ("task,label,status\na,x,ok\na,y,ok\na,y,Rejected\n", {}, {"a": [1, 1]}),
        (
            "id,text,ann,bob\na,Hi,x,x\nb,Ho,y,NA\nc,Ha,y,y\n",
            {},
            {"a": [2, 0], "b": [0, 1], "c": [0, 2]},
        ),
        ("id,ann,bob\na,1,1\nb,0,0\nc,0,1\n", {}, {"a": [0, 2], "b": [2, 0], "c": [1, 1]}),
        ("id,ann,bob,label\na,x,x,x\nb,y,x,y\n", {}, {"a": [2, 0], "b": [1, 1]}),
        ("task,label,count\na,x,3\na,y,2\nb,y,4\n", {}, {"a": [3, 2], "b": [0, 4]}),
        ("id,text,worker,label\na,Hi,w,x\nb,Ho,w,y\n", {}, {"a": [1, 0], "b": [0, 1]}),
        ("pic,label_1,label_2\na,x,y\n", {}, {"a": [1, 1]}),
        ("id,cat,dog\na,3,0\nb,1,2\n", {}, {"a": [3, 0], "b": [1, 2]}),
        (",id,n_cat,n_dog,n_total\n0,a,3,1,4\n", {}, {"a": [3, 1]}),
        ("id,yes,no,label\na,3,1,yes\n", {}, {"a": [1, 3]}),
        ("id,yes,no,length\na,3,1,80\n", {"classes": "yes,no"}, {"a": [1, 3]}),
        ("id,p,q\na,1,2\nb,2,3\n", {"layout": "counts"}, {"a": [1, 2], "b": [2, 3]}),
        ("id,p,q\na,1,2\nb,2,3\n", {"layout": "wide"}, {"a": [1, 1, 0], "b": [0, 1, 1]}),
        ("task,label\na,x\nb,NA\n", {"classes": ["x", "y"]}, {"a": [1, 0], "b": [0, 0]}),
    ],
)
def test_plain_tables(save, text, options, expected):
    assert votes(read_labels(save(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p,worker,label\na,w,x\n", {}, "task id. Its columns are 'p', 'worker'.*--task-column"),
        ("id,pic,worker,label\n1,a,w,x\n2,a,v,y\n", {}, "may number the rows.*--task-column"),
        ("task,answer,rating\na,x,1\n", {}, "'answer', 'rating' could be.*--label-column"),
        ("task,label\na,x\n", {"worker_column": "who"}, "named 'who'.*--worker-column"),
        ("task,label\na,x\n", {"task_column": "label"}, "different columns"),
        ("_unit_id,_worker_id,p,q\n1,w,x,x\n1,v,y,y\n", {}, "'p', 'q' could be.*--label-column"),
        ("_unit_id,_trusted_judgments,p\n1,3,x\n", {}, "full report"),
        ("id,p,q\na,1,2\nb,2,3\n", {}, "--layout wide .*, or --layout counts "),
        ("id,yes,no,length\na,3,1,80\n", {}, "'length' may or may not.*--classes"),
        ("id,yes,no\na,3,1\nb,few,1\n", {}, "row 3, column 'yes': 'few' is not a number"),
        ("id,yes,no\na,-1,1\n", {}, "-1 is not a number of votes"),
        ("id,yes,no\na,1e12,1\n", {}, "past the limit"),
        ("task,label\na,x\n", {}, "only the label 'x'.*--classes"),
        ("task,label\na,z\n", {"classes": "x,y"}, "outside the classes 'x', 'y': 'z'"),
        ("task,label\na,x\n", {"classes": "x,X"}, "different values"),
        ("task,text\na,Hi\n", {"classes": "x,y"}, "no column looks like labels"),
        ("task,label\n", {}, "no rows"),
    ],
)
def test_doubt_is_an_error_that_names_the_fix(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_labels(save(text), **options)


@pytest.mark.parametrize(("size", "cause"), [(5000, "more than 100 values"), (30, "free text")])
def test_free_text_is_not_taken_for_classes(size, cause):
    frame = pd.DataFrame({"task": 1, "label": [f"my remark {n}" for n in range(size)]})
    with pytest.raises(InputError, match=f"{cause}.*--label-column"):
        read_labels(frame)


def test_an_unknown_name_lists_the_data_sets():
    with pytest.raises(InputError, match="neither a file nor a data set: rte-votes, rte"):
        read_labels("ret")


@pytest.mark.parametrize(
    ("cells", "classes", "counts"),
    [
        (["yes ", "Yes", "Yes", "no"], ("no", "Yes"), [1, 3]),
        (["10", "1.0", "1", "1", "2", "-1"], ("-1", "1", "2", "10"), [1, 3, 1, 1]),
        (["007", "7", "NA"], ("7", "007", "NA"), [1, 1, 1]),
    ],
)
def test_spellings_merge_whatever_the_row_order(save, cells, classes, counts):
    for order in (cells, cells[::-1]):
        labels = read_labels(save("task,label\n" + "".join(f"a,{cell}\n" for cell in order)))
        assert (labels.classes, votes(labels)) == (classes, {"a": counts})


@pytest.mark.parametrize("classes", [(2, 10), (False, True), (0.5, 1.5), ("cat", "dog")])
def test_a_dataframes_values_keep_their_types(classes):
    long = pd.DataFrame({"task": [5, 3], "worker": [1, 1], "label": classes[::-1]})
    wide = pd.DataFrame({"rater1": classes[::-1], "rater2": [None, None]}, index=[5, 3])
    for frame in (long, wide):
        labels = read_labels(frame)
        assert repr(labels.classes) == repr(classes)
        assert votes(labels) == {5: [0, 1], 3: [1, 0]}


def test_match_class():
    assert match_class(" YES", ("no", "yes")) == match_class("1.0", (0, 1)) == 1
    assert match_class("false", (False, True)) == 0
    with pytest.raises(InputError, match="'maybe' is not one of the classes 'no', 'yes'"):
        match_class("maybe", ("no", "yes"))


def test_a_list_of_tasks_with_no_labels_yet(save):
    path = save("task,extra,text,width,height\na,1,Hi,10,20\nb,2,Ho,30,40\n")
    labels = read_labels(path, classes="yes,no", require_labels=False)
    assert votes(labels) == {"a": [0, 0], "b": [0, 0]}
    assert list(labels.inputs) == ["text", "width", "height"]


@pytest.mark.parametrize(
    "gold",
    [
        EXPORTS / "gold.csv",
        {"007": "Yes", 7: "no", "t4": None, "t5": "NA"},
        pd.Series({"007": "yes", "7": "no"}),
        pd.DataFrame({"truth": {"007": "yes", "7": "no"}}),
        pd.DataFrame({"Item": ["007", "7", "elsewhere"], "verdict": ["yes", "no", "no"]}),
    ],
)
def test_gold(gold):
    plain = read_labels(EXPORTS / "long.csv")
    assert read_labels(plain) is plain
    for data in (EXPORTS / "long.csv", plain):
        assert golds(read_labels(data, gold=gold)) == {"007": "yes", "7": "no"}
    assert golds(plain) == {}


def test_gold_overrides_an_exports_own_and_may_add_a_class():
    labels = read_labels(EXPORTS / "snow.tsv", gold={"007": "no", "t4": "maybe"})
    assert golds(labels) == {"007": "no", "7": "no", "t4": "maybe"}
    assert (labels.classes, votes(labels)["007"]) == (("maybe", "no", "yes"), [0, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("task,gold\nother,yes\n", "none of its tasks"),
        ("task,gold\n7,1\n", "outside the classes"),
        ("task,gold\n7,yes\n7,no\n", "'7' has two true labels"),
        ("task,gold\n7,\n", "no true labels"),
        ("007,yes\n7,no\n", "need a header"),
    ],
)
def test_bad_gold(save, text, message):
    with pytest.raises(InputError, match=message):
        read_labels(EXPORTS / "long.csv", gold=save(text))


def test_sources_merge_and_a_workers_first_answer_stands(save):
    later = pd.DataFrame({"task": [7, 7, 8], "worker": ["w1", "w5", "w1"], "label": "YES"})
    first = read_labels(EXPORTS / "long.csv", gold={"7": "no"})
    labels = read_labels([first, later, save("task,yes,no\nt6,2,0\n")])
    assert votes(labels) == VOTES | {"7": [3, 1], "t6": [0, 2], 8: [0, 1]}
    assert (len(labels.workers), labels.worker.min(), golds(labels)) == (7, 0, {"7": "no"})


STUDIO = {"completed_by": 9, "result": [{"from_name": "q", "value": {"choices": ["no"]}}]}
MTURK, TOLOKA = "HITId,WorkerId,Answer.q,", "ASSIGNMENT:task_id,ASSIGNMENT:worker_id,OUTPUT:q,"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("mturk.csv", MTURK + "Input.task,Input.extra,Input.text\nNEW,w7,no,t4,1,'=1+1\n"),
        ("mturk.csv", MTURK + "Input.text\nNEW,w7,no,'=1+1\n"),
        ("toloka.tsv", TOLOKA + "INPUT:task,INPUT:text\nNEW,w7,no,t4,=1+1\n"),
        ("toloka.tsv", "INPUT:text,OUTPUT:q\n=1+1,no\n"),
        ("appen.csv", "_unit_id,_worker_id,q,task,extra\nNEW,w7,no,t4,1\n"),
        ("labelstudio.json", json.dumps([{"id": 9, "data": {"task": 4}, "annotations": [STUDIO]}])),
    ],
)
def test_a_second_batch_adds_to_the_same_tasks(save, first, second):
    before, after = read_labels(EXPORTS / first), read_labels([EXPORTS / first, save(second)])
    assert list(after.tasks) == list(before.tasks)
    assert np.argwhere(after.votes() != before.votes()).tolist() == [[3, 0]]
    assert after.inputs.equals(before.inputs)


def as_csv(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "INPUT:url\tOUTPUT:q\tASSIGNMENT:worker_id\na\tyes\tw\n\t\t\na\tno\tv\nb\tno\tv\n",
        MTURK + "Input.task,Input.text\na,w,yes,rate,A\na,v,no,rate,A\nb,v,no,rate,B\n",
        MTURK + "Answer.comment\na,w,yes,\na,v,no,Nice HIT\nb,v,no,\n",
        "HITId,Answer.q.no,Answer.q.yes\na,false,true\na,true,false\nb,true,false\n",
        "HITId,Answer.no.on,Answer.yes.on\na,false,true\na,true,false\nb,true,false\n",
        as_csv(
            ["HITId", "Answer.taskAnswers"],
            *(
                [t, json.dumps([{"q": {"yes": y, "no": not y}}])]
                for t, y in ["a1", ("a", 0), ("b", 0)]
            ),
        ),
        "_unit_id,_worker_id,p,q,q_gold\na,w,x,yes,no\na,v,y,no,no\nb,v,x,no,\n",
        "annotation_id,annotator,id,lead_time,q,url\n1,1,a,2,yes,A\n2,2,a,3,no,A\n3,2,b,1,no,B\n",
    ],
)
def test_other_shapes_of_real_exports(save, text):
    labels = read_labels(save(text))
    assert (labels.classes, votes(labels)) == (("no", "yes"), {"a": [1, 1], "b": [1, 0]})


def test_one_of_several_questions_is_chosen_by_name(save):
    path = save(MTURK + "Answer.size.label\na,w,yes,big\na,v,no,small\n")
    assert read_labels(path, label_column="size").classes == ("big", "small")
    assert read_labels(path, label_column="Answer.q").classes == ("no", "yes")


def tally(labels):
    return Counter(zip(labels.votes()[:, 1].tolist(), labels.gold.tolist(), strict=True))


def test_the_shipped_tally():
    labels = read_labels("rte-votes")
    assert (len(labels.workers), set(labels.worker), labels.gold.sum()) == (0, {-1}, 400)
    assert labels.votes().sum(axis=1).tolist() == [10] * 800
    assert (tally(labels)[3, 0], tally(labels)[8, 1]) == (102, 105)


def test_the_shipped_tally_is_that_of_the_full_set(public_data):
    assert tally(read_labels(public_data("rte"))) == tally(read_labels("rte-votes"))


@pytest.mark.parametrize(
    ("name", "shape", "workers", "majority"),
    [
        ("rte", (800, 2), 164, 0.8969),
        ("bluebird", (108, 2), 39, 0.7593),
        ("tweets", (1000, 2), 85, 0.9335),
        ("zencrowd", (2040, 2), 78, 0.8292),
        ("dog", (807, 4), 109, 0.8222),
        ("web", (2665, 5), 177, 0.7307),
        ("weather", (300, 5), 110, 0.8533),
    ],
)
def test_public_sets(public_data, name, shape, workers, majority):
    labels = read_labels(public_data(name))
    counts, known = labels.votes(), labels.gold >= 0
    best = counts == counts.max(axis=1, keepdims=True)
    assert (counts.shape, len(labels.workers)) == (shape, workers)
    earned = best[known, labels.gold[known]] / best[known].sum(axis=1)
    assert earned.mean() == pytest.approx(majority, abs=6e-5)


HEADERS = [
    "task worker label gold status",
    "id text annotator1 annotator2 label",
    "task yes no n_maybe p",
    "id p q r",
    "HITId WorkerId Input.task Answer.q.a Answer.q.b Answer.taskAnswers",
    "INPUT:text OUTPUT:q GOLDEN:q ASSIGNMENT:status",
    "_unit_id _tainted task q q_gold",
    "id data.task data.text annotations",
]
CELLS = ["", "a", "b", "A ", "0", "1", "2", 1, 2.5, -1, True, None, np.nan, np.inf, "NA", "1e999"]
CELLS += ["rejected", "[]", "[{}]", json.dumps([STUDIO]), [STUDIO], (1, 2), pd.NaT, "\ud800"]


@st.composite
def tables(draw):
    names = [name for name in draw(st.sampled_from(HEADERS)).split() if draw(st.integers(0, 4))]
    cell = st.sampled_from(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=5)))
    rows = draw(st.lists(st.tuples(*[cell] * len(names)), min_size=1, max_size=5))
    return pd.DataFrame(rows, columns=names, dtype=object)


@pytest.mark.slow
@seeded
@given(st.lists(tables(), min_size=1, max_size=2), st.booleans())
def test_any_table_gives_sound_labels_or_an_input_error(frames, require_labels):
    with suppress(InputError):
        labels = read_labels(frames, require_labels=require_labels)
        assert len(labels.gold) == len(labels.inputs) == len(labels.tasks)
        assert labels.votes().sum() == len(labels.worker)
        if len(labels.workers):
            assert set(labels.worker) == set(range(len(labels.workers)))
            assert len(set(zip(labels.task, labels.worker, strict=True))) == len(labels.task)


@seeded
@given(st.lists(st.tuples(*map(st.sampled_from, ["abc", "uvw", ["x", "y", ""]])), min_size=1))
def test_a_long_table_keeps_each_workers_first_answer(rows):
    frame = pd.DataFrame(rows, columns=["task", "worker", "label"])
    labels = read_labels(frame, classes="x,y", require_labels=False)
    pairs = zip(labels.tasks[labels.task], labels.workers[labels.worker], strict=True)
    found = dict(zip(pairs, ("xy"[label] for label in labels.label), strict=True))
    assert found == {(task, worker): label for task, worker, label in rows[::-1] if label}
