"""The keys of `sermeq rates`, and the maps that they name, on the host's grid."""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.quantities import to_model_units
from sermeq._base.raster import Bounds, Raster
from sermeq._base.variables import RANGES
from sermeq._criterion.config import CriterionConfig
from sermeq._criterion.field import fill_nearest
from sermeq._criterion.places import Cells
from sermeq._io.maps import (
    FileSpec,
    MassBalance,
    NetcdfGrid,
    NumberOrMap,
    Projection,
    Topography,
    Velocity,
    forcing_kind,
    read_grid,
)
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.projection import require_both_or_no_projection, transform
from sermeq._io.netcdf import is_netcdf
from sermeq._io.notes import note_assumption
from sermeq._run.ocean import NEEDS_OCEAN

_OCEAN_VARIABLES = {
    "thermal_forcing": ["thermal_forcing", "tf", "ismip6_2dThermalForcing"],
    "runoff_flux": ["runoff_flux"],
}


class RatesConfig(CriterionConfig):
    topography: FileSpec
    velocity: FileSpec | None = None
    grid: FileSpec | None = None
    mass_balance: NumberOrMap = 0.0
    thermal_forcing: NumberOrMap = 0.0
    runoff_flux: NumberOrMap = 0.0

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
        own = ("closure", "smoothing", "min_thickness", "max_calving_rate", "submarine_melt")
        stated = {key: getattr(ice, key) for key in keys if not math.isnan(getattr(ice, key))}
        return stated | {key: getattr(self, key) for key in own}


def read_fields(config: RatesConfig) -> tuple[NetcdfGrid, dict[str, Any]]:
    """The host's grid, and the arguments of `calving_field` that vary over it."""
    topography = Topography(config.topography)
    topography.require("bed", "thickness")
    grid = _host_grid(config)
    crs = grid.projection or topography.crs
    x, y = np.meshgrid(grid.x, grid.y)

    own = transform(crs, topography.crs, x, y)
    maps = topography.read(Bounds.around(np.stack(own, axis=-1)), ("bed", "thickness", "ice"))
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
    maps_of = {"vx": vx, "vy": vy, "mass_balance": _mass_balance(config, crs, x, y)}
    maps_of |= {key: _ocean_field(config, key, grid, crs) for key in _OCEAN_VARIABLES}
    if config.runoff_flux and not config.states("thermal_forcing"):
        note_assumption("runoff_flux", NEEDS_OCEAN)
    cells = Cells(x.shape, (grid.y[1] - grid.y[0], grid.x[1] - grid.x[0]), 0.0)
    needed = ice & (bed < config.sea_level)
    filled = {key: _fill_gaps(values, key, cells, needed) for key, values in maps_of.items()}
    return grid, {"thickness": thickness, "bed": bed, "ice": ice, **filled}


def _velocity_from(topography: FileSpec) -> FileSpec:
    """The topography's files as a source of velocity, without what is stated of their heights."""
    shared = {key: getattr(topography, key) for key in ("axis_units", "crs", "fill", "time")}
    return FileSpec(topography.files, "velocity", **shared)


def _host_grid(config: RatesConfig) -> NetcdfGrid:
    if not config.grid and not is_netcdf(config.topography.files[0]):
        raise InputError("grid: is missing; name a netCDF file with the host's x and y axes")
    return read_grid(config.grid or config.topography)


def _mass_balance(config: RatesConfig, crs: Projection | None, x: Floats, y: Floats) -> Floats:
    """The surface mass balance on the grid: a number, or a map's mean over the period."""
    source = config.mass_balance
    if not isinstance(source, FileSpec):
        return np.array(source)
    if forcing_kind(source) != "grid":
        raise InputError(f"mass_balance: {source.files[0].name} is a table; give a map or a number")
    years, values = MassBalance(source, crs, config.ice_density).sample(x, y)
    if years is not None:
        start = -math.inf if config.start_year is None else config.start_year
        end = math.inf if config.end_year is None else config.end_year
        values = values[(years + 1 > start) & (years < end)]
    if not values.size:
        raise InputError("mass_balance: has no year in the period; give a map that covers it")
    return np.asarray(values.mean(axis=0).reshape(x.shape))


def _ocean_field(config: RatesConfig, key: str, grid: NetcdfGrid, crs: Projection | None) -> Floats:
    source = getattr(config, key)
    if not isinstance(source, FileSpec):
        return np.array(source)
    catalogue = Catalogue(source, {key: _OCEAN_VARIABLES[key]})
    layer = catalogue.find_one(key) or next(iter(catalogue.single_band_layers()), None)
    if layer is None:
        raise catalogue.absent(key, "NAME")
    with error_context(layer.place):
        require_both_or_no_projection(layer.projection, crs, source)
        if not (units := source.units or layer.text("units")):
            raise InputError(f"states no units; {source.hint(f'units: {RANGES[key].units}')}")
        return to_model_units(layer.resample(grid.x, grid.y, crs).values, units, key)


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
