"""Whether a pool holds people or models is stated, or else guessed aloud."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from crowds import answers, people, truths

import crowd

ANSWERS = answers(truths(60), people(3, 0.75) | {"a": 0.8, "b": 0.8})


def listing(pool, kind=None):
    frame = pd.DataFrame({"worker": ["a", "b"], "pool": pool})
    return frame if kind is None else frame.assign(kind=kind)


def confidences(annotators):
    return crowd.aggregate(ANSWERS, annotators=annotators).tasks["confidence"].tolist()


@pytest.mark.parametrize("pool", ["claude", "AI experts"])
def test_a_stated_kind_decides_and_the_name_does_not(pool, caplog):
    assert confidences(listing(pool, "Model")) == pytest.approx(confidences(listing("model")))
    assert confidences(listing(pool, "person")) == pytest.approx(confidences(listing("experts")))
    assert confidences(listing("model")) != pytest.approx(confidences(listing("experts")))
    assert "going by the name" not in caplog.text


@pytest.mark.parametrize(("pool", "kind"), [("claude", "people"), ("AI experts", "models")])
def test_with_no_kind_the_name_decides_and_a_notice_says_so(pool, kind, caplog):
    guessed = confidences(listing(pool))
    assert f"took the pool {pool.lower()!r} for {kind}" in caplog.text
    assert guessed == confidences(listing(pool, kind))


@pytest.mark.parametrize("kind", ["senior", ["person", "model"]])
def test_a_kind_that_settles_nothing_is_named(kind, caplog):
    assert confidences(listing("gpt", kind)) == confidences(listing("gpt", "model"))
    assert "for models (its kind is given as" in caplog.text


def test_one_row_may_give_the_kind_for_its_pool_and_a_mapping_may_too():
    stated = confidences(listing("claude", "model"))
    assert confidences(listing("claude", ["", "model"])) == stated
    assert confidences(dict.fromkeys("ab", ("claude", None, "model"))) == stated


def test_a_campaign_keeps_a_kind_and_marks_its_file_as_too_new_for_older_releases(tmp_path):
    def version(change=""):
        with closing(sqlite3.connect(tmp_path / "c.db")) as file:
            file.execute(change)
            return file.execute("PRAGMA user_version").fetchone()[0]

    crowd.Campaign.create(tmp_path / "c.db", ANSWERS, budget=5, model="workers").close()
    version("PRAGMA user_version = 2")
    for kind, expected in ((None, 2), ("model", 3)):
        with crowd.Campaign(tmp_path / "c.db") as campaign:
            campaign.add(annotators=listing("claude", kind))
        with crowd.Campaign(tmp_path / "c.db") as campaign:
            found = campaign.aggregate().tasks["confidence"].tolist()
        assert found == pytest.approx(confidences(listing("claude", kind)))
        assert version() == expected


def test_a_campaign_guesses_no_kind_that_it_was_told_and_takes_a_correction(tmp_path, caplog):
    told = listing("model", "person")
    with crowd.Campaign.create(tmp_path / "c.db", ANSWERS, budget=5, annotators=told) as campaign:
        campaign.add(annotators=listing("model", "model"))
        found = campaign.aggregate().tasks["confidence"].tolist()
        campaign.add(annotators=listing("claude", "model"))
        campaign.add(annotators={"c": "claude"})
    assert found == pytest.approx(confidences(listing("model")))
    assert "going by the name" not in caplog.text
