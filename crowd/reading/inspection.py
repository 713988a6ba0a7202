"""An account of what was read."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bandits.tables import counted, listed
from crowd.labels import Labels
from crowd.reading.answers import Proposal


@dataclass(frozen=True, eq=False)
class Inspection:
    """What was read, and how.

    Attributes:
        sources: For each file, its `name`, its `layout`, the `columns` taken for each role, and
            its `other_questions`, any of which `label_column` can choose.
        notices: What was left out or inferred, and why.
    """

    labels: Labels
    sources: list[dict[str, Any]]
    notices: list[str]

    def counts(self) -> dict[str, int]:
        """The numbers of labels, tasks, workers and classes. Ticks' classes are their options."""
        labels = self.labels
        sized = labels.label, labels.tasks, labels.workers, self.classes()
        return dict(zip(("labels", "tasks", "workers", "classes"), map(len, sized), strict=True))

    def classes(self) -> tuple[Any, ...]:
        """The classes, or the options of a tick-all-that-apply question."""
        return self.labels.classes if self.labels.ticks is None else self.labels.ticks.options

    def first_answers(self, count: int = 5) -> pd.DataFrame:
        """Columns `task`, `worker` and `label`."""
        labels = self.labels
        rows = zip(labels.task[:count], labels.worker[:count], labels.label[:count], strict=True)
        cells = [
            (labels.tasks[task], labels.workers[who] if who >= 0 else None, labels.classes[label])
            for task, who, label in rows
        ]
        return pd.DataFrame(cells, columns=["task", "worker", "label"], dtype=object)

    def summary(self) -> str:
        """One line with the layout, the columns and the counts."""
        names = [source["name"] for source in self.sources]
        files = ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"
        ways = dict.fromkeys(map(_way, self.sources))
        labels, tasks, workers, classes = self.counts().values()
        kind = "classes" if self.labels.ticks is None else "options to tick"
        return (
            f"Read {files} as {' and '.join(ways)}: {counted(labels, 'label')}, "
            f"{counted(tasks, 'task')}, {counted(workers, 'worker')}, "
            f"{classes} {kind} ({listed(self.classes(), 5)})."
        )


def described(name: str, proposal: Proposal) -> dict[str, Any]:
    """An entry of `Inspection.sources`."""
    return {
        "name": name,
        "layout": proposal.layout,
        "columns": {role: column for role, column in proposal.columns.items() if column},
        "other_questions": list(proposal.questions),
    }


def _way(source: dict[str, Any]) -> str:
    columns = ", ".join(f"{role} {listed([name])}" for role, name in source["columns"].items())
    return f"{source['layout']} ({columns})" if columns else str(source["layout"])
