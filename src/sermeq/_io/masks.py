"""Retreat masks on a model's grid, as PISM and ISMIP6 read them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._io.calendar import dates
from sermeq._io.files import atomic
from sermeq._io.maps import Grid
from sermeq._io.netcdf import stamp, write_netcdf
from sermeq._io.results import described, time_coordinates
from sermeq._model.records import Floats

CONTENT, FORMAT_VERSION = "retreat masks", 1

_NAMES = ("land_ice_area_fraction_retreat", "sftgif")  # PISM's, and ISMIP6's
_ATTRIBUTES = {
    "standard_name": "land_ice_area_fraction",
    "long_name": "share of the cell in which ice may remain",
    "units": "1",
}


def write_masks(path: Path, grid: Grid, years: Floats, masks: Iterable[Floats]) -> None:
    """Each mask holds from its year to the next. Only one is in memory at a time."""
    import netCDF4
    import xarray as xr

    frame = xr.Dataset(
        grid_mapping(grid),
        time_coordinates(years) | map_coordinates(grid.x, grid.y),
        stamp(CONTENT, FORMAT_VERSION, "SERMeQ retreat masks"),
    )
    edges = dates(np.append(years, years[-1] + 1)).astype(float)
    with atomic(path) as draft:
        write_netcdf(frame.drop_vars("year"), draft)
        with netCDF4.Dataset(draft, "a") as file:
            file.createDimension("bounds", 2)
            file.createVariable("time_bounds", "f8", ("time", "bounds"))
            file["time_bounds"][:] = np.column_stack([edges[:-1], edges[1:]])
            file["time"].bounds = "time_bounds"
            for name in _NAMES:
                variable = file.createVariable(
                    name, "f4", ("time", "y", "x"), compression="zlib", complevel=1
                )
                variable.setncatts(_ATTRIBUTES | ({"grid_mapping": "crs"} if grid.mapping else {}))
            for index, mask in enumerate(masks):
                for name in _NAMES:
                    file[name][index] = mask


def map_coordinates(x: Floats, y: Floats) -> dict[str, Any]:
    return {
        name: described(
            name,
            values,
            "m",
            f"{name} coordinate",
            standard_name=f"projection_{name}_coordinate",
            axis=name.upper(),
        )
        for name, values in (("y", y), ("x", x))
    }


def grid_mapping(grid: Grid) -> dict[str, Any]:
    """The grid's projection as a variable `crs`, with what CF needs and files often lack."""
    mapping = dict(grid.mapping)
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        pole = np.copysign(90.0, float(mapping.get("standard_parallel", 1)))
        mapping.setdefault("latitude_of_projection_origin", pole)
    return {"crs": ((), np.int32(0), mapping)} if mapping else {}
