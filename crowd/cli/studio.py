"""The command that runs a Label Studio project."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import crowd
from bandits import options as shared
from bandits.errors import InputError, notify, number
from bandits.experiments.printing import plain, show, show_json, table
from crowd.cli import options
from crowd.cli.requests import write
from crowd.cli.stating import accuracy_of
from crowd.combinations import PICKING, STUDIO, check_together

if TYPE_CHECKING:
    from crowd.jobs.studio.changes import Change

_PREVIEW = 20


def _flag(name: str, help: str) -> object:
    return typer.Option(f"--{name}", help=help)


@dataclass(frozen=True)
class Following:
    """How a project is followed, under the names that `StudioProject` gives it."""

    state: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Where the spending is recorded.  [default: your state folder]"
        ),
    ] = None
    question: Annotated[
        str | None, typer.Option(metavar="NAME", help="The Choices or Rating tag, if several.")
    ] = None
    model: Annotated[
        str | None,
        typer.Option(
            metavar="votes|workers",
            help="Count votes, or learn how reliable each annotator is.  [default: votes; "
            "workers if more is known than the annotations]",
        ),
    ] = None
    calibrate: Annotated[bool, _flag("calibrate", "The ground truth is a random sample.")] = False
    max_labels: Annotated[int, typer.Option(help="The most that a task may have in all.")] = 20
    ahead: Annotated[
        int | None,
        typer.Option(
            help="Annotations to hold open, at a slow pace.  "
            "[default: 10; with --once, a tenth of the budget if that is more]"
        ),
    ] = None
    patience: Annotated[
        float, typer.Option(help="Seconds of silence before the last open work is moved.")
    ] = 300
    dry_run: Annotated[bool, _flag("dry-run", "Show the changes, and make none.")] = False
    policy: options.Policy = "index"
    known: options.Known = None
    annotators: options.Annotators = None
    scores: options.Scores = None
    threshold: options.Threshold = None
    content: options.Content = None


@shared.grouped
def label_studio(
    project: Annotated[int, typer.Option(metavar="ID", help="The number in its address.")],
    budget: Annotated[
        float | None,
        typer.Option(help="How many annotations to buy, over all runs; with prices, money."),
    ] = None,
    once: Annotated[bool, _flag("once", "Do one round, as from cron.")] = False,
    every: Annotated[float, typer.Option(help="Seconds between rounds.")] = 5,
    write_predictions: Annotated[
        bool, _flag("write-predictions", "Once the budget is spent, write the labels back.")
    ] = False,
    restore: Annotated[bool, _flag("restore", "Only put back the overlaps it found.")] = False,
    out: shared.Out = None,
    workers_out: options.WorkersOut = None,
    invite_out: options.InviteOut = None,
    pick_workers: options.NoPicking = False,
    force: shared.Force = False,
    json: shared.Json = False,
    *,
    following: Following,
) -> None:
    """Spend a budget in a Label Studio project, by setting each task's overlap.

    The address and the token come from LABEL_STUDIO_URL and LABEL_STUDIO_API_KEY.
    """
    from bandits.tables import counted, protect

    check_together(STUDIO, pick_workers and PICKING)
    number("every", every, 0, 86_400)
    if restore and (write_predictions or out or workers_out or invite_out):
        raise InputError("--restore does nothing else: write the labels in a run of their own")
    shared.keep_apart(
        [
            following.state,
            following.known,
            following.annotators,
            following.scores,
            following.content,
        ],
        out,
        workers_out,
        invite_out,
    )
    protect(out, workers_out, invite_out, force=force)
    dry, keywords = following.dry_run, dict(vars(following))
    if following.ahead is None:
        del keywords["ahead"]
    is_alone = once and following.ahead is None
    with crowd.StudioProject(project, None if restore else budget, **keywords) as studio:
        notify(f"Project {plain(studio.title)}, question {studio.question!r}. State: {studio.path}")
        if restore:
            _report({}, studio.restore(), dry, json)
            return
        last = ""
        for done in [studio.step(is_alone)] if once or dry else studio.follow(every):
            if last != (last := _status(done)) and not (once or dry or done.is_finished):
                notify(f"{time.strftime('%H:%M:%S')} {last}")
        summary = vars(done) | {"finished": done.is_finished, "predictions": 0}
        if write_predictions and done.is_finished and done.tasks:
            summary["predictions"] = written = studio.write_predictions()
            notify(f"{'Would write' if dry else 'Wrote'} {counted(written, 'prediction')}.")
        elif write_predictions:
            notify("No prediction is written until the budget is spent.")
        if (out or workers_out) and not dry:
            found = studio.aggregate()
            if out:
                write(found.tasks, out, "each task's label")
            if workers_out:
                write(found.workers, workers_out, "each worker's reliability")
        if invite_out and not dry:
            write(studio.to_invite(), invite_out, "the annotators worth keeping")
    _report(summary, done.changes if once or dry or json else None, dry, json)
    if not json:
        show(last)


def _status(done: "crowd.StudioRound") -> str:
    accuracy = "" if done.accuracy is None else f" {accuracy_of(done)}"
    return (
        f"Spent {done.spent:,.15g} of {done.budget:,.15g}, with {done.open:,} open. "
        f"Settled {done.settled:,} of {done.tasks:,} tasks.{accuracy}"
    )


def _report(summary: dict[str, Any], changes: "list[Change] | None", dry: bool, json: bool) -> None:
    from bandits.tables import counted

    if changes is None:
        return
    if json:
        show_json(summary | {"dry_run": dry, "changes": [change._asdict() for change in changes]})
        return
    if dry and changes:
        first = sorted(changes, key=lambda change: -change.open)[:_PREVIEW]
        more = [f"... and {len(changes) - _PREVIEW:,} more: --json lists them all"]
        show(table(["task", "overlap", "new overlap", "open"], first))
        show(*(more if len(changes) > _PREVIEW else []), "")
    show(f"{'Would change' if dry else 'Changed'} the overlap of {counted(len(changes), 'task')}.")
