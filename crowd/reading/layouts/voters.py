"""One row a task, and for each class the list of workers who chose it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from crowd.reading import packed, roles
from crowd.reading.answers import Answers, Proposal
from crowd.reading.layouts import spread
from crowd.reading.table import Column, Table


def propose(table: Table) -> Iterator[Proposal]:
    """Columns of lists such as `labels.yes` and `labels.no`, in which no row has an id twice."""
    if spread.is_long(table):
        return
    groups: dict[str, list[str]] = defaultdict(list)
    for name in spread.candidates(table):
        stem = name.rpartition(".")[0]
        marked = roles.mentions_labels(stem) or roles.mentions_people(stem) or table.options.layout
        if (
            marked
            and table[name].sample
            and all(packed.scalars(t) is not None for t in table[name].sample)
        ):
            groups[stem].append(name)
    for names in groups.values():
        rows = [
            [
                (who, name)
                for name, cell in zip(names, row, strict=True)
                for who in packed.scalars(cell) or []
            ]
            for row in table.frame[names].itertuples(index=False, name=None)
        ]
        people = {who for row in rows for who, _ in row}
        once = sum(len(dict(row)) == len(row) for row in rows) >= 0.98 * len(rows)
        if len(people) > len(names) > 1 and once:
            label = {"label": spread.group_name(table, names)}
            read = partial(_read, table, names, rows)
            yield from spread.proposals(table, "voters", label, names, read, named=True, rank=8)


def _read(
    table: Table, names: list[str], rows: list[list[tuple[str, str]]], task: Column
) -> Answers:
    classes = {name: name.rpartition(".")[2] for name in names}
    pairs = pd.DataFrame([pair for row in rows for pair in row], dtype=object)
    row = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    label, known = pairs[1].map(classes), list(classes.values())
    return Answers(table.name, task.cells, pd.DataFrame(), row, label, pairs[0], classes=known)
