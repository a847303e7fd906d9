"""A field on an evenly spaced grid, and the rectangle that a window of it covers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Mask
from sermeq._compiler.kernels import compiled, inlined

_EDGE = 1e-6  # cells by which rounding may put a point outside the grid


class Bounds(NamedTuple):
    """A rectangle in the working projection, in metres."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: ArrayLike, margin: float = 0.0) -> "Bounds":
        """The smallest rectangle that holds these (n, 2) points, widened by `margin` all round."""
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        low, high = np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin
        return cls(*map(float, (*low, *high)))


@dataclass(frozen=True, eq=False)
class Raster:
    """values[row, column] lies at y[row], x[column], and is NaN where there is no data.

    Both axes are in metres, ascend evenly, and have at least two nodes.
    """

    x: Floats
    y: Floats
    values: Floats

    @property
    def bounds(self) -> Bounds:
        """The rectangle whose corners are the outermost nodes."""
        return Bounds(*map(float, (self.x[0], self.y[0], self.x[-1], self.y[-1])))

    @property
    def spacing(self) -> tuple[float, float]:
        """The distance between nodes in x, and in y."""
        return _axis_spacing(self.x), _axis_spacing(self.y)

    def sample(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Bilinear values, from those of the four nodes around each point that have data.

        The result is NaN outside the grid, and where no node with any weight has data.
        """
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return _values_at(KernelRaster.of(self), x.flatten(), y.flatten()).reshape(x.shape)


class KernelRaster(NamedTuple):
    """A raster as the kernels take it."""

    values: Floats
    west: float
    south: float
    step_x: float
    step_y: float

    @classmethod
    def of(cls, raster: Raster) -> "KernelRaster":
        values = np.require(raster.values, np.float64, ["C", "W"])  # One type, so one kernel.
        return cls(values, float(raster.x[0]), float(raster.y[0]), *raster.spacing)

    def raster(self) -> Raster:
        rows, columns = (np.arange(size, dtype=float) for size in self.values.shape)
        return Raster(
            self.west + self.step_x * columns, self.south + self.step_y * rows, self.values
        )


@compiled
def value_at(grid: KernelRaster, point: complex) -> float:
    """The bilinear value at x + iy, from those of the four surrounding nodes that have data."""
    rows, columns = grid.values.shape
    east, north = (point.real - grid.west) / grid.step_x, (point.imag - grid.south) / grid.step_y
    if not (-_EDGE <= east <= columns - 1 + _EDGE and -_EDGE <= north <= rows - 1 + _EDGE):
        return math.nan
    east, north = min(max(east, 0.0), columns - 1), min(max(north, 0.0), rows - 1)
    column, row = min(int(east), columns - 2), min(int(north), rows - 2)
    total = weights = 0.0
    for up in range(2):
        for right in range(2):
            node = grid.values[row + up, column + right]
            if not math.isnan(node):
                weight = (1.0 - abs(north - row - up)) * (1.0 - abs(east - column - right))
                total += weight * node
                weights += weight
    return total / weights if weights > _EDGE else math.nan


@inlined
def bilinear(values: Floats, east: float, north: float) -> float:
    """The value so many nodes east and north of the first, short of the last, with no gaps."""
    column, row = int(east), int(north)
    right, up = east - column, north - row
    below: float = values[row, column] * (1 - right) + values[row, column + 1] * right
    above: float = values[row + 1, column] * (1 - right) + values[row + 1, column + 1] * right
    return below * (1 - up) + above * up


@compiled
def _values_at(grid: KernelRaster, x: Floats, y: Floats) -> Floats:
    values = np.empty(x.size)
    for index in range(x.size):
        values[index] = value_at(grid, complex(x[index], y[index]))
    return values


def dilate(mask: Mask) -> Mask:
    """The cells of a mask, and the cells that share a side with them."""
    near = mask.copy()
    near[1:] |= mask[:-1]
    near[:-1] |= mask[1:]
    near[:, 1:] |= mask[:, :-1]
    near[:, :-1] |= mask[:, 1:]
    return near


def _axis_spacing(axis: Floats) -> float:
    return float(axis[-1] - axis[0]) / (axis.size - 1)
