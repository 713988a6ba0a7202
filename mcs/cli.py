"""`bandits mcs`. Each command imports what it needs, so that `--help` stays quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bandits.options import (
    Jobs,
    Json,
    Out,
    Plot,
    Policies,
    Prior,
    Runs,
    Scheduler,
    Seed,
    keep_apart,
    new_app,
    number_list,
    writable,
)

app = new_app("Which systems beat a standard, on parallel cores.")

Cores = Annotated[int, typer.Option(metavar="M", help="The most samples in one batch.")]
Batches = Annotated[int, typer.Option(metavar="N", help="How many batches there is time for.")]
Threshold = Annotated[
    float | None,
    typer.Option(metavar="D", help="The pass rate to beat, unless the table has its own."),
]
Cost = Annotated[float, typer.Option(metavar="C", help="The cost of a sample, in reward.")]
Loss = Annotated[
    str, typer.Option(metavar="linear|0-1", help="Weigh a verdict by the distance, or count it.")
]


def _beliefs(prior: str, cost: float, loss: str) -> dict[str, Any]:
    return {"prior": number_list("--prior", prior, 2), "cost": cost, "loss": loss}


def _title(settings: dict[str, Any]) -> str:
    return (
        "systems {systems:,}, cores {cores:,}, batches {batches:,}, threshold {threshold}, "
        "{loss} loss"
    ).format(**settings)


@app.command()
def simulate(
    systems: Annotated[int, typer.Option(metavar="K", help="How many systems there are.")],
    cores: Cores,
    batches: Batches,
    threshold: Annotated[float, typer.Option(metavar="D", help="The pass rate to beat.")],
    prior: Prior = "1,1",
    cost: Cost = 0.0,
    loss: Loss = "linear",
    policies: Policies = None,
    runs: Runs = 1000,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compare policies on systems drawn from the prior."""
    import mcs
    from bandits.experiments.report import report

    problem = mcs.Problem(systems, cores, batches, threshold, **_beliefs(prior, cost, loss))
    found = mcs.simulate(
        problem, policies=policies, runs=runs, seed=seed, jobs=jobs, executor=scheduler
    )
    report(found, f"Simulated: {_title(found.settings)}", as_json, plot)


@app.command()
def replay(
    data: Annotated[
        str, typer.Argument(help="captions, or a table of system, successes and trials.")
    ],
    cores: Cores,
    batches: Batches,
    threshold: Threshold = None,
    prior: Prior = "1,1",
    cost: Cost = 0.0,
    loss: Loss = "linear",
    policies: Policies = None,
    runs: Runs = 400,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compare policies on real counts, against the full-data rates."""
    import mcs
    from bandits.experiments.report import report

    found = mcs.replay(
        data,
        cores=cores,
        batches=batches,
        threshold=threshold,
        **_beliefs(prior, cost, loss),
        policies=policies,
        runs=runs,
        seed=seed,
        jobs=jobs,
        executor=scheduler,
    )
    report(found, f"Replay of {data}: {_title(found.settings)}", as_json, plot)


@app.command()
def run(
    function: Annotated[
        str,
        typer.Argument(
            metavar="MODULE:FUNCTION",
            help="simulate(system, rng) -> bool. MODULE may be the path of a .py file.",
        ),
    ],
    systems: Annotated[Path, typer.Option(metavar="FILE", help="A table, one system to a row.")],
    cores: Cores,
    batches: Batches,
    threshold: Threshold = None,
    prior: Prior = "1,1",
    cost: Cost = 0.0,
    loss: Loss = "linear",
    policy: Annotated[str, typer.Option(metavar="NAME", help="How to fill each batch.")] = "index",
    journal: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=writable, help="Keep each outcome here, and resume from it."
        ),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Kill a run that takes longer.")
    ] = None,
    retries: Annotated[int, typer.Option(help="Further tries of a run with no outcome.")] = 2,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Run your own simulation, and give each system a verdict.

    Exits with 1 if errors left a system without one.
    """
    import mcs
    from bandits.experiments.printing import show, show_json
    from bandits.tables import write_table
    from mcs.jobs.verdicts import verdict_table

    keep_apart([systems], journal, out, plot)
    verdicts = mcs.run(
        function,
        systems,
        cores=cores,
        batches=batches,
        threshold=threshold,
        **_beliefs(prior, cost, loss),
        policy=policy,
        seed=seed,
        journal=journal,
        timeout=timeout,
        retries=retries,
        jobs=jobs,
        executor=scheduler,
    )
    if as_json:
        show_json(verdicts.to_dict())
    else:
        key = "probability: that the verdict is right. mean: the posterior chance of a pass."
        show(f"{function}: {_title(verdicts.settings)}", "", verdict_table(verdicts), "", key)
    if out is not None:
        write_table(verdicts.to_frame(), out)
    if plot is not None:
        from bandits.experiments.plotting import new_figure, save

        figure = new_figure()
        verdicts.plot(figure.subplots())
        save(figure, plot)
    if any(verdicts.broken):
        raise typer.Exit(1)
