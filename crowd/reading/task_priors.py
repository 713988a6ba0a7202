"""Tables that give each task its own prior or threshold."""

import numpy as np
import pandas as pd

from bandits.arrays import Floats
from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    counted,
    find_column,
    listed,
    numbers,
    read_table,
    table_error,
    table_name,
)

SCORE_WEIGHT = 2.0
"""A classifier's score counts for this many labels."""


def read_priors(
    source: Source, default: tuple[float, float, float], tasks: pd.Index | None = None
) -> Floats:
    """Rows of (α, β, d) from columns `alpha` and `beta`, or `score`, and `threshold`.

    What the table leaves out is taken from `default`. With `tasks`, the rows are matched to them
    by the `task` column.
    """
    names = ("alpha", "beta", "threshold", "score")
    frame = read_table(source, expect=("task", *names))
    columns = [find_column(frame, (name, f"prior_{name}"), required=False) for name in names]
    key = find_column(frame, ("task", "item", "task_id", "id"), required=tasks is not None)
    if frame.empty:
        raise table_error(frame, "there are no rows")
    if not any(columns) or bool(columns[0]) != bool(columns[1]):
        raise table_error(frame, "priors need the columns alpha and beta, or score, or threshold")
    if unused := [column for column in frame if column not in (*columns, key)]:
        notify(
            f"{table_name(frame)}: did not use {counted(len(unused), 'column')}, {listed(unused)}"
        )
    values = np.full((len(frame), 4), np.nan)
    for position, column in enumerate(columns):
        if column is not None:
            values[:, position] = numbers(frame, column, blank=np.nan)
    scores = values[:, 3]
    priors = np.where(np.isnan(values[:, :3]), default, values[:, :3])
    priors[:, :2] += SCORE_WEIGHT * np.nan_to_num(np.column_stack([scores, 1 - scores]))
    for wrong, cause in (
        ((scores < 0) | (scores > 1), "a score must be from 0 to 1"),
        ((values[:, :2] <= 0).any(axis=1), "alpha and beta must be above 0"),
        (np.abs(values[:, 2] - 0.5) >= 0.5, "a threshold must be strictly between 0 and 1"),
    ):
        if wrong.any():
            raise InputError(f"{table_name(frame)}, row {frame.index[wrong.argmax()]}: {cause}")
    if tasks is None:
        return priors
    ids = pd.Index(frame[key].map(cell_text))
    if ids.has_duplicates:
        raise InputError(f"{table_name(frame)} repeats task {listed(ids[ids.duplicated()][:1])}")
    rows = ids.get_indexer(tasks.map(cell_text))
    if (rows < 0).any():
        absent = f"{counted(int((rows < 0).sum()), 'task')}: {listed(tasks[rows < 0])}"
        raise InputError(f"{table_name(frame)} has no row for {absent}")
    return np.asarray(priors[rows])
