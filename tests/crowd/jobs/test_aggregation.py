from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shell import as_json, output, refusal

from bandits.tables import read_table
from crowd import aggregate, read_labels
from crowd.model.fit import MODELS

EXPORTS = Path(__file__).parents[1] / "exports"


def frame_of(answers):
    rows = [(t, w, label) for t, given in answers.items() for w, label in enumerate(given)]
    return pd.DataFrame(rows, columns=["task", "worker", "label"], dtype=object)


def test_the_sample_campaign():
    found = as_json("crowd aggregate", EXPORTS / "long.csv")["tasks"]
    assert [tuple(row.values()) for row in found] == [
        ("007", "yes", 11 / 16, 3),
        ("7", "no", 15 / 16, 3),
        ("NA", None, 1 / 2, 2),
        ("t4", "yes", 15 / 16, 3),
        ("t5", "no", 3 / 4, 1),
        ("t6", None, 1 / 2, 0),
    ]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("values", [("cat", "dog"), (-1, 1), (2, 1), (False, True), (0.5, 2.5)])
def test_labels_come_back_as_they_went_in(model, values):
    a, b = values
    found = aggregate(frame_of({10: [a, a, a], 20: [b, b, b], 30: [a, None]}), model=model)
    assert found.tasks["task"].tolist() == [10, 20, 30]
    assert [(label, type(label)) for label in found.tasks["label"]] == [
        (v, type(v)) for v in (a, b, a)
    ]


@pytest.mark.parametrize("model", MODELS)
def test_row_order_decides_nothing(model):
    frame = frame_of({"a": "xy", "b": "xxz", "c": "zzy", "d": "yyy", "e": "yx"})
    usual, turned = (aggregate(rows, model=model).probabilities for rows in (frame, frame[::-1]))
    pd.testing.assert_frame_equal(usual, turned.loc[usual.index], atol=1e-9)
    assert usual.sum(axis=1).tolist() == pytest.approx([1] * 5)


@pytest.mark.parametrize(
    "votes", [[0, 0, 0], [1, 0, 0, 0, 0], [3, 2, 2, 0], [400, 380, 3], [1] + [0] * 39]
)
def test_confidence_among_many_classes_against_sampling(votes):
    counts = pd.DataFrame([["t", *votes], ["u", *[1] * len(votes)]])
    counts.columns = ["task", *(f"class {number:02}" for number in range(len(votes)))]
    found = aggregate(read_labels(counts, layout="counts")).probabilities.loc["t"]
    draws = np.random.default_rng(0).dirichlet(np.add(votes, 2 / len(votes)), 100_000)
    shares = np.bincount(draws.argmax(axis=1), minlength=len(votes)) / len(draws)
    assert np.all(np.abs(found - shares) <= 4 * np.sqrt(found * (1 - found) / len(draws)) + 1e-9)


def test_reliability_under_votes_leaves_a_workers_own_vote_out():
    found = aggregate(frame_of({"a": "xxy", "b": "xxx", "c": "y"})).workers
    assert found["reliability"].tolist() == [0.75, 0.75, 0.5]


def test_written_text_stays_text_and_ids_still_match(tmp_path):
    ids = ["=1+1", "007", "[bold]x", "@me"]
    frame_of({task: ["-yes", "-yes", "no"] for task in ids}).to_csv(
        tmp_path / "in.csv", index=False
    )
    assert "[bold]x" in output("crowd aggregate in.csv", cwd=tmp_path)
    output("crowd aggregate in.csv --out out.csv --workers-out workers.xlsx", cwd=tmp_path)
    assert "'=1+1,'-yes" in (tmp_path / "out.csv").read_text()
    assert read_table(tmp_path / "out.csv")["task"].tolist() == ids
    assert len(read_table(tmp_path / "workers.xlsx")) == 3
    assert "overwrite" in refusal("crowd aggregate in.csv --out ./in.csv", cwd=tmp_path)
