"""From maps of a host's ice to a netCDF file of the calving and retreat rates on its grid."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.errors import error_context
from sermeq._criterion.calving_field import calving_field
from sermeq._criterion.field import CalvingField
from sermeq._io.cf import cf_variable, declared_variable, grid_mapping, map_coordinates
from sermeq._io.files import PathLike, locks_output
from sermeq._io.maps import NetcdfGrid
from sermeq._io.maps.projection import pyproj_crs
from sermeq._io.netcdf import global_attributes, require_replaceable, write_netcdf
from sermeq._io.settings import Source
from sermeq._jobs.resources import within_memory
from sermeq.hosts._rate_maps import SMALLER_GRID, RatesConfig, read_fields, read_host_grid

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "calving and retreat rates", 1
_BYTES_PER_CELL = 200  # at the peak, as measured

_FIELDS: dict[str, dict[str, str]] = {  # with the attributes that differ from the table's
    "calving_rate": {"long_name": "calving rate of a front in this cell, along the flow"},
    "retreat_rate": {},
    "speed": {},
    "bed_slope": {},
}
_MELT_COMMENTS = {
    True: "The rates include frontal melt, so switch the host's own off.",
    False: "The rates include no frontal melt, so the host may add its own.",
}


@locks_output
def rates(
    config: Source, output: PathLike | None = None, *, overrides: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """The rates of `calving_field` on a host's grid, from the maps that a config names.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: The netCDF file to write, if any.
        overrides: Keys that take the place of the config's. None removes one.
    """
    settings = RatesConfig.read(config, overrides)
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
    with error_context(settings.place):
        grid = read_host_grid(settings)
        with within_memory(_BYTES_PER_CELL * grid.x.size * grid.y.size, SMALLER_GRID):
            fields = read_fields(settings, grid)
            field = calving_field(grid.x, grid.y, **fields, **settings.arguments())
    melts = any((fields[key] > 0).any() for key in ("submarine_melt", "thermal_forcing"))
    dataset = _dataset(field, grid)
    dataset.attrs |= {
        "closure": settings.closure,
        "comment": _MELT_COMMENTS[melts],
        "config": settings.as_yaml(),
    }
    if output is not None:
        write_netcdf(dataset, output)
    return dataset


def _dataset(field: CalvingField, grid: NetcdfGrid) -> xr.Dataset:
    import xarray as xr

    mapping = grid.mapping
    if grid.projection and "grid_mapping_name" not in mapping and find_spec("pyproj"):
        mapping = pyproj_crs(
            grid.projection
        ).to_cf()  # It was stated in a way that CF does not know.
    placed = {"grid_mapping": "crs"} if mapping else {}
    variables = {
        key: declared_variable(key, "y x", getattr(field, key), **own, **placed)
        for key, own in _FIELDS.items()
    }
    flags = field.unbounded.astype("i1")
    variables["unbounded"] = cf_variable(
        "y x",
        flags,
        "",
        "whether the calving rate is the maximum, for want of a bound",
        flag_values=np.array([0, 1], flags.dtype),
        flag_meanings="bounded unbounded",
        **placed,
    )
    dataset = xr.Dataset(
        variables | grid_mapping(mapping),
        map_coordinates(grid.x, grid.y),
        global_attributes(CONTENT, FORMAT_VERSION, "SERMeQ calving and retreat rates"),
    )
    for name in variables:  # No value is missing.
        dataset[name].encoding |= {"_FillValue": None, "zlib": True, "complevel": 1}
    return dataset
