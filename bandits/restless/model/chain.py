"""An arm with its start and horizon, in the form that the kernel takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bandits.arrays import Floats, Ints
from bandits.errors import InputError
from bandits.kernel.arm import Response
from bandits.restless.model.sweeps import Dynamics, backward, forward


@dataclass(frozen=True, eq=False)
class Chain:
    """A two-action `bandits.Arm` whose first state is drawn from `start`."""

    dynamics: Dynamics
    start: Floats
    periods: int

    def respond(self, prices: Floats) -> Response:
        values, gains = self.sweep(prices)
        return Response(self.at_start(values), self.follow(best_policy(gains, prices))[1])

    def gains(self, prices: Floats) -> Floats:
        return self.sweep(prices)[1][..., None]

    def sweep(self, prices: Floats) -> tuple[Floats, Floats]:
        """The first period's values, and every period's gains."""
        if np.shape(prices) != (self.periods,):
            raise InputError(f"prices must have shape ({self.periods},), not {np.shape(prices)}")
        return backward(self.dynamics, np.array(prices, float))

    def at_start(self, values: Floats) -> float:
        return float((self.start * values).sum())  # `@` would wake BLAS's threads

    def follow(
        self, policy: Floats, limits: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats, float]:
        """The chance of each [t, s], the use and the reward. `policy` is bent to fit `limits`."""
        low, high = limits or (np.zeros(self.periods), np.full(self.periods, np.inf))
        return forward(self.dynamics, self.start, policy, low, high)

    def from_period(self, period: int, start: Floats) -> "Chain":
        """What is left of it in `period`."""
        arm = self.dynamics
        rest = arm._replace(
            rows=arm.rows[min(period, len(arm.rows) - 1) :],
            rewards=arm.rewards[min(period, len(arm.rewards) - 1) :],
            earliest=arm.earliest - period,
        )
        return Chain(rest, start, self.periods - period)

    @property
    def scale(self) -> float:
        """The size of its largest reward, or 1 if it has none."""
        arm = self.dynamics
        return float(max(np.abs(arm.rewards).max(), np.abs(arm.terminal).max())) or 1.0


def best_policy(gains: Floats, prices: Floats) -> Floats:
    """The chance of pulling in each [t, s]. Ties go to pulling."""
    return (gains >= np.asarray(prices)[:, None]).astype(float)


@dataclass(frozen=True, eq=False)
class Tables:
    """One class of arm over a given horizon. A list or axis of length 1 stands for every period.

    Attributes:
        moves: For each period, a matrix whose row 2s + a is the distribution of the next state.
        rewards: [t, s, a].
    """

    moves: Sequence[sparse.csr_array]
    rewards: Floats
    terminal: Floats
    start: Floats
    earliest: Ints


def join(classes: Sequence[Tables], counts: Sequence[int], periods: int) -> Chain:
    """An arm drawn at random from all the classes, whose states lie side by side.

    The relaxation is linear in the start, so this one arm has the bound of the whole mixture.
    """
    offsets = np.cumsum([0, *(len(each.start) for each in classes)])
    layers = max(len(each.moves) for each in classes)
    blocks = [
        (each.moves[min(t, len(each.moves) - 1)], offset)
        for t in range(layers)
        for each, offset in zip(classes, offsets, strict=False)
    ]
    ends = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block, _ in blocks)]))
    width = 2 * offsets[-1]
    paid = max(len(each.rewards) for each in classes)
    rewards = [np.broadcast_to(each.rewards, (paid, len(each.start), 2)) for each in classes]
    dynamics = Dynamics(
        np.array([ends[t * width : (t + 1) * width + 1] for t in range(layers)], np.uint32),
        np.concatenate([(block.indices + offset).astype(np.uint32) for block, offset in blocks]),
        np.concatenate([block.data for block, _ in blocks]),
        np.ascontiguousarray(np.concatenate(rewards, axis=1)),
        np.concatenate([each.terminal for each in classes]),
        np.concatenate([each.earliest for each in classes]).astype(np.int32),
    )
    shares = np.divide(counts, sum(counts))
    start = [share * each.start for share, each in zip(shares, classes, strict=True)]
    return Chain(dynamics, np.concatenate(start), periods)
