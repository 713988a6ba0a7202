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
from crowd.policies.choice import count_states, refit_every
from crowd.policies.rules import Overlap, make_rule


class Assigner:
    def __init__(self, state: State) -> None:
        self.state = state
        self._tasks = self._fitted = 0

    def next_task(self, worker: int, left: int) -> int:
        """The task for worker number `worker`, or NONE. `left` is the budget that is free."""
        state = self.state
        tasks, answers = len(state.ids), len(state.task)
        fitted = max(answers - answers % refit_every(tasks), state.imported_by)
        if (tasks, fitted) != (self._tasks, self._fitted):
            self._rebuild(fitted)
        elif state.changed:
            self._file(np.array(list(state.changed)))
        state.changed.clear()
        had = np.array(state.given.get(worker, ()), np.int32)
        seed = state.settings["seed"]
        return offer(self._rule, self._pool, had, self._barred, left, answers, seed, state.issued)

    def _rebuild(self, fitted: int) -> None:
        state, settings = self.state, self.state.settings
        tasks, labels = len(state.ids), state.labels(fitted)
        self._fit, self._counts = fit(settings["model"], labels), labels.answers_per_task()
        if not self._tasks:
            beliefs = self._fit.beliefs(settings["max_labels"])
            self._rule = make_rule(settings["policy"], beliefs, Overlap(*settings["overlap"]))
        self._pool, self._barred = new_pool(tasks, count_states(self._rule)), np.zeros(tasks, bool)
        self._tasks, self._fitted = 0, fitted  # until it is whole, should this be interrupted
        shuffled = np.random.default_rng(settings["seed"]).permutation(tasks)
        self._file(shuffled[np.argsort(np.array(state.touched)[shuffled], kind="stable")])
        self._tasks = tasks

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
        nodes[served >= state.settings["max_labels"]] = NONE
        file_tasks(self._rule, self._pool, tasks, nodes, outstanding)
