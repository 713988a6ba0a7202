"""Several sizes or data sets from one command, and the tables that any comparison writes."""

import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from crowds import answers, people, truths
from markdown_it import MarkdownIt
from shell import as_json, bandits, output, refusal

import crowd
from bandits import Comparison, InputError, Outcome, Sweep, restless
from bandits.experiments.plotting import new_figure
from bandits.tables import read_table

NAMES = [
    r"=a|b\|c & 50% #1 $x_1$ {\input ~^",
    "[x](y) *z* `q` <b>&amp; a@b.org",
    '*--"<>',
    "-1",
    "é",
]
OWN = """
import bandits

@bandits.Score
def anyone(view):
    return 1
"""


def made_up(arms, values, budgets=(1,), policies=("index",), **more):
    outcomes = tuple(
        Outcome(policy, round(rate * arms), np.array(values, float) + rate, **more)
        for rate in budgets
        for policy in policies
    )
    return Comparison(outcomes, {"runs": 2, "size": arms}, "accuracy", "labels", "task", arms)


@pytest.fixture
def folder(tmp_path):
    for name, tasks, classes, workers in ("a", 40, 2, 5), ("b", 61, 3, 2):
        truth = truths(tasks, classes)
        frame = answers(truth, people(workers, 0.7), classes)
        frame.assign(gold=frame["task"].map(truth)).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path


@pytest.mark.parametrize(
    ("line", "size", "share", "alone"),
    [
        ("restless simulate projects", "arms", "--per-arm 1/3", "--pulls 8"),
        ("crowd simulate", "tasks", "--per-task 1.5", "--budget 36"),
        ("crowd replay --per-task 1,2", "tasks", "", ""),
        ("mcs simulate --batches 3 --threshold 0.4", "systems", "--per-system 0.5", "--cores 12"),
    ],
)
def test_each_size_is_as_it_would_be_alone(line, size, share, alone, folder):
    line += " --runs 9 --policies index,own.py:anyone"
    found = as_json(f"{line} --{size} 24,6 {share} --plot a.png --out a.tsv", cwd=folder)
    largest = as_json(f"{line} --{size} 24 {alone}", cwd=folder)["results"]
    assert found["results"][len(largest) :] == [{size: 24} | row for row in largest]
    assert (found["settings"][size], found["settings"]["runs"]) == ([6, 24], 9)
    assert found["results"][0]["budget"] * 4 == largest[0]["budget"]
    written = pd.read_csv(folder / "a.tsv", sep="\t")
    assert written["mean"].tolist() == pytest.approx([row["mean"] for row in found["results"]])
    assert (folder / "a.png").stat().st_size > 10_000


def test_the_plot_is_of_the_gap_against_the_size():
    found = [
        restless.simulate(restless.example("projects", arms), policies="index,random", runs=30)
        for arms in (400, 4)
    ]
    _, gaps = Sweep(found).plot(new_figure()).axes
    assert gaps.containers[1].lines[0].get_xydata().tolist() == [
        [each.arms, each["random"].gap] for each in found[::-1]
    ]
    assert gaps.get_xscale() == "log"


def test_budgets_that_round_to_one_stay_in_their_own_panels():
    sweep = Sweep([made_up(10, [0, 0], (1.2, 3)), made_up(400, [0, 0], (1.2, 1.22, 3))])
    drawn = [ax.containers[0].lines[0].get_ydata().tolist() for ax in sweep.plot(new_figure()).axes]
    assert drawn[::2] == [[1.2, 1.2], [1.2, 1.22], [3, 3]]


@pytest.mark.parametrize("sizes", ["", "--tasks 10,30"])
def test_each_set_is_as_it_would_be_alone(sizes, folder):
    line = f"crowd replay --runs 9 --per-task 1.2,3,4 --policies index,own.py:anyone {sizes}"
    found = pd.DataFrame(as_json(f"{line} a.csv b.csv --each --plot p.svg", cwd=folder)["results"])
    a, b, mean = (found[found["data"] == name] for name in ("a.csv", "b.csv", "mean"))
    assert a["mean"].tolist() == [r["mean"] for r in as_json(line, "a.csv", cwd=folder)["results"]]
    # The second set ends at 2 labels a task, so its last result serves for both larger budgets.
    last = b["mean"].to_numpy().reshape(-1, 2, 2)[:, [0, 1, 1]].ravel()
    assert mean["mean"].tolist() == pytest.approx((a["mean"].to_numpy() + last) / 2)
    assert (a["hindsight"].notna().all(), mean["hindsight"].isna().all()) == (True, True)


def test_the_mean_is_taken_run_by_run():
    sets = {
        "a": made_up(10, [0, 2], bound=5),
        "b": made_up(30, [4, 2], policies=("index", "z"), bound=7),
    }
    sweep = Sweep(sets, mean=True)
    (mean,) = sweep.comparisons["mean", 20].outcomes
    assert (mean.values.tolist(), mean.ci95, mean.bound, mean.budget) == ([3, 3], 0, 6, 20)
    assert sweep.to_dict()["settings"] == {"runs": 2, "size": [10, 30]}
    assert [ax.get_title("left") for ax in sweep.plot(new_figure()).axes] == ["a", "b", "mean"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "at least one"),
        ("text", "takes comparisons, not str"),
        ([made_up(5, [1]), made_up(5, [2])], "need names"),
        ([made_up(5, [1]), made_up(6, [1], policies=["z"])], "reference policy"),
        ({"a": made_up(5, [1]), "mean": made_up(5, [1])}, "is kept"),
        ({"a": made_up(5, [1]), "b": made_up(5, [1, 2])}, "number of runs"),
        ({"a": made_up(50, [1], (1, 4)), "b": made_up(50, [1], (2, 4))}, "same budgets"),
        ({"a": made_up(5, [1]), "b": [made_up(5, [1]), made_up(6, [1])]}, "as many sizes"),
    ],
)
def test_what_cannot_be_swept(given, cause):
    with pytest.raises(InputError, match=cause):
        Sweep(given, mean=True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("restless simulate projects --arms 12,000", "write 12,000 as 12000"),
        ("restless simulate projects --arms 4,x", "--arms takes numbers"),
        ("restless simulate projects --arms 4.5", "whole number"),
        ("restless simulate projects --arms 4 --pulls 1 --per-arm 1", "either"),
        ("restless simulate projects --arms 4 --per-arm 1/0", "--per-arm takes"),
        ("crowd simulate --tasks 4", "either --budget or --per-task"),
        ("crowd simulate --tasks 4 --per-task -1", "at least 0"),
        ("mcs simulate --systems 4 --batches 1 --threshold .5", "either --cores or --per-system"),
        ("crowd replay --out a.doc", ".md, .tex, .csv"),
    ],
)
def test_refusals(line, cause):
    assert cause in refusal(line)


def test_a_budget_that_does_not_grow_gets_a_notice(caplog):
    output("restless simulate projects --arms 8,16 --policies random --runs 1")
    assert "same budget" not in caplog.text
    output("restless simulate projects --arms 8,16 --pulls 2 --policies random --runs 1")
    assert "give --per-arm" in caplog.text


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


class TestTables:
    FOUND = Sweep({name: made_up(4, [1, 2], policies=["index", *NAMES]) for name in NAMES})

    def test_markdown_keeps_text_as_text(self, tmp_path):
        self.FOUND.write(tmp_path / "a.md")
        reader = MarkdownIt().enable(["table", "strikethrough"])
        cells = Cells(reader.render((tmp_path / "a.md").read_text("utf-8")))
        assert cells.tags == {"table", "thead", "tbody", "tr", "th", "td", "p"}
        assert all(cells.texts.count(name) == len(NAMES) + 1 for name in NAMES)

    def test_csv_runs_no_formula(self, tmp_path):
        self.FOUND.write(tmp_path / "a.csv")
        assert "\n'=a" in (tmp_path / "a.csv").read_text("utf-8")
        assert read_table(tmp_path / "a.csv")["policy"].tolist()[1:6] == NAMES

    def test_latex_escapes_every_special_character(self, tmp_path):
        made_up(4, [1, 1], policies=[r"[a_b & 5% \x{}"]).write(tmp_path / "a.tex")
        row = r"1 & {[}a\_b \& 5\% \textbackslash{}x\{\} & $2.0000 \pm 0.0000$ \\"
        assert row in (tmp_path / "a.tex").read_text().splitlines()

    @pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
    def test_latex_compiles(self, tmp_path):
        self.FOUND.write(tmp_path / "a.tex")
        page = r"\documentclass{article}\begin{document}\input{a}\end{document}"
        (tmp_path / "page.tex").write_text(page)
        subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, check=True)
        assert (tmp_path / "page.pdf").exists()

    @pytest.mark.parametrize("name", ["r.md", "r.tex", "r.csv", "r.xlsx", "r.json"])
    def test_a_command_replaces_its_own_table_and_nothing_else(self, name, folder):
        line = f"crowd replay a.csv --runs 2 --out {name}"
        output(line, cwd=folder)
        output(f"{line} --tasks 5,9 --each", cwd=folder)
        (folder / name).write_text(kept := (folder / "b.csv").read_text())
        assert "--force" in refusal(line, cwd=folder)
        assert (folder / name).read_text() == kept
        assert bandits(f"{line} --force", cwd=folder).returncode == 0

    @pytest.mark.parametrize("name", ["r.md", "r.tex", "r.csv"])
    def test_nor_its_own_table_once_it_is_edited(self, name, folder):
        output(line := f"crowd replay a.csv --runs 2 --out {name}", cwd=folder)
        (folder / name).write_text(
            (folder / name).read_text("utf-8").replace("hindsight", "mine"), "utf-8"
        )
        assert "--force" in refusal(line, cwd=folder)

    def test_no_input_is_written_over(self, folder):
        assert "overwrite" in refusal("crowd replay a.csv --out a.csv --force", cwd=folder)

    def test_python_writes_what_the_command_does(self, folder):
        output("crowd replay a.csv --runs 2 --out one.md", cwd=folder)
        crowd.replay(folder / "a.csv", runs=2).write(folder / "two.md")
        assert (folder / "one.md").read_bytes() == (folder / "two.md").read_bytes()
