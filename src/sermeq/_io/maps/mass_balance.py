"""A climate model's surface mass balance, as yearly means at points."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.variables import RANGES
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
from sermeq._io.maps.units import BALANCE_EXAMPLE, balance_units, factor_to_ice_a_year
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import parse_number
from sermeq._io.source import FileSpec
from sermeq._io.tables.qualifiers import names_anomaly
from sermeq._physics.constants import ICE_DENSITY

_SMB_NAMES = (
    "smb smb_rec smbcorr gld acabf climatic_mass_balance surface_mass_balance mass_balance "
    "land_ice_surface_specific_mass_balance_flux land_ice_surface_specific_mass_balance_rate "
    "land_ice_lwe_surface_specific_mass_balance_rate smb_ref smb_clim"
)
_ANOMALY_NAMES = "asmb smb_anomaly dsmb acabf_anomaly climatic_mass_balance_anomaly"
_THINNING_NAMES = "dhdt dlithkdt tendency_of_land_ice_thickness"
_ZERO_OFF_ICE = ("smb_rec", "gld")  # RACMO and HIRHAM5


class MassBalance:
    """Samples a grid of mass balance at points in the projection `crs`.

    `years` are the whole calendar years on offer, or None if the map holds at all times. Giving
    a `period` of first and last decimal years spares reading the others, and refuses files that
    do not cover it. It is cheap to pickle, and each process keeps what it has read.
    """

    def __init__(
        self,
        source: object,
        crs: Crs = None,
        ice_density: float = ICE_DENSITY,
        period: tuple[float, float] | None = None,
    ) -> None:
        self.source, self.crs = FileSpec.of(source, "mass_balance"), Projection.of(crs)
        catalogue = Catalogue(self.source, {"smb": _spellings(self.source)})
        layers = _find_layers(catalogue, self.source.key)
        times = build_timeline(layers)
        units = balance_units(layers[0], times.step)
        if self.crs and not layers[0].projection and not units:
            hint = self.source.hint(BALANCE_EXAMPLE, "crs: EPSG:3413")
            raise InputError(f"{layers[0].place}: states no units and no projection; {hint}")
        factors = [factor_to_ice_a_year(layer, times.step, ice_density) for layer in layers]
        with error_context(layers[0].place):
            require_both_or_no_projection(layers[0].projection, self.crs, self.source)
            self.years: Floats | None = None if times.is_steady else _years_needed(times, period)
        catalogue.report({self.source.key: (layers[0], units)})
        self._base = self._read_base(layers[0], ice_density)
        weights = np.repeat(factors, [layer.records for layer in layers]) * _record_weights(
            times, units
        )
        if self.years is None:
            year_indices = np.where(np.isin(times.years, times.whole_years), 0, -1)
            weights /= times.whole_years.size
        else:
            year_indices = np.where(
                np.isin(times.years, self.years), times.years - self.years[0], -1
            )
        years = () if self.years is None else tuple(self.years)
        self._means = YearlyMeans(layers, ice_density, years, year_indices.astype(np.intp), weights)

    def sample(
        self, x: ArrayLike, y: ArrayLike, bare: ArrayLike = False
    ) -> tuple[Floats | None, Floats]:
        """`years`, and values[year, point] in m of ice a year. A steady map gives one row.

        Values are bilinear. A point with no data around it takes the nearest cell that has some
        within three cells, or else NaN. At points that are `bare` land, a zero may well be meant.
        """
        x, y, bare = (each.ravel().astype(float) for each in np.broadcast_arrays(x, y, bare))
        grid = self._means.layers[0]
        values = np.full((len(self._means.years) or 1, x.size), np.nan)
        with error_context(grid.place):
            places = fractional_indices(grid, self.crs, x, y)
        near = (
            (places >= -SEARCH_RADIUS) & (places <= np.array(grid.shape) - 1 + SEARCH_RADIUS)
        ).all(axis=1)
        if near.any():
            corner = np.floor(places[near].min(axis=0)).astype(int) - SEARCH_RADIUS - 1
            end = np.ceil(places[near].max(axis=0)).astype(int) + SEARCH_RADIUS + 2
            window = read_yearly_means(self._means, corner, end)
            values[:, near] = self._sample_on_ice(window, places[near] - corner, bare[near] > 0)
        base = self._base
        values += base.sample(x, y)[1].mean(axis=0) if isinstance(base, MassBalance) else base
        allowed = RANGES.get(self.source.key, RANGES["mass_balance"])  # It may be of thinning.
        if (wrong := allowed.excludes(np.nan_to_num(values))).any():
            raise InputError(
                f"{grid.place}: reaches {values[wrong][0]:.3g} m of ice a year, so its units must "
                f"be others; {self.source.hint(BALANCE_EXAMPLE)}"
            )
        return self.years, values

    def _sample_on_ice(self, window: Floats, places: Floats, bare: Mask) -> Floats:
        """Sample without the cells that are always zero, which lie off a climate model's ice."""
        source, grid, zero = self.source, self._means.layers[0], always_zero_cells(window)
        rule = source.zeros or ("gaps" if grid.name.lower() in _ZERO_OFF_ICE else "")
        if rule == "values" or not zero.any() or (source.key == "thickness_change" and not rule):
            return sample_window(window, places)
        on_ice = sample_window(np.where(zero, np.nan, window), places)
        if rule:
            return on_ice
        blended = sample_window(window, places)
        if np.isnan(on_ice).all():
            hint = source.hint("zeros: gaps")
            note_assumption(
                grid.path.name, f"is zero all over the glacier; if that is off its ice, {hint}"
            )
            return blended
        on_ice = np.where(bare, blended, on_ice)
        if not np.allclose(on_ice, blended, equal_nan=True):
            hint = source.hint("zeros: values")
            note_assumption(
                grid.path.name, f"cells that are always zero are off its ice; if not, {hint}"
            )
        return on_ice

    def _read_base(self, layer: Layer, ice_density: float) -> "float | MassBalance":
        """The number or map to which an anomaly is added, or 0 for a full mass balance."""
        source = self.source
        if isinstance(source.base, FileSpec):
            with error_context(source.key):
                base = MassBalance(source.base, self.crs, ice_density)
            mean = "" if base.years is None else "the mean over all years of "
            note_read(source.key, f"is an anomaly, added to {mean}{source.base.files[0].name}")
            return base
        if source.base:
            with error_context(f"{source.key}: base"):
                rate = parse_number(source.base, "mass_balance", ice_density)
            note_read(source.key, f"is an anomaly, added to {rate:g} m of ice a year")
            return rate
        if source.key != "thickness_change" and _is_anomaly(layer):
            raise InputError(
                f"{layer.place}: calls itself an anomaly, and needs a map or a number to be added "
                f"to, which is 0 if it is the whole; {source.hint('base: mean_smb.nc')}"
            )
        return 0.0


def _spellings(source: FileSpec) -> list[str]:
    if source.key == "thickness_change":
        return _THINNING_NAMES.split()
    return " ".join(
        [_ANOMALY_NAMES, _SMB_NAMES] if source.base else [_SMB_NAMES, _ANOMALY_NAMES]
    ).split()


def _is_anomaly(layer: Layer) -> bool:
    return any(map(names_anomaly, (layer.label, *layer.description.split("\n"))))


def _find_layers(catalogue: Catalogue, key: str) -> tuple[Layer, ...]:
    layers = catalogue.find_all("smb", curvilinear=True) or catalogue.single_band_layers()
    if not layers:
        raise catalogue.absent(key.replace("_", " ").replace("base", "mass balance"), "NAME")
    first = layers[0]
    for layer in layers:
        if (layer.shape, layer.axes) != (first.shape, first.axes):
            raise InputError(f"{layer.path}: is not on the grid of {first.path}; give one model's")
    return tuple(layers)


def _years_needed(times: Timeline, period: tuple[float, float] | None) -> Floats:
    if period is None:
        return times.whole_years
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
