"""The two models of a crowd, and what either gives once it is fitted to labels."""

from collections.abc import Hashable
from typing import Protocol

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import InputError, one_of
from crowd.combinations import BEYOND_THESIS, MANY_CLASSES, PRIOR, check_together
from crowd.defaults import LEARN
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_CELLS
from crowd.model.market import Market
from crowd.model.posterior import Posterior, joined
from crowd.model.states import TaskStates
from crowd.model.votes.fit import VotesFit, VotesTask
from crowd.model.workers.confusion import usual_strength
from crowd.model.workers.fit import WorkersFit
from crowd.model.workers.task import task_for

MODELS = ("votes", "workers")


class TaskModel(Hashable, Protocol):
    """A single-task DP. Tasks are given by their [task, seller] `answers` and `places_of`."""

    @property
    def steps(self) -> tuple[Ints, Ints]:
        """[seller], the most answers that a state counts, and what each adds to a task's place."""

    def budget_price(self, answers: Ints, places: Ints, money: float) -> float:
        """The price at which these tasks would just spend so many of the dearest answers."""

    def states(self, price: float, depth: int | None) -> TaskStates:
        """What the policies need, with up to `depth` answers outstanding or as many as matter."""

    def outlook(self, answers: Ints, places: Ints) -> tuple[Ints, Floats, Ints]:
        """Bundles of answers, the doubt between the top two classes after each, and tasks' kinds.

        They are [bundle, seller], [kind, bundle] and [task]. The first bundle is empty.
        """


class Fit:
    """A model fitted to some answers. It sees no true label but those given as known.

    The votes model serves while workers are alike, if nothing else is known or it has a threshold.

    Args:
        cautious: Whether it is to buy by, and not to decide by.
    """

    def __init__(
        self, model: str, labels: Labels, knowledge: Knowledge, cautious: bool = False
    ) -> None:
        self._said, tells_apart = labels.said, check_model(model, labels) == "workers"
        is_informed = bool(knowledge) and knowledge.threshold is None
        self._features = knowledge.features
        self.is_thesis = not (tells_apart or knowledge)
        asked = knowledge.by_question(knowledge.unscored(labels))
        self.questions: list[VotesFit | WorkersFit] = [
            WorkersFit(one, known, tells_apart, cautious)
            if tells_apart or is_informed
            else VotesFit(one, known)
            for one, known in asked
        ]

    def probabilities(self) -> Floats:
        """[question, task, class], the chance that each class is the true one."""
        return np.array([question.probabilities() for question in self.questions])

    @property
    def is_predicted(self) -> Bools:
        """[question, task], whether content has a say in it."""
        tasks, features = len(self.questions[0].labels.tasks), self._features
        has_any = np.ones(tasks, bool) if features is None else features.any(axis=1)
        return np.array([has_any & (each.learned is not None) for each in self.questions])

    def predicted(self) -> Floats:
        """As `Knowledge.predicted`, so that a later fit need not learn it again."""
        return np.stack([np.asarray(fit.predicted) for fit in self._workers_fits], axis=1)

    def reliability(self) -> Floats:
        """[worker], the chance that their next answer is right."""
        return np.asarray(np.mean([each.reliability() for each in self.questions], axis=0))

    def posterior(self) -> Posterior:
        """It shares the fit's arrays, so a caller who adds answers to it must be done with this."""
        return joined([question.posterior() for question in self.questions], self._said)

    def strengths(self) -> Floats:
        """[worker of the posterior], what an answer adds to a task's log-odds, on average."""
        return np.asarray(sum(each.strengths for each in self.questions) / len(self.questions))

    def merits(self) -> Floats:
        """[worker of the posterior], under the workers model."""
        return np.asarray(np.mean([each.merits() for each in self._workers_fits], axis=0))

    def task(self, market: Market, is_batch: bool = False) -> TaskModel:
        """The DP, which takes its answers to be as strong as the fit says where that matters."""
        first, fits = self.questions[0], self._workers_fits
        if isinstance(first, VotesFit):
            return VotesTask(int(market.sizes[0]), len(first.labels.classes) == 2, first.prior)
        correlation = np.asarray(sum(each.correlation for each in fits) / len(fits))
        if is_batch:  # its forecast is of the top two classes alone
            strengths = np.mean([each.leads for each in fits], axis=0)
        elif market.has_choice:
            strengths = self.strengths()
        else:  # it only ranks the tasks, and one table then serves every fit
            strengths = np.full(len(fits[0].pool), usual_strength(len(fits[0].labels.classes)))
        return task_for(market, fits[0].pool, fits[0].given, strengths, correlation)

    @property
    def _workers_fits(self) -> list[WorkersFit]:
        return [each for each in self.questions if isinstance(each, WorkersFit)]


def check_model(model: str, labels: Labels | None = None) -> str:
    """`model`, if it is known and can be used on `labels`."""
    one_of("model", model, MODELS)
    if labels is None:
        return model
    classes, sizes = 2 if labels.ticks else len(labels.classes), {"tasks": len(labels.tasks)}
    if model == "workers":
        sizes |= {"labels": len(labels.label), "workers × classes": len(labels.workers) * classes}
    for name, size in sizes.items():
        if size * classes > MAX_CELLS:
            raise InputError(
                f"the {model} model takes {name} × classes up to {MAX_CELLS:,}, "
                f"not {size * classes:,}"
            )
    if model == "workers" and (labels.worker < 0).any():
        raise InputError(
            "the workers model needs to know who gave each label, and this data does not say: "
            "name the column with --worker-column, try `rte`, or use --model votes"
        )
    return model


def choose_model(model: str | None, labels: Labels, is_informed: bool) -> str:
    """`model`, or else the default: votes, unless more is known and workers can be told apart."""
    if model is None:
        model = "workers" if is_informed and (labels.worker >= 0).all() else "votes"
    return check_model(model, labels)


def model_for(model: str | None, labels: Labels, knowledge: Knowledge) -> str:
    """`choose_model` for a real job. With a threshold it is votes, whatever is known."""
    if knowledge.threshold is None:
        return choose_model(model, labels, bool(knowledge))
    is_told_more = bool(knowledge.pools or knowledge.scores) or knowledge.has_content
    check_prior_applies(model == "workers" or is_told_more, labels)
    if knowledge.threshold == LEARN and not knowledge.is_typical.any():
        raise InputError(
            "a threshold is learned from the true labels of tasks that were drawn at random "
            "(--known), and there are none"
        )
    return check_model(model or "votes", labels)


def check_prior_applies(is_beyond_votes: bool, labels: Labels) -> None:
    has_many = labels.ticks is not None or len(labels.classes) > 2
    check_together(PRIOR, is_beyond_votes and BEYOND_THESIS, has_many and MANY_CLASSES)
