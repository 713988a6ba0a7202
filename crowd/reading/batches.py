"""Following a task from one batch's export to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from bandits.errors import notify
from bandits.tables import cell_text, counted
from crowd.reading.answers import Answers


def _texts(frame: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    return (tuple(map(cell_text, row)) for row in frame.itertuples(index=False, name=None))


def link_batches(sources: Sequence[Answers]) -> list[Answers]:
    """Give a task that was uploaded again without its id the id that it first had.

    It is known by its inputs, where they belong to just one task of an earlier export.
    """
    if sum(source.batch_ids for source in sources) < 2:
        return list(sources)
    seen: set[str] = set()
    first_ids: dict[tuple[tuple[str, str], ...], str | None] = {}
    linked = []
    for source in sources:
        if source.batch_ids and not source.inputs.empty:
            ids = [cell_text(value) for value in source.task]
            own: dict[tuple[tuple[str, str], ...], str | None] = {}
            keys = {}
            for task, cells in dict(zip(ids, _texts(source.inputs), strict=True)).items():
                if task and any(cells):
                    key = keys[task] = tuple(sorted(zip(source.inputs.columns, cells, strict=True)))
                    own[key] = None if key in own else task
            present = set(ids)
            renamed = {
                task: first
                for task, key in keys.items()
                if task not in seen and (first := first_ids.get(key)) and first not in present
            }
            if renamed:
                notify(
                    f"{source.name}: matched {counted(len(renamed), 'task')} to an earlier export "
                    "by their inputs; --task-column keeps them apart"
                )
                source = replace(
                    source, task=pd.Series([renamed.get(t, t) for t in ids], dtype=object)
                )
            first_ids = own | first_ids
            seen |= present - renamed.keys()
        linked.append(source)
    return linked
