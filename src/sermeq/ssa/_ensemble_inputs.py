"""What the members of an ensemble share, from the files that its config names."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.raster import KernelRaster, Raster
from sermeq._base.variables import RANGES, map_spellings
from sermeq._hindcast.tracing import grid, streamlines
from sermeq._io.maps import FileSpec, Front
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
from sermeq.ssa._ensemble_config import HistoricalConfig
from sermeq.ssa._maps import SubsampledCells, read_terminus_lines, sample_rate
from sermeq.ssa._numerics.dated import DatedFronts
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.history import FIELDS, HistoricalInputs
from sermeq.ssa._numerics.observations import annual_means
from sermeq.ssa._outlet import Outlet

_CENTRELINE_LENGTH = 100e3  # m, well beyond the reach over which the weakening is fitted
_MAX_SUBSAMPLES = 10  # points along a cell's side at which an observed map is averaged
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
        units = speed_units(first) if field == "speed" else stated_units(first)
        catalogue.report({field: (first, units)})

    def sample(self, x: Floats, y: Floats, calendar: Floats) -> Iterator[tuple[float, Floats]]:
        """The year, and bilinear values at these points, of each map in these calendar years."""
        for layer, geoid in zip(self._layers, self._geoids, strict=True):
            years, factor = np.floor(record_times([layer]) + TIME_TOLERANCE), self._factor(layer)
            for record in np.flatnonzero(np.isin(years, calendar)):
                values = replace(layer, record=int(record)).sample(x, y, self._crs)
                yield years[record], factor * values - geoid.at(x, y, self._crs)


class ObservedMaps(NamedTuple):
    years: Floats  # calendar years
    maps: Floats  # (year, y, x)


def read_historical_inputs(
    config: HistoricalConfig, outlet: Outlet
) -> tuple[HistoricalInputs, dict[str, ObservedMaps]]:
    """The inputs that all members share, and the observed maps that they are scored against."""
    domain, glaciers = outlet.domain, _select_glaciers(config, outlet)
    years = _step_years(config, [front.year for fronts in glaciers.values() for front in fronts])
    calendar = np.arange(np.floor(years[0]), np.ceil(years[-1]))
    observed = {}
    for field in FIELDS:
        if source := getattr(config, f"observed_{field}"):
            observed[field] = _read_observed_maps(source, field, outlet, calendar)
    if config.velocity_year is not None:
        year = np.floor([config.velocity_year])
        if year not in calendar:
            span = _format_years(calendar)
            raise InputError(f"velocity_year: is outside the run; give one in {span}")
        observed["speed"] = ObservedMaps(year, np.hypot(*outlet.velocity)[None])
    traces = {
        name: {front.year: front.parts for front in _fronts_spanning(fronts, years)}
        for name, fronts in glaciers.items()
    }
    with error_context("termini"):
        front = DatedFronts(domain, outlet.thickness, traces)
    inputs = HistoricalInputs(
        domain,
        outlet.thickness,
        _centreline_cells(outlet, glaciers),
        years,
        front,
        _annual_mass_balance(config, outlet, calendar),
        config.relaxation,
        {field: each.years for field, each in observed.items()},
    )
    return inputs, observed


def _select_glaciers(config: HistoricalConfig, outlet: Outlet) -> dict[str, list[Front]]:
    """The fronts of the glaciers asked for, or else of all that always reach into the domain."""
    known, domain = read_terminus_lines(config, outlet.crs), outlet.domain
    extent = shapely.box(domain.x[0], domain.y[0], domain.x[-1], domain.y[-1])
    names = config.glaciers.ids or [
        name for name, fronts in known.items() if extent.intersects(_front_lines(fronts)).all()
    ]
    if not names:
        raise InputError("termini: no glacier has its fronts on this outlet; check bounds")
    return {name: known[name] for name in names}


def _front_lines(fronts: list[Front]) -> list[object]:
    return [shapely.MultiLineString(front.parts) for front in fronts]


def _step_years(config: HistoricalConfig, traced: list[float]) -> Floats:
    """The decimal years that bound the steps: by default, from the first trace to the last."""
    end = max(traced) if config.end_year is None else config.end_year
    clock = config.model_copy(update={"end_year": end}).clock(min(traced))
    return np.array([clock.start_year + time for time in (0.0, *clock.steps_until(clock.end))])


def _fronts_spanning(fronts: list[Front], years: Floats) -> list[Front]:
    """The fronts that are dated within the run, and one on either side of it."""
    first, last = np.searchsorted([front.year for front in fronts], years[[0, -1]])
    return fronts[max(first - 1, 0) : last + 1]


def _centreline_cells(outlet: Outlet, glaciers: dict[str, list[Front]]) -> Mask:
    """The cells under the streamline that runs up from the fastest ice at each terminus."""
    domain, speed = outlet.domain, np.hypot(*outlet.velocity)
    rasters = (Raster(domain.x, domain.y, part) for part in outlet.velocity)
    flow = grid.VelocityField(*map(KernelRaster.of, rasters))
    nearest, central = domain.grid.nearest(np.isfinite(speed)), np.zeros(speed.shape, bool)
    for fronts in glaciers.values():
        points = shapely.get_coordinates(shapely.segmentize(_front_lines(fronts), flow.cell / 2))
        cells = _cells_at(domain, *points.T)
        rows, columns = (index[cells] for index in nearest)
        fastest = speed[rows, columns].argmax()
        row, column = rows[fastest], columns[fastest]
        seed = complex(domain.x[column], domain.y[row])
        heading = -np.exp(1j * np.angle(complex(*outlet.velocity[:, row, column])))
        line = streamlines.follow_streamline(
            flow, seed, heading, -1.0, _CENTRELINE_LENGTH, 0.0, flow.cell
        )
        central[_cells_at(domain, line.real, line.imag)] = True
    return central


def _cells_at(domain: Domain, x: Floats, y: Floats) -> tuple[np.ndarray, ...]:
    return tuple(
        np.interp(at, axis, np.arange(axis.size)).round().astype(int)
        for at, axis in ((y, domain.y), (x, domain.x))
    )


def _annual_mass_balance(config: HistoricalConfig, outlet: Outlet, calendar: Floats) -> Floats:
    domain, period = outlet.domain, (calendar[0], calendar[-1] + 1)
    with error_context("mass_balance"):
        samples = sample_rate(config, "mass_balance", domain, outlet.thickness, outlet.crs, period)
        samples.column(0).require(*period)
    means = (np.resize(samples.mean(year, year + 1), outlet.thickness.shape) for year in calendar)
    return np.array([domain.grid.filled(mean) for mean in means])


def _read_observed_maps(
    source: FileSpec, field: str, outlet: Outlet, calendar: Floats
) -> ObservedMaps:
    """An observed field, averaged over each model cell and calendar year."""
    stack, domain = DatedMaps(source, field, outlet.crs), outlet.domain
    spacing = domain.grid.spacing[0]
    parts = min(math.ceil(spacing / stack.spacing - 1e-6), _MAX_SUBSAMPLES)
    cells = SubsampledCells(domain.x, domain.y, spacing, parts)
    x, y = np.meshgrid(*cells.points)
    dated = []
    for year, values in stack.sample(x, y, calendar):
        with error_context(source.key):  # A mean would hide a fill value.
            RANGES[field].check(values[np.isfinite(values)])
        dated.append((year, cells.mean(values)))
    with error_context(source.key):
        if not any(np.isfinite(values).any() for _, values in dated):
            span = _format_years(calendar)
            raise InputError(f"has no value on this outlet in {span}; check its dates")
        years, maps = map(np.array, zip(*dated, strict=True))
    return ObservedMaps(*annual_means(years, maps, np.zeros(1))[:2])


def _format_years(calendar: Floats) -> str:
    return f"{calendar[0]:.0f} to {calendar[-1]:.0f}"
