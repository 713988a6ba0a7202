"""Loading ten million labels from a CSV file, and refusing a file that is one endless line."""

import resource
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from bandits import InputError
from benchmarks.harness import Row, at_most, figure, in_new_process, seconds
from crowd.reading import read_labels

LABELS, PER_TASK, WORKERS = 10_000_000, 5, 5_000
ROUNDS = 3


def _write(path: Path, size: int) -> None:
    """Labels with text ids, in random order, which is the slowest to read."""
    with path.open("w") as file:
        file.write("task,worker,label\n")
        for part in np.array_split(np.random.default_rng(0).permutation(size), 100):
            file.writelines(
                f"task-{n // PER_TASK:08},worker-{n % WORKERS},{'yes' if n % 3 else 'no'}\n"
                for n in part.tolist()
            )


def _ours(path: Path) -> None:
    assert len(read_labels(path).label) == LABELS


def _pandas(path: Path) -> None:
    frame = pd.read_csv(path, engine="pyarrow")
    assert all(len(pd.factorize(frame[name])[0]) == LABELS for name in frame)


def _refuse(path: Path) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
    try:
        read_labels(path)
    except InputError as error:
        if "in a line" in str(error):
            return
    raise AssertionError("the line was not refused for its length")


def _timed(work: Callable[[Path], None], path: Path) -> float:
    return seconds(lambda: work(path), repeats=1)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _write(path := Path(folder) / "labels.csv", LABELS)
        # In turns, so that a passing load falls on both.
        rounds = [
            [in_new_process(_timed, work, path) for work in (_ours, _pandas)] for _ in range(ROUNDS)
        ]
        with path.open("w") as file:
            file.writelines("x" * 10**7 for _ in range(100))
        refusal, _ = in_new_process(_timed, _refuse, path)
    ours, theirs = np.array(rounds)[..., 0].min(axis=0)
    memory = np.array(rounds)[:, 0, 1].max()
    return [
        at_most("time to load 10 million labels, against pandas with Arrow", ours / theirs, 2),
        figure("time of that load", ours, " s"),
        at_most("peak memory of that load", memory, 2000, " MB"),
        figure("time to refuse a 1 GB line under a 4 GB memory cap", refusal, " s"),
    ]
