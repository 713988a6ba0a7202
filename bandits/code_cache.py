"""Compiled code on disk, under a name that changes with anything that went into it.

numba's own cache watches only a function's own file. It also keeps an index, which a full disk or
a second process can leave pointing at other code. Here each file stands alone.
"""

import logging
import os
import pickle
import sys
import time
import zlib
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite  # type: ignore[import-untyped]
import numba
import numpy as np
from llvmlite.binding import address_of_symbol  # type: ignore[import-untyped]
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from bandits.code_digest import body, closure, digest
from bandits.files import replacing

_SUFFIX = ".bandits.nbc"
_UNUSED = 90 * 24 * 3600  # seconds after which a file that nothing has loaded is deleted
_LAYOUT = 1  # of a file's content
_TOOLS = _LAYOUT, llvmlite.__version__, numba.__version__, np.__version__
_SWITCHES = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


class CodeCache(NullCache):  # type: ignore[misc]
    """The cache of one compiled function. No trouble with it stops a program."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        # A file that is absent, damaged or unreadable is as good as none.
        with suppress(Exception):
            file = self._file(signature, context)
            symbols, code = pickle.loads(zlib.decompress(file.read_bytes()))
            _provide(symbols, context)
            loaded = self._numba.rebuild(context, code)
            with suppress(OSError):
                os.utime(file)
            return loaded
        _say_once("Compiling for this machine. The next run of this kind will start sooner.")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._numba is None:
            if Path(self._compiled.py_func.__code__.co_filename).exists():
                _cannot_keep("no folder for it can be written")
            return
        try:
            file = self._file(signature, result.target_context)
        except Exception:  # it reads something that has no digest, so a copy could go stale
            return
        try:
            if not self._numba.check_cachable(result):
                return
            self._numba.locator.ensure_cache_path()
            self._sweep(file)
            content = dumps((_symbols(result), self._numba.reduce(result)))
            with replacing(file, durable=False) as new:  # zlib's checksum finds a torn file
                new.write(zlib.compress(content, 1))
        except Exception as error:  # the disk's, or that of a numba whose internals have moved
            _cannot_keep(getattr(error, "strerror", None) or error)

    @cached_property
    def _numba(self) -> Any:
        """numba's choice of a folder and its way to store code, unless it finds no folder."""
        try:
            return CompileResultCacheImpl(self._compiled.py_func)
        except (RuntimeError, OSError):
            return None

    @property
    def _name(self) -> str:
        """The module and the function, as numba puts them."""
        return str(self._numba.filename_base.rpartition("-")[0])

    def _file(self, signature: Any, context: Any) -> Path:
        """NAME.PYTHON.SOURCE.USE, of which several uses can be current, but only one source."""
        compiled, function = self._compiled, self._compiled.py_func
        source = digest([body(function), compiled.targetoptions, function.__module__])
        switches = [repr(getattr(numba.config, name, None)) for name in _SWITCHES]
        machine = context.codegen().magic_tuple()
        use = digest([signature, closure(function), machine, _TOOLS, switches])
        name = f"{self._name}.{sys.implementation.cache_tag}.{source}.{use}{_SUFFIX}"
        return Path(self._numba.locator.get_cache_path(), name)

    def _sweep(self, new: Path) -> None:
        """Delete this function's older versions, and any function's long unused ones."""
        function, source, _ = new.name.removesuffix(_SUFFIX).rsplit(".", 2)
        for file in new.parent.glob("*.nb[ci]"):
            with suppress(OSError):
                if not file.name.endswith(_SUFFIX):
                    stale = file.name.startswith(f"{self._name}-")  # from numba's own cache
                elif file.name.startswith(f"{function}.") and source not in file.name:
                    stale = True
                else:
                    stale = file.stat().st_mtime < time.time() - _UNUSED
                if stale:
                    file.unlink()


def _symbols(result: Any) -> list[str]:
    """The functions and variables of the process that the code links to."""
    module = result.library._final_module
    parts = *module.functions, *module.global_variables
    return [part.name for part in parts if part.is_declaration and address_of_symbol(part.name)]


def _provide(symbols: list[str], context: Any) -> None:
    """Import the rest of numba's compiler, which is slow, only if loaded code links to it."""
    rtsys.initialize(context)
    if not all(map(address_of_symbol, symbols)):
        context.refresh()


def _cannot_keep(why: object) -> None:
    _say_once(
        f"The compiled code cannot be kept ({why}), so the next run will compile it again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written."
    )


@cache
def _say_once(message: str) -> None:
    # Not `notify`, whose notices may be held and shown as remarks on the user's data.
    logging.getLogger("bandits.jit").warning(message)
