"""The commands that compare policies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import bandits
import crowd
from bandits import options as shared
from bandits.errors import InputError
from bandits.options import number_list
from crowd.cli import options
from crowd.defaults import HIRE_SHARE, LEARN, UNIFORM


@dataclass(frozen=True)
class PriorOptions:
    prior: shared.Prior = "1,1"
    threshold: Annotated[
        str,
        typer.Option(
            metavar="D|learn",
            help="A task is yes if more than this share would say so. "
            "A replay can learn it from --history or --known.",
        ),
    ] = "0.5"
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
    tasks: Annotated[
        str | None,
        typer.Option(
            metavar="K", help="Draw this many tasks in each run, or several sizes: 10,100."
        ),
    ] = None,
    each: Annotated[
        bool, typer.Option("--each", help="Replay each DATA as a set of its own, and add the mean.")
    ] = False,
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
    content: options.Content = None,
    *,
    believed: PriorOptions,
    max_labels: options.MaxLabels = None,
    policies: shared.Policies = None,
    overlap: options.OverlapRule = options.USUAL_OVERLAP,
    runs: Annotated[
        int | None,
        typer.Option(
            help="Runs of each policy.  "
            "[default: 400; 20 with --known, --annotators, --scores or --content]"
        ),
    ] = None,
    running: shared.Running,
    output: shared.ComparisonOutput,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Compare policies on real labels, against the true ones."""
    from bandits.experiments.report import check_output, report, together

    data = data or ["rte-votes"]
    check_output(output, [*data, gold, annotators, scores, content, believed.priors])
    replay_of: Callable[..., bandits.Comparison] = partial(
        crowd.replay,
        per_task=number_list("--per-task", per_task),
        model=model,
        pick_workers=pick_workers,
        hire_share=hire_share,
        history=history,
        known=known,
        annotators=annotators,
        scores=scores,
        content=content,
        prior=_pair("--prior", believed.prior),
        threshold=believed.threshold,
        priors=believed.priors,
        max_labels=max_labels,
        policies=policies,
        overlap=_pair("--overlap", overlap),
        runs=runs,
        **vars(running),
    )
    sizes = [None] if tasks is None else shared.size_list("--tasks", tasks)
    sets = {name: [name] for name in data} if each else {", ".join(data): data}
    read = {name: columns.read(files, classes, gold=gold) for name, files in sets.items()}
    found: dict[str, list[bandits.Comparison]] = {}
    for name, labels in read.items():
        try:  # the largest size is the likeliest to be refused
            found[name] = [replay_of(labels, tasks=size) for size in sizes[::-1]][::-1]
        except InputError as error:
            raise InputError(f"{name}: {error}") if each else error from error.__cause__
        for one in found[name]:
            one.settings["data"] = sets[name]
    titles = [_title(name, one, believed) for name in found for one in found[name]]
    report(bandits.Sweep(found, mean=True) if each else together(*found.values()), titles, output)


def _title(name: str, found: "bandits.Comparison", believed: PriorOptions) -> str:
    settings = found.settings
    title = (
        f"Replay of {name}: {found.arms:,} tasks, {settings['labels_available']:,} "
        f"labels available, {settings['model']} model"
    )
    title += f", {settings['known']:,} known" if settings["known"] else ""
    title += ", with content" if settings["content"] else ""
    if settings["history"] and not believed.priors:
        title += ", median fitted prior Beta({:.3g}, {:.3g})".format(*settings["prior"])
        title += f" and threshold {settings['threshold']:.3g}" * settings["learned"]
    elif settings["learned"]:
        title += ", learned threshold"
    return title + (", picking workers" if settings["pick_workers"] else "")


@shared.grouped
def simulate(
    budget: Annotated[int | None, typer.Option(help="How many workers may be hired.")] = None,
    per_task: Annotated[
        str | None,
        typer.Option(metavar="RATE", help="Instead, that many for each task, such as 1.2."),
    ] = None,
    tasks: Annotated[
        str | None,
        typer.Option(metavar="K", help="How many tasks there are, or several sizes: 10,100."),
    ] = None,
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
    output: shared.ComparisonOutput,
) -> None:
    """Compare policies on a simulated crowd, against the bound."""
    from bandits.experiments.report import check_output, report, together
    from crowd.reading.known import read_threshold

    check_output(output, [believed.priors])
    alpha, beta = _pair("--prior", believed.prior)
    limit: Any = read_threshold(believed.threshold) or UNIFORM[2]
    if limit == LEARN:
        raise InputError("a simulated crowd's threshold is given: only a replay can learn one")
    sizes = [] if tasks is None else shared.size_list("--tasks", tasks)
    if believed.priors is not None:
        from crowd.reading.task_priors import read_priors

        alpha, beta, limit = read_priors(believed.priors, (alpha, beta, limit)).T
        sizes = sizes or [len(alpha)]
    if not sizes:
        raise InputError("say how many tasks there are with --tasks, or list them with --priors")
    budgets = shared.budgets_for(sizes, ("--budget", budget), ("--per-task", per_task))
    alike = (alpha, beta), limit, arrival_rate, work_rate, max_labels, deadline
    found, titles = [], []
    for problem in [
        crowd.Problem(size, most, *alike) for size, most in zip(sizes, budgets, strict=True)
    ]:
        one = crowd.simulate(
            problem,
            policies=policies,
            price_per_arrival=price_per_arrival,
            overlap=_pair("--overlap", overlap),
            runs=runs,
            **vars(running),
        )
        title = f"Simulation of {problem.tasks:,} tasks and a budget of {problem.budget:,} labels"
        title += "" if deadline is None else f", with deadline {deadline:g}"
        if error := one.settings["bound_error"]:
            title += f"; the bound includes {error:.1g} for numerical error"
        found.append(one)
        titles.append(title)
    report(together(found), titles, output)
