"""Scripts written against a release still run, and what it stored still opens."""

import copy

import pytest
import released
from shell import as_json

import crowd

FIRST, SECOND = released.RELEASES[:2]
WIDENED = "--arms", "--tasks", "--systems", "--threshold"  # to take a list or a word too
HALF_FINISHED = (
    "mcs run mcs.example:call_centre --systems staffing.csv --cores 4 --batches 6"
    " --threshold 0.9 --journal half-v1.journal"
)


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
    return released.stored(FIRST, tmp_path)


@pytest.fixture
def stored_v2(tmp_path):
    return released.stored(SECOND, tmp_path)


@pytest.fixture(scope="module")
def flags():
    return released.flags()


@pytest.mark.parametrize(
    ("commit", "command"),
    [(commit, name) for commit in released.RELEASES for name in released.recorded(commit, "flags")],
)
def test_every_command_takes_what_it_took(flags, commit, command):
    old, new = released.recorded(commit, "flags")[command], copy.deepcopy(flags[command])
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
        if flag in WIDENED and flag in new and takes["type"] != new[flag]["type"] == "str":
            default = new[flag]["default"]  # the same number may be written as it was
            new[flag] |= {"type": takes["type"], "default": default and float(default)}
        if takes["required"] and flag in new:  # it may have become optional
            new[flag] |= {"required": True, "default": takes["default"]}
    assert within(old, new) == old


@pytest.mark.parametrize("commit", released.RELEASES)
def test_every_key_is_printed_with_the_value_that_it_had(commit, tmp_path):
    old = released.recorded(commit, "transcript")
    assert within(old, released.transcript(commit, old, tmp_path)) == old


@pytest.mark.parametrize("commit", released.RELEASES[1:])
def test_every_key_of_an_estimate_is_printed(commit, tmp_path):
    old = released.recorded(commit, "keys")
    new = released.transcript(commit, old, tmp_path)
    assert old
    assert [(line, key) for line in old for key in {*old[line]} - released.keys_of(new[line])] == []


def test_open_leases_under_the_workers_model_can_be_answered(stored):
    with crowd.Campaign(stored / "leased-v1.db") as campaign:
        first, second = campaign.leases()
        assert (campaign.model, first.worker, second.worker) == ("workers", "bob", "w1")
        assert campaign.tell(first, "yes")
        assert campaign.cancel(second)
        assert campaign.ask("bob").task != first.task
        assert campaign.status() == crowd.Status(5, 6, 2, 1, 3, 12)


def test_a_half_finished_journal_ends_as_a_whole_run_would(stored):
    resumed = as_json(HALF_FINISHED, cwd=stored)
    (stored / "half-v1.journal").unlink()
    assert resumed == as_json(f"{HALF_FINISHED} --prior 1,1", cwd=stored)
    assert sum(system["samples"] for system in resumed["systems"]) == 24


def test_systems_added_to_an_old_journal_get_its_prior(stored):
    with (stored / "staffing.csv").open("a") as file:
        file.write("19\n")
    assert as_json(HALF_FINISHED, cwd=stored)["settings"]["prior"] == [1, 1]


def test_a_priced_campaign_goes_on_with_its_open_leases(stored_v2):
    with crowd.Campaign(stored_v2 / "priced-v2.db") as campaign:
        before, (expert, person) = campaign.status(), campaign.leases()
        assert (expert.worker, person.worker, before.held) == ("ann", "cy", 3.5)
        assert campaign.tell(expert, "no")
        assert campaign.cancel(person)
        assert not campaign.ask("judge")  # its pool was paused
        campaign.pause("llm", "expert")
        assert campaign.ask("di")
        after = campaign.status()
        assert (after.spent, after.held) == (before.spent + 2.5, 1)
        assert campaign.aggregate().known == 1


def test_a_campaign_that_picks_goes_on(stored_v2):
    with crowd.Campaign(stored_v2 / "picking-v2.db") as campaign:
        (lease,) = campaign.leases()
        assert campaign.tell(lease, 1)
        replies = [campaign.ask("cy") for _ in range(12)]
        assert "turned-away" in [reply.reason for reply in replies if not reply]


def test_an_old_campaign_on_ticks_keeps_each_set_as_a_class(stored_v2):
    with crowd.Campaign(stored_v2 / "ticks-v2.db") as campaign:
        assert campaign.classes == ("hard", "red + soft", "soft")
        assert campaign.tell(campaign.ask("di"), "red + soft")


@pytest.mark.parametrize("line", [released.NUMBERS, released.COMMAND])
def test_a_journal_of_format_2_keeps_its_runs_and_takes_more(line, stored_v2):
    before, after = (as_json(f"{line} --batches {n}", cwd=stored_v2)["systems"] for n in (3, 5))
    assert [sum(system["samples"] for system in each) for each in (before, after)] == [12, 20]
    assert all(old["samples"] <= new["samples"] for old, new in zip(before, after, strict=True))
