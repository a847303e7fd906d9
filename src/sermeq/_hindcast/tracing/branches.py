"""From an observed front to the centrelines of a trunk and its tributaries (Text S5)."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.raster import KernelRaster, Raster
from sermeq._flowline.nearest import nearest_nodes
from sermeq._hindcast.tracing.curves import centroid, directions, spread_along
from sermeq._hindcast.tracing.grid import Flow
from sermeq._hindcast.tracing.streamlines import STAGNANT, STEP, down_fjord, follow, speeds, widths

APPROACH = 15e3  # m, by which a front may lie seaward of the map's moving ice
EXTENSION = 15e3  # m of fjord for the trunk to advance into
SHORTEST = 3e3  # m of moving ice that make a branch

_SEEDS = 21
_GAP = 3e3  # m, or three cells if that is more
_PARTING = math.radians(18)
_CENTRAL = 2 / 3  # of the lines, among which the trunk is sought
_AS_STRONG = 0.97  # of the strongest line, at which a more central one is preferred
_WIDTH_WINDOW = 11  # nodes


class Centreline(NamedTuple):
    """A branch from its head to its mouth."""

    points: Points
    width: Floats


def widest_gap(cell: float) -> float:
    """The longest hole that a line crosses, in a map with cells of this size."""
    return max(_GAP, 3 * cell)


def streamlines(flow: Flow, front: list[Points], length: float) -> list[Points]:
    """The lines that lead to a front, from head to sea, with the most central first."""
    centre, seeds = centroid(front), spread_along(front, _SEEDS)
    heading = _towards_ice(flow, centre, float(np.abs(seeds - centre).max()))
    if not heading:
        return []
    seeds = seeds[np.argsort(np.abs(np.arange(_SEEDS) - _SEEDS // 2), kind="stable")]
    gap = widest_gap(flow.cell)
    lines = [
        follow(flow, seed, heading, -1.0, length, APPROACH, gap)[::-1].copy() for seed in seeds
    ]
    return [line for line in lines if STEP * (speeds(flow, line) >= STAGNANT).sum() >= SHORTEST]


def _towards_ice(flow: Flow, centre: complex, half_width: float) -> complex:
    """The way inland from a front: towards the near, fast ice that flows at it. 0 if none does."""
    grid = flow.vx.raster()
    x, y = grid.x - centre.real, grid.y - centre.imag
    columns, rows = np.abs(x) <= APPROACH, np.abs(y) <= APPROACH
    offset = x[columns] + 1j * y[rows, None]
    velocity = grid.values[np.ix_(rows, columns)] + 1j * flow.vy.values[np.ix_(rows, columns)]
    way = np.exp(1j * np.angle(offset))
    closing = np.nan_to_num(-(velocity * way.conj()).real).clip(0)
    total = np.sum(way * closing / (np.abs(offset) + max(half_width, STEP)) ** 6)
    return complex(total / abs(total)) if total else 0j


def network_of(flow: Flow, lines: list[Points]) -> list[Centreline]:
    """The trunk, then the tributaries from the strongest down. Parallel lines are dropped."""
    others = [_Candidate(flow, line) for line in lines]
    # The very middle of a front is often the seam between two ice streams.
    strengths = np.array([line.strength() for line in others[: math.ceil(_CENTRAL * len(lines))]])
    trunk = others.pop(int(np.argmax(strengths >= _AS_STRONG * strengths.max())))
    branches = [measured(flow, trunk.points)]
    while others := [other for other in others if other.parts_from(branches[-1])]:
        best = max(others, key=_Candidate.strength)
        others.remove(best)
        branches.append(measured(flow, best.points[: best.mouth() + 1]))
    return branches


def measured(flow: Flow, points: Points) -> Centreline:
    """A line with its width, which is carried across holes and rid of spikes. 1 m if unknown."""
    from scipy.ndimage import median_filter, uniform_filter1d

    width = widths(flow, points, widest_gap(flow.cell) / 3)
    known = np.flatnonzero(~np.isnan(width))
    if not known.size:
        return Centreline(points, np.ones(points.size))
    steady = median_filter(width[known], _WIDTH_WINDOW, mode="mirror")
    width = np.interp(np.arange(points.size), known, steady)
    return Centreline(points, uniform_filter1d(width, _WIDTH_WINDOW, mode="mirror"))


def extended(
    trunk: Centreline, flow: Flow | None, bed: Raster, length: float = EXTENSION
) -> Centreline:
    """The trunk carried seaward at its last width: with the ice, and then down the fjord."""
    points = trunk.points
    if flow:
        onward = follow(flow, points[-1], directions(points)[-1], 1.0, length, 0.0, 0.0)
        points = np.append(points, onward[1:])
    left = length - STEP * (points.size - trunk.points.size)
    points = np.append(
        points, down_fjord(KernelRaster.of(bed), points[-1], directions(points)[-1], left)
    )
    return Centreline(points, np.pad(trunk.width, (0, points.size - trunk.width.size), mode="edge"))


class _Candidate:
    """A streamline, and how each of its points lies against the branches chosen so far."""

    def __init__(self, flow: Flow, points: Points) -> None:
        self.points, self.direction = points, directions(points)
        self.speed = np.nan_to_num(speeds(flow, points))
        self.gap = np.full(points.size, np.inf)
        self.outside = self.speed > 0
        self.turned = np.zeros(points.size, bool)

    def parts_from(self, branch: Centreline) -> bool:
        """Take account of one more branch. Is this line still a tributary in its own right?"""
        stride = 4  # Nodes are far closer together than a branch is wide.
        node = stride * nearest_nodes(branch.points[::stride], self.points)
        gap = np.abs(self.points - branch.points[node])
        turned = (self.direction * directions(branch.points)[node].conj()).real < math.cos(_PARTING)
        self.outside &= (gap > branch.width[node] / 2) & (node > 0)
        self.turned = np.where(gap < self.gap, turned, self.turned)
        self.gap = np.minimum(gap, self.gap)
        apart = np.flatnonzero(self.outside & self.turned)
        return bool(STEP * apart.size >= SHORTEST and self.outside[: apart[-1]].mean() > 0.5)

    def strength(self) -> float:
        """Speed, summed along the part that lies in no branch yet."""
        return float(self.speed[self.outside].sum())

    def mouth(self) -> int:
        """The node at which, having entered another branch, it has turned to run beside it."""
        entry = np.flatnonzero(self.outside & self.turned)[-1]
        beside = np.flatnonzero(~self.turned[entry:] & ~self.outside[entry:])
        return int(entry + beside[0]) if beside.size else self.points.size - 1
