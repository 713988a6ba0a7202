"""How every command words an accuracy."""

import math
from typing import TYPE_CHECKING, TypeAlias

from crowd.defaults import CALIBRATING

if TYPE_CHECKING:
    import crowd

Stated: TypeAlias = "crowd.Aggregation | crowd.Plan | crowd.StudioRound"


def between(low: float, high: float) -> str:
    """Rounded outward, so that the range is never the narrower for it."""
    return f"{math.floor(100 * low + 1e-9) / 100:.2f} to {math.ceil(100 * high - 1e-9) / 100:.2f}"


def accuracy_of(found: Stated) -> str:
    ends = between(found.accuracy_low, found.accuracy_high)
    if not found.can_tell:
        return f"Accuracy: cannot tell, anywhere from {ends}."
    return f"Expected accuracy {found.accuracy:.3f}, in a range of {ends}."


def basis_of(found: "crowd.Aggregation | crowd.Plan") -> list[str]:
    """What the range rests on, and how to narrow it."""
    if found.calibrated_on >= CALIBRATING:
        return [
            f"The range is a 95% interval from {found.calibrated_on:,} known answers.",
            "For a guarantee, use `crowd certify`.",
        ]
    measure = f"measure it with `crowd audit`, or with {CALIBRATING} or more --known labels."
    if found.can_tell and found.calibrated_on:
        return ["The range rests on few known answers, and on any agreement:", measure]
    if found.can_tell:
        return [
            "The range comes from agreement, which cannot show that all are wrong together:",
            measure,
        ]
    return [
        "Too little shows who is right. Have two people answer more of the same tasks, or",
        measure,
    ]
