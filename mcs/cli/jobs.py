"""The commands for a user's own systems."""

from pathlib import Path
from typing import Annotated

import typer

import mcs
from bandits import options as shared
from bandits.experiments.printing import show, show_json, table
from mcs.cli import options


def run(
    function: Annotated[
        str,
        typer.Argument(
            metavar="MODULE:FUNCTION",
            help="simulate(system, rng) -> bool. MODULE may be the path of a .py file.",
        ),
    ],
    systems: Annotated[Path, typer.Option(metavar="FILE", help="A table, one system to a row.")],
    *,
    cores: options.Cores,
    batches: options.Batches,
    question: options.Question,
    cost: options.Cost = 0.0,
    guarantee: options.Guarantee,
    policy: Annotated[str, typer.Option(metavar="NAME", help="How to fill each batch.")] = "index",
    journal: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=shared.writable,
            help="Keep each outcome here; resume or extend it.",
        ),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Kill a run that takes longer.")
    ] = None,
    retries: Annotated[int, typer.Option(help="Further tries of a run with no outcome.")] = 2,
    running: shared.Running,
    out: shared.Out = None,
    force: shared.Force = False,
    output: shared.Output,
) -> None:
    """Run your own simulation, and give each system a verdict.

    Exits with 1 if errors left a system without one.
    """
    from bandits.tables import protect

    shared.keep_apart([systems], journal, out, output.plot)
    protect(out, force=force)
    found = mcs.run(
        function,
        systems,
        cores=cores,
        batches=batches,
        cost=cost,
        policy=policy,
        journal=journal,
        timeout=timeout,
        retries=retries,
        **question.keywords() | vars(guarantee) | vars(running),
    )
    _report(found, function, out, output)
    if any(found.broken):
        raise typer.Exit(1)


def verdicts(
    data: options.Data,
    *,
    question: options.Question,
    guarantee: options.Guarantee,
    out: shared.Out = None,
    force: shared.Force = False,
    output: shared.Output,
    columns: options.Columns,
) -> None:
    """Give each system a verdict, from runs that you have made."""
    from bandits.tables import protect

    shared.keep_apart(data, out, output.plot)
    protect(out, force=force)
    found = mcs.verdicts(data, **question.keywords() | vars(guarantee) | vars(columns))
    _report(found, "Recorded runs", out, output)


def plan(
    data: options.Data,
    *,
    budget: Annotated[int, typer.Option(metavar="U", help="How many more runs to make.")],
    question: options.Question,
    cost: options.Cost = 0.0,
    guarantee: options.Guarantee,
    seed: shared.Seed = 0,
    out: shared.Out = None,
    force: shared.Force = False,
    json: shared.Json = False,
    columns: options.Columns,
) -> None:
    """Say how many more runs to make of each system."""
    from bandits.tables import protect, write_table

    shared.keep_apart(data, out)
    protect(out, force=force)
    keywords = question.keywords() | vars(guarantee) | vars(columns)
    found = mcs.plan(data, budget, cost=cost, seed=seed, **keywords)
    wanted = found.systems[found.systems["extra"] > 0]
    if out is not None:
        write_table(wanted, out)
    if json:
        show_json(vars(found) | {"systems": found.systems.to_dict("records")})
        return
    if out is None and len(wanted):
        show(table(list(wanted), wanted.itertuples(index=False)), "")
    show(f"Make {found.budget:,} more runs, of {len(wanted):,} of {len(found.systems):,} systems.")


def _report(found: "mcs.Verdicts", what: str, out: Path | None, output: shared.Output) -> None:
    from bandits.experiments.report import draw
    from bandits.tables import write_table
    from mcs.jobs.verdicts import verdict_key, verdict_table

    if output.json:
        show_json(found.to_dict())
    else:
        show(options.title(what, found.settings), "", verdict_table(found), "", *verdict_key(found))
    if out is not None:
        write_table(found.to_frame(), out)
    draw(output, lambda figure: found.plot(figure.subplots()))
