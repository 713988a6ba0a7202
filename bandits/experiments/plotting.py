"""One look for every picture. Nothing here needs a display or changes matplotlib's settings."""

import io
import math
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, Formatter, FuncFormatter

from bandits.errors import notify, printable, writing
from bandits.files import replacing

# Okabe and Ito's colour-blind-safe palette, and Tol's muted one past its end.
_STYLES = {
    "index": ("#0072B2", "o"),
    "okg": ("#E69F00", "s"),
    "ucb": ("#009E73", "^"),
    "thompson": ("#CC79A7", "v"),
    "equal": ("#777777", "x"),
    "uncertainty": ("#D55E00", "D"),
    "overlap": ("#56B4E9", "P"),
    "knapsack": ("#882255", "*"),
    "resolve": ("#332288", "p"),
    "ocba-m": ("#999933", "X"),
    "greedy": ("#AA4499", "<"),
    "random": ("#44AA99", "+"),
    "whittle": ("#CC6677", "h"),
    "corrected": ("#117733", ">"),
}
_NO_GLYPH = "Glyph .* missing from|Matplotlib currently does not support"
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def style(policy: str, among: Iterable[str] = ()) -> dict[str, Any]:
    """The colour and marker that `policy` has throughout, or else one unlike those `among` it."""
    others = [name for name in dict.fromkeys([*among, policy]) if name not in _STYLES]
    spare = [("black", "d"), *(own for name, own in _STYLES.items() if name not in among)]
    colour, marker = _STYLES.get(policy) or spare[others.index(policy) % len(spare)]
    # Hollow markers let a curve show through one that ties with it.
    return {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.2}


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    return Figure((width, height), dpi=150, layout="constrained")


def label(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.5)


def literal(text: object) -> str:
    """Users' text in a form that matplotlib draws as it stands, and never as mathematics."""
    # `parse_math=False` is not enough: wrapping ignores it.
    return printable(text).replace("$", r"\$")


def save(figure: Figure, path: Path, description: str = "") -> None:
    """Write the picture whole or not at all, in the format that its suffix names."""
    # A PDF would otherwise differ from run to run by its date.
    known: dict[str, dict[str, Any]] = {
        ".png": {"Description": description},
        ".pdf": {"Subject": description, "CreationDate": None},
    }
    suffix, picture = path.suffix.lower(), io.BytesIO()
    _spell_out(figure)
    with writing(path):
        with warnings.catch_warnings(record=True) as warned:
            warnings.filterwarnings("always", _NO_GLYPH)
            figure.savefig(picture, format=suffix[1:] or None, metadata=known.get(suffix))
        with replacing(path) as file:
            file.write(picture.getvalue())
    others = [each for each in warned if not re.match(_NO_GLYPH, str(each.message))]
    if len(others) < len(warned):
        notify(f"The font lacks some letters of {path}, which shows boxes in their place.")
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _spell_out(figure: Figure) -> None:
    """Make all its text printable, whoever put it there. A control character spoils an SVG."""

    def lines(text: str) -> str:
        return "\n".join(map(printable, text.split("\n")))

    def ticks(names: Formatter) -> Formatter:
        return FuncFormatter(lambda place, position: lines(str(names(place, position))))

    for text in figure.findobj(Text):
        text.set_text(lines(text.get_text()))
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        names = axis.get_major_formatter()
        if isinstance(names, FixedFormatter | FuncFormatter | StrCategoryFormatter):
            axis.set_major_formatter(ticks(names))


def draw_curves(ax: Axes, frame: pd.DataFrame, x: str, bound: str = "upper bound") -> None:
    """Each policy's `mean` with its `ci95` against column `x`, and the `bound` if there is one."""
    for policy, rows in frame.sort_values(x, kind="stable").groupby("policy", sort=False):
        own = style(policy, frame["policy"].unique())
        name = re.sub("^_", " _", literal(policy))  # a legend skips a name that starts with _
        ax.errorbar(rows[x], rows["mean"], rows["ci95"], label=name, capsize=2, **own)
    bounds = frame.groupby(x)["bound"].first().dropna()
    if len(bounds):
        ax.plot(bounds.index, bounds, label=bound, **BOUND)


def draw_with_gap(figure: Figure, frame: pd.DataFrame, x: str, x_label: str, y_label: str) -> None:
    """The curves against a size `x`, and beside them their gaps to the bound."""
    values, gaps = figure.subplots(1, 2)
    draw_curves(values, frame, x)
    draw_curves(gaps, frame.assign(mean=frame["bound"] - frame["mean"], bound=0.0), x)
    # Gaps span several decades, and noise can take the smallest below 0.
    noise = frame["ci95"][frame["ci95"] > 1e-12].median()
    gap = "gap to the bound"
    if (frame["bound"] - frame["mean"]).max() > 50 * noise:
        gaps.set_yscale("symlog", linthresh=10.0 ** math.ceil(math.log10(noise)))
        gap += " (log scale, linear near 0)"
    for ax, measure in ((values, y_label), (gaps, gap)):
        size_axis(ax, frame[x])
        label(ax, x_label, measure)
    legend_above(figure, values)


def size_axis(ax: Axes, sizes: pd.Series) -> None:
    """A logarithmic x axis marked at the sizes that were run."""
    ax.set_xscale("log")
    ax.set_xticks(sizes.unique(), [f"{size:,}" for size in sizes.unique()])
    ax.set_xticks([], minor=True)


def legend_above(figure: Figure, ax: Axes) -> None:
    handles, names = ax.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=len(names), frameon=False)


def or_new(ax: Axes | None) -> Axes:
    """`ax`, or else new axes that pyplot knows of, so that a notebook shows them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()


def draw_comparison(ax: Axes | None, frame: pd.DataFrame, budget: str, measure: str) -> Axes:
    """Each policy's `mean` against its `budget`, or side by side if there is only one."""
    ax, measure = or_new(ax), f"{measure}, with 95% interval"
    if frame["budget"].nunique() > 1:
        draw_curves(ax, frame, "budget")
        label(ax, budget, measure)
        ax.legend(frameon=False)
        return ax
    for row in frame.itertuples():
        own = style(row.policy, frame["policy"].unique())
        ax.errorbar(literal(row.policy), row.mean, row.ci95, capsize=3, **own)
    if not math.isnan(bound := frame["bound"].iloc[0]):
        ax.legend([ax.axhline(bound, **BOUND)], ["upper bound"], frameon=False)
    ax.margins(x=0.15)
    if len(frame) * frame["policy"].str.len().max() > 60:  # the names would run together
        for name in ax.get_xticklabels():
            name.set(rotation=35, horizontalalignment="right")
    label(ax, "policy", measure)
    return ax
