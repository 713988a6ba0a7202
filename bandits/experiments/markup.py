"""A table as Markdown or LaTeX, in which whatever a cell says stays text."""

import re
from collections.abc import Callable
from pathlib import Path

from bandits.experiments.printing import Table

_NUMBER = re.compile(r"[+-]?[\d,.]+(e[+-]\d+)?( ± [\d.]+)?")
_ENTITIES = {character: f"&#{ord(character)};" for character in "<>&|~$@:"}
_MARKDOWN = str.maketrans(_ENTITIES | {character: "\\" + character for character in "\\`*_[]{}"})
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*-'!?"}  # no options and no ligatures
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
    }
)


def as_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.translate(_MARKDOWN) for cell in cells) + " |\n"

    sides = [":--"] * table.left + ["--:"] * (len(table.headings) - table.left)
    rows = "".join(line(row.cells) for row in table.rows)
    return f"{line(table.headings)}|{'|'.join(sides)}|\n{rows}"


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join(_latex(cell, at >= table.left) for at, cell in enumerate(cells)) + r" \\"

    sides = "l" * table.left + "r" * (len(table.headings) - table.left)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", line(table.headings), r"\hline"]
    for row in table.rows:
        lines += [line(row.cells), *[r"\hline"] * (row.end_section or row is table.rows[-1])]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _latex(cell: str, may_be_number: bool) -> str:
    if may_be_number and _NUMBER.fullmatch(cell):
        return "$" + cell.replace("±", r"\pm").replace(",", "{,}") + "$"
    return cell.translate(_LATEX)


MARKUPS: dict[str, Callable[[Table], str]] = {".md": as_markdown, ".tex": as_latex}
_OURS = re.compile(
    r"(\|.*\| policy \|.*\n(\|.*\n)+"
    r"|\\begin\{tabular\}\{[lr]+\}\n\\hline\n.*& policy &.*\n"
    r"(.*\\(\\|hline)\n)+\\end\{tabular\}\n)?"
)


def is_only_a_comparison(path: Path) -> bool:
    """Whether a file holds nothing but such a table, and so is not someone's paper."""
    return bool(_OURS.fullmatch(path.read_text("utf-8", "replace")))
