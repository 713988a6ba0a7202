"""The label sets of the catalogue."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from bandits import catalogue
from bandits.tables import cell_text, read_table
from crowd.reading.answers import Options
from crowd.reading.table import Table


def public_table(name: str, abstain: tuple[object, ...]) -> Table:
    """A set with its true labels, and the options that read it."""
    if name == "rte-votes":
        frame, options = _rte_votes(), Options(layout="counts")
    else:
        frame, options = read_table(catalogue.fetch(name, "label.csv"), categorical=True), Options()
        truth = read_table(catalogue.fetch(name, "truth.csv"))
        frame["gold"] = frame["item"].map(dict(zip(truth["item"], truth["truth"], strict=True)))
    frame.attrs["name"] = name
    return Table(frame, replace(options, abstain=abstain))


def _rte_votes() -> pd.DataFrame:
    tally = pd.read_csv(io.StringIO(catalogue.shipped("rte-votes.csv")))
    # The tally is sorted by votes and truth, which the order of the tasks must not give away.
    rows = np.random.default_rng(0).permutation(np.repeat(tally.index, tally["tasks"]))
    tasks = tally.iloc[rows].reset_index(drop=True)
    return pd.DataFrame(
        {
            "task": tasks.index.map(cell_text),
            "0": tasks["other_votes"],
            "1": tasks["entailed_votes"],
            "gold": tasks["truly_entailed"],
        }
    )
