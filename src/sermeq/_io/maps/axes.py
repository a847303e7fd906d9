"""Which of a netCDF variable's dimensions are x, y and time, and where its nodes lie."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._base.units import convert_units
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.source import FileSpec

# MAR numbers its axes, as in X10_105.
_AXIS_NAMES = {
    "x": re.compile(r"(x[\d_]*|xc|nx|x_?(axis|coord\w*)|easting|r?lon|long|longitude)", re.I),
    "y": re.compile(r"(y[\d_]*|yc|ny|y_?(axis|coord\w*)|northing|r?lat|latitude)", re.I),
    "t": re.compile(r"(t|time\w*|years?|months?|days?|date)", re.I),
}
_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "longitude", "grid_longitude"),
    "y": ("projection_y_coordinate", "latitude", "grid_latitude"),
    "t": ("time",),
}
_LON_LAT_NAME = re.compile(r"r?(lon|long|longitude|lat|latitude)", re.I)
_FULL_CIRCLE = 360.0
_EARTH_CIRCUMFERENCE = 4e7  # m


class HorizontalDimensions(NamedTuple):
    """The names of a variable's two horizontal dimensions."""

    y: str
    x: str


def text_attribute(variable: Any, name: str) -> str:
    return str(variable.__dict__.get(name, "")).strip()


def file_name(variable: Any) -> str:
    return Path(variable.group().filepath()).name


def read_floats(variable: Any) -> Floats:
    """A variable's values, with NaN for those that are masked."""
    return np.ma.filled(np.ma.asarray(variable[...], dtype=float), np.nan)


def coordinate_variable(file: Any, dimension: str) -> Any:
    """The variable that holds the positions along a dimension, or None."""
    along = [each for each in file.variables.values() if each.dimensions == (dimension,)]
    named = [each for each in along if each.name.lower() == dimension.lower()]
    return next(iter(named or filter(_variable_role, along)), None)


def dimension_role(file: Any, dimension: str) -> str:
    """The axis that a dimension is: "x", "y", "t", or blank for any other."""
    variable = coordinate_variable(file, dimension)
    return (_variable_role(variable) if variable is not None else "") or _role_by_name(dimension)


def horizontal_dimensions(file: Any, variable: Any) -> HorizontalDimensions:
    """Find a variable's y and x dimensions by their names and attributes, or by 2-D longitudes."""
    roles = {dimension_role(file, dimension): dimension for dimension in variable.dimensions}
    if "x" in roles and "y" in roles:
        return HorizontalDimensions(roles["y"], roles["x"])
    if mesh := find_lon_lat_variables(file, variable.dimensions):
        return HorizontalDimensions(*file[mesh[0]].dimensions[-2:])
    raise InputError(f"cannot tell x and y among its axes {variable.dimensions}; name them x and y")


def find_lon_lat_variables(file: Any, dimensions: tuple[str, ...]) -> tuple[str, str] | None:
    """The names of the 2-D variables that place each node of a curvilinear grid."""
    found: dict[str, str] = {}
    for name, variable in file.variables.items():
        flat = variable.ndim >= 2 and variable.size == np.prod(variable.shape[-2:])
        standard_name = text_attribute(variable, "standard_name")
        angle = _LON_LAT_NAME.fullmatch(name) or standard_name.endswith("itude")
        if flat and angle and set(variable.dimensions[-2:]) <= set(dimensions):
            found.setdefault(_variable_role(variable), name)
    return (found["x"], found["y"]) if {"x", "y"} <= found.keys() else None


def are_in_degrees(*variables: Any) -> bool:
    """Whether the variables hold degrees. Older RACMO files keep metres under lon and lat."""
    for variable in variables:
        units = text_attribute(variable, "units").lower()
        called = units.startswith("deg") or (not units and _LON_LAT_NAME.fullmatch(variable.name))
        if not called or (np.abs(read_floats(variable)) > _FULL_CIRCLE).mean() > 0.5:
            return False
    return True


def coordinates_in_metres(variables: list[Any], source: FileSpec, projected: bool) -> list[Floats]:
    """The x and y coordinates in metres. Projected axes with no units are taken to be in metres."""
    converted = [_coordinate_in_metres(variable, source, projected) for variable in variables]
    # RACMO labels metres as km, and no map is larger than the Earth.
    if any((np.abs(nodes) > _EARTH_CIRCUMFERENCE).any() for nodes in converted):
        text = "its axes are in metres, as no map is larger than the Earth"
        note_read(file_name(variables[0]), text)
        return list(map(read_floats, variables))
    return converted


def _coordinate_in_metres(variable: Any, source: FileSpec, projected: bool) -> Floats:
    nodes, units = read_floats(variable), source.axis_units or text_attribute(variable, "units")
    if units.lower().startswith("deg") or (not units and _LON_LAT_NAME.fullmatch(variable.name)):
        return nodes
    if not units and not projected:
        raise InputError(f"axis {variable.name} has no units; {source.hint('axis_units: m')}")
    if not units:
        text = f"its axes have no units, and are in metres; if not, {source.hint('axis_units: km')}"
        note_assumption(file_name(variable), text)
    try:
        return convert_units(nodes, units, "m")
    except InputError:
        cause = f"axis {variable.name} is in {quote(units)}, which is no length"
        raise InputError(f"{cause}; {source.hint('axis_units: m')}") from None


def _variable_role(variable: Any) -> str:
    for name, standard in _STANDARD_NAMES.items():
        if text_attribute(variable, "standard_name") in standard:
            return name
    if (axis := text_attribute(variable, "axis").lower()) in _AXIS_NAMES:
        return axis
    is_time = " since " in text_attribute(variable, "units").lower()
    return "t" if is_time else _role_by_name(variable.name)


def _role_by_name(text: str) -> str:
    return next((name for name, pattern in _AXIS_NAMES.items() if pattern.fullmatch(text)), "")
