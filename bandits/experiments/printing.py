"""Tables, lines and JSON on standard output."""

import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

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
