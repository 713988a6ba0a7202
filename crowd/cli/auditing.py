"""`bandits crowd audit` and `certify`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits import options as shared
from bandits.database import is_database
from bandits.errors import InputError
from bandits.experiments.printing import show, show_json, table
from crowd.cli import options
from crowd.cli.requests import records, write

Checkable = Annotated[
    list[str],
    typer.Argument(metavar="DATA...", help="Label files, a catalogue name or a campaign."),
]


def _read(
    data: list[str], told: options.KnownOptions, columns: options.Columns, classes: str | None
) -> tuple[Any, dict[str, Any]]:
    """The labels or a campaign's path, and what else is known."""
    if not any(map(is_database, data)):
        labels = columns.read(data, classes)
        return labels, told.keywords(data, labels)
    if len(data) > 1 or classes or columns != options.Columns():
        raise InputError("a campaign is checked as it stands: give no other file, and no columns")
    return data[0], vars(told)


@shared.grouped
def audit(
    data: Checkable,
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
    labels, keywords = _read(data, told, columns, classes)
    asked: Any = keywords | {"sample": sample, "checked": checked}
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


@shared.grouped
def certify(
    data: Checkable,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            callback=shared.table_path,
            help="Write the expert's sheet here, or at the end the final labels.",
        ),
    ],
    target: Annotated[float, typer.Option(help="The share of labels that must be right.")] = 0.95,
    confidence: Annotated[float, typer.Option(help="How sure that must be.")] = 0.95,
    checked: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The last sheet, filled in.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="votes|workers", help="As for `aggregate`.  [default: workers, if named]"
        ),
    ] = None,
    seed: shared.Seed = 0,
    force: shared.Force = False,
    json: shared.Json = False,
    *,
    told: options.KnownOptions,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Have an expert check as few tasks as will guarantee the accuracy of the final labels.

    Run it again with each filled sheet and the same options, until it is certified.
    """
    from bandits.tables import counted, protect

    shared.keep_apart([*data, *told.files, *(checked or ())], out)
    labels, keywords = _read(data, told, columns, classes)
    found = crowd.certify(
        labels, target, checked, seed, confidence=confidence, model=model, **keywords
    )
    result = found.tasks if found.certified else found.sheet
    protect(out, force=force, table=result)
    write(result, out, "the final labels" if found.certified else "the expert's sheet")
    tasks, blank = len(found.tasks), found.to_check["task"].tolist()
    if json:
        figures = {name: value for name, value in vars(found).items() if name != "sheet"}
        show_json(figures | {"to_check": blank, "tasks": records(found.tasks)})
    elif found.certified:
        show(
            f"Certified: at least {100 * target:.12g}% of the {tasks:,} labels are right, "
            f"with {100 * confidence:.12g}% confidence.",
            f"The expert checked {counted(found.checked, 'task')} ({found.checked / tasks:.0%}).",
        )
    else:
        show(
            f"Round {found.round}: have an expert fill in `label` for {counted(len(blank), 'task')}"
            + (f", after the {found.checked:,} that are done." if found.checked else "."),
            "Then give the sheet back with --checked, and a new name for --out.",
        )
