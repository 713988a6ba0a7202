"""Parquet files. As in JSON, nested objects become dotted columns and lists become JSON text."""

import re
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bandits.errors import InputError
from bandits.tables.cells import cell_text
from bandits.tables.columns import distinct_names
from bandits.tables.grid import categorical, from_columns, from_texts
from bandits.tables.header import Header
from bandits.tables.limits import MAX_BYTES, check_shape, within
from bandits.tables.records import field_text
from bandits.tables.text import arrow_reader


def read_parquet(data: bytes, keep_floats: bool = False) -> pd.DataFrame:
    """The table in a Parquet file, as text unless its fractions are to be kept."""
    try:
        stored = pyarrow.parquet.ParquetFile(arrow_reader(data))
        about = stored.metadata
        check_shape(about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        within(sum(group.total_byte_size for group in groups), MAX_BYTES, "bytes")
        table = stored.read(use_threads=False)
        while any(pa.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        if not table.num_columns:
            raise InputError("it is empty")
        # pandas stores an index that has no name under this one.
        names = [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names]
        if keep_floats:
            return _with_floats(names, table.columns)
        return from_columns(Header(names, 0), map(_as_text, table.columns))
    except pa.ArrowException as error:
        raise InputError(f"it is not a readable Parquet file ({error})") from None


def _with_floats(names: list[str], columns: list[Any]) -> pd.DataFrame:
    """The first column is always text, which gives the table its rows."""
    texts = [at for at, own in enumerate(columns) if not (at and _is_floats(own.type))]
    rest = sorted(set(range(len(columns))) - set(texts))
    header = Header([names[at] for at in texts], 0)
    frame = from_columns(header, (_as_text(columns[at]) for at in texts))
    floats = pd.DataFrame({at: columns[at].to_numpy()[frame.index - 1] for at in rest}, frame.index)
    whole = pd.concat([frame, floats], axis=1)
    whole.columns = distinct_names([*frame, *(names[at] for at in rest)])
    whole.attrs = frame.attrs
    return whole


def _is_floats(kind: Any) -> bool:
    is_listing = hasattr(kind, "value_field")
    return bool(pa.types.is_floating(kind.value_type if is_listing else kind))


def _as_text(cells: Any) -> pd.Categorical:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_integer(cells.type) or str(cells.type) in ("string", "large_string", "bool"):
        return categorical(cells.cast(pa.large_string()).fill_null(""))
    return from_texts([field_text(value) for value in cells.to_pylist()])


def write_parquet(frame: pd.DataFrame, file: IO[bytes]) -> None:
    """Write each column in its own type, or as text if it mixes types."""
    columns = []
    for _, cells in frame.items():
        try:
            columns.append(pa.array(cells, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            columns.append(pa.array([cell_text(cell) or None for cell in cells], pa.string()))
    pyarrow.parquet.write_table(pa.table(columns, list(map(str, frame.columns))), file)
