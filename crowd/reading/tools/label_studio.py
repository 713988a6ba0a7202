"""The columns in the exports of MTurk, Toloka, Appen and Label Studio."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bandits.errors import InputError
from bandits.tables import cell_text, column_key, find_column, table_error, table_name
from bandits.tables.records import flatten, parse_json
from crowd.reading.values import where


@dataclass(frozen=True)
class Export:
    """A platform's table with one answer a row, and what its columns are.

    `inputs` gives each input column's name on upload; `questions` and `golds` give the columns
    that may hold the answer and its true value, by the question's name.
    """

    frame: pd.DataFrame
    task: str
    worker: str
    inputs: dict[str, str]
    questions: dict[str, str]
    golds: dict[str, str] = field(default_factory=dict)


def recognise(frame: pd.DataFrame) -> Export | None:
    """The export that a table is, if any."""
    return _mturk(frame) or _toloka(frame) or _appen(frame) or _label_studio(frame)


def _under(frame: pd.DataFrame, prefix: str) -> dict[str, str]:
    """The columns that start with `prefix`, by the rest of their names."""
    return {name[len(prefix) :]: name for name in frame.columns if name.lower().startswith(prefix)}


def _mturk(frame: pd.DataFrame) -> Export | None:
    keys = set(map(column_key, frame.columns))
    if not _under(frame, "answer.") or not ("hitid" in keys or _under(frame, "input.")):
        return None
    if packed := find_column(frame, "Answer.taskAnswers", required=False):
        forms = [_objects(frame, packed, row, cell) for row, cell in frame[packed].items()]
        unpacked = pd.DataFrame([flatten(form[0], "Answer.") if form else {} for form in forms])
        frame = frame.drop(columns=packed).assign(**{n: unpacked[n].array for n in unpacked})
    frame = _join_radio_buttons(frame)
    questions = {name.removesuffix(".label"): c for name, c in _under(frame, "answer.").items()}
    inputs = {column: name for name, column in _under(frame, "input.").items()}
    return Export(frame, "HITId", "WorkerId", inputs, questions)


def _join_radio_buttons(frame: pd.DataFrame) -> pd.DataFrame:
    """Join `Answer.q.yes` and `Answer.q.no`, which hold true or false, into `Answer.q`."""
    groups: dict[str, dict[str, str]] = {}
    for name, column in _under(frame, "answer.").items():
        if where(frame[column], lambda key: key in (0, 1, "")).all() and "." in name:
            question, _, option = name.partition(".")
            # A button with no value of its own is exported as `Answer.yes.on` or `Answer.yes.yes`.
            if option in ("on", question):
                question, option = "choice", question
            groups.setdefault(f"Answer.{question}", {})[column] = option
    for question, buttons in groups.items():
        pressed = np.array([where(frame[column], lambda key: key == 1) for column in buttons])
        if len(buttons) > 1 and (pressed.sum(axis=0) <= 1).all():
            chosen = np.array(list(buttons.values()), dtype=object)[pressed.argmax(axis=0)]
            frame = frame.drop(columns=list(buttons))
            frame[question] = np.where(pressed.any(axis=0), chosen, "")
    return frame


def _toloka(frame: pd.DataFrame) -> Export | None:
    if not (questions := _under(frame, "output:")):
        return None
    inputs = {column: f"INPUT:{name}" for name, column in _under(frame, "input:").items()}
    golds = _under(frame, "golden:")
    return Export(frame, "ASSIGNMENT:task_id", "ASSIGNMENT:worker_id", inputs, questions, golds)


def _appen(frame: pd.DataFrame) -> Export | None:
    if "unit_id" not in map(str.lower, system := _under(frame, "_")):
        return None
    if "trusted_judgments" in system:
        raise table_error(frame, "this is Appen's aggregated report", "Download the full report")
    golds = {name[:-5]: name for name in frame.columns if name.lower().endswith("_gold")}
    own = {
        name: name
        for name in frame.columns
        if not name.lower().endswith(("_gold", "_gold_reason")) and not name.startswith("_")
    }
    return Export(frame, "_unit_id", "_worker_id", own, own, golds)


def _label_studio(frame: pd.DataFrame) -> Export | None:
    keys = set(map(column_key, frame.columns))
    if {"annotationid", "annotator"} <= keys and keys & {"leadtime", "createdat"} and "id" in keys:
        system = {"id", "annotationid", "annotator", "leadtime", "createdat", "updatedat"}
        own = {name: name for name in frame.columns if column_key(name) not in system}
        return Export(frame, "id", "annotator", own, own)
    inputs = {column: name for name, column in _under(frame, "data.").items()}
    packed = find_column(frame, ("annotations", "completions"), required=False)
    if packed is None or not inputs:
        return None

    positions, records = [], []
    for position, (row, cell) in enumerate(frame[packed].items()):
        for annotation in _objects(frame, packed, row, cell) or [{}]:
            positions.append(position)
            records.append(_annotation(frame, row, annotation))
    unpacked = pd.DataFrame(records, dtype=object)
    kept = [column for column in frame.columns if column in inputs or column_key(column) == "id"]
    frame = frame[kept].iloc[positions].assign(**{n: unpacked[n].array for n in unpacked})
    return Export(
        frame, "id", "completed_by", inputs, *(_under(frame, p) for p in ("result.", "truth."))
    )


def _annotation(frame: pd.DataFrame, row: object, annotation: dict[str, Any]) -> dict[str, str]:
    """One Label Studio annotation as the cells of a row."""
    worker = annotation.get("completed_by")
    if isinstance(worker, dict):
        worker = worker.get("id", worker.get("email"))
    cells = {"completed_by": cell_text(worker)}
    cells["was_cancelled"] = cell_text(annotation.get("was_cancelled"))
    for result in _objects(frame, "result", row, annotation.get("result")):
        value = result.get("value")
        answer = value.get("choices", value.get("rating")) if isinstance(value, dict) else None
        if answer is not None:
            # Several boxes ticked together are one answer, whatever their order.
            choices = answer if isinstance(answer, list) else [answer]
            text = " + ".join(sorted(map(cell_text, choices)))
            cells[f"result.{result.get('from_name')}"] = text
            if annotation.get("ground_truth") is True:
                cells[f"truth.{result.get('from_name')}"] = text
    return cells


def _objects(frame: pd.DataFrame, field: str, row: object, cell: object) -> list[dict[str, Any]]:
    """The list of objects that a cell holds, as JSON text or already parsed."""
    place = f"{table_name(frame)}, row {row}, {field!r}"
    if not isinstance(cell, list):
        try:
            cell = (parse_json(cell_text(cell)) or [[]])[0]
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not isinstance(cell, list) or not all(isinstance(part, dict) for part in cell):
        raise InputError(f"{place}: it must be a list of JSON objects")
    return cell
