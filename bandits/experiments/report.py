"""What commands print."""

from __future__ import annotations

import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from bandits.experiments.results import Comparison

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def plain(value: object) -> Text:
    """Users' text as it stands: neither markup nor terminal codes take effect."""
    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], str(value)))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> Table:
    """A table whose first `left` columns are aligned to the left."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(headings):
        side: Any = "left" if position < left else "right"
        made.add_column(plain(heading), justify=side, overflow="fold")
    for row in rows:
        made.add_row(*map(plain, row))
    return made


def show(*parts: Table | str) -> None:
    """Print tables and lines to standard output."""
    terminal = Console()
    console = terminal if terminal.is_terminal else Console(width=10_000)  # files need no folding
    for part in parts:
        console.print(plain(part) if isinstance(part, str) else part)


def as_text(shown: Table) -> str:
    text = io.StringIO()
    Console(file=text, width=200, force_jupyter=False, color_system=None).print(shown)
    return text.getvalue().rstrip()


def show_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False, default=lambda scalar: scalar.item()))


def comparison_table(comparison: Comparison) -> Table:
    results = comparison.to_dict()["results"]
    widths = [
        row["ci95"] for row in results if row["ci95"] and row["ci95"] > 1e-9 * abs(row["mean"])
    ]
    digits = min(max(-math.floor(math.log10(min(widths, default=1))), 4), 12)

    def interval(mean: float, half: float | None, sign: str = "") -> str:
        return f"{mean:{sign}z.{digits}f}" + ("" if half is None else f" ± {half:.{digits}f}")

    def cells(row: dict[str, Any]) -> dict[str, str]:
        is_reference = row["policy"] == comparison.reference
        difference = interval(row["difference"], row["difference_ci95"], "+")
        return {
            f"{comparison.unit}/{comparison.arm}": (
                f"{row['budget'] / comparison.arms:.4g}" if is_reference else ""
            ),
            "policy": row["policy"],
            comparison.measure: interval(row["mean"], row["ci95"]),
            f"minus {comparison.reference}": "" if is_reference else difference,
            "bound": "" if row["bound"] is None else interval(row["bound"], None),
            f"{comparison.unit} saved": "" if row["saved"] is None else f"{row['saved']:z.0%}",
        }

    results.sort(key=lambda row: (row["budget"], row["policy"] != comparison.reference))
    rows = [cells(row) for row in results]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    made = table(headings, ([row[heading] for heading in headings] for row in rows), left=2)
    for shown, row, following in zip(made.rows, results, results[1:], strict=False):
        shown.end_section = row["budget"] != following["budget"]
    return made


def report(comparison: Comparison, title: str, as_json: bool, plot: Path | None) -> None:
    """Print a comparison with a key to its columns, and draw it if asked."""
    if as_json:
        show_json(comparison.to_dict())
    else:
        outcomes = comparison.outcomes
        runs = len(outcomes[0].values)
        key = [f"± is a 95% interval over {runs:,} runs." if runs > 1 else "This is a single run."]
        if len({outcome.policy for outcome in outcomes}) > 1:
            key.append(f"minus {comparison.reference}: the difference, paired run by run.")
        if any(outcome.bound is not None for outcome in outcomes):
            key.append("bound: no policy can do better on average.")
        if any(outcome.saved is not None for outcome in outcomes):
            key.append(
                f"{comparison.unit} saved: against what `equal` needs for the same "
                f"{comparison.measure}; blank if it never gets there."
            )
        show(title, "", comparison_table(comparison), "", *key)
    if plot is not None:
        from bandits.experiments.plotting import new_figure, save

        figure = new_figure()
        comparison.plot(figure.subplots()).set_title(title, fontsize=9, wrap=True, parse_math=False)
        save(figure, plot)
