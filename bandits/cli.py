"""The `bandits` command. Plugins add theirs through the `bandits.commands` entry points."""

import io
import os
import sys
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Annotated

import typer

from bandits.errors import InputError
from bandits.options import Running, grouped, new_app
from bandits.progress import show_progress

_INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("lagrangian-bandits"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Spend a limited budget of labels or simulation runs where it counts."""


@grouped
def figures(
    ids: Annotated[list[str] | None, typer.Argument(help="Such as 2.1; by default all.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("figures"),
    runs: Annotated[int | None, typer.Option(help="Fewer runs, for a quick draft.")] = None,
    *,
    running: Running,
) -> None:
    """Compute the thesis's figures, each as PNG, PDF and CSV."""
    from bandits.experiments.figures import draw_figures

    for path in draw_figures(out, ids, runs=runs, **vars(running)):
        print(path)


def build_app() -> typer.Typer:
    app = new_app(str(_root.__doc__))
    app.callback()(_root)
    app.command()(figures)
    for plugin in entry_points(group="bandits.commands"):
        app.add_typer(plugin.load(), name=plugin.name)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack users' letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with show_progress():
            build_app()(prog_name="bandits")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", _INTERRUPTED) != _INTERRUPTED:
            raise
        # Compiled code cannot be interrupted, and a normal exit would wait for its threads.
        sys.stdout.flush()
        os._exit(_INTERRUPTED)
