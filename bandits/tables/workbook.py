"""Excel workbooks."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import chain, islice, repeat
from typing import Any, BinaryIO

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bandits.errors import InputError
from bandits.tables.cells import cell_text
from bandits.tables.grid import from_rows
from bandits.tables.header import SAMPLE_ROWS, Hints, Row
from bandits.tables.limits import MAX_PARSED_BYTES, within

_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's own


def read_workbook(data: bytes, hints: Hints) -> pd.DataFrame:
    """The first visible sheet that has the most of the expected names, or else any cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        within(sum(part.file_size for part in archive.infolist()), MAX_PARSED_BYTES, "bytes")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            about.name
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        ]
        if not names:
            raise InputError("it has no visible sheet")
        sheet = max(map(book.get_sheet_by_name, names), key=lambda sheet: _fitness(sheet, hints))
        frame = from_rows(_rows(sheet), hints)
    except CalamineError as error:
        raise InputError(f"it is not a readable xlsx workbook ({error})") from None
    if len(names) > 1:
        frame.attrs["notice"] = f"read only the sheet {sheet.name!r}, of {len(names)}"
    return frame


def _fitness(sheet: Any, hints: Hints) -> int:
    rows = islice(_rows(sheet), SAMPLE_ROWS)
    return max((hints.known(row) for row in rows if any(row)), default=-1)


def _rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is not None:
        for row in sheet.iter_rows():  # these start at the first column that has a cell
            yield list(chain(repeat("", sheet.end[1] + 1 - len(row)), map(_text, row)))


def _text(value: object) -> str:
    """A cell's text. A day is written as its midnight, like any other time in its column."""
    return cell_text(datetime.combine(value, time()) if type(value) is date else value)


def write_workbook(rows: list[list[Any]], file: BinaryIO) -> None:
    """Write one sheet, in which text is marked as text and so needs no guard."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > _MAX_ROWS or len(rows[0]) > _MAX_COLUMNS:
        raise InputError("the table is too large for a workbook: write a .csv file")
    book = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row, 1):
            is_text = isinstance(value, str)
            if is_text and (len(value) > _MAX_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(value)):
                raise InputError(
                    f"row {number} has a cell too long for a workbook, or with a control "
                    "character: write a .csv file"
                )
            cell = book.active.cell(number, position, value)
            if is_text:
                cell.data_type, cell.number_format = "s", "@"
    book.save(file)
