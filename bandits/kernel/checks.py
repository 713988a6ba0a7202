"""Turn users' arrays into floats, or say which entry is wrong."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from bandits.arrays import Bools, Floats
from bandits.errors import InputError

LARGEST = 1e100  # sums of these over any horizon stay finite


def floats(name: str, values: object) -> Floats:
    """A copy of `values` as an array of floats."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array of numbers, with rows of one length") from None
    if array.dtype.kind == "O" and all(isinstance(each, Real) for each in array.flat):
        return np.vectorize(lambda each: np.inf if abs(each) > 1e308 else each, [float])(array)  # type: ignore[no-any-return]
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold only numbers")
    return array.astype(float)


def refuse(name: str, values: Floats, bad: Bools, axes: Sequence[str], rule: str) -> None:
    """Name the first `bad` entry. `axes` names the axes, of which leading ones may be absent."""
    if np.any(bad):
        spot = np.unravel_index(np.argmax(bad), values.shape)
        place = ", ".join(map("{} {}".format, axes[len(axes) - len(spot) :], spot))
        raise InputError(
            f"{name}{place and ' for '}{place} must be {rule}, not {values[spot]:.12g}"
        )


def finite(name: str, values: Floats, axes: Sequence[str], low: float = -LARGEST) -> Floats:
    """`values`, if all are finite and at least `low`."""
    refuse(name, values, ~np.isfinite(values), axes, "finite")
    refuse(name, values, values < low, axes, f"at least {low:g}")
    refuse(name, values, values > LARGEST, axes, f"at most {LARGEST:g}")
    return values


def one_or_each(name: str, values: object, axis: str, size: int) -> Floats:
    """`values` as floats, if there is one for each of `size` things or one for all."""
    array = floats(name, values)
    if array.shape not in ((), (1,), (size,)):
        raise InputError(
            f"{name} must be one number or one for each {axis} ({size}), not shape {array.shape}"
        )
    return array


def one_each(name: str, values: object, axis: str, size: int, low: float = -LARGEST) -> Floats:
    """A finite number for each of `size` things, from as many or from one for all."""
    return np.full(size, finite(name, one_or_each(name, values, axis, size), [axis], low))
