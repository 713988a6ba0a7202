"""Zooniverse's classification export."""

import json
import re
from collections.abc import Iterator
from typing import Any

from bandits.tables import cell_text
from crowd.reading import packed
from crowd.reading.table import Table
from crowd.reading.tools.export import Export

_KEPT = ("subject_ids", "user_name", "user_id")
_PICTURE = re.compile(r"!\[([^\]]*)\]\([^)]*\)")


def recognise(table: Table) -> Export | None:
    """Each step of a workflow is a question, called by its key, such as `T0`."""
    if not table.has("classification_id", "annotations"):
        return None
    if not (table.has("subject_ids") or table.has("subject_data")):
        return None
    # Each workflow has its own T0.
    several = table.has("workflow_id") and len(table["workflow_id"].values) > 1
    rows, regions = [], None
    for number, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        cells = {}
        if "subject_ids" not in row:
            cells["subject_ids"] = ";".join(map(str, packed.parse(row["subject_data"]) or ()))
        steps = packed.objects(row["annotations"], f"{table.name}, row {number}, 'annotations'")
        for key, value in _steps(steps):
            if kind := packed.regions(value):
                regions = kind
            else:
                workflow = f"{cell_text(row['workflow_id'])}:" if several else ""
                cells[f"annotations.{workflow}{key}"] = _answer(value)
        rows.append([cells])
    table = table.exploded(list(filter(table.has, _KEPT)), rows)
    questions = {q: c for q, c in table.under("annotations.").items() if table[c].values != ["[]"]}
    worker = "user_name" if table.has("user_name") else "user_id"
    return Export(table, "subject_ids", worker, {}, questions, regions=regions, each_asked=several)


def _steps(steps: list[dict[str, Any]]) -> Iterator[tuple[Any, Any]]:
    """Each step's key and value. A combined step holds others."""
    for step in steps:
        value = step.get("value")
        if (
            isinstance(value, list)
            and value
            and all(isinstance(v, dict) and "task" in v for v in value)
        ):
            yield from _steps(value)
        else:
            yield step.get("task"), value


def _answer(value: Any) -> str:
    """One choice as text, and ticks, a survey's species or a menu's picks as a JSON list."""
    if not isinstance(value, list):
        return _option(value)
    return json.dumps(
        [
            _option(
                part.get("choice", part.get("label", part.get("value")))
                if isinstance(part, dict)
                else part
            )
            for part in value
        ]
    )


def _option(value: object) -> str:
    """An option's words, without the Markdown of its picture. With no words, the picture's name."""
    text = cell_text(value)
    return _PICTURE.sub("", text).strip() or _PICTURE.sub(r"\1", text)
