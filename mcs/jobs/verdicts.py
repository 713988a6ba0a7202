"""What a real run found."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.printing import as_text, table
from mcs.model.beliefs import Beliefs, warn_if_contradicted
from mcs.model.guarantee import NO_GUARANTEE, Guarantee, lowest_rates, sides_shown
from mcs.model.population import kinds_of
from mcs.problem import THRESHOLD, Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from rich.table import Table

_COLOURS = {"above": "#0072B2", "below": "#D55E00", "undecided": "#777777", "unknown": "#000000"}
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
        earlier: How many of its samples were made before this study.
    """

    problem: Problem
    settings: dict[str, Any]
    names: tuple[str, ...]
    samples: Ints
    passes: Ints
    lost: Ints
    errors: tuple[str | None, ...]
    broken: tuple[bool, ...]
    earlier: Ints | int = 0
    _guarantee: Guarantee = NO_GUARANTEE
    _tested: tuple[Ints, Ints] | None = None  # the samples and passes that the test may count

    def __str__(self) -> str:
        return as_text(verdict_table(self))

    @property
    def expected_wrong(self) -> float:
        """How many of the verdicts `above` and `below` are expected to be wrong, by the prior."""
        return float(np.nansum(1 - self._judged[1]))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `probability` is the chance that the verdict is right."""
        verdict, probability = self._judged
        columns = {
            "system": self.names,
            "verdict": verdict,
            "probability": np.where(np.isnan(probability), np.array(None), probability),
            "mean": self._beliefs.mean,
            "threshold": self.problem.traits[:, THRESHOLD],
            "samples": self.samples,
            "passes": self.passes,
            "lost": self.lost,
            "error": self.errors,
            "low": self._interval[0],
            "high": self._interval[1],
            "chance_above": self._beliefs.above,
            "earlier": np.broadcast_to(self.earlier, len(self.names)),
            "ran": self.samples > 0,
        }
        rows = zip(*(np.asarray(cells, object).tolist() for cells in columns.values()), strict=True)
        systems = [dict(zip(columns, row, strict=True)) for row in rows]
        return {
            "settings": self.settings,
            "systems": systems,
            "expected_wrong": self.expected_wrong,
        }

    def to_frame(self) -> pd.DataFrame:
        """The systems of `to_dict`, one to a row."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["systems"]).astype({"probability": float})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each system's mean and interval against its threshold."""
        from bandits.experiments.plotting import BOUND, label, or_new

        ax, frame = or_new(ax), self.to_frame()
        places, is_long = np.arange(len(frame)), len(frame) > _MAX_TICKS
        if is_long:
            frame = frame.sort_values(["threshold", "mean"], ignore_index=True)
        for name, rows in frame.groupby("verdict"):
            colour, size = _COLOURS[name], 1.5 if is_long else 6
            ax.hlines(rows.index, rows["low"], rows["high"], colour, alpha=0.25 if is_long else 1)
            ax.plot(rows["mean"], rows.index, "o", color=colour, label=name, markersize=size)
        edges = np.column_stack([places - 0.5, places + 0.5]).ravel()
        ax.plot(frame["threshold"].repeat(2), edges, label="threshold", **BOUND)
        if not is_long:
            ax.set_yticks(places, [name[:40] for name in self.names], parse_math=False)
        ax.invert_yaxis()
        interval = f"chance of a pass: posterior mean and {_level(self)} interval"
        label(ax, interval, "systems, in order of their means" if is_long else "system")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
        return ax

    @cached_property
    def _beliefs(self) -> Beliefs:
        return Beliefs(self.problem, self.samples, self.passes)

    @cached_property
    def _judged(self) -> tuple[Any, Floats]:
        """Each verdict, and the chance that it is right: NaN unless it is above or below."""
        side: Floats | Ints
        if self._guarantee:
            threshold = self.problem.traits[:, THRESHOLD].copy()
            side = sides_shown(*self._test_counts, threshold, self._needed)
        else:  # a given prior speaks for a system that never ran, and the others' runs do not
            side = self._beliefs.side()
            side = np.where(
                self.problem.learned, side * (self.samples > 0), np.where(side > 0, 1, -1)
            )
        above, sides = self._beliefs.above, [np.array(self.broken), side > 0, side < 0]
        verdict = np.select(sides, ["unknown", "above", "below"], "undecided")
        return verdict, np.select(sides, [np.nan, above, 1 - above], np.nan)

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        if not self._guarantee:
            low, high = self._beliefs.quantile(0.025), self._beliefs.quantile(0.975)
            # With no failure seen, a rate of 1 is not ruled out; likewise 0.
            return low * (self.passes > 0), np.where(self.passes < self.samples, high, 1)
        (samples, passes, _), kinds, _ = kinds_of(*self._test_counts, np.zeros(len(self.names)))
        low, rest = (
            lowest_rates(samples, own, self._needed)[kinds] for own in (passes, samples - passes)
        )
        return low, 1 - rest

    @property
    def _test_counts(self) -> tuple[Ints, Ints]:
        return self._tested or (self.samples, self.passes)

    @property
    def _needed(self) -> float:
        return self._guarantee.needed(len(self.names))


def warn_if_doubtful(verdicts: Verdicts) -> bool:
    """Give a notice if the outcomes speak against a given prior, and say whether they do."""
    return warn_if_contradicted(verdicts._beliefs)


def _level(verdicts: Verdicts) -> str:
    return f"{100 * (verdicts._guarantee.confidence or 0.95):.10g}%"


def verdict_table(verdicts: Verdicts) -> Table:
    headings = [
        "system",
        "verdict",
        "probability",
        "mean",
        "low",
        "high",
        "threshold",
        "samples",
        "passes",
    ]
    headings += [name for name in ("earlier", "lost") if np.any(getattr(verdicts, name))]
    threshold = verdicts.problem.traits[:, THRESHOLD]
    digits = max(3, math.ceil(0.99 - math.log10(np.minimum(threshold, 1 - threshold).min())))

    def cells(row: dict[str, Any]) -> list[object]:
        chance = row["probability"]
        shown = {name: f"{row[name]:.{digits}f}" for name in ("mean", "low", "high")}
        shown["probability"] = (
            "" if chance is None else "> 0.999" if chance > 0.999 else f"{chance:.3f}"
        )
        shown["threshold"] = f"{row['threshold']:.10g}"
        shown["verdict"] = row["verdict"] + ("" if row["ran"] or row["lost"] else " (never ran)")
        return [(row | shown)[heading] for heading in headings]

    return table(headings, map(cells, verdicts.to_dict()["systems"]), left=2)


def verdict_key(verdicts: Verdicts) -> list[str]:
    """What the table comes to, and how far it can be trusted."""
    found, level = Counter(verdicts._judged[0].tolist()), _level(verdicts)
    tally = ", ".join(f"{found[name]:,} {name}" for name in _COLOURS if found[name])
    if not verdicts._guarantee:
        wrong = f"{verdicts.expected_wrong:,.1f}"
        claim = [
            f"Expected to be wrong, if the prior fits: {wrong}. --confidence gives a guarantee."
        ]
    elif verdicts._guarantee.together:
        claim = [
            f"Guaranteed for all systems together, whatever the prior, with {level} confidence."
        ]
    else:
        claim = [
            f"Guaranteed for each system on its own, whatever the prior, with {level} confidence.",
            "Among many systems some may be wrong; --together guarantees all at once.",
        ]
    return [
        f"{tally}.",
        *claim,
        "probability: that the verdict is right. mean: the posterior chance of a pass.",
        f"low, high: a {level} interval for that chance.",
    ]
