"""What the platforms' exports share: choosing the question, and following a task across batches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from bandits.arrays import Ints
from bandits.errors import notify
from bandits.tables import cell_text, column_key, counted, find_column, table_error
from crowd.reading import roles
from crowd.reading.answers import Answers, Options, one_a_row
from crowd.reading.tools.label_studio import Export
from crowd.reading.values import encode, follows

_PLAN = ("task", "extra")  # the columns that a plan uploads beside the inputs


def read_export(export: Export, options: Options) -> Answers:
    """The answers to one question of an export."""
    frame = export.frame
    task = _platform_ids(export, options.task_column)
    group = _groups(task)
    label = _label_column(export, group, options)
    # Appen does not mark which columns are inputs, but answers to other questions vary.
    inputs = {
        column: name
        for column, name in export.inputs.items()
        if column != label
        and (column not in export.questions.values() or follows(frame[column], group))
    }
    if options.task_column is None and (uploaded := _uploaded_ids(frame, inputs)):
        own = frame[uploaded].astype(object)
        task = own.where(_groups(own) >= 0, task.astype(object))
        inputs = {column: name for column, name in inputs.items() if _bare(name) not in _PLAN}

    worker = find_column(
        frame, export.worker, given=options.worker_column, flag="--worker-column", required=False
    )
    answers = one_a_row(
        frame,
        task,
        frame[list(inputs)].set_axis(list(inputs.values()), axis=1),
        frame[label] if label else pd.Series("", index=frame.index),
        worker,
        roles.void_rows(frame[[c for c in frame.columns if c not in (label, *export.inputs)]]),
    )
    golds = [gold for name, gold in export.golds.items() if export.questions.get(name) == label]
    return replace(
        answers,
        gold=frame[golds[0]] if golds and label else None,
        batch_ids=options.task_column is None,
    )


def _bare(name: str) -> str:
    return column_key(name.rpartition(":")[2])


def _groups(ids: pd.Series) -> Ints:
    return encode([ids], cell_text)[0][0]


def _platform_ids(export: Export, given: str | None) -> pd.Series:
    """The platform's id for each row's task, or failing that the task's inputs."""
    frame = export.frame
    given = {name: column for column, name in export.inputs.items()}.get(given or "", given)
    if column := find_column(frame, export.task, given=given, flag="--task-column", required=False):
        return frame[column]
    shown = [column for column, name in export.inputs.items() if _bare(name) != "extra"]
    if not shown:
        raise table_error(frame, "no column identifies the task", "Pass --task-column")
    return pd.Series(map(" | ".join, _texts(frame[shown])), frame.index, object)


def _texts(frame: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    return (tuple(map(cell_text, row)) for row in frame.itertuples(index=False, name=None))


def _label_column(export: Export, group: Ints, options: Options) -> str | None:
    if options.label_column is not None:
        given = export.questions.get(options.label_column, options.label_column)
        return find_column(export.frame, (), given=given, flag="--label-column")
    questions = {
        name: column
        for name, column in export.questions.items()
        if column not in export.inputs or _bare(name) not in _PLAN
    }
    if not questions and not options.require_labels:
        return None
    # Appen may add an empty column of true labels to any input, so only a filled one is a mark.
    marked = [
        questions[name]
        for name, gold in export.golds.items()
        if name in questions and roles.could_be_classes(export.frame[gold])
    ]
    candidates = (
        marked if len(marked) == 1 and export.inputs.keys() & set(marked) else questions.values()
    )
    return roles.infer_label(export.frame, list(candidates), group)


def _uploaded_ids(frame: pd.DataFrame, inputs: dict[str, str]) -> str | None:
    """The input column in which a plan's task ids came back."""
    shown = [column for column, name in inputs.items() if _bare(name) not in _PLAN]
    for column, name in inputs.items():
        if _bare(name) == "task":
            group = _groups(frame[column])
            # A requester's own `task` column may name a kind of work, which many tasks share.
            if all(follows(frame[other], group) for other in shown):
                return column
    return None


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
