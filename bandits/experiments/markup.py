"""A table as Markdown or LaTeX, in which whatever a cell says stays text."""

import re
import zlib
from collections.abc import Callable
from pathlib import Path

from bandits.errors import printable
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


MARKUPS: dict[str, tuple[Callable[[Table], str], str, str]] = {
    ".md": (as_markdown, "\n{}\n", "\n<!-- {} -->\n"),
    ".tex": (as_latex, "% {}\n", "% {}\n"),
}
"""By suffix: how to write the table, a line of its key, and a comment."""

_SEAL = "Written by lagrangian-bandits, which replaces it unless it is edited. Checksum {:08x}."


def document(table: Table, key: list[str], suffix: str) -> bytes:
    """The table, its key, and a seal by which to know it again."""
    write, line, _ = MARKUPS[suffix]
    texts = [
        printable(text.strip()).translate(_MARKDOWN if suffix == ".md" else {}) for text in key
    ]
    return _sealed((write(table) + "".join(map(line.format, texts))).encode(), suffix)


def _sealed(body: bytes, suffix: str) -> bytes:
    return body + MARKUPS[suffix][2].format(_SEAL.format(zlib.crc32(body))).encode()


def is_untouched(path: Path) -> bool:
    """Whether a file is empty or is such a document, with no one's own work in it."""
    content, suffix = path.read_bytes(), path.suffix.lower()
    return not content or content == _sealed(content[: -len(_sealed(b"", suffix))], suffix)
