"""Every layout, by the name that `--layout` gives it."""

from collections.abc import Callable, Iterable

from bandits.tables import table_error
from crowd.reading.answers import LAST_RESORT, Proposal
from crowd.reading.layouts import counts, lists, long, nested, one_hot, raters, spread, voters, wide
from crowd.reading.table import NoSuchColumnError, Table
from crowd.reading.tools import (
    appen,
    argilla,
    doccano,
    export,
    label_studio,
    mturk,
    prodigy,
    toloka,
    zooniverse,
)

TOOLS: dict[str, Callable[[Table], export.Export | None]] = {
    "mturk": mturk.recognise,
    "toloka": toloka.recognise,
    "appen": appen.recognise,
    "label-studio": label_studio.recognise,
    "prodigy": prodigy.recognise,
    "argilla": argilla.recognise,
    "zooniverse": zooniverse.recognise,
    "doccano": doccano.recognise,
}
SPREAD: dict[str, Callable[[Table], Iterable[Proposal]]] = {
    "wide": wide.propose,
    "counts": counts.propose,
    "lists": lists.propose,
    "nested": nested.propose,
    "voters": voters.propose,
    "one-hot": one_hot.propose,
    "raters": raters.propose,
}
"""The plain layouts that have more in a row than one label in one column."""

PLAIN = {"long": long.propose, **SPREAD}
LAYOUTS = (*PLAIN, *TOOLS)
_MOST = 50  # of one layout's proposals are tried


def proposals(table: Table) -> list[Proposal]:
    """The readings of a tool's export, or else those of every plain layout."""
    wanted = table.options.layout
    for name, recognise in TOOLS.items():
        if wanted in (None, name) and (found := recognise(table)):
            return list(export.propose(name, found))
    if wanted in TOOLS:
        raise table_error(table.frame, f"it is not in the layout {wanted!r}")
    offered: list[Proposal] = []
    errors = []
    for name in [wanted] if wanted else PLAIN:
        try:
            offered += sorted(PLAIN[name](table), key=lambda p: p.support, reverse=True)[:_MOST]
        except NoSuchColumnError as error:  # it may be a field within a cell
            errors.append(error)
    if errors and not offered:
        raise errors[0]
    if table.options.require_labels or any(each.rank != LAST_RESORT for each in offered):
        return offered
    return spread.bare_tasks(table)
