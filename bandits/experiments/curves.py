"""Draw policies' results, from the frame of a comparison or of a sweep."""

import math
import re
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from bandits.experiments.plotting import BOUND, label, legend_above, literal, or_new, style
from bandits.experiments.tabulating import NOISE, Words

_BOUNDS = {"bound": "upper bound", "hindsight": "hindsight bound"}
_TIED = {"linestyle": (0, (3, 4)), "path_effects": [withStroke(linewidth=2.6, foreground="white")]}
_COLUMNS = 4  # of panels
_SLIGHT = 0.02  # of a budget


def draw_curves(ax: Axes, frame: pd.DataFrame, x: str, y: str = "mean", ci: str = "ci95") -> None:
    """Each policy's column `y` against `x`, with the half-width `ci`."""
    names = frame["policy"].unique()
    curves = {name: frame[frame["policy"] == name].sort_values(x, kind="stable") for name in names}
    index = curves["index"][[x, y]].to_numpy() if "index" in curves else np.empty(0)
    for policy, rows in curves.items():
        name = re.sub("^_", " _", literal(policy))  # a legend skips a name that starts with _
        look = style(policy, names)
        if policy != "index" and len(rows) == len(index) and np.allclose(rows[[x, y]], index, 1e-4):
            look |= _TIED
        ax.errorbar(rows[x], rows[y], rows[ci], label=name, capsize=2, elinewidth=1, **look)


def _draw_bound(ax: Axes, frame: pd.DataFrame, column: str, x: str) -> None:
    bounds = frame.groupby(x)[column].max().dropna()
    if len(bounds) == 1:
        ax.axhline(bounds.iloc[0], label=_BOUNDS[column], **BOUND)
    elif len(bounds):
        ax.plot(bounds.index, bounds, label=_BOUNDS[column], **BOUND)


def draw_comparison(ax: Axes | None, frame: pd.DataFrame, words: Words) -> Axes:
    """The results at one size, on axes with a legend of their own."""
    ax = or_new(ax)
    _draw_budgets(ax, frame, words)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def _draw_budgets(ax: Axes, frame: pd.DataFrame, words: Words) -> None:
    """Each policy's mean against what it spent, or side by side if all spent the same."""
    arms, measure = (
        frame[words.size],
        words.measure + ", with 95% interval" * int(frame["runs"].max() > 1),
    )
    frame = frame.assign(
        budget=frame["budget"] / arms, used=frame["used"].fillna(frame["budget"]) / arms
    )
    slight = _SLIGHT * frame["budget"].max()
    if frame["budget"].nunique() > 1 or np.ptp(frame["used"]) > slight:
        draw_curves(ax, frame, "used")
        spent = " spent" if (frame["budget"] - frame["used"]).max() > slight else ""
        label(ax, f"{words.unit}{spent} per {words.arm}", measure)
    else:
        for row in frame.itertuples():
            own = style(row.policy, frame["policy"].unique())
            ax.errorbar(literal(row.policy), row.mean, row.ci95, capsize=3, elinewidth=1, **own)
        ax.margins(x=0.15)
        width = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        if len(frame) * frame["policy"].str.len().max() > 12 * width:  # they would run together
            for name in ax.get_xticklabels():
                name.set(rotation=35, horizontalalignment="right")
        label(ax, "policy", measure)
        frame = frame.assign(used=0.0)
    _draw_bound(ax, frame, "bound", "budget")
    _draw_bound(ax, frame, "hindsight", "used")


def _panels(frame: pd.DataFrame, words: Words) -> tuple[list[tuple[str, pd.DataFrame]], bool]:
    """Each one's title and rows, and whether they are drawn against the size."""
    frame = frame if "data" in frame else frame.assign(data="")
    by_name = [(str(name), rows) for name, rows in frame.groupby("data", sort=False)]
    if all(rows[words.size].nunique() == 1 for _, rows in by_name):
        return by_name, False
    panels = []
    for name, rows in by_name:
        # Each size's budget is rounded, and two of a small size may even be one.
        rates = rows["budget"] / rows[words.size]
        levels = max(rates.groupby(rows[words.size]).unique()[::-1], key=len)
        for rate in sorted(levels):
            off = (rates - rate).abs()
            own = rows[off == off.groupby(rows[words.size]).transform("min")]
            budget = f"{rate:.3g} {words.unit} per {words.arm}" if len(levels) > 1 else ""
            panels.append((", ".join(filter(None, (name, budget))), own))
    return panels, True


def _grid(panels: int) -> tuple[int, int]:
    rows = 2 if panels == _COLUMNS else math.ceil(panels / _COLUMNS)
    return rows, math.ceil(panels / rows)


def sweep_inches(frame: pd.DataFrame, words: Words) -> tuple[float, float]:
    """The width and height that suit `draw_sweep`."""
    panels, is_by_size = _panels(frame, words)
    rows, columns = _grid(len(panels))
    if is_by_size:
        return 9.0, 0.6 + 3.2 * len(panels)
    return max(3.2 * columns, 8.0), 0.8 + 3.2 * rows


def draw_sweep(figure: Figure, frame: pd.DataFrame, words: Words, x_label: str = "") -> None:
    """Two panels against the size for each set and budget, or else one panel for each set."""
    panels, is_by_size = _panels(frame, words)
    shape = (len(panels), 2) if is_by_size else _grid(len(panels))
    for place, (title, rows) in enumerate(panels):
        if is_by_size:
            pair = [figure.add_subplot(*shape, 2 * place + side) for side in (1, 2)]
            _draw_sizes(*pair, rows, words, x_label or f"{words.size}, K")  # type: ignore[call-arg, arg-type]
            ax = pair[0]
        else:
            _draw_budgets(ax := figure.add_subplot(*shape, place + 1), rows, words)
            if place % shape[1]:
                ax.set_ylabel("")
        ax.set_title(literal(title), loc="left", fontsize=11, wrap=True)
    bounds = [rows["bound"].fillna(rows["hindsight"]).max() for _, rows in panels]
    if np.ptp(bounds) < NOISE:  # the panels are of one problem, so their heights can be compared
        for first, later in zip(
            cycle(figure.axes[: 1 + is_by_size]), figure.axes[1 + is_by_size :]
        ):
            later.sharey(first)
            later.autoscale(axis="y")
    if any(ax.get_legend_handles_labels()[0] for ax in figure.axes):
        legend_above(figure)


def _draw_sizes(values: Axes, gaps: Axes, frame: pd.DataFrame, words: Words, x_label: str) -> None:
    """The means, and beside them the gaps to the bound, or with none the paired differences."""
    x, sizes = words.size, frame[words.size].unique()
    draw_curves(values, frame, x)
    for bound in _BOUNDS:
        _draw_bound(values, frame, bound, x)
    if frame["gap"].notna().all():
        draw_curves(gaps, frame, x, "gap", "gap_ci95")
        gap = "gap to the bound" + _scale_gaps(gaps, frame)
    else:
        draw_curves(gaps, frame, x, "difference", "difference_ci95")
        gap = f"minus {literal(words.reference)}, paired run by run"
    for ax, measure in ((values, words.measure), (gaps, gap)):
        ax.set_xscale("log")
        ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
        ax.set_xticks([], minor=True)
        label(ax, x_label, measure)


def _scale_gaps(ax: Axes, frame: pd.DataFrame) -> str:
    """Gaps span several decades, and may be 0. It gives what the axis's label should add."""
    gap, half = frame["gap"], frame["gap_ci95"].fillna(0)
    seen = np.maximum(gap.abs(), half)
    seen = seen[seen > NOISE * frame["mean"].abs()]
    if seen.empty or seen.max() < 30 * seen.min():
        ax.axhline(0, **BOUND)
        return ""
    if len(seen) == len(gap) and (gap > half).all():
        ax.set_yscale("log")
        return " (log scale)"
    linear = 10.0 ** math.floor(math.log10(seen.min()))
    ax.set_yscale("symlog", linthresh=linear)
    ax.set_ylim(bottom=min(1.5 * gap.min(), -linear / 3))  # no true gap is below 0
    ax.axhline(0, **BOUND)
    return "\n(log scale, linear near 0)"
