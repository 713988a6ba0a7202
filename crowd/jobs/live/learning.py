"""Refit a campaign's classifier in good time, and keep its predictions in the file.

A refit is of a fixed number of first answers, and takes effect a fixed number of answers later. So
it has time to run while tasks are handed out, and no decision depends on how long it took.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from crowd.jobs.live.state import State

if TYPE_CHECKING:  # this module stays quick to import
    from crowd.jobs.live.leasing import Leasing
    from crowd.knowledge import Knowledge
    from crowd.labels import Labels

_FIRST, _GROWTH, _LAG = 20, 0.15, 0.5  # answers; of those so far; and of the way to the next refit


def _refits(state: State) -> tuple[tuple[int, int], int]:
    """The answers that the refit in effect saw, and since when it is; and those of the latest."""
    answers, due, latest = len(state.task), _FIRST, state.imported_by
    in_effect = latest, latest
    while due <= answers:
        step = max(_FIRST, int(_GROWTH * due))
        if due > state.imported_by:
            latest, start = due, due + int(_LAG * step)
            in_effect = (due, start) if start <= answers else in_effect
        due += step
    return in_effect, latest


def in_effect(state: State) -> tuple[int, int]:
    return _refits(state)[0] if state.content else (0, 0)


class Learner:
    def __init__(self, leasing: Leasing) -> None:
        self._leasing, self._working = leasing, threading.Lock()
        self._threads: list[threading.Thread] = []
        self._features: tuple[object, Any] = None, None

    @property
    def is_behind(self) -> bool:
        """Whether the predictions that are in effect have yet to be made."""
        state = self._leasing.state
        return bool(state.content) and in_effect(state)[0] not in state.predictions

    def catch_up(self) -> None:
        """Call it with no lock held, as it may take long."""
        if self.is_behind:
            self._refit(in_effect(self._leasing.state)[0])

    def start_if_due(self, answers: int) -> None:
        """After the answer that made so many. Of all who tell answers, one starts each refit."""
        state = self._leasing.state
        if state.content and answers == _refits(state)[1]:
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            self._threads.append(thread := threading.Thread(target=self._try, args=(answers,)))
            thread.start()

    def wait(self) -> None:
        for thread in self._threads:
            thread.join()

    def _try(self, answers: int) -> None:
        with suppress(Exception):  # `catch_up` will meet the same trouble, and can report it
            self._refit(answers)

    def evidence(self, answers: int | None = None) -> tuple[Labels, Knowledge, int]:
        """The first answers or all, what is known with the content's features, and `State.told`."""
        from crowd.jobs.live.snapshot import knowledge_of, labels_of
        from crowd.jobs.live.stored import content_of
        from crowd.model.content.features import features_of

        state = self._leasing.state
        with self._leasing.looking():
            labels, knowledge = labels_of(state, answers), knowledge_of(state)
            told, notes = state.told, list(state.content)
        if not notes:
            return labels, knowledge, told
        if (made := self._features)[0] != (source := (len(notes), len(labels.tasks))):
            made = self._features = source, features_of(content_of(notes, labels))
        return labels, replace(knowledge, features=made[1], predicted=None), told

    def _refit(self, answers: int) -> None:
        from crowd.jobs.live.stored import packed
        from crowd.model.fit import Fit

        leasing, state = self._leasing, self._leasing.state
        with self._working:
            with leasing.looking():
                if answers in state.predictions:
                    return
            labels, knowledge, told = self.evidence(answers)
            predicted = Fit(state.settings["model"], labels, knowledge, cautious=True).predicted()
            with leasing.current():
                if told == state.told and answers not in state.predictions:
                    leasing.ledger.note("predicted", [answers, packed(predicted, "<f2")])
