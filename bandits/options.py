"""Command-line options that several commands share. This module stays quick to import."""

import inspect
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, is_dataclass
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bandits.errors import InputError, notify, number, one_of, whole

TABLE_FORMATS = (".csv", ".tsv", ".xlsx", ".json", ".jsonl", ".parquet")
COMPARISON_FORMATS = (".md", ".tex", *TABLE_FORMATS)


def new_app(help: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass as one argument. Each of its fields becomes an option."""
    groups: dict[str, tuple[Any, list[str]]] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(group := parameter.annotation):
            fields = inspect.signature(parameter.annotation).parameters
            groups[name] = group, list(fields)
            flat += fields.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def regroup(**given: Any) -> None:
        for name, (group, fields) in groups.items():
            given[name] = group(*map(given.pop, fields))
        command(**given)

    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in flat]
    regroup.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    regroup.__annotations__ = {each.name: each.annotation for each in flat}
    return regroup


def number_list(flag: str, text: str, count: int | None = None) -> tuple[float, ...]:
    """The numbers in a value such as "1.2,3,5" or "1/3"."""
    try:
        numbers = tuple(float(Fraction(part) if "/" in part else part) for part in text.split(","))
        if count in (None, len(numbers)):
            return numbers
    except (ValueError, ArithmeticError):
        pass
    wanted = "numbers separated by commas"
    wanted = {None: wanted, 1: "a number"}.get(count, f"{count} {wanted}")
    raise InputError(f"{flag} takes {wanted}, not {text!r}")


def size_list(flag: str, text: str) -> list[int]:
    """The numbers of arms in a value such as "12,120", smallest first."""
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        hint = f"{flag} takes a list, so for one size write {text} as {text.replace(',', '')}"
        if ",0" in text:
            raise InputError(hint)
        if text.index(",") == 1:  # 12,120 is a usual list, and 1,200 is not
            notify(f"{hint}.")
    sizes = (int(size) if size.is_integer() else size for size in number_list(flag, text))
    return sorted({whole(flag.lstrip("-"), size, 1) for size in sizes})


def budgets_for(
    sizes: list[int], fixed: tuple[str, int | None], share: tuple[str, str | None]
) -> list[int]:
    """Each size's budget, from the one of two (flag, value) pairs that was given."""
    if (fixed[1] is None) == (share[1] is None):
        raise InputError(f"give either {fixed[0]} or {share[0]}")
    if fixed[1] is not None:
        warn_if_fixed(sizes, share[0])
        return [fixed[1]] * len(sizes)
    (rate,) = number_list(share[0], str(share[1]), 1)
    return [share_of(share[0], rate, size) for size in sizes]


def share_of(flag: str, rate: float, size: int) -> int:
    """A share of the arms as a whole number, which is 0 only if the share is."""
    return max(round(number(flag, rate, 0, 10**9) * size), int(rate > 0))


def warn_if_fixed(sizes: list[int], share_flag: str) -> None:
    if len(sizes) > 1:
        notify(f"Every size has the same budget. To let it grow with them, give {share_flag}.")


def writable(path: Path | None) -> Path | None:
    """Refuse a path that cannot be written before the work starts, rather than after it."""
    if path is not None:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        needed = [path] if path.exists() else [path.parent]
        if path.is_file():  # it is replaced by a new file, which is made beside it
            needed.append(path.resolve().parent)
        if not all(os.access(each, os.W_OK) for each in needed):
            raise InputError(f"cannot write {path}: permission denied")
    return path


def _comparison_path(path: Path | None) -> Path | None:
    if path is not None:
        one_of("table format", path.suffix.lower(), COMPARISON_FORMATS)
    return writable(path)


def table_path(path: Path | None) -> Path | None:
    if path is not None and (path.is_file() or not path.exists()):  # a pipe may have any name
        one_of("table format", path.suffix.lower(), TABLE_FORMATS)
    return writable(path)


def keep_apart(inputs: Iterable[str | Path | None], *outputs: Path | None) -> None:
    """Refuse to write over an input, or to write two things to one file."""
    taken = {Path(path).resolve() for path in inputs if path is not None}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"writing to {path} would overwrite another file of this command")
        taken.add(path.resolve())


def _picture(path: Path | None) -> Path | None:
    if path is not None:
        one_of("picture format", path.suffix.lower(), (".png", ".pdf", ".svg", ".jpg", ".eps"))
    return writable(path)


Policies = Annotated[
    str | None, typer.Option(metavar="A,B", help="The policies to compare, by name.")
]
Runs = Annotated[int, typer.Option(help="How many times to run each policy.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=table_path, help=f"Write a table here: {', '.join(TABLE_FORMATS)}."
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file even if it may hold answers or runs.")
]
Prior = Annotated[str, typer.Option(metavar="A,B", help="The Beta prior.")]


@dataclass(frozen=True)
class Running:
    """The seed and the machines, under the names that the library gives them."""

    seed: Seed = 0
    jobs: Annotated[int | None, typer.Option(help="Local cores to use.  [default: all]")] = None
    executor: Annotated[
        str | None,
        typer.Option(
            "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."
        ),
    ] = None


@dataclass(frozen=True)
class Output:
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", callback=_picture, help="Draw the result here.")
    ] = None
    json: Json = False


@dataclass(frozen=True)
class ComparisonOutput(Output):
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=_comparison_path,
            help=f"Write the table here: {', '.join(COMPARISON_FORMATS)}.",
        ),
    ] = None
    force: Annotated[
        bool, typer.Option("--force", help="Let --out replace a file that holds something else.")
    ] = False
