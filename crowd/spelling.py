"""When two labels, or two names of a pool, are the same. This module stays quick to import."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bandits.errors import InputError
from bandits.tables import cell_text, listed

# Leading zeros mark a code, not a number, and "1,000" is not taken for 1.
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+|,[0-9]{1,2})?(e[+-]?[0-9]{1,3})?")
_TRUTH = {"false": "0", "true": "1"}

NONE_TICKED = "(none ticked)"
SEPARATORS = ("\n", "|", ";", "#", " + ", ",")
"""What may stand between the options that an answer ticks."""


def label_key(value: object) -> Decimal | str:
    """What a label's spellings share: case, spacing and a number's form do not matter."""
    return _text_key(cell_text(value))


@lru_cache(2**14)  # each layout asks about the same cells
def _text_key(text: str) -> Decimal | str:
    text = _folded(text)
    text = _TRUTH.get(text, text).replace("−", "-")
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def pool_name(value: object) -> str:
    """A pool's name, in the one spelling that is kept."""
    return _folded(cell_text(value))


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def match_class(value: object, classes: Sequence[Any]) -> int:
    """The position among `classes` of the one that `value` spells."""
    key = label_key(value)
    for position, known in enumerate(classes):
        if label_key(known) == key:
            return position
    raise InputError(f"{listed([value])} is not one of the classes {listed(classes)}")


def match_ticks(value: object, options: Sequence[str]) -> tuple[str, ...]:
    """Those of `options` that `value` ticks. It is a list, text that lists, or a mapping."""
    readings: list[list[Any]]
    if isinstance(value, Mapping):
        readings = [[option for option, is_ticked in value.items() if is_ticked]]
    elif isinstance(value, Iterable) and not isinstance(value, str):
        readings = [list(value)]
    else:
        text = cell_text(value)
        readings = [[] if text == NONE_TICKED else _named(text, options) or [text]]
        with suppress(ValueError, RecursionError):
            readings += [json.loads(text)] if text.startswith("[") else []
        readings += map(text.split, SEPARATORS)
    for parts in readings:
        for key in (cell_text, label_key):  # options may differ in case alone
            if (ticked := set(map(key, parts))) <= set(map(key, options)):
                return tuple(option for option in options if key(option) in ticked)
    raise InputError(f"{listed([value])} is not one or more of the options {listed(options)}")


def ticks_name(ticked: Sequence[str]) -> str:
    """The class that a set of ticks is."""
    return " + ".join(ticked) or NONE_TICKED


def _named(text: str, options: Sequence[str]) -> list[str]:
    """The options whose `ticks_name` is `text`, if any. They may have a plus sign of their own."""
    if text in options:
        return [text]
    for after, option in enumerate(options, 1):
        rest = text.removeprefix(f"{option} + ")
        if rest != text and (others := _named(rest, options[after:])):
            return [option, *others]
    return []
