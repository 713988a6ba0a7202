"""The table of a comparison, and the key to its columns."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from bandits.experiments.printing import Table, table

NOISE = 1e-9  # of a score, which is mere rounding error


class Words(NamedTuple):
    """See `Comparison`."""

    measure: str
    unit: str
    arm: str
    reference: str = "index"

    @property
    def size(self) -> str:
        """The column that says how many arms there are."""
        return f"{self.arm}s"


class Section(NamedTuple):
    """The results at one budget, and the `labels` that tell them from those of other sections."""

    labels: dict[str, str]
    arms: int
    rows: list[dict[str, Any]]


def comparison_table(sections: Sequence[Section], words: Words) -> Table:
    every = [row for section in sections for row in section.rows]
    digits, gap_digits = _digits(every, "ci95"), _digits(every, "ci95", "gap_ci95")
    is_any_spared = any((row["used"] or 0) < row["budget"] for row in every)

    def cells(row: dict[str, Any], section: Section) -> dict[str, str]:
        def each(amount: float | None, form: str) -> str:
            return "" if amount is None else format(amount / section.arms, form)

        budget = {f"{words.unit}/{words.arm}": each(row["budget"], ".4g")}
        is_reference = row["policy"] == words.reference
        difference = _shown(row["difference"], digits, row["difference_ci95"], "+")
        return {
            **{name: text * is_reference for name, text in (section.labels | budget).items()},
            "policy": row["policy"],
            "used": each(row["used"], ".2f") * is_any_spared,
            words.measure: _shown(row["mean"], digits, row["ci95"]),
            f"minus {words.reference}": "" if is_reference else difference,
            "bound": _shown(row["bound"], digits),
            "gap": _shown(row["gap"], gap_digits, row["gap_ci95"]),
            "hindsight": _shown(row["hindsight"], 4),
            f"{words.unit} saved": "" if row["saved"] is None else f"{row['saved']:z.0%}",
        } | {
            name.replace("spent_on_", "on ", 1): each(spent, ".2f")
            for name, spent in row.items()
            if name.startswith("spent_on_")
        }

    rows, ends = list[dict[str, str]](), []
    for section in sections:
        ordered = sorted(section.rows, key=lambda row: row["policy"] != words.reference)
        rows += [cells(row, section) for row in ordered]
        ends.append(len(rows) - 1)
    headings = list(dict.fromkeys(name for row in rows for name in row))
    headings = [name for name in headings if any(row.get(name) for row in rows)]
    texts = ([row.get(name, "") for name in headings] for row in rows)
    made = table(headings, texts, left=headings.index("policy") + 1)
    for end in ends[:-1]:
        made.rows[end].end_section = True
    return made


def key(shown: Table, words: Words, runs: int) -> list[str]:
    """What each of the table's less obvious columns means."""
    measure, unit, arm, reference = words
    meanings = {
        "used": f"the {unit} that it really spent for each {arm}, on average.",
        f"minus {reference}": "the difference, paired run by run.",
        "bound": "no policy can do better on average.",
        "gap": "the bound less the policy's mean, with luck taken out where that is surer.",
        "hindsight": (
            "the most that counting votes can reach on average, even knowing this data.\n"
            "  A policy that tells workers apart, or knows more of a task, can do better."
        ),
        f"{unit} saved": (
            f"against what `equal` needs for the same {measure}; blank if it never gets there."
        ),
    }
    lines = [f"± is a 95% interval over {runs:,} runs." if runs > 1 else "This is a single run."]
    lines += [f"{name}: {meanings[name]}" for name in shown.headings if name in meanings]
    return "\n".join(lines).split("\n")


def _digits(rows: list[dict[str, Any]], *intervals: str) -> int:
    """Enough decimals to show the narrowest interval that is more than rounding error."""
    widths = [
        row[name]
        for row in rows
        for name in intervals
        if row[name] and row[name] > NOISE * abs(row["mean"])
    ]
    return min(max(-math.floor(math.log10(min(widths, default=1))), 4), 12)


def _shown(value: float | None, digits: int, half: float | None = None, sign: str = "") -> str:
    if value is None:
        return ""
    return f"{value:{sign}z.{digits}f}" + ("" if half is None else f" ± {half:.{digits}f}")
