"""What a job's tasks say."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats


class Content(NamedTuple):
    """Each task's text, or "", and its row of [task, column] numbers, or a row of NaN.

    Attributes:
        columns: The names of those that the numbers came from, in their order.
    """

    texts: list[str]
    numbers: Floats
    columns: tuple[str, ...] = ()

    @property
    def is_missing(self) -> Bools:
        """[task], whether it has neither text nor numbers."""
        is_blank = np.array([not text for text in self.texts], bool)
        return np.asarray(is_blank & np.isnan(self.numbers[:, :1]).all(axis=1))
