"""Small files in the structure of real ones that were once misread or refused."""

from pathlib import Path

import pytest
from shell import as_json, bandits, refusal

CASES = Path(__file__).parents[1] / "cases"
FRUIT = (12, 4, 3), ["ripe", "raw", "raw", "ripe"]
BITS = (12, 4, 3), ["1", "0", "0", "1"]
TICKED = ["no", "yes", "yes", "yes", "no", "no"]  # hard, red and soft, for each of two tasks

RIGHT = {
    "prodigy_choice.jsonl": ((11, 4, 3), ["mûr", "vert", "vert", "mûr"]),
    "prodigy_binary.jsonl": ((12, 4, 3), ["accept", "reject", "reject", "accept"]),
    "pairwise_wide.json": ((12, 4, 3), ["1", "2", "2", "1"]),
    "headerless_triples.tsv": BITS,
    "headerless_matrix.csv": ((18, 5, 6), ["1", "0", "0", "1", "0"]),
    "label_list.jsonl": ((12, 4, 0), FRUIT[1]),
    "label_list_in_cell.csv": ((13, 4, 0), ["4", "1", "2", "4"]),
    "keyed_by_id_strings.json": BITS,
    "keyed_by_id_objects.json": BITS,
    "argilla_records.json": FRUIT,
    "doccano_ada.jsonl doccano_ben.jsonl doccano_cy.jsonl": FRUIT,
    "ls_person_ada.csv ls_person_ben.csv ls_person_cy.csv": FRUIT,
    "ls_taxonomy.json": (FRUIT[0], [f"Fruit > {label}" for label in FRUIT[1]]),
    "ls_storage_annotation.json --classes ripe,raw": ((1, 1, 1), ["ripe"]),
    "ls_min_multi.json": ((6, 2, 3), TICKED),
    "multi_choice_order.csv": ((5, 2, 3), TICKED),
    "counts_with_class_column.csv": ((18, 5, 0), ["bland", "sour", "bland", "sweet", "bland"]),
    "counts_named_image.csv": ((15, 3, 0), ["neutral", "glad", "cross"]),
    "task_is_question_key.csv": FRUIT,
    "task_is_category.csv": FRUIT,
    "zooniverse_raw.csv": FRUIT,
    "wide_one_hot.csv": ((24, 8, 8), FRUIT[1] * 2),
    "mturk_two_items.csv": FRUIT,
    "form_rater_rows.csv": FRUIT,
    "survey_rater_rows.csv": FRUIT,
    "abstain_minus_one.csv --abstain -1": ((6, 4, 4), ["1", "0", "0", None]),
    "appen_two_gold_answers.csv": ((6, 2, 3), ["ripe", "raw"]),
    "long.csv.gz": FRUIT,
    "long.parquet": FRUIT,
    "xfdhead.xlsx": ((2, 2, 1), ["y", "n"]),
    "xfdcol.xlsx": ((2, 2, 1), ["y", "n"]),
}


def test_every_file_is_a_case():
    assert {path.name for path in CASES.iterdir()} <= set(" ".join(RIGHT).split())


@pytest.mark.parametrize("line", RIGHT)
def test_it_is_read_rightly(line):
    counts = as_json(f"crowd inspect {line}", cwd=CASES)["counts"]
    tasks = as_json(f"crowd aggregate {line}", cwd=CASES)["tasks"]
    sizes = counts["labels"], counts["tasks"], counts["workers"]
    assert (sizes, [task["label"] for task in tasks]) == RIGHT[line]


@pytest.mark.parametrize(
    ("file", "ids"),
    [
        ("headerless_triples.tsv", "801 802 803 804"),
        ("task_is_question_key.csv", "7001 7002 7003 7004"),
        ("task_is_category.csv", "41 42 43 44"),
        ("keyed_by_id_objects.json", "51 52 53 54"),
        ("counts_named_image.csv", "p1.png p2.png p3.png"),
    ],
)
def test_tasks_keep_their_ids(file, ids):
    tasks = as_json("crowd aggregate", CASES / file)["tasks"]
    assert [task["task"] for task in tasks] == ids.split()


def test_abstentions_do_not_win_votes_unasked():
    assert "--abstain -1" in refusal("crowd aggregate", CASES / "abstain_minus_one.csv")
    found = as_json("crowd aggregate --classes=-1,0,1", CASES / "abstain_minus_one.csv")
    assert found["tasks"][-1]["label"] == "-1"


def test_nothing_is_bought_for_a_test_question():
    found = as_json("crowd plan --budget 6", CASES / "appen_two_gold_answers.csv")
    assert found["tasks"] == [{"task": "1", "extra": 0}, {"task": "2", "extra": 6}]


@pytest.mark.parametrize(
    "command",
    [
        "aggregate",
        "inspect",
        "plan --budget 2",
        "campaign init new.db --budget 2",
        "replay --runs 1 --per-task 1 --policies equal --gold gold.csv",
    ],
)
def test_every_command_says_what_it_read(tmp_path, caplog, command):
    (tmp_path / "gold.csv").write_text("task,gold\n41,ripe\n")
    assert bandits(f"crowd {command}", CASES / "task_is_category.csv", cwd=tmp_path).returncode == 0
    assert caplog.messages[0].endswith(
        "as long (task 'unit_id', worker 'worker_id', label 'answer'): "
        "12 labels, 4 tasks, 3 workers, 2 classes ('raw', 'ripe')."
    )


def test_inspect_shows_answers_losses_and_other_questions(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "task,worker,label,rating\na,w,x,1\na,v,y,2\nb,w,y,2\nb,v,,2\n"
    )
    shown = bandits("crowd inspect", path).stdout
    assert all(part in shown for part in ("1 row with no label", "--label-column rating"))
    assert as_json("crowd inspect", path)["first_answers"][1] == {
        "task": "a",
        "worker": "v",
        "label": "y",
    }
