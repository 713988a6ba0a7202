"""Tables as people save them: the one place that reads and writes users' files."""

from bandits.tables.cells import cell_text, counted, listed
from bandits.tables.columns import column_key, find_column, numbers, table_error, table_name
from bandits.tables.overwrite import protect
from bandits.tables.read import Source, read_table
from bandits.tables.write import write_table

__all__ = [
    "Source",
    "cell_text",
    "column_key",
    "counted",
    "find_column",
    "listed",
    "numbers",
    "protect",
    "read_table",
    "table_error",
    "table_name",
    "write_table",
]
