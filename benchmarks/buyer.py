"""The buyer's speed, against the second release's in the same run.

The two take turns, so that stray load falls on both, and each is given its best time.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .harness import Row
from .known import KNOWN, converted
from .waits import CLONE, Commands, source_of

_RELEASE, _TURNS = "540f0fd", 3
_RUNS = """
import logging, pathlib, time, crowd
logging.disable()
labels = crowd.read_labels({data})
def seconds(runs, seed):
    start = time.perf_counter()
    crowd.replay(labels, {options}, policies="index", runs=runs, seed=seed, jobs=1)
    return time.perf_counter() - start
seconds(1, 0)
pathlib.Path("seconds").write_text(str(seconds({runs}, 1) / {runs}))
"""


def _run(commands: Commands, data: str, options: str, runs: int) -> float:
    """One run of `index` on one core, as the mean of so many."""
    commands.seconds(["-c", _RUNS.format(data=data, options=options, runs=runs)])
    return float((commands.folder / "seconds").read_text())


def measure() -> Iterator[Row]:
    label, truth, pools = (
        str(converted("sketch", name).resolve())
        for name in ("label.csv", "truth.csv", "annotators.csv")
    )
    sketch, priced = f"{label!r}, gold={truth!r}", f"annotators={pools!r}, per_task=1"
    known, default = f"known={KNOWN}, per_task=3", "crowd replay rte --model workers"
    cases = {
        "a priced run: `sketch`, 1 unit a task": (10, lambda by: _run(by, sketch, priced, 20)),
        "a run with 50 known: `rte`, 3 labels a task": (
            5,
            lambda by: _run(by, "'rte'", known, 100),
        ),
        f"`{default}`": (1.5, lambda by: by.run(default)[0]),
    }
    with tempfile.TemporaryDirectory() as name:
        sources = {"now": CLONE, "then": source_of(_RELEASE, Path(name, "source"))}
        both = [Commands(Path(name, when), source) for when, source in sources.items()]
        for what, (target, seconds) in cases.items():
            # The first turn may compile.
            now, then = np.min([[seconds(by) for by in both] for _ in range(_TURNS + 1)], axis=0)
            shown = f"{then / now:.1f}× faster: {now:.3g} s against {then:.3g} s"
            yield what, shown, f"≥ {target:g}×", then / now >= target
