"""Opening a table: its format and its encoding are told from its content."""

import io
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

import pandas as pd

from bandits.errors import InputError, notify
from bandits.tables import archives, text
from bandits.tables.cells import counted, listed
from bandits.tables.columns import distinct_names, table_name
from bandits.tables.delimited import read_delimited
from bandits.tables.header import Hints
from bandits.tables.limits import MAX_BYTES, MAX_PARSED_BYTES, check_shape, within
from bandits.tables.parquet import read_parquet
from bandits.tables.records import read_records
from bandits.tables.workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_OTHER_FORMATS = {
    b"SQLite format 3": "a database; for a campaign, use `bandits crowd campaign export`",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as xlsx or CSV",
    b"\x1f\x8b": "an archive within an archive: unpack it first",
}
# A bracket alone is not enough: a CSV file's title or first column may start with one.
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{"])')
_JSON_NAME = re.compile(r"\.(json|jsonl|ndjson)(\.gz)?$", re.IGNORECASE)


def read_table(
    source: Source,
    *,
    expect: Collection[str] = (),
    categorical: bool = False,
    keep_floats: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, JSON, JSON Lines, Parquet or xlsx file, which may be in gzip or zip.

    Cells are trimmed text, with "" for empty ones, and the index holds row numbers as a
    spreadsheet shows them. A DataFrame keeps its values and their types; only its column names
    become text, and a named index becomes a column.

    Args:
        expect: Column names likely to be there, which help to tell the header from a title.
        categorical: Give a file's columns as categoricals, which suits large files.
        keep_floats: Leave a Parquet file's fractions, and lists of them, as numbers.
    """
    frame, *more = read_tables(source, Hints(expect, keep_floats=keep_floats))
    if more:
        names = listed(Path(table_name(each)).name for each in (frame, *more))
        raise InputError(f"cannot read {source}: it holds several tables, {names}: unpack it")
    frame.attrs.pop("originals", None)
    if categorical or isinstance(source, pd.DataFrame):
        return frame
    return frame.astype({name: object for name, kind in frame.dtypes.items() if kind.kind != "f"})


def read_tables(source: Source, hints: Hints) -> list[pd.DataFrame]:
    """As `read_table` with categoricals, but a zip archive may hold several tables."""
    if isinstance(source, pd.DataFrame):
        return [_pass_through(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table must be a path or a DataFrame, not {type(source).__name__}")
    name, frames = os.fspath(source), []
    with _reading(name), Path(name).expanduser().open("rb") as file:
        # A pipe is held in memory, since sniffing reads the start twice.
        stream = file if file.seekable() else io.BytesIO(text.load(file, MAX_BYTES, "bytes"))
        within(stream.seek(0, os.SEEK_END), MAX_BYTES, "bytes")
        stream.seek(0)
        for member, own in archives.unpacked(stream, name):
            try:
                frames.append(_named(_read(member, own, hints), own))
            except InputError as error:
                inside = own.removeprefix(name)[1:]
                raise InputError(f"{inside}: {error}" if inside else str(error)) from None
    return frames


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except archives.DAMAGED as error:
        raise InputError(f"cannot read {name}: the archive is damaged ({error})") from None
    except MemoryError:
        raise InputError(f"cannot read {name}: there is not enough memory") from None
    except (ValueError, RuntimeError) as error:  # InputError, or a path that cannot be one
        raise InputError(f"cannot read {name}: {error}") from None


def _named(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if skipped := frame.attrs.pop("skipped"):
        notify(f"{name}: left out {counted(skipped, 'row')} of titles, totals or repeated headers")
    if notice := frame.attrs.pop("notice", None):
        notify(f"{name}: {notice}")
    frame.attrs["name"] = name
    return frame


def _pass_through(frame: pd.DataFrame) -> pd.DataFrame:
    try:
        check_shape(*frame.shape)
    except InputError as error:
        raise InputError(f"cannot read the table: {error}") from None
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)
    frame = frame.copy(deep=False)
    frame.columns = distinct_names(frame.columns)
    return frame


def _read(file: IO[bytes], name: str, hints: Hints) -> pd.DataFrame:
    head = file.read(text.HEAD)
    file.seek(0)
    if head.startswith(archives.ZIP):
        return read_workbook(text.load(file, MAX_PARSED_BYTES, "bytes"), hints)
    if head.startswith(b"PAR1\x15"):
        return read_parquet(text.load(file, MAX_BYTES, "bytes"), hints.keep_floats)
    for start, what in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise InputError(f"it is {what}")

    if _JSON.match(text.start_of(head)) or _JSON_NAME.search(name):
        data, legacy = text.as_utf8(text.load(file, MAX_PARSED_BYTES, "bytes of JSON"))
        frame = read_records(data.decode(), hints)
    else:
        data, legacy = text.as_utf8(text.load(file, MAX_BYTES, "bytes", lines=True))
        frame = read_delimited(data, hints)
    if legacy:
        frame.attrs["notice"] = "what is not UTF-8 was read as Windows-1252"
    return frame
