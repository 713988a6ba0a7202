"""The `bandits` command. Plugins add theirs through the `bandits.commands` entry points."""

import atexit
import copy
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from bandits.errors import InputError
from bandits.options import Running, grouped, new_app
from bandits.progress import show_progress

_INTERRUPTED = 130
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_BAD_PATH = errno.EACCES, errno.ENAMETOOLONG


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


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path(
        "examples"
    ),
) -> None:
    """Copy out the manual's sample files. No file is overwritten."""
    from bandits.examples import copy_examples

    for path in copy_examples(folder):
        print(path)


def build_app(words: Sequence[str] = ()) -> typer.Typer:
    """Every command, or only the one that a command line's `words` name, which is quicker."""
    app = new_app(str(_root.__doc__))
    app.command()(figures)
    app.command()(examples)
    plugins = entry_points(group="bandits.commands")
    if not words or words[0] not in ("figures", "examples", "--version"):
        for plugin in [each for each in plugins if each.name in words[:1]] or plugins:
            app.add_typer(plugin.load(), name=plugin.name)
    app = _narrowed(app, words)
    app.callback()(_root)
    return app


def _narrowed(app: typer.Typer, words: Sequence[str]) -> typer.Typer:
    """`app` with only the command that `words` name, as typer builds the options of all it has."""
    # A group's own callback may take the next word as its argument.
    if not words or app.registered_callback or app.info.callback:
        return app
    commands = [
        command
        for command in app.registered_commands
        if words[0] == (command.name or getattr(command.callback, "__name__", "").replace("_", "-"))
    ]
    groups = [copy.copy(group) for group in app.registered_groups if group.name == words[0]]
    if not commands and not groups:
        return app
    for group in groups:
        if group.typer_instance and not group.callback:
            group.typer_instance = _narrowed(group.typer_instance, words[1:])
    app = copy.copy(app)
    app.registered_commands, app.registered_groups = commands, groups
    return app


def main() -> None:
    # Imports make many objects and little garbage. Searching them for it, as they are made and
    # again at the exit, takes a fifth of a short command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack users' letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            with show_progress():
                build_app(sys.argv[1:])(prog_name="bandits")
        except (KeyboardInterrupt, SystemExit) as stop:
            if getattr(stop, "code", _INTERRUPTED) == _INTERRUPTED:
                _stop_at_once()
            print(end="", flush=True)  # here, where a failure can still be reported
            raise
    except InputError as error:
        _fail(2, str(error))
    except BrokenPipeError:  # whoever read the output has seen enough
        _fail(1)
    except OSError as error:
        if error.errno in _NO_ROOM:
            _fail(2, f"cannot write {error.filename or 'the output'}: {error.strerror}")
        if error.errno in _BAD_PATH and error.filename:  # even asking whether it exists can fail
            _fail(2, f"cannot use {error.filename}: {error.strerror}")
        raise


def _stop_at_once() -> NoReturn:
    """Compiled code cannot be interrupted, and a normal exit would wait for its threads."""
    with suppress(OSError):
        print(end="", flush=True)
    os._exit(_INTERRUPTED)


def _fail(code: int, message: str = "") -> NoReturn:
    for stream, text in ((sys.stdout, ""), (sys.stderr, message and f"error: {message}\n")):
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:  # Python would try again as it exits, and print a traceback
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
