"""Marks for some of a test's cases."""

import pytest


def slow_but(cases, *quick):
    """The cases of a test with one parameter, of which only `quick` are in the quick suite."""
    assert set(quick) <= set(cases)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
