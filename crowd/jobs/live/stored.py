"""Arrays and content, in the form that a campaign's events have them."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.errors import InputError, held_notices
from bandits.tables import listed
from crowd.content import Content
from crowd.defaults import INPUTS
from crowd.labels import Labels


def packed(values: Floats, kind: str) -> list[Any]:
    """Its shape, its type as NumPy spells it, and its bytes in base 64."""
    return [values.shape, kind, base64.b64encode(values.astype(kind).tobytes()).decode()]


def unpacked(stored: list[Any]) -> Floats:
    shape, kind, text = stored
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape)


def content_note(content: Content, earlier: Sequence[Any]) -> dict[str, Any]:
    """The content of those tasks that have any."""
    if INPUTS in earlier:
        raise InputError(
            "the campaign learns from its tasks' inputs, so it takes no table of content"
        )
    columns = list(content.columns)
    for note in (note for note in earlier if note["columns"] and columns):
        if (note["columns"], note["numbers"][0][1]) != (columns, content.numbers.shape[1]):
            raise InputError(
                f"the campaign's content has {note['numbers'][0][1]:,} numbers a task, from "
                f"{listed(note['columns'], 4)}; further content must have the same"
            )
    rows = np.flatnonzero(~content.is_missing)
    texts = [content.texts[row] for row in rows]
    return {
        "tasks": rows.tolist(),
        "texts": texts,
        "columns": columns,
        "numbers": packed(content.numbers[rows], "<f4"),
    }


def content_of(notes: Sequence[Any], labels: Labels) -> Content:
    """From all of a campaign's notes, of which a later replaces an earlier."""
    if notes[-1] == INPUTS:
        from crowd.reading.content import content_of_inputs

        with held_notices():  # they were given when it was added
            return content_of_inputs(labels)
    texts = np.full(len(labels.tasks), "", object)
    numbers = np.full((len(texts), max(note["numbers"][0][1] for note in notes)), np.nan, "f")
    for note in notes:
        tasks, own = np.array(note["tasks"]), unpacked(note["numbers"])
        texts[tasks], numbers[tasks] = note["texts"], own if own.size else np.nan
    return Content(texts.tolist(), numbers)
