"""Other forms of the tools' exports than those among the cases."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from bandits import InputError
from crowd import inspect, read_labels

CASES = Path(__file__).parents[1] / "cases"
SPAN = {"start": 0, "end": 4, "labels": ["FRUIT"]}
BOX = {"x": 1, "y": 2, "width": 3, "height": 4, "rectanglelabels": ["plum"]}
FLAT = {"id": 1, "annotation_id": 1, "annotator": 1, "lead_time": 2}


@pytest.fixture
def save(tmp_path):
    def save(records, name="export.json"):
        (tmp_path / name).write_text(json.dumps(records))
        return tmp_path / name

    return save


def answers(labels):
    return labels.to_frame().iloc[:, :3].to_numpy().tolist()


def studio(*values):
    result = [{"from_name": f"q{n}", "value": value} for n, value in enumerate(values)]
    return [
        {"id": 1, "data": {"text": "a"}, "annotations": [{"completed_by": 1, "result": result}]}
    ]


def zooniverse(*values, workflow=1):
    return [
        {"classification_id": n, "user_name": f"u{n}", "workflow_id": workflow, "subject_ids": 7}
        | {"annotations": json.dumps([{"task": "T0", "value": value}])}
        for n, value in enumerate(values)
    ]


@pytest.mark.parametrize(
    ("records", "kind"),
    [
        (studio(SPAN), "spans"),
        (studio(BOX), "boxes"),
        ([FLAT | {"source": "web", "label": [SPAN]}], "spans"),
        ([{"id": 1, "text": "plum", "label": [[0, 4, "FRUIT"]], "Comments": []}], "spans"),
        ([{"_task_hash": 1, "_view_id": "ner_manual", "answer": "accept"}], "spans"),
        ([{"id": 1, "responses": {"q": [{"value": [SPAN], "user_id": "a"}]}}], "spans"),
        (zooniverse([{"x": 1, "y": 2, "tool": 0}]), "boxes"),
        ({"images": [{"id": 1}], "annotations": [{"image_id": 1, "bbox": [1, 2, 3, 4]}]}, "boxes"),
    ],
)
def test_spans_and_boxes_are_refused_by_name(save, records, kind):
    with pytest.raises(InputError, match=f"its answers are {kind}"):
        read_labels(save(records))


def test_a_choice_beside_boxes_is_read(save, caplog):
    labels = read_labels(save(studio(BOX, {"choices": ["ripe"]})), classes="ripe,raw")
    assert answers(labels) == [["1", "1", "ripe"]]
    assert "left out its boxes" in caplog.text


def test_flat_argilla_records_without_drafts(save):
    record = {
        "id": "r",
        "text": "plum",
        "q.suggestion": "raw",
        "q.responses": ["ripe", "raw", "raw"],
    }
    record["q.responses.users"] = ["a", "b", "c"]
    record["q.responses.status"] = ["submitted", "draft", "submitted"]
    labels = read_labels(save([record]))
    assert answers(labels) == [["r", "a", "ripe"], ["r", "c", "raw"]]
    assert list(labels.inputs) == ["text"]


def test_a_zooniverse_survey_and_two_workflows(save):
    species = zooniverse([{"choice": "OWL", "answers": {}}], [{"choice": "FOX", "answers": {}}])
    assert read_labels(save(species)).classes == ("FOX", "OWL")
    path = save(species + zooniverse("yes", "no", workflow=2))
    with pytest.raises(InputError, match="'1:T0', '2:T0' could be the label"):
        read_labels(path)
    assert read_labels(path, label_column="2:T0").classes == ("no", "yes")


def test_doccanos_zip_has_a_file_for_each_person(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "export.zip", "w") as archive:
        for name in ("ada", "ben", "cy"):
            archive.write(CASES / f"doccano_{name}.jsonl", f"{name}.jsonl")
        archive.writestr("admin.jsonl", '{"id": 1, "text": "plum on a sill", "label": []}')
    labels = read_labels(path)
    assert (list(labels.workers), len(labels.label)) == (["ada", "ben", "cy"], 12)


def test_two_exports_of_one_project_are_one_person(tmp_path):
    (later := tmp_path / "later.csv").write_bytes((CASES / "ls_person_ada.csv").read_bytes())
    counts = inspect([CASES / "ls_person_ada.csv", later]).counts()
    assert (counts["labels"], counts["workers"]) == (4, 1)


def test_files_that_may_be_people_or_batches_need_a_flag(tmp_path):
    part = pd.read_csv(CASES / "ls_person_cy.csv")[:2]
    part.to_csv(tmp_path / "part.csv", index=False)
    files = [CASES / "ls_person_ada.csv", tmp_path / "part.csv"]
    with pytest.raises(InputError, match=r"--file-per-worker.*--no-file-per-worker"):
        read_labels(files)
    assert read_labels(files, file_per_worker=True).answers_per_task().tolist() == [2, 2, 1, 1]
    assert len(read_labels(files, file_per_worker=False).workers) == 1


def test_one_item_of_a_hit_can_still_be_chosen():
    labels = read_labels(CASES / "mturk_two_items.csv", label_column="state_2")
    assert (list(labels.tasks), labels.votes().tolist()) == (["H1", "H2"], [[3, 0], [0, 3]])
