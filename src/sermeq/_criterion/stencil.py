"""Differences at a few cells of a raster, and smoothed over all of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sermeq._base.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Stencil:
    """Some cells of a raster. Vectors have a row for y, then one for x."""

    cells: Indices
    shape: tuple[int, ...]
    spacing: tuple[float, float]

    @classmethod
    def of(cls, mask: Mask, spacing: tuple[float, float]) -> "Stencil":
        cells = np.unravel_index(np.flatnonzero(mask), mask.shape)
        return cls(np.array(cells), mask.shape, spacing)

    def subset(self, which: Mask) -> "Stencil":
        return replace(self, cells=self.cells[:, which])

    def shift(self, steps: Indices) -> "Stencil":
        return replace(self, cells=self.cells + steps)

    @cached_property
    def _flat(self) -> tuple[Indices, Mask]:
        """The cells' flat indices, and which of them are on the raster."""
        rows, columns = self.cells
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        return (rows * self.shape[1] + columns) * inside, inside

    @cached_property
    def _neighbours(self) -> list[tuple["Stencil", "Stencil"]]:
        return [(self.shift(step), self.shift(-step)) for step in np.eye(2, dtype=int)[..., None]]

    def take(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """The field at the cells; NaN off the raster, and off the mask."""
        indices, usable = self._flat
        if where is not None:
            usable = usable & where.take(indices)
        return np.where(usable, field.take(indices), np.nan)

    def take_neighbours(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """What `take` gives at the four neighbours of each cell, with a row for each side."""
        return np.array([side.take(field, where) for pair in self._neighbours for side in pair])

    def gradient(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """A field's gradient: centred if both neighbours have a value, one-sided if one, else 0."""
        here, parts = self.take(field, where), []
        for (ahead, behind), spacing in zip(self._neighbours, self.spacing, strict=True):
            sides = np.array([ahead.take(field, where) - here, here - behind.take(field, where)])
            known = np.isfinite(sides)
            total = np.where(known, sides, 0.0).sum(axis=0)
            parts.append(total / (known.sum(axis=0).clip(1) * spacing))
        return np.array(parts)

    def slope(self, field: Floats, direction: Floats, where: Mask | None = None) -> Floats:
        """The derivative along unit vectors."""
        slopes: Floats = (self.gradient(field, where) * direction).sum(axis=0)
        return slopes


class SmoothedGradient:
    """A field's gradient, averaged with a Gaussian of `width` metres over the cells that have one.

    Smoothing the field itself would flatten it at the edge of its data, where a front often is.
    """

    def __init__(self, spacing: tuple[float, float], width: float) -> None:
        self._spacing, self._width = spacing, width
        self._field, self._gradient = np.empty(0), np.empty(0)

    def __call__(self, field: Floats) -> Floats:
        """The gradient along y, then x. It is computed again only if the field has changed."""
        if not np.array_equal(field, self._field, equal_nan=True):
            self._gradient = np.array([self._along_axis(field, axis) for axis in (0, 1)])
            self._field = field.copy()
        return self._gradient

    def _along_axis(self, field: Floats, axis: int) -> Floats:
        from scipy.ndimage import gaussian_filter

        faces = np.diff(field, axis=axis, prepend=np.nan, append=np.nan) / self._spacing[axis]
        sides = np.array([np.delete(faces, end, axis) for end in (0, -1)])
        known, sigma = np.isfinite(sides), self._width / np.abs(self._spacing)
        total, weight = (
            gaussian_filter(part.sum(axis=0, dtype=float), sigma, mode="constant")
            for part in (np.where(known, sides, 0.0), known)
        )
        return np.asarray(total / weight.clip(np.finfo(float).tiny))
