"""What a requester knows besides the answers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.tables import cell_text
from crowd.defaults import CROWD
from crowd.labels import Labels

_MODELS = re.compile(r"model|llm|gpt|machine|classifier|(?<![a-z])(ai|ml|bots?)(?![a-z])", re.I)


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Known answers, pools and classifiers' scores, for the tasks of one `Labels`.

    Attributes:
        truth: [task, question], the true answer, or −1.
        is_typical: [task], whether it is known and stands for the others, so that it can
            calibrate. A platform's test questions do not: they are chosen to be easy.
        pools: Each listed worker's pool, by the text of their id.
        scores: Each classifier's [task, question, answer] probabilities, or NaN.
        prices: What an answer from each pool costs, in billionths. If any, budgets are money.
        kinds: For the pools whose kind was stated, whether they hold models.
        threshold: For the votes model, the share of yes above which a task is yes; or LEARN.
        features: [task, feature], of what the tasks say.
        predicted: In their place, [task, question, answer] what was last learned from them.
    """

    truth: Ints
    is_typical: Bools
    pools: dict[str, str] = field(default_factory=dict)
    scores: dict[str, Floats] = field(default_factory=dict)
    prices: dict[str, int] = field(default_factory=dict)
    kinds: dict[str, bool] = field(default_factory=dict)
    threshold: float | str | None = None
    features: Floats | None = None
    predicted: Floats | None = None

    @classmethod
    def none(cls, labels: Labels) -> Self:
        tasks, questions = len(labels.tasks), labels.said.shape[1]
        return cls(np.full((tasks, questions), -1, np.int32), np.zeros(tasks, bool))

    def __bool__(self) -> bool:
        return bool(self.pools or self.scores or self.has_content or self.is_known.any())

    @property
    def has_content(self) -> bool:
        return self.features is not None or self.predicted is not None

    @property
    def is_known(self) -> Bools:
        return self.truth[:, 0] >= 0

    @property
    def pool_names(self) -> list[str]:
        """Every pool, in the order that numbers them. Anyone may join the crowd, which is last."""
        return [*sorted(set(self.pools.values()) - {CROWD}), CROWD]

    def pool_numbers(self, workers: Collection[Any]) -> Ints:
        """The pool of each of these workers, and then of a newcomer to each pool."""
        numbers = {name: number for number, name in enumerate(self.pool_names)}
        if len(numbers) == 1:
            return np.zeros(len(workers) + 1, np.int64)
        theirs = [numbers[self.pools.get(cell_text(worker), CROWD)] for worker in workers]
        return np.array([*theirs, *numbers.values()])

    def is_of_models(self, pool: str) -> bool:
        return self.kinds[pool] if pool in self.kinds else suggests_models(pool)

    def is_answered(self, labels: Labels) -> Bools:
        """[task], by a worker or a classifier."""
        scored = [~np.isnan(scores[:, 0, 0]) for scores in self.scores.values()]
        return np.asarray(np.any([labels.answers_per_task() > 0, *scored], axis=0))

    def unscored(self, labels: Labels) -> Labels:
        """Without any classifier's answers to tasks that it scored, which would count twice."""
        for number, name in enumerate(map(cell_text, labels.workers if self.scores else ())):
            if name in self.scores:
                is_unscored = np.isnan(self.scores[name][labels.task, 0, 0])
                labels = labels.with_answers((labels.worker != number) | is_unscored)
        return labels

    def of(self, tasks: Ints | Bools) -> Self:
        """What is known of just these tasks."""
        scores = {name: chances[tasks] for name, chances in self.scores.items()}
        by_task = "truth", "is_typical", "features", "predicted"
        parts = {name: own[tasks] for name in by_task if (own := getattr(self, name)) is not None}
        return replace(self, scores=scores, **parts)

    def by_question(self, labels: Labels) -> list[tuple[Labels, Self]]:
        """Each of the `labels.questions()`, with what is known of it alone."""
        if labels.ticks is None:
            return [(labels, self)]
        return [(one, self._of_question(q)) for q, one in enumerate(labels.questions())]

    def _of_question(self, q: int) -> Self:
        scores = {name: chances[:, [q]] for name, chances in self.scores.items()}
        predicted = None if self.predicted is None else self.predicted[:, [q]]
        return replace(self, truth=self.truth[:, [q]], scores=scores, predicted=predicted)


def suggests_models(pool: str) -> bool:
    """The guess for a pool whose kind is not stated."""
    return bool(_MODELS.search(pool))
