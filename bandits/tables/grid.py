"""From rows or columns of text to a table, without the rows that are not data."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bandits.errors import InputError
from bandits.tables.cells import clean, listed
from bandits.tables.columns import column_key, distinct_names
from bandits.tables.header import SAMPLE_ROWS, Header, Hints, Row, extent, find_header
from bandits.tables.limits import check_shape

_CHUNK_CELLS = 20_000
_MAYBE_UNCLEAN = r"^[^!-&(-~]|[^!-~]$"  # all but printable ASCII at both ends, with no guard


def categorical(cells: Any, *, guarded: bool = False) -> pd.Categorical:
    """An Arrow column of text as trimmed categories, in order of first mention.

    Args:
        guarded: Remove the apostrophe that keeps a spreadsheet from running a cell.
    """
    encoded = cells.dictionary_encode()
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_numpy(zero_copy_only=False)
    suspect = pc.match_substring_regex(encoded.dictionary, _MAYBE_UNCLEAN)
    places = np.flatnonzero(suspect.to_numpy(zero_copy_only=False))
    cleaned = list(map(clean if guarded else str.strip, texts[places]))
    if cleaned != texts[places].tolist():
        texts[places] = cleaned
        merged, texts = pd.factorize(texts)
        codes = merged[codes]
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))


def from_texts(cells: Sequence[str]) -> pd.Categorical:
    """A column of Python strings as trimmed categories."""
    return categorical(pa.array(cells, pa.large_string()))


def first_rows(rows: Iterator[Row]) -> list[Row]:
    """The rows from which the header is told."""
    sample = []
    for row in islice(rows, SAMPLE_ROWS):
        check_shape(0, len(row))
        sample.append(row)
    return sample


def from_rows(rows: Iterator[Row], hints: Hints, *, guarded: bool = False) -> pd.DataFrame:
    """The table in rows of any lengths."""
    sample = first_rows(rows)
    header = find_header(sample, hints)
    rows, width, size = chain(sample[header.rows :], rows), len(header.names), 0
    parts: list[list[Any]] = [[] for _ in header.names]
    while chunk := list(islice(rows, 100 + _CHUNK_CELLS // width)):
        check_shape(size + len(chunk), width)
        if set(map(len, chunk)) != {width}:
            chunk = [_fit(row, width, n) for n, row in enumerate(chunk, header.rows + size + 1)]
        for part, cells in zip(parts, zip(*chunk, strict=True), strict=True):
            part.append(pa.array(cells, pa.large_string()))
        size += len(chunk)
    columns = (pa.chunked_array(part, pa.large_string()) for part in parts)
    return from_columns(header, (categorical(cells, guarded=guarded) for cells in columns))


def from_columns(header: Header, columns: Iterable[pd.Categorical]) -> pd.DataFrame:
    """A table indexed by row number as a spreadsheet shows it."""
    names = [clean(name) for name in header.names]
    kept = {}
    empty: Any = True
    repeats_header: Any = len(names) > 1
    for name, unique, column in zip(names, distinct_names(names), columns, strict=True):
        blank = _equal(column, "")
        empty = empty & blank
        repeats_header = repeats_header & _equal(column, name)
        if (name and not header.absent) or not blank.all():
            kept[unique] = column
    frame = pd.DataFrame(kept, index=pd.RangeIndex(len(empty)) + header.rows + 1)
    repeats_header &= not header.like_data
    if (empty | repeats_header).any():
        frame = frame[~(empty | repeats_header)]
    skipped = header.titles + int((repeats_header & ~empty).sum())
    if len(frame) > 1 and _ends_in_footer(frame):
        frame, skipped = frame.iloc[:-1], skipped + 1
    frame.attrs.update(skipped=skipped, headerless=header.absent, like_data=header.like_data)
    return frame


def _equal(column: pd.Categorical, text: str) -> Any:
    if text not in column.categories:
        return np.zeros(len(column), dtype=bool)
    return column.codes == column.categories.get_loc(text)


def _ends_in_footer(frame: pd.DataFrame) -> bool:
    """Whether the last row closes a Markdown fence, or is a total that adds up."""
    last = [cells.iloc[-1] for _, cells in frame.items()]
    if last[0] == "```" and not any(last[1:]):
        return True
    if column_key(last[0]) not in ("total", "totals", "grandtotal", "sum"):
        return False
    columns = (pd.to_numeric(frame[name].astype(object), errors="coerce") for name in frame)
    return any(np.isclose(column.iloc[:-1].sum(), column.iloc[-1]) for column in columns)


def _fit(row: Row, width: int, number: int) -> Row:
    """`row` padded or cut to `width`, if that loses nothing."""
    if len(row) > width and extent(row) > width:
        raise InputError(
            f"row {number} has {extent(row)} cells but the header has {width}: {listed(row[:40])}. "
            "Put quotes around any cell that holds the separator"
        )
    return row[:width] + [""] * (width - len(row))
