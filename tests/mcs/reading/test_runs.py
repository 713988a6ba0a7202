import subprocess
import sys

import pandas as pd
import pytest

from bandits import InputError
from mcs.reading import read_runs


def counted(data, *columns):
    systems, trials, passes = read_runs(data, *columns)
    return dict(zip(systems.names, zip(passes.tolist(), trials.tolist(), strict=True), strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(text, name="runs.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("system,passed", "1", "0"),
        ("Test Name,Result", "PASSED", "Failed"),
        ("model,correct", "true", "FALSE"),
        ("job,conclusion", "success", "timed_out"),
        ("name,exit_code", "0", "137"),
        ("name,failed", "no", "yes"),
        ("system,ok", "1.0", "0.0"),
    ],
)
def test_logs(saved, header, good, bad):
    text = f"id,{header},cost\n1,a,{good},2\n2,007,{bad},3\n3,a,{bad},4\n4,c,skipped,5\n5,a,,6\n"
    assert counted(saved(text)) == {"a": (1, 2), "007": (0, 1), "c": (0, 0)}


def test_files_of_any_kind_add_up(saved):
    log = pd.DataFrame({"system": ["a", "b"], "passed": [True, False]})
    assert counted([log, saved("system,successes,trials\na,5,9\n")]) == {"a": (6, 10), "b": (0, 1)}


def test_the_flags_that_a_refusal_names_settle_it(saved):
    log = saved("model,test,result,status\nm,t1,pass,done\nm,t2,fail,done\n")
    with pytest.raises(InputError, match="--outcome-column"):
        read_runs(log)
    with pytest.raises(InputError, match="--system-column"):
        read_runs(log, None, "result")
    assert counted(log, "model", "result") == {"m": (1, 2)}


def test_counts_are_named_by_what_tells_them_apart(saved):
    text = "model,test,passes,runs\nm,t1,1,2\nm,t2,2,2\n"
    assert counted(saved(text)) == {"m, t1": (1, 2), "m, t2": (2, 2)}


def test_counts_are_never_matched_by_their_row_numbers(saved):
    first = saved("variant,successes,trials\nA,9,10\nB,1,10\n", "1.csv")
    second = saved("variant,successes,trials\nB,2,10\nA,8,10\n", "2.csv")
    assert counted([first, second]) == {"A": (17, 20), "B": (3, 20)}
    with pytest.raises(InputError, match="no column names its systems"):
        read_runs([first, saved("successes,trials\n1,2\n")])
    with pytest.raises(InputError, match="--outcome-column"):
        read_runs(saved("test,passed,failed\nA,1,0\nA,1,0\n"))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("r.csv", "system,passed\na,1\na,maybe\n", "row 3: 'maybe' in column 'passed'"),
        ("r.csv", "system,passed\na,1\nb,7\n", "row 3: '7' in column 'passed'"),
        ("r.csv", "system,passed\na,1\n,0\n", "row 3: column 'system' is empty"),
        ("r.csv", "system,status\na,0\n", "may be an exit code"),
        ("r.csv", "system,seconds\na,3\n", "no column gives each run's outcome"),
        ("r.csv", "id,passed\n1,1\n", "no column gives each run's system"),
        ("r.csv", "system,passed,threshold\na,1,0.5\na,1,0.6\n", "more than one threshold"),
        ("r.xml", "<testsuite><testcase", "not valid XML"),
        ("r.xml", "<project/>", "not a JUnit report"),
        ("r.xml", "<testsuite/>", "no runs"),
        ("r.xml", "<testsuite><testcase/></testsuite>", "has no name"),
    ],
)
def test_bad_logs_are_refused(saved, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_runs(saved(text, name))


def test_a_file_does_not_count_twice(saved, tmp_path):
    report = saved('<testsuite><testcase name="t"/></testsuite>', "r.xml")
    with pytest.raises(InputError, match="given twice"):
        read_runs([tmp_path, report])


def test_the_reports_that_pytest_writes(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # they take seconds to import
    saved(
        "import pytest\n"
        "@pytest.fixture\ndef messy():\n    yield\n    raise OSError\n"
        "def test_good(): pass\ndef test_bad(messy): assert False\n"
        "def test_later(): pytest.skip()\n",
        "test_it.py",
    )
    for run in (1, 2):
        command = [sys.executable, "-m", "pytest", f"--junitxml=reports/{run}/r.xml"]
        subprocess.run(command, cwd=tmp_path, capture_output=True)
    expected = {"good": (2, 2), "bad": (0, 2), "later": (0, 0)}
    assert counted(tmp_path) == {f"test_it::test_{name}": n for name, n in expected.items()}


@pytest.mark.parametrize(
    ("suite", "cases", "expected"),
    [
        ("s", ["<flakyFailure/><flakyError/>"], (1, 3)),
        ("s", ["<failure/><rerunFailure/>"], (0, 2)),
        ("s", ["", "<error/>", ""], (2, 3)),
        ('pytest" tests="1', ["", "", "<failure/>"], (0, 3)),
        ('pytest" tests="1', ["", ""], (1, 2)),
        ('pytest" tests="3', ["", "", ""], (3, 3)),
        ("pytest", ["<failure/>", "<failure/>", ""], (1, 3)),
    ],
)
def test_retries_count_as_runs(saved, suite, cases, expected):
    inner = "".join(f'<testcase classname="C" name="t">{case}</testcase>' for case in cases)
    report = f'<testsuites><testsuite name="{suite}">{inner}</testsuite></testsuites>'
    assert counted(saved(report, "r.xml")) == {"C::t": expected}
