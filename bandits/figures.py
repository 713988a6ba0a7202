"""What a plugin gives the `bandits.figures` entry point: a `Recipe` for each figure's id."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Recipe:
    """How to make one figure.

    Attributes:
        compute: Gives the numbers behind it. Its keywords are those of an `Experiment`.
        draw: Draws those numbers on an empty figure.
        settings: What `compute` holds fixed, to be recorded.
        runs: The runs of a full-size figure.
        size: Width and height in inches.
    """

    compute: Callable[..., pd.DataFrame]
    draw: Callable[[Figure, pd.DataFrame], None]
    settings: Mapping[str, Any]
    runs: int
    size: tuple[float, float] = (9.0, 3.8)
