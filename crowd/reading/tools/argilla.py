"""Argilla's records, nested as `to_json` writes them or flat as a data set on the Hub has them."""

from collections import defaultdict
from typing import Any

from bandits.errors import InputError
from bandits.tables import cell_text
from bandits.tables.records import field_text
from crowd.reading import packed
from crowd.reading.table import Table
from crowd.reading.tools.export import Export

Response = tuple[Any, Any, Any]
"""The user, the value and the status."""

_SYSTEM = ("id", "status", "_server_id", "inserted_at", "updated_at")


def recognise(table: Table) -> Export | None:
    nested = {
        q: c
        for q, c in table.under("responses.").items()
        if '"user_id"' in "".join(table[c].sample)
    }
    flat = [
        n.removesuffix(".responses.users") for n in table.names if n.endswith(".responses.users")
    ]
    flat = [question for question in flat if table.has(f"{question}.responses")]
    if not nested and not flat:
        return None
    rows = []
    for number, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        place = f"{table.name}, row {number}"
        responses = {question: _nested(row[column], place) for question, column in nested.items()}
        responses |= {question: _flat(row, question, place) for question in flat}
        users: dict[str, dict[str, str]] = defaultdict(dict)
        for question, given in responses.items():
            for user, value, status in given:
                cells = {"user_id": cell_text(user), "status": cell_text(status)}
                users[cell_text(user)] |= cells | {f"responses.{question}": field_text(value)}
        rows.append(list(users.values()))
    if nested:
        inputs = {column: name for name, column in table.under("fields.").items()}
    else:
        own = [n for n in table.names if ".responses" not in n and ".suggestion" not in n]
        inputs = {name: name for name in own if name not in _SYSTEM}
    table = table.exploded([*filter(table.has, ["id"]), *inputs], rows)
    return Export(table, "id", "user_id", inputs, table.under("responses."))


def _nested(cell: object, place: str) -> list[Response]:
    return [
        (r.get("user_id"), r.get("value"), r.get("status")) for r in packed.objects(cell, place)
    ]


def _flat(row: dict[str, Any], question: str, place: str) -> list[Response]:
    users, values, statuses = (
        packed.parse(field_text(row.get(f"{question}.responses{part}"))) or []
        for part in (".users", "", ".status")
    )
    statuses = statuses or [None] * len(users)
    if not len(users) == len(values) == len(statuses):
        raise InputError(f"{place}: the responses to {question!r} and their users differ in number")
    return list(zip(users, values, statuses, strict=True))
