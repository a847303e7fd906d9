"""The maps of a hindcast, read a window at a time."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.raster import Bounds, Raster
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.outcome import Backdrop
from sermeq._hindcast.tracing.branches import (
    FJORD_EXTENSION,
    MAX_APPROACH,
    gap_tolerance,
    streamlines_to_front,
)
from sermeq._hindcast.tracing.grid import VelocityField, nearest_value
from sermeq._hindcast.tracing.streamlines import MAX_HALF_WIDTH
from sermeq._hindcast.tracing.terrain import Terrain, mask_open_water
from sermeq._io.forcing import OpenForcing
from sermeq._io.maps import Projection, Topography, Velocity

_FIRST_MARGIN = 2 * max(MAX_APPROACH, FJORD_EXTENSION)  # m, around a front
_WINDOW_GROWTH = 60e3  # m, by which a window grows around a line that nears its edge
_BACKDROP_CELLS = 100  # cells along a side
_OVERVIEW_CELLS = 600  # cells along its longer side
_MIN_OVERVIEW_MARGIN = 60e3  # m, around the glaciers
_BAND = 8e6  # nodes that are read at once


class Maps(NamedTuple):
    config: TraceConfig
    topography: Topography | None  # None, if tables of flowlines are scored by themselves
    velocity: Velocity | None
    forcings: dict[str, OpenForcing]  # those that are grids, by config key
    crs: Projection | None

    @property
    def tolerance(self) -> float:
        """The distance within which the maps cannot tell two places of a front apart."""
        return gap_tolerance(self.topography.spacing if self.topography else 0.0)

    def terrain(self, points: Points, margin: float) -> Terrain:
        assert self.topography
        fields = set(self.topography.fields)
        if {"surface", "floating"} <= fields:
            fields.discard("thickness")
        self.topography.require_true_scale(bounds := _bounds_around(points, margin))
        window = self.topography.read(bounds, fields)
        known = {name: raster for name, raster in window._asdict().items() if raster}
        ratio = self.config.water_density / self.config.ice_density
        return Terrain.of(known, self.config.sea_level, ratio)

    def trace_upstream(self, front: list[Points]) -> tuple[VelocityField, list[Points]]:
        """The streamlines to a front, and a window of velocity that grew until it held them."""
        points = np.concatenate(front)
        sea = self.terrain(points, _FIRST_MARGIN).sea()
        bounds = _bounds_around(points, _FIRST_MARGIN)
        while True:
            flow = self._flow(bounds, sea)
            lines = streamlines_to_front(flow, front, self.config.max_length)
            points = np.concatenate([*front, *lines])
            margin = max(MAX_HALF_WIDTH, gap_tolerance(flow.cell)) + flow.cell
            wanted = Bounds.around([bounds, _bounds_around(points, margin)])
            if wanted == bounds:
                return flow, lines
            bounds = Bounds(*np.add(wanted, _WINDOW_GROWTH * np.sign(np.subtract(wanted, bounds))))

    def velocity_around(self, points: Points) -> VelocityField | None:
        if not self.velocity:
            return None
        sea = self.terrain(points, _FIRST_MARGIN).sea()
        return self._flow(_bounds_around(points, _FIRST_MARGIN), sea)

    def overview(self, places: Floats) -> Backdrop | None:
        """The bed around some rows of x and y."""
        places = places[np.isfinite(places).all(axis=1)]
        if not places.size:
            return None
        wanted = Bounds.around(places, max(np.ptp(places, axis=0).max(), _MIN_OVERVIEW_MARGIN))
        return self.bed_within(wanted)

    def bed_within(self, wanted: Bounds) -> Backdrop | None:
        """The bed, read a band at a time and thinned."""
        if not (topography := self.topography):
            return None
        west, south = np.maximum(wanted[:2], topography.bounds[:2])
        east, north = np.minimum(wanted[2:], topography.bounds[2:])
        if west >= east or south >= north:
            return None
        step = max(east - west, north - south) / _OVERVIEW_CELLS
        x, y = np.arange(west, east, step), np.arange(south, north, step)

        def band(y: Floats) -> Floats:
            bed = topography.read(Bounds(west, y[0], east, y[-1]), ["bed"]).bed
            assert bed
            return nearest_value(bed, x, y[:, None])

        nodes = (east - west) * (north - south) / topography.spacing**2
        bands = np.array_split(y, min(math.ceil(nodes / _BAND), y.size))
        return Backdrop("bed", x, y, np.vstack(list(map(band, bands))))

    def _flow(self, bounds: Bounds, sea: Raster) -> VelocityField:
        assert self.velocity
        return mask_open_water(*self.velocity.read(bounds), sea)


def glacier_backdrop(points: Points, flow: VelocityField | None, terrain: Terrain) -> Backdrop:
    """The raster to draw a glacier's flowlines on: the ice's speed, or else the bed."""
    bounds = _bounds_around(points, MAX_HALF_WIDTH)
    if flow is None:
        return _decimate("bed", terrain.bed, bounds)
    vx, vy = (_decimate("speed", grid.raster(), bounds) for grid in flow)
    return vx._replace(values=np.hypot(vx.values, vy.values))


def _decimate(quantity: str, raster: Raster, bounds: Bounds) -> Backdrop:
    def kept(axis: np.ndarray, low: float, high: float) -> slice:
        start = int(np.clip(np.searchsorted(axis, low) - 1, 0, axis.size - 2))
        stop = max(int(np.searchsorted(axis, high)) + 1, start + 2)
        return slice(start, stop, 1 + (stop - start) // _BACKDROP_CELLS)

    columns, rows = kept(raster.x, *bounds[::2]), kept(raster.y, *bounds[1::2])
    values = raster.values[rows, columns].copy()
    return Backdrop(quantity, raster.x[columns], raster.y[rows], values)


def _bounds_around(points: Points, margin: float) -> Bounds:
    x, y = points.real, points.imag  # Apart, numpy finds their ends far faster than in rows.
    return Bounds.around([(np.nanmin(x), np.nanmin(y)), (np.nanmax(x), np.nanmax(y))], margin)
