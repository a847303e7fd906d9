"""How a front leaves the land, before there is ice on both sides of it in the water."""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.front import FAR, redistance
from sermeq.ssa._numerics.geometry import FILM


class Shore:
    """The cells of sea that share a face with ice on land.

    Attributes:
        land_ice: The cells of that ice, wherever they are.
        cells: Those of the sea.
    """

    def __init__(self, domain: Domain, thickness: Floats) -> None:
        self._domain, grid = domain, domain.grid
        self.land_ice = domain.inside & ~domain.marine & (thickness > FILM)
        sea = domain.marine & ~domain.open_water
        self._faces = (grid.sides(self.land_ice, False) & grid.sides(sea, False)[::-1]).any(axis=0)
        self.cells = sea & grid.touching(self._faces)
        along_x = grid.touching(self._faces & (grid.face_length == grid.spacing[0]))
        self._width = np.where(along_x, grid.spacing[1], grid.spacing[0])  # from the land outwards

    def advect_from_land(
        self, front: Floats, velocity: Floats, calving: Floats, duration: float
    ) -> Floats:
        """The front after ice has crossed the shore, less what calves. FAR where none does."""
        grid, entered = self._domain.grid, np.full(front.shape, FAR)
        if not self.cells.any():
            return entered
        inflow = grid.jump.T @ (grid.across @ velocity * self._faces)
        speed = inflow.reshape(grid.shape) / grid.area * self._width
        empty = front >= self._width  # There the land's own rate holds.
        advance = (
            speed - np.where(empty, calving[grid.nearest(self.land_ice)], calving)
        ) * duration
        start = np.where(empty, self._width / 2, front)
        return np.where(self.cells & ~(empty & (advance <= 0)), start - advance, entered)

    def redistance(self, front: Floats) -> Floats:
        """True distances, which keep a front that is still within half a cell of the shore."""
        fringe = self.cells & (front >= 0) & (front < self._width / 2)
        return self._cap_distances(redistance(self._domain, front), np.where(fringe, front, np.nan))

    def starting_front(self, front: Floats) -> Floats:
        """The level set that a front starts from: the shore, if there is no front in the water."""
        if front.min() < FAR:
            return front
        return self._cap_distances(front, np.where(self.cells, self._width / 2, np.nan))

    def _cap_distances(self, front: Floats, known: Floats) -> Floats:
        """Cap the level set at sea by the distances that the `known` cells imply."""
        if np.isnan(known).all():
            return front
        domain = self._domain
        nearest = domain.grid.nearest(np.isfinite(known))
        gap = np.linalg.norm(domain.centres - domain.centres[nearest], axis=-1)
        return np.where(domain.marine, np.minimum(front, known[nearest] + gap), front)
