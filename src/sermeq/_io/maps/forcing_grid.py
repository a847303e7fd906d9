"""A grid of surface mass balance or of the ocean, as yearly means at points."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.quantities import to_model_units
from sermeq._base.variables import QUANTITIES, RANGES
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.cells import fractional_indices
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.means import (
    SEARCH_RADIUS,
    YearlyMeans,
    always_zero_cells,
    read_yearly_means,
    sample_window,
)
from sermeq._io.maps.projection import Crs, Projection, require_both_or_no_projection
from sermeq._io.maps.times import Timeline, build_timeline
from sermeq._io.maps.units import BALANCE_EXAMPLE, balance_units, factor_to_ice_a_year, stated_units
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.source import FileSpec
from sermeq._io.tables.qualifiers import names_anomaly
from sermeq._physics.constants import ICE_DENSITY

_ZERO_OFF_ICE = ("smb_rec", "gld")  # RACMO and HIRHAM5
_REACHES = (5e3, 30e3, 200e3)  # m from a terminus, within which the ocean is sought in turn
_UNIT_STEPS = np.array([[0, 100.0, 0], [0, 0, 100.0]])  # m, to a point and along each axis


def is_ocean(key: str) -> bool:
    """Whether a forcing acts on the submerged face, and not on the surface of the ice."""
    return key not in ("mass_balance", "terminus_mass_balance", "thickness_change")


class ForcingGrid:
    """Samples a grid of the forcing `key` at points in the projection `crs`, without any base.

    `years` are the whole calendar years on offer, or None if the map holds at all times. Giving
    a `period` of first and last decimal years spares reading the others. If `is_strict`, files
    that do not cover it are refused. It is cheap to pickle, and each process keeps what it reads.
    """

    def __init__(
        self,
        source: object,
        crs: Crs = None,
        ice_density: float = ICE_DENSITY,
        period: tuple[float, float] | None = None,
        key: str = "mass_balance",
        is_strict: bool = True,
    ) -> None:
        self.source, self.crs, self.key = FileSpec.of(source, key), Projection.of(crs), key
        field = key if is_ocean(key) else "smb"
        catalogue = Catalogue(self.source, {field: _spellings(self.source, key)})
        layers = _find_layers(catalogue, field, key)
        first, times = layers[0], build_timeline(layers)
        if is_ocean(key):
            units, self._example = stated_units(first), f"units: {RANGES[key].units}"
        else:
            units, self._example = balance_units(first, times.step), BALANCE_EXAMPLE
        if self.crs and not first.projection and not units:
            hint = self.source.hint(self._example, "crs: EPSG:3413")
            raise InputError(f"{first.place}: states no units and no projection; {hint}")
        factors = [
            float(_in_ocean_units(np.array(1.0), layer, key, ice_density))
            if is_ocean(key)
            else factor_to_ice_a_year(layer, times.step, ice_density)
            for layer in layers
        ]
        with error_context(first.place):
            require_both_or_no_projection(first.projection, self.crs, self.source)
            self.years = None if times.is_steady else _years_needed(times, period, is_strict)
        catalogue.report({self.source.key: (first, units)})
        if QUANTITIES[key].anomaly and not self.source.base and _is_anomaly(first):
            _require_whole(first, self.source)
        record_factors = np.repeat(factors, [layer.records for layer in layers])
        weights = record_factors * _record_weights(times, units)
        if self.years is None:
            year_indices = np.where(np.isin(times.years, times.whole_years), 0, -1)
            weights /= times.whole_years.size
        else:
            is_needed = np.isin(times.years, self.years)
            year_indices = np.where(is_needed, times.years - self.years[0], -1)
        years = () if self.years is None else tuple(self.years)
        self._means = YearlyMeans(layers, ice_density, years, year_indices.astype(np.intp), weights)

    def sample(self, x: ArrayLike, y: ArrayLike, bare: ArrayLike = False) -> Floats:
        """Values by (year, point), in the units of the key. A steady map gives one row.

        Values are bilinear. A point with no data around it takes the nearest cell that has some
        within three cells, or else NaN. At points that are `bare` land, a zero may well be meant.
        """
        x, y, bare = (each.ravel().astype(float) for each in np.broadcast_arrays(x, y, bare))
        grid = self._means.layers[0]
        values = np.full((len(self._means.years) or 1, x.size), np.nan)
        with error_context(grid.place):
            places = fractional_indices(grid, self.crs, x, y)
        farthest = np.array(grid.shape) - 1 + SEARCH_RADIUS
        near = ((places >= -SEARCH_RADIUS) & (places <= farthest)).all(axis=1)
        if near.any():
            corner = np.floor(places[near].min(axis=0)).astype(int) - SEARCH_RADIUS - 1
            end = np.ceil(places[near].max(axis=0)).astype(int) + SEARCH_RADIUS + 2
            window = read_yearly_means(self._means, corner, end)
            values[:, near] = self._sample_on_ice(window, places[near] - corner, bare[near] > 0)
        return self._require_in_range(values)

    def nearest(self, x: float, y: float) -> Floats:
        """Values by (year, 1) of the nearest cell with data in every year; NaN if none is near."""
        grid = self._means.layers[0]
        with error_context(grid.place):
            here, *beside = fractional_indices(grid, self.crs, *(_UNIT_STEPS + np.c_[[x, y]]))
        cells_per_metre = (np.array(beside) - here) / _UNIT_STEPS.max()
        for reach in _REACHES if abs(np.linalg.det(np.nan_to_num(cells_per_metre))) else ():
            half = reach * np.abs(cells_per_metre).sum(axis=0)
            corner, end = np.ceil([here - half, here + half]).clip(0, grid.shape).astype(int)
            window = read_yearly_means(self._means, corner, end)
            is_gap = np.isnan(window).any(axis=0)
            if self.source.zeros == "gaps":
                is_gap |= always_zero_cells(window)
            nodes = np.argwhere(~is_gap)
            gaps = np.linalg.norm((nodes + corner - here) @ np.linalg.inv(cells_per_metre), axis=1)
            if gaps.min(initial=np.inf) <= reach:
                values = window[:, *nodes[gaps.argmin()], None]
                key = self.source.key
                note_read(key, f"the value is from a cell {gaps.min() / 1e3:.1f} km from the front")
                if not (values.any() or self.source.zeros or self.source.base):
                    hint = self.source.hint("zeros: gaps")
                    note_assumption(key, f"the map is zero at the front; if that is land, {hint}")
                return self._require_in_range(values)
        return np.full((len(self._means.years) or 1, 1), np.nan)

    def _require_in_range(self, values: Floats) -> Floats:
        """Refuse values out of range. An anomaly is checked once it has its base."""
        allowed = RANGES[self.key]
        if not self.source.base and (wrong := allowed.excludes(np.nan_to_num(values))).any():
            units = allowed.units if is_ocean(self.key) else "m of ice a year"
            raise InputError(
                f"{self._means.layers[0].place}: reaches {values[wrong][0]:.3g} {units}, so its "
                f"units must be others; {self.source.hint(self._example)}"
            )
        return values

    def _sample_on_ice(self, window: Floats, places: Floats, bare: Mask) -> Floats:
        """Sample without the cells that are always zero, which lie off a climate model's ice."""
        source, grid, zero = self.source, self._means.layers[0], always_zero_cells(window)
        rule = source.zeros or ("gaps" if grid.name.lower() in _ZERO_OFF_ICE else "")
        may_be_zero = self.key == "thickness_change" or is_ocean(self.key)
        if rule == "values" or not zero.any() or (may_be_zero and not rule):
            return sample_window(window, places)
        on_ice = sample_window(np.where(zero, np.nan, window), places)
        if rule:
            return on_ice
        blended = sample_window(window, places)
        if np.isnan(on_ice).all():
            hint = source.hint("zeros: gaps")
            note_assumption(
                grid.path.name,
                f"the map is zero all over the glacier; if zero marks no data, {hint}",
            )
            return blended
        on_ice = np.where(bare, blended, on_ice)
        if not np.allclose(on_ice, blended, equal_nan=True):
            hint = source.hint("zeros: values")
            note_assumption(
                grid.path.name, f"cells that are always zero are taken as ice-free; if not, {hint}"
            )
        return on_ice


class OceanSnapshot:
    """One record of a grid of the ocean: that at the config's `time`, or else the first."""

    years = None

    def __init__(self, source: FileSpec, crs: Crs, ice_density: float, key: str) -> None:
        catalogue = Catalogue(source, {key: _spellings(source, key)})
        layer = catalogue.find_one(key) or next(iter(catalogue.single_band_layers()), None)
        if layer is None:
            raise catalogue.absent(key, "NAME")
        self._layer, self._crs, self._units = layer, Projection.of(crs), (key, ice_density)
        with error_context(layer.place):
            require_both_or_no_projection(layer.projection, self._crs, source)

    def sample(self, x: Floats, y: Floats, _bare: ArrayLike = False) -> Floats:
        """Bilinear values by (1, point), in the units of the key."""
        values = self._layer.sample(x, y, self._crs).reshape(1, -1)
        return _in_ocean_units(values, self._layer, *self._units)


def _in_ocean_units(values: Floats, layer: Layer, key: str, ice_density: float) -> Floats:
    with error_context(layer.place):
        if not (units := stated_units(layer)):
            raise InputError(f"states no units; {layer.source.hint(f'units: {RANGES[key].units}')}")
        return to_model_units(values, units, key, ice_density)


def _spellings(source: FileSpec, key: str) -> list[str]:
    """The variable's usual names, the best first. With a base, an anomaly's are the best."""
    row = QUANTITIES[key]
    if not row.anomaly:
        wholes = (row.maps or row.columns).split()
        return [f"{name}_anomaly" for name in wholes if source.base] + wholes
    names = [QUANTITIES[each].maps for each in ("mass_balance", "mass_balance_anomaly")]
    own = [key] * (key == "terminus_mass_balance")
    return own + " ".join(names[::-1] if source.base else names).split()


def _require_whole(layer: Layer, source: FileSpec) -> None:
    """An anomaly with no base stands for the whole, if it was asked for or has a whole's name."""
    hint = source.hint("base: mean.nc")
    if names_anomaly(layer.label) and not source.variables and layer.label != layer.path.stem:
        raise InputError(
            f"{layer.place}: calls itself an anomaly, and needs a map or a number to be added "
            f"to, which is 0 if it is the total; {hint}"
        )
    doubt = "the map calls itself an anomaly, but is taken as the total"
    note_assumption(layer.path.name, f"{doubt}; to add it to a reference climate, {hint}")


def _is_anomaly(layer: Layer) -> bool:
    return any(map(names_anomaly, (layer.label, *layer.description.split("\n"))))


def _find_layers(catalogue: Catalogue, field: str, key: str) -> tuple[Layer, ...]:
    layers = catalogue.find_all(field, curvilinear=True) or catalogue.single_band_layers()
    if not layers:
        raise catalogue.absent(key.replace("_", " "), "NAME")
    first = layers[0]
    for layer in layers:
        if (layer.shape, layer.axes) != (first.shape, first.axes):
            raise InputError(f"{layer.path}: is not on the grid of {first.path}; give one model's")
    if key == "runoff":  # An ordinary one, in m3 or kg a year, is as large as others' fill values.
        return tuple(replace(layer, min_huge_fill=1e19) for layer in layers)
    return tuple(layers)


def _years_needed(times: Timeline, period: tuple[float, float] | None, is_strict: bool) -> Floats:
    if period is None:
        return times.whole_years
    if not is_strict:
        shared = (times.whole_years + 1 > period[0]) & (times.whole_years < period[1])
        return times.whole_years[shared] if shared.any() else times.whole_years
    first = math.floor(period[0])
    wanted = np.arange(first, max(math.ceil(period[1]), first + 1), dtype=float)
    if not np.isin(wanted, times.whole_years).all():
        raise InputError(
            f"covers {times.whole_years[0]:.0f} to {times.whole_years[-1]:.0f}, but the run needs "
            f"{first} to {wanted[-1]:.0f}; add files, or shorten the run"
        )
    return wanted


def _record_weights(times: Timeline, units: str) -> Floats:
    """Each record's weight in its year. Monthly totals just add up, whatever a month's length."""
    totals = times.step == "month" and re.search(r"\bmo(n|nths?)?\b", units, re.I)
    spans = np.ones(times.spans.size) if totals else times.spans
    group = np.unique(times.years, return_inverse=True)[1]
    shares: Floats = spans / np.bincount(group, spans)[group]
    return shares
