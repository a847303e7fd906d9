"""Opening a forcing, whatever its form. docs/forcing.md describes the forms."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, interpolate_gaps
from sermeq._base.errors import InputError, error_context
from sermeq._base.variables import FORCINGS, RANGES
from sermeq._flowline.forcing import Series
from sermeq._flowline.network import Flowline
from sermeq._io.files import is_geotiff
from sermeq._io.netcdf import is_netcdf, is_netcdf_table
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import parse_number
from sermeq._io.source import FileSpec, ForcingValue
from sermeq._io.tables.glaciers import has_glacier_ids, read_by_glacier
from sermeq._io.tables.series import Period, period_mean, read_series
from sermeq._physics.constants import ICE_DENSITY

if TYPE_CHECKING:
    from sermeq._io.maps.forcing_grid import ForcingGrid, OceanSnapshot
    from sermeq._io.maps.projection import Crs

MASS_BALANCES = ("mass_balance", "terminus_mass_balance")

_ALWAYS = Series.steady(0.0).edges
_GRID_SUFFIXES = (".nc", ".tif", ".tiff")
_ZERO_IF_ABSENT = ("runoff",)  # ISMIP6's table has no rows for a quarter of Greenland's outlets.
# A bare path under these keys serves every glacier if it reads as one series, ids or not.
_SERIES_BEFORE_IDS = ("terminus_mass_balance", "submarine_melt")


class UncoveredError(InputError):
    """A grid has no value on the trunk, or near its terminus."""


class Samples(NamedTuple):
    """Values by (period, point). A forcing that is the same everywhere has one column."""

    edges: Floats  # of the periods, as a Series has them
    values: Floats

    def column(self, point: int) -> Series:
        return Series(self.edges, self.values[:, point].copy())

    def mean(self, first: float | None, last: float | None) -> Floats:
        """Each point's mean between two years, as far as the periods cover them.

        A series counts by time. A grid counts each year that the period touches as a whole.
        """
        if np.isinf(self.edges).all():
            return np.asarray(self.values[0])
        limits = -math.inf if first is None else first, math.inf if last is None else last
        weights = np.diff(self.edges.clip(*limits))
        if not weights.any():
            raise InputError(
                f"has no value in the period, as it covers {self.edges[0]:g} to "
                f"{self.edges[-1]:g}; add years, or change start_year and end_year"
            )
        if self.values.shape[1] == 1:
            return np.array([period_mean(self.column(0), *limits)])
        return np.asarray(self.values[weights > 0].mean(axis=0))

    def add(self, base: Samples) -> Samples:
        """The sum of an anomaly and its base, over the period that both cover."""
        first, last = max(self.edges[0], base.edges[0]), min(self.edges[-1], base.edges[-1])
        if first >= last:
            raise InputError(
                f"covers {base.edges[0]:g} to {base.edges[-1]:g}, which the anomaly does not; to "
                "take its mean year, write base: {file: ..., time: steady}"
            )
        edges = np.unique(np.concatenate([self.edges, base.edges]).clip(first, last))
        anomalies, bases = (
            each.values[np.searchsorted(each.edges, edges[:-1], side="right") - 1]
            for each in (self, base)
        )
        return Samples(edges, anomalies + bases)


@dataclass(frozen=True)
class OpenForcing:
    """A forcing in the units of its key, which gives its values for any glacier or points.

    `glacier` is an id, and matters only to a table by glacier. Errors leave it to the caller to
    name the key.
    """

    key: str
    data: Series | dict[str, Series] | ForcingGrid | OceanSnapshot
    base: OpenForcing | None = None  # if the data are anomalies

    @property
    def is_grid(self) -> bool:
        """Whether its values depend on the place."""
        return not isinstance(self.data, Series | dict) or bool(self.base and self.base.is_grid)

    @property
    def is_by_glacier(self) -> bool:
        return isinstance(self.data, dict) or bool(self.base and self.base.is_by_glacier)

    @property
    def is_optional(self) -> bool:
        """Whether a glacier that its table lacks takes zero, or its base, and is not refused."""
        return self.key in _ZERO_IF_ABSENT

    def lacks(self, glacier: str) -> bool:
        is_absent = isinstance(self.data, dict) and glacier not in self.data
        return is_absent or bool(self.base and self.base.lacks(glacier))

    def serves(self, glacier: str) -> bool:
        """Whether it has values for a glacier. If it is optional, those of its base will do."""
        return not (self.base if self.base and self.is_optional else self).lacks(glacier)

    def series(self, glacier: str = "") -> Series:
        """One glacier's series, from a forcing that is not a grid."""
        assert not self.is_grid
        return self.sample((), (), glacier).column(0)

    def sample(
        self, x: ArrayLike, y: ArrayLike, glacier: str = "", bare: ArrayLike = False
    ) -> Samples:
        """The values at points, such as a host's raster, with NaN where a grid has none.

        At points that are `bare` land, a grid's zero may well be meant.
        """
        return self._total(glacier, lambda grid: grid.sample(x, y, grid is self.data and bare))

    def on_flowlines(
        self, lines: list[Flowline], terminus: float, glacier: str = ""
    ) -> tuple[list[Flowline], dict[str, Series]]:
        """The lines, and the series by key that force them. `terminus` is the trunk's first.

        A grid of the ocean gives the cell with data that is nearest to the terminus. A grid of
        `mass_balance` gives the lines its mean at their nodes. If it has years it also gives what
        Eq. 1 takes: each year's mean from the head to the terminus, and the value there.
        """
        if not self.is_grid:
            return lines, {self.key: self.series(glacier)}
        if self.key not in MASS_BALANCES:
            x, y = lines[0].sampled(np.array([terminus])).points[0]
            nearest = self._total(glacier, lambda grid: grid.nearest(x, y))
            if np.isnan(nearest.values).any():
                name = self.key.replace("_", " ")
                raise UncoveredError(f"the map of {name} has no value near its front")
            return lines, {self.key: nearest.column(0)}
        edges, values = self._along(lines, glacier)
        on_ice = values[0][:, lines[0].distance <= max(terminus, 0)]
        at_front = {"terminus_mass_balance": Series(edges, on_ice[:, -1].copy())}
        if self.key == "terminus_mass_balance":
            return lines, at_front
        pairs = zip(lines, values, strict=True)
        lines = [replace(line, mass_balance=own.mean(axis=0)) for line, own in pairs]
        if np.isinf(edges).all():
            return lines, {}
        return lines, {self.key: Series(edges, on_ice.mean(axis=1))} | at_front

    def _along(self, lines: list[Flowline], glacier: str) -> tuple[Floats, list[Floats]]:
        """The periods' edges, and each line's values by (period, node) with the gaps filled."""
        x, y = np.concatenate([line.points for line in lines]).T
        edges, values = self.sample(x, y, glacier)
        parts = np.split(values, np.cumsum([line.x.size for line in lines])[:-1], axis=1)
        if np.isnan(parts[0]).all(axis=1).any():
            raise UncoveredError("the map of mass balance does not cover its trunk")
        is_pattern = self.key == "mass_balance" and np.isinf(edges).all()
        if is_pattern and any(np.isnan(part).all() for part in parts):
            note_assumption(
                self.key, "a tributary that the map misses takes zero; give a larger map"
            )
        return edges, [
            np.array([interpolate_gaps(line.distance, period) for period in part])
            for line, part in zip(lines, parts, strict=True)
        ]

    def _total(self, glacier: str, read_grid: Callable[..., Floats]) -> Samples:
        """The data plus their base. `read_grid` gives a grid's values by (year, point)."""
        if not self.serves(glacier):
            if not self.is_optional:
                raise InputError("the table lacks this id; add its rows")
            return Samples(_ALWAYS, np.zeros((1, 1)))
        data = self.data
        if isinstance(data, dict):
            data = data.get(glacier, Series.steady(0.0))
        if isinstance(data, Series):
            samples = Samples(data.edges, data.values[:, None])
        else:
            edges = _ALWAYS if data.years is None else np.append(data.years, data.years[-1] + 1)
            samples = Samples(edges, read_grid(data))
        if self.base is None:
            return samples
        with error_context("base"):
            base = self.base._total(glacier, read_grid)
            if self.base.is_grid:  # It is a reference climate, so its years count as their mean.
                base = Samples(_ALWAYS, base.values.mean(axis=0, keepdims=True))
            samples = samples.add(base)
        if self.is_grid or self.key not in MASS_BALANCES:
            with error_context("with its base"):
                known = np.nan_to_num(samples.values)
                RANGES[self.key].check(known.min())
                RANGES[self.key].check(known.max())
        return samples


def open_forcing(
    value: ForcingValue,
    key: str,
    ice_density: float = ICE_DENSITY,
    *,
    period: Period = None,
    missing_years: Literal["refuse", "allow"] = "refuse",
    by_glacier: bool = False,
    crs: Crs = None,
    grids: Literal["yearly", "snapshot", "refuse"] = "yearly",
) -> OpenForcing:
    """Read a config's value for a forcing: a number, a series, a table by glacier or a grid.

    Args:
        value: The config's value. If it has a `base`, that may have any of the forms too.
        key: The config's key, which sets the units. Errors leave it to the caller to name it.
        ice_density: In kg m-3, for water equivalent.
        period: The first and last years that are needed. A grid's others are not read, and a
            climatology is repeated over these.
        missing_years: What to do if a series or a grid lacks a part of the period. The series of
            a table by glacier are not checked, since each glacier may have its own period.
        by_glacier: Whether the caller has glaciers' ids. If not, a table must hold one series.
        crs: The projection of the points at which a grid will be sampled.
        grids: Whether a grid gives its yearly means, or one of its records (for the ocean, unless
            it has `time: steady`), or is refused because the caller has no coordinates.
    """
    if isinstance(value, float):
        return OpenForcing(key, Series.steady(value))

    def open_grid(source: FileSpec, key: str, period: Period) -> ForcingGrid | OceanSnapshot:
        from sermeq._io.maps import forcing_grid  # A run with no grid starts sooner without it.

        if grids == "refuse":
            raise InputError(f"{source}: is a map, and there are no coordinates; give a table")
        if grids == "snapshot" and forcing_grid.is_ocean(key) and source.time != "steady":
            return forcing_grid.OceanSnapshot(source, crs, ice_density, key)
        is_strict = missing_years == "refuse"
        return forcing_grid.ForcingGrid(source, crs, ice_density, period, key, is_strict)

    def open_table(source: FileSpec, key: str, series_first: bool) -> Series | dict[str, Series]:
        if key not in FORCINGS:
            raise InputError(f"{source.files[0].name} is a table; give a map, or a number")
        if by_glacier and series_first:
            with suppress(InputError):
                return read_series(source, key, ice_density, period)
        if by_glacier and has_glacier_ids(source, key):
            return read_by_glacier(source, ice_density, key, period)
        return read_series(source, key, ice_density, period)

    def open_files(source: FileSpec, key: str, years: Period, series_first: bool) -> OpenForcing:
        path = source.files[0]
        is_grid = path.suffix.lower() in _GRID_SUFFIXES or is_netcdf(path) or is_geotiff(path)
        is_grid = is_grid and not is_netcdf_table(path)
        data = open_grid(source, key, years) if is_grid else open_table(source, key, series_first)
        if not source.base:
            return OpenForcing(key, data)
        base_key = "mass_balance" if key == "thickness_change" else key
        with error_context("base"):
            if isinstance(source.base, FileSpec):
                base = open_files(source.base, base_key, None, isinstance(data, Series))
            else:
                number = parse_number(source.base, base_key, ice_density)
                base = OpenForcing(base_key, Series.steady(number))
        name = source.base.files[0].name if isinstance(source.base, FileSpec) else source.base
        mean = "the mean over all years of " * (getattr(base.data, "years", None) is not None)
        note_read(source.key, f"the values are anomalies, and are added to {mean}{name}")
        return OpenForcing(key, data, base)

    series_first = isinstance(value, Path) and key in _SERIES_BEFORE_IDS
    forcing = open_files(FileSpec.of(value, key), key, period, series_first)
    if period and missing_years == "refuse" and not (forcing.is_grid or forcing.is_by_glacier):
        with error_context(value):
            forcing.series().require(*period)
    return forcing
