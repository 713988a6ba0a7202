"""Options that the mcs commands share."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bandits.errors import InputError
from bandits.options import number_list

Data = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA...",
        help="Tables of counts, logs with one row a run, JUnit XML reports, or folders of those.",
    ),
]
Cores = Annotated[int, typer.Option(metavar="M", help="The most samples in one batch.")]
Batches = Annotated[int, typer.Option(metavar="N", help="How many batches there is time for.")]
Cost = Annotated[float, typer.Option(metavar="C", help="The cost of a sample, in reward.")]
Loss = Annotated[
    str, typer.Option(metavar="linear|0-1", help="Weigh a verdict by the distance, or count it.")
]


@dataclass(frozen=True)
class Question:
    """What is asked of real systems."""

    threshold: Annotated[
        float | None,
        typer.Option(metavar="D", help="The pass rate to beat, unless the table has its own."),
    ] = None
    prior: Annotated[
        str, typer.Option(metavar="learn|A,B", help="Learn it from the systems, or use Beta(A, B).")
    ] = "learn"
    loss: Loss = "linear"

    def keywords(self) -> dict[str, Any]:
        if self.prior == "learn":
            return vars(self)
        try:
            return vars(self) | {"prior": number_list("--prior", self.prior, 2)}
        except InputError as error:
            raise InputError(f"{error}; or else the word learn") from None


@dataclass(frozen=True)
class Guarantee:
    confidence: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="Leave a system undecided until a test at this level decides it."
        ),
    ] = None
    together: Annotated[
        bool, typer.Option("--together", help="Guarantee all the verdicts at once, not each.")
    ] = False


@dataclass(frozen=True)
class Columns:
    system_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that names each run's system.")
    ] = None
    outcome_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that says if each run passed.")
    ] = None


def title(what: str, settings: dict[str, Any]) -> str:
    sizes = [
        f"{name} {settings[name]:,}" for name in ("systems", "cores", "batches") if name in settings
    ]
    return f"{what}: {', '.join(sizes)}, threshold {settings['threshold']}, {settings['loss']} loss"
