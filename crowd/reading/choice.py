"""Choosing among a table's readings: one that is clearly the best, or else none."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from bandits.errors import InputError, held_notices, notify
from bandits.tables import counted, listed, table_error
from crowd.reading import doubts, packed
from crowd.reading.answers import LAST_RESORT, Answers, Doubt, Proposal, Weight, left_out
from crowd.reading.registry import SPREAD, proposals
from crowd.reading.table import Column, Table
from crowd.reading.values import respelled, where
from crowd.spelling import label_key

_MOST_SHOWN = 5
_LONGEST_FLAG = 200


@dataclass(frozen=True, eq=False)
class Reading:
    """A proposal that was tried.

    Attributes:
        doubts, warnings: The evidence against it that stands, and what the user's flags overrule.
    """

    proposal: Proposal
    answers: Answers
    notices: list[str]
    doubts: list[Doubt]
    warnings: list[Doubt]

    @property
    def weight(self) -> int:
        return max((doubt.weight for doubt in self.doubts), default=-1)


def choose(table: Table) -> Reading:
    """The best-supported reading with nothing against it, if it has no equal.

    A reading that rests on a guess never overrules a doubtful one that the names support.
    """
    offered = sorted(proposals(table), key=lambda proposal: proposal.support, reverse=True)
    tried: list[Reading] = []
    for _, group in groupby(offered, key=lambda proposal: proposal.support):
        equals = list(_try_each(table, list(group), offered, first=not tried))
        sound = [reading for reading in equals if not reading.doubts]
        sound = [reading for reading in sound if not reading.warnings] or sound
        if len(sound) == 1 and all(
            earlier.doubts
            and set(earlier.proposal.named) - {"worker"} <= set(sound[0].proposal.named)
            for earlier in tried
        ):
            return _take(table, sound[0], tried)
        tried += equals
    raise _refusal(table, tried)


def _try_each(
    table: Table, equals: list[Proposal], offered: Sequence[Proposal], *, first: bool
) -> Iterator[Reading]:
    """Those that can be read at all. If the favourites cannot, their fault is the message."""
    errors = []
    for proposal in equals:
        try:
            yield _try(table, proposal, offered)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(equals) and first:
        raise errors[0]


def _try(table: Table, proposal: Proposal, offered: Sequence[Proposal]) -> Reading:
    options = table.options
    with held_notices() as notices:
        answers = without(proposal.build(), options.abstain)
    found = [*answers.doubts, *doubts.of_classes(answers, options)]
    if proposal.layout in ("wide", "lists"):
        found += doubts.of_spread(answers)
    if proposal.layout == "long":
        spread = [p for p in offered if p.layout in SPREAD and "label" in p.named]
        if spread:
            unused = listed([spread[0].columns["label"]])
            found.append(Doubt("label", f"the answers in {unused} would be left unused"))

    def overruled(doubt: Doubt) -> bool:
        # Where a layout finds the columns itself, choosing it is the last word.
        own = doubt.role not in proposal.columns or (
            doubt.role == "label" and proposal.layout in SPREAD
        )
        by_layout = options.layout and own
        return bool(by_layout or (doubt.role != "layout" and options.column(doubt.role)))

    found.sort(key=lambda doubt: doubt.weight != Weight.ABSURD)
    standing = [doubt for doubt in found if not overruled(doubt)]
    return Reading(proposal, answers, notices, standing, list(filter(overruled, found)))


def without(answers: Answers, abstain: Sequence[object]) -> Answers:
    """The answers without those that the user says are abstentions."""
    if not abstain:
        return answers
    keys = set(map(label_key, abstain))
    kept = ~where(answers.label, keys.__contains__)
    left_out(answers.name, int((~kept).sum()), "answer", f"of {listed(abstain)}, which abstain")
    gold = answers.gold
    return replace(
        answers,
        row=answers.row[kept],
        label=answers.label[kept],
        worker=None if answers.worker is None else answers.worker[kept],
        gold=None if gold is None else respelled(gold, lambda v: "" if label_key(v) in keys else v),
        classes=[value for value in answers.classes if label_key(value) not in keys],
    )


def _take(table: Table, reading: Reading, passed_over: Sequence[Reading]) -> Reading:
    for notice in reading.notices:
        notify(notice)
    for other in [r for r in passed_over[:1] if r.proposal.layout == reading.proposal.layout]:
        notify(f"{table.name}: did not read it as {_flags(other)}, since {other.doubts[0].text}")
    for doubt in reading.warnings:
        notify(f"warning: {table.name} is read as you asked, but {doubt.text}")
    if table.frame.attrs.get("like_data") and not table.headerless:
        notify(f"warning: {table.name}: its header looks like data. If it is, pass --no-header")
    return reading


def _refusal(table: Table, tried: Sequence[Reading]) -> InputError:
    """One message with the cause, the rivals, and the flags for each."""
    if not any("label" in reading.proposal.named for reading in tried):
        for name in table.names:
            if kind := table[name].regions:
                return packed.region_error(table.name, kind)
    if not tried:
        has_task = table.named("task") or table.options.task_column or not table.named("label")
        lacking = "labels or votes" if has_task else "the task id"
        fix = "Name the columns with --task-column and --label-column"
        return table_error(table.frame, f"no column looks like {lacking}", fix)

    first, sound = tried[0], [reading for reading in tried if not reading.doubts]
    if first.doubts and first.doubts[0].fix:
        return table_error(table.frame, first.doubts[0].text, first.doubts[0].fix)
    top = (sound[0] if sound and first.weight == Weight.ABSURD else first).proposal.support
    tied = [reading for reading in sound if reading.proposal.support == top]
    cause = first.doubts[0].text if first.doubts and len(tied) < 2 else _difference(tied)
    if not (rivals := _rivals(tried)):
        fix = f"Name the right column with --{first.doubts[0].role}-column"
        return table_error(table.frame, cause, fix)
    offers = [f"{_flags(reading)} ({_outcome(reading, cause)})" for reading in rivals[:_MOST_SHOWN]]
    more = ", or other columns in the same way" if len(rivals) > _MOST_SHOWN else ""
    return table_error(table.frame, cause, f"Pass {', or '.join(offers)}{more}")


def _rivals(tried: Sequence[Reading]) -> list[Reading]:
    """The readings worth offering, the likeliest first.

    The favourite stays among them despite some doubt, as the user may know better.
    """
    rivals = [reading for reading in tried if reading.weight < Weight.ABSURD]
    rivals = [r for r in rivals if r.proposal.rank != LAST_RESORT] or rivals
    if not rivals:
        return []
    least, top = min(reading.weight for reading in rivals), rivals[0].proposal.support
    best = [reading for reading in rivals if reading.weight == least]
    best = [r for r in best if r.proposal.support[0] >= best[0].proposal.support[0] - 1]
    more = [r for r in rivals if least < r.weight <= Weight.SOME and r.proposal.support == top]
    # The first few of each layout come first, so that one layout does not crowd out the rest.
    layouts = [reading.proposal.layout for reading in best + more]
    crowded = [
        layouts[:place].count(layout) >= _MOST_SHOWN - 1 for place, layout in enumerate(layouts)
    ]
    return [
        reading for _, reading in sorted(zip(crowded, best + more, strict=True), key=itemgetter(0))
    ]


def _difference(sound: Sequence[Reading]) -> str:
    proposed = [reading.proposal for reading in sound]
    for role in ("label", "task", "worker"):
        if len(names := dict.fromkeys(p.columns.get(role) for p in proposed)) > 1:
            return f"any of {listed(filter(None, names), 30)} could be the {role}"
    return "it can be read in more than one way"


def _flags(reading: Reading) -> str:
    proposal = reading.proposal
    flags = [
        f"--{role}-column {shlex.quote(name)}"
        for role, name in proposal.columns.items()
        if len(name) < _LONGEST_FLAG or proposal.questions  # else the layout finds them again
    ]
    return " ".join([f"--layout {proposal.layout}", *flags])


def _outcome(reading: Reading, said: str) -> str:
    answers = reading.answers
    label = Column("", answers.label)
    tasks = np.unique(Column("", answers.task).codes[answers.row])
    sizes = [counted(label.filled, "label"), counted(int((tasks >= 0).sum()), "task")]
    if answers.worker is not None:
        sizes.append(counted(len(Column("", answers.worker).values), "worker"))
    against = [doubt.text for doubt in reading.doubts]
    but = "" if not against else "; doubtful" if against[0] == said else f"; but {against[0]}"
    return f"{', '.join(sizes)}: {listed(label.sample, 3)}{but}"
