"""What a release offered on its command line, and the files that it stored.

To record them, run this file with the Python of an installed copy of that release.
"""

import json
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import get_args, get_type_hints

import typer
from shell import as_json, output

import mcs
from bandits import InputError
from bandits.cli import build_app

COMMIT = "c9917a6"
RECORDS = Path(__file__).parents[1] / "released"
STORED = RECORDS / "stored"

SAMPLING = "--cores 4 --batches 3 --threshold 0.6"
STAFFING = "mcs run mcs.example:call_centre --systems staffing.csv"
HALF_FINISHED = f"{STAFFING} --cores 4 --batches 6 --threshold 0.9 --journal half-v1.journal"
TRANSCRIPT = (
    "crowd replay --runs 20 --per-task 2,4",
    "crowd simulate --tasks 10 --budget 12 --runs 20",
    "crowd aggregate answers.csv",
    "crowd plan answers.csv --budget 6",
    "crowd campaign init new.db answers.csv --budget 2",
    "crowd campaign ask new.db ann",
    "crowd campaign tell new.db 2 yes",
    "crowd campaign ask new.db bob",
    "crowd campaign ask new.db cy",
    "crowd campaign status new.db",
    "crowd campaign cancel new.db 4",
    "crowd campaign add new.db --budget 3",
    "crowd campaign export new.db",
    "crowd campaign export new.db --final",
    "restless simulate model.json --arms 10 --pulls 3 --runs 20 --policies greedy,random",
    f"mcs simulate --systems 3 {SAMPLING} --runs 20 --policies index,equal",
    f"mcs replay counts.csv {SAMPLING} --prior 1,1 --loss 0-1 --runs 20 --policies index,equal",
    f"{STAFFING} {SAMPLING} --prior 1,1 --loss 0-1",
    "crowd campaign status leased-v1.db",
    "crowd campaign export leased-v1.db",
    "crowd aggregate written-answers.csv",
    "crowd aggregate written-answers.xlsx",
    "crowd plan written-plan.tsv --classes yes,no --budget 0",
    f"mcs replay written-verdicts.csv {SAMPLING} --prior 1,1 --loss 0-1 --policies equal",
)


def flags(command=None, name="bandits"):
    """Every command's arguments by position and options by flag, with what each takes."""
    command = command or typer.main.get_command(build_app())
    own, position = {}, count()
    for param in command.params:
        keys = param.opts if param.param_type_name == "option" else [f"#{next(position)}"]
        default = str(param.default) if isinstance(param.default, Path) else param.default
        hint = get_type_hints(command.callback)[param.name]
        kind = next((k.__name__ for k in (bool, int, float) if k in (hint, *get_args(hint))), "str")
        takes = {"type": kind, "values": param.nargs, "required": param.required}
        own |= dict.fromkeys(keys, takes | {"default": default})
    found = {name: own}
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {word}")
    return found


def transcript(folder):
    """What each line of TRANSCRIPT prints, in a copy of the stored files."""
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    return {line: as_json(line, cwd=folder) for line in TRANSCRIPT}


class _Breaking(ThreadPoolExecutor):
    """Fails to take an eleventh run, which leaves a batch half done."""

    taken = 0

    def submit(self, *work):
        self.taken += 1
        if self.taken > 10:
            raise RuntimeError("the cluster is gone")
        return super().submit(*work)


def _store():
    for old in (*STORED.glob("written-*"), STORED / "leased-v1.db", STORED / "half-v1.journal"):
        old.unlink(missing_ok=True)
    for line in (
        "crowd campaign init leased-v1.db answers.csv --budget 6 --model workers"
        " --lease-seconds 1000000000",
        "crowd campaign ask leased-v1.db ann",
        "crowd campaign tell leased-v1.db 2 no",
        "crowd campaign ask leased-v1.db bob",
        "crowd campaign ask leased-v1.db w1",
        "crowd campaign export leased-v1.db --out written-answers.csv",
        "crowd campaign export leased-v1.db --out written-answers.xlsx",
        "crowd plan answers.csv --budget 6 --out written-plan.tsv",
        f"{STAFFING} --cores 10 --batches 2 --threshold 0.6 --policy equal"
        " --out written-verdicts.csv",
    ):
        output(line, cwd=STORED)
    sizes = {"cores": 4, "batches": 6, "threshold": 0.9, "journal": STORED / "half-v1.journal"}
    with _Breaking(1) as executor, suppress(InputError):
        mcs.run("mcs.example:call_centre", STORED / "staffing.csv", **sizes, executor=executor)


if __name__ == "__main__":
    _store()
    with tempfile.TemporaryDirectory() as scratch:
        for file, content in (("flags", flags()), ("transcript", transcript(scratch))):
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
            (RECORDS / f"{file}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
