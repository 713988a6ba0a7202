"""The full report of Appen, once CrowdFlower and Figure Eight."""

from bandits.tables import cell_text, table_error
from crowd.reading.table import Table
from crowd.reading.tools.export import Export
from crowd.reading.values import respelled


def recognise(table: Table) -> Export | None:
    if "unit_id" not in map(str.lower, system := table.under("_")):
        return None
    if "trusted_judgments" in system:
        cause = "this is Appen's aggregated report"
        raise table_error(table.frame, cause, "Download the full report")
    names = table.frame.columns
    golds = {name[:-5]: name for name in names if name.lower().endswith("_gold")}
    own = {
        name: name
        for name in names
        if not name.lower().endswith(("_gold", "_gold_reason")) and not name.startswith("_")
    }
    # A test question may accept several answers, one to a line, and then has no one true label.
    single = {name: respelled(table.frame[name], _if_single).array for name in golds.values()}
    extras = {"is_test": table["_golden"].where([1])} if table.has("_golden") else {}
    table = table.with_frame(table.frame.assign(**single))
    return Export(table, "_unit_id", "_worker_id", own, own, golds, extras=extras)


def _if_single(gold: object) -> object:
    return "" if "\n" in cell_text(gold) else gold
