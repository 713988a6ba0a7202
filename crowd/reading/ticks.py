"""Answers to tick-all-that-apply questions.

Each set of ticks becomes one class, such as "red + soft", and `Labels.ticks` says what is in it.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bandits.errors import InputError, notify
from bandits.tables import cell_text, listed
from crowd.labels import Labels, Ticks
from crowd.reading import packed
from crowd.reading.answers import Answers, Options
from crowd.reading.values import (
    MAX_CLASSES,
    MISSING_WORDS,
    distinct,
    encode,
    respelled,
    sort_classes,
)
from crowd.spelling import NONE_TICKED, SEPARATORS, label_key, match_ticks, ticks_name

_RARE_IN_TEXT = ("\n", "|")


def options_in(values: Collection[Any], *, sure: bool = False) -> dict[Any, list[str]]:
    """The options in each of the values that is a list of them, in JSON or with a separator.

    Args:
        sure: The question is known to allow several ticks.
    """
    texts = [value for value in values if isinstance(value, str)]
    found = {text: parts for text in texts if (parts := packed.scalars(text)) is not None}
    plain = [text for text in texts if packed.parse(text) is None]
    for separator in () if found else SEPARATORS:
        split = {text: [part.strip() for part in text.split(separator)] for text in plain}
        several = {text: parts for text, parts in split.items() if len(parts) > 1}
        if several and (sure or _separates(separator, several, split.keys() - several.keys())):
            found = several
            break
    return found | {text: [] for text in plain if text == NONE_TICKED}


def _separates(separator: str, several: dict[str, list[str]], alone: Collection[str]) -> bool:
    """Whether the parts also come in another place or by themselves, unlike those of a phrase."""
    if not all(isinstance(label_key(text), str) for text in several):  # 1,5 is a number
        return any(len(parts) > 2 for parts in several.values())
    orders = Counter(map(frozenset, {tuple(parts) for parts in several.values()}))
    enough = any if separator in _RARE_IN_TEXT else all
    firsts = {parts[0] for parts in several.values()}
    moves = any(firsts.intersection(parts[1:]) - {parts[0]} for parts in several.values())
    return (
        moves
        or max(orders.values()) > 1
        or any(enough(part in alone for part in parts) for parts in several.values())
    )


def read_ticks(sources: Sequence[Answers], options: Options) -> tuple[list[Answers], Ticks | None]:
    """The sources with each list of options as one class, and the ticks if there are several."""
    if options.ticks:
        sources = list(map(_one_answer_each, sources))
    values = list(dict.fromkeys(v for source in sources for v in distinct(source.label)[1]))
    declared = set(map(label_key, options.classes))
    sure = bool(options.ticks) or any(source.several for source in sources)
    lists = options_in([value for value in values if label_key(value) not in declared], sure=sure)
    several = sure or any(len(set(parts)) > 1 for parts in lists.values())
    if not several and not lists:
        _hint(sources[0].name, values, options)
        return list(sources), None

    empty = {"", *MISSING_WORDS} - declared
    named = [name for source in sources for name in source.classes]
    given = {v: lists.get(v, [v]) for v in values if label_key(v) not in empty}
    spelling: dict[object, str] = {}
    for option in (
        *options.classes,
        *sorted(cell_text(p) for v in given.values() for p in v),
        *named,
    ):
        spelling.setdefault(label_key(option), cell_text(option))
    spelling.pop("", None)
    sets = {
        value: sort_classes({spelling[key] for key in map(label_key, parts) if key != ""})
        for value, parts in given.items()
    }
    names = {v: ticks_name(ticked) if ticked or several else "" for v, ticked in sets.items()}
    combined = any(len(sets[v]) > 1 and label_key(names[v]) in declared for v in sets)
    if options.ticks is False or combined or not several:
        whole = {v: name for v, name in names.items() if packed.parse(v) is not None}
        return [
            replace(s, label=respelled(s.label, lambda v: whole.get(v, v))) for s in sources
        ], None

    if declared and (strange := [name for key, name in spelling.items() if key not in declared]):
        raise InputError(
            f"{sources[0].name} has ticks outside the classes {listed(options.classes)}: "
            f"{listed(strange, 5)}"
        )
    if len(spelling) > MAX_CLASSES:
        raise InputError(f"{sources[0].name}: its options are past the limit of {MAX_CLASSES}")
    if not sure and (texts := [v for v in lists if v != NONE_TICKED and packed.parse(v) is None]):
        notify(
            f"{sources[0].name}: took {listed(texts[:1])} for several ticks; --no-ticks undoes it"
        )
    ticks = Ticks(sort_classes(spelling.values()), {names[v]: sets[v] for v in sets})
    return [
        replace(source, label=respelled(source.label, names.get), classes=[]) for source in sources
    ], ticks


def _one_answer_each(source: Answers) -> Answers:
    """Join a worker's rows for a task, if no row has more than one tick."""
    if source.worker is None or options_in(distinct(source.label)[1], sure=True):
        return source
    (task,), _ = encode([source.task], cell_text)
    (worker,), _ = encode([source.worker], cell_text)
    answers: dict[object, list[int]] = defaultdict(list)
    for place, pair in enumerate(zip(task[source.row].tolist(), worker.tolist(), strict=True)):
        answers[pair if pair[1] >= 0 else place].append(place)
    texts = list(map(cell_text, source.label))
    ticked = ([texts[place] for place in places if texts[place]] for places in answers.values())
    label = pd.Series([json.dumps(each) if each else "" for each in ticked], dtype=object)
    first = [places[0] for places in answers.values()]
    return replace(source, row=source.row[first], label=label, worker=source.worker.iloc[first])


def _hint(name: str, values: list[Any], options: Options) -> None:
    """Point out labels that may be several ticks, though the file does not show it."""
    if options.ticks is None and not options.classes:
        for text, parts in options_in(values, sure=True).items():
            if isinstance(label_key(text), str) and any(part in values for part in parts):
                notify(
                    f"{name}: {listed([text])} is one class. If it is several ticks, pass --ticks"
                )
                return


def as_sets(source: str, values: pd.Series, ticks: Ticks) -> pd.Series:
    """True labels as the classes that their sets are. Each set joins those of `ticks`."""
    spelling, strays = {label_key(option): option for option in ticks.options}, set[str]()
    empty = {"", "-", *MISSING_WORDS} - spelling.keys()

    def name(value: Any) -> str:
        if label_key(value) in empty:
            return ""
        try:
            ticked = match_ticks(value, ticks.options)
        except InputError:
            parts = map(cell_text, options_in([value], sure=True).get(value, [value]))
            ticked = sort_classes({spelling.get(label_key(part), part) for part in parts})
            strays.update(set(ticked) - set(ticks.options))
        return ticks_name(ticks.sets.setdefault(ticks_name(ticked), ticked))

    names = respelled(values, name)
    if strays:
        notify(f"{source}: true labels have {listed(sorted(strays), 3)}, which no worker ticked")
    return names


def as_classes(labels: Labels) -> Labels:
    """`labels` for the thesis's simulator, which knows only questions with one answer."""
    if labels.ticks is None:
        return labels
    if not 2 <= len(labels.classes) <= MAX_CLASSES:
        raise InputError(
            f"each set of ticks is a class here, and there must be 2 to {MAX_CLASSES} such sets. "
            "With --model workers, each option is a question of its own"
        )
    notify(f"Each set of ticks counts as one class here: {listed(labels.classes, 3)}.")
    return replace(labels, ticks=None)
