"""What either model tells the policies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bandits.arrays import Floats, Ints

TIED = 1e-9
"""Classes whose support differs by no more than this are tied."""

PRICES = np.geomspace(1e-7, 0.5, 128)
"""Where break-even prices are looked for. No label adds more than half a task's worth."""


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What a model believes of a task at each of its nodes. Every array is [node].

    Attributes:
        labels: The answers so far.
        yes: How many of them count as yes.
        prior: [node, α | β | d], the Beta prior that those answers update.
        confidence: The chance that the task's likeliest label is right.
        best_case: That chance after the more favourable answer.
        depth: The most outstanding answers worth telling apart.
        index: Computes the break-even prices, as [row, layer, node, outstanding].
        stride: The arrivals from one layer of those to the next.
    """

    labels: Ints
    yes: Floats
    prior: Floats
    confidence: Floats
    best_case: Floats
    depth: int
    index: Callable[[], Floats]
    stride: int = 1
