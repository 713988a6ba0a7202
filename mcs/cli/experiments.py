"""The commands that compare policies."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

import mcs
from bandits import options as shared
from bandits.errors import InputError
from mcs.cli import options


def simulate(
    *,
    systems: Annotated[
        str, typer.Option(metavar="K", help="How many systems there are, or several sizes: 4,16.")
    ],
    cores: Annotated[
        int | None, typer.Option(metavar="M", help="The most samples in one batch.")
    ] = None,
    per_system: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Instead, that many cores for each system, such as 1/2."
        ),
    ] = None,
    batches: options.Batches,
    threshold: Annotated[float, typer.Option(metavar="D", help="The pass rate or mean to beat.")],
    prior: shared.Prior = "1,1",
    cost: options.Cost = 0.0,
    loss: options.Loss = "linear",
    policies: shared.Policies = None,
    runs: shared.Runs = 1000,
    outcome: options.Outcome = "pass",
    sd: Annotated[
        float | None,
        typer.Option(metavar="S", help="For numbers: a run's standard deviation.  [default: 1]"),
    ] = None,
    means: Annotated[
        str | None,
        typer.Option(
            metavar="CENTRE,SPREAD", help="For numbers: the normal prior of a mean.  [default: D,S]"
        ),
    ] = None,
    running: shared.Running,
    output: shared.ComparisonOutput,
) -> None:
    """Compare policies on systems drawn from the prior."""
    from bandits.experiments.report import check_output, report, together
    from mcs.problem import Measure

    check_output(output, [])
    beta: Any = shared.number_list("--prior", prior, 2)
    new: Callable[..., mcs.Problem | mcs.NumberProblem]
    if not Measure(outcome).is_number:
        if sd is not None or means is not None:
            raise InputError("--sd and --means are for --outcome number")
        new = partial(mcs.Problem, prior=beta)
    elif beta != (1, 1):
        raise InputError("--prior is for runs that pass or fail: for numbers, give --means")
    else:
        normal: Any = None if means is None else shared.number_list("--means", means, 2)
        new = partial(mcs.NumberProblem, sd=1 if sd is None else sd, means=normal)
    sizes = shared.size_list("--systems", systems)
    budgets = shared.budgets_for(sizes, ("--cores", cores), ("--per-system", per_system))
    problems = [
        new(size, budget, batches, threshold, cost=cost, loss=loss)
        for size, budget in zip(sizes, budgets, strict=True)
    ]
    found = [mcs.simulate(each, policies=policies, runs=runs, **vars(running)) for each in problems]
    report(together(found), [options.title("Simulated", each.settings) for each in found], output)


def replay(
    data: options.Data,
    *,
    cores: options.Cores,
    batches: options.Batches,
    question: options.Question,
    cost: options.Cost = 0.0,
    policies: shared.Policies = None,
    runs: shared.Runs = 400,
    running: shared.Running,
    output: shared.ComparisonOutput,
    columns: options.Columns,
) -> None:
    """Compare policies on recorded runs, against the full-data rates or means.

    DATA may also be `captions`, a public data set.
    """
    from bandits.experiments.report import check_output, report

    check_output(output, data)
    found = mcs.replay(
        data,
        cores=cores,
        batches=batches,
        cost=cost,
        policies=policies,
        runs=runs,
        **question.keywords() | vars(running) | vars(columns),
    )
    report(found, [options.title(f"Replay of {found.settings['data']}", found.settings)], output)
