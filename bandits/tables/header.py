"""Finding a table's header among its first rows, or that it has none."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import median_low

from bandits.errors import InputError
from bandits.tables.columns import column_key

Row = list[str]

SAMPLE_ROWS = 100
_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?")


@dataclass(frozen=True)
class Hints:
    """What the caller knows of the header.

    Attributes:
        expect: Column names likely to be there.
        header: Whether there is one, or None if the rows must show it.
        keep_floats: As for `read_table`.
    """

    expect: Collection[str] = ()
    header: bool | None = True
    keep_floats: bool = False

    def known(self, row: Row) -> int:
        """How many of the expected names a row holds."""
        keys = {column_key(cell) for cell in row if len(cell) < 100}
        return len(keys & set(map(column_key, self.expect)))


@dataclass(frozen=True)
class Header:
    """The columns' names, how many rows come before the data, and how many of these are titles."""

    names: Row
    rows: int
    titles: int = 0
    absent: bool = False
    like_data: bool = False


def extent(row: Row) -> int:
    """How many cells there are up to the last filled one."""
    return next((size for size in range(len(row), 0, -1) if row[size - 1].strip()), 0)


def shape(text: str) -> str:
    """What ids such as `img_7` and `img_12` have in common."""
    return re.sub(r"\d+", "0", text)


def _is_remark(row: Row) -> bool:
    """Whether a row is a comment, Excel's hint at the separator, or a Markdown fence."""
    return extent(row) == 1 and row[0].startswith(("# ", "sep=", "```"))


def find_header(sample: Sequence[Row], hints: Hints) -> Header:
    """The header of a table that starts with these rows, below any title."""
    extents = [0 if _is_remark(row) else extent(row) for row in sample]
    filled = [position for position, size in enumerate(extents) if size]
    if not filled:
        raise InputError("it is empty")
    usual = median_low(extents[position] for position in filled[len(filled) // 2 :])
    first_wide = next(position for position in filled if extents[position] >= usual)
    # A title can be as wide as the table, so known names count for more than shape.
    rivals = [position for position in filled if position < first_wide]
    rivals += [position for position in filled[1:10] if not extents[position - 1]]
    rivals += [p for p in filled[:10] if hints.known(sample[p]) >= min(usual, 2)]
    top = max([first_wide, *rivals], key=lambda position: hints.known(sample[position]))

    def fits(position: int) -> bool:
        return _like_data(sample[position], [sample[p] for p in filled if p > position])

    like_data = hints.header is not True and fits(top)
    absent = hints.header is False or (like_data and not hints.known(sample[top]))
    if absent:  # short rows above are data too, unless they hold one stray text
        top = next((p for p in filled if p >= top or extents[p] > 1 or fits(p)), top)
    titles = sum(extent(row) > 0 for row in sample[:top])
    if absent:
        width = max(len(row) for row in sample[top:])
        return Header([f"column {n}" for n in range(1, width + 1)], top, titles, absent=True)
    return Header(sample[top], top + 1, titles, like_data=like_data)


def _like_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether each of a row's cells would pass for one of those under it."""
    recurs, resembles, undecided = 0, 0, 0
    for position, cell in enumerate(map(str.strip, row)):
        column = [text for r in below if position < len(r) and (text := r[position].strip())]
        if not cell or not column:
            continue
        numeric = all(map(_NUMBER.fullmatch, column))
        if cell in column:
            recurs += 1
        elif numeric:
            low, high = min(map(float, column)), max(map(float, column))
            if not _NUMBER.fullmatch(cell) or not 2 * low - high - 1 <= float(cell) <= 2 * high + 1:
                return False
            resembles += 1
        elif shape(cell) in map(shape, column):
            resembles += 1
        elif len(set(map(shape, column))) == len(column) > 1 or re.search(r"\d", cell):
            undecided += 1  # any text may be one more name or sentence
        else:
            return False
    # Workers and classes are often just numbered in turn.
    tail = [cell.strip() for cell in row[1:] if cell.strip()]
    in_turn = any(tail == [str(n + start) for n in range(len(tail))] for start in (0, 1, 2))
    if in_turn and (len(tail) > 2 or undecided or not row[0].strip()) and len(tail) > 1:
        return False
    return recurs > undecided or (resembles > 0 and not undecided)
