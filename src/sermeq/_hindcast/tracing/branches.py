"""From an observed front to the centrelines of a trunk and its tributaries (Text S5)."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.raster import KernelRaster, Raster
from sermeq._flowline.nearest import nearest_nodes
from sermeq._hindcast.tracing.curves import centroid, even_points, unit_tangents
from sermeq._hindcast.tracing.grid import VelocityField
from sermeq._hindcast.tracing.streamlines import (
    NODE_SPACING,
    STAGNANT_SPEED,
    follow_fjord,
    follow_streamline,
    speeds_at,
    stream_widths,
)

MAX_APPROACH = 15e3  # m, by which a front may lie seaward of the map's moving ice
FJORD_EXTENSION = 15e3  # m of fjord for the trunk to advance into
MIN_BRANCH_LENGTH = 3e3  # m of moving ice that make a branch

_SEEDS = 21
_GAP = 3e3  # m, or three cells if that is more
_MIN_JUNCTION_ANGLE = math.radians(18)
_CENTRAL_FRACTION = 2 / 3  # of the lines, among which the trunk is sought
_STRENGTH_TIE = 0.97  # of the strongest line, at which a more central one is preferred
_WIDTH_WINDOW = 11  # nodes


class Centreline(NamedTuple):
    """A branch from its head to its mouth."""

    points: Points
    width: Floats


def gap_tolerance(cell: float) -> float:
    """The longest hole that a line crosses, in a map with cells of this size."""
    return max(_GAP, 3 * cell)


def streamlines_to_front(flow: VelocityField, front: list[Points], length: float) -> list[Points]:
    """The lines that lead to a front, from head to sea, with the most central first."""
    centre, seeds = centroid(front), even_points(front, _SEEDS)
    heading = _inland_direction(flow, centre, float(np.abs(seeds - centre).max()))
    if not heading:
        return []
    seeds = seeds[np.argsort(np.abs(np.arange(_SEEDS) - _SEEDS // 2), kind="stable")]
    gap = gap_tolerance(flow.cell)
    lines = [
        follow_streamline(flow, seed, heading, -1.0, length, MAX_APPROACH, gap)[::-1].copy()
        for seed in seeds
    ]
    return [
        line
        for line in lines
        if NODE_SPACING * (speeds_at(flow, line) >= STAGNANT_SPEED).sum() >= MIN_BRANCH_LENGTH
    ]


def _inland_direction(flow: VelocityField, centre: complex, half_width: float) -> complex:
    """The inland direction at a front: towards the near, fast ice that flows at it, or else 0."""
    grid = flow.vx.raster()
    x, y = grid.x - centre.real, grid.y - centre.imag
    columns, rows = np.abs(x) <= MAX_APPROACH, np.abs(y) <= MAX_APPROACH
    offset = x[columns] + 1j * y[rows, None]
    velocity = grid.values[np.ix_(rows, columns)] + 1j * flow.vy.values[np.ix_(rows, columns)]
    way = np.exp(1j * np.angle(offset))
    closing = np.nan_to_num(-(velocity * way.conj()).real).clip(0)
    total = np.sum(way * closing / (np.abs(offset) + max(half_width, NODE_SPACING)) ** 6)
    return complex(total / abs(total)) if total else 0j


def select_branches(flow: VelocityField, lines: list[Points]) -> list[Centreline]:
    """The trunk, then the tributaries from the strongest down. Parallel lines are dropped."""
    others = [_CandidateBranch(flow, line) for line in lines]
    # The very middle of a front is often the seam between two ice streams.
    central = others[: math.ceil(_CENTRAL_FRACTION * len(lines))]
    strengths = np.array([line.strength() for line in central])
    trunk = others.pop(int(np.argmax(strengths >= _STRENGTH_TIE * strengths.max())))
    branches = [measure_width(flow, trunk.points)]
    while others := [other for other in others if other.diverges_from(branches[-1])]:
        best = max(others, key=_CandidateBranch.strength)
        others.remove(best)
        branches.append(measure_width(flow, best.points[: best.mouth() + 1]))
    return branches


def measure_width(flow: VelocityField, points: Points) -> Centreline:
    """A centreline with its width, filled across gaps and rid of spikes. It is 1 m if unknown."""
    from scipy.ndimage import median_filter, uniform_filter1d

    width = stream_widths(flow, points, gap_tolerance(flow.cell) / 3)
    known = np.flatnonzero(~np.isnan(width))
    if not known.size:
        return Centreline(points, np.ones(points.size))
    steady = median_filter(width[known], _WIDTH_WINDOW, mode="mirror")
    width = np.interp(np.arange(points.size), known, steady)
    return Centreline(points, uniform_filter1d(width, _WIDTH_WINDOW, mode="mirror"))


def extend_seaward(
    trunk: Centreline, flow: VelocityField | None, bed: Raster, length: float = FJORD_EXTENSION
) -> Centreline:
    """The trunk carried seaward at its last width: with the ice, and then down the fjord."""
    points = trunk.points
    if flow:
        heading = unit_tangents(points)[-1]
        onward = follow_streamline(flow, points[-1], heading, 1.0, length, 0.0, 0.0)
        points = np.append(points, onward[1:])
    left = length - NODE_SPACING * (points.size - trunk.points.size)
    fjord = follow_fjord(KernelRaster.of(bed), points[-1], unit_tangents(points)[-1], left)
    points = np.append(points, fjord)
    return Centreline(points, np.pad(trunk.width, (0, points.size - trunk.width.size), mode="edge"))


class _CandidateBranch:
    """A streamline, and how each of its points lies against the branches chosen so far."""

    def __init__(self, flow: VelocityField, points: Points) -> None:
        self.points, self.direction = points, unit_tangents(points)
        self.speed = np.nan_to_num(speeds_at(flow, points))
        self.gap = np.full(points.size, np.inf)
        self.outside = self.speed > 0
        self.turned = np.zeros(points.size, bool)

    def diverges_from(self, branch: Centreline) -> bool:
        """Compare this line with one more branch, and say whether it is still a tributary."""
        stride = 4  # Nodes are far closer together than a branch is wide.
        node = stride * nearest_nodes(branch.points[::stride], self.points)
        gap = np.abs(self.points - branch.points[node])
        cosine = (self.direction * unit_tangents(branch.points)[node].conj()).real
        turned = cosine < math.cos(_MIN_JUNCTION_ANGLE)
        self.outside &= (gap > branch.width[node] / 2) & (node > 0)
        self.turned = np.where(gap < self.gap, turned, self.turned)
        self.gap = np.minimum(gap, self.gap)
        apart = np.flatnonzero(self.outside & self.turned)
        is_long = NODE_SPACING * apart.size >= MIN_BRANCH_LENGTH
        return bool(is_long and self.outside[: apart[-1]].mean() > 0.5)

    def strength(self) -> float:
        """Speed, summed along the part that lies in no branch yet."""
        return float(self.speed[self.outside].sum())

    def mouth(self) -> int:
        """The node at which, having entered another branch, it has turned to run beside it."""
        entry = np.flatnonzero(self.outside & self.turned)[-1]
        beside = np.flatnonzero(~self.turned[entry:] & ~self.outside[entry:])
        return int(entry + beside[0]) if beside.size else self.points.size - 1
