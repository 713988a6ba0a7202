import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mcs_models as models
import numpy as np
import pandas as pd
import pytest
import shell

import mcs
from bandits import InputError
from bandits.calls.functions import fingerprint
from mcs.example import call_centre

RATES = {"a": 0.2, "b": 0.45, "c": 0.55, "d": 0.9}
COINS = {name: {"p": p} for name, p in RATES.items()}
SIZES = {"cores": 4, "batches": 8, "threshold": 0.5}
FLAGS = "--cores 4 --batches 8 --threshold 0.5"

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


def on_threads(function, systems, **options):
    with ThreadPoolExecutor(3) as threads:
        return mcs.run(function, systems, executor=threads, **SIZES | options)


@pytest.fixture(scope="module")
def expected():
    return on_threads(models.coin, COINS).to_dict()


@pytest.fixture
def command(tmp_path):
    """Starts `bandits mcs run` on a function of `mcs_models`, with a journal."""
    table = pd.DataFrame({"system": list(RATES), "p": list(RATES.values())})
    table.assign(folder=tmp_path, pids=tmp_path / "pids").to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "pids").mkdir()
    started = []

    def start(function):
        line = [sys.executable, "-m", "bandits", "mcs", "run", f"{models.__file__}:{function}"]
        line += ["--systems", "s.csv", *FLAGS.split(), "--journal", "j", "--jobs", "2", "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(line, cwd=tmp_path, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_the_same_seed_gives_the_same_verdicts_on_processes(expected):
    assert mcs.run(models.coin, COINS, **SIZES).to_dict() == expected
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert mcs.run(models.coin, COINS, **SIZES, executor=pool).to_dict() == expected
    assert on_threads(models.coin, COINS, seed=1).to_dict()["systems"] != expected["systems"]


@pytest.mark.slow
@posix
def test_dask_gives_the_same_results_even_if_a_worker_is_killed(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    systems = {name: coin | {"folder": str(tmp_path)} for name, coin in COINS.items()}
    (tmp_path / "shut").touch()
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet
        ) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        address = cluster.scheduler_address
        running = thread.submit(mcs.run, models.gated, systems, **SIZES, executor=address)
        try:
            models.wait_until(lambda: len(models.calls_in(tmp_path)) == 22 or running.done())
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
        finally:
            (tmp_path / "shut").unlink()
        assert running.result().to_dict() == expected
        problem = mcs.Problem(4, **SIZES)
        remote = mcs.simulate(problem, runs=50, executor=address)
    assert remote.to_dict() == mcs.simulate(problem, runs=50).to_dict()


@pytest.mark.slow
@posix
def test_kill_9_loses_nothing_and_a_second_copy_is_refused(command, expected, tmp_path):
    (tmp_path / "shut").touch()
    first = command("gated")
    models.wait_until(lambda: len(models.calls_in(tmp_path)) == 22 or first.poll())
    second = command("gated")
    assert "another run is using j" in second.communicate()[1]
    assert second.returncode == 2
    first.kill()
    first.communicate()
    (tmp_path / "shut").unlink()
    output, notices = command("gated").communicate()
    assert json.loads(output) == expected
    assert "with 20 outcomes kept" in notices
    assert len(models.calls_in(tmp_path)) == 32 + 2  # only the two under way ran again


@posix
@pytest.mark.parametrize(
    ("name", "code"), [("SIGINT", 130), pytest.param("SIGKILL", -9, marks=pytest.mark.slow)]
)
def test_no_process_outlives_the_command(command, tmp_path, name, code):
    process = command("hang")
    models.wait_until(lambda: len(list(tmp_path.glob("pids/*"))) == 4 or process.poll())
    process.send_signal(getattr(signal, name))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == code
    models.wait_until(lambda: all(models.has_ended(pid.name) for pid in tmp_path.glob("pids/*")))


@pytest.mark.slow
@posix
def test_a_timeout_frees_the_core(tmp_path):
    systems = {"stuck": {"trouble": "hang", "pids": str(tmp_path)}, "fine": {"p": 1}}
    options = {"cores": 2, "batches": 1, "threshold": 0.5, "policy": "equal", "retries": 0}
    verdicts = mcs.run(models.troubled, systems, **options, timeout=2, jobs=1)
    assert verdicts.errors == ("timed out after 2 s", None)
    assert verdicts.samples.tolist() == [0, 1]
    pids = [file.name for file in tmp_path.iterdir()]
    assert len(pids) == 2
    models.wait_until(lambda: all(map(models.has_ended, pids)))


@posix
def test_a_run_that_kills_its_process_is_tried_again_with_the_same_seed(tmp_path):
    sizes = SIZES | {"batches": 1}
    systems = {
        name: coin | {"trouble": "die", "once": str(tmp_path)} for name, coin in COINS.items()
    }
    retried = mcs.run(models.troubled, systems, **sizes)
    assert retried.to_dict() == on_threads(models.coin, COINS, **sizes).to_dict()
    fatal = mcs.run(
        models.troubled, [{"trouble": "die"}], cores=1, batches=1, threshold=0.5, retries=0
    )
    assert fatal.errors == ("its process was killed by signal 9",)


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ({"trouble": "raise"}, "ValueError: no such design (mcs_models.py, line"),
        ({"trouble": "exit"}, "SystemExit: 3"),
        *(({"returns": bad}, f"returned {bad!r}") for bad in (None, 0.7, 1.0, "yes", 2, [True])),
    ],
)
def test_a_system_that_always_errs_is_set_aside_and_reported(trouble, reason, caplog):
    verdicts = on_threads(models.troubled, COINS | {"bad": {"p": 1} | trouble}, batches=12)
    bad = verdicts.to_dict()["systems"][-1]
    assert (bad["verdict"], bad["probability"], bad["samples"]) == ("unknown", None, 0)
    assert 3 <= bad["lost"] < 3 + 4
    assert verdicts.samples.sum() == 48 - bad["lost"]
    assert f"bad lost {bad['lost']} samples and has no verdict: {reason}" in caplog.text


@pytest.mark.parametrize("value", [True, False, np.True_, np.False_, 1, np.int64(0)])
def test_booleans_of_any_kind_count(value):
    verdicts = on_threads(models.troubled, [{"p": 0, "returns": value}], batches=1)
    assert (verdicts.samples[0], verdicts.passes[0]) == (4, 4 * value)


@posix
def test_a_broken_executor_is_not_blamed_on_the_system(tmp_path):
    systems, options = [{"trouble": "die", "once": str(tmp_path), "p": 1}], SIZES | {"cores": 1}
    options |= {"batches": 1, "journal": tmp_path / "j", "retries": 0}
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(InputError, match="the executor failed: BrokenProcessPool"),
    ):
        mcs.run(models.troubled, systems, executor=pool, **options)
    assert on_threads(models.troubled, systems, **options).passes.tolist() == [1]


def test_another_function_or_other_parameters_are_refused(tmp_path):
    on_threads(models.coin, COINS, journal=tmp_path / "j")
    with pytest.raises(InputError, match=r"function 'coin \(code \w+\)', not 'other_coin"):
        on_threads(models.other_coin, COINS, journal=tmp_path / "j")
    with pytest.raises(InputError, match=r"parameters .*0\.2.*, not .*0\.3"):
        on_threads(models.coin, COINS | {"a": {"p": 0.3}}, journal=tmp_path / "j")
    assert [file.name for file in tmp_path.iterdir()] == ["j"]


def test_an_edit_makes_another_function_but_a_comment_does_not(tmp_path):
    def known_as(name, body):
        scope, file = {}, tmp_path / name
        file.write_text(f"def f(system, rng):\n    {body}\n")
        exec(compile(file.read_text(), str(file), "exec"), scope)
        return fingerprint(scope["f"])

    assert known_as("a", "return True") == known_as("b", "return  True  # always")
    assert known_as("a", "return True") != known_as("c", "return False")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's folder, with a model that prints, has a neighbour and is named like a module."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("limits_of_mine.py").write_text("LIMIT = 2\n")
    Path("queue.py").write_text(
        "from limits_of_mine import LIMIT\nprint('loading')\nnumber = 3\n"
        "def ok(system, rng):\n    print('running')\n    return system['n'] > LIMIT\n"
        "def short(system): pass\n"
    )
    Path("s.csv").write_text("name,n\n[red]small,1\n=large,5\n")
    return tmp_path


@pytest.mark.parametrize("name", ["queue:ok", "./queue.py:ok"])
def test_command_runs_a_function_in_the_current_folder(folder, name):
    printed = shell.output(f"mcs run {name} --systems s.csv {FLAGS} --out v.csv --plot v.png")
    assert "[red]small  below" in printed
    assert "loading" not in printed
    assert "'=large,above" in Path("v.csv").read_text()
    assert Path("v.png").stat().st_size


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import mcs\n"
        "found = mcs.run(lambda n, rng: n > 1, [1, 2], cores=2, batches=1, threshold=0.5)\n"
        "print(found.passes)\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]).strip() == b"[0 1]"


def test_command_exits_1_without_a_verdict(folder):
    result = shell.bandits(f"mcs run mcs.example:call_centre --systems s.csv {FLAGS} --json")
    assert result.returncode == 1
    assert "KeyError: 'agents'" in json.loads(result.stdout)["systems"][0]["error"]


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        ("queue", {}, "MODULE:FUNCTION"),
        ("absent:ok", {}, "cannot import absent"),
        ("absent.py:ok", {}, "cannot import absent.py"),
        ("queue:gone", {}, "nothing named 'gone'"),
        ("queue:short", {}, r"function of \(system, rng\)"),
        ("queue:number", {}, r"function of \(system, rng\)"),
        ("queue:ok", {"timeout": 0}, "timeout must be above 0"),
        ("queue:ok", {"policy": "best"}, "unknown policy"),
        ("queue:ok", {"executor": 4}, "executor must be"),
        ("queue:ok", {"journal": "s.csv"}, "not a journal"),
        ("queue:ok", {"journal": "absent/j"}, "cannot write"),
    ],
)
def test_bad_runs_are_refused(folder, function, options, cause):
    with pytest.raises(InputError, match=cause):
        mcs.run(function, "s.csv", **SIZES | options)


def test_simulate_and_replay_commands(folder):
    Path("c.csv").write_text("system,successes,trials\na,20,50\nb,30,50\n")
    for start in ("simulate --systems 2", "replay c.csv"):
        line = f"mcs {start} {FLAGS} --prior 2,1 --loss 0-1 --runs 5 --policies equal"
        printed = shell.as_json(line)
        assert printed["settings"]["prior"] == [2, 1]
        assert [(row["policy"], row["budget"]) for row in printed["results"]] == [("equal", 32)]
        assert "accuracy" in shell.output(line)


@pytest.mark.slow
def test_the_example_agrees_with_erlang_c():
    """At 12 Erlangs, 80% of calls are answered in 20 s between 15 agents (75%) and 16 (85%)."""
    rng = np.random.default_rng(0)
    rates = [np.mean([call_centre({"agents": n}, rng) for _ in range(200)]) for n in (15, 16)]
    assert rates[0] < 0.5 < rates[1]
