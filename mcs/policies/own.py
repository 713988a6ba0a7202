"""What a user's own policy sees of the systems, and how it fills a batch."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr, softmax

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import InputError
from bandits.jit import inner
from bandits.kernel.beta import chance_above
from bandits.policies import STOP, Score, as_choice, as_scores
from mcs.model.numbers.beliefs import believe
from mcs.model.population import BELOW, Cells
from mcs.policies.filling import filler, shuffled
from mcs.problem import COST, PASSES, SAMPLES, THRESHOLD, NumberProblem

Fields = dict[str, Floats | Ints]
Describe = Callable[[Ints, Ints], Fields]
"""The fields of some systems, counted through all runs, with so many samples outstanding."""

_DECLINED = float(as_scores(-np.inf, 1)[0])
_PASS, _FAIL = np.array([[[0], [1], [0]], [[0], [0], [1]]])  # now, after a pass, and after a fail


def describe_passes(traits: Floats, cells: Cells | None, counts: Ints) -> Describe:
    """For `counts` of [run, system]. Outstanding samples count as if they came out as expected."""

    def describe(which: Ints, outstanding: Ints) -> Fields:
        systems, own = which % len(traits), counts.reshape(-1, 3)[which]
        (alpha, beta, threshold, cost), passes = traits[systems].T, own[:, PASSES]
        fails = own[:, SAMPLES] - passes
        alpha, beta = alpha + passes, beta + fails
        mean, aboves = alpha / (alpha + beta), np.empty((3, len(which)))
        given = np.full(len(which), True) if cells is None else cells.kinds[systems] < 0
        if given.any():
            a, b = (alpha + outstanding * mean)[given], (beta + outstanding * (1 - mean))[given]
            aboves[:, given] = chance_above(a + _PASS, b + _FAIL, threshold[given])
        if cells is not None:
            theirs = (each[~given] for each in (cells.kinds[systems], passes, fails, outstanding))
            mean[~given], aboves[:, ~given] = _on_cells(cells, *theirs)
        sure = np.maximum(aboves, 1 - aboves)
        return {
            "samples": own[:, SAMPLES],
            "passes": passes,
            "fails": fails,
            "outstanding": outstanding,
            "alpha": alpha,
            "beta": beta,
            "threshold": threshold,
            "cost": cost,
            "mean": mean,
            "confidence": sure[0],
            "best_case": sure[1:].max(axis=0),
        }

    return describe


def _on_cells(
    cells: Cells, kinds: Ints, passes: Ints, fails: Ints, outstanding: Ints
) -> tuple[Floats, Floats]:
    """The chance of a pass; and that of being above now, after a pass, and after a fail."""
    rates, log_pass, log_fail = cells.rates[kinds], cells.log_pass[kinds], cells.log_fail[kinds]
    logs = cells.log_weights + passes[:, None] * log_pass + fails[:, None] * log_fail
    mean = (softmax(logs, axis=1) * rates).sum(axis=1, keepdims=True)
    now = softmax(logs + outstanding[:, None] * (mean * log_pass + (1 - mean) * log_fail), axis=1)
    weights = now, now * rates, now * (1 - rates)
    return mean[:, 0], np.array([own[:, BELOW:].sum(axis=1) / own.sum(axis=1) for own in weights])


def describe_numbers(problem: NumberProblem, moments: Floats) -> Describe:
    beliefs, samples = believe(problem, moments), moments[:, SAMPLES].astype(np.int64)
    threshold, cost = problem.traits.T[[THRESHOLD, COST]]
    mean = np.where(problem.learned & (samples == 0), threshold, beliefs.mean)
    sd = np.where(beliefs.sd > 0, beliefs.sd, 1)

    def describe(which: Ints, outstanding: Ints) -> Fields:
        growth = 1 + outstanding / beliefs.weight[which]
        return {
            "samples": samples[which],
            "outstanding": outstanding,
            "mean": mean[which],
            "sd": sd[which],
            "threshold": threshold[which],
            "cost": cost[which],
            "confidence": ndtr(np.abs(beliefs.z[which]) * np.sqrt(growth)),
        }

    return describe


def by_score(
    score: Score, describe: Describe, keys: Ints, samples: Ints, room: Ints, cores: int, rng: Ints
) -> Ints:
    """One batch of each run. Arrays are [run, system], and equal `keys` mark equal states.

    Each state is scored for a few outstanding samples, and again for more if it takes them all.
    """
    _, examples, states = np.unique(keys, return_index=True, return_inverse=True)
    states, orders = states.reshape(keys.shape), shuffled(keys.shape[1], rng)
    widths = np.full(len(examples), 4 * -(-cores // keys.shape[1]) + 2)
    while True:
        first = np.append(0, widths.clip(max=cores + 1).cumsum())
        owners = np.repeat(np.arange(len(examples)), np.diff(first))
        table = score.table(**describe(examples[owners], np.arange(first[-1]) - first[owners]))
        placed = np.zeros(keys.shape, np.int64)
        _fill((table, first, states, samples.copy(), room.copy()), orders, rng, placed, cores)
        if not (is_short := placed >= widths[states]).any():
            return placed
        widths[states[is_short]] *= 4


@inner
def _bid(
    state: tuple[Floats, Ints, Ints, Ints, Ints], run: int, system: int, placed: int, rng: Ints
) -> tuple[float, float]:
    table, first, states, samples, room = state
    at = first[states[run, system]] + placed
    is_open = placed < room[run, system] and at < first[states[run, system] + 1]
    score = table[at] if is_open and table[at] > _DECLINED else -np.inf
    return score, samples[run, system] + placed


_fill = filler(_bid)


def by_function(
    ask: Callable[..., int | None],
    describe: Describe,
    room: Ints,
    cores: int,
    batches_left: int,
    rng: Ints,
) -> Ints:
    """One batch of one run, where `ask` is from `Chooser.playing`."""
    order, placed = shuffled(len(room), rng.reshape(1, 2))[0], np.zeros(len(room), np.int64)
    fields = describe(np.arange(len(room)), placed.copy())
    for free in range(cores, 0, -1):
        if not (offered := placed < room).any():
            break
        system = ask(
            partial(_legal, offered),
            **{name: values.copy() for name, values in fields.items()},
            open=offered.copy(),
            free=free,
            left=free + cores * (batches_left - 1),
            batches_left=batches_left,
            best=partial(_best, order[offered[order]], fields["samples"] + placed),
        )
        if system is None:
            break
        placed[system] += 1
        for name, value in describe(np.array([system]), placed[[system]]).items():
            fields[name][system] = value[0]
    return placed


def _best(offered: Ints, samples: Floats | Ints, given: object) -> int | str:
    """The one of the `offered` systems that `by_score` would serve."""
    scores = as_scores(given, len(samples))[offered]
    if np.isnan(scores).any():
        raise InputError(f"the score of system {offered[np.isnan(scores)].min()} is NaN")
    tied = offered[scores == scores.max()]
    return int(tied[samples[tied].argmin()]) if scores.max() > _DECLINED else STOP


def _legal(offered: Bools, system: object) -> int | None:
    if isinstance(system, str) and system == STOP:
        return None
    return as_choice(system, offered, "system", "it has no runs left")
