"""What a job's tasks say."""

from typing import NamedTuple

from bandits.arrays import Floats


class Content(NamedTuple):
    """Each task's text, or "", and its row of [task, column] numbers, or a row of NaN.

    Attributes:
        columns: The names of those that the numbers came from, in their order.
    """

    texts: list[str]
    numbers: Floats
    columns: tuple[str, ...] = ()
