"""One row a task, with its answers as objects: `[{"worker": "ada", "label": "ripe"}, ...]`."""

from collections.abc import Iterator
from dataclasses import replace

from bandits.tables import column_key
from bandits.tables.records import flatten
from crowd.reading import packed, roles
from crowd.reading.answers import Answers, Doubt, Proposal, Weight
from crowd.reading.layouts import long, spread
from crowd.reading.table import Column, Table, is_status


def propose(table: Table) -> Iterator[Proposal]:
    """The readings of the long table that each column of objects unfolds into.

    An object's fields are called by their own names, or as `annotations.id` where one is taken.
    """
    options, found, unproven = table.options, {}, set()
    for name in table.names:
        if not (records := _sample(table[name])):
            continue
        fields = list(dict.fromkeys(key for record in records for key in record))
        marked = roles.mentions_labels(name) or roles.mentions_people(name)
        if not marked and not any(roles.rank("worker", field) for field in fields):
            if any(roles.mentions_labels(f) and _is_objects(records[0].get(f)) for f in fields):
                yield from propose(table.exploded([], _records(table, name)))  # groups of tasks
                continue
            if not options.require_labels or not any(map(_may_be_label, fields)):
                continue
            unproven.add(name)
        if kind := table[name].regions:
            if roles.mentions_labels(name) and not options.label_column:
                raise packed.region_error(table.name, kind)
            continue
        found[name] = fields
    for name, fields in found.items():
        for proposal in _unfolded(table, name, fields, [other for other in found if other != name]):
            if name in unproven:
                doubt = Doubt(
                    "layout", f"nothing shows that {name!r} holds answers", Weight.UNPROVEN
                )
                yield replace(_doubted(proposal, doubt), named={*proposal.named} - {"label"})
            else:
                yield proposal


def _sample(column: Column) -> list[dict[str, str]]:
    """Some of the objects in a column, if it holds lists of them."""
    if not column.sample or not column.sample[0].startswith("["):
        return []
    if not all(map(_is_objects, column.sample)):
        return []
    return [flatten(record) for text in column.sample for record in packed.parse(text)]


def _is_objects(cell: object) -> bool:
    value = packed.parse(cell)
    return isinstance(value, list) and all(isinstance(part, dict) for part in value)


def _may_be_label(field: str) -> bool:
    return roles.mentions_labels(field) or column_key(field) in ("score", "value", "grade")


def _records(table: Table, name: str) -> Iterator[list[dict[str, str]]]:
    for row, cell in table.frame[name].items():
        yield list(map(flatten, packed.objects(cell, f"{table.name}, row {row}, {name!r}")))


def _doubted(proposal: Proposal, doubt: Doubt) -> Proposal:
    def build() -> Answers:
        answers = proposal.build()
        return replace(answers, doubts=(doubt, *answers.doubts))

    return replace(proposal, build=build)


def _unfolded(table: Table, name: str, fields: list[str], others: list[str]) -> Iterator[Proposal]:
    options = table.options
    # Beside the answers, the row's own label is a summary and its status is not theirs.
    kept = [n for n in table.frame.columns if n not in (name, *others) and not is_status(n)]
    kept = [n for n in kept if not roles.rank("label", n) or n == options.task_column]
    if any(roles.rank("worker", field) for field in fields):
        kept = [n for n in kept if not roles.rank("worker", n)]
    taken = {"id", *map(column_key, kept)}

    def renamed(field: str) -> str:
        return f"{name}.{field}" if column_key(field) in taken else field

    records = (
        [{renamed(field): cell for field, cell in record.items()} for record in row]
        for row in _records(table, name)
    )
    inner = table.exploded(kept, records)
    own = set(map(renamed, fields))
    if (asked := options.label_column) is not None:
        field = renamed(asked.removeprefix(f"{name}."))
        if asked != name and column_key(field) not in map(column_key, own):
            return
        options = replace(options, label_column=None if asked == name else field)
    ids: list[str | None] = [options.task_column]
    if options.task_column is None and not own & set(inner.named("task")):
        ids = [column.name for column in spread.task_ids(table, [name, *others])]
    for place, task in enumerate(ids):
        for proposal in long.propose(
            Table(inner.frame, replace(options, task_column=task)), "nested"
        ):
            if (label := proposal.columns["label"]) in own:
                full = [
                    f"{name}.{q.removeprefix(name + '.')}" for q in (label, *proposal.questions)
                ]
                if place < len(ids) - 1:
                    proposal = _doubted(proposal, spread.repeated(str(task)))
                yield replace(
                    proposal,
                    columns=proposal.columns | {"label": full[0]},
                    named={*proposal.named, "label"} - ({"task"} if place else set()),
                    rank=proposal.rank + 100,
                    questions=full[1:],
                )
