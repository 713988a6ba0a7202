"""One call of an annotator that is a function. This module stays quick to import."""

from collections.abc import Callable, Sequence
from typing import Any

from bandits.calls.attempts import Failure, attempt
from bandits.tables import cell_text
from crowd.jobs.live.state import unwrapped

Annotator = Callable[[dict[str, Any]], Any]


def annotate(functions: Sequence[Annotator], number: int, inputs: dict[str, Any]) -> Any:
    """The answer as a plain value, or a `Failure`."""
    value = unwrapped(attempt(functions[number], inputs))
    if isinstance(value, str) and not isinstance(value, Failure):
        return str.__str__(value)
    if isinstance(value, list | tuple | set | frozenset):  # ticks
        return list(map(cell_text, value))
    is_plain = isinstance(value, Failure) or type(value) in (bool, int, float)
    return value if is_plain else Failure(f"returned {value!r:.60}, which is not a class")
