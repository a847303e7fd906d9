"""Variables and coordinates as the CF conventions describe them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.variables import QUANTITIES
from sermeq._flowline.records import Status
from sermeq._io.calendar import TIME_ATTRIBUTES, years_to_dates


def cf_variable(dims: str, values: Any, units: str, long_name: str, **more: Any) -> tuple[Any, ...]:
    """A variable as xarray takes it. `dims` are separated by spaces."""
    attributes = {"long_name": long_name, "units": units, **more}
    if units == "degC":
        attributes["units_metadata"] = "temperature: on_scale"
    if not units:
        del attributes["units"]
    return dims.split(), np.asarray(values, order="C"), attributes


def declared_variable(key: str, dims: str, values: Any, **more: Any) -> tuple[Any, ...]:
    """A `cf_variable` with the attributes that the table of variables gives `key`, and `more`."""
    row = QUANTITIES[key]
    declared = {"units": row.units, "long_name": row.long_name}
    if row.standard_name:
        declared["standard_name"] = row.standard_name
    if key == "status":
        values, declared["units"] = np.asarray(values, np.int8), ""
        more["flag_values"] = np.array(list(Status), np.int8)
        more["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return cf_variable(dims, values, **declared | more)


def time_coordinates(years: Floats) -> dict[str, Any]:
    """The coordinates `time`, as dates, and `year`, as decimal years."""
    return {
        "time": ("time", years_to_dates(years), TIME_ATTRIBUTES),
        "year": declared_variable("year", "time", years),
    }


def map_coordinates(x: Floats, y: Floats) -> dict[str, Any]:
    coordinates = {}
    for name, values in (("y", y), ("x", x)):
        more = {"standard_name": f"projection_{name}_coordinate", "axis": name.upper()}
        coordinates[name] = cf_variable(name, values, "m", f"{name} coordinate", **more)
    return coordinates


def grid_mapping(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """A grid's projection as a variable `crs`, with what CF needs and files often lack."""
    mapping = dict(attributes)
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        pole = np.copysign(90.0, float(mapping.get("standard_parallel", 1)))
        mapping.setdefault("latitude_of_projection_origin", pole)
    return {"crs": ((), np.int32(0), mapping)} if mapping else {}


def crs_attribute(crs: str) -> dict[str, str]:
    """The projection of some flowlines, if it is known. A grid mapping would need a geo library."""
    return {"crs": crs} if crs else {}
