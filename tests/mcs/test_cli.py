import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shell
from noise import margin

import mcs
from bandits.experiments.results import ci95
from benchmarks.verdicts import SETTINGS, judged


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("cases"), tmp_path / "cases"))


def rows(line):
    return pd.DataFrame(shell.as_json(f"mcs {line}")["systems"]).set_index("system")


def test_systems_that_never_fail_are_not_below(caplog):
    line = "run coin.py:flip --systems perfect.csv --cores 20 --batches 5 --threshold 0.99"
    assert set(rows(line)["verdict"]) == {"above"}
    assert "contradict" not in caplog.text
    assert set(rows(f"{line} --prior 1,1")["verdict"]) == {"below"}
    assert "contradict" in caplog.text


def test_reliable_systems_are_replayed_rightly():
    line = "mcs replay reliable.csv --cores 100 --batches 20 --threshold 0.99 --loss 0-1 --runs 10"
    results = {row["policy"]: row["mean"] for row in shell.as_json(line)["results"]}
    assert list(results)[-2:] == ["sprt", "apt"]
    assert min(results.values()) >= 0.95


def test_earlier_runs_count():
    found = rows("run coin.py:flip --systems history.csv --cores 2 --batches 3 --threshold 0.9")
    assert found.loc["old", ["verdict", "passes", "earlier"]].tolist() == ["above", 970, 1000]
    assert found.loc["new", "samples"] == 6


def test_a_journal_goes_on_with_more_batches_and_systems():
    line = "run coin.py:flip --systems three.csv --cores 3 --threshold 0.8 --journal J --batches"
    first, second = rows(f"{line} 10")["samples"], rows(f"{line} 20")["samples"]
    assert (first.sum(), second.sum(), (second >= first).all()) == (30, 60, True)
    Path("three.csv").write_text(Path("three.csv").read_text().replace("ok,", "new,0\nok,"))
    third = rows(f"{line} 22")
    assert (third["samples"].sum(), third.loc["new", "verdict"]) == (66, "below")


@pytest.mark.parametrize(("log", "runs"), [("runlog.csv", 6), ("runlog.jsonl", 2)])
def test_logs_are_replayed_and_judged(log, runs):
    assert "index" in shell.output(
        f"mcs replay {log} --cores 1 --batches 2 --threshold 0.5 --runs 2"
    )
    found = rows(f"verdicts {log} --threshold 0.5 --plot v.png --out v.csv")
    assert (found["verdict"].tolist(), found["samples"].sum()) == (["above", "below"], runs)
    assert rows("verdicts v.csv").equals(found)


def test_the_output_says_whom_the_guarantee_is_for():
    line = "mcs verdicts reliable.csv --threshold 0.99 --confidence 0.95"
    assert "95 above, 5 below.\nGuaranteed for each system on its own" in shell.output(line)
    assert "Guaranteed for all systems together" in shell.output(f"{line} --together")


def test_a_plan_buys_runs_where_there_is_doubt():
    Path("c.csv").write_text("system,successes,trials\nsure,200,200\nclose,17,21\nbad,1,40\n")
    assert rows("plan c.csv --threshold 0.8 --budget 50 --out p.csv")["extra"].tolist() == [
        0,
        50,
        0,
    ]
    assert Path("p.csv").read_text().split() == ["system,extra", "close,50"]
    assert not rows("plan reliable.csv --threshold 0.9 --budget 50 --confidence 0.95")[
        "extra"
    ].any()


@pytest.mark.parametrize("scale", [1, 1000, 10**6])
def test_a_plan_follows_the_doubt_past_the_depth_of_its_tables(scale):
    trials, spread = 1000 * scale, np.sqrt(1000 * scale) / 2
    successes = np.rint(trials / 2 + spread * np.array([-8, 0.1, 3, 8]))
    counts = pd.DataFrame({"successes": successes, "trials": trials})
    assert mcs.plan(counts, 100, threshold=0.5).systems["extra"].tolist() == [0, 100, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("setting", list(SETTINGS)[:4], ids=str)
def test_real_pass_rates(setting):
    if not os.environ.get("BANDITS_DATA"):
        pytest.skip("needs the converted sets: set BANDITS_DATA (see docs/data.md)")
    wrong, stated, _ = judged(setting, "index", runs=60)
    assert wrong.mean() < SETTINGS[setting] + margin(ci95(wrong))
    assert abs(np.mean(stated - wrong)) < wrong.mean() / 3 + margin(ci95(stated - wrong))


@pytest.mark.parametrize(
    "line",
    [
        "run coin.py:flip --systems three.csv --cores 1 --batches 1",
        "verdicts reliable.csv",
        "plan reliable.csv --budget 5",
    ],
)
def test_out_replaces_its_own_result_but_not_recorded_runs(line):
    line = f"mcs {line} --threshold 0.9 --out"
    for _ in range(2):
        shell.output(line, "result.csv")
    for runs in ("runlog.csv", "runlog.jsonl", "history.csv"):
        before = Path(runs).read_bytes()
        assert "--force" in shell.refusal(line, runs)
        assert Path(runs).read_bytes() == before
    shell.output(f"{line} runlog.csv --force")
