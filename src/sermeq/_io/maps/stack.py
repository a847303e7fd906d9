"""Dated maps of observed speed or surface elevation, read one at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import error_context
from sermeq._base.variables import map_spellings
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.heights import Geoid, find_geoid
from sermeq._io.maps.projection import Crs, Projection, require_both_or_no_projection
from sermeq._io.maps.stamps import TIME_TOLERANCE
from sermeq._io.maps.times import record_times
from sermeq._io.maps.units import (
    factor_to_metres,
    factor_to_metres_a_year,
    speed_units,
    stated_units,
)
from sermeq._io.source import FileSpec

_SPELLINGS = map_spellings("speed") | {  # A dated surface may be any elevation model.
    "surface": ["surface", "usurf", "surface_altitude", "surface_elevation", "elevation", "dem"]
}


class DatedMaps:
    """The maps of "speed", in m a year, or of "surface", in m. `spacing` is the finest of them."""

    def __init__(self, source: FileSpec, field: str, crs: Crs = None) -> None:
        catalogue, self._crs = Catalogue(source, {field: _SPELLINGS[field]}), Projection.of(crs)
        self._layers = catalogue.find_all(field) or catalogue.single_band_layers()
        self._factor = factor_to_metres_a_year if field == "speed" else factor_to_metres
        if not self._layers:
            raise catalogue.absent(field, "NAME")
        spacings = []
        for layer in self._layers:
            with error_context(layer.place):
                require_both_or_no_projection(layer.projection, self._crs, source)
                spacings.append(layer.footprint(self._crs)[1])
        self.spacing, first = min(spacings), self._layers[0]
        self._geoids = [
            find_geoid({field: layer}, source, self._crs) if field == "surface" else Geoid()
            for layer in self._layers
        ]
        catalogue.report(
            {field: (first, (speed_units if field == "speed" else stated_units)(first))}
        )

    def sample(self, x: Floats, y: Floats, calendar: Floats) -> Iterator[tuple[float, Floats]]:
        """The year, and bilinear values at these points, of each map in these calendar years."""
        for layer, geoid in zip(self._layers, self._geoids, strict=True):
            years, factor = np.floor(record_times([layer]) + TIME_TOLERANCE), self._factor(layer)
            for record in np.flatnonzero(np.isin(years, calendar)):
                values = replace(layer, record=int(record)).sample(x, y, self._crs)
                yield years[record], factor * values - geoid.at(x, y, self._crs)
