"""Finding a table's columns and reading numbers from them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, overload

import numpy as np
import pandas as pd

from bandits.arrays import Floats
from bandits.errors import InputError
from bandits.tables.cells import cell_text, listed
from bandits.tables.limits import MAX_COLUMNS


def table_name(frame: pd.DataFrame) -> str:
    """What messages call a table from `read_table`."""
    return str(frame.attrs.get("name", "the table"))


def table_error(frame: pd.DataFrame, cause: str, fix: str | None = None) -> InputError:
    """An error that names the table, the cause, the columns found and what to do."""
    found = f"{table_name(frame)}: {cause}. Its columns are {listed(frame.columns, 40)}."
    return InputError(f"{found} {fix}." if fix else found)


def column_key(name: object) -> str:
    """A column's name without case, punctuation or the "(2)" that marks a repeat."""
    return _key(str(name))


@lru_cache(2 * MAX_COLUMNS)
def _key(name: str) -> str:
    text = re.sub(r" \(\d+\)$", "", name)
    return re.sub(r"[\W_]", "", text.casefold()) or text


def distinct_names(names: Iterable[object]) -> list[str]:
    """Column names as text, with blank ones filled in and repeated ones numbered."""
    found: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        text = cell_text(name) or f"column {position}"
        while text in found:
            text = f"{text} ({position})"
        found[text] = None
    return list(found)


@overload
def find_column(
    frame: pd.DataFrame,
    names: str | Iterable[str],
    *,
    given: str | None = None,
    flag: str | None = None,
    required: Literal[True] = True,
) -> str: ...
@overload
def find_column(
    frame: pd.DataFrame,
    names: str | Iterable[str],
    *,
    given: str | None = None,
    flag: str | None = None,
    required: bool,
) -> str | None: ...
def find_column(
    frame: pd.DataFrame,
    names: str | Iterable[str],
    *,
    given: str | None = None,
    flag: str | None = None,
    required: bool = True,
) -> str | None:
    """The column with the earliest of `names`, whatever its letter case and punctuation.

    Args:
        given: The user's own choice, which replaces `names` and must exist.
        flag: The option with which users choose, for messages.
        required: If false, a table with none of `names` gives None.
    """
    if given is not None and given in frame.columns:
        return given
    wanted = [given] if given is not None else [names] if isinstance(names, str) else list(names)
    fix = f"Name the right one with {flag}" if flag else None
    keys = [column_key(column) for column in frame.columns]
    for name in wanted:
        key = column_key(name)
        matches = [column for column, own in zip(frame.columns, keys, strict=True) if own == key]
        if len(matches) > 1:
            raise table_error(frame, f"more than one column is named {name!r}", fix)
        if matches:
            return str(matches[0])
    if required or given is not None:
        raise table_error(frame, f"no column is named {' or '.join(map(repr, wanted[:4]))}", fix)
    return None


def numbers(frame: pd.DataFrame, column: str, *, blank: float | None = None) -> Floats:
    """A column as finite floats. Empty cells give `blank`, or an error if that is None.

    Decimal commas, grouped thousands and percentages are understood. A value such as 1,234 is
    refused unless the rest of the column, or the file's separator, says which it is.
    """
    if frame[column].dtype == np.int64:  # a DataFrame's whole numbers need no parsing
        return np.array(frame[column], dtype=float)
    codes, texts = pd.factorize(np.array([cell_text(cell) for cell in frame[column]], dtype=object))

    def error(code: int, cause: str) -> InputError:
        row = frame.index[np.argmax(codes == code)]
        cell = listed([texts[code]]) if texts[code] else "an empty cell"
        return InputError(f"{table_name(frame)}, row {row}, column {column!r}: {cell} {cause}")

    empty = np.array([not text and blank is not None for text in texts], dtype=bool)
    point, comma = (np.array([_parse(text, mark) for text in texts]) for mark in ".,")
    point_fails, comma_fails = np.isnan(point) & ~empty, np.isnan(comma) & ~empty
    if (point_fails & comma_fails).any():
        raise error(int(np.argmax(point_fails & comma_fails)), "is not a number")
    if point_fails.any() and comma_fails.any():
        raise error(int(np.argmax(point_fails)), "has a decimal comma, but other rows have a point")
    if not point_fails.any() and not comma_fails.any():
        separator = frame.attrs.get("separator")
        for code in np.flatnonzero((point != comma) & ~empty):
            if separator == ";" or ("," in texts[code] and separator != ","):
                raise error(
                    int(code),
                    "may be a decimal or grouped thousands: remove the grouping, or add a final 0",
                )
    values = comma if point_fails.any() else point
    values[empty] = blank
    return np.asarray(values[codes], dtype=float)


_NUMBER = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([{group}' ]\d{{3}})+|\d*)([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}


def _parse(text: str, mark: str) -> float:
    """The finite number that `text` spells with this decimal mark, or NaN."""
    digits = " ".join(
        unicodedata.normalize("NFKC", text).removesuffix("%").replace("−", "-").split()
    )
    if not _NUMBER[mark].fullmatch(digits):
        return math.nan
    try:
        value = float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", "."))
    except ValueError:
        return math.nan
    return value / (100 if text.endswith("%") else 1) if math.isfinite(value) else math.nan
