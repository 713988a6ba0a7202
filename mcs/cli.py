"""`bandits mcs`. Each command imports what it needs, so that `--help` stays quick."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bandits.options import (
    Out,
    Output,
    Policies,
    Prior,
    Running,
    Runs,
    grouped,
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


@dataclass(frozen=True)
class Beliefs:
    prior: Prior = "1,1"
    cost: Annotated[float, typer.Option(metavar="C", help="The cost of a sample, in reward.")] = 0.0
    loss: Annotated[
        str,
        typer.Option(metavar="linear|0-1", help="Weigh a verdict by the distance, or count it."),
    ] = "linear"

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {"prior": number_list("--prior", self.prior, 2)}


def _title(settings: dict[str, Any]) -> str:
    return (
        "systems {systems:,}, cores {cores:,}, batches {batches:,}, threshold {threshold}, "
        "{loss} loss"
    ).format(**settings)


@app.command()
@grouped
def simulate(
    systems: Annotated[int, typer.Option(metavar="K", help="How many systems there are.")],
    cores: Cores,
    batches: Batches,
    threshold: Annotated[float, typer.Option(metavar="D", help="The pass rate to beat.")],
    *,
    beliefs: Beliefs,
    policies: Policies = None,
    runs: Runs = 1000,
    running: Running,
    output: Output,
) -> None:
    """Compare policies on systems drawn from the prior."""
    import mcs
    from bandits.experiments.report import report

    problem = mcs.Problem(systems, cores, batches, threshold, **beliefs.keywords())
    found = mcs.simulate(problem, policies=policies, runs=runs, **vars(running))
    report(found, f"Simulated: {_title(found.settings)}", output)


@app.command()
@grouped
def replay(
    data: Annotated[
        str, typer.Argument(help="captions, or a table of system, successes and trials.")
    ],
    cores: Cores,
    batches: Batches,
    threshold: Threshold = None,
    *,
    beliefs: Beliefs,
    policies: Policies = None,
    runs: Runs = 400,
    running: Running,
    output: Output,
) -> None:
    """Compare policies on real counts, against the full-data rates."""
    import mcs
    from bandits.experiments.report import report

    found = mcs.replay(
        data,
        cores=cores,
        batches=batches,
        threshold=threshold,
        **beliefs.keywords(),
        policies=policies,
        runs=runs,
        **vars(running),
    )
    report(found, f"Replay of {data}: {_title(found.settings)}", output)


@app.command()
@grouped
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
    *,
    beliefs: Beliefs,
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
    running: Running,
    out: Out = None,
    output: Output,
) -> None:
    """Run your own simulation, and give each system a verdict.

    Exits with 1 if errors left a system without one.
    """
    import mcs
    from bandits.experiments.printing import show, show_json
    from bandits.tables import write_table
    from mcs.jobs.verdicts import verdict_table

    keep_apart([systems], journal, out, output.plot)
    verdicts = mcs.run(
        function,
        systems,
        cores=cores,
        batches=batches,
        threshold=threshold,
        **beliefs.keywords(),
        policy=policy,
        journal=journal,
        timeout=timeout,
        retries=retries,
        **vars(running),
    )
    if output.json:
        show_json(verdicts.to_dict())
    else:
        key = "probability: that the verdict is right. mean: the posterior chance of a pass."
        show(f"{function}: {_title(verdicts.settings)}", "", verdict_table(verdicts), "", key)
    if out is not None:
        write_table(verdicts.to_frame(), out)
    if output.plot is not None:
        from bandits.experiments.plotting import new_figure, save

        figure = new_figure()
        verdicts.plot(figure.subplots())
        save(figure, output.plot)
    if any(verdicts.broken):
        raise typer.Exit(1)
