"""Yearly means of a grid's records, read a tile at a time, and their values at points."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, Mask
from sermeq._base.raster import Raster
from sermeq._io.maps.layer import Layer

SEARCH_RADIUS = 3  # cells, within which a point off the model's ice takes the nearest value
_TILE_SIZE = 256  # nodes along each side of the part of a grid that is read, averaged and kept
_RECORDS_PER_READ = 64  # records that are read at once
_SEARCH_OFFSETS = np.argwhere(np.ones((2 * SEARCH_RADIUS + 1,) * 2)) - SEARCH_RADIUS


@dataclass(frozen=True)
class YearlyMeans:
    """How the records of some layers add up to yearly means in m of ice a year."""

    layers: tuple[Layer, ...]
    ice_density: float
    years: tuple[float, ...]  # empty if steady
    year_indices: NDArray[np.intp] = field(compare=False)  # each record's among the years, or -1
    weights: Floats = field(compare=False)


def read_yearly_means(
    means: YearlyMeans, corner: NDArray[np.intp], end: NDArray[np.intp]
) -> Floats:
    """Yearly means from one row and column up to another, with NaN off the grid."""
    window = np.full((len(means.years) or 1, *(end - corner)), np.nan)
    low, high = np.maximum(corner, 0), np.minimum(end, means.layers[0].shape)
    for row in range(low[0] // _TILE_SIZE * _TILE_SIZE, high[0], _TILE_SIZE):
        for column in range(low[1] // _TILE_SIZE * _TILE_SIZE, high[1], _TILE_SIZE):
            origin = np.array([row, column])
            start, stop = np.maximum(low, origin), np.minimum(high, origin + _TILE_SIZE)
            part = _read_tile(means, row, column)[:, *map(slice, start - origin, stop - origin)]
            window[:, *map(slice, start - corner, stop - corner)] = part
    return window


@lru_cache(maxsize=16)
def _read_tile(means: YearlyMeans, row: int, column: int) -> NDArray[np.float32]:
    grid = means.layers[0]
    height, width = min(_TILE_SIZE, grid.shape[0] - row), min(_TILE_SIZE, grid.shape[1] - column)
    rows, columns = slice(row, row + height), slice(column, column + width)
    total, done = np.zeros((len(means.years) or 1, height, width)), 0
    for layer in means.layers:
        used = np.flatnonzero(means.year_indices[done : done + layer.records] >= 0)
        for first in range(used[0], used[-1] + 1, _RECORDS_PER_READ) if used.size else ():
            last = min(first + _RECORDS_PER_READ, used[-1] + 1)
            block = layer.read_block(rows, columns, slice(first, last))
            for record, values in enumerate(block, done + first):
                if means.year_indices[record] >= 0:
                    total[means.year_indices[record]] += means.weights[record] * values
        done += layer.records
    return total.astype(np.float32)


def sample_window(window: Floats, places: Floats) -> Floats:
    """Values at fractional rows and columns, at least SEARCH_RADIUS inside the window."""
    rows, columns = (np.arange(size, dtype=float) for size in window.shape[1:])
    values = np.array([Raster(columns, rows, year).sample(*places.T[::-1]) for year in window])
    for year, found in zip(window, values, strict=True):
        if (gaps := np.isnan(found)).any():
            nodes = places[gaps].round().astype(int)[:, None] + _SEARCH_OFFSETS
            around = year[nodes[..., 0], nodes[..., 1]]
            distances = np.linalg.norm(nodes - places[gaps, None], axis=-1)
            distances[np.isnan(around) | (distances > SEARCH_RADIUS)] = np.inf
            nearest = around[np.arange(len(around)), distances.argmin(axis=1)]
            found[gaps] = np.where(np.isfinite(distances.min(axis=1)), nearest, np.nan)
    return values


def always_zero_cells(window: Floats) -> Mask:
    """The cells that are zero in every year, but for those where a field just changes sign."""
    zero: Mask = (window == 0).all(axis=0)
    sign = np.sign(window).mean(axis=0)
    zero[1:-1] &= ~(sign[:-2] * sign[2:] < 0)
    zero[:, 1:-1] &= ~(sign[:, :-2] * sign[:, 2:] < 0)
    return zero
