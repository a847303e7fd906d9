"""The ground that glaciers' fronts have left, as shares of a raster's cells or as whole cells."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Indices, Mask
from sermeq._flowline.network import Flowline, project_onto_line

_SAMPLE_SPACING = 50.0  # m
_SAMPLES_PER_CELL, _SAMPLES_PER_WIDTH = 10, 5  # samples across each, if they are coarse
_SAMPLES_ACROSS = range(2, 200)  # a cell
_CORNERS = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
_BLOCK = 2**17  # samples that are located at once


class Footprint(NamedTuple):
    """The cells that a network's fjords touch, and the share of each that has no ice.

    Only changes are kept, so a century takes little more memory than a year.
    """

    cells: Indices  # flat, on the raster
    front_distance: Floats  # m along the flow from the first front
    changes: list[tuple[Indices, Floats]]  # at each time, which of the cells have what new share

    def ice_free_shares(self) -> Iterator[Floats]:
        """Each cell's ice-free share at each time, in one array that is used again."""
        lost = np.zeros(self.cells.size)
        for changed, shares in self.changes:
            lost[changed] = shares
            yield lost

    def first_shares(self, start: int) -> Floats:
        """Each cell's ice-free share at the time `start`, which is the fjord before any retreat."""
        return next(islice(self.ice_free_shares(), start, None)).copy()

    def sparing(self, land: Mask, start: int) -> "Footprint":
        """The same, but the cells that are `land` lose only what the front leaves after `start`."""
        spared = self.first_shares(start) * land
        changes = [(cells, (shares - spared[cells]).clip(0)) for cells, shares in self.changes]
        return self._replace(changes=changes)


class _BranchSamples(NamedTuple):
    """The pieces of cells that lie under one branch, from its head to its mouth."""

    distance: Floats
    cell: Indices
    share: Floats  # of the cell


def retreat_footprint(
    lines: list[Flowline], fronts: Floats, x: Floats, y: Floats, *, coarse: bool
) -> Footprint:
    """The ground that a network's fronts leave free of ice, on a raster with axes `x` and `y`.

    `fronts` are terminus positions by time and branch, and infinite before the run starts. The axes
    may run either way. If `coarse`, samples are only as fine as the cells and the fjords need,
    which is far quicker.
    """
    spacing = np.abs([x[1] - x[0], y[1] - y[0]])
    furthest_inland = fronts.min(axis=0)
    near = [_cells_near(*pair, x, y, spacing) for pair in zip(lines, furthest_inland, strict=True)]
    cells = np.unique(np.concatenate(near))
    narrowest = min(np.median(line.width) for line in lines)
    enough = min(spacing.min() / _SAMPLES_PER_CELL, narrowest / _SAMPLES_PER_WIDTH) if coarse else 0
    across = math.ceil(spacing.max() / max(_SAMPLE_SPACING, enough))
    across = min(max(across, _SAMPLES_ACROSS.start), _SAMPLES_ACROSS.stop)
    size = float(spacing.mean()) / across
    branches = _sample_branches(lines, _cell_centres(cells, x, y), spacing, across)

    front_distance = np.full(cells.size, np.inf)
    first = fronts[np.isfinite(fronts[:, 0]).argmax()]
    for samples, front in zip(branches, first, strict=True):
        np.minimum.at(front_distance, samples.cell, np.abs(samples.distance - front))
    touched = np.isfinite(front_distance)

    lost, shown, changes = np.zeros(cells.size), np.zeros(touched.sum()), []
    for before, now in zip([np.full(len(lines), np.inf), *fronts], fronts, strict=False):
        for (distance, cell, share), old, new in zip(branches, before, now, strict=True):
            swept = slice(*distance.searchsorted([min(old, new) - size, max(old, new) + size]))
            along = distance[swept]
            more = _share_past_edge(along - new, size) - _share_past_edge(along - old, size)
            lost += np.bincount(cell[swept], share[swept] * more, lost.size)
        previous, shown = shown, lost[touched].round(9).clip(0, 1)
        changed = np.flatnonzero(shown != previous)
        changes.append((changed, shown[changed]))
    return Footprint(cells[touched], front_distance[touched], changes)


def _sample_branches(
    lines: list[Flowline], centres: Floats, spacing: Floats, across: int
) -> list[_BranchSamples]:
    """Sample the cells under each branch. Where two overlap, the earlier has the ground and ice."""
    steps = (np.arange(across) + 0.5) / across - 0.5
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * spacing
    size, count = float(spacing.mean()) / across, max(_BLOCK // across**2, 1)
    free, branches = np.ones((len(centres), across**2)), []
    for line in lines:
        near = np.flatnonzero(project_onto_line(line, centres)[1] < np.hypot(*spacing))
        parts = []
        for cells in np.split(near, range(count, near.size, count)):
            points = (centres[cells, None] + offsets).reshape(-1, 2)
            distance, clearance = (
                each.reshape(-1, across**2) for each in project_onto_line(line, points)
            )
            ends = _share_past_edge(distance, size) * _share_past_edge(line.length - distance, size)
            share = np.minimum(_share_past_edge(-clearance, size) * ends, free[cells])
            free[cells] -= share
            own = np.nonzero(share)
            parts.append((distance[own], cells[own[0]], share[own] / across**2))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = columns[0].argsort()
        branches.append(_BranchSamples(*(column[order] for column in columns)))
    return branches


def _share_past_edge(beyond: Floats, size: float) -> Floats:
    """How much of a sample of this size is past an edge, when its centre is this far past it."""
    return (0.5 + beyond / size).clip(0, 1)


def _cells_near(
    line: Flowline, furthest_inland: float, x: Floats, y: Floats, spacing: Floats
) -> Indices:
    """Flat indices of the cells that may touch a line seaward of a distance."""
    diagonal = np.hypot(*spacing)
    margin = line.width.max() / 2 + diagonal
    columns = np.flatnonzero((x > line.x.min() - margin) & (x < line.x.max() + margin))
    rows = np.flatnonzero((y > line.y.min() - margin) & (y < line.y.max() + margin))
    cells = (rows[:, None] * x.size + columns).ravel()
    distance, clearance = project_onto_line(line, _cell_centres(cells, x, y))
    cells = cells[(clearance < diagonal) & (distance > furthest_inland - 2 * margin)]
    # Inside a bend distances jump, so each corner is tried.
    corners = _cell_centres(cells, x, y)[:, None] + spacing * _CORNERS
    along = project_onto_line(line, corners.reshape(-1, 2))[0]
    furthest = along.reshape(-1, len(_CORNERS)).max(axis=1)
    return np.extract(furthest > furthest_inland - diagonal / 2, cells)


def _cell_centres(cells: Indices, x: Floats, y: Floats) -> Floats:
    return np.column_stack([x[cells % x.size], y[cells // x.size]])


class CombinedRetreat:
    """The combined retreat of many glaciers on a raster.

    Where fjords overlap, a cell loses the most that any one glacier takes from it.
    """

    def __init__(self, footprints: Sequence[Footprint]) -> None:
        self._footprints = footprints
        self.cells: Indices = np.unique(np.concatenate([each.cells for each in footprints]))
        self._cell_indices = [self.cells.searchsorted(each.cells) for each in footprints]

    def shares(self) -> Iterator[Floats]:
        """The share of each of `cells` that has no ice, at each time."""
        for losses in zip(*(each.ice_free_shares() for each in self._footprints), strict=True):
            lost = np.zeros(self.cells.size)
            for places, own in zip(self._cell_indices, losses, strict=True):
                lost[places] = np.maximum(lost[places], own)
            yield lost

    def whole_cells(self) -> Iterator[Floats]:
        """Shares of 0 or 1 that cover the same area, to within half a cell.

        The fjords of the start and the retreat since are rounded apart, since only the second
        takes ice from a host. A cell stays clear until a front advances into it.
        """
        glacier, front_distance = self._owning_glaciers()
        cleared = np.zeros(self.cells.size, bool)
        first = previous = cleared_at_start = np.zeros(self.cells.size)
        for time, lost in enumerate(self.shares()):
            kept = cleared & (lost >= previous)
            # Shares that are much alike go in order from the first front, which leaves few holes.
            order = np.lexsort((front_distance, -lost.round(1), lost == first, ~kept, glacier))
            order = order[lost[order] > 0]
            # A glacier's next cell ranks by the area that the glacier has still to clear.
            area_due = np.bincount(glacier, cleared_at_start + lost - first)
            owners = glacier[order]
            priority = area_due[owners] - (np.arange(order.size) - owners.searchsorted(owners))
            chosen = order[np.lexsort((-priority, ~kept[order]))[: max(round(area_due.sum()), 0)]]
            cleared, previous = np.isin(np.arange(cleared.size), chosen), lost
            if time == 0:
                first, cleared_at_start = lost, cleared.astype(float)
            yield cleared.astype(float)

    def _owning_glaciers(self) -> tuple[Indices, Floats]:
        """For each cell, the glacier that clears most of it, and the distance to its front."""
        most, front_distance = np.zeros((2, self.cells.size))
        glacier = np.zeros(self.cells.size, np.intp)
        for index, each in enumerate(self._footprints):
            places = self._cell_indices[index]
            own = np.zeros(places.size)
            for lost in each.ice_free_shares():
                own = np.maximum(own, lost)
            more = own > most[places]
            won = places[more]
            most[won], glacier[won] = own[more], index
            front_distance[won] = each.front_distance[more]
        return glacier, front_distance
