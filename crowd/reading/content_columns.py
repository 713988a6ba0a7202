"""Which columns of some content are text, which are numbers, and which are best left out."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Floats
from bandits.errors import InputError, notify
from bandits.tables import cell_text, column_key, counted, listed, numbers
from crowd.reading import roles

_ANSWERS = {column_key(name) for name in (*roles.GOLD, *roles.LABEL, "class", "target")}
_ROW_NUMBERS = re.compile(r"(column \d+|unnamed: \d+|index|level_0|idx|row|(.*[_ .])?id)", re.I)
_VECTOR = re.compile(r"\[[\s\[]*[-+.\d][-+.,\d\seEinfaNI\[\]]*\]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_MOSTLY = 0.9  # of a column's cells are numbers, if the rest are to be taken for mistakes
_PROBE = 200  # cells


def split_columns(
    frame: pd.DataFrame, name: str, is_strict: bool = True
) -> tuple[pd.DataFrame, Floats, tuple[str, ...]]:
    """The columns of text; [row, place] the numbers, NaN where a row has none; and their columns.

    Unless it `is_strict`, a column with a cell that is no finite number is taken for text.
    """
    if unused := [column for column, cells in frame.items() if _may_leak(column, cells)]:
        notify(f"{name}: did not use {listed(unused)}, which may give the labels away.")
    texts, parts = {}, {}
    for column in frame.columns.drop(unused):
        found = _numbers(frame, column)
        if found is None or not (is_strict or np.isfinite(found[0][~found[1]]).all()):
            texts[column] = frame[column].map(cell_text).astype(object)
        else:
            parts[column] = found
    if not texts and not parts:
        raise InputError(f"{name}: there is no column of text or numbers to learn from")
    # In order of name, so that tables which differ in that alone are the same.
    columns, is_empty = sorted(parts), np.all([blank for _, blank in parts.values()], axis=0)
    for column in columns:
        values, is_blank = parts[column]
        if not is_strict and not is_blank.all():  # an export's gaps are nobody's mistake
            values[is_blank & ~is_empty] = values[~is_blank].mean(axis=0)
        for row in np.flatnonzero(~np.isfinite(values).all(axis=1) & ~is_empty)[:1]:
            cell, width = str(frame[column].iloc[row]).strip(), values.shape[1]
            wanted = "finite, or no number" if width == 1 else f"{width:,} finite numbers"
            cause = f"{listed([cell])} is not {wanted}" if cell else "a number is missing"
            raise InputError(f"{name}, row {frame.index[row]}, column {column!r}: {cause}")
    whole = np.hstack([np.empty((len(frame), 0), "f"), *(parts[column][0] for column in columns)])
    said = [f"the text of {listed(texts, 6)}"] * bool(texts)
    said += [f"{counted(whole.shape[1], 'number')} in {listed(parts, 4)}"] * bool(parts)
    notify(f"{name}: learning from {', and '.join(said)}.")
    return pd.DataFrame(texts, frame.index), whole, tuple(map(str, columns))


def _may_leak(column: str, cells: pd.Series) -> bool:
    """A label, or a number for each row, which follows the labels in a file that is sorted."""
    if column_key(column) in _ANSWERS:
        return bool(cells.map(cell_text).nunique() <= len(cells) / 2)
    if not _ROW_NUMBERS.fullmatch(str(column)):
        return False
    texts = cells.map(cell_text)
    return bool(texts.is_unique and texts.str.isdecimal().all())


def _numbers(frame: pd.DataFrame, column: str) -> tuple[Floats, Bools] | None:
    """[row, place], if the cells are mostly numbers or lists of them; and which cells are blank."""
    cells = frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
        return None if cells.isna().all() else (_single(values[:, None]), np.isnan(values))
    is_blank = np.array([not _is_vector(cell) and not cell_text(cell) for cell in cells], bool)
    probe = cells[~is_blank].iloc[:_PROBE].tolist()
    if sum(map(_is_vector, probe)) > _MOSTLY * len(probe):
        width = max(int(np.median([len(_vector(cell)) for cell in probe])), 1)
        rows = [own if len(own := _vector(cell)) == width else [np.nan] * width for cell in cells]
        return _single(np.array(rows, float)), is_blank
    if sum(map(_is_number, probe)) <= _MOSTLY * len(probe):
        return None
    if any(_DECIMAL_COMMA.fullmatch(str(cell)) for cell in probe):
        return _single(numbers(frame, column, blank=np.nan)[:, None]), is_blank
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    return _single(values[:, None]), is_blank


def _is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return bool(_DECIMAL_COMMA.fullmatch(str(cell)))
    return True


def _is_vector(cell: Any) -> bool:
    """A list of numbers, or the text of one as JSON or NumPy writes it."""
    if isinstance(cell, str):
        return bool(_VECTOR.fullmatch(cell))
    return isinstance(cell, list | tuple | np.ndarray) and len(_vector(cell)) > 0


def _vector(cell: Any) -> Floats:
    try:
        parts = re.findall(r"[^\s,\[\]]+", cell) if isinstance(cell, str) else cell
        return np.array(parts, float).ravel()
    except (ValueError, TypeError, OverflowError):
        return np.empty(0)


def _single(values: Floats) -> Floats:
    """In single precision, which halves what embeddings take. What is too large is not finite."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
