"""The `bandits restless` commands."""

import os
from collections.abc import Sequence
from typing import Annotated

import typer

from bandits import options, restless
from bandits.errors import InputError, held_notices

app = options.new_app("Pull some of many Markov arms in each period (chapter 2).")


@app.command()
@options.grouped
def simulate(
    model: Annotated[
        str,
        typer.Argument(
            metavar="EXAMPLE_OR_FILE", help="bernoulli, projects, subset, or a JSON model file."
        ),
    ],
    arms: Annotated[
        str, typer.Option(metavar="K", help="How many arms there are, or several sizes: 12,120.")
    ],
    pulls: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="Arms pulled in a period, or in each: 4 or 4,4,2. With costs, the budget.",
        ),
    ] = None,
    per_arm: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Instead, the same as a share of the arms, such as 1/3."
        ),
    ] = None,
    horizon: Annotated[int | None, typer.Option(metavar="T", help="How many periods.")] = None,
    at_most: Annotated[bool, typer.Option("--at-most", help="Pulls may be left unused.")] = False,
    discount: Annotated[
        float | None, typer.Option(metavar="G", help="A reward in period t counts G^t times.")
    ] = None,
    policies: options.Policies = None,
    runs: options.Runs = 1000,
    *,
    running: options.Running,
    output: options.ComparisonOutput,
) -> None:
    """Compare policies on simulated arms, against the bound.

    The policies are index, resolve, corrected, whittle, greedy and random; for Bernoulli arms also
    ucb and thompson; and for subset also ocba-m. Give your own as FILE.py:NAME or MODULE:NAME.
    """
    from bandits.experiments.report import check_output, report, together
    from bandits.restless.model.examples import HORIZONS

    if model not in HORIZONS and not os.path.lexists(model):
        raise InputError(f"{model!r} is neither a file nor an example: {', '.join(HORIZONS)}")
    if pulls is not None and per_arm is not None:
        raise InputError("give either --pulls or --per-arm")
    check_output(output, [model])
    sizes = options.size_list("--arms", arms)
    load = restless.example if model in HORIZONS else restless.read_model
    problems = [load(model, size, _pulls(size, pulls, per_arm), horizon) for size in sizes]
    if per_arm is None and problems[0].pulls.tolist() == problems[-1].pulls.tolist():
        options.warn_if_fixed(sizes, "--per-arm")
    found, titles = [], []
    for problem in problems:
        if at_most or discount is not None:
            exact = problem.exact and not at_most
            factor = problem.discount if discount is None else discount
            same = problem.classes, problem.counts, problem.pulls, problem.horizon
            with held_notices():  # they were given on loading
                problem = restless.Problem(*same, exact, discount=factor)
        found.append(restless.simulate(problem, policies=policies, runs=runs, **vars(running)))
        found[-1].settings["model"] = model
        titles.append(_title(model, problem))
    report(together(found), titles, output)


def _pulls(arms: int, pulls: str | None, per_arm: str | None) -> float | Sequence[float] | None:
    """One number, one for each period, or None for the model's own."""
    given: Sequence[float] = () if pulls is None else options.number_list("--pulls", pulls)
    if per_arm is not None:
        rates = options.number_list("--per-arm", per_arm)
        given = [options.share_of("--per-arm", rate, arms) for rate in rates]
    return given[0] if len(given) == 1 else given or None


def _title(model: str, problem: "restless.Problem") -> str:
    fewest, most = problem.pulls.min(), problem.pulls.max()
    return (
        f"Simulation of {model}: {problem.arms:,} arms "
        + ("that vary " if problem.classes[0].varies else "")
        + f"over {problem.horizon:,} periods, "
        + ("spending " if problem.has_costs else "pulling ")
        + ("" if problem.exact else "at most ")
        + (f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}")
        + " in each"
        + (f", discounted by {problem.discount:g}" if problem.discount < 1 else "")
    )
