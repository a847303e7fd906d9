"""Velocity, smoothed fields and masks, sampled from a map at any point."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.raster import KernelRaster, Raster, bilinear, value_at
from sermeq._compiler.kernels import compiled, inlined

_KERNEL_RADIUS = 3.0  # standard deviations
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # Its multiples spread the most evenly over a cell.
_WALL_HEIGHT = 200.0  # m, by which ground above sea level must stand over a point to be its wall


class VelocityField(NamedTuple):
    """Velocity, in m a year. The grids share their nodes."""

    vx: KernelRaster
    vy: KernelRaster

    @property
    def cell(self) -> float:
        return max(self.vx.step_x, self.vx.step_y)


class FjordWalls(NamedTuple):
    """The maps that tell a fjord's walls from its floor. The grids share their nodes."""

    bed: KernelRaster
    bare: KernelRaster  # 1 on land that has no ice, and 0 elsewhere
    sea_level: float


@inlined
def velocity_at(flow: VelocityField, point: complex) -> complex:
    """`value_at` of both components, by a short cut where all four nodes have data."""
    vx, vy = flow
    rows, columns = vx.values.shape
    east, north = (point.real - vx.west) / vx.step_x, (point.imag - vx.south) / vx.step_y
    if 0.0 <= east < columns - 1 and 0.0 <= north < rows - 1:
        u, v = bilinear(vx.values, east, north), bilinear(vy.values, east, north)
        if not math.isnan(u + v):
            return complex(u, v)
    return complex(value_at(vx, point), value_at(vy, point))


@compiled
def smoothed_at(
    grid: KernelRaster, points: np.ndarray, deviation: float, walls: FjordWalls
) -> Floats:
    """Means under a Gaussian about each point, of the data that there is between the walls.

    Interpolating between nodes h apart itself smooths, with a variance of h^2 / 6. That counts
    towards the deviation, so that a coarse map's troughs are not filled in a second time.

    Samples on the map's own lattice would all cross a wall's cells at once, and give a level bed
    teeth. So where a wall is in reach, each row and column of samples is staggered.
    """
    deviation = math.sqrt(max(deviation**2 - grid.step_x * grid.step_y / 6, 0.0))
    stride = min(max(min(grid.step_x, grid.step_y), deviation / 3), deviation)
    count = int(_KERNEL_RADIUS * deviation / stride) if deviation > 0.0 else 0
    lattice = _gaussian_samples(count, stride, deviation, 0.0)
    staggered = _gaussian_samples(count, stride, deviation, _GOLDEN_RATIO)
    means = np.empty(points.size)
    for index in range(points.size):
        if count == 0:  # On a coarse map, which is smooth enough already.
            means[index] = value_at(grid, points[index])
            continue
        means[index], meets_wall = _mean_between_walls(grid, points[index], lattice, walls)
        if meets_wall:
            means[index] = _mean_between_walls(grid, points[index], staggered, walls)[0]
    return means


@compiled
def _gaussian_samples(
    count: int, stride: float, deviation: float, stagger: float
) -> tuple[Points, Floats]:
    """The offsets of a square of samples, and their weights.

    Each row or column is shifted by `stagger` strides more than the last, to within half a stride.
    """
    side = 2 * count + 1
    offsets, weights = np.empty(side * side, np.complex128), np.empty(side * side)
    for index in range(side * side):
        north, east = index // side - count, index % side - count
        x = stride * (east + (north * stagger + 0.5) % 1 - 0.5)
        y = stride * (north + (east * stagger + 0.5) % 1 - 0.5)
        offsets[index] = complex(x, y)
        weights[index] = math.exp(-0.5 * (x * x + y * y) / max(deviation, 1e-9) ** 2)
    return offsets, weights


@compiled
def _mean_between_walls(
    grid: KernelRaster, point: complex, samples: tuple[Points, Floats], walls: FjordWalls
) -> tuple[float, bool]:
    """The weighted mean about a point, and whether a wall kept any of the data out of it.

    Leaving out one wall pulls the mean down the trough's flank. The pull is the difference from a
    mean that leaves out the wall's mirror image too, and is undone as far as the point's own value.
    """
    offsets, weights = samples
    ceiling = max(value_at(walls.bed, point) + _WALL_HEIGHT, walls.sea_level)
    bareness = _highest_around(walls.bare, point)
    values, is_wall = np.empty(offsets.size), np.zeros(offsets.size, np.bool_)
    for index in range(offsets.size):
        place = point + offsets[index]
        values[index] = value_at(grid, place)
        is_wall[index] = (
            _highest_around(walls.bed, place) > ceiling
            or _highest_around(walls.bare, place) > bareness
        )
    total = weight = even_total = even_weight = 0.0
    for index in range(offsets.size):
        if not (is_wall[index] or math.isnan(values[index])):
            total, weight = total + weights[index] * values[index], weight + weights[index]
            if not is_wall[offsets.size - 1 - index]:
                even_total += weights[index] * values[index]
                even_weight += weights[index]
    own = value_at(grid, point)
    mean = total / weight if weight > 0.0 else own
    even = even_total / even_weight if even_weight > 0.0 else own
    if not math.isnan(own):
        mean = min(max(own, min(mean, even)), max(mean, even))
    return mean, bool((is_wall & ~np.isnan(values)).any())


@compiled
def _highest_around(grid: KernelRaster, point: complex) -> float:
    """The greatest of the nodes that a bilinear value draws on."""
    rows, columns = grid.values.shape
    east, north = (point.real - grid.west) / grid.step_x, (point.imag - grid.south) / grid.step_y
    highest = -math.inf
    for row in range(max(math.floor(north), 0), min(math.ceil(north) + 1, rows)):
        for column in range(max(math.floor(east), 0), min(math.ceil(east) + 1, columns)):
            if grid.values[row, column] > highest:
                highest = grid.values[row, column]
    return highest


def nearest_value(raster: Raster, x: Floats, y: Floats) -> Floats:
    """The value of the nearest node, for a field of classes. x and y broadcast."""
    (step_x, step_y), (rows, columns) = raster.spacing, raster.values.shape
    column = np.rint((x - raster.x[0]) / step_x).astype(np.intp)
    row = np.rint((y - raster.y[0]) / step_y).astype(np.intp)
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    values = raster.values[row.clip(0, rows - 1), column.clip(0, columns - 1)]
    return np.where(inside, values, np.nan)
