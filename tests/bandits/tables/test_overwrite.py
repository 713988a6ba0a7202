import shutil
from pathlib import Path

import pytest
from shell import output, refusal

from bandits.errors import InputError
from bandits.tables import protect

CROWD = Path(__file__).parents[2] / "crowd"
DATA = CROWD / "exports/mturk.csv"


@pytest.mark.parametrize("raw", sorted([*CROWD.glob("cases/*"), *CROWD.glob("exports/*")]), ids=str)
def test_no_label_file_is_replaced(raw):
    with pytest.raises(InputError, match="--force"):
        protect(raw, force=False)


@pytest.mark.parametrize(
    ("content", "spare"),
    [
        ("", True),
        ("[\n\n]\n", True),
        ("task,worker,label\n", True),
        ("system,verdict,probability,mean\na,above,0.9,0.7\nb,above,0.9,0.7\n", True),
        ("system,extra,agents\na,2,14\nb,1,14\n", True),
        ("system,successes,trials\na,1,2\n", False),
        ("system,seed,outcome\na,1,1\n", False),
        ('<testsuite><testcase name="a"/></testsuite>', False),
        ("SQLite format 3\0", False),
        ("task,extra,text,answer\na,1,plum,ripe\n", False),
    ],
)
def test_what_may_be_replaced(tmp_path, content, spare):
    (path := tmp_path / "out.csv").write_text(content)
    protect(path, force=True)
    if spare:
        protect(path, force=False)
    else:
        with pytest.raises(InputError, match="raw answers or runs"):
            protect(path, force=False)


@pytest.mark.parametrize(
    "command", ["aggregate --out", "aggregate --workers-out", "plan --budget 5 --out"]
)
def test_an_earlier_batch_is_kept_unless_forced(tmp_path, command):
    earlier = Path(shutil.copy(CROWD / "exports/long.csv", tmp_path))
    assert "--force" in refusal(f"crowd {command}", earlier, DATA)
    assert earlier.read_bytes() == (CROWD / "exports/long.csv").read_bytes()
    output(f"crowd {command}", earlier, DATA, "--force")
    assert "worker,label" not in earlier.read_text()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".jsonl", ".parquet"])
def test_our_own_results_replace_one_another(tmp_path, suffix):
    commands = "aggregate --out", "plan --budget 5 --out", "aggregate --workers-out"
    for command in commands * 2:
        output(f"crowd {command}", out := tmp_path / f"out{suffix}", DATA)
        assert out.stat().st_size


def test_a_plan_that_people_filled_in_is_kept(tmp_path):
    (out := tmp_path / "plan.csv").write_text("task,extra,ada,ben\na,1,x,y\nb,1,x,y\n")
    assert "--force" in refusal("crowd plan --budget 5 --out", out, DATA)


def test_a_campaigns_export_replaces_only_its_own_earlier_one(tmp_path):
    output("crowd campaign init a.db --budget 2", CROWD / "exports/wide.csv", cwd=tmp_path)
    output("crowd campaign init b.db --budget 2", DATA, cwd=tmp_path)
    output("crowd campaign export a.db --out all.csv", cwd=tmp_path)
    output("crowd campaign ask a.db ann", cwd=tmp_path)
    output("crowd campaign tell a.db 2 yes", cwd=tmp_path)
    output("crowd campaign export a.db --out all.csv", cwd=tmp_path)
    assert ",ann,yes" in (tmp_path / "all.csv").read_text()
    for line in ("b.db --out all.csv", "a.db --final --out all.csv"):
        assert "--force" in refusal(f"crowd campaign export {line}", cwd=tmp_path)
