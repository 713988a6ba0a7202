"""When two labels, or two names of a pool, are the same. This module stays quick to import."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bandits.errors import InputError
from bandits.tables import cell_text, listed

# Leading zeros mark a code, not a number, and "1,000" is not taken for 1.
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+|,[0-9]{1,2})?(e[+-]?[0-9]{1,3})?")
_TRUTH = {"false": "0", "true": "1"}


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
