"""Cells that hold more than one value: lists, objects, spans and boxes."""

import ast
import json
import re
import warnings
from collections.abc import Collection
from typing import Any

from bandits.errors import InputError
from bandits.tables import cell_text
from bandits.tables.records import parse_json

_REGIONS = {
    "spans": (
        {"start", "end"},
        {"start_offset", "end_offset"},
        {"startoffset", "endoffset"},
    ),
    "boxes": ({"x", "y"}, {"left", "top"}, {"xmin", "ymin"}, {"bbox"}, {"points"}, {"rle"}),
}
_NO_COMMA = re.compile(r"""(?<=['"\d])\s+(?=['"\d-])""")  # NumPy prints ['a' 'b']


def parse(cell: object) -> Any:
    """The list or object that a cell spells in JSON or as Python prints it, or else None."""
    if isinstance(cell, list | dict):
        return cell
    if not isinstance(cell, str) or cell[:1] + cell[-1:] not in ("[]", "{}"):
        return None
    try:
        return parse_json(cell)[0]
    except InputError:
        pass
    try:
        with warnings.catch_warnings(action="ignore"):  # about escapes
            value = ast.literal_eval(cell if "," in cell else _NO_COMMA.sub(",", cell))
        return parse_json(json.dumps(value))[0]
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def scalars(cell: object) -> list[str] | None:
    """The plain values that a cell lists, as text, or None if it is no such list."""
    value = parse(cell)
    if isinstance(value, dict) and list(value) == ["choices"]:  # as Label Studio's CSV has them
        value = value["choices"]
    if not isinstance(value, list) or any(isinstance(part, list | dict) for part in value):
        return None
    return list(map(cell_text, value))


def objects(cell: object, place: str) -> list[dict[str, Any]]:
    """The list of objects that a cell must hold. An empty cell holds none."""
    value = parse(cell)
    if value is None and not cell_text(cell):
        return []
    if not isinstance(value, list) or not all(isinstance(part, dict) for part in value):
        raise InputError(f"{place}: it must be a list of JSON objects")
    return value


def region_of(fields: Collection[str]) -> str | None:
    """Whether fields with these names describe "spans" or "boxes"."""
    names = {str(name).lower() for name in fields}
    return next((kind for kind, marks in _REGIONS.items() if any(m <= names for m in marks)), None)


def regions(value: Any) -> str | None:
    """Whether a parsed cell holds "spans" or "boxes"."""
    if isinstance(value, dict):
        return region_of(value) or regions(list(value.values()))
    if not isinstance(value, list):
        return None
    if [type(part) for part in value] == [int, int, str]:
        return "spans"
    return next(filter(None, map(regions, value)), None)


def region_error(name: str, kind: str) -> InputError:
    return InputError(
        f"{name}: its answers are {kind}, and spans and boxes are not read. "
        "Only a question with a fixed set of answers can be aggregated"
    )
