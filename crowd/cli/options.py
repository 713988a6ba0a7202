"""Options that the crowd commands share."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits.options import table_path
from crowd.defaults import OVERLAP


def _reading(help: str, metavar: str = "NAME") -> object:
    return typer.Option(metavar=metavar, help=help)


Data = Annotated[
    list[str], typer.Argument(metavar="DATA...", help="Label files, or a catalogue name.")
]
Classes = Annotated[str | None, _reading("All the label values, if some are unseen.", "A,B")]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="votes|workers", help="Count votes, or learn how reliable each worker is."
    ),
]
MaxLabels = Annotated[int | None, typer.Option(help="The most labels that one task may get.")]
USUAL_OVERLAP = ",".join(map(str, OVERLAP))
OverlapRule = Annotated[
    str,
    typer.Option(metavar="P,N", help="Policy overlap stops at confidence P or at N labels."),
]
WorkersOut = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=table_path, help="Write each worker's reliability here."),
]


@dataclass(frozen=True)
class Columns:
    """How to read a table of labels, under the names that `read_labels` gives them."""

    task_column: Annotated[str | None, _reading("The column of task ids, if it is not found.")] = (
        None
    )
    worker_column: Annotated[
        str | None, _reading("The column of worker ids, if it is not found.")
    ] = None
    label_column: Annotated[str | None, _reading("The column of answers, if it is not found.")] = (
        None
    )
    layout: Annotated[str | None, _reading("long, wide or counts, if the table is ambiguous.")] = (
        None
    )

    def read(self, data: list[str], classes: Iterable[Any] | None, **more: Any) -> "crowd.Labels":
        return crowd.read_labels(data, classes=classes, **vars(self), **more)
