"""The commands for a requester's own labels."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import crowd
from bandits import options as shared
from bandits.errors import notify
from bandits.experiments.printing import show, show_json, table
from crowd.cli import options
from crowd.cli.stating import accuracy_of, basis_of

if TYPE_CHECKING:
    import pandas as pd


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def write(frame: "pd.DataFrame", path: Path, what: str) -> None:
    from bandits.tables import write_table

    write_table(frame, path)
    notify(f"Wrote {what} to {path}.")


def report_labels(
    found: "crowd.Aggregation", out: Path | None, workers_out: Path | None, json: bool
) -> None:
    if out is not None:
        write(found.tasks, out, "each task's label")
    if workers_out is not None:
        write(found.workers, workers_out, "each worker's reliability")
    if json:
        figures = {name: value for name, value in vars(found).items() if name != "probabilities"}
        show_json(figures | {"tasks": records(found.tasks), "workers": records(found.workers)})
        return
    tasks = found.tasks
    undecided, unseen = tasks["label"].isna(), tasks["labels"] == 0
    if out is None:
        shown = tasks.assign(
            label=tasks["label"].mask(undecided, "(tie)").mask(undecided & unseen, "(none)"),
            confidence=tasks["confidence"].map("{:.3f}".format),
        )
        show(
            table(list(shown), shown.itertuples(index=False), left=list(shown).index("confidence")),
            "",
        )
    what = "options of tasks" if "option" in tasks else "tasks"
    tied, empty = (undecided & ~unseen).sum(), (undecided & unseen).sum()
    predicted = (
        f"{(tasks['source'] == 'predicted').sum():,} only predicted, " if "source" in tasks else ""
    )
    show(
        f"{len(tasks):,} {what}: {predicted}{tied:,} tied, {empty:,} with no label.",
        *_threshold(found),
        accuracy_of(found),
        *["That counts each task with no label as a guess."] * bool(empty and predicted),
        *basis_of(found),
    )


def _threshold(found: "crowd.Aggregation") -> list[str]:
    if found.threshold is None:
        return []
    second = found.probabilities.columns[-1]
    return [f"A task is {second!r} if over {found.threshold:.0%} of all workers would say so."]


@shared.grouped
def inspect(
    data: options.Data,
    json: shared.Json = False,
    *,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Show how label files are read: the first answers, what is left out, other questions."""
    found = columns.inspect(data, classes, require_labels=classes is None)
    notify(found.summary())
    first = found.first_answers()
    if json:
        about = {"sources": found.sources, "counts": found.counts(), "classes": found.classes()}
        show_json(about | {"first_answers": records(first), "notices": found.notices})
        return
    show("The first answers:", table(list(first), first.fillna("").itertuples(index=False), left=3))
    show("", "Left out or inferred:", *(f"  {line}" for line in found.notices or ["nothing"]))
    others = dict.fromkeys(name for source in found.sources for name in source["other_questions"])
    flags = [f"--label-column {shlex.quote(name)}" for name in others]
    show("", "Other questions:", *(f"  {line}" for line in flags or ["none"]))


@shared.grouped
def aggregate(
    data: options.Data,
    model: options.Model = None,
    out: shared.Out = None,
    workers_out: options.WorkersOut = None,
    force: shared.Force = False,
    *,
    output: shared.Output,
    told: options.KnownOptions,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Give each task's label, with its confidence, and each worker's reliability."""
    from bandits.experiments.report import draw
    from bandits.tables import protect

    shared.keep_apart([*data, *told.files], out, workers_out, output.plot)
    protect(out, workers_out, force=force)
    labels = columns.read(data, classes, require_labels=not (told.known and told.content))
    found = crowd.aggregate(labels, model=model, **told.keywords(data, labels))
    report_labels(found, out, workers_out, output.json)
    draw(output, found.plot, 10)
    # Last, as its first run compiles the workers model, which no result above needs.
    if model is None and told == options.KnownOptions():
        from crowd.jobs.aggregation import compare_models

        compare_models(labels, found)
