"""Fixtures for all the tests."""

import gc
import logging
import os
import signal

import pytest

# Two test processes with a pool of spinning threads each would starve one another.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def public_data():
    """A function that skips the test unless a catalogue set is on this machine."""

    from bandits import catalogue

    def require(name):
        if missing := [file for file in catalogue.files(name) if not catalogue.find(name, file)]:
            reason = f"no local copy of {name}/{missing[0]}: set BANDITS_DATA (see docs/data.md)"
            must_run = os.environ.get("CI") and os.environ.get("BANDITS_DATA")
            (pytest.fail if must_run else pytest.skip)(reason)
        return name

    return require


def pytest_configure():
    gc.set_threshold(1_000_000)  # as the command does: compiling makes a great many objects
    # A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Which test is the first to compile is chance, so that notice is not among any test's own.
    logging.getLogger("bandits.jit").setLevel(logging.ERROR)
