"""Differences at a few cells of a raster."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sermeq._model.cells import Mask
from sermeq._model.records import Floats

Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Stencil:
    """Some cells of a raster. Vectors have a row for y, then one for x."""

    cells: Indices
    shape: tuple[int, ...]
    spacing: tuple[float, float]

    def moved(self, steps: Indices) -> "Stencil":
        return replace(self, cells=self.cells + steps)

    @cached_property
    def _flat(self) -> tuple[Indices, Mask]:
        """The cells' flat indices, and which of them are on the raster."""
        rows, columns = self.cells
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        return (rows * self.shape[1] + columns) * inside, inside

    @cached_property
    def _neighbours(self) -> list[tuple["Stencil", "Stencil"]]:
        return [(self.moved(step), self.moved(-step)) for step in np.eye(2, dtype=int)[..., None]]

    def take(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """The field at the cells; NaN off the raster, and off the mask."""
        indices, usable = self._flat
        if where is not None:
            usable = usable & where.take(indices)
        return np.where(usable, field.take(indices), np.nan)

    def gradient(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """Centred where both neighbours have a value, one-sided where one has, and else zero."""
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
