"""`bandits crowd campaign`."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits import options as shared
from bandits.errors import InputError
from bandits.experiments.printing import show, show_json, table
from bandits.options import new_app, number_list
from crowd.cli import options
from crowd.cli.requests import records, report_labels, write
from crowd.defaults import HIRE_SHARE

app = new_app("Lease tasks to workers one at a time, live.")

File = Annotated[Path, typer.Argument(metavar="FILE", help="The campaign's SQLite file.")]
LeaseId = Annotated[int, typer.Argument(metavar="LEASE", help="The number that `ask` gave.")]
PolicyAgain = Annotated[
    str | None, typer.Option(metavar="FILE.py:NAME", help="Your own policy, if it has moved.")
]


def _show_status(campaign: "crowd.Campaign", json: bool) -> None:
    counts = vars(campaign.status()).copy()
    if json:
        show_json(counts | {"leases": [vars(lease) for lease in campaign.leases()]})
    else:
        pools = counts.pop("pools", {})
        show(table(list(counts), [[f"{count:,.15g}" for count in counts.values()]], left=0))
        if pools:
            show("", table(["pool", "answers bought"], pools.items()))


@app.command()
@shared.grouped
def init(
    file: File,
    data: options.Data,
    budget: Annotated[float, typer.Option(help="How many more labels to buy; with prices, money.")],
    model: options.Model = None,
    policy: options.Policy = "index",
    max_labels: Annotated[int, typer.Option(help="The most that a task may have in all.")] = 20,
    lease_seconds: Annotated[float, typer.Option(help="How long a worker has.")] = 3600,
    overlap: options.OverlapRule = options.USUAL_OVERLAP,
    seed: shared.Seed = 0,
    pick_workers: options.PickWorkers = False,
    hire_share: options.HireShare = HIRE_SHARE,
    json: shared.Json = False,
    *,
    told: options.KnownOptions,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Start a campaign from an export, or from a list of tasks and --classes."""
    labels = columns.read(data, classes, require_labels=False)
    stopping: Any = number_list("--overlap", overlap, 2)
    with crowd.Campaign.create(
        file,
        labels,
        budget=budget,
        model=model,
        policy=policy,
        max_labels=max_labels,
        lease_seconds=lease_seconds,
        overlap=stopping,
        seed=seed,
        pick_workers=pick_workers,
        hire_share=hire_share,
        **told.keywords(data, labels),
    ) as campaign:
        _show_status(campaign, json)


@app.command()
def ask(
    file: File,
    worker: Annotated[
        str,
        typer.Argument(
            metavar="WORKER", help="The worker's id. Put -- before one that starts with a dash."
        ),
    ],
    tasks: Annotated[
        list[str] | None,
        typer.Option(
            "--task", metavar="ID", help="A task that they can do; repeat it.  [default: all]"
        ),
    ] = None,
    policy: PolicyAgain = None,
    json: shared.Json = False,
) -> None:
    """Lease a worker a task, or say why not."""
    with crowd.Campaign(file, policy) as campaign:
        lease = campaign.ask(worker, tasks or None)
    if isinstance(lease, crowd.Refusal):
        if json:
            show_json({"id": None, "task": None} | vars(lease))
        else:
            show(f"No task: {lease.message}.")
    elif json:
        show_json(vars(lease))
    else:
        until = datetime.fromtimestamp(lease.expires).astimezone().isoformat(" ", "seconds")
        inputs = (f"  {name}: {text}" for name, text in lease.inputs.items())
        show(f"Lease {lease.id}: task {lease.task}, until {until}", *inputs)


@app.command()
def run(
    file: File,
    annotators: Annotated[
        list[str],
        typer.Argument(
            metavar="WORKER=MODULE:FUNCTION...",
            help="A worker's id, and a function from a task's inputs to its label.",
        ),
    ],
    jobs: Annotated[int, typer.Option(help="Calls that may be under way at once.")] = 4,
    timeout: Annotated[float, typer.Option(help="Seconds after which a call is killed.")] = 120,
    retries: Annotated[int, typer.Option(help="More tries for a call that gives no answer.")] = 2,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep watching until the budget is spent.")
    ] = False,
    policy: PolicyAgain = None,
    json: shared.Json = False,
) -> None:
    """Call annotators that are functions, such as language models, while they are the best buy."""
    # Without a worker's id, the function's own name serves.
    named = {
        worker or function.rpartition(":")[2]: function
        for worker, _, function in (given.rpartition("=") for given in annotators)
    }
    if len(named) < len(annotators):
        raise InputError("each annotator needs an id of its own, as in WORKER=MODULE:FUNCTION")
    with crowd.Campaign(file, policy) as campaign:
        calls = campaign.run(named, jobs=jobs, timeout=timeout, retries=retries, follow=follow)
        if json:
            show_json(vars(calls) | {"status": vars(campaign.status())})
        else:
            rows = ((name, done, calls.failed[name]) for name, done in calls.answered.items())
            show(table(["annotator", "answered", "failed"], rows), "")
            _show_status(campaign, False)
    if calls.broken:
        raise InputError(f"{calls.broken[0]} kept failing: {calls.errors[calls.broken[0]]}")


@app.command(context_settings={"ignore_unknown_options": True})  # so that -1 can be a label
def tell(
    file: File,
    lease: LeaseId,
    label: Annotated[str, typer.Argument(metavar="LABEL", help="The answer; with ticks, as A|B.")],
    json: shared.Json = False,
) -> None:
    """Record an answer. Repeating it is safe."""
    with crowd.Campaign(file) as campaign:
        _acknowledge("recorded", campaign.tell(lease, label), json)


@app.command()
def cancel(file: File, lease: LeaseId, json: shared.Json = False) -> None:
    """Return a lease's cost to the budget."""
    with crowd.Campaign(file) as campaign:
        _acknowledge("cancelled", campaign.cancel(lease), json)


def _acknowledge(what: str, new: bool, json: bool) -> None:
    if json:
        show_json({what: True, "repeated": not new})
    else:
        show(f"{what if new else 'already ' + what}.".capitalize())


@app.command()
@shared.grouped
def add(
    file: File,
    data: Annotated[
        list[str] | None, typer.Argument(metavar="[DATA]...", help="More tasks or labels.")
    ] = None,
    budget: Annotated[float | None, typer.Option(help="The new total budget.")] = None,
    json: shared.Json = False,
    *,
    told: options.KnownOptions,
    columns: options.Columns,
) -> None:
    """Add tasks, known answers, pools or scores, or raise the budget."""
    if not data and budget is None and told == options.KnownOptions():
        raise InputError("name a file of tasks to add, or give --known or a new --budget")
    with crowd.Campaign(file) as campaign:
        columns = replace(columns, ticks=True) if campaign.options else columns
        classes = campaign.options or campaign.classes
        labels = columns.read(data, classes, require_labels=False) if data else None
        campaign.add(labels, budget=budget, **told.keywords(data or [], labels))
        _show_status(campaign, json)


@app.command()
def pause(
    file: File,
    pools: Annotated[
        list[str] | None, typer.Argument(metavar="[POOL]...", help="Name none to resume all.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Buy from every pool but these, so that no task waits for a pool that will not answer."""
    with crowd.Campaign(file) as campaign:
        campaign.pause(*pools or ())
        _show_status(campaign, json)


@app.command()
def status(file: File, json: shared.Json = False) -> None:
    """Show where the budget stands."""
    with crowd.Campaign(file) as campaign:
        _show_status(campaign, json)


@app.command()
def export(
    file: File,
    final: Annotated[
        bool, typer.Option("--final", help="Each task's label, instead of every answer.")
    ] = False,
    out: shared.Out = None,
    force: shared.Force = False,
    json: shared.Json = False,
) -> None:
    """Give every answer so far, or each task's label."""
    from bandits.tables import protect

    shared.keep_apart([file], out)
    with crowd.Campaign(file) as campaign:
        if final:
            protect(out, force=force)
            report_labels(campaign.aggregate(), out, None, json)
            return
        answers = campaign.labels().to_frame()
    if out is not None:
        protect(out, force=force, table=answers)
        write(answers, out, "every answer")
    answers = answers.loc[answers["label"].notna(), ["task", "worker", "label"]]
    if json:
        show_json({"answers": records(answers)})
    elif out is None:
        show(table(list(answers), answers.fillna("").itertuples(index=False), left=3))
