"""The commands that compare policies."""

from typing import Annotated, Any

import typer

import mcs
from bandits import options as shared
from mcs.cli import options


def simulate(
    systems: Annotated[int, typer.Option(metavar="K", help="How many systems there are.")],
    cores: options.Cores,
    batches: options.Batches,
    threshold: Annotated[float, typer.Option(metavar="D", help="The pass rate to beat.")],
    prior: shared.Prior = "1,1",
    cost: options.Cost = 0.0,
    loss: options.Loss = "linear",
    policies: shared.Policies = None,
    runs: shared.Runs = 1000,
    *,
    running: shared.Running,
    output: shared.Output,
) -> None:
    """Compare policies on systems drawn from the prior."""
    from bandits.experiments.report import report

    beta: Any = shared.number_list("--prior", prior, 2)
    problem = mcs.Problem(systems, cores, batches, threshold, beta, cost, loss)
    found = mcs.simulate(problem, policies=policies, runs=runs, **vars(running))
    report(found, options.title("Simulated", found.settings), output)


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
    output: shared.Output,
    columns: options.Columns,
) -> None:
    """Compare policies on recorded runs, against the full-data rates.

    DATA may also be `captions`, a public data set.
    """
    from bandits.experiments.report import report

    found = mcs.replay(
        data,
        cores=cores,
        batches=batches,
        cost=cost,
        policies=policies,
        runs=runs,
        **question.keywords() | vars(running) | vars(columns),
    )
    report(found, options.title(f"Replay of {found.settings['data']}", found.settings), output)
