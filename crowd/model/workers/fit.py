"""The one fit of everything beyond the thesis: workers, pools, known answers and scores."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.agreement import KINDS, MODELS, by_kind
from crowd.model.content.hints import Hints
from crowd.model.content.learning import Evidence, Learned, learn, predictions
from crowd.model.outcomes import Ballots
from crowd.model.posterior import ODDS, SCORED, Posterior
from crowd.model.tuning import TUNING
from crowd.model.votes.fit import VotesFit
from crowd.model.workers.calibration import calibrate, centred
from crowd.model.workers.deferring import defer_to_the_strong
from crowd.model.workers.estimate import tabulate
from crowd.model.workers.pools import fit_pools
from crowd.model.workers.softmax import combine


class WorkersFit:
    """One question of a `Fit`. Unless it `tells_apart` the workers, those of a pool are all alike.

    Attributes:
        pool, given: [worker], their pool and their answers. Last comes a newcomer to each pool.
        correlation: [pool].
        predicted, learned: What any content was found to say, and its worth if that is clear.
    """

    def __init__(
        self, labels: Labels, knowledge: Knowledge, tells_apart: bool, cautious: bool
    ) -> None:
        self.labels, self._tells_apart, self._truth = labels, tells_apart, knowledge.truth.ravel()
        self.pool, worker = knowledge.pool_numbers(labels.workers), labels.worker
        self._fitted_as: Ints | slice = slice(None)
        if not tells_apart:
            self._fitted_as = (len(labels.workers) + self.pool).astype(np.int32)
            worker = self._fitted_as[worker]
        sizes, logs = (len(labels.tasks), len(labels.classes)), None
        self._answers = tabulate(labels.task, worker, labels.label, self.pool, *sizes)
        if scores := [each[:, 0] for each in knowledge.scores.values()]:
            logs = np.nan_to_num(centred(np.log(np.maximum(scores, TUNING.least_score))))
        is_model = [knowledge.is_of_models(name) for name in knowledge.pool_names]
        self._is_model, self._logs = np.array(is_model), logs
        found = self._found = fit_pools(self._answers, is_model, self._truth, logs, cautious)
        if not cautious:  # a buyer adds each answer as it comes, whatever others the task has
            defer_to_the_strong(self._answers, found.workers, found.correlation)
        self.given, self.correlation = self._answers.given, found.correlation
        self._offset = found.offset
        self._weights: Floats = np.ones(len(is_model))
        self._scored = found.scored
        self.predicted: Floats | None = None
        self.learned: Learned | None = None
        if knowledge.has_content:
            self._learn_content(knowledge, cautious)
        if len(typical := knowledge.is_typical.nonzero()[0]):
            is_seen = knowledge.is_answered(labels) | (self.learned is not None)
            self._calibrate(typical[is_seen[typical]], cautious)

    def probabilities(self) -> Floats:
        workers, (known,) = self._found.workers, (self._truth >= 0).nonzero()
        chances = combine(self._offset, workers.support, self._weights[:, None] * workers.worth)[0]
        if len(known):
            chances[known] = self._truth[known, None] == np.arange(chances.shape[1])
        return chances

    def reliability(self) -> Floats:
        if not self._tells_apart:
            return VotesFit(self.labels, Knowledge.none(self.labels)).reliability()
        return np.asarray(self._joint[: len(self.labels.workers)].trace(axis1=1, axis2=2))

    def ballots(self) -> Ballots:
        answers, is_model = self._answers, self._is_model
        (task, worker, label), votes = answers.columns, by_kind(answers.votes, is_model, self._logs)
        kind, weighed = is_model[self.pool[worker]] * 1, np.zeros(votes.shape)
        strength = np.maximum(self._found.workers.strengths[worker], TUNING.least_strength)
        mean = np.bincount(kind, strength)[kind] / np.bincount(kind)[kind]
        np.add.at(weighed, (kind, task, label), strength / mean)
        if self._logs is not None:  # classifiers count for more where they are surer
            cast, ranked = (
                votes[MODELS] - answers.votes[is_model].sum(axis=0),
                np.sort(self._logs.sum(axis=0)),
            )
            lead = ranked[:, -1:] - ranked[:, -2:-1]
            weighed[MODELS] += cast * lead * (cast.sum() / max(lead.sum(), 1e-300))
        return Ballots(votes, weighed, self.learned and Hints.of(self.learned, votes))

    def posterior(self) -> Posterior:
        workers = self._found.workers
        return Posterior(
            self._offset[None],
            workers.support[None],
            self._weights[None],
            self.correlation[None],
            workers.evidence[self._fitted_as][None],
            self._answers.counts,
            self.pool,
            self.labels.said,
            ODDS if self._scored is None else SCORED,
        )

    @property
    def strengths(self) -> Floats:
        return self._weights[self.pool] * self._found.workers.strengths[self._fitted_as]

    @property
    def leads(self) -> Floats:
        """As `strengths`, but against the next best class alone."""
        ranked = np.sort(self._found.workers.evidence[self._fitted_as], axis=2)
        leads = np.einsum("wac,wa->w", self._joint, ranked[..., -1] - ranked[..., -2])
        return np.asarray(self._weights[self.pool] * leads)

    def merits(self) -> Floats:
        """By Cramér's V between answer and class, which is 0 for a spammer and 1 for an oracle."""
        joint = self._joint
        apart = joint.sum(axis=2, keepdims=True) * joint.sum(axis=1, keepdims=True)
        squared = ((joint - apart) ** 2 / apart).sum(axis=(1, 2)) / (joint.shape[1] - 1)
        return np.asarray(np.maximum(squared ** (TUNING.sharpness / 2), 1e-12))

    @cached_property
    def _joint(self) -> Floats:
        """[worker, said, true], the chance of each answer together with each true class."""
        workers = self._found.workers
        return np.asarray(workers.confusion[self._fitted_as] * np.exp(workers.prior[0]))

    def _learn_content(self, knowledge: Knowledge, cautious: bool) -> None:
        workers, features = self._found.workers, knowledge.features
        by_pool = workers.worth[..., None] * workers.support
        kinds = (by_pool[self._is_model == kind].sum(axis=0) for kind in KINDS)
        given = Evidence(self._offset, next(kinds), next(kinds), self._truth)
        if knowledge.predicted is not None:
            self.predicted = knowledge.predicted[:, 0]
        elif features is not None:
            self.predicted = predictions(features, given)
        if self.predicted is not None and (learned := learn(self.predicted, given, cautious)):
            # What misleads a task's annotators tends to mislead it too, so it is damped with them.
            scored = learned.scored * workers.worth.min(axis=0)[:, None]
            self.learned, self._offset = learned, self._offset + scored
            self._scored = scored + (0 if self._scored is None else self._scored)
            self._weights = np.where(self._is_model, 1, learned.people)

    def _calibrate(self, tasks: Ints, cautious: bool) -> None:
        answers, workers, scored = self._answers, self._found.workers, self._scored
        shares = answers.votes.sum(axis=0) / np.maximum(answers.counts.sum(axis=0), 1)[:, None]
        evidence = workers.support.take(tasks, 1) * workers.worth.take(tasks, 1)[..., None]
        evidence *= self._weights[:, None, None]
        if scored is not None:
            evidence = np.concatenate([evidence, scored[None, tasks]])
        flat = TUNING.buying_slope if cautious else TUNING.final_slope
        weights, lean, confusion = calibrate(
            workers.prior[0], evidence, shares[tasks], self._truth[tasks], flat
        )
        weights = weights.clip(*TUNING.buying_weights) if cautious else weights
        self._weights = self._weights * weights[: len(self._weights)]
        self._offset = shares @ confusion + (workers.prior[0] + lean)
        self._offset += 0 if scored is None else weights[-1] * scored
