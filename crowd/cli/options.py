"""Options that the crowd commands share."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import crowd
from bandits.errors import notify
from bandits.options import table_path
from crowd.defaults import OVERLAP


def _reading(help: str, metavar: str = "NAME") -> object:
    return typer.Option(metavar=metavar, help=help)


def _switch(name: str, help: str) -> object:
    return typer.Option(f"--{name}/--no-{name}", help=help, show_default=False)


Data = Annotated[
    list[str], typer.Argument(metavar="DATA...", help="Label files, or a catalogue name.")
]
Classes = Annotated[str | None, _reading("All the label values, if some are unseen.", "A,B")]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="votes|workers",
        help="Count votes, or learn how reliable each worker is.  [default: votes; "
        "workers with --known, --test-questions, --annotators, --scores or --content]",
    ),
]
MaxLabels = Annotated[int | None, typer.Option(help="The most labels that one task may get.")]
Policy = Annotated[
    str,
    typer.Option(metavar="NAME", help="Which policy picks the tasks; your own as FILE.py:NAME."),
]
NoPicking = Annotated[bool, typer.Option("--pick-workers", hidden=True)]
"""For commands that cannot turn a worker away, so that they can say why."""

InviteOut = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=table_path, help="Write who is worth inviting back."),
]
PickWorkers = Annotated[bool, typer.Option("--pick-workers", help="Turn poor workers away.")]
HireShare = Annotated[float, typer.Option(help="The share of arriving workers who are then hired.")]
USUAL_OVERLAP = ",".join(map(str, OVERLAP))
OverlapRule = Annotated[
    str,
    typer.Option(metavar="P,N", help="Policy overlap stops at confidence P or at N labels."),
]
WorkersOut = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=table_path, help="Write each worker's reliability here."),
]


Annotators = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Each worker's pool, and its price and kind (person or model)."
    ),
]
Known = Annotated[
    Path | None, typer.Option(metavar="FILE", help="True labels of some tasks, drawn at random.")
]
Scores = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A classifier's probability of each class.")
]
Content = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|inputs",
        help="Predict labels from the tasks' text or numbers: a table, or their own inputs.",
    ),
]
Threshold = Annotated[
    str | None,
    typer.Option(
        metavar="learn|D",
        help="Count votes, and take the second of two classes above this share; "
        "or learn the share from --known.",
    ),
]


@dataclass(frozen=True)
class KnownOptions:
    """What is known besides the answers, under the names that `aggregate` gives it."""

    known: Known = None
    test_questions: Annotated[
        bool, typer.Option("--test-questions", help="Grade workers on the data's own true labels.")
    ] = False
    annotators: Annotators = None
    scores: Scores = None
    threshold: Threshold = None
    content: Content = None

    @property
    def files(self) -> list[str | Path | None]:
        return [self.known, self.annotators, self.scores, self.content]

    def keywords(self, data: list[str], labels: "crowd.Labels | None") -> dict[str, Any]:
        """These options, after a notice of any test questions that they leave unused."""
        from bandits import catalogue
        from bandits.tables import counted

        if labels is None or self.test_questions:
            return vars(self)
        if (unused := int((labels.gold >= 0).sum())) and not set(data) <= set(catalogue.names()):
            notify(
                f"The data has {counted(unused, 'test question')} with true labels, unused: "
                "--test-questions grades the workers on them."
            )
        return vars(self)


@dataclass(frozen=True)
class Columns:
    """How to read a table of labels, under the names that `read_labels` gives them."""

    task_column: Annotated[str | None, _reading("The column of task ids, or several as A,B.")] = (
        None
    )
    worker_column: Annotated[str | None, _reading("The column of worker ids, or none.")] = None
    label_column: Annotated[
        str | None, _reading("The question or column of answers, or several as A,B or A*.")
    ] = None
    layout: Annotated[
        str | None, _reading("Such as long, wide, counts or raters, if the table is ambiguous.")
    ] = None
    abstain: Annotated[str | None, _reading("The values that mean no answer.", "A,B")] = None
    header: Annotated[
        bool | None, _switch("header", "Whether the first row names the columns.")
    ] = None
    ticks: Annotated[
        bool | None, _switch("ticks", "Whether an answer may tick several options.")
    ] = None
    file_per_worker: Annotated[
        bool | None, _switch("file-per-worker", "Whether each file is one worker's answers.")
    ] = None

    def inspect(
        self, data: list[str], classes: Iterable[Any] | None, **more: Any
    ) -> "crowd.Inspection":
        return crowd.inspect(data, classes=classes, **vars(self), **more)

    def read(self, data: list[str], classes: Iterable[Any] | None, **more: Any) -> "crowd.Labels":
        """The labels, after saying what was read."""
        found = self.inspect(data, classes, **more)
        for line in (found.summary(), *found.notices):
            notify(line)
        return found.labels
