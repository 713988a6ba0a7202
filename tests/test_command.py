import os
import signal
import subprocess
import sys
from importlib import import_module

import pytest
from full_disk import python
from shell import as_json, bandits, output, refusal


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bandits", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "matplotlib", "pandas", "scipy"}
    assert all(name in done.stdout for name in ("crowd", "mcs", "restless", "figures"))


def test_a_command_loads_only_its_own_plugin():
    code = """
import sys
import typer
before = set(sys.modules)  # an older typer imports rich itself
import bandits.ledger
from bandits.cli import build_app
from bandits.experiments.printing import show, table

(plugin,) = build_app(["crowd", "campaign", "status", "a.db"]).registered_groups
(group,) = plugin.typer_instance.registered_groups
assert len(group.typer_instance.registered_commands) == 1
assert not plugin.typer_instance.registered_commands
show(table(["a"], [[1]]))
print(*sys.modules.keys() - before)
"""
    done = python(code, check=True)
    unwanted = {"mcs", "bandits.restless", "numba", "numpy", "pandas", "scipy", "rich.console"}
    assert unwanted & set(done.stdout.split()) == set()


def test_a_command_leaves_the_others_in_place():
    assert "--json" in output("crowd campaign status --help")
    assert "cancel" in output("crowd campaign --help")
    assert "aggregate" in output("crowd --help")
    assert "No such command" in bandits("crowd campaign statsu").stderr


@pytest.mark.parametrize("package", ["bandits", "bandits.restless", "crowd", "mcs"])
def test_every_public_name_is_there_and_explained(package):
    module = import_module(package)
    assert module.__all__
    assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_default_replay_prints_a_table_and_draws(tmp_path):
    table = output("crowd replay --runs 20 --plot", tmp_path / "replay.png")
    assert all(words in table for words in ("accuracy", "minus index", "labels saved", "95%"))
    assert (tmp_path / "replay.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_the_same_on_one_job_and_two():
    one, two = (as_json(f"crowd replay --runs 150 --per-task 5 --jobs {jobs}") for jobs in (1, 2))
    assert one == two
    assert list(one["results"][0])[:6] == ["policy", "budget", "mean", "ci95", "bound", "runs"]


def test_one_run_has_no_interval(tmp_path):
    line = "crowd simulate --tasks 2 --budget 4 --runs 1 --price-per-arrival"
    (first, *_) = as_json(f"{line} --plot", tmp_path / "one.pdf")["results"]
    assert (first["ci95"], first["bound"]) == (None, pytest.approx(0.79382009))
    assert "0.7938" in output(line)


def test_priors_from_a_file(tmp_path):
    (tmp_path / "priors.csv").write_text("Prior Alpha;Beta\n2;1\n1,0;3\n")
    found = as_json("crowd simulate --budget 0 --runs 2 --priors", tmp_path / "priors.csv")
    assert found["results"][0]["mean"] == pytest.approx((3 / 4 + 7 / 8) / 2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("crowd simulate --tasks 5 --budget -1", "budget must be at least 0"),
        ("crowd simulate --tasks 5 --budget 5 --threshold 1.5", "between 0 and 1"),
        ("crowd simulate --tasks 5 --budget 5 --prior nan,1", "finite"),
        ("crowd simulate --tasks 5 --budget 5 --prior 1", "--prior takes 2 numbers"),
        ("crowd simulate --tasks 99999999999 --budget 5", "at most 10,000,000"),
        ("crowd simulate --tasks 500 --budget 500 --price-per-arrival", "at most 200"),
        ("crowd simulate --budget 5", "--tasks"),
        ("crowd replay --policies index,magic", "unknown policy 'magic'"),
        ("crowd replay nothing", "rte-votes"),
        ("crowd replay --per-task 1,,2", "--per-task"),
        ("crowd replay --runs 0", "runs must be at least 1"),
        ("crowd replay --seed -1", "seed must be at least 0"),
        ("crowd replay --plot no/such/folder.png", "there is no folder"),
        ("crowd replay --plot picture.doc", "picture format"),
        ("crowd aggregate rte-votes --out a.csv --workers-out ./a.csv", "overwrite"),
        ("mcs run m:f --systems s.csv --cores 1 --batches 1 --out s.csv", "overwrite"),
        ("figures 9.9", "unknown figure"),
    ],
)
def test_bad_input_gets_one_line(line, cause):
    assert cause in refusal(line)


@pytest.mark.parametrize(
    "line",
    [
        "crowd replay --plot {}.png",
        "crowd aggregate rte-votes --out {}.csv",
        "crowd campaign status {}.db",
    ],
)
def test_a_path_that_the_system_refuses_gets_one_line(line):
    assert "a" * 300 in refusal(line.format("a" * 300))


def test_a_file_in_a_read_only_folder_is_refused_before_the_work(tmp_path, monkeypatch):
    (old := tmp_path / "old.png").touch()
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path)  # root may write all
    assert "permission denied" in refusal("crowd replay --plot", old)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    terminal, device = os.openpty()
    line = "crowd simulate --tasks 100000 --budget 300000 --runs 1000000"
    command = [sys.executable, "-m", "bandits", *line.split()]
    with subprocess.Popen(command, stderr=device, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(device)
        shown = b""
        while b"Simulating" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 130  # the whole job would take days
        finally:
            process.kill()
            os.close(terminal)
