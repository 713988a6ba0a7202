"""The one entry point for labels, wherever they come from."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bandits import catalogue
from bandits.errors import InputError, held_notices, notify, one_of
from bandits.tables import Source, listed, table_error
from bandits.tables.header import Hints
from bandits.tables.read import read_tables
from crowd.labels import Labels
from crowd.reading import roles
from crowd.reading.answers import ROLES, Answers, Options, Proposal
from crowd.reading.batches import link_batches
from crowd.reading.choice import choose, without
from crowd.reading.gold import Gold, read_gold, with_gold
from crowd.reading.inspection import Inspection, described
from crowd.reading.merge import merge
from crowd.reading.people import one_file_each
from crowd.reading.public import public_table
from crowd.reading.registry import LAYOUTS
from crowd.reading.table import Table
from crowd.reading.ticks import as_sets, read_ticks
from crowd.reading.values import MAX_CLASSES, sort_classes, spelled
from crowd.spelling import label_key

Data: TypeAlias = Source | Labels | Sequence[Source | Labels]


def read_labels(
    data: Data,
    *,
    gold: Gold | None = None,
    task_column: str | None = None,
    worker_column: str | None = None,
    label_column: str | None = None,
    layout: str | None = None,
    classes: str | Iterable[Any] | None = None,
    require_labels: bool = True,
    abstain: Any = None,
    header: bool | None = None,
    ticks: bool | None = None,
    file_per_worker: bool | None = None,
) -> Labels:
    """Read a labelling job's answers. Whatever is left out is counted in a notice.

    A table with no clearly best reading is refused, with the options that choose each rival.

    Args:
        data: A catalogue name, a path, a DataFrame or `Labels`; or a list of these, to merge.
        gold: True labels by task, for some or all tasks. They override any in `data`.
        task_column, worker_column, label_column: A column, several as "a,b", or as "a*" all that
            start so.
        layout: Such as "long", "wide" or "counts", for a table that has more than one reading.
        classes: All the label values, as a list or as "a,b". Needed until two have been seen.
        require_labels: If false, a table may just list tasks and their inputs.
        abstain: The values that mean no answer: one, a list, or "a,b".
        header, ticks, file_per_worker: Whether a file's first row names its columns, whether an
            answer may tick several options, and whether each file is one worker's. By default
            the data must show it.
    """
    if isinstance(data, Labels) and classes is None and abstain is None and ticks is None:
        return data if gold is None else with_gold(data, *read_gold(gold, task_column), fixed=False)
    found = inspect(
        data,
        gold=gold,
        task_column=task_column,
        worker_column=worker_column,
        label_column=label_column,
        layout=layout,
        classes=classes,
        require_labels=require_labels,
        abstain=abstain,
        header=header,
        ticks=ticks,
        file_per_worker=file_per_worker,
    )
    for notice in found.notices:
        notify(notice)
    return found.labels


def inspect(data: Data, **options: Any) -> Inspection:
    """Read labels as `read_labels` does, with its options, and say how they were read."""
    gold, classes, abstain = (options.pop(name, None) for name in ("gold", "classes", "abstain"))
    declared = () if classes is None else _declared(classes)
    chosen = Options(classes=declared, abstain=_abstentions(abstain), **options)
    if chosen.layout is not None:
        one_of("layout", chosen.layout, LAYOUTS)
    parts = data if isinstance(data, list | tuple) else [data]
    if not parts:
        raise InputError("no data given")
    with held_notices() as notices:
        read = [each for part in parts for each in _read(part, chosen)]
        labels = _merged([answers for answers, _ in read], gold, chosen)
    return Inspection(labels, [described(answers.name, how) for answers, how in read], notices)


def _merged(sources: list[Answers], gold: Gold | None, options: Options) -> Labels:
    sources = link_batches(one_file_each(sources, options.file_per_worker))
    sources, ticks = read_ticks(sources, options)
    labels = merge(sources, options.classes, ticks)
    if options.require_labels and not len(labels.label):
        raise InputError(f"{sources[0].name}: there are no labels")

    truths = [(part.name, part.task, part.gold) for part in sources if part.gold is not None]
    if gold is not None:
        truths.append(read_gold(gold, options.task_column))
    for name, ids, values in truths:
        values = values if ticks is None else as_sets(name, values, ticks)
        labels = with_gold(labels, name, ids, values, fixed=bool(options.classes))
    if len(labels.classes) < 2 and ticks is None:
        seen = f"only the label {listed(labels.classes)}" if labels.classes else "no label"
        raise InputError(
            f"{sources[0].name} has {seen} so far: list the classes with --classes "
            "(in Python, read_labels(data, classes=...))"
            + ("" if labels.classes else ", or name a column of labels with --label-column")
        )
    return labels


def _values(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    return [value.item() if isinstance(value, np.generic) else value for value in given]


def _abstentions(abstain: Any) -> tuple[Any, ...]:
    if abstain is None:
        return ()
    return tuple(_values(abstain if isinstance(abstain, Iterable) else [abstain]))


def _declared(classes: str | Iterable[Any]) -> tuple[Any, ...]:
    if not isinstance(classes, Iterable):
        raise InputError(f"classes must list the label values, not {classes!r}")
    values = _values(classes)
    keys = set(map(label_key, values)) - {""}
    if len(keys) != len(values) or not 2 <= len(keys) <= MAX_CLASSES:
        raise InputError(
            f"classes must be 2 to {MAX_CLASSES} different values, not {listed(values)}"
        )
    return sort_classes(values)


def _read(source: Source | Labels, options: Options) -> Iterator[tuple[Answers, Proposal]]:
    """The answers in each table of a source, and how they were read."""
    if isinstance(source, Labels):
        answers = _from_labels(source)
        yield without(answers, options.abstain), Proposal("labels", {}, lambda: answers)
        return
    for table in _tables(source, options):
        if table.frame.empty:
            raise table_error(table.frame, "there are no rows")
        reading = choose(table)
        yield reading.answers, reading.proposal


def _tables(source: Source, options: Options) -> list[Table]:
    if isinstance(source, str):
        known = catalogue.names("labels")
        if source in known:
            return [public_table(source, options.abstain)]
        if not Path(source).suffix and os.sep not in source and not os.path.lexists(source):
            raise InputError(f"{source!r} is neither a file nor a data set: {', '.join(known)}")
    hints = Hints((*filter(None, map(options.column, ROLES)), *roles.KNOWN), options.header)
    return [Table(frame, options) for frame in read_tables(source, hints)]


def _from_labels(labels: Labels) -> Answers:
    ticks, classes = labels.ticks, labels.classes
    written = classes if ticks is None else [json.dumps(ticks.of(value)) for value in classes]
    return Answers(
        "the labels",
        labels.tasks.to_series(),
        labels.inputs,
        labels.task,
        spelled(labels.label, written),
        spelled(labels.worker, labels.workers),
        spelled(labels.gold, classes),
        labels.is_test,
        classes=list(classes if ticks is None else ticks.options),
        several=ticks is not None,
    )
