"""The calving front as a level set: each cell's distance from it, negative under the ice.

There are fronts only in water. Land is always behind them, whether or not it has ice, and shore.py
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


def level_set_from_thickness(domain: Domain, thickness: ArrayLike) -> Floats:
    """The level set of a front that runs along the faces between ice and open water."""
    ice = (domain.amount(thickness, "thickness") > FILM) & ~domain.open_water
    # Half of a cell, measured towards the neighbour on the other side.
    dy, dx = domain.grid.spacing
    along_x = _cells_beside_front(domain, ice, np.ones((1, 3), bool))
    return redistance(domain, np.where(ice, -0.5, 0.5) * np.where(along_x, dx, dy))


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
    """Move the level set along the flow, at the velocity of the front `cells` less their
    calving.
    """
    if not cells.any():
        return front
    grid, speed = domain.grid, np.hypot(*velocity)
    normal = _front_normal(domain, front)
    heading = np.where(speed > 1e-6, velocity / np.maximum(speed, 1e-6), normal)
    # Calving takes ice away even where the flow leads inland.
    seaward = np.where((heading * normal).sum(axis=0) < 0, -heading, heading)
    rows, columns = grid.nearest(cells)
    shift = (velocity - calving * seaward)[:, rows, columns] * duration
    spacing = np.reshape(grid.spacing, (2, 1, 1))
    origins = np.indices(grid.shape) - shift[::-1] / spacing
    moved = ndimage.map_coordinates(
        _extend_over_land(domain, front), origins, order=1, mode="nearest"
    )
    reached = abs(front) < np.hypot(*shift) + 2 * spacing.max()
    return np.where(reached, moved, front)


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
    around = ndimage.binary_dilation(at_front, np.ones((3, 3)))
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


def _front_normal(domain: Domain, front: Floats) -> Floats:
    along_y, along_x = np.gradient(_extend_over_land(domain, front), *domain.grid.spacing)
    angle = np.arctan2(along_y, along_x)
    return np.array([np.cos(angle), np.sin(angle)])
