"""Toloka's results in TSV."""

from crowd.reading.table import Table
from crowd.reading.tools.export import Export


def recognise(table: Table) -> Export | None:
    if not (questions := table.under("output:")):
        return None
    inputs = {column: f"INPUT:{name}" for name, column in table.under("input:").items()}
    golds = table.under("golden:")
    return Export(table, "ASSIGNMENT:task_id", "ASSIGNMENT:worker_id", inputs, questions, golds)
