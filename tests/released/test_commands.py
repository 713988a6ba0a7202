"""Scripts written against the release still run, and what it stored still opens."""

import json
import shutil

import pytest
import released
from shell import as_json

import crowd


def recorded(name):
    return json.loads((released.RECORDS / f"{name}.json").read_text())


def within(old, new):
    """`new` without the keys that `old` lacks, and with `old`'s numbers where they are as good."""
    if isinstance(old, dict) and isinstance(new, dict):
        kept = {key: within(old[key], new[key]) for key in old if key in new}
        return kept | ({"expires": old["expires"]} if "expires" in kept else {})  # a clock's time
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(within, old, new))
    is_close = isinstance(old, float) and new == pytest.approx(old, abs=1e-8)
    return old if is_close else new


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(released.STORED, tmp_path / "stored")


@pytest.fixture(scope="module")
def flags():
    return released.flags()


@pytest.mark.parametrize(("command", "old"), recorded("flags").items())
def test_every_command_takes_what_it_took(flags, command, old):
    new = flags[command]
    assert not [flag for flag in new if new[flag]["required"] and flag not in old]
    if command in ("bandits mcs run", "bandits mcs replay"):  # the flat prior gave wrong verdicts
        old = old | {"--prior": old["--prior"] | {"default": "learn"}}
    if old.get("--model", {}).get("default") == "votes":  # it still is, as the transcript shows
        old = old | {"--model": old["--model"] | {"default": None}}
    if command == "bandits crowd replay":  # and this is still 400
        old = old | {"--runs": old["--runs"] | {"default": None}}
    for flag, takes in old.items():
        if flag in new and new[flag]["values"] == -1:  # it may have come to take several
            new[flag]["values"] = takes["values"]
        if flag in new and (takes["type"], new[flag]["type"]) == ("int", "float"):  # or fractions
            new[flag]["type"] = "int"
        if takes["required"] and flag in new:  # it may have become optional
            new[flag] |= {"required": True, "default": takes["default"]}
    assert within(old, new) == old


def test_every_key_is_printed_with_the_value_that_it_had(tmp_path):
    old = recorded("transcript")
    assert within(old, released.transcript(tmp_path)) == old


def test_open_leases_under_the_workers_model_can_be_answered(stored):
    with crowd.Campaign(stored / "leased-v1.db") as campaign:
        first, second = campaign.leases()
        assert (campaign.model, first.worker, second.worker) == ("workers", "bob", "w1")
        assert campaign.tell(first, "yes")
        assert campaign.cancel(second)
        assert campaign.ask("bob").task != first.task
        assert campaign.status() == crowd.Status(5, 6, 2, 1, 3, 12)


def test_a_half_finished_journal_ends_as_a_whole_run_would(stored):
    resumed = as_json(released.HALF_FINISHED, cwd=stored)
    (stored / "half-v1.journal").unlink()
    assert resumed == as_json(f"{released.HALF_FINISHED} --prior 1,1", cwd=stored)
    assert sum(system["samples"] for system in resumed["systems"]) == 24


def test_systems_added_to_an_old_journal_get_its_prior(stored):
    with (stored / "staffing.csv").open("a") as file:
        file.write("19\n")
    assert as_json(released.HALF_FINISHED, cwd=stored)["settings"]["prior"] == [1, 1]
