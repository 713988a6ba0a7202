"""CSV, TSV and their relatives.

Arrow parses a regular file. It cannot pad short rows and lets a stray quote swallow the rows after
it, so any other file goes through Python's slower and stricter parser.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bandits.errors import InputError
from bandits.tables.grid import categorical, first_rows, from_columns, from_rows
from bandits.tables.header import SAMPLE_ROWS, Hints, Row, find_header
from bandits.tables.limits import MAX_LINE_BYTES, check_shape
from bandits.tables.text import arrow_reader, as_arrow

_SAMPLE_BYTES = 1_000_000


def read_delimited(data: bytes, hints: Hints) -> pd.DataFrame:
    """The table in UTF-8 text, whichever separator it has."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = max(",\t;|", key=lambda separator: _fitness(sample, separator))
    if hints.header is not True and not _fitness(sample, separator)[0]:
        alike, width = _fitness(sample, " ")  # only if they split every row, and into short cells
        separator = (
            " "
            if alike == 2 and width > 2 and not re.search(r"\S{200}|[.!?]\n", sample)
            else separator
        )
    frame = _regular(data, separator, hints)
    if frame is None:
        try:
            frame = from_rows(_rows(data, separator), hints, guarded=True)
        except _BadQuoteError:
            if separator != "\t":
                raise
            # Many programs write TSV with no quoting at all, so a quote is then plain text.
            frame = from_rows(_rows(data, separator, quoted=False), hints, guarded=True)
    frame.attrs["separator"] = separator
    return frame


class _BadQuoteError(InputError):
    pass


def _fitness(sample: str, separator: str) -> tuple[float, int]:
    """The shares of rows that a separator splits, and splits alike; then into how many cells."""
    rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    widths = [len(row) for row in islice(filter(None, rows), SAMPLE_ROWS)]
    split = Counter(width for width in widths if width > 1)
    if not split or (widths[0] == 1 and 2 * split.total() <= len(widths)):
        return 0, 0  # a single column, with this character in a few of its cells
    width, alike = split.most_common(1)[0]
    return (split.total() + alike) / len(widths), width


def _regular(data: bytes, separator: str, hints: Hints) -> pd.DataFrame | None:
    """The table, if its quotes are in order and all its rows are as long as its header."""
    ends = rf"{separator}\n"
    cell = rf'(?:"(?:[^"]|"")*"| *(?:[^" {ends}][^{ends}]*)?)'
    orderly = rf"\A{cell}(?:[{ends}]{cell})*\z"
    quoted = b'"' in data
    if quoted and not pc.match_substring_regex(as_arrow(data), orderly)[0].as_py():
        return None
    if separator == " ":  # a run of them is one separator
        return None
    header = find_header(first_rows(_rows(data, separator)), hints)
    if header.rows > 1:
        return None
    names = [str(position) for position in range(len(header.names))]
    batches, size = [], 0
    try:
        for batch in pyarrow.csv.open_csv(
            arrow_reader(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        ):
            check_shape((size := size + len(batch)) - header.rows, len(names))
            batches.append(batch)
    except pa.ArrowInvalid:
        return None
    columns = pa.Table.from_batches(batches)[header.rows :].columns
    batches.clear()  # so that each column's text is freed once it is coded
    return from_columns(header, (categorical(columns.pop(0), guarded=True) for _ in names))


def _rows(data: bytes, separator: str, *, quoted: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""),
        delimiter=separator,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    try:
        yield from reader
    except csv.Error as error:
        raise _BadQuoteError(
            f"a quote on or before line {reader.line_num} is not closed properly ({error})"
        ) from None
