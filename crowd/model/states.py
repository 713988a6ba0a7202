"""What either model tells the policies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from crowd.defaults import CROWD

TIED = 1e-9
"""Classes whose support differs by no more than this are tied."""


@dataclass(frozen=True, eq=False)
class TaskStates:
    """What a model believes at each *node*: a state of a task, and a pool that it might ask next.

    Every array is [node].

    Attributes:
        labels: The answers so far.
        yes: How many of them count as yes.
        prior: [node, α | β | d], the Beta prior that those answers update.
        confidence: The chance that the task's likeliest label is right.
        best_case: That chance after the pool's more favourable answer.
        depth: The most outstanding answers worth telling apart.
        index: Computes the break-even prices, as [row, layer, node, outstanding].
        stride: The arrivals from one layer of those to the next.
        pool, price, is_model: The pool's name, its price and its kind, or one for all nodes.
        from_pool: The answers so far from that pool, or None if there is no other.
    """

    labels: Ints
    yes: Floats
    prior: Floats
    confidence: Floats
    best_case: Floats
    depth: int
    index: Callable[[], Floats]
    stride: int = 1
    pool: Any = CROWD
    price: Any = 1.0
    is_model: Any = False
    from_pool: Ints | None = None

    @cached_property
    def fields(self) -> dict[str, np.ndarray]:
        """What a policy may know at each node."""
        yes = np.clip(self.yes, 0, self.labels)
        no, (alpha, beta, threshold) = self.labels - yes, self.prior.T
        named = {
            "labels": self.labels,
            "yes": yes,
            "no": no,
            "alpha": alpha + yes,
            "beta": beta + no,
            "threshold": threshold,
            "confidence": self.confidence,
            "best_case": self.best_case,
            "pool": self.pool,
            "price": self.price,
            "is_model": self.is_model,
            "from_pool": self.labels if self.from_pool is None else self.from_pool,
        }
        return dict(zip(named, np.broadcast_arrays(*named.values()), strict=True))
