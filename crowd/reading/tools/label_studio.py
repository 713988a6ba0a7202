"""Label Studio's JSON, JSON-MIN and CSV exports, and the files that it writes to storage."""

import json
from dataclasses import replace
from typing import Any

from bandits.tables import cell_text, column_key, find_column
from crowd.reading import packed
from crowd.reading.table import Table
from crowd.reading.tools.export import Export, unprefixed
from crowd.reading.values import respelled

_SYSTEM = {"id", "annotationid", "annotator", "leadtime", "createdat", "updatedat", "agreement"}


def recognise(table: Table) -> Export | None:
    keys = set(map(column_key, table.frame.columns))
    if {"id", "annotationid", "annotator"} <= keys and keys & {"leadtime", "createdat"}:
        return _flat(table)
    if table.has("result", "task.id"):  # one annotation, with its task inside
        rows = [[_unflattened(row)] for row in table.frame.to_dict("records")]
        return _annotations(table, "task.id", unprefixed(table.under("task.data.")), rows)
    inputs = unprefixed(table.under("data."))
    column = find_column(table.frame, ("annotations", "completions"), required=False)
    if column is None or not inputs:
        return None
    rows = [
        packed.objects(cell, f"{table.name}, row {row}, {column!r}")
        for row, cell in table.frame[column].items()
    ]
    if any(rows) and not any("result" in annotation for row in rows for annotation in row):
        return None
    export = _annotations(table, "id", inputs, rows)
    times = frozenset(cell_text(each.get("created_at")) for row in rows for each in row) - {""}
    return replace(export, extras={"times": times})


def _flat(table: Table) -> Export:
    """JSON-MIN or CSV. In JSON-MIN, one tick is text and several are an object."""
    frame = table.frame.copy(deep=False)
    for name in [name for name in frame.columns if name.endswith(".choices")]:
        question, ticks = name.removesuffix(".choices"), frame.pop(name).astype(object)
        frame[question] = (
            ticks.where(ticks != "", frame[question].astype(object)) if question in frame else ticks
        )
    own = {name: name for name in frame.columns if column_key(name) not in _SYSTEM}
    for name in own:
        if any(text.startswith(("[{", '{"')) for text in table.with_frame(frame)[name].sample):
            frame[name] = respelled(frame[name], _flat_answer).array
    made = find_column(frame, "created_at", required=False)
    times = frozenset(table[made].values if made else ())
    return Export(table.with_frame(frame), "id", "annotator", own, own, extras={"times": times})


def _flat_answer(cell: object) -> object:
    value = packed.parse(cell)
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    answer = None if packed.regions(value) else _answer(value)
    return cell if answer is None else answer


def _unflattened(row: dict[str, Any]) -> dict[str, Any]:
    return {"completed_by": row.get("completed_by.id", row.get("completed_by.email"))} | row


def _annotations(
    table: Table, task: str, inputs: dict[str, str], rows: list[list[dict[str, Any]]]
) -> Export:
    regions: set[str] = set()
    cells = (
        [_cells(annotation, f"{table.name}, row {number}, 'result'", regions) for annotation in row]
        for number, row in zip(table.frame.index, rows, strict=True)
    )
    ids = [name for name in table.frame.columns if column_key(name) == column_key(task)]
    table = table.exploded([*ids, *inputs], cells)
    questions, golds = table.under("result."), table.under("truth.")
    return Export(table, task, "completed_by", inputs, questions, golds, min(regions, default=None))


def _cells(annotation: dict[str, Any], place: str, regions: set[str]) -> dict[str, str]:
    """One annotation as the cells of a row. Any spans or boxes in it are added to `regions`."""
    worker = annotation.get("completed_by")
    if isinstance(worker, dict):
        worker = worker.get("id", worker.get("email"))
    cells = {"completed_by": cell_text(worker)}
    cells["was_cancelled"] = cell_text(annotation.get("was_cancelled"))
    for result in packed.objects(annotation.get("result"), place):
        if kind := packed.regions(result.get("value")):
            regions.add(kind)
        elif (answer := _answer(result.get("value"))) is not None:
            cells[f"result.{result.get('from_name')}"] = answer
            if cell_text(annotation.get("ground_truth")) == "true":
                ticked = packed.scalars(answer) or [answer]
                cells[f"truth.{result.get('from_name')}"] = " + ".join(sorted(ticked))
    return cells


def _answer(value: object) -> str | None:
    """The answer to a closed question. Several ticks are a JSON list, and a path is `a > b`."""
    if not isinstance(value, dict):
        return None
    kinds = ("choices", "taxonomy", "rating", "number", "selected")
    answer = next((value[kind] for kind in kinds if kind in value), None)
    if answer is None:
        return None
    ticked = [
        " > ".join(map(cell_text, part)) if isinstance(part, list) else cell_text(part)
        for part in (answer if isinstance(answer, list) else [answer])
    ]
    return json.dumps(ticked) if len(ticked) > 1 else "".join(ticked)
