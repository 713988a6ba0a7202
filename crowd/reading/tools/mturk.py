"""Amazon Mechanical Turk's batch results."""

import re
from collections import defaultdict

from bandits.errors import notify
from bandits.tables import cell_text, column_key, find_column
from bandits.tables.records import flatten
from crowd.reading import packed
from crowd.reading.layouts.one_hot import chosen, is_binary
from crowd.reading.table import Table
from crowd.reading.tools.export import Export, unprefixed

_NUMBERED = re.compile(r"(.*?)[_-]?(\d+)(\D*)")


def recognise(table: Table) -> Export | None:
    has_ids = "hitid" in map(column_key, table.frame.columns)
    if not table.under("answer.") or not (has_ids or table.under("input.")):
        return None
    table = _join_buttons(_unpack(table))
    one_question = table.options.label_column in (*_questions(table), *table.frame.columns)
    if has_ids and not one_question:
        table = _one_item_a_row(table)
    return Export(table, "HITId", "WorkerId", unprefixed(table.under("input.")), _questions(table))


def _questions(table: Table) -> dict[str, str]:
    return {name.removesuffix(".label"): column for name, column in table.under("answer.").items()}


def _unpack(table: Table) -> Table:
    """A column for each field of `Answer.taskAnswers`, in which a form sends all its answers."""
    column = find_column(table.frame, "Answer.taskAnswers", required=False)
    if column is None:
        return table
    forms = (
        packed.objects(cell, f"{table.name}, row {row}, {column!r}")[:1]
        for row, cell in table.frame[column].items()
    )
    kept = [name for name in table.frame.columns if name != column]
    return table.exploded(kept, ([flatten(form, "Answer.") for form in each] for each in forms))


def _join_buttons(table: Table) -> Table:
    """Join `Answer.q.yes` and `Answer.q.no`, which hold true or false, into `Answer.q`."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name, column in table.under("answer.").items():
        if "." in name and is_binary(table[column]) and column != table.options.label_column:
            question, _, option = name.partition(".")
            # A button with no value of its own is exported as `Answer.yes.on` or `Answer.yes.yes`.
            if option in ("on", question):
                question, option = "choice", question
            groups[f"Answer.{question}"][option] = column
    frame = table.frame
    for question, buttons in groups.items():
        picked = f"Answer.{table.options.label_column}" in buttons.values()
        if len(buttons) > 1 and not picked:
            frame = frame.drop(columns=list(buttons.values()))
            frame[question] = chosen(table, buttons)[0].array
    return table.with_frame(frame)


def _one_item_a_row(table: Table) -> Table:
    """Split HITs whose inputs and answers are numbered alike, as `text_1` and `state_1`."""
    numbered: dict[str, dict[int, str]] = defaultdict(dict)
    for column in (*table.under("input.").values(), *table.under("answer.").values()):
        if parts := _NUMBERED.fullmatch(column):
            numbered[parts[1] + parts[3]][int(parts[2])] = column
    inputs = [set(each) for name, each in numbered.items() if name.lower().startswith("input.")]
    answers = [set(each) for name, each in numbered.items() if name.lower().startswith("answer.")]
    items = max((numbers for numbers in answers if numbers in inputs), key=len, default=set())
    if len(items) < 2:
        return table
    numbered = {
        name: each for name, each in numbered.items() if each.keys() <= items and len(each) > 1
    }
    spread = {column for each in numbered.values() for column in each.values()}
    # An answer that is not numbered, such as a comment, is about no one item.
    kept = [
        n for n in table.frame.columns if n not in spread and not n.lower().startswith("answer.")
    ]
    hit = find_column(table.frame, "HITId")
    rows = (
        [
            {name: row[each[item]] for name, each in numbered.items() if item in each}
            | {hit: f"{cell_text(row[hit])}-{item}"}
            for item in sorted(items)
        ]
        for row in table.frame.to_dict("records")
    )
    notify(f"{table.name}: took each HIT for {len(items)} tasks")
    return table.exploded(kept, rows)
