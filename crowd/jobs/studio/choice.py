"""From a project's state to the places that each task should have open."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.policies import Policy
from crowd.defaults import LEARN
from crowd.jobs.studio.places import Opener, Person, Places
from crowd.jobs.studio.state import State
from crowd.jobs.studio.task import Task
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_LABELS, MAX_WAITING
from crowd.model.market import market_of
from crowd.model.tuning import TUNING
from crowd.policies.buyer import Buyer, Strategy
from crowd.policies.grading import is_grading_due

_LATELY = 86_400  # seconds, for which the server keeps a task for the person who was shown it


@dataclass(frozen=True)
class Options:
    """See `StudioProject`."""

    max_labels: int
    ahead: int
    patience: float
    policy: Policy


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
    is_early = state.left > max(state.budget / state.price / 2, 2 * options.ahead)
    learns = knowledge.threshold == LEARN  # from the known tasks' answers, so each gets a first one
    may_grade = is_early and (model == "workers" or learns)
    room[known] = np.minimum(room[known], may_grade)

    opener = _opener(state, evidence, options)
    # With content, the index decides which tasks need even a first answer.
    is_spared = (known & (not learns)) | knowledge.has_content
    people, held = _people(tasks, paces), _held(state, labels, is_spared)
    places = Places(held, room, opener, people, state.left, options.ahead)
    is_stalled = bool(state.granted) and now - state.active_at >= options.patience
    stuck = places.release_stuck(state.stalls) if is_stalled else ids[:0]
    earlier = [task for each in state.passed_over for task in each]
    places.passed_over = np.isin(ids, [*ids[stuck], *earlier])
    if may_grade and known.any():
        _grade(places, people, known, given, room)
    opened = places.fill()
    is_exhausted = not (np.minimum(opened, places.takers) if people else opened).any()
    return Choice(
        dict(zip(state.tasks, opened.tolist(), strict=True)), ids[stuck].tolist(), is_exhausted
    )


def _opener(state: State, evidence: tuple[Labels, str, Knowledge], options: Options) -> Opener:
    """The buyer, for whom everyone is one seller: the queue serves whoever comes."""
    labels, model, knowledge = evidence
    models = sum(map(knowledge.is_of_models, knowledge.pools.values()))
    cap, votes = min(options.max_labels + models, MAX_LABELS), labels.votes()
    market = market_of(knowledge, cap, people_only=True)
    strategy = Strategy(model, options.policy, market, depth=min(cap, MAX_WAITING))
    order = labels.shuffled() if knowledge.has_content else np.arange(len(votes))
    buyer = Buyer(strategy, knowledge, order, int(state.budget // state.price))
    buyer.refit(labels, knowledge, state.left)
    books, answers = buyer.books, buyer.books.served.copy()

    def opener(opened: Ints, most: Ints, count: int) -> Ints:
        books.waiting[:], books.limit[:] = opened, np.minimum(answers + most, cap)
        held = opened.sum()
        books.tally[:] = len(state.counted) + held, 0, answers.sum() + held, state.left
        buyer.reserve(count, votes)
        return books.waiting.copy()

    return opener


def _held(state: State, labels: Labels, is_spared: Bools) -> Ints:
    """The open places that stay: ours, and first answers that would be bought anyway."""
    tasks = state.tasks.values()
    opened = np.array([task.open(state.skips_count) for task in tasks])
    held = opened * [state.granted.get(task.id) == task.overlap for task in tasks]
    is_first = (opened > held) & (labels.answers_per_task() == 0) & ~is_spared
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
        is_new = (known & ~unseen).sum() < TUNING.graded_after and not places.open[choices].any()
        if is_due and is_new and len(choices) and places.free > 0:
            places.add(choices[served[choices].argmin()])
