"""The prior that is learned from the systems themselves: a histogram of their pass rates.

Its cells lie at fixed distances from the threshold in log-odds, narrow beside it and wide far away.
It is learned in two steps. Bell-shaped populations of every centre and width are weighed by how
well they explain the counts; averaging them keeps a few samples from making it sure. The average
is then bent toward whatever shape many systems show. Adaptive sampling biases neither step, as it
leaves the likelihood alone.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import hot, inner

CELLS = 64
BELOW = CELLS // 2
"""Cells before this one are below the threshold."""

_FINE, _FARTHEST = 0.1, 14.0  # in log-odds: where cells begin to widen, and where they end
_CENTRES, _WIDTHS = 60, np.geomspace(0.25, 4, 6)
_STRAYS = 0.03  # the share of any population that may lie anywhere
_IMAGINED = 100  # the bell shapes count for this many systems in the second step
_ROUNDS = 30  # of that step; stopping early keeps the histogram smooth
_TRUST = 0.6  # a plan made under too narrow a prior gives up on systems that samples could settle
_CHUNK = 4096  # kinds of count at a time, to limit memory

_STEPS = np.linspace(-1, 1, CELLS + 1)[1:-1] * np.arcsinh(_FARTHEST / _FINE)
_EDGES = np.concatenate([[-np.inf], _FINE * np.sinh(_STEPS), [np.inf]])


def edges(threshold: Floats) -> Floats:
    """[..., cell + 1], the rates at which the cells begin and end."""
    return np.asarray(expit(logit(threshold)[..., None] + _EDGES))


def _middles(threshold: Floats) -> Floats:
    """[..., cell], one rate that stands for each cell."""
    ends = edges(threshold)
    return np.clip((ends[..., 1:] + ends[..., :-1]) / 2, 1e-300, 1 - 1e-15)


def _relative(logs: Floats) -> Floats:
    """The exponentials of each row, as multiples of its largest."""
    return np.asarray(np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -600)))


@cache
def _shapes() -> Floats:
    """[shape, cell], all equally likely at the start. Each has its mirror image among them."""
    centres = np.tan(0.93 * np.pi * ((np.arange(_CENTRES) + 0.5) / _CENTRES - 0.5))[:, None, None]
    widths = _WIDTHS[:, None] * np.hypot(1, centres / 4)
    bells = np.diff(ndtr((_EDGES - centres) / widths)).reshape(-1, CELLS)
    anywhere = np.diff(np.arctan(_EDGES / 1.5)) / np.pi
    return np.asarray((1 - _STRAYS) * bells + _STRAYS * anywhere)


@cache
def _first_weights() -> Floats:
    """The log of each cell's weight before any run."""
    return np.asarray(np.log(_shapes().mean(axis=0)))


def kinds_of(samples: Ints, passes: Ints, threshold: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct [samples | passes | threshold, kind], each system's kind, and their sizes."""
    columns = np.array([samples, passes, threshold], float)
    order = np.lexsort(columns)
    is_new = np.append(True, np.diff(columns[:, order]).any(axis=0))
    kinds = np.empty(len(order), np.int64)
    kinds[order] = is_new.cumsum() - 1
    return columns[:, order[is_new]], kinds, np.bincount(kinds)


class Learned(NamedTuple):
    """What the counts show.

    Attributes:
        posteriors: [kind, cell], where the rate of a system with those counts lies.
        weights: [cell], where that of a new system would.
        evidence: The log of the chance of all the counts, in the units of their likelihoods.
    """

    posteriors: Floats
    weights: Floats
    evidence: float


def learn(likelihoods: Floats, systems: Ints) -> Learned:
    """From `systems[kind]` systems whose counts have the chance `likelihoods[kind, cell]`."""
    shapes = _shapes()
    parts = [slice(first, first + _CHUNK) for first in range(0, len(systems), _CHUNK)]
    fits = np.sum([systems[part] @ np.log(likelihoods[part] @ shapes.T) for part in parts], axis=0)
    credit = _relative(fits)
    evidence = float(fits.max() + np.log(credit.mean()))
    shapes, credit = shapes[credit > 1e-12], credit[credit > 1e-12]
    # A system's prior rests on the others alone, or its own counts would count twice.
    priors = np.vstack([credit / (likelihoods[part] @ shapes.T) @ shapes for part in parts])
    priors *= _IMAGINED / priors.sum(axis=1, keepdims=True)
    posteriors = np.zeros(likelihoods.shape)
    _bend(likelihoods, systems, priors, posteriors, np.zeros((_ROUNDS + 2, CELLS)))
    weights = _IMAGINED * credit @ shapes / credit.sum() + systems @ posteriors
    return Learned(posteriors, weights / weights.sum(), evidence)


@hot
def _bend(
    likelihoods: Floats, systems: Ints, priors: Floats, posteriors: Floats, seen: Floats
) -> None:
    """Add the other systems' posteriors to each one's prior, again and again.

    `posteriors` and their sums, `seen[round, cell]`, start at 0.
    """
    for turn in range(1, len(seen)):
        before, after = seen[turn - 1], seen[turn]
        for kind in range(len(systems)):
            own, total = posteriors[kind], 0.0
            for cell in range(CELLS):
                others = max(before[cell] - own[cell], 0.0)
                own[cell] = likelihoods[kind, cell] * (priors[kind, cell] + others)
                total += own[cell]
            for cell in range(CELLS):
                own[cell] *= 1 / total
                after[cell] += systems[kind] * own[cell]


class Cells(NamedTuple):
    """The learned prior as plans use it, with each cell at a single rate.

    Attributes:
        kinds: [system], its row of the next three, or −1 if its prior is given.
        rates, log_pass, log_fail: [threshold, cell].
    """

    kinds: Ints
    rates: Floats
    log_pass: Floats
    log_fail: Floats
    log_weights: Floats


def cells_at(threshold: Floats, log_weights: Floats) -> Cells:
    distinct, kinds = np.unique(threshold, return_inverse=True)
    rates = _middles(distinct)
    return Cells(kinds, rates, np.log(rates), np.log1p(-rates), log_weights)


def planning_weights(samples: Ints, passes: Ints, threshold: Floats) -> Floats:
    """The log of each cell's weight, part of the way from the start to what the counts show."""
    (runs, good, limit), _, systems = kinds_of(samples, passes, threshold)
    start = _first_weights()
    kinds, _, log_pass, log_fail, _ = cells_at(limit, start)
    logs = good[:, None] * log_pass[kinds] + (runs - good)[:, None] * log_fail[kinds]
    return np.asarray(start + _TRUST * (np.log(learn(_relative(logs), systems).weights) - start))


@inner
def update(cells: Cells, kind: int, passes: float, fails: float, chances: Floats) -> float:
    """Fill in the posterior `chances` of the cells, and return the chance of a pass."""
    top, total, mean = -math.inf, 0.0, 0.0
    for cell in range(CELLS):
        likelihood = passes * cells.log_pass[kind, cell] + fails * cells.log_fail[kind, cell]
        chances[cell] = cells.log_weights[cell] + likelihood
        top = max(top, chances[cell])
    for cell in range(CELLS):
        chances[cell] = math.exp(chances[cell] - top) if chances[cell] > top - 40 else 0.0
        total += chances[cell]
    for cell in range(CELLS):
        chances[cell] *= 1 / total
        mean += chances[cell] * cells.rates[kind, cell]
    return mean


def posterior(cells: Cells, samples: Ints, passes: Ints) -> tuple[Floats, Floats]:
    """The chances of a pass and of being above the first of the thresholds."""
    mean, above = np.zeros((2, len(samples)))
    _posterior(cells, passes * 1.0, (samples - passes) * 1.0, mean, above, np.empty(CELLS))
    return mean, above


@hot
def _posterior(
    cells: Cells, passes: Floats, fails: Floats, mean: Floats, above: Floats, chances: Floats
) -> None:
    for i in range(len(passes)):
        mean[i] = update(cells, wide(0), passes[i], fails[i], chances)
        for cell in range(BELOW, CELLS):
            above[i] += chances[cell]
