"""What each release offered on its command line, and the files that it stored.

To freeze a release, add its commit to RELEASES, and bring the lists and `_store` up to date. Then
run this file with the Python of an installed copy of that release, with its `label-studio` extra.
"""

import json
import shutil
import tempfile
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import get_args, get_type_hints

import typer
from crowds import answers, people, truths
from shell import as_json, output

import crowd
from bandits.cli import build_app

RELEASES = "c9917a6", "540f0fd"
RECORDS = Path(__file__).parents[1] / "released"

SAMPLING = "--cores 4 --batches 3 --threshold 0.6"
FLAT = "--prior 1,1 --loss 0-1"
NUMBERS = (
    "mcs run functions.py:delay --systems staffing.csv --outcome number --better lower"
    " --threshold 2 --cores 4 --journal numbers-v2.journal"
)
COMMAND = (
    "mcs run --command 'expr {agents} / 16' --systems staffing.csv --threshold 0.5 --cores 4"
    " --prior 1,1 --journal command-v2.journal"
)
INFORMED = "answers.csv --known known.csv --scores scores.csv --annotators annotators.csv"

EXACT = (
    "crowd replay --runs 20 --per-task 2,4 --history 50 --policies index,uncertainty,overlap",
    "crowd simulate --tasks 10 --budget 12 --runs 20 --deadline 90",
    "crowd inspect answers.csv",
    "crowd aggregate answers.csv",
    "crowd aggregate ticks.csv",
    "crowd plan answers.csv --budget 7",
    "crowd plan answers.csv --target 0.85",
    "crowd plan ticks.csv --budget 5",
    "crowd audit answers.csv --sample 3 --out sample.csv",
    "crowd audit answers.csv --checked checked.csv",
    "crowd campaign init new.db answers.csv --budget 3 --policy okg",
    "crowd campaign ask new.db ann --task t5 --task t4",
    "crowd campaign tell new.db 2 yes",
    "crowd campaign ask new.db bob",
    "crowd campaign export new.db --final",
    "crowd campaign status priced-v2.db",
    "crowd campaign export priced-v2.db",
    "crowd campaign pause priced-v2.db expert",
    "crowd campaign export ticks-v2.db --final",
    "crowd aggregate written-answers.parquet",
    "restless simulate model.json --arms 10 --pulls 3 --runs 20 --policies greedy,random",
    f"mcs simulate --systems 3 {SAMPLING} --runs 20 --policies index,equal",
    f"mcs verdicts counts.csv --threshold 0.6 {FLAT} --confidence 0.9",
    f"{COMMAND} --batches 3",
)
"""Commands whose every value is frozen."""

ESTIMATED = (
    "crowd replay --runs 2 --per-task 1 --known 20",
    "crowd replay answers.csv --gold known.csv --annotators annotators.csv --per-task 1 --runs 2",
    f"crowd aggregate {INFORMED}",
    f"crowd plan {INFORMED} --budget 6",
    f"crowd campaign init new.db {INFORMED} --budget 6",
    "crowd campaign run new.db functions.py:judge",
    "crowd campaign export priced-v2.db --final",
    "crowd campaign export picking-v2.db --final",
    "crowd campaign init new-ticks.db ticks.csv --budget 2",
    "crowd campaign export new-ticks.db --final",
    "mcs plan counts.csv --threshold 0.6 --budget 10",
    f"{NUMBERS} --batches 3",
)
"""Commands whose values rest on a model that may be corrected, so only their keys are frozen."""


def recorded(release, name):
    file = RECORDS / release / f"{name}.json"
    return json.loads(file.read_text()) if file.exists() else {}


def stored(release, folder):
    """A copy of the files that a release stored, and of those that it was given."""
    return shutil.copytree(RECORDS / release / "stored", folder, dirs_exist_ok=True)


def flags(command=None, name="bandits"):
    """Every command's arguments by position and options by flag, with what each takes."""
    command = command or typer.main.get_command(build_app())
    taken, position = {}, count()
    for param in command.params:
        is_option = param.param_type_name == "option"
        keys = [*param.opts, *param.secondary_opts] if is_option else [f"#{next(position)}"]
        default = str(param.default) if isinstance(param.default, Path) else param.default
        hint = get_type_hints(command.callback)[param.name]
        kind = next((k.__name__ for k in (bool, int, float) if k in (hint, *get_args(hint))), "str")
        takes = {"type": kind, "values": param.nargs, "required": param.required}
        taken |= dict.fromkeys(keys, takes | {"default": default})
    found = {name: taken}
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {word}")
    return found


def transcript(release, lines, folder):
    """What each line prints, in a copy of the stored files."""
    stored(release, folder)
    return {line: as_json(line, cwd=folder) for line in lines}


def keys_of(value, path=""):
    """The path to every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, f"{path}[]")}
    inner = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(keys_of(item, f"{path}.{key}") for key, item in inner))


def _store(folder):
    for old in (*folder.glob("written-*"), *folder.glob("*-v2.*"), *folder.glob("checked.csv")):
        old.unlink()
    lasting = "--lease-seconds 1000000000"
    for line in (
        f"crowd campaign init priced-v2.db {INFORMED} --budget 20.5 {lasting}",
        "crowd campaign pause priced-v2.db crowd expert",
        "crowd campaign run priced-v2.db functions.py:judge",
        "crowd campaign pause priced-v2.db llm",
        "crowd campaign init ticks-v2.db ticks.csv --budget 6",
        "crowd audit answers.csv --sample 3 --out checked.csv",
        f"{NUMBERS} --batches 3",
        f"{COMMAND} --batches 3",
    ):
        output(line, cwd=folder)
    with crowd.Campaign(folder / "priced-v2.db") as campaign:
        campaign.tell(campaign.ask("bob"), "yes")
        assert campaign.ask("ann")
        assert campaign.ask("cy")
    earlier = answers(truths(12), people(3, 0.8))
    picking = {"budget": 6, "pick_workers": True, "lease_seconds": 10**9}
    with crowd.Campaign.create(folder / "picking-v2.db", earlier, **picking) as campaign:
        assert campaign.ask("bob")
    output("crowd campaign export priced-v2.db --out written-answers.parquet", cwd=folder)
    sheet = folder / "checked.csv"
    sheet.write_text(sheet.read_text("utf-8").replace(",,", ",yes,"), "utf-8")
    for lock in folder.glob("*.lock"):
        lock.unlink()


def _store_studio(folder):
    """A run that is half done, and the server's side of it."""
    from studio_mock import Mock, MockUser

    with ExitStack() as stack:
        stack.callback((mock := Mock()).stop)
        owner, person = MockUser(mock), MockUser(mock)
        guess = [{"model_version": "v1", "result": owner.result("no")}]
        owner.new_project([{"data": {}, "predictions": guess}] * 8, maximum_annotations=3)
        owner.annotate(min(mock.tasks), "yes", ground_truth=True)
        place = {"url": mock.url, "api_key": mock.key, "state": folder / "studio-v2.db"}
        with crowd.StudioProject(1, 12, ahead=3, **place) as studio:
            for _ in range(5):
                studio.step()
                person.work(1, lambda data: "yes")
            studio.step()
        (folder / "studio-v2.json").write_text(json.dumps(mock.content()) + "\n")
    (folder / "studio-v2.db.lock").unlink(missing_ok=True)


def _record(release):
    _store(RECORDS / release / "stored")
    _store_studio(RECORDS / release / "stored")
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        estimated = transcript(release, ESTIMATED, other)
        records = {
            "flags": flags(),
            "transcript": transcript(release, EXACT, one),
            "keys": {line: sorted(keys_of(value)) for line, value in estimated.items()},
        }
    for name, content in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (RECORDS / release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    _record(RELEASES[-1])
