"""From a project's state to the places that each task should have open."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from crowd.jobs.studio.places import Person, Places
from crowd.jobs.studio.state import State
from crowd.jobs.studio.task import Task
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_LABELS
from crowd.model.fit import fit
from crowd.model.standing import nodes_of
from crowd.policies.choice import layer_of
from crowd.policies.grading import ENOUGH, is_grading_due
from crowd.policies.rules import Overlap, make_rule

_LATELY = 86_400  # seconds, for which the server keeps a task for the person who was shown it


@dataclass(frozen=True)
class Options:
    """See `StudioProject`."""

    max_labels: int
    ahead: int
    patience: float


class Choice(NamedTuple):
    """The places to hold open on each task by id, and the tasks that were given up on."""

    places: dict[int, int]
    stuck: list[int]
    is_exhausted: bool


def choose_places(
    state: State,
    evidence: tuple[Labels, str, Knowledge],
    paces: Counter[int | None],
    options: Options,
    now: float,
) -> Choice:
    labels, model, knowledge = evidence
    tasks, ids, known = list(state.tasks.values()), np.array(list(state.tasks)), knowledge.is_known
    given = np.array([sum(not (a.is_skip or a.is_truth) for a in t.annotations) for t in tasks])
    room = np.maximum(np.minimum(options.max_labels - given, MAX_LABELS - 1), 0)
    # Two people at once can take one place on a known task, so grading ends well before the budget.
    may_grade = model == "workers" and state.left > max(state.budget / 2, 2 * options.ahead)
    room[known] = np.minimum(room[known], may_grade)

    index = _index(labels, model, knowledge, options.max_labels, state.left)
    people, held = _people(tasks, paces), _held(state, labels, known)
    places = Places(held, room, index, people, state.left, options.ahead, reserved=known)
    is_stalled = bool(state.granted) and now - state.active_at >= options.patience
    stuck = places.release_stuck(state.stalls) if is_stalled else ids[:0]
    earlier = [task for each in state.passed_over for task in each]
    places.pass_over(np.union1d(stuck, np.flatnonzero(np.isin(ids, earlier))))
    if may_grade and known.any():
        _grade(places, people, known, given, room)
    opened = places.fill()
    is_exhausted = not (np.minimum(opened, places.takers) if people else opened).any()
    return Choice(
        dict(zip(state.tasks, opened.tolist(), strict=True)), ids[stuck].tolist(), is_exhausted
    )


def _index(labels: Labels, model: str, knowledge: Knowledge, max_labels: int, left: int) -> Floats:
    """[task, places open], the index of one more answer."""
    fitted, answers = fit(model, labels, knowledge), labels.answers_per_task()
    models = sum(pool == "models" for pool in knowledge.pools.values())
    cap = min(max_labels + models, MAX_LABELS)
    rule = make_rule("index", fitted.beliefs(cap), Overlap())
    table = rule.scores[0, layer_of(rule, left)]
    nodes = nodes_of(fitted.standing())
    return np.asarray(table[np.where(answers < cap, nodes, len(table) - 1)])


def _held(state: State, labels: Labels, known: Bools) -> Ints:
    """The open places that stay: ours, and first answers that would be bought anyway."""
    tasks = state.tasks.values()
    opened = np.array([task.open(state.skips_count) for task in tasks])
    held = opened * [state.granted.get(task.id) == task.overlap for task in tasks]
    is_first = (opened > held) & (labels.answers_per_task() == 0) & ~known
    return np.asarray(held + is_first * (held.sum() + is_first.sum() <= state.left))


def _people(tasks: list[Task], paces: Counter[int | None]) -> list[Person]:
    seen: defaultdict[int | None, set[int]] = defaultdict(set)
    last: dict[int | None, tuple[float, bool]] = {}
    for row, task in enumerate(tasks):
        for annotation in task.annotations:
            seen[who := annotation.person].add(row)
            if who is not None and not annotation.is_truth:
                last[who] = max(last.get(who, (0.0, False)), (annotation.made, annotation.is_timed))
    order = sorted(last, key=last.__getitem__, reverse=True)
    lately = (who for who in order if last[who][0] > last[order[0]][0] - _LATELY)
    return [Person(np.array(list(seen[who])), paces[who], last[who][1]) for who in lately]


def _grade(places: Places, people: list[Person], known: Bools, given: Ints, room: Ints) -> None:
    """Open known tasks for those who have had few, at the pace that a campaign keeps."""
    for person in people:
        unseen, served = person.unseen(len(known)), given + places.open
        choices = np.flatnonzero(known & unseen & (room > 0))
        depths = served[known].mean(), served[~known].sum() / max((~known).sum(), 1)
        is_due = is_grading_due(int(served[known].sum()), int(served.sum()), *depths)
        is_new = (known & ~unseen).sum() < ENOUGH and not places.open[choices].any()
        if is_due and is_new and len(choices) and places.free > 0:
            places.add(choices[served[choices].argmin()])
