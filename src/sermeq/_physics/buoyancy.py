"""Ice in water."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sermeq._compiler.kernels import compiled
from sermeq._physics.constants import OCEAN_AREA

Values = TypeVar("Values", float, NDArray[np.float64])


@compiled
def water_depth(bed: float, sea_level: float) -> float:
    """D = max(sea level - b, 0)."""
    return max(sea_level - bed, 0.0)


@compiled
def above_buoyancy(thickness: float, depth: float, r: float) -> float:
    """max(H - r D, 0): the ice that the water cannot lift. Zero where it floats."""
    return max(thickness - r * depth, 0.0)


@compiled
def sea_level_equivalent(volume: Values, r: float) -> Values:
    """V / (r x the ocean's area): the rise, in m, from losing this volume above buoyancy."""
    return volume / (r * OCEAN_AREA)
