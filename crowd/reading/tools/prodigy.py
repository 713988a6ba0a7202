"""What Prodigy's `db-out` writes."""

from bandits.errors import notify
from crowd.reading import packed
from crowd.reading.table import Table
from crowd.reading.tools.export import Export

_DRAWN = {"ner_manual": "spans", "spans_manual": "spans", "pos_manual": "spans"}
_DRAWN |= {"audio_manual": "spans", "relations": "spans", "image_manual": "boxes"}
_NOT_SHOWN = ("answer", "accept", "options", "tokens", "spans", "versions", "sessions", "id")


def recognise(table: Table) -> Export | None:
    """`answer` is the button pressed. It is the label only where there were no options."""
    if not table.has("answer") or not (table.has("_task_hash") or table.has("_input_hash")):
        return None
    is_choice = table.has("accept")
    if not is_choice and table.options.label_column is None:
        views = table["_view_id"].sample if table.has("_view_id") else []
        drawn = [_DRAWN[view] for view in views if view in _DRAWN]
        if table.has("spans") and table["spans"].regions and views in ([], ["blocks"], ["review"]):
            drawn.append(str(table["spans"].regions))
        if drawn:
            raise packed.region_error(table.name, drawn[0])

    if table.has("versions"):
        notify(f"{table.name}: took the reviewers' decisions, and left out the earlier 'versions'")
    void = table["answer"].where(["ignore", "reject"] if is_choice else ["ignore"])
    question = "accept" if is_choice else "answer"
    names = table.frame.columns
    shown = [n for n in names if not n.startswith(("_", "config.")) and n not in _NOT_SHOWN]
    worker = next(
        (n for n in ("_annotator_id", "_session_id") if table.has(n) and table[n].filled),
        "_annotator_id",
    )
    several = table.has("config.choice_style") and "multiple" in table["config.choice_style"].sample
    return Export(
        table,
        _task(table, is_choice),
        worker,
        {name: name for name in shown},
        {question: question},
        skipped=void,
        extras={"several": several},
    )


def _task(table: Table, is_choice: bool) -> str:
    """The user's own id if it tells the same. Shuffled options would change the task's hash."""
    hashes = ["_task_hash", "_input_hash"]
    if is_choice and not (table.has("label") and len(table["label"].values) > 1):
        hashes.reverse()
    own = next(filter(table.has, hashes))
    return "id" if table.has("id") and table["id"].matches(table[own]) else own
