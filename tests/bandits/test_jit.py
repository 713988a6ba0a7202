"""Compiled code is reused while it is current, and never after."""

import errno
import logging
import os
import shutil
import sys
import tempfile
import time
from importlib import import_module, invalidate_caches
from unittest import mock

import numba
import pytest
from full_disk import needs_limits, python
from numba.core.registry import cpu_target

from bandits import code_cache
from bandits.code_digest import digest

SOURCE = {
    "limits": "SCALE = 2\nUNREAD = 0\nimport numpy\nTABLE = numpy.array([10, 20])\n",
    "inner": """
from typing import NamedTuple
from numba.extending import overload, register_jitable
from bandits.jit import jit
from toy import limits
from toy.limits import TABLE

class Pair(NamedTuple):
    first: int
    second: int

@register_jitable
def plain(x):
    return x + 100

def both(x):
    raise NotImplementedError

@overload(both)
def _both(x):
    return lambda x: x + 1000

@jit
def step(x, more=5):
    return both(plain(x * limits.SCALE + TABLE[0] + more))
""",
    "outer": """
from bandits.jit import jit
from toy.inner import Pair, step

@jit
def total(pair):
    return step(pair.first)

def run():
    return total(Pair(1, 3))
""",
}


class Toy:
    """A plugin of three files."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCE.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        file = self.folder / f"{name}.py"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))

    def imported(self):
        self.forget()
        invalidate_caches()
        return import_module("toy.outer")

    def run(self):
        """The result after a new import, and whether it was compiled for that."""
        outer = self.imported()
        return outer.run(), bool(outer.total.stats.cache_misses)

    def forget(self):
        for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
            del sys.modules[name]

    def files(self):
        return sorted(self.folder.glob("__pycache__/*"))


@pytest.fixture
def toy(tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    caplog.set_level(logging.WARNING, "bandits.jit")
    code_cache._say_once.cache_clear()
    yield (made := Toy(tmp_path / "toy"))
    made.forget()


@pytest.fixture(scope="module")
def first_compiled(tmp_path_factory):
    return tmp_path_factory.mktemp("compiled") / "__pycache__"


@pytest.fixture
def run_before(toy, first_compiled):
    """Fill the toy's cache. Only the first is compiled, and the rest get copies."""
    if first_compiled.exists():
        shutil.copytree(first_compiled, toy.folder / "__pycache__")
    else:
        assert toy.run() == (1117, True)
        shutil.copytree(toy.folder / "__pycache__", first_compiled)
    assert toy.run() == (1117, False)


@pytest.mark.usefixtures("run_before")
@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("inner", "+ more", "- more"), 1107),
        (("inner", "more=5", "more=6"), 1118),
        (("inner", "x + 100\n", "x + 200\n"), 1217),
        (("inner", "x + 1000", "x + 2000"), 2117),
        (("inner", "@register_jitable", "@register_jitable(boundscheck=True)"), 1117),
        (("inner", "@overload(both)", "@overload(both, {'fastmath': True})"), 1117),
        (("inner", "first: int\n    second", "second: int\n    first"), 1121),
        (("limits", "SCALE = 2", "SCALE = 3"), 1118),
        (("limits", "[10, 20]", "[30, 20]"), 1137),
    ],
)
def test_a_change_in_another_file_takes_effect(toy, edit, expected):
    before = toy.files()
    toy.edit(*edit)
    assert toy.run() == (expected, True)
    assert len(toy.files()) == len(before) + ("second" in edit[1])  # a new type of argument


@pytest.mark.usefixtures("run_before")
def test_other_edits_compile_nothing(toy):
    toy.edit("limits", "UNREAD = 0", "UNREAD = 1")
    toy.edit("inner", "@jit", "def added(): pass\n# a comment\n@jit")
    toy.edit("outer", "@jit", "\n\n@jit")
    assert toy.run() == (1117, False)


def test_a_plugin_is_keyed_on_the_kernel_that_it_calls(monkeypatch):
    import bandits
    from bandits.kernel import allocation

    space = {"bandits": bandits, "__name__": "plugin"}
    exec("def send(*given): return bandits.allocate(*given)", space)
    before = digest(space["send"])
    monkeypatch.setattr(allocation._allocate.py_func, "__defaults__", (1e-9,))
    assert digest(space["send"]) != before


def test_closures_and_recursion(toy):
    (toy.folder / "outer.py").write_text("""
from bandits.jit import jit

def adder(more):
    return jit(lambda x: x + more)

@jit
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)
""")
    for is_first in (True, False):
        outer = toy.imported()
        compiled = outer.adder(1), outer.adder(2), outer.factorial
        assert [function(4) for function in compiled] == [5, 6, 24]
        assert [bool(function.stats.cache_misses) for function in compiled] == [is_first] * 3


@pytest.mark.usefixtures("run_before")
def test_a_damaged_file_is_replaced(toy):
    for file in toy.files():
        file.write_bytes(file.read_bytes()[:-9] + bytes(9))
    assert [toy.run(), toy.run()] == [(1117, True), (1117, False)]


def test_files_that_nothing_uses_are_deleted(toy):
    (folder := toy.folder / "__pycache__").mkdir()
    stale = ["outer.total-4.py311.nbi", "outer.total-4.py311.1.nbc", "gone.f.a.b.c.bandits.nbc"]
    kept = ["outer.own-9.py311.nbi", "outer.cpython-311.pyc"]
    for name in stale + kept:
        (folder / name).touch()
        os.utime(folder / name, (time.time() - 10**7,) * 2)
    toy.run()
    assert [name for name in stale + kept if (folder / name).exists()] == kept


def test_a_cache_that_cannot_be_written_gets_one_notice(toy, monkeypatch, caplog):
    def refuse(*args, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # numba's test of a folder
    assert toy.run() == (1117, True)
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_code_that_cannot_be_stored_still_runs(toy, monkeypatch, caplog):
    monkeypatch.setattr(code_cache, "dumps", mock.Mock(side_effect=TypeError("cannot pickle")))
    assert toy.run() == (1117, True)
    assert caplog.text.count("cannot be kept (cannot pickle)") == 1


@pytest.mark.usefixtures("run_before")
def test_the_compiler_is_imported_only_if_loaded_code_links_to_it(toy, monkeypatch):
    monkeypatch.setattr(cpu_target.target_context, "refresh", refresh := mock.Mock())
    assert (toy.run(), refresh.call_count) == ((1117, False), 0)
    monkeypatch.setattr(code_cache, "address_of_symbol", lambda name: None)
    assert (toy.run(), refresh.call_count) == ((1117, False), 1)


def test_all_our_own_functions_have_the_same_digest_in_every_process(capsys):
    code = """
import importlib.util, pkgutil, bandits, crowd, mcs
from bandits.code_digest import digest
for package in (bandits, crowd, mcs):
    for about in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if "bandits.jit" in importlib.util.find_spec(about.name).loader.get_source(about.name):
            for name, value in vars(importlib.import_module(about.name)).items():
                if hasattr(value, "py_func") and value.__module__ == about.name:
                    print(about.name, name, digest(value))
"""
    exec(code, {})
    here = capsys.readouterr().out
    assert python(code, env={"PYTHONHASHSEED": "1"}, check=True).stdout == here
    assert len(here.splitlines()) > 50


@pytest.mark.slow
@needs_limits
def test_new_processes_on_a_full_disk_and_after_it(toy):
    def run(**options):
        code, env = "from toy.outer import run; print(run())", {"NUMBA_CACHE_DIR": ""}
        done = python(code, cwd=toy.folder.parent, env=env, **options)
        assert done.stdout == "1117\n", done.stderr
        return done.stderr.splitlines()

    compiling, not_kept = run(room=100)
    assert compiling.startswith("Compiling")
    assert "cannot be kept (File too large)" in not_kept
    assert toy.files() == []
    assert [run(), run()] == [[compiling], []]
