"""What is lost when each constant of `crowd.model.tuning` is switched off in turn."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from .harness import Row, in_new_process


def _sets():  # imported late, as the constants must be set first
    import crowd

    from .known import SETS

    return [crowd.read_labels(name) for name in SETS if name != "fact"]


def deciding() -> list[float]:
    """Accuracy, and its distance from confidence: all labels, three a task, a job of 8 tasks."""
    from .accuracy import with_all_labels
    from .planning import turns

    found, rng = [], np.random.default_rng(0)
    for labels in _sets():
        three = [labels.with_answers(turns(labels, rng) < 3) for _ in range(10)]
        small = [
            each.only(
                np.isin(np.arange(len(each.tasks)), rng.choice(np.flatnonzero(each.gold >= 0), 8))
            )
            for each in 10 * three
        ]
        found.append([])
        for jobs in ([labels], three, small):
            accuracy, confidence, _ = np.mean(
                [with_all_labels(each, "workers") for each in jobs], axis=0
            )
            found[-1] += accuracy, abs(confidence - accuracy)
    return list(np.mean(found, axis=0))


def buying(pick_workers: bool = False) -> list[float]:
    """The accuracy of `index` at 3 labels a task."""
    import crowd

    options = {"model": "workers", "policies": "index", "pick_workers": pick_workers, "jobs": 1}
    found = [
        crowd.replay(each, per_task=3, runs=30_000 // len(each.tasks), **options)
        for each in _sets()
    ]
    return [np.mean([each["index"].mean for each in found])]


def picking() -> list[float]:
    """The same, picking workers."""
    return buying(pick_workers=True)


def calibrating() -> list[float]:
    """Accuracy and calibration error with 50 known."""
    from .known import with_known

    return list(np.mean([with_known(each, 10)[:, 1, ::2] for each in _sets()], axis=(0, 1)))


def pooling() -> list[float]:
    """Accuracy beside models, with none known and with 50."""
    from .known import MIXED, beside_models, converted, with_known

    found = [
        with_known(beside_models(name), 5, annotators=converted(name, "annotators.csv"))
        for name in MIXED
    ]
    return list(np.mean(found, axis=(0, 1))[:, 0])


def spending() -> list[float]:
    """The accuracy of `index` at 1 unit of money a task, with none known and with 50."""
    from .known import KNOWN, MIXED
    from .money import replayed

    return [
        np.mean([replayed(name, known, (1,), policies="index", runs=4)["mean"] for name in MIXED])
        for known in (0, KNOWN)
    ]


OFF: dict[Callable[[], list[float]], dict[str, object]] = {
    deciding: {
        "accuracy_weight": 1e-3,
        "plain_weight": 1e-3,
        "even_weight": 1e-3,
        "skill_weight": 1e-3,
        "bias_weight": 1e-3,
        "simple_share": 0.0,
        "vote": 1.0,
        "anchor": 0.0,
        "anchor_depth": 1e-3,
        "correlation": 0.0,
    },
    buying: {"cautious_share": 0.0, "lone_weight": 0.0},
    picking: {"sharpness": 2.0},
    calibrating: dict.fromkeys(["temperature_spread", "class_spread", "confusion_spread"], 0.0),
    pooling: {"model_correlation": 0.0, "pool_spread": 0.0, "graded_enough": 1e9},
    spending: {"trial_share": 0.0, "buying_weights": (0.0, 100.0)},
}


def _with(score: Callable[[], list[float]], changes: dict[str, object]) -> list[float]:
    from crowd.model import tuning

    logging.disable()
    tuning.TUNING = tuning.TUNING._replace(**changes)
    return score()


def _measured(score: Callable[[], list[float]], **changes: object) -> np.ndarray:
    with tempfile.TemporaryDirectory() as cache:  # or it would replace the usual compiled code
        os.environ["NUMBA_CACHE_DIR"] = cache
        try:
            return np.array(in_new_process(_with, score, changes)[0])
        finally:
            del os.environ["NUMBA_CACHE_DIR"]


def measure() -> Iterator[Row]:
    for score, constants in OFF.items():
        usual = _measured(score)
        yield str(score.__doc__), ", ".join(f"{value:.4f}" for value in usual), "", True
        for name, off in constants.items():
            changes = _measured(score, **{name: off}) - usual
            yield f"`{name}` = {off}", ", ".join(f"{change:+.4f}" for change in changes), "", True
