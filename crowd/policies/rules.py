"""The policies, each a score for a task's state and a pool. They serve every model and use."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from bandits.arrays import Floats
from bandits.errors import fraction, whole
from bandits.policies import Chooser, Policies, Policy, Score, read_policies
from crowd.combinations import CHOOSING_POOLS, NO_PRICES, check_together
from crowd.defaults import OVERLAP
from crowd.knowledge import Knowledge
from crowd.limits import MAX_LABELS
from crowd.model.market import Market, market_of
from crowd.model.states import TaskStates
from crowd.model.tuning import TUNING
from crowd.policies.choice import ASK, TABLE, THOMPSON, UCB, Rule

THESIS_POLICIES = ("index", "okg", "ucb", "thompson", "equal")
POLICIES = (*THESIS_POLICIES, "uncertainty", "overlap")
ALONE = "only-"
"""With a pool's name, it is `index` with that pool alone."""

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


def pool_policies(prices: dict[str, int]) -> tuple[str, ...]:
    """The baselines that choose among pools."""
    return "cascade", *(ALONE + pool for pool in sorted(prices, key=prices.__getitem__))


def policies_for(given: Policies, prices: dict[str, int], *options: str) -> dict[str, Policy]:
    """The policies by name, for a job with these prices and these `combinations` of options."""
    names = given.split(",") if isinstance(given, str) else given
    names = list(names) if isinstance(names, Iterable) else [names]
    names = [name.strip() if isinstance(name, str) else name for name in names]
    if any(
        name == "cascade" or str(name).startswith(ALONE) for name in names if ":" not in str(name)
    ):
        check_together(CHOOSING_POOLS, not prices and NO_PRICES, *options)
    return read_policies(names, (*POLICIES, *(pool_policies(prices) if prices else ())))


def one_policy(given: Policies, prices: dict[str, int], *options: str) -> Policy:
    """As `policies_for`, for a job that follows just one."""
    (policy,) = policies_for([given], prices, *options).values()  # type: ignore[list-item]
    return policy


def is_index(policy: Policy) -> bool:
    return isinstance(policy, str) and (policy == "index" or policy.startswith(ALONE))


def prices_for(policy: Policy, prices: dict[str, int]) -> dict[str, int]:
    """Those of the pools that `policy` buys from."""
    return {pool: price for pool, price in prices.items() if policy == ALONE + pool} or prices


def market_for(policy: Policy, knowledge: Knowledge, cap: int, people_only: bool = False) -> Market:
    knowledge = replace(knowledge, prices=prices_for(policy, knowledge.prices))
    return market_of(knowledge, cap, people_only)


def make_rule(policy: Policy, states: TaskStates, overlap: Overlap) -> Rule:
    """The tables from which `choice.choose_state` plays `policy`.

    A task asks the pool that scores highest, and of several such the cheapest.
    """
    outstanding = np.arange(states.depth + 1)
    labels, confidence = states.labels[:, None], states.confidence[:, None]
    kind = TABLE
    terms: Floats = np.empty((0, 0))
    if is_index(policy):
        index = states.index()
        # Among equal prices prefer the task that is least served, above all at a price of 0.
        served = (labels + np.arange(index.shape[-1]) * MAX_LABELS) * 1e-16
        return Rule(kind, _level(np.maximum(index, 0)) - served, terms, states.stride)
    if isinstance(policy, Score):
        fields = {name: values[:, None] for name, values in states.fields.items()}
        scores = policy.table(**fields, outstanding=outstanding)
    elif isinstance(policy, Chooser):
        kind, scores = ASK, np.zeros((len(labels), len(outstanding)))
    elif policy == "cascade":
        # Every model is asked first, in rounds. With no models, the cheapest pool stands in.
        is_first = states.is_model if states.is_model.any() else states.pool == states.pool[0]
        by_doubt = _level(-confidence) - _BUSY * outstanding
        scores = np.where(is_first[:, None], 2.0 * MAX_LABELS - labels - outstanding, by_doubt)
    elif policy == "equal":
        scores = -(labels + outstanding) * 1.0
    elif policy == "overlap":
        # Rounds over the unfinished tasks. Money left after that is spread evenly, not wasted.
        finished = (confidence >= overlap.confidence) | (labels + outstanding >= overlap.most)
        scores = -(labels + outstanding) - 2.0 * MAX_LABELS * finished - outstanding / MAX_LABELS
    elif policy == "okg":
        price = states.fields["price"]
        gain = (states.best_case - states.confidence) * np.maximum(
            price.min() / price, TUNING.almost_free
        )
        scores = _level(gain)[:, None] - _BUSY * outstanding
    elif policy == "uncertainty":
        scores = _level(-confidence) - _BUSY * outstanding - labels * 1e-14
    else:
        scores = _UNSEEN * (labels == 0) - _BUSY * outstanding
        kind, terms = (UCB, _ucb(states)) if policy == "ucb" else (THOMPSON, _hazards(states))
    return Rule(kind, scores[None, None], terms, 1)


def _level(scores: Floats) -> Floats:
    """Let scores that differ only by rounding error tie, so that no class is favoured."""
    return np.round(scores, 11)


def _ucb(states: TaskStates) -> Floats:
    """[node, 1 / labels | sample variance | distance of the sample mean from the threshold]."""
    labels = np.maximum(states.labels, 1)
    mean = np.where(states.labels > 0, states.yes / labels, states.prior[:, 2])
    distance = np.abs(mean - states.prior[:, 2])
    return np.column_stack([1 / labels, _level(np.maximum(mean * (1 - mean), 0)), _level(distance)])


def _hazards(states: TaskStates) -> Floats:
    """[node, j] is −log P(|θ − d| > x), at evenly spaced distances x from 0 to the greatest."""
    seen = np.column_stack([states.yes, states.labels - states.yes, np.zeros(len(states.yes))])
    distinct, nodes = np.unique(states.prior + seen, axis=0, return_inverse=True)
    alpha, beta, threshold = distinct.T[:, :, None]
    distance = np.linspace(0, 0.5 + np.abs(threshold - 0.5).max(), _DISTANCES)
    below = betainc(alpha, beta, np.maximum(threshold - distance, 0))
    above = betainc(beta, alpha, np.maximum(1 - threshold - distance, 0))
    hazards: Floats = -np.log(np.clip(below + above, 1e-30, 1))
    hazards[:, 0] = 0
    return hazards[nodes.ravel()]
