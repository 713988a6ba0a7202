"""Play a policy on a campaign's book.

A decision depends on the book alone, not on when this process began to follow it: the model is
fitted at fixed counts of answers, and each state lists its tasks by their last change.
"""

import numpy as np

from bandits.arrays import Ints
from bandits.kernel.pool import NONE, new_pool
from crowd.jobs.live.offers import file_tasks, offer
from crowd.jobs.live.state import Book
from crowd.model.fit import fit
from crowd.policies.choice import count_states, refit_every
from crowd.policies.rules import Overlap, make_rule


class Desk:
    def __init__(self, book: Book) -> None:
        self.book = book
        self._tasks = self._fitted = 0

    def next_task(self, worker: int, left: int) -> int:
        """The task for worker number `worker`, or NONE. `left` is the budget that is free."""
        book = self.book
        tasks, answers = len(book.ids), len(book.task)
        fitted = max(answers - answers % refit_every(tasks), book.imported_by)
        if (tasks, fitted) != (self._tasks, self._fitted):
            self._rebuild(fitted)
        elif book.changed:
            self._file(np.array(list(book.changed)))
        book.changed.clear()
        had = np.array(book.given.get(worker, ()), np.int32)
        seed = book.settings["seed"]
        return offer(self._rule, self._pool, had, self._barred, left, answers, seed, book.issued)

    def _rebuild(self, fitted: int) -> None:
        book, settings = self.book, self.book.settings
        tasks, labels = len(book.ids), book.labels(fitted)
        self._fit, self._counts = fit(settings["model"], labels), labels.answers_per_task()
        if not self._tasks:
            beliefs = self._fit.beliefs(settings["max_labels"])
            self._rule = make_rule(settings["policy"], beliefs, Overlap(*settings["overlap"]))
        self._pool, self._barred = new_pool(tasks, count_states(self._rule)), np.zeros(tasks, bool)
        self._tasks, self._fitted = 0, fitted  # until it is whole, should this be interrupted
        shuffled = np.random.default_rng(settings["seed"]).permutation(tasks)
        self._file(shuffled[np.argsort(np.array(book.touched)[shuffled], kind="stable")])
        self._tasks = tasks

    def _file(self, tasks: Ints) -> None:
        book, listed = self.book, tasks.tolist()
        newer = [
            (position, book.worker[row], book.label[row])
            for position, task in enumerate(listed)
            for row in book.rows.get(task, ())
            if row >= self._fitted
        ]
        owner, worker, label = np.array(newer, np.int32).reshape(-1, 3).T
        nodes = self._fit.nodes(tasks, owner, worker, label)
        outstanding = np.array([book.outstanding[task] for task in listed])
        served = self._counts[tasks] + np.bincount(owner, minlength=len(tasks)) + outstanding
        nodes[served >= book.settings["max_labels"]] = NONE
        file_tasks(self._rule, self._pool, tasks, nodes, outstanding)
