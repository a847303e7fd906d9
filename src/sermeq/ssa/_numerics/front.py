"""The calving front as a level set: each cell's distance from it, negative under the ice.

There are fronts only in water. Land is always behind them, whether or not it has ice, and `Shore`
starts a front where that ice reaches the sea.
"""

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import ArrayLike
from scipy import ndimage

from sermeq._base.arrays import Floats, Mask
from sermeq._base.raster import dilate
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.geometry import FILM

FAR = 1e7  # m: the distance where there is no front
_MIN_COVER = 1e-3  # of a cell
_NEIGHBOURS = np.ones((3, 3), bool)  # by a face or a corner


def level_set_from_thickness(domain: Domain, thickness: ArrayLike) -> Floats:
    """The level set of a front that runs along the faces between ice and open water."""
    ice = (domain.amount(thickness, "thickness") > FILM) & ~domain.open_water
    ice |= enclosed_water(domain, ice)
    # Half of a cell, measured towards the neighbour on the other side.
    dy, dx = domain.grid.spacing
    along_x = _cells_beside_front(domain, ice, np.ones((1, 3), bool))
    return redistance(domain, np.where(ice, -0.5, 0.5) * np.where(along_x, dx, dy))


def enclosed_water(domain: Domain, ice: Mask) -> Mask:
    """The pits: water that ice cuts off from all `open_water`, and from the domain's edge.

    Bare land does not enclose water, since on a coarse raster it may only have pinched a fjord.
    """
    pieces, _ = ndimage.label(~ice, _NEIGHBOURS)
    sea = pieces[domain.open_water | domain.grid.cells_beside(domain.edge)]
    return domain.marine & ~ice & ~np.isin(pieces, sea)


def landlocked_cells(domain: Domain, cover: Floats, thickness: Floats) -> Mask:
    """The cells that the front has yet to pass, but which do not adjoin the open sea.

    They are pits, and the last partly covered cells before a shore that the front has reached.
    """
    ahead = domain.marine & (cover < 1)
    pits = enclosed_water(domain, np.where(domain.marine, ~ahead, thickness > FILM))
    pieces, _ = ndimage.label(ahead, _NEIGHBOURS)
    return ahead & ~np.isin(pieces, pieces[ahead & (cover == 0) & ~pits])


def cover_fraction(domain: Domain, front: Floats) -> Floats:
    """The share of each cell that lies behind a front."""
    dy, dx = domain.grid.spacing
    nx, ny = (1.0, 0.0) if dx == dy else _front_normal(domain, front)
    share = np.clip(0.5 - front / np.hypot(nx * dx, ny * dy), 0, 1)
    return np.where(domain.marine, share * (share > _MIN_COVER) * ~domain.open_water, domain.inside)


def distance_inland(domain: Domain, front: Floats) -> Floats:
    """d of Eq. 11: the distance to the front, and zero in the sea beyond it."""
    return np.where(domain.marine, np.maximum(-front, 0.0), abs(front))


def front_cells(domain: Domain, cover: Floats, thickness: Floats) -> Mask:
    """The cells of ice that share a face with open water."""
    ice = np.where(domain.marine, cover > 0, domain.inside & (thickness > FILM))
    return ice & dilate(domain.marine & (cover == 0))


def extend_calving_rate(domain: Domain, cells: Mask, rate: Floats) -> Floats | None:
    """The calving rates of the front `cells`, spread over the raster. None if all are NaN."""
    known = np.where(cells, rate, np.nan)
    return None if np.isnan(known).all() else domain.filled(known, domain.marine)


def advect_level_set(
    domain: Domain, front: Floats, cells: Mask, velocity: Floats, calving: Floats, duration: float
) -> Floats:
    """Move the level set at the velocity of the front `cells`, less their calving along it."""
    if not cells.any():
        return front
    grid = domain.grid
    rows, columns = grid.nearest(cells)
    shift = (velocity - calving * _seaward(domain, front, velocity))[:, rows, columns] * duration
    spacing = np.reshape(grid.spacing, (2, 1, 1))
    origins = np.indices(grid.shape) - shift[::-1] / spacing
    moved = ndimage.map_coordinates(
        _extend_over_land(domain, front), origins, order=1, mode="nearest"
    )
    reached = abs(front) < np.hypot(*shift) + 2 * spacing.max()
    return np.where(reached, moved, front)


def surviving_share(
    domain: Domain, front: Floats, cells: Mask, velocity: Floats, calving: Floats
) -> Floats:
    """The share of the discharge that does not calve: 1 - c / u at the nearest front cell.

    It is zero where calving outruns the ice, and where `open_water` stops the front.
    """
    speed = (velocity * _seaward(domain, front, velocity)).sum(axis=0)
    speed = np.where(domain.marine, speed, abs(speed))  # On land the level set has no normal.
    outrun = (calving >= abs(speed)) & (calving > 0)
    share = 1 - calving / np.where(outrun | (speed == 0), 1.0, speed)
    free = cells & ~outrun & ~dilate(domain.open_water)
    return np.where(free, share, 0.0)[domain.grid.nearest(cells)]


def correct_volume(
    domain: Domain, thickness: Floats, cover: Floats, moving: Mask, shortfall: Floats
) -> tuple[Floats, float]:
    """Scale the ice along each stretch of `moving` front, to make up its `shortfall` in m3.

    A level set does not conserve volume: the area that it sweeps, times the thickness there, is
    not quite the ice that crossed it. Returns the thickness, and the volume that was added.
    """
    stretches, _ = ndimage.label(ndimage.binary_dilation(moving, _NEIGHBOURS) & domain.inside)
    volume, missing = (
        np.bincount(stretches.ravel(), values.ravel())
        for values in (thickness * cover * domain.grid.area, shortfall)
    )
    added = np.clip(missing, -volume, volume)  # The ice may have melted away in the same step.
    factor = 1 + added / np.where(volume > 0, volume, 1.0)
    return thickness * factor[stretches], float(added.sum())


def redistance(domain: Domain, front: Floats) -> Floats:
    """Make the level set a true distance again. The cells beside the front keep their values."""
    size = max(domain.grid.spacing)
    front = _extend_over_land(
        domain, np.where(domain.open_water, np.maximum(front, size / 2), front)
    )
    at_front = _cells_beside_front(domain, front < 0, None)
    if not at_front.any():
        return np.where(front < 0, -FAR, FAR)
    close = np.clip(front, -size, size)
    around = ndimage.binary_dilation(at_front, _NEIGHBOURS)
    contours = contour_generator(domain.x, domain.y, np.ma.array(close, mask=~around))
    line = shapely.MultiLineString(contours.lines(-1e-9))
    distance = shapely.distance(shapely.points(domain.centres), line)
    # The line runs on over land, where it must not cut a cell that has no front beside it.
    distance = np.maximum(distance, min(domain.grid.spacing) / 2)
    return np.where(at_front, close, np.where(front < 0, -distance, distance))


def _cells_beside_front(domain: Domain, ice: Mask, neighbours: Mask | None) -> Mask:
    """The cells of water that have the front between them and a neighbour."""
    behind, beyond = domain.marine & ice, domain.marine & ~ice
    grown = [ndimage.binary_dilation(side, neighbours) for side in (behind, beyond)]
    return np.asarray((behind & grown[1]) | (beyond & grown[0]))


def _extend_over_land(domain: Domain, front: Floats) -> Floats:
    """Give land the level set of the nearest water, so that a front meets a wall squarely."""
    return front[domain.grid.nearest(domain.marine)]


def _seaward(domain: Domain, front: Floats, velocity: Floats) -> Floats:
    """The unit vector along the flow. It points to sea even where the flow leads inland."""
    speed, normal = np.hypot(*velocity), _front_normal(domain, front)
    heading = np.where(speed > 1e-6, velocity / np.maximum(speed, 1e-6), normal)
    return np.where((heading * normal).sum(axis=0) < 0, -heading, heading)


def _front_normal(domain: Domain, front: Floats) -> Floats:
    along_y, along_x = np.gradient(_extend_over_land(domain, front), *domain.grid.spacing)
    angle = np.arctan2(along_y, along_x)
    return np.array([np.cos(angle), np.sin(angle)])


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
        self.cells = sea & grid.cells_beside(self._faces)
        along_x = grid.cells_beside(self._faces & (grid.face_length == grid.spacing[0]))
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
