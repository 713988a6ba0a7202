"""Keeping a command's output from replacing answers or runs that were paid for.

Raw data has too many layouts to be known by sight, so a file is replaced only where it is clear
that nothing is lost.
"""

import re
from pathlib import Path

import pandas as pd

from bandits.errors import InputError, held_notices
from bandits.tables.cells import cell_text
from bandits.tables.read import read_table

_RESULTS = (
    ("task", "label", "confidence", "labels"),
    ("task", "option", "label", "confidence", "labels"),
    ("worker", "reliability", "labels"),
    ("task", "extra"),
    ("system", "verdict", "probability"),
    ("system", "extra"),
)
"""The columns that our own results start with. They can all be computed again."""

_COMPARED = re.compile(
    "data|arms|tasks|systems|policy|budget|mean|ci95|bound|runs|(difference|gap)(_ci95)?"
    "|saved|hindsight|used|spent_on_.*"
)
"""The columns of a comparison."""

_ANSWER = re.compile(r"worker|annotat|rater|label|answer|response|judge?ment|outcome", re.I)
_NAME = re.compile(r"[^\W\d][\w .:-]*")
_SHORT = 30


def protect(*paths: Path | None, force: bool, table: pd.DataFrame | None = None) -> None:
    """Refuse, unless `force`, to write over a file that may hold raw answers or runs.

    Args:
        table: What is to be written, if that is known. It may replace an earlier copy of itself.
    """
    for path in filter(None, paths):
        if not force and path.expanduser().is_file() and not _is_spare(path.expanduser(), table):
            raise InputError(
                f"{path} may hold raw answers or runs, which writing there would destroy: "
                "choose another name, or pass --force"
            )


def _is_spare(path: Path, new: pd.DataFrame | None) -> bool:
    try:
        with held_notices():
            old = read_table(path, expect=sum(_RESULTS, ()), categorical=True)
    except InputError:
        small = path.stat().st_size < 100
        return small and not path.read_bytes().strip(b"[] \t\r\n\xef\xbb\xbf")
    if old.empty:  # but a file of one line need not be a header
        return all(map(_NAME.fullmatch, old.columns))
    for start in _RESULTS:
        if tuple(old.columns[: len(start)]) == start:
            return not _is_filled_in(old.drop_duplicates(start[0]).iloc[:, len(start) :], new)
    if "difference_ci95" in old.columns and all(map(_COMPARED.fullmatch, old.columns)):
        return True
    if old.columns[-1] == "TASK:overlap" and all(n.startswith("INPUT:") for n in old.columns[:-1]):
        return True  # a plan for Toloka
    return new is not None and _is_within(old, new)


def _is_filled_in(more: pd.DataFrame, new: pd.DataFrame | None) -> bool:
    """Whether a result's further columns are answers that someone typed in, and not its inputs."""
    for name, cells in more.items():
        if new is not None and name in new.columns:
            continue
        given = [cell for cell in cells if cell]
        closed = len(set(given)) < len(given) and max(map(len, given)) <= _SHORT
        if given and (_ANSWER.search(name) or (closed and new is not None)):
            return True
    return False


def _is_within(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether the filled cells of each old row are those of some new row."""
    if not set(old.columns) <= set(new.columns):
        return False
    texts = new[old.columns].map(cell_text)
    filled = old.astype(object) != ""
    for _, pattern in filled.drop_duplicates().iterrows():
        names = old.columns[pattern]
        lost, kept = old.loc[(filled == pattern).all(axis=1), names], texts[names]
        if set(lost.itertuples(False, None)) - set(kept.itertuples(False, None)):
            return False
    return True
