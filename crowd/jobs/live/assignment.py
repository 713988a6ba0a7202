"""Play a policy on a campaign's state.

A decision depends on the state alone, not on when this process began to follow it: the model is
fitted at fixed counts of answers, and the pool lists like tasks by their last change.
"""

import numpy as np

from bandits.arrays import Ints
from bandits.kernel.pool import NONE, new_pool
from crowd.jobs.live.offers import file_tasks, offer
from crowd.jobs.live.state import State
from crowd.model.fit import fit
from crowd.model.informed.checks import usable
from crowd.policies.choice import count_states, refit_every
from crowd.policies.grading import ENOUGH, is_grading_due
from crowd.policies.rules import Overlap, make_rule


class Assigner:
    def __init__(self, state: State) -> None:
        self.state = state
        self._tasks = self._fitted = self._news = 0

    def next_task(self, worker: int, left: int) -> int:
        """The task for worker number `worker`, or NONE. `left` is the budget that is free."""
        state = self.state
        tasks, answers = len(state.ids), len(state.task)
        is_informed = bool(state.known or state.pools or state.scores)
        fitted = max(answers - answers % refit_every(tasks, is_informed), state.imported_by)
        if (tasks, fitted, state.news) != (self._tasks, self._fitted, self._news):
            self._rebuild(fitted)
        elif state.changed:
            self._file(np.array(list(state.changed)))
        state.changed.clear()
        had = np.array(state.given.get(worker, ()), np.int32)
        if state.known and (task := self._to_grade(had)) != NONE:
            return task
        seed = state.settings["seed"]
        return offer(self._rule, self._pool, had, self._barred, left, answers, seed, state.issued)

    def _to_grade(self, had: Ints) -> int:
        """The known task with the fewest answers, if this worker is due to be graded on one."""
        state, taken = self.state, set(had[self._is_known[had]].tolist())
        served = {
            task: len(state.rows.get(task, ())) + state.outstanding[task] for task in state.known
        }
        on_known, others = sum(served.values()), len(state.ids) - len(served)
        on_others = len(state.task) + state.leased - on_known
        depths = on_known / len(served), on_others / max(others, 1)
        if len(taken) >= ENOUGH or not is_grading_due(state.graded, state.issued, *depths):
            return NONE
        cap = state.settings["max_labels"]
        return min(
            (task for task in served if task not in taken and served[task] < cap),
            key=served.__getitem__,
            default=NONE,
        )

    def _rebuild(self, fitted: int) -> None:
        state, settings = self.state, self.state.settings
        tasks, labels = len(state.ids), state.labels(fitted)
        knowledge = usable(labels, state.knowledge())
        self._fit, self._counts = (
            fit(settings["model"], labels, knowledge),
            labels.answers_per_task(),
        )
        self._is_known = knowledge.is_known
        if not self._tasks or state.news != self._news:
            beliefs = self._fit.beliefs(settings["max_labels"])
            self._rule = make_rule(settings["policy"], beliefs, Overlap(*settings["overlap"]))
        self._pool, self._barred = new_pool(tasks, count_states(self._rule)), np.zeros(tasks, bool)
        self._tasks, self._fitted = 0, fitted  # until it is whole, should this be interrupted
        shuffled = np.random.default_rng(settings["seed"]).permutation(tasks)
        self._file(shuffled[np.argsort(np.array(state.touched)[shuffled], kind="stable")])
        self._tasks, self._news = tasks, state.news

    def _file(self, tasks: Ints) -> None:
        state, listed = self.state, tasks.tolist()
        newer = [
            (position, state.worker[row], state.label[row])
            for position, task in enumerate(listed)
            for row in state.rows.get(task, ())
            if row >= self._fitted
        ]
        owner, worker, label = np.array(newer, np.int32).reshape(-1, 3).T
        nodes = self._fit.nodes(tasks, owner, worker, label)
        outstanding = np.array([state.outstanding[task] for task in listed])
        served = self._counts[tasks] + np.bincount(owner, minlength=len(tasks)) + outstanding
        nodes[(served >= state.settings["max_labels"]) | self._is_known[tasks]] = NONE
        file_tasks(self._rule, self._pool, tasks, nodes, outstanding)
