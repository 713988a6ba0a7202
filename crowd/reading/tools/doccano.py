"""doccano's export of a classification project, which has one file for each person."""

import json

from bandits.tables import cell_text
from crowd.reading import packed
from crowd.reading.table import Table
from crowd.reading.tools.export import Export
from crowd.reading.values import respelled


def recognise(table: Table) -> Export | None:
    """Every file lists every task, with no label where the person gave none."""
    content = next(filter(table.has, ("text", "data", "filename")), None)
    if content is None or not table.has("id", "label") or table.named("worker"):
        return None
    lists = [packed.parse(text) for text in table["label"].sample]
    in_json = bool(lists) and all(isinstance(value, list) for value in lists)
    if not table["id"].is_unique or not (
        in_json or set(table.names) == {"id", content, "label", "Comments"}
    ):
        return None
    if in_json and any(len(set(map(str, value))) < len(value) for value in lists):
        return None  # votes
    if table.options.label_column not in (None, "label"):
        return None
    label = respelled(table.frame["label"], _ticks).array
    inputs = {name: name for name in table.names if name not in ("id", "label")}
    table = table.with_frame(table.frame.assign(label=label))
    return Export(table, "id", "worker", inputs, {"label": "label"}, extras={"personal": True})


def _ticks(cell: object) -> object:
    """CSV joins several ticks with `#`."""
    text = cell_text(cell)
    if packed.parse(text) is not None:
        return "" if packed.parse(text) == [] else cell
    parts = text.split("#")
    return json.dumps(parts) if len(parts) > 1 and all(parts) else cell
