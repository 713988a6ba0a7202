"""One look for every picture. Nothing here needs a display or changes matplotlib's settings."""

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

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
    "cascade": ("#882255", "v"),
}
_BENEATH = {"linewidth": 3.0, "markersize": 9.5, "zorder": 1.9}
_NO_GLYPH = "Glyph .* missing from|Matplotlib currently does not support"
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "zorder": 3}


def style(policy: str, among: Iterable[str] = ()) -> dict[str, Any]:
    """The colour and marker that `policy` has throughout, or else one unlike those `among` it."""
    others = [name for name in dict.fromkeys([*among, policy]) if name not in _STYLES]
    taken = {_STYLES[name][0] for name in ("index", *among) if name in _STYLES}
    spare = [("#7F4F24", "d"), *(own for own in _STYLES.values() if own[0] not in taken)]
    colour, marker = _STYLES.get(policy) or spare[others.index(policy) % len(spare)]
    # Curves often tie. Hollow markers show through each other, and `index` shows from beneath.
    look = {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.2}
    return look | _BENEATH if policy == "index" else look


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


def legend_above(figure: Figure) -> None:
    """One legend for all its panels."""
    entries = {
        name: handle
        for ax in figure.axes
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    letters = max(map(len, entries), default=0) + 8  # with its handle
    fitting = max(int(12 * figure.get_figwidth() / letters), 1)
    is_one_row = sum(len(name) + 8 for name in entries) <= 12 * figure.get_figwidth()
    columns = len(entries) if is_one_row else fitting
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False
    )


def or_new(ax: Axes | None) -> Axes:
    """`ax`, or else new axes that pyplot knows of, so that a notebook shows them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()
