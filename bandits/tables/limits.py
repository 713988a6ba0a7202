"""The largest tables that are read."""

from bandits.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_PARSED_BYTES = 500_000_000  # JSON and unzipped xlsx, which cost far more a byte than CSV
MAX_LINE_BYTES = 64_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 200_000_000
MAX_NESTING = 32


def within(size: int, limit: int, unit: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"it is past the limit of {limit:,} {unit}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    within(rows, MAX_ROWS, "rows")
    within(columns, MAX_COLUMNS, "columns")
    within(rows * columns, MAX_CELLS, "cells")
