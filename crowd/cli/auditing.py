"""`bandits crowd audit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits import options as shared
from bandits.errors import InputError
from bandits.experiments.printing import show, show_json, table
from crowd.cli import options
from crowd.cli.requests import records, write


@shared.grouped
def audit(
    data: options.Data,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Draw this many tasks for an expert to check.")
    ] = None,
    checked: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The sample, with its labels filled in.")
    ] = None,
    model: options.Model = None,
    seed: shared.Seed = 0,
    out: shared.Out = None,
    force: shared.Force = False,
    json: shared.Json = False,
    *,
    told: options.KnownOptions,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Measure the accuracy of the final labels, on a sample that an expert checks.

    Give both steps the data and options that you gave `aggregate`.
    """
    from bandits.tables import protect

    if sample is not None and checked is None and out is None:
        raise InputError("say where to write the sample, with --out")
    shared.keep_apart([*data, *told.files, checked], out)
    labels = columns.read(data, classes)
    asked: Any = told.keywords(data, labels) | {"sample": sample, "checked": checked}
    found = crowd.audit(labels, model=model, seed=seed, **asked)
    result = found.classes if isinstance(found, crowd.Audit) else found
    if out is not None:
        protect(out, force=force, table=result)
        write(result, out, "the sample" if result is found else "each class's share")
    if isinstance(found, crowd.Audit):
        _show(found, json)
    elif json:
        show_json({"sample": len(found), "tasks": found["task"].tolist()})
    else:
        show(f"Have an expert fill in `label` for all {len(found):,} tasks. Then use --checked.")


def _show(found: "crowd.Audit", json: bool) -> None:
    if json:
        show_json(vars(found) | {"classes": records(found.classes)})
        return
    rows = (
        [label, *(f"{share:.3f}" for share in own)]
        for label, *own in found.classes.itertuples(index=False)
    )
    show(
        f"Accuracy {found.accuracy:.3f}, with a 95% interval from {found.low:.3f} to "
        f"{found.high:.3f}, from {found.checked:,} checked tasks.",
        f"The model expected {found.expected:.3f}.",
        "",
        table(list(found.classes), rows),
        "",
        "share: of the tasks that are truly in the class. low, high: its 95% interval.",
    )
