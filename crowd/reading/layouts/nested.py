"""One row a task, with its answers as objects: `[{"worker": "ada", "label": "ripe"}, ...]`."""

from collections.abc import Iterator
from dataclasses import replace

from bandits.tables import column_key
from bandits.tables.records import flatten
from crowd.reading import packed, roles
from crowd.reading.answers import Proposal
from crowd.reading.layouts import long, spread
from crowd.reading.table import Table, is_status


def propose(table: Table) -> Iterator[Proposal]:
    """The readings of the long table that each column of objects unfolds into.

    An object's fields are called by their own names, or as `annotations.id` where one is taken.
    """
    found = {}
    for name in table.names:
        column = table[name]
        if not column.sample or not column.sample[0].startswith("["):
            continue
        sample = [packed.parse(text) for text in column.sample]
        if not any(sample) or not all(_is_objects(value) for value in sample):
            continue
        fields = list(dict.fromkeys(key for value in sample for r in value for key in flatten(r)))
        marked = roles.mentions_labels(name) or roles.mentions_people(name)
        if not marked and not any(roles.rank("worker", field) for field in fields):
            continue
        if column.regions:
            if roles.mentions_labels(name) and not table.options.label_column:
                raise packed.region_error(table.name, column.regions)
            continue
        found[name] = fields
    for name, fields in found.items():
        yield from _unfolded(table, name, fields, [other for other in found if other != name])


def _is_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(part, dict) for part in value)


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
        [
            {renamed(field): cell for field, cell in flatten(record).items()}
            for record in packed.objects(cell, f"{table.name}, row {row}, {name!r}")
        ]
        for row, cell in zip(table.frame.index, table.frame[name], strict=True)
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
                yield replace(
                    proposal,
                    columns=proposal.columns | {"label": full[0]},
                    named={*proposal.named, "label"} - ({"task"} if place else set()),
                    rank=proposal.rank + 100,
                    questions=full[1:],
                )
