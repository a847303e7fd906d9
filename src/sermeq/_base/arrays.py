"""The arrays that all folders pass about."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = NDArray[np.complex128]  # x + iy, so that multiplying by i turns left


def interpolate_gaps(distance: Floats, values: Floats) -> Floats:
    """Fill NaNs by linear interpolation, holding the end values. All NaN gives zeros."""
    known = ~np.isnan(values)
    if not known.any():
        return np.zeros(distance.size)
    filled: Floats = np.interp(distance, distance[known], values[known])
    return filled
