"""Which task gets the next worker. The cost follows the occupied states, not the tasks."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import uniform, uniform_at, wide
from bandits.jit import inner
from bandits.kernel.pool import NONE, SIZE, Pool, best_state

TABLE, UCB, THOMPSON, ASK = range(4)
CHOICES = 3
"""The purpose of a policy's own random stream. Simulators use those below it."""

STOPPED = -5
"""In place of a task: a user's function buys no more."""


class Rule(NamedTuple):
    """A policy in arrays. A task's state is its node times `width`, plus its outstanding answers.

    Attributes:
        kind: TABLE if `scores` says everything; UCB or THOMPSON to add to it; or ASK if a
            user's function chooses, through `own.choosing`.
        scores: [time left, arrivals left, node, outstanding]. The last entry along an axis
            stands for everything past it.
        terms: [node, term], what UCB or THOMPSON needs.
        stride: The arrivals from one entry of that axis to the next.
    """

    kind: int
    scores: Floats
    terms: Floats
    stride: int


@inner
def state_of(rule: Rule, node: int, outstanding: int) -> int:
    width = rule.scores.shape[3]
    return int(node * width + min(wide(outstanding), width - 1))


@inner
def layer_of(rule: Rule, left: int) -> int:
    """The entry of `scores`' second axis, with `left` workers still to hire."""
    layer = left if rule.stride == 1 else (left - 1) // rule.stride + 1
    return int(min(layer, rule.scores.shape[1] - 1))


@inner
def choose_state(
    rule: Rule, pool: Pool, scores: Floats, bought: int, rng: Ints, scratch: Floats
) -> int:
    """The best occupied state, or NONE if all score −inf. Both arrays are [node, outstanding]."""
    if rule.kind == THOMPSON:
        return _sample(rule, pool, scores, rng)
    if rule.kind == UCB:
        _add_bonuses(rule, pool, scores, bought, scratch)
        scores = scratch
    return best_state(pool, scores, uniform(rng))


@inner
def _add_bonuses(rule: Rule, pool: Pool, scores: Floats, bought: int, totals: Floats) -> None:
    """UCB1-tuned."""
    log_bought, width = math.log(max(bought, 1)), np.uint32(rule.scores.shape[3])
    slot = 0
    while slot < pool.occupied[-1]:
        state = np.uint32(pool.occupied[slot])
        node = state // width
        doubt = log_bought * rule.terms[node, 0]
        variance = min(0.25, rule.terms[node, 1] + math.sqrt(2 * doubt))
        totals.flat[state] = scores.flat[state] + (
            math.sqrt(doubt * variance) - rule.terms[node, 2]
        )
        slot += 1


@inner
def _sample(rule: Rule, pool: Pool, scores: Floats, rng: Ints) -> int:
    """The state whose tasks draw the θ nearest to the threshold.

    The nearest of n draws has n times the hazard of one, so one exponential decides a whole
    state. Distances run from 0 to 1, and only those that may beat the best are worked out.
    """
    hazards, width = rule.terms, np.uint32(rule.scores.shape[3])
    steps, key, position = hazards.shape[1] - 1, rng[0], rng[1]
    chosen, best = NONE, -math.inf
    for slot in range(pool.occupied[-1]):
        state = np.uint32(pool.occupied[slot])
        score = scores.flat[state]
        if score <= best:
            continue
        node, draws, position = state // width, pool.states[state, SIZE], position + 1
        draw, to_beat = uniform_at(key, position), (score - best) * steps
        if to_beat < steps:
            at = np.uint32(wide(to_beat))
            low, high = hazards[node, at], hazards[node, np.uint32(at + 1)]
            if draw > draws * (low + (to_beat - at) * (high - low)):
                continue  # the exponential below is at least `draw`
        reached, step = -math.log(1 - draw), 0
        while step < steps - 1 and draws * hazards[node, np.uint32(step + 1)] <= reached:
            step += 1
        low, high = draws * hazards[node, step], draws * hazards[node, step + 1]
        drawn = score - (step + min((reached - low) / (high - low), 1.0)) * (1 / steps)
        if drawn > best:
            chosen, best = wide(state), drawn
    rng[1] = position
    return chosen
