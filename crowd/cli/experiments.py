"""The commands that compare policies."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits import options as shared
from bandits.errors import InputError
from bandits.options import number_list
from crowd.cli import options
from crowd.defaults import HIRE_SHARE


@dataclass(frozen=True)
class PriorOptions:
    prior: shared.Prior = "1,1"
    threshold: Annotated[
        float, typer.Option(help="A task is yes if more than this share would say so.")
    ] = 0.5
    priors: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Each task's alpha and beta, or score, or threshold."),
    ] = None


def _pair(flag: str, text: str) -> Any:
    return number_list(flag, text, 2)


@shared.grouped
def replay(
    data: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DATA]...", help="Label files or a catalogue name; else rte-votes."
        ),
    ] = None,
    gold: Annotated[Path | None, typer.Option(metavar="FILE", help="The true labels.")] = None,
    per_task: Annotated[
        str, typer.Option(metavar="A,B", help="The budgets, in labels a task; with prices, money.")
    ] = "1.2,3,5",
    tasks: Annotated[int | None, typer.Option(help="Draw this many tasks in each run.")] = None,
    model: options.Model = None,
    pick_workers: options.PickWorkers = False,
    hire_share: options.HireShare = HIRE_SHARE,
    history: Annotated[
        int | None, typer.Option(help="Each run sets this many tasks aside to fit its prior.")
    ] = None,
    known: Annotated[
        int, typer.Option(metavar="N", help="Reveal this many true labels, drawn anew in each run.")
    ] = 0,
    annotators: options.Annotators = None,
    scores: options.Scores = None,
    *,
    believed: PriorOptions,
    max_labels: options.MaxLabels = None,
    policies: shared.Policies = None,
    overlap: options.OverlapRule = options.USUAL_OVERLAP,
    runs: Annotated[
        int | None,
        typer.Option(
            help="Runs of each policy.  [default: 400; 20 with --known, --annotators or --scores]"
        ),
    ] = None,
    running: shared.Running,
    output: shared.Output,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Compare policies on real labels, against the true ones."""
    from bandits.experiments.report import report

    data = data or ["rte-votes"]
    labels = columns.read(data, classes, gold=gold)
    found = crowd.replay(
        labels,
        per_task=number_list("--per-task", per_task),
        tasks=tasks,
        model=model,
        pick_workers=pick_workers,
        hire_share=hire_share,
        history=history,
        known=known,
        annotators=annotators,
        scores=scores,
        prior=_pair("--prior", believed.prior),
        threshold=believed.threshold,
        priors=believed.priors,
        max_labels=max_labels,
        policies=policies,
        overlap=_pair("--overlap", overlap),
        runs=runs,
        **vars(running),
    )
    settings = found.settings
    settings["data"] = data
    title = (
        f"Replay of {', '.join(data)}: {found.arms:,} tasks, {settings['labels_available']:,} "
        f"labels available, {settings['model']} model"
    )
    title += f", {known:,} known" if known else ""
    if history and not believed.priors:
        title += ", median fitted prior Beta({:.3g}, {:.3g})".format(*settings["prior"])
    report(found, title + (", picking workers" if pick_workers else ""), output)


@shared.grouped
def simulate(
    budget: Annotated[int, typer.Option(help="How many workers may be hired.")],
    tasks: Annotated[int | None, typer.Option(help="How many tasks there are.")] = None,
    *,
    believed: PriorOptions,
    arrival_rate: Annotated[float, typer.Option(help="Workers who arrive in unit time.")] = 0.1,
    work_rate: Annotated[float, typer.Option(help="One over a worker's mean time.")] = 0.4,
    max_labels: options.MaxLabels = None,
    deadline: Annotated[float | None, typer.Option(help="Later answers are lost.")] = None,
    price_per_arrival: Annotated[
        bool, typer.Option("--price-per-arrival", help="A tighter bound, for small budgets.")
    ] = False,
    policies: shared.Policies = None,
    overlap: options.OverlapRule = options.USUAL_OVERLAP,
    runs: shared.Runs = 400,
    running: shared.Running,
    output: shared.Output,
) -> None:
    """Compare policies on a simulated crowd, against the bound."""
    from bandits.experiments.report import report

    alpha, beta = _pair("--prior", believed.prior)
    limit: Any = believed.threshold
    if believed.priors is not None:
        from crowd.reading.task_priors import read_priors

        alpha, beta, limit = read_priors(believed.priors, (alpha, beta, limit)).T
        tasks = len(alpha) if tasks is None else tasks
    if tasks is None:
        raise InputError("say how many tasks there are with --tasks, or list them with --priors")
    problem = crowd.Problem(
        tasks, budget, (alpha, beta), limit, arrival_rate, work_rate, max_labels, deadline
    )
    found = crowd.simulate(
        problem,
        policies=policies,
        price_per_arrival=price_per_arrival,
        overlap=_pair("--overlap", overlap),
        runs=runs,
        **vars(running),
    )
    title = f"Simulation of {tasks:,} tasks and a budget of {budget:,} labels"
    title += "" if deadline is None else f", with deadline {deadline:g}"
    if error := found.settings["bound_error"]:
        title += f"; the bound includes {error:.1g} for numerical error"
    report(found, title, output)
