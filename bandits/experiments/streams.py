"""Random streams for compiled code, each fixed by (seed, run, purpose).

They are SplitMix64 streams. One costs nothing to start, and any of its draws can be read
directly, so "the third label of task 7" is the same draw under every policy.
"""

import math
from typing import Any

import numpy as np

from bandits.arrays import Ints
from bandits.jit import hot, jit

wide: Any = np.int64
"""Widens an integer. A function is compiled anew for each type or constant that it is given."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@hot
def branch(key: int, number: int) -> int:
    """The key of sub-stream `number`."""
    z = np.uint64(key) + (np.uint64(number) + np.uint64(1)) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@hot
def stream_key(seed: int, run: int, purpose: int) -> int:
    """The key of the stream that `run` uses for one `purpose`."""
    return branch(branch(branch(wide(0), seed), wide(run)), wide(purpose))


@hot
def uniform_at(key: int, position: int) -> float:
    """Draw number `position` of a stream, strictly between 0 and 1."""
    return ((branch(key, wide(position)) & (2**52 - 1)) + 0.5) * 2.0**-52


@jit
def stream(seed: int, run: int, purpose: int) -> Ints:
    """A stream to read in order, as [key, position]: the `rng` of the functions below."""
    rng = np.zeros(2, np.int64)
    rng[0] = stream_key(seed, run, wide(purpose))
    return rng


@hot
def uniform(rng: Ints) -> float:
    rng[1] += 1
    return uniform_at(rng[0], rng[1])


@hot
def below(rng: Ints, n: int) -> int:
    """One of 0 to n − 1."""
    return int(uniform(rng) * n)


@hot
def exponential(rng: Ints) -> float:
    return -math.log(uniform(rng))


@hot
def normal(rng: Ints) -> float:
    return math.sqrt(2 * exponential(rng)) * math.cos(2 * math.pi * uniform(rng))


@hot
def _log_gamma(rng: Ints, shape: float) -> float:
    """The log of a Gamma draw, by Marsaglia and Tsang's method. Small shapes would underflow."""
    boost = 0.0
    if shape < 1:
        boost = -exponential(rng) / shape
        shape += 1
    d = shape - 1 / 3
    while True:
        x = normal(rng)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root  # a power takes long to compile
        if v > 0 and -exponential(rng) < x * x / 2 + d * (1 - v + math.log(v)):
            return math.log(d * v) + boost


@hot
def beta(rng: Ints, a: float, b: float) -> float:
    return 1 / (1 + math.exp(_log_gamma(rng, b) - _log_gamma(rng, a)))


@hot
def shuffle(rng: Ints, items: Ints) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]
