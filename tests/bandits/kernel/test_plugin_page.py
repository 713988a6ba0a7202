import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

PAGE = Path(__file__).parents[3] / "docs" / "plugin.md"


def fishery_by_lp():
    """The page's problem, from its words, as an LP over [period, stock, boats]."""
    plans = [(t, s, a) for t in range(6) for s in range(5) for a in range(min(s, 2) + 1)]
    flow, fleet = np.zeros((7, 5, len(plans))), np.zeros((6, len(plans)))
    for column, (t, stock, boats) in enumerate(plans):
        left = stock - boats
        flow[t, stock, column], fleet[t, column] = 1, boats
        for after in left, min(left + 1, 4) if left else 0:
            flow[t + 1, after, column] -= 0.5
    catch = [sum(stock - boat for boat in range(boats)) for _, stock, boats in plans]
    start = np.append([0, 0, 0.4, 0, 0.6], np.zeros(25))
    return -linprog(np.negative(catch), fleet, np.full(6, 0.5), flow[:6].reshape(30, -1), start).fun


def test_the_page_prints_the_lps_bound_and_nearly_earns_it(capsys):
    page, names = PAGE.read_text(encoding="utf-8"), {}
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(code, names)
    bound = fishery_by_lp()
    assert names["relaxation"].bound == pytest.approx(bound, abs=1e-7)
    assert names["caught"] == pytest.approx(bound, rel=0.02)
    assert f"```text\n{capsys.readouterr().out}```" in page
    assert len(code.splitlines()) <= 65
