"""Where a map's ice is grounded, where it floats, and where there is open sea."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Mask
from sermeq._base.raster import KernelRaster, Raster
from sermeq._hindcast.tracing.grid import FjordWalls, VelocityField, nearest_value

_MIN_THICKNESS = 1.0  # m of ice, where no mask tells it from rock and sea


class Terrain(NamedTuple):
    bed: Raster
    surface: Raster  # of grounded ice, and NaN elsewhere, so that no cliff is smeared inland
    floating: Raster  # 1 where the ice floats, and 0 elsewhere
    bed_error: Raster | None = None
    shows_ice: bool = True  # If not, the map is a bed alone, and has no surface anywhere.
    sea_level: float = 0.0

    @classmethod
    def of(cls, fields: dict[str, Raster], sea_level: float, density_ratio: float) -> "Terrain":
        """From `bed`, and any of `surface`, `thickness`, `ice`, `floating` and `bed_error`."""
        bed, known = fields["bed"], {name: raster.values for name, raster in fields.items()}
        error = fields.get("bed_error")
        if not known.keys() & {"surface", "thickness"}:
            surface = np.full(bed.values.shape, np.nan)
            afloat = replace(bed, values=(known.get("floating", surface) == 1).astype(float))
            return cls(bed, replace(bed, values=surface), afloat, error, False, sea_level)
        surface = known["surface"] if "surface" in known else bed.values + known["thickness"]
        thickness = known["thickness"] if "thickness" in known else surface - bed.values
        if "ice" in known:
            ice = known["ice"] == 1
        else:
            ice = thickness > _MIN_THICKNESS
            if "thickness" not in known:  # Then the sea itself lies between surface and bed.
                ice &= surface > sea_level + _MIN_THICKNESS
        if "floating" in known:
            floating = known["floating"] == 1
        else:
            floating = ice & (thickness < density_ratio * (sea_level - bed.values))
        grounded = replace(bed, values=np.where(ice & ~floating, surface, np.nan))
        afloat = replace(bed, values=floating.astype(float))
        return cls(bed, grounded, afloat, error, sea_level=sea_level)

    def sea(self) -> Raster:
        """1 where the map shows open water, and 0 elsewhere."""
        water = self._bare & (self.bed.values < self.sea_level)
        return replace(self.bed, values=water.astype(float))

    def fjord_walls(self) -> FjordWalls:
        land = self._bare & (self.bed.values >= self.sea_level)
        bare = replace(self.bed, values=land.astype(float))
        return FjordWalls(KernelRaster.of(self.bed), KernelRaster.of(bare), self.sea_level)

    @property
    def _bare(self) -> Mask:
        bare: Mask = np.isnan(self.surface.values) & (self.floating.values == 0) & self.shows_ice
        return bare


def mask_open_water(vx: Raster, vy: Raster, sea: Raster) -> VelocityField:
    """The velocity, with NaN over open water, where a map shows only icebergs or noise."""
    west, south, east, north = sea.bounds
    columns = slice(*np.searchsorted(vx.x, [west, east + 1]))
    rows = slice(*np.searchsorted(vx.y, [south, north + 1]))
    wet = nearest_value(sea, vx.x[columns], vx.y[rows, None]) == 1
    components = [replace(raster, values=raster.values.copy()) for raster in (vx, vy)]
    for raster in components:
        raster.values[rows, columns][wet] = np.nan
    return VelocityField(*map(KernelRaster.of, components))
