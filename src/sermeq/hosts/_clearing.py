"""The ice that many glaciers' retreats clear from a raster, as shares or as whole cells."""

from collections.abc import Iterator, Sequence

import numpy as np

from sermeq._base.arrays import Floats, Indices
from sermeq.hosts._footprint import Footprint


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
        for index, (each, places) in enumerate(
            zip(self._footprints, self._cell_indices, strict=True)
        ):
            own = np.zeros(places.size)
            for lost in each.ice_free_shares():
                own = np.maximum(own, lost)
            more = own > most[places]
            won = places[more]
            most[won], glacier[won], front_distance[won] = (
                own[more],
                index,
                each.front_distance[more],
            )
        return glacier, front_distance
