"""The arrays that all folders pass about."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sermeq._base.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = NDArray[np.complex128]  # x + iy, so that multiplying by i turns left


def as_floats(values: object) -> Floats:
    """A user's numbers as a plain array, even from a matrix, with NaN for a masked value."""
    try:
        return np.asarray(np.ma.filled(np.asanyarray(values, dtype=float), np.nan))
    except OverflowError:
        raise InputError("a number is too large for a float; check it") from None
    except (TypeError, ValueError):
        raise InputError("the values are not numbers; give an array of numbers, or one") from None


def as_float(value: object) -> float:
    if (values := as_floats(value)).size != 1:
        raise InputError(f"has {values.size} values; give one")
    return float(values.item())


def interpolate_gaps(distance: Floats, values: Floats) -> Floats:
    """Fill NaNs by linear interpolation, holding the end values. All NaN gives zeros."""
    known = ~np.isnan(values)
    if not known.any():
        return np.zeros(distance.size)
    filled: Floats = np.interp(distance, distance[known], values[known])
    return filled
