"""Reading a table with one answer a row, as plain long tables and most tools' exports are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bandits.arrays import Bools
from crowd.reading import doubts, roles
from crowd.reading.answers import Answers, left_out
from crowd.reading.table import Column, Table


def one_a_row(
    table: Table,
    task: Column,
    worker: Column | None,
    label: Column,
    inputs: pd.DataFrame,
    void: Bools,
    spare: Sequence[Column],
) -> Answers:
    """The answers, and the doubts that the `spare` columns raise. `void` rows only list a task."""
    left_out(
        table.name, int(void.sum()), "row", "marked as rejected, ignored, unfinished or tainted"
    )
    row = np.flatnonzero(~void).astype(np.int32)

    def kept(column: Column) -> pd.Series:
        return (column.cells[~void] if void.any() else column.cells).reset_index(drop=True)

    found = tuple(doubts.of_spare(task, worker, label, spare))
    if worker is not None and not table.options.ticks:
        rest = (name for name in table.names if name not in (task.name, worker.name, label.name))
        bare = all(roles.is_aside(name) or table[name].is_time for name in rest)
        found = (*doubts.of_repeats(task, worker, label, void, spare, bare), *found)
    who = None if worker is None else kept(worker)
    return Answers(table.name, task.cells, inputs, row, kept(label), who, doubts=found)
