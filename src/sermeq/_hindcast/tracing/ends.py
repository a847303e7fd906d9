"""Which end of a flowline is its mouth (its downstream end), judged from maps and fronts."""

from collections.abc import Iterator, Sequence

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._flowline.network import Flowline
from sermeq._hindcast.tracing.curves import as_points, unit_tangents
from sermeq._hindcast.tracing.grid import VelocityField
from sermeq._hindcast.tracing.streamlines import STAGNANT_SPEED
from sermeq._hindcast.tracing.terrain import Terrain

_NODES = 500
_MIN_SURFACE_DROP = 10.0  # m, by which the surface must differ between the two ends
_HIGH_GROUND = 100.0  # m above sea level; such a bed is the head, if the other end is half as high
_DISTANCE_RATIO = 3  # by which one end must be nearer than the other


def find_mouth(
    line: Flowline,
    terrain: Terrain,
    flow: VelocityField | None,
    fronts: Points,
    earlier: Sequence[Flowline],
) -> tuple[bool, str]:
    """Whether the mouth is the line's last point, and why. Without evidence: (True, "")."""
    even = line.sampled(np.linspace(0, line.length, _NODES))
    signs = _mouth_evidence(line, even, terrain, flow, fronts, earlier)
    return next(((sign > 0, reason) for sign, reason in signs if sign), (True, ""))


def _mouth_evidence(
    line: Flowline,
    even: Flowline,
    terrain: Terrain,
    flow: VelocityField | None,
    fronts: Points,
    earlier: Sequence[Flowline],
) -> Iterator[tuple[float, str]]:
    """Evidence for the mouth, surest first: > 0 for the last point, < 0 for the first, else 0."""
    points = as_points(even.points)
    for surface in (line.surface, terrain.surface.sample(even.x, even.y)):
        first, last = _end_values(surface)
        drop = first - last
        yield (drop if abs(drop) > _MIN_SURFACE_DROP else 0), "where the surface is lower"
    if flow:
        vx, vy = (part.raster().sample(even.x, even.y) for part in flow)
        onward = np.nan_to_num(((vx + 1j * vy) / unit_tangents(points)).real).mean()
        yield (onward if abs(onward) > STAGNANT_SPEED else 0), "where the ice flows to"
    if earlier:
        others = [each.sampled(np.linspace(0, each.length, _NODES)).points for each in earlier]
        branches = as_points(np.concatenate(others))
        yield _nearer_end(points, branches), "where it meets another branch"
    bed = terrain.bed.sample(even.x, even.y) if np.isnan(line.bed).all() else line.bed
    first, last = np.subtract(_end_values(bed), terrain.sea_level)
    is_clear = max(first, last) > _HIGH_GROUND and min(first, last) < _HIGH_GROUND / 2
    yield (first - last if is_clear else 0), "as the other is on high ground"
    if fronts.size:
        yield _nearer_end(points, fronts), "where the fronts are"


def _end_values(values: Floats) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    return (float(known[0]), float(known[-1])) if known.size else (0.0, 0.0)


def _nearer_end(line: Points, others: Points) -> float:
    """How much nearer to `others` the line's last point is than its first. 0 if it is unclear."""
    first, last = np.abs(line[[0, -1], None] - others).min(axis=1)
    return float(first - last) if _DISTANCE_RATIO * min(first, last) < max(first, last) else 0.0
