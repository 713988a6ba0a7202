"""What a real run found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaincinv

from bandits.arrays import Floats, Ints
from bandits.experiments.printing import as_text, table
from bandits.kernel.beta import chance_above
from mcs.model.rewards import verdict
from mcs.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from rich.table import Table

_COLOURS = {"above": "#0072B2", "below": "#D55E00", "unknown": "#777777"}
_MAX_TICKS = 40


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Each system's verdict, and the evidence for it.

    Attributes:
        settings: What was run, as plain values.
        samples, passes: Its runs that gave a pass or a fail, and those that gave a pass.
        lost: Its runs that gave neither, even when tried again. They count for nothing.
        errors: Why its first lost run was lost, or None.
        broken: Whether so many were lost that it has no verdict.
    """

    problem: Problem
    settings: dict[str, Any]
    names: tuple[str, ...]
    samples: Ints
    passes: Ints
    lost: Ints
    errors: tuple[str | None, ...]
    broken: tuple[bool, ...]

    def __str__(self) -> str:
        return as_text(verdict_table(self))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `probability` is the chance that the verdict is right."""
        alpha, beta, threshold = self._posterior()
        is_above = verdict(alpha, beta, threshold, self.problem.loss) > 0
        above = chance_above(alpha, beta, threshold)
        columns = {
            "system": self.names,
            "verdict": np.where(self.broken, "unknown", np.where(is_above, "above", "below")),
            "probability": np.where(
                self.broken, np.array(None), np.where(is_above, above, 1 - above)
            ),
            "mean": alpha / (alpha + beta),
            "threshold": threshold,
            "samples": self.samples,
            "passes": self.passes,
            "lost": self.lost,
            "error": self.errors,
        }
        rows = zip(*(np.asarray(cells, object).tolist() for cells in columns.values()), strict=True)
        systems = [dict(zip(columns, row, strict=True)) for row in rows]
        return {"settings": self.settings, "systems": systems}

    def to_frame(self) -> pd.DataFrame:
        """The systems of `to_dict`, one to a row."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["systems"]).astype({"probability": float})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each system's posterior mean and 95% interval against its threshold."""
        from bandits.experiments.plotting import BOUND, label, or_new

        ax = or_new(ax)
        alpha, beta, threshold = self._posterior()
        frame, places = self.to_frame(), np.arange(len(self.names))
        for name, rows in frame.groupby("verdict"):
            own = rows.index.to_numpy()
            low, high = (betaincinv(alpha[own], beta[own], share) for share in (0.025, 0.975))
            ax.hlines(own, low, high, _COLOURS[name])
            ax.plot(rows["mean"], own, "o", color=_COLOURS[name], label=name)
        edges = np.column_stack([places - 0.5, places + 0.5]).ravel()
        ax.plot(threshold.repeat(2), edges, label="threshold", **BOUND)
        if len(places) <= _MAX_TICKS:
            ax.set_yticks(places, [name[:40] for name in self.names], parse_math=False)
        ax.invert_yaxis()
        label(ax, "chance of a pass: posterior mean and 95% interval", "system")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
        return ax

    def _posterior(self) -> tuple[Floats, Floats, Floats]:
        alpha, beta, threshold, _ = self.problem.traits.T
        return alpha + self.passes, beta + (self.samples - self.passes), threshold


def verdict_table(verdicts: Verdicts) -> Table:
    headings = ["system", "verdict", "probability", "mean", "threshold", "samples", "passes"]
    if verdicts.lost.any():
        headings.append("lost")

    def cells(row: dict[str, Any]) -> list[object]:
        chance = row["probability"]
        shown = {
            "probability": ""
            if chance is None
            else "> 0.999"
            if chance > 0.999
            else f"{chance:.3f}",
            "mean": f"{row['mean']:.3f}",
            "threshold": f"{row['threshold']:g}",
        }
        return [(row | shown)[heading] for heading in headings]

    return table(headings, map(cells, verdicts.to_dict()["systems"]), left=2)
