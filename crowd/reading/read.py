"""The one entry point for labels, wherever they come from."""

import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bandits import catalogue
from bandits.errors import InputError, one_of
from bandits.tables import Source, cell_text, listed, read_table, table_error
from crowd.labels import Labels
from crowd.reading import roles
from crowd.reading.answers import Answers, Options
from crowd.reading.tools.export import link_batches, read_export
from crowd.reading.gold import Gold, read_gold, with_gold
from crowd.reading.layouts.long import LAYOUTS, read_plain
from crowd.reading.merge import merge
from crowd.reading.tools.label_studio import recognise
from crowd.reading.values import MAX_CLASSES, label_key, sort_classes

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
) -> Labels:
    """Read a labelling job's answers. Whatever is left out is counted in a notice.

    Args:
        data: A catalogue name, a path, a DataFrame or `Labels`; or a list of these, to merge.
        gold: True labels by task, for some or all tasks. They override any in `data`.
        task_column, worker_column, label_column: For columns with unusual names.
        layout: "long", "wide" or "counts", for a table that could be read in more than one way.
        classes: All the label values, as a list or as "a,b". Needed until two have been seen.
        require_labels: If false, a table may just list tasks and their inputs.
    """
    if isinstance(data, Labels) and classes is None:
        return data if gold is None else with_gold(data, *read_gold(gold, task_column), fixed=False)
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
    declared = () if classes is None else _declared(classes)
    options = Options(task_column, worker_column, label_column, layout, declared, require_labels)
    parts = data if isinstance(data, list | tuple) else [data]
    if not parts:
        raise InputError("no data given")
    sources = link_batches([_answers(part, options) for part in parts])
    labels = merge(sources, declared)
    if require_labels and not len(labels.label):
        raise InputError(f"{sources[0].name}: there are no labels")

    truths = [(part.name, part.task, part.gold) for part in sources if part.gold is not None]
    if gold is not None:
        truths.append(read_gold(gold, task_column))
    for name, ids, values in truths:
        labels = with_gold(labels, name, ids, values, fixed=bool(declared))
    if len(labels.classes) < 2:
        seen = f"only the label {listed(labels.classes)}" if labels.classes else "no label"
        raise InputError(
            f"{sources[0].name} has {seen} so far: list the classes with --classes "
            "(in Python, read_labels(data, classes=...))"
        )
    return labels


def _declared(classes: str | Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(classes, str):
        classes = [part.strip() for part in classes.split(",")]
    if not isinstance(classes, Iterable):
        raise InputError(f"classes must list the label values, not {classes!r}")
    values = [value.item() if isinstance(value, np.generic) else value for value in classes]
    keys = set(map(label_key, values)) - {""}
    if len(keys) != len(values) or not 2 <= len(keys) <= MAX_CLASSES:
        raise InputError(
            f"classes must be 2 to {MAX_CLASSES} different values, not {listed(values)}"
        )
    return sort_classes(values)


def _answers(source: Source | Labels, options: Options) -> Answers:
    if isinstance(source, Labels):
        return _from_labels(source)
    if isinstance(source, str):
        known = catalogue.names("labels")
        if source in known:
            return _rte_votes() if source == "rte-votes" else _public(source)
        if not Path(source).suffix and os.sep not in source and not os.path.lexists(source):
            raise InputError(f"{source!r} is neither a file nor a data set: {', '.join(known)}")
    named = filter(None, [options.task_column, options.worker_column, options.label_column])
    expect = (*named, *roles.TASK, "id", *roles.WORKER, *roles.LABEL)
    frame = read_table(source, expect=expect, categorical=True)
    if frame.empty:
        raise table_error(frame, "there are no rows")
    export = None if options.layout else recognise(frame)
    return read_plain(frame, options) if export is None else read_export(export, options)


def _from_labels(labels: Labels) -> Answers:
    def spelled(codes: Any, values: Iterable[Any]) -> pd.Series:
        known = pd.Index(list(values), dtype=object, tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(codes, known))

    return Answers(
        "the labels",
        labels.tasks.to_series(),
        labels.inputs,
        labels.task,
        spelled(labels.label, labels.classes),
        spelled(labels.worker, labels.workers),
        spelled(labels.gold, labels.classes),
        list(labels.classes),
    )


def _public(name: str) -> Answers:
    frame = read_table(catalogue.fetch(name, "label.csv"), categorical=True)
    truth = read_table(catalogue.fetch(name, "truth.csv"))
    frame["gold"] = frame["item"].map(dict(zip(truth["item"], truth["truth"], strict=True)))
    frame.attrs["name"] = name
    return read_plain(frame, Options())


def _rte_votes() -> Answers:
    tally = pd.read_csv(io.StringIO(catalogue.shipped("rte-votes.csv")))
    # The tally is sorted by votes and truth, which the order of the tasks must not give away.
    rows = np.random.default_rng(0).permutation(np.repeat(tally.index, tally["tasks"]))
    tasks = tally.iloc[rows].reset_index(drop=True)
    frame = pd.DataFrame(
        {
            "task": tasks.index.map(cell_text),
            "0": tasks["other_votes"],
            "1": tasks["entailed_votes"],
            "gold": tasks["truly_entailed"],
        }
    )
    return replace(read_plain(frame, Options(layout="counts")), name="rte-votes")
