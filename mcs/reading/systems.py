"""Read tables of systems and of counts."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandits import catalogue
from bandits.arrays import Floats
from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    find_column,
    listed,
    numbers,
    read_table,
    table_error,
    table_name,
)
from mcs.problem import Problem

_NAME = ("system", "name", "design", "id", "system_id", "alternative", "scenario")
_PASSES = ("successes", "passes", "passed", "success", "wins")
_TRIALS = ("trials", "runs", "samples", "count", "total", "n")
_FAILS = ("failures", "fails", "failed")
# Not plain "alpha" and "beta", which are just as likely to be a model's own parameters.
_TRAITS = ("prior_alpha", "prior_beta", "threshold", "cost")
_MAX_TRIALS = 10**12


@dataclass(frozen=True)
class Systems:
    """The systems of a table or a list.

    Attributes:
        inputs: What the user's function is given for each.
        traits: The table's own columns among `_TRAITS`, with NaN for an empty cell.
    """

    names: list[str]
    inputs: list[Any]
    traits: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("there are no systems")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise InputError(f"each system may be listed once, but {listed(repeated)} is repeated")

    def problem(
        self,
        cores: int,
        batches: int,
        threshold: ArrayLike | None,
        prior: tuple[ArrayLike, ArrayLike],
        cost: ArrayLike,
        loss: str,
    ) -> Problem:
        """The problem in which the table's own traits stand, and the arguments fill the gaps."""
        count, own = len(self.names), self.traits.get("threshold")
        if threshold is None:
            if own is None or np.isnan(own).any():
                raise InputError("give --threshold, or a threshold column with no empty cells")
            threshold = 0.5
        given = Problem(count, cores, batches, threshold, prior, cost, loss).traits.T
        alpha, beta, threshold, cost = (
            np.where(np.isnan(cells := self.traits.get(name, np.nan)), default, cells)
            for name, default in zip(_TRAITS, given, strict=True)
        )
        return Problem(count, cores, batches, threshold, (alpha, beta), cost, loss)


def read_systems(source: Source | Mapping[Any, Any] | Iterable[Any]) -> Systems:
    """A table's rows as dicts, a mapping's values by their keys, or else the items themselves."""
    if isinstance(source, Mapping):
        return Systems([str(name) for name in source], list(source.values()))
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        if not isinstance(source, Iterable):
            raise InputError(f"systems must be a table, a mapping or a list, not {source!r}")
        inputs = list(source)
        # A default repr holds an address, which would change the name in every process.
        names = [str(item) for item in inputs]
        if len(set(names)) < len(names) or any(" at 0x" in name for name in names):
            names = [str(position) for position in range(len(inputs))]
        return Systems(names, inputs)
    frame = _read(source, _NAME + _TRAITS)
    name = find_column(frame, _NAME, required=False)
    if isinstance(source, pd.DataFrame):
        rows = frame.to_dict("records")
    else:
        columns = {column: _typed(frame, column) for column in frame.columns}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if name is None:
        names = [", ".join(f"{key}={cell_text(cell)}" for key, cell in r.items()) for r in rows]
    else:
        names = _names(frame, name)
    return Systems(names, rows, _traits(frame))


def read_counts(data: Source) -> tuple[Systems, Floats, Floats]:
    """The systems of a table or of a data set in the catalogue, their passes and their trials."""
    frame = _captions() if isinstance(data, str) and data == "captions" else data
    frame = _read(frame, _NAME + _PASSES + _TRIALS + _FAILS)
    passes = _counts(frame, find_column(frame, _PASSES))
    fails = find_column(frame, _FAILS, required=False)
    if column := find_column(frame, _TRIALS, required=fails is None):
        trials = _counts(frame, column)
    else:
        trials = passes + _counts(frame, str(fails))
    _refuse(frame, trials == 0, "a system needs at least one trial")
    _refuse(frame, passes > trials, "there are more successes than trials")
    name = find_column(frame, _NAME, required=False)
    names = _names(frame, name) if name else [str(row) for row in range(len(frame))]
    return Systems(names, names, _traits(frame)), passes, trials


def _captions() -> pd.DataFrame:
    ratings = read_table(catalogue.fetch("captions", *catalogue.files("captions")))
    liked = numbers(ratings, "funny") + numbers(ratings, "somewhat_funny")
    return pd.DataFrame({"successes": liked, "trials": numbers(ratings, "count")})


def _read(source: Source, expect: tuple[str, ...]) -> pd.DataFrame:
    frame = read_table(source, expect=expect)
    if frame.empty:
        raise table_error(frame, "there are no rows under the header")
    return frame


def _refuse(frame: pd.DataFrame, wrong: ArrayLike, cause: str) -> None:
    if np.any(wrong):
        raise InputError(f"{table_name(frame)}, row {frame.index[np.argmax(wrong)]}: {cause}")


def _names(frame: pd.DataFrame, column: str) -> list[str]:
    names = [cell_text(cell) for cell in frame[column]]
    _refuse(frame, [not name for name in names], f"column {column!r} is empty")
    return names


def _counts(frame: pd.DataFrame, column: str) -> Floats:
    counts = numbers(frame, column)
    wrong = (counts < 0) | (counts > _MAX_TRIALS) | (counts % 1 != 0)
    _refuse(frame, wrong, f"{column!r} must be a whole number from 0 to {_MAX_TRIALS:,}")
    return counts


def _traits(frame: pd.DataFrame) -> dict[str, Floats]:
    traits = {}
    for trait in _TRAITS:
        if column := find_column(frame, trait, required=False):
            cells = traits[trait] = numbers(frame, column, blank=np.nan)
            if trait == "threshold":
                _refuse(frame, (cells <= 0) | (cells >= 1), f"{column!r} must be between 0 and 1")
            elif trait == "cost":
                _refuse(frame, cells < 0, f"{column!r} must be at least 0")
            else:
                _refuse(frame, cells <= 0, f"{column!r} must be above 0")
    if traits:
        notify(f"{table_name(frame)}: each system has its own {', '.join(traits)}.")
    return traits


def _typed(frame: pd.DataFrame, column: str) -> list[Any]:
    """A column as booleans, integers or floats if all of it reads so. Empty cells give None."""
    cells = list(frame[column])
    filled = [cell for cell in cells if cell]
    if all(cell.lower() in ("true", "false") for cell in filled):
        return [cell.lower() == "true" if cell else None for cell in cells]
    if any(re.match(r"0\d", cell) for cell in filled):  # codes such as 007
        return [cell or None for cell in cells]
    if all(re.fullmatch(r"-?\d{1,100}", cell) for cell in filled):  # exact, however long
        return [int(cell) if cell else None for cell in cells]
    try:
        values = numbers(frame, column, blank=0.0)
    except InputError as error:
        if not str(error).endswith("is not a number"):
            raise  # numbers that can be read in two ways
        if 2 * sum(bool(re.fullmatch(r"-?\d+([.,]\d+)?", cell)) for cell in filled) > len(filled):
            notify(f"{error}, so the whole column is passed as text.")
        return [cell or None for cell in cells]
    kind = int if (values % 1 == 0).all() else float
    return [kind(value) if cell else None for cell, value in zip(cells, values, strict=True)]
