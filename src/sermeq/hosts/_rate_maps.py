"""The keys of `sermeq rates`, and the maps that they name, on the host's grid."""

import math
import warnings
from contextlib import suppress
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import NEEDS_OCEAN, InputError, error_context
from sermeq._base.raster import Bounds, Raster
from sermeq._criterion.cells import find_ocean_and_coast
from sermeq._criterion.config import CriterionConfig
from sermeq._criterion.field import fill_nearest
from sermeq._criterion.places import Cells
from sermeq._criterion.resolution import unresolved_fjord_warning
from sermeq._io.forcing import OpenForcing, open_forcing
from sermeq._io.maps import FileSpec, NetcdfGrid, Projection, Topography, Velocity, read_grid
from sermeq._io.maps.projection import transform
from sermeq._io.netcdf import is_netcdf
from sermeq._io.notes import capture_notes, emit_notes, note_assumption
from sermeq._io.source import ForcingValue
from sermeq._jobs.resources import require_memory

_FORCINGS = ("mass_balance", "submarine_melt", "thermal_forcing", "runoff_flux")
SMALLER_GRID = "give a part of the grid, or coarser maps"
_BYTES_PER_NODE = 50  # of the topography under the grid, as measured


class RatesConfig(CriterionConfig):
    topography: FileSpec
    velocity: FileSpec | None = None
    grid: FileSpec | None = None
    mass_balance: ForcingValue = 0.0
    submarine_melt: ForcingValue = 0.0  # type: ignore[assignment]
    thermal_forcing: ForcingValue = 0.0
    runoff_flux: ForcingValue = 0.0

    @model_validator(mode="after")
    def _all_take_effect(self) -> Self:
        if self.states("time_step"):
            raise InputError("time_step has no effect on a field of rates; remove it")
        return self

    def arguments(self) -> dict[str, Any]:
        """The arguments of `calving_field` that are the same everywhere."""
        ice = self.parameters()
        keys = ["yield_strength", "bed_strength", "friction_coefficient", "sea_level"]
        keys += ["ice_density", "water_density"]
        keys += ["ice_temperature" if math.isnan(ice.rate_factor) else "rate_factor"]
        own = ("closure", "smoothing", "min_thickness", "max_calving_rate")
        stated = {key: getattr(ice, key) for key in keys if not math.isnan(getattr(ice, key))}
        return stated | {key: getattr(self, key) for key in own}


def read_fields(config: RatesConfig, grid: NetcdfGrid) -> dict[str, Any]:
    """The arguments of `calving_field` that vary over the host's grid."""
    topography = Topography(config.topography)
    topography.require("bed", "thickness")
    crs = grid.projection or topography.crs
    x, y = np.meshgrid(grid.x, grid.y)

    own = transform(crs, topography.crs, x, y)
    bounds = Bounds.around(np.stack(own, axis=-1))
    with error_context("topography"):
        require_memory(_BYTES_PER_NODE * topography.count_nodes(bounds), SMALLER_GRID)
    maps = topography.read(bounds, ("bed", "thickness", "ice"))
    assert maps.bed is not None
    assert maps.thickness is not None
    bed, thickness = maps.bed.sample(*own), maps.thickness.sample(*own)
    covered = (maps.thickness.values > config.min_thickness) & (
        maps.ice.values != 0 if maps.ice else True
    )
    ice = Raster(maps.bed.x, maps.bed.y, covered.astype(float)).sample(*own) >= 0.5
    ice &= np.isfinite(bed)
    if not ice.any():
        raise InputError("topography: has no ice on the grid; are both in the same projection?")

    flow = Velocity(config.velocity or _velocity_from(config.topography), crs)
    vx, vy = (part.sample(x, y) for part in flow.read(Bounds.around(np.stack([x, y], axis=-1))))
    maps_of = {"vx": vx, "vy": vy}
    maps_of |= {key: _forcing_field(config, key, crs, x, y) for key in _FORCINGS}
    if config.runoff_flux and not config.states("thermal_forcing"):
        note_assumption("runoff_flux", NEEDS_OCEAN)
    cells = Cells(x.shape, (grid.y[1] - grid.y[0], grid.x[1] - grid.x[0]), 0.0)
    marine = bed < config.sea_level
    filled = {key: _fill_gaps(values, key, cells, ice & marine) for key, values in maps_of.items()}
    ocean = find_ocean_and_coast(ice, bed, np.array(config.sea_level))[0]
    if warning := unresolved_fjord_warning(ice, marine, ocean, filled["vx"], filled["vy"]):
        warnings.warn(warning, stacklevel=3)
    return {"thickness": thickness, "bed": bed, "ice": ice, **filled}


def _velocity_from(topography: FileSpec) -> FileSpec:
    """The topography's files as a source of velocity, without what is stated of their heights."""
    shared = {key: getattr(topography, key) for key in ("axis_units", "crs", "fill", "time")}
    return FileSpec(topography.files, "velocity", **shared)


def read_host_grid(config: RatesConfig) -> NetcdfGrid:
    if not config.grid and not is_netcdf(config.topography.files[0]):
        raise InputError("grid: is missing; name a netCDF file with the host's x and y axes")
    return read_grid(config.grid or config.topography)


def _forcing_field(
    config: RatesConfig, key: str, crs: Projection | None, x: Floats, y: Floats
) -> Floats:
    """A forcing's mean over the period: one number, or a value for each cell."""
    with error_context(key):
        value = getattr(config, key)
        first, last = config.start_year, config.end_year
        forcing = _yearly_ocean(config, key, crs) or open_forcing(
            value, key, config.ice_density, crs=crs, grids="snapshot"
        )
        samples = forcing.sample(x, y)
        mean = samples.mean(first, last)
    begins, ends = samples.edges[[0, -1]]
    if (first is not None and first < begins) or (last is not None and last > ends):
        span = f"{max(begins, first or begins):g} to {min(ends, last or ends):g}"
        hint = "add years, or change start_year and end_year"
        note_assumption(
            key, f"covers only {span} of the period, so those years' mean is used; {hint}"
        )
    return mean.reshape(x.shape if forcing.is_grid else ())


def _yearly_ocean(config: RatesConfig, key: str, crs: Projection | None) -> OpenForcing | None:
    """A grid of the ocean by year, if it has whole years and the config a period but no `time`."""
    value, first, last = getattr(config, key), config.start_year, config.end_year
    stated_time = getattr(value, "time", "")
    if key == "mass_balance" or (first is None and last is None) or stated_time:
        return None
    period = None if first is None or last is None else (first, last)
    with suppress(InputError):  # One record may yet serve, and its note says which.
        with capture_notes() as notes:
            forcing = open_forcing(
                value, key, config.ice_density, period=period, missing_years="allow", crs=crs
            )
        if getattr(forcing.data, "years", None) is not None:
            emit_notes(notes)
            return forcing
    return None


def _fill_gaps(values: Floats, key: str, cells: Cells, needed: Mask) -> Floats:
    """A field with each gap given the nearest value. Gaps under marine ice are reported."""
    known, name = ~np.isnan(values), "velocity" if key in ("vx", "vy") else key
    if known.all():
        return values
    if not known.any():
        raise InputError(f"{name}: has no value on the grid; give a map that covers it")
    if key != "vy" and (gaps := (needed & ~known).sum()):
        note_assumption(
            name, f"{gaps:,} of {needed.sum():,} cells of marine ice take the nearest value"
        )
    return fill_nearest(cells, values.ravel()).reshape(values.shape)
