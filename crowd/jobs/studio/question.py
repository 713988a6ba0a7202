"""The closed question in a project's labelling interface, and its answers in a result."""

from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from bandits.errors import InputError
from bandits.tables import listed
from crowd.reading import MAX_CLASSES
from crowd.spelling import match_ticks, ticks_name

_KINDS = "a Choices tag with 2 to 100 fixed choices, or a Rating"


@dataclass(frozen=True)
class Question:
    """A tag called `name`, of `kind` "choices" or "rating", that asks about the tag `about`.

    If `is_ticks`, its `classes` are options, and the value of an answer is a list of them.
    """

    name: str
    about: str
    kind: str
    classes: tuple[Any, ...]
    is_ticks: bool = False

    def answer(self, result: object, is_whole: bool = False) -> Any:
        """The value that a result gives, or None. A whole one that ticks nothing omits the tag."""
        for part in result if isinstance(result, list) else ():
            if isinstance(part, dict) and part.get("from_name") == self.name:
                value = part.get("value")
                given = value.get(self.kind) if isinstance(value, dict) else None
                if self.is_ticks:
                    return list(map(str, given)) if isinstance(given, list) else None
                given = given[0] if isinstance(given, list) and len(given) == 1 else given
                return given if isinstance(given, str | int | float) else None
        return [] if self.is_ticks and is_whole else None

    def label(self, value: Any) -> Any:
        """The class that a value is, or None."""
        if not (self.is_ticks and isinstance(value, list)):
            return value if value in self.classes else None
        ticked = [option for option in self.classes if option in value]
        return ticks_name(ticked) if len(ticked) == len(set(value)) else None

    def result(self, label: Any) -> list[dict[str, Any]]:
        chosen = list(match_ticks(label, self.classes)) if self.is_ticks else [label]
        value = {self.kind: chosen if self.kind == "choices" else label}
        return [{"from_name": self.name, "to_name": self.about, "type": self.kind, "value": value}]


def find_question(config: str, name: str | None) -> Question:
    """The question called `name`, or else the only one. One of ticks is taken last."""
    try:
        tags = [tag for tag in ElementTree.fromstring(config.strip()).iter() if tag.get("toName")]
    except ElementTree.ParseError as error:
        raise InputError(f"the project's labelling interface cannot be read: {error}") from None
    usable = {found.name: found for found in map(_question, tags) if found}
    likely = [found for found in usable.values() if not found.is_ticks] or list(usable.values())
    if name in usable or (name is None and len(likely) == 1):
        return usable[name] if name else likely[0]
    if not usable:
        raise InputError(f"the project has no question that can be followed: it needs {_KINDS}")
    if name is None:
        cause = "the project has several questions"
    elif name in (tag.get("name") for tag in tags):
        cause = f"the question {name!r} is not {_KINDS}"
    else:
        cause = f"the project has no question {name!r}"
    raise InputError(f"{cause}: pass --question with one of {listed(usable)}")


def _question(tag: ElementTree.Element) -> Question | None:
    kind, classes = tag.tag.lower(), list[Any]()
    if "true" in (tag.get("perRegion"), tag.get("perItem"), tag.get("allowNested")):
        return None
    if kind == "choices" and not tag.get("value"):
        choices = (each for each in tag.iter() if each.tag.lower() == "choice")
        classes = list(dict.fromkeys(each.get("alias") or each.get("value") for each in choices))
    elif kind == "rating" and (most := tag.get("maxRating", "5")).isdecimal():
        classes = list(range(1, min(int(most), MAX_CLASSES + 1) + 1))
    if not 2 <= len(classes) <= MAX_CLASSES:
        return None
    is_ticks = kind == "choices" and tag.get("choice") == "multiple"
    return Question(tag.get("name", ""), tag.get("toName", ""), kind, tuple(classes), is_ticks)
