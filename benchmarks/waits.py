"""How long each command keeps a person waiting, in units of importing what it rests on.

Each is given by the clock, which needs an idle machine, and in CPU time summed over its threads.
"""

import compileall
import io
import os
import resource
import shlex
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import crowd

from .harness import Row, figure

CLONE, _PACKAGES = Path(__file__).parents[1], ("bandits", "crowd", "mcs")
_FIRST_RELEASE = "c9917a6"
_IMPORTS = ["-c", "import numba, pandas, scipy.special"]
_MCS = "--cores 4 --batches 3 --threshold 0.6"
FIRST_RUNS = {
    "crowd simulate": "--tasks 100 --budget 300",
    "crowd aggregate": "few.csv",
    "crowd aggregate --model workers": "few.csv",
    "crowd plan": "few.csv --budget 100",
    "crowd plan --model workers": "few.csv --budget 100",
    "crowd campaign ask": "job.db ann",
    "restless simulate": "bernoulli --arms 120",
    "mcs simulate": f"--systems 4 {_MCS}",
    "mcs replay": f"counts.csv {_MCS}",
    "mcs run": f"mcs.example:call_centre --systems staffing.csv {_MCS}",
}


class Commands:
    """Runs the commands of some `source` in a new folder of sample files."""

    def __init__(self, folder: Path, source: Path) -> None:
        self.folder, self._source = folder, source
        folder.mkdir()
        for package in _PACKAGES:  # as installing does
            compileall.compile_dir(source / package, quiet=2)
        for name, tasks in (("few", 200), ("many", 20_000)):
            task = np.repeat(np.arange(tasks), 3)
            label = np.random.default_rng(0).choice(["no", "yes"], len(task))
            answers = {"task": task, "worker": np.arange(len(task)) % 50, "label": label}
            pd.DataFrame(answers).to_csv(folder / f"{name}.csv", index=False)
        (folder / "counts.csv").write_text("system,successes,trials\na,30,40\nb,22,40\nc,9,40\n")
        (folder / "staffing.csv").write_text("agents\n14\n15\n16\n")
        self.run("crowd campaign init job.db few.csv --budget 20")

    def seconds(self, arguments: list[str], cache: str = "shared") -> np.ndarray:
        """By the clock, and of CPU. `cache` names a folder for compiled code."""
        env = os.environ | {
            "NUMBA_CACHE_DIR": str(self.folder / cache),
            "PYTHONPATH": str(self._source),
        }
        before = _now()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=self.folder, env=env, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{shlex.join(arguments)} failed:\n{done.stderr}")
        return _now() - before

    def run(self, command: str, cache: str = "shared") -> np.ndarray:
        return self.seconds(["-m", "bandits", *shlex.split(command)], cache)

    def units(self, commands: list[str], cache: str) -> np.ndarray:
        """The median of the commands' times, each over the unit as timed before and after it."""
        waits, before = [], self.seconds(_IMPORTS)
        for command in commands:
            taken, after = self.run(command, cache), self.seconds(_IMPORTS)
            waits.append(2 * taken / (before + after))
            before = after
        return np.median(waits, axis=0)

    def row(self, what: str, commands: list[str], target: float = 0, cache: str = "shared") -> Row:
        wait, cpu = self.units(commands, cache)
        unit = f" units ({cpu:.3g} of CPU)"
        return what, f"{wait:.3g}{unit}", f"≤ {target:g}" * bool(target), not 0 < target < wait


def _now() -> np.ndarray:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])


def replays(commands: Commands) -> Iterator[Row]:
    for command, first, later in (
        ("crowd replay", 10, 2.5),
        ("crowd replay rte --model workers", 0, 10),
    ):
        cache = f"replay{later}"
        yield commands.row(f"`{command}`, first time", [command], first, cache)
        yield commands.row(f"`{command}`, once compiled", [command] * 3, later, cache)


def jobs(commands: Commands) -> Iterator[Row]:
    commands.run("crowd aggregate few.csv")
    printing = ["crowd aggregate many.csv"] * 3
    yield commands.row("`crowd aggregate`, printing 20,000 tasks", printing, 2)
    with crowd.Campaign(commands.folder / "job.db") as campaign:
        leases = [campaign.ask(f"worker{number}").id for number in range(6)]
    for name, endings in {
        "status": [""] * 3,
        "tell": [f"{lease} yes" for lease in leases[:3]],
        "cancel": leases[3:],
    }.items():
        lines = [f"crowd campaign {name} job.db {ending}" for ending in endings]
        yield commands.row(f"`crowd campaign {name}`", lines, 0.5)


def first_runs(commands: Commands, released: Commands) -> Iterator[Row]:
    for number, (name, rest) in enumerate(FIRST_RUNS.items()):
        line, cache = f"{name} {rest}", f"first{number}"
        now, then = (each.units([line], cache)[0] for each in (commands, released))
        shown = f"{now:.3g} units, {now / then:.2f}× the first release's"
        yield f"`{name}`, first time", shown, "≤ 0.5×", now <= then / 2


def source_of(release: str, folder: Path) -> Path:
    archive = ["git", "archive", release, *_PACKAGES]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive, cwd=CLONE))) as files:
        files.extractall(folder, filter="data")
    return folder


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        commands = Commands(Path(name, "now"), CLONE)
        yield figure("the unit", min(commands.seconds(_IMPORTS)[0] for _ in range(3)), " s")
        yield from replays(commands)
        yield from jobs(commands)
        released = Commands(Path(name, "then"), source_of(_FIRST_RELEASE, Path(name, "source")))
        yield from first_runs(commands, released)
