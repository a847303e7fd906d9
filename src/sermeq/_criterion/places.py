"""Where a host keeps its values: a raster's cells, or the vertices of a mesh of triangles.

Fields are flat. Vectors have a row for y, then one for x.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from sermeq._base.arrays import Floats, Indices, Mask
from sermeq._criterion.stencil import SmoothedGradient

_GAUSSIAN_CUTOFF = 4.0  # standard deviations at which a Gaussian is cut off, as scipy's filter does
_BLOCK_SIZE = 512  # vertices whose neighbours are held in memory


class HostGeometry(Protocol):
    """The geometry that the criterion needs of a raster or a mesh."""

    def position(self, places: Indices) -> Floats: ...

    def nearest(self, among: Mask) -> Indices:
        """For each place, the index of the nearest place in `among`, which must not be empty."""

    def gradient(self, field: Floats, *, smooth: bool = True) -> Floats:
        """A field's gradient, from its values that are not NaN; zero where it has none."""


class Cells:
    """The cells of a raster. A spacing is negative along an axis that decreases."""

    def __init__(
        self, shape: tuple[int, int], spacing: tuple[float, float], smoothing: float
    ) -> None:
        self._shape, self._spacing = shape, spacing
        self.smoothed = SmoothedGradient(spacing, smoothing)

    def position(self, places: Indices) -> Floats:
        rows, columns = np.unravel_index(places, self._shape)
        return np.array([rows * self._spacing[0], columns * self._spacing[1]])

    def nearest(self, among: Mask) -> Indices:
        from scipy.ndimage import distance_transform_edt

        others, spacing = ~among.reshape(self._shape), np.abs(self._spacing)
        rows, columns = distance_transform_edt(
            others, spacing, return_distances=False, return_indices=True
        )
        return np.ravel(rows * self._shape[1] + columns).astype(np.intp)

    def gradient(self, field: Floats, *, smooth: bool = True) -> Floats:
        gradient = self.smoothed if smooth else SmoothedGradient(self._spacing, 0.0)
        return gradient(field.reshape(self._shape)).reshape(2, -1)


class Vertices:
    """The vertices of a mesh. A row of `triangles` has three, counted from 0, in either sense."""

    def __init__(self, x: Floats, y: Floats, triangles: Indices, smoothing: float) -> None:
        self._points, self._triangles = np.column_stack([y, x]), triangles
        self._smoothing = smoothing

    def position(self, places: Indices) -> Floats:
        return self._points[places].T

    def nearest(self, among: Mask) -> Indices:
        from scipy.spatial import KDTree

        nearest, sources = np.arange(among.size), np.flatnonzero(among)
        nearest[~among] = sources[KDTree(self._points[among]).query(self._points[~among])[1]]
        return nearest

    def gradient(self, field: Floats, *, smooth: bool = True) -> Floats:
        """The mean of the planes through the triangles around each vertex, weighted by area."""
        (y_1, x_1), (y_2, x_2) = self._sides
        rise_1, rise_2 = (field[self._triangles[:, 1:]] - field[self._triangles[:, :1]]).T
        area = x_1 * y_2 - x_2 * y_1  # twice over, and signed
        sums = np.array([rise_2 * x_1 - rise_1 * x_2, rise_1 * y_2 - rise_2 * y_1, area])
        sums = np.where(np.isfinite(sums).all(axis=0), sums * np.sign(area), 0.0)
        corners = self._triangles.ravel()
        sums = np.array([np.bincount(corners, part.repeat(3), field.size) for part in sums])
        if smooth and self._smoothing:
            sums = self._gaussian_sum(sums)
        return np.asarray(sums[:2] / sums[2].clip(np.finfo(float).tiny))

    @cached_property
    def _sides(self) -> Floats:
        """From each triangle's first corner to the others, as (side, axis, triangle)."""
        corners = self._points[self._triangles]
        return np.asarray((corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0))

    def _gaussian_sum(self, values: Floats) -> Floats:
        """For each vertex, the Gaussian-weighted sum of the values at the vertices around it."""
        from scipy.spatial import KDTree

        tree, spread = KDTree(self._points), np.empty_like(values)
        for start in range(0, tree.n, _BLOCK_SIZE):
            some = tree.indices[
                start : start + _BLOCK_SIZE
            ]  # In the tree's order they lie together.
            pairs = KDTree(self._points[some]).sparse_distance_matrix(
                tree, _GAUSSIAN_CUTOFF * self._smoothing, output_type="ndarray"
            )
            weights = np.exp(-0.5 * (pairs["v"] / self._smoothing) ** 2)
            for total, part in zip(spread, values, strict=True):
                total[some] = np.bincount(pairs["i"], weights * part[pairs["j"]], some.size)
        return spread
