"""Programs written against a release still run."""

import re
import shutil
import tomllib
from importlib import import_module
from inspect import signature
from pathlib import Path

import griffe
import pandas as pd
import pytest
from manual import run_examples, runnable
from packaging.version import Version
from released import RELEASES
from shell import output

import crowd
import mcs
from crowd.defaults import HIRE_SHARE

ROOT = Path(__file__).parents[2]
PACKAGES = "bandits", "bandits.restless", "crowd", "mcs"
BY_PATH = "bandits.figures.Recipe", "bandits.cli.main", "mcs.example.call_centre"


def public(root):
    """A module whose members are the public names of the source in `root`."""
    loader = griffe.GriffeLoader(search_paths=[root], allow_inspection=False)
    for package in ("bandits", "crowd", "mcs"):
        loader.load(package, try_relative_path=False)
    known, face = loader.modules_collection, griffe.Module("public", filepath=root / "public.py")
    listed = [f"{package}.{name}" for package in PACKAGES for name in known[package].exports]
    for path in (*listed, *BY_PATH):
        if not known[path].is_module:  # `restless` is among the packages
            name = path.replace(".", "/")
            face.members[name] = griffe.Alias(name, known[path], parent=face)
    face.exports = list(face.members)
    return face


def breaks(old, new):
    # What an attribute is computed from is no part of the interface.
    inside = griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE
    found = griffe.find_breaking_changes(public(old), public(new))
    return [re.sub(r"\x1b\[\d+m", "", each.explain()) for each in found if each.kind is not inside]


def version(root):
    return Version(
        tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    )


def test_the_version_is_above_every_release(release):
    assert version(ROOT) > version(release)  # or `pip install --upgrade` would do nothing


def test_no_name_or_parameter_is_gone_or_changed(release):
    # The flat prior gave wrong verdicts on real systems, so its default was corrected.
    corrected = re.compile(r"(Problem\.__init__|run|replay)\(prior\).*default was changed")
    found = breaks(release, ROOT)
    found = [each for each in found if not ("mcs" in each and corrected.search(each))]
    # With no model named it is still "votes", unless an option that the release lacked is given.
    # So it is with a replay's 400 runs.
    same = re.compile(r"changed: 'votes' -> None$|\(runs\).*: 400 -> None$|0.07 -> HIRE_SHARE$")
    # The four keywords that `**knowing` took are now listed, as the test below shows.
    found = [each for each in found if not each.endswith("(knowing): Parameter was removed")]
    assert HIRE_SHARE == 0.07
    assert [each for each in found if not same.search(each)] == []
    assert mcs.Problem(1, 1, 1, 0.5).prior == (1, 1)


@pytest.mark.parametrize(
    "function",
    [crowd.aggregate, crowd.plan, crowd.audit, crowd.Campaign.create, crowd.Campaign.add],
)
def test_the_keywords_for_what_is_known_are_still_taken(function):
    assert {"known", "test_questions", "annotators", "scores"} <= {*signature(function).parameters}


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("crowd/__init__.pyi", '    "plan",\n', "", "plan"),
        ("crowd/planning.py", "    target: float", "    goal: float", "target"),
        ("crowd/planning.py", "max_labels: int = 100", "max_labels: int = 10", "max_labels"),
        ("crowd/planning.py", "    ceiling: float\n", "", "ceiling"),
        ("mcs/study.py", "def report_error", "def fail", "report_error"),
    ],
)
def test_the_comparison_sees_a_break(release, tmp_path, file, old, new, named):
    broken = shutil.copytree(release, tmp_path / "broken", ignore=shutil.ignore_patterns(".git"))
    (broken / file).write_text((release / file).read_text("utf-8").replace(old, new), "utf-8")
    assert named in " ".join(breaks(release, broken))


@pytest.mark.parametrize("path", BY_PATH)
def test_names_outside_the_faces_import(path):
    module, _, name = path.rpartition(".")
    assert callable(getattr(import_module(module), name))


@pytest.mark.slow
def test_the_released_manuals_examples_run(release, tmp_path):
    for old in sorted(release.glob("docs/*.md")):
        new = ROOT / "docs" / old.name
        # The test of today's manual runs the examples that it still has.
        if not new.exists() or runnable(new)[: len(runnable(old))] != runnable(old):
            (tmp_path / old.stem).mkdir()
            run_examples(old, tmp_path / old.stem)


PLUGIN = """
import pandas as pd
import typer
from bandits.figures import Recipe

def compute(*, runs, seed, jobs, executor):
    return pd.DataFrame({"boats": [runs, seed]})

app = typer.Typer()
app.command("sail")(lambda: print("under way"))
FIGURES = {"9.1": Recipe(compute, lambda fig, frame: fig.subplots().plot(frame), {}, 7, (3, 2))}
"""


def test_a_plugin_adds_a_command_and_a_figure(tmp_path, monkeypatch):
    (tmp_path / "fishery.py").write_text(PLUGIN)
    (tmp_path / "fishery-1.dist-info").mkdir()
    (tmp_path / "fishery-1.dist-info/entry_points.txt").write_text(
        "[bandits.commands]\nfishery = fishery:app\n[bandits.figures]\nfishery = fishery:FIGURES\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert output("fishery sail") == "under way\n"
    output("figures 9.1 --seed 3 --out", tmp_path)
    assert pd.read_csv(tmp_path / "fig-9.1.csv")["boats"].tolist() == [7, 3]
