"""What each cell of a host's grid holds, and which cells are calving fronts."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, Mask
from sermeq._base.raster import dilate
from sermeq._compiler.kernels import compiled
from sermeq._physics.buoyancy import above_buoyancy, water_depth
from sermeq._physics.plastic import stress_length, yield_thickness


class CellStatus(IntEnum):
    """What a cell of a host's grid holds."""

    NO_ICE = 0
    GROUNDED = 1
    FLOATING = 2
    CALVING = 3  # Grounded below sea level, and touching the open ocean.
    UNBOUNDED = 4  # The same, but the rate there is the configured maximum.


class CellDiagnostics(NamedTuple):
    """Flat arrays that `classify_cells` fills, with a value for each cell."""

    status: NDArray[np.int32]
    yield_thickness: Floats  # 0 where there is no ice
    thickness_ratio: Floats


@compiled
def classify_cells(
    ice: Mask,
    thickness: Floats,
    bed: Floats,
    sea_level: Floats,
    yield_strength: Floats,
    ice_density: float,
    r: float,
    flotation_tolerance: float,
    found: CellDiagnostics,
) -> float:
    """Tell grounded ice from floating. Returns the sum of the thickness above buoyancy."""
    total = 0.0
    for cell in range(ice.size):
        status, H_y, ratio = CellStatus.NO_ICE.value, 0.0, 0.0
        if ice[cell]:
            depth = water_depth(bed[cell], sea_level[cell])
            H_y = yield_thickness(depth, stress_length(yield_strength[cell], ice_density), r)
            ratio = thickness[cell] / H_y
            floats = thickness[cell] < (1.0 - flotation_tolerance) * r * depth
            status = CellStatus.FLOATING.value if floats else CellStatus.GROUNDED.value
            total += above_buoyancy(thickness[cell], depth, r)
        found.status[cell] = status
        found.yield_thickness[cell], found.thickness_ratio[cell] = H_y, ratio
    return total


@compiled
def _connected_to_edge(cells: Mask) -> Mask:
    """The cells that connect, side by side, to the edge of the grid.

    It floods a run of a row at a time. Labelling every body would take a quarter of an update.
    """
    rows, columns = cells.shape
    left = cells.copy()
    seeds = [(row, column) for row in (0, rows - 1) for column in range(columns)]
    seeds += [(row, column) for row in range(rows) for column in (0, columns - 1)]
    while seeds:
        row, start = seeds.pop()
        if not left[row, start]:
            continue
        end = start + 1
        while start > 0 and left[row, start - 1]:
            start -= 1
        while end < columns and left[row, end]:
            end += 1
        left[row, start:end] = False
        for other in (max(row - 1, 0), min(row + 1, rows - 1)):
            for column in range(start, end):
                if left[other, column] and (column == start or not left[other, column - 1]):
                    seeds.append((other, column))
    return cells & ~left


def find_ocean_and_coast(ice: Mask, bed: Floats, sea_level: Floats) -> tuple[Mask, Mask]:
    """Masks of the open ocean, and of the cells below sea level that share a side with it.

    A cell with no bed is not taken for ocean, or the edge of a host's mesh would calve. But if no
    water has a bed, the host gives it only under ice, and marine ice ends in the sea.
    """
    reached = _connected_to_edge(~ice & ~(bed >= sea_level))  # through water, or no data
    ocean = reached & ~np.isnan(bed)
    if not ocean.any():
        ocean = reached
    return ocean, dilate(ocean) & (bed < sea_level)


@compiled
def count_out_of_range(values: Floats, where: Mask, low: float, high: float) -> int:
    """How many values under a mask are out of range or NaN. Without a branch, it vectorises."""
    count = 0
    for index in range(values.size):
        count += where[index] & ~((values[index] >= low) & (values[index] <= high))
    return count
