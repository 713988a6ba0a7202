"""The policies, each a score for every state of a task. They serve every model and every use."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from bandits.arrays import Floats
from bandits.errors import fraction, whole
from bandits.policies import Chooser, Policy, Score
from crowd.defaults import OVERLAP
from crowd.limits import MAX_LABELS
from crowd.model.beliefs import Beliefs
from crowd.policies.choice import ASK, TABLE, THOMPSON, UCB, Rule
from crowd.policies.own import node_fields

THESIS_POLICIES = ("index", "okg", "ucb", "thompson", "equal")
POLICIES = (*THESIS_POLICIES, "uncertainty", "overlap")

_UNSEEN, _BUSY = 10.0, 100.0  # each outweighs every score below it
_DISTANCES = 48


@dataclass(frozen=True)
class Overlap:
    """A platform's dynamic overlap: add labels until `confidence` or `most` is reached."""

    confidence: float = OVERLAP[0]
    most: int = OVERLAP[1]

    def __post_init__(self) -> None:
        fraction("overlap confidence", self.confidence)
        whole("overlap maximum", self.most, 1, MAX_LABELS)


def make_rule(policy: Policy, beliefs: Beliefs, overlap: Overlap) -> Rule:
    """The tables from which `choice.choose_state` plays `policy`."""
    outstanding = np.arange(beliefs.depth + 1)
    labels, confidence = beliefs.labels[:, None], beliefs.confidence[:, None]
    kind = TABLE
    terms: Floats = np.empty((0, 0))
    if policy == "index":
        index = beliefs.index()
        # Among equal prices prefer the task that is least served, above all at a price of 0.
        served = (labels + np.arange(index.shape[-1]) * MAX_LABELS) * 1e-16
        return Rule(kind, _level(np.maximum(index, 0)) - served, terms, beliefs.stride)
    if isinstance(policy, Score):
        fields = {name: values[:, None] for name, values in node_fields(beliefs).items()}
        scores = policy.table(**fields, outstanding=outstanding)
    elif isinstance(policy, Chooser):
        kind, scores = ASK, np.zeros((len(labels), len(outstanding)))
    elif policy == "equal":
        scores = -(labels + outstanding) * 1.0
    elif policy == "overlap":
        # Rounds over the unfinished tasks. Money left after that is spread evenly, not wasted.
        finished = (confidence >= overlap.confidence) | (labels + outstanding >= overlap.most)
        scores = -(labels + outstanding) - 2.0 * MAX_LABELS * finished - outstanding / MAX_LABELS
    elif policy == "okg":
        scores = _level(beliefs.best_case[:, None] - confidence) - _BUSY * outstanding
    elif policy == "uncertainty":
        scores = _level(-confidence) - _BUSY * outstanding - labels * 1e-14
    else:
        scores = _UNSEEN * (labels == 0) - _BUSY * outstanding
        kind, terms = (UCB, _ucb(beliefs)) if policy == "ucb" else (THOMPSON, _hazards(beliefs))
    return Rule(kind, scores[None, None], terms, 1)


def _level(scores: Floats) -> Floats:
    """Let scores that differ only by rounding error tie, so that no class is favoured."""
    return np.round(scores, 11)


def _ucb(beliefs: Beliefs) -> Floats:
    """[node, 1 / labels | sample variance | distance of the sample mean from the threshold]."""
    labels = np.maximum(beliefs.labels, 1)
    mean = np.where(beliefs.labels > 0, beliefs.yes / labels, beliefs.prior[:, 2])
    distance = np.abs(mean - beliefs.prior[:, 2])
    return np.column_stack([1 / labels, _level(np.maximum(mean * (1 - mean), 0)), _level(distance)])


def _hazards(beliefs: Beliefs) -> Floats:
    """[node, j] is −log P(|θ − d| > x), at evenly spaced distances x from 0 to the greatest."""
    alpha, beta, threshold = beliefs.prior.T[:, :, None]
    alpha, beta = alpha + beliefs.yes[:, None], beta + (beliefs.labels - beliefs.yes)[:, None]
    distance = np.linspace(0, 0.5 + np.abs(threshold - 0.5).max(), _DISTANCES)
    below = betainc(alpha, beta, np.maximum(threshold - distance, 0))
    above = betainc(beta, alpha, np.maximum(1 - threshold - distance, 0))
    hazards: Floats = -np.log(np.clip(below + above, 1e-30, 1))
    hazards[:, 0] = 0
    return hazards
