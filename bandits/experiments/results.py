"""What an experiment found."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from bandits.arrays import Floats
from bandits.errors import one_of, writing
from bandits.experiments.markup import MARKUPS, document
from bandits.experiments.printing import Table, as_text
from bandits.experiments.tabulating import NOISE, Section, Words, comparison_table, key
from bandits.files import replacing
from bandits.options import COMPARISON_FORMATS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FEW = 10  # runs
_OPTIONAL = "ci95", "bound", "difference_ci95", "saved", "gap", "gap_ci95", "hindsight", "used"


def ci95(values: Floats) -> float:
    """The half-width of the 95% interval of their mean; NaN for a single value."""
    runs = len(values)
    if runs < 2:
        return math.nan
    return float(stdtrit(runs - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(runs))


@dataclass(frozen=True, eq=False)
class Outcome:
    """One policy at one budget. Values are per arm, task or system.

    Attributes:
        budget: The units that it could spend in all.
        values: What each run scored. Runs with the same number faced the same draws.
        bound: What no policy can beat on average, where that is known.
        saved: The share of `equal`'s budget that it saves at the same score, where measured.
        spent: What it spent in all on each kind of thing, on average, where there are prices.
        hindsight: In a replay of votes, what no policy that only counts them can beat on average.
        used: What it spent in all, on average, where that is counted.
        gaps: Each run's reduced costs, whose mean is also the bound less the mean score.
    """

    policy: str
    budget: float
    values: Floats
    bound: float | None = None
    saved: float | None = None
    spent: dict[str, float] = field(default_factory=dict)
    hindsight: float | None = None
    used: float | None = None
    gaps: Floats | None = field(default=None, repr=False)

    @property
    def mean(self) -> float:
        return float(np.mean(self.values))

    @property
    def ci95(self) -> float:
        """The half-width of the mean's 95% interval."""
        return ci95(self.values)

    @property
    def gap(self) -> float | None:
        """The bound less the mean, from the reduced costs or the scores, whichever vary less."""
        return None if self.bound is None else float(np.mean(self._shortfalls(self.bound)))

    @property
    def gap_ci95(self) -> float | None:
        """Where few runs stand out, it allows for as large a loss in 3 more (the rule of three)."""
        if self.bound is None:
            return None
        gaps = self._shortfalls(self.bound)
        apart = np.abs(gaps - np.median(gaps))
        if np.count_nonzero(apart > NOISE * abs(self.bound)) >= _FEW or len(gaps) < 2:
            return ci95(gaps)
        unseen = 3 * max(float(apart.max()), float(np.std(self.values))) / len(gaps)
        return min(max(ci95(gaps), unseen), self.ci95)

    def _shortfalls(self, bound: float) -> Floats:
        if self.gaps is None or np.std(self.gaps) > np.std(self.values):
            return bound - self.values
        return self.gaps


class Results(ABC):
    """What one comparison and a sweep of several can both do."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    @property
    @abstractmethod
    def _words(self) -> Words: ...

    def __str__(self) -> str:
        return as_text(self._table())

    def to_frame(self) -> pd.DataFrame:
        """The results of `to_dict`, one row for each policy and budget."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["results"]).astype(dict.fromkeys(_OPTIONAL, float))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the printed table as `.md` or `.tex`, or `to_frame` as `.csv` or the like."""
        from bandits.tables import write_table

        suffix = one_of("table format", Path(path).suffix.lower(), COMPARISON_FORMATS)
        if suffix not in MARKUPS:
            write_table(self.to_frame(), path)
            return
        with writing(path), replacing(Path(path).expanduser()) as file:
            file.write(document(self._table(), self._key(), suffix))

    def _table(self) -> Table:
        return comparison_table(self._sections(), self._words)

    def _key(self) -> list[str]:
        return key(self._table(), self._words, self._sections()[0].rows[0]["runs"])


@dataclass(frozen=True, eq=False)
class Comparison(Results):
    """Policies side by side, at one budget or several.

    Attributes:
        settings: What was run, as plain values.
        measure: What a score is, such as "accuracy".
        unit: What the budget counts, such as "labels".
        arm: What an arm is, such as "task".
        arms: How many there are.
    """

    outcomes: tuple[Outcome, ...]
    settings: dict[str, Any]
    measure: str
    unit: str
    arm: str
    arms: int

    def __getitem__(self, key: str | tuple[str, float]) -> Outcome:
        """The outcome of `policy`, or of `(policy, budget)` if there are several budgets."""
        found = [o for o in self.outcomes if key in (o.policy, (o.policy, o.budget))]
        if len(found) != 1:
            known = [(o.policy, o.budget) for o in self.outcomes]
            raise KeyError(f"{key!r} does not name exactly one of {known}")
        return found[0]

    @property
    def reference(self) -> str:
        """The policy that differences are taken from: `index`, or else the first."""
        policies = [outcome.policy for outcome in self.outcomes]
        return "index" if "index" in policies else policies[0]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A difference is from `reference`, paired run by run."""
        rows = []
        for outcome in self.outcomes:
            difference = outcome.values - self[self.reference, outcome.budget].values
            row = {
                "policy": outcome.policy,
                "budget": outcome.budget,
                "mean": outcome.mean,
                "ci95": outcome.ci95,
                "bound": outcome.bound,
                "runs": len(outcome.values),
                "difference": float(difference.mean()),
                "difference_ci95": ci95(difference),
                "saved": outcome.saved,
                "gap": outcome.gap,
                "gap_ci95": outcome.gap_ci95,
                "hindsight": outcome.hindsight,
                "used": outcome.used,
            }
            row |= {f"spent_on_{kind}": spent for kind, spent in outcome.spent.items()}
            rows.append({key: None if value != value else value for key, value in row.items()})
        return {"settings": self.settings, "results": rows}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the score against what was spent, or against the policy if all spent the same."""
        from bandits.experiments.curves import draw_comparison

        frame = self.to_frame().assign(**{self._words.size: self.arms})
        return draw_comparison(ax, frame, self._words)

    @property
    def _words(self) -> Words:
        return Words(self.measure, self.unit, self.arm, self.reference)

    def _sections(self) -> list[Section]:
        rows = self.to_dict()["results"]
        return [
            Section({}, self.arms, [row for row in rows if row["budget"] == budget])
            for budget in sorted({row["budget"] for row in rows})
        ]
