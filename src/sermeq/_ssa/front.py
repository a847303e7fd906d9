"""A front, held as each cell's distance from it: negative under the ice, positive at sea.

There are fronts only in water. Land is always behind them, whether or not it has ice.
"""

from collections.abc import Iterable

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import ArrayLike
from scipy import ndimage

from sermeq._errors import InputError
from sermeq._model.records import Floats
from sermeq._ssa.domain import Domain
from sermeq._ssa.geometry import FILM
from sermeq._ssa.grid import Mask, beside, connected

_FAR = 1e7  # m: the distance where there is no front
_SLIVER = 1e-3  # of a cell


def front_of(domain: Domain, thickness: ArrayLike) -> Floats:
    """The front that runs along the faces between ice and open water."""
    ice = (domain.amount(thickness, "thickness") > FILM) & ~domain.outlet
    # Half of a cell, measured towards the neighbour on the other side.
    dy, dx = domain.grid.spacing
    along_x = _crossed(domain, ice, np.ones((1, 3), bool))
    return redistanced(domain, np.where(ice, -0.5, 0.5) * np.where(along_x, dx, dy))


def front_along(domain: Domain, lines: Iterable[ArrayLike], near: ArrayLike) -> Floats:
    """The front `near`, moved to traced lines. Where no line crosses a fjord, it stays.

    Args:
        domain: The raster.
        lines: For each glacier, the x and y of its trace, of shape (points, 2), in either order.
        near: Another front of the same glaciers, which tells their seaward side.
    """
    near = domain.field(near, "near")
    traces = [_Trace(domain, line, near) for line in lines]
    if not traces:
        return near
    nearest = np.argmin([trace.gap for trace in traces], axis=0)[None]
    traced = np.take_along_axis(np.array([trace.distance for trace in traces]), nearest, 0)[0]
    size = max(domain.grid.spacing)
    differs = abs(np.clip(traced, -size, size) - np.clip(near, -size, size)) > 0
    crossing = np.min([trace.gap for trace in traces], axis=0) < size
    swept = connected(domain.marine & (differs | crossing) & np.isfinite(traced), crossing)
    return redistanced(domain, np.where(swept, traced, near))


class _Trace:
    """A line, carried on along its chord so that it spans a fjord wider than itself.

    Attributes:
        gap: The distance to the line as it was drawn.
        distance: Signed, to the longer line. NaN beyond its ends.
    """

    def __init__(self, domain: Domain, line: ArrayLike, near: Floats) -> None:
        points = np.asarray(line, float)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise InputError("lines: expected rows of x and y; give a list of such arrays")
        if len(points) < 2 or (points[0] == points[-1]).all():
            raise InputError("lines: one ends where it starts; trace it from wall to wall")
        centres, size = _centres(domain), max(domain.grid.spacing)
        cells, chord = shapely.points(centres), points[-1] - points[0]
        self.gap = shapely.distance(cells, shapely.LineString(points))
        if self.gap.min() > size:
            raise InputError("lines: one lies off the raster; give it in the raster's projection")

        extension = chord * max(0.5, 2 * size / np.hypot(*chord))
        longer = shapely.LineString([points[0] - extension, *points, points[-1] + extension])
        if not longer.is_simple:  # A loop would turn its sides about, so cut off the hooked ends.
            first, last = sorted([np.argmin(points @ chord), np.argmax(points @ chord)])
            ends = points[first] - extension, points[last] + extension
            longer = shapely.LineString([ends[0], *points[first : last + 1], ends[1]])
        along = shapely.line_locate_point(longer, cells)
        behind, foot, ahead = (
            shapely.get_coordinates(
                shapely.line_interpolate_point(longer, np.maximum(along + shift, 0))
            ).reshape(centres.shape)
            for shift in (-1e-3, 0.0, 1e-3)
        )
        (tx, ty), (x, y) = np.moveaxis(np.array([ahead - behind, centres - foot]), -1, 1)
        distance = np.copysign(np.hypot(x, y), tx * y - ty * x)
        close = self.gap < 2 * size
        if (close & domain.marine).sum() > 2:
            close &= domain.marine
        seaward = np.sum((near[close] - near[close].mean()) * distance[close]) >= 0
        between = (along > 0) & (along < longer.length - 1e-3)
        self.distance = np.where(between, distance if seaward else -distance, np.nan)


def cover_behind(domain: Domain, front: Floats) -> Floats:
    """The share of each cell that lies behind a front."""
    dy, dx = domain.grid.spacing
    nx, ny = (1.0, 0.0) if dx == dy else _normal(domain, front)
    share = np.clip(0.5 - front / np.hypot(nx * dx, ny * dy), 0, 1)
    return np.where(domain.marine, share * (share > _SLIVER) * ~domain.outlet, domain.inside)


def distance_inland(domain: Domain, front: Floats) -> Floats:
    """d of Eq. 11: the distance to the front, and zero in the sea beyond it."""
    return np.where(domain.marine, np.maximum(-front, 0.0), abs(front))


def front_cells(domain: Domain, cover: Floats) -> Mask:
    """The cells of ice in water that share a face with open water."""
    return domain.marine & (cover > 0) & beside(domain.marine & (cover == 0))


def carried(
    domain: Domain, front: Floats, cells: Mask, velocity: Floats, calving: Floats, duration: float
) -> Floats:
    """A front after it has moved with the ice of `cells`, less their calving, along the flow."""
    if not cells.any():
        return front
    grid, speed = domain.grid, np.hypot(*velocity)
    normal = _normal(domain, front)
    heading = np.where(speed > 1e-6, velocity / np.maximum(speed, 1e-6), normal)
    # Calving takes ice away even where the flow leads inland.
    seaward = np.where((heading * normal).sum(axis=0) < 0, -heading, heading)
    rows, columns = grid.nearest(cells)
    shift = (velocity - calving * seaward)[:, rows, columns] * duration
    spacing = np.reshape(grid.spacing, (2, 1, 1))
    origins = np.indices(grid.shape) - shift[::-1] / spacing
    moved = ndimage.map_coordinates(_from_water(domain, front), origins, order=1, mode="nearest")
    reached = abs(front) < np.hypot(*shift) + 2 * spacing.max()
    return np.where(reached, moved, front)


def redistanced(domain: Domain, front: Floats) -> Floats:
    """True distances from the same front. The cells that place it keep their values."""
    size = max(domain.grid.spacing)
    front = _from_water(domain, np.where(domain.outlet, np.maximum(front, size / 2), front))
    placing = _crossed(domain, front < 0, None)
    if not placing.any():
        return np.where(front < 0, -_FAR, _FAR)
    close = np.clip(front, -size, size)
    around = ndimage.binary_dilation(placing, np.ones((3, 3)))
    contours = contour_generator(domain.x, domain.y, np.ma.array(close, mask=~around))
    line = shapely.MultiLineString(contours.lines(-1e-9))
    distance = shapely.distance(shapely.points(_centres(domain)), line)
    # The line runs on over land, where it must not cut a cell that has no front beside it.
    distance = np.maximum(distance, min(domain.grid.spacing) / 2)
    return np.where(placing, close, np.where(front < 0, -distance, distance))


def _crossed(domain: Domain, ice: Mask, neighbours: Mask | None) -> Mask:
    """The cells of water that have the front between them and a neighbour."""
    behind, beyond = domain.marine & ice, domain.marine & ~ice
    grown = [ndimage.binary_dilation(side, neighbours) for side in (behind, beyond)]
    return np.asarray((behind & grown[1]) | (beyond & grown[0]))


def _from_water(domain: Domain, front: Floats) -> Floats:
    """Land takes the value of the nearest water, so that a front meets a wall squarely."""
    return front[domain.grid.nearest(domain.marine)]


def _normal(domain: Domain, front: Floats) -> Floats:
    along_y, along_x = np.gradient(_from_water(domain, front), *domain.grid.spacing)
    angle = np.arctan2(along_y, along_x)
    return np.array([np.cos(angle), np.sin(angle)])


def _centres(domain: Domain) -> Floats:
    return np.stack(np.meshgrid(domain.x, domain.y), axis=-1)
