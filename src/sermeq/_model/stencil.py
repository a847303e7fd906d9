"""Differences at a few cells of a raster."""

from dataclasses import dataclass, replace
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
    spacing: tuple[float, float]

    def moved(self, steps: NDArray[np.intp]) -> "Stencil":
        return replace(self, cells=self.cells + steps)

    def take(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """The field at the cells; NaN off the raster, and off the mask."""
        rows, columns = inside = self.cells.clip(0, np.array(field.shape)[:, None] - 1)
        usable = (inside == self.cells).all(axis=0)
        if where is not None:
            usable &= where[rows, columns]
        return np.where(usable, field[rows, columns], np.nan)

    def gradient(self, field: Floats | Mask, where: Mask | None = None) -> Floats:
        """Centred where both neighbours have a value, one-sided where one has, and else zero."""
        here, parts = self.take(field, where), []
        for step, spacing in zip(np.eye(2, dtype=np.intp)[..., None], self.spacing, strict=True):
            ahead, behind = (self.moved(way * step).take(field, where) for way in (1, -1))
            sides = np.array([ahead - here, here - behind])
            known = np.isfinite(sides)
            parts.append(sides.sum(axis=0, where=known) / (known.sum(axis=0).clip(1) * spacing))
        return np.array(parts)

    def slope(self, field: Floats, direction: Floats, where: Mask | None = None) -> Floats:
        """The derivative along unit vectors."""
        slopes: Floats = (self.gradient(field, where) * direction).sum(axis=0)
        return slopes
