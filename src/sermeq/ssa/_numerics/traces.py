"""A front from the lines that were traced along it."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.ops import substring

from sermeq._base.arrays import Floats, as_floats
from sermeq._base.errors import InputError
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.front import redistance
from sermeq.ssa._numerics.grid import connected_cells

_EXTENSION = 0.5  # of a line's chord, at each end


def check_trace(line: ArrayLike) -> Floats:
    points = as_floats(line)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("lines: expected rows of x and y; give a list of such arrays")
    if len(points) < 2 or (points[0] == points[-1]).all():
        raise InputError("lines: one ends where it starts; trace it from wall to wall")
    return points


def complete_trace(points: Floats, other: Floats) -> Floats:
    """Continue a terminus trace along a much wider one, of another date, on which it ends.

    Such a trace spans one branch of the front, and carried straight on it would cut the next.
    """
    chord = points[-1] - points[0]
    span = np.hypot(*chord)
    wider = shapely.LineString(other if (other[-1] - other[0]) @ chord > 0 else other[::-1])
    rests = []
    for end, outwards, limit in (points[0], -chord, 0.0), (points[-1], chord, wider.length):
        tip = shapely.Point(end)
        rest = shapely.get_coordinates(substring(wider, wider.project(tip), limit))[1:]
        beyond = ((rest - end) @ outwards).max(initial=0) / span**2
        rests.append(rest if wider.distance(tip) < span / 4 and beyond > _EXTENSION else rest[:0])
    return np.concatenate([rests[0][::-1], points, rests[1]])


def level_set_from_traces(domain: Domain, lines: list[Floats], near: Floats) -> Floats:
    """The front `near`, moved to traced lines. Where no line crosses a fjord, it stays.

    Args:
        domain: The raster.
        lines: For each glacier, the x and y of its trace, of shape (points, 2), in either order.
        near: Another front of the same glaciers, which tells their seaward side.
    """
    traces = [_ExtendedTrace(domain, line, near) for line in lines]
    nearest = np.argmin([trace.gap for trace in traces], axis=0)[None]
    traced = np.take_along_axis(np.array([trace.distance for trace in traces]), nearest, 0)[0]
    size = max(domain.grid.spacing)
    differs = abs(np.clip(traced, -size, size) - np.clip(near, -size, size)) > 0
    crossing = np.min([trace.gap for trace in traces], axis=0) < size
    swept = connected_cells(domain.marine & (differs | crossing) & np.isfinite(traced), crossing)
    return redistance(domain, np.where(swept, traced, near))


class _ExtendedTrace:
    """A line, carried on along its chord so that it spans a fjord wider than itself.

    Attributes:
        gap: The distance to the line as it was drawn.
        distance: Signed, to the longer line. NaN beyond its ends.
    """

    def __init__(self, domain: Domain, points: Floats, near: Floats) -> None:
        centres, size = domain.centres, max(domain.grid.spacing)
        cells, chord = shapely.points(centres), points[-1] - points[0]
        self.gap = shapely.distance(cells, shapely.LineString(points))
        if self.gap.min() > size:
            raise InputError("lines: one lies off the raster; give it in the raster's projection")

        extension = chord * max(_EXTENSION, 2 * size / np.hypot(*chord))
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
