"""Users' text in pictures."""

import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from shell import output

from bandits import Comparison, Outcome
from bandits.experiments.plotting import literal, new_figure, save

NAMES = ["pay_$5_vs_$10", r"a\$b$^$", "bell\x07", "end\ufffe"]
SHOWN = ["pay_$5_vs_$10", r"a\$b$^$", r"bell\x07", r"end\ufffe"]


@pytest.fixture(autouse=True)
def text_as_text():
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        yield


def texts(svg):
    return [node.text for node in ElementTree.parse(svg).iterfind(".//{*}text")]


@pytest.mark.skipif(sys.platform == "win32", reason="no such name is allowed")
def test_a_files_name_in_a_title_and_workers_on_an_axis(tmp_path):
    name = "pay_$5_vs_$10\x01.csv"
    rows = [f"t{task},{who},{task % 2},{task % 2}\n" for task in range(6) for who in NAMES]
    (tmp_path / name).write_text("task,worker,label,gold\n" + "".join(rows), encoding="utf-8")
    output("crowd replay --runs 2 --per-task 2 --plot a.svg", name, cwd=tmp_path)
    assert any(r"pay_$5_vs_$10\x01" in text for text in texts(tmp_path / "a.svg"))
    output("crowd aggregate --plot b.svg", name, cwd=tmp_path)
    assert set(SHOWN) <= set(texts(tmp_path / "b.svg"))


def test_control_characters_are_spelled_out_whoever_drew_them(tmp_path):
    ax = (figure := new_figure()).subplots()
    ax.plot(["x\x01"], [0], label="key\x02")
    ax.set_yticks(range(4), NAMES, parse_math=False)
    ax.set_title("two\nlines\udcff")
    ax.legend()
    save(figure, tmp_path / "a.svg")
    assert {*SHOWN, r"x\x01", r"key\x02", "two", r"lines\udcff"} <= set(texts(tmp_path / "a.svg"))


def test_the_legend_names_every_policy():
    outcomes = [
        Outcome(name, budget, np.ones(2)) for name in ("index", "_mine") for budget in (1, 2)
    ]
    found = Comparison(tuple(outcomes), {}, "accuracy", "labels", "task", 1)
    legend = found.plot(new_figure().subplots()).get_legend()
    assert [text.get_text().strip() for text in legend.texts] == ["index", "_mine"]


@pytest.mark.parametrize("suffix", [".png", ".pdf", ".svg", ".JPG", ".eps"])
def test_every_format_takes_any_text(tmp_path, suffix, caplog, recwarn):
    (figure := new_figure(2, 2)).suptitle(literal(" ".join(NAMES) + " 中文"), wrap=True)
    save(figure, path := tmp_path / f"a{suffix}")
    assert path.stat().st_size > 500
    assert (caplog.text.count("font lacks"), len(recwarn)) == (1, 0)
