"""A map of ice velocity, in the working projection."""

import math
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.raster import Bounds, Raster
from sermeq._base.variables import map_spellings
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.layer import Layer, RegularAxis
from sermeq._io.maps.projection import (
    LONGITUDE_LATITUDE,
    Crs,
    Projection,
    require_both_or_no_projection,
    rotate_vectors,
    same_projection,
)
from sermeq._io.maps.units import factor_to_metres_a_year, speed_units
from sermeq._io.source import FileSpec

_SPELLINGS = map_spellings("vx", "vy")
_STRIP_NODES = 2**18  # nodes that are reprojected at once


class Velocity:
    """Reads windows of velocity in the projection `crs`. It is cheap to pickle.

    `bounds` and `spacing` are those of the map, in metres of that projection. Of a model's
    several times, it takes the nearest to `year` unless the source picks one.
    """

    def __init__(self, source: object, crs: Crs = None, year: float | None = None) -> None:
        self.source, self.crs = FileSpec.of(source, "velocity"), Projection.of(crs)
        catalogue = Catalogue(self.source, _SPELLINGS)
        self._layers = vx, vy = tuple(_find_component(catalogue, name, year) for name in _SPELLINGS)
        self._factors = factor_to_metres_a_year(vx), factor_to_metres_a_year(vy)
        with error_context(vx.place):
            for layer in self._layers:
                require_both_or_no_projection(layer.projection, self.crs, self.source)
            if vx == vy or not same_projection(vx.projection, vy.projection):
                raise InputError(f"is no pair with {vy.place}; give two components of one map")
            self._native = same_projection(vx.projection, self.crs)
            native = vx.bounds, min(axis.step for axis in vx.regular_axes)
            self.bounds, self.spacing = native if self._native else vx.footprint(self.crs)
        catalogue.report({"vx": (vx, speed_units(vx)), "vy": (vy, speed_units(vy))})
        eastward = vx.text("standard_name").startswith("eastward")
        self._directions = LONGITUDE_LATITUDE if eastward else vx.projection

    def read(self, bounds: Bounds | None = None) -> tuple[Raster, Raster]:
        """vx and vy in m a year along the working projection's axes, in and around `bounds`.

        They share their axes and their gaps. The window stops at the map's edge; one that misses
        the map is 2 by 2, and all NaN. Another projection is resampled at its own spacing.
        """
        first, second = self._layers
        if self._native:
            vx = first.window(bounds)
            shared = second.shares_grid(first)
            vy = second.window(bounds) if shared else second.resample(vx.x, vx.y, self.crs)
            return self._convert_and_rotate(vx, vy)
        x, y = self._window_axes(bounds or self.bounds)
        count = min(math.ceil(x.size * y.size / _STRIP_NODES), y.size)
        strips = [
            self._convert_and_rotate(*(layer.resample(x, rows, self.crs) for layer in self._layers))
            for rows in np.array_split(y, count)
        ]
        vx, vy = (Raster(x, y, np.vstack([strip[n].values for strip in strips])) for n in (0, 1))
        return vx, vy

    def _convert_and_rotate(self, vx: Raster, vy: Raster) -> tuple[Raster, Raster]:
        """The components in m a year, with shared gaps, along the working projection's axes."""
        u, v = vx.values * self._factors[0], vy.values * self._factors[1]
        gaps = np.isnan(u + v)
        u[gaps] = v[gaps] = np.nan
        if self.crs and self._directions and not same_projection(self._directions, self.crs):
            x, y = np.meshgrid(vx.x, vx.y)
            u, v = rotate_vectors(self._directions, self.crs, x, y, u, v)
        return replace(vx, values=u), replace(vy, values=v)

    def _window_axes(self, bounds: Bounds) -> tuple[Floats, Floats]:
        """The x and y of a window, from one lattice, so that windows agree where they overlap."""
        axes = []
        for n in (0, 1):
            size = math.ceil((self.bounds[n + 2] - self.bounds[n]) / self.spacing) + 1
            axis = RegularAxis(self.bounds[n], self.spacing, size, decreasing=False)
            part = axis.slice_covering(bounds[n], bounds[n + 2])
            axes.append(axis.nodes(part) if part else bounds[n] + np.array([0, self.spacing]))
        return axes[0], axes[1]


def _find_component(catalogue: Catalogue, field: str, year: float | None) -> Layer:
    if layer := catalogue.find_one(field, year):
        return layer
    raise catalogue.absent(field, "{vx: NAME, vy: NAME}")
