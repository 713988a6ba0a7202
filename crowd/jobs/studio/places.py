"""How many places to hold open on each task. A place is one annotation that the queue may collect.

The API does not show which tasks are on someone's screen, and a task that is closed there can
still be submitted. So few places are opened at a time, and they are seldom taken back.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bandits.arrays import Bools, Ints
from crowd.model.tuning import TUNING

SPARE = TUNING.spare_places

Opener = Callable[[Ints, Ints, int], Ints]
"""From the open places and the most that each task may have, those once so many more are bought."""


@dataclass(frozen=True, eq=False)
class Person:
    """Someone who has lately worked.

    Attributes:
        seen: The tasks that they have answered or skipped.
        pace: Their annotations in the last round.
        holds_one: Whether they work in the labelling page. It loads another task after each answer,
            and the server keeps that task for them even if they leave.
    """

    seen: Ints
    pace: int = 0
    holds_one: bool = False

    def unseen(self, tasks: int) -> Bools:
        mask = np.ones(tasks, bool)
        mask[self.seen] = False
        return mask


class Places:
    """The places of one round.

    Args:
        held: [task], those that are open already.
        room: [task], the most that it may have.
        people: The latest to have worked comes first.
        left: The budget that is not spent.
        ahead: The places to hold open at a slow pace.

    Attributes:
        passed_over: [task], whether it comes after all the others.
    """

    def __init__(
        self,
        held: Ints,
        room: Ints,
        opener: Opener,
        people: list[Person],
        left: int,
        ahead: int,
    ) -> None:
        self.open = np.minimum(held, room)
        self._room, self._opener, self._people, self._left = room, opener, people, left
        half = max(left // 2, SPARE)  # the other half waits for these answers
        self._ahead, self.passed_over = min(ahead, half), np.zeros(len(held), bool)
        lead = max(
            self._ahead, min(TUNING.rounds_ahead * sum(person.pace for person in people), half)
        )
        self.window = lead + sum(person.holds_one for person in people)
        seen = np.concatenate([np.empty(0, int), *(person.seen for person in people)])
        self.takers = len(people) - np.bincount(seen, minlength=len(held))

    @property
    def free(self) -> int:
        return self._left - int(self.open.sum())

    def release_stuck(self, turn: int) -> Ints:
        """If the budget is near its end and someone may be idle, free a few tasks and return them.

        The places then go first to the person whose `turn` it is.
        """
        few, is_open = max(len(self._people), SPARE), self.open > 0
        people = self._people or [Person(np.empty(0, int))]
        for place in np.roll(np.arange(len(people)), -turn):
            unseen = people[place].unseen(len(is_open))
            if self.free <= self.window + 1 and (is_open & unseen).sum() <= few:
                self._people = self._people[place:] + self._people[:place]
                tasks = np.flatnonzero(is_open)
                stuck = tasks[np.argsort(unseen[tasks], kind="stable")][: few + SPARE]
                self.open[stuck] = 0
                return stuck
        return np.empty(0, int)

    def add(self, task: int) -> None:
        self.open[task] += 1

    def fill(self) -> Ints:
        """Bring the places within the budget, and open the best until everyone has work."""
        takeable = np.minimum(self._room, self.takers)
        if self._people and self.free < self.window:
            self.open = np.minimum(
                self.open, takeable
            )  # the budget is needed where it can be spent
        if self.free < 0:
            held, self.open = self.open, np.zeros_like(self.open)
            self._open_best(self._left, held)
        for person in self._people:
            unseen = person.unseen(len(self.open))
            wanted = min(max(SPARE, TUNING.rounds_ahead * person.pace), self._left // 4 + 1) - int(
                (unseen & (self.open > 0)).sum()
            )
            self._open_best(wanted, np.minimum(takeable, unseen))
        self._open_best(self.window - int(np.minimum(self.open, takeable).sum()), takeable)
        # What only a newcomer could take comes last.
        self._open_best(self._ahead - int(self.open.sum()), self._room)
        return self.open

    def _open_best(self, count: int, most: Ints) -> None:
        """Open up to `count` places, while no task passes `most`."""
        wanted = int(self.open.sum()) + min(count, self.free)
        for limit in (most * ~self.passed_over, most):
            if (more := wanted - int(self.open.sum())) > 0:
                self.open = self._opener(self.open, limit, more)
