"""A variable of a netCDF file, on regular axes or on 2-D longitudes and latitudes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._io.maps import axes
from sermeq._io.maps.layer import UNEVEN_AXES, Layer, RegularAxis, size_and_mtime
from sermeq._io.maps.projection import LONGITUDE_LATITUDE, Projection
from sermeq._io.netcdf import BROKEN, open_netcdf
from sermeq._io.notes import note_read
from sermeq._io.source import FileSpec

FILE_DESCRIPTION = "words of the file"  # among a layer's attributes
_DESCRIPTIVE_ATTRIBUTES = ("title", "comment", "description", "summary")


class NetcdfGrid(NamedTuple):
    """A netCDF file's own grid, for writing another file on it."""

    x: Floats  # m, in the file's order
    y: Floats  # m, in the file's order
    mapping_name: str  # of the grid-mapping variable; blank if there is none
    mapping: dict[str, Any]  # its attributes
    projection: Projection | None = None


@dataclass(frozen=True)
class NetcdfLayer(Layer):
    plane: axes.HorizontalDimensions = field(compare=False)
    time: str = field(compare=False)  # the dimension, if there is one
    length: int = field(compare=False)  # of that dimension
    mesh: tuple[str, str] | None = field(compare=False)  # the variables that place each node

    @property
    def records(self) -> int:
        return self.length

    def read_raw(self, rows: slice, columns: slice, records: slice) -> np.ma.MaskedArray:
        wanted = {self.time: records, self.plane.y: rows, self.plane.x: columns}
        with open_netcdf(self.path) as file:
            variable = file[self.name]
            variable.set_auto_scale(False)
            values = variable[tuple(wanted.get(name, 0) for name in variable.dimensions)]
            kept = [name for name in variable.dimensions if name in wanted]
        values = np.ma.asarray(values).transpose([kept.index(n) for n in wanted if n in kept])
        if str(self.attributes.get("_Unsigned")).lower() == "true":
            values = values.astype(f"u{values.itemsize}")
        block: np.ma.MaskedArray = values if self.time else values[np.newaxis]
        return block

    def mesh_nodes(self) -> tuple[Floats, Floats]:
        """Where each node of a curvilinear grid lies in `projection`, as (row, column)."""
        with open_netcdf(self.path) as file:
            variables = [file[name] for name in self.mesh or ()]
            turned = variables[0].dimensions[-1] != self.plane.x
            if self.in_degrees:
                nodes = list(map(axes.read_floats, variables))
            else:
                nodes = axes.coordinates_in_metres(variables, self.source, bool(self.projection))
        x, y = (each.reshape(each.shape[-2:]) for each in nodes)
        return (x.T, y.T) if turned else (x, y)


def variable_names(path: Path) -> dict[str, list[str]]:
    """Each variable that may be a map, with the other names by which it goes."""
    with open_netcdf(path) as file:
        if file.data_model.startswith("NETCDF3"):  # The library reads a lost end as zeros.
            size = sum(each.size * each.dtype.itemsize for each in file.variables.values())
            if size > path.stat().st_size:
                raise InputError(BROKEN)
        return {
            name: [*filter(None, [axes.text_attribute(variable, "standard_name")])]
            for name, variable in file.variables.items()
            if variable.ndim >= 2 and np.dtype(variable.dtype).kind in "fiu"
        }


def netcdf_layer(path: Path, name: str, source: FileSpec, curvilinear: bool) -> NetcdfLayer:
    with open_netcdf(path) as file, error_context(name):
        variable = file[name]
        plane = axes.horizontal_dimensions(file, variable)
        time = _time_dimension(file, variable, plane)
        regular, mesh, projection, in_degrees = _georeference(
            file, variable, plane, source, curvilinear
        )
        return NetcdfLayer(
            path=path,
            name=name,
            source=source,
            file_version=size_and_mtime(path),
            attributes=_layer_attributes(file, variable),
            shape=(file.dimensions[plane.y].size, file.dimensions[plane.x].size),
            axes=regular,
            projection=projection,
            in_degrees=in_degrees,
            plane=plane,
            time=time,
            length=file.dimensions[time].size if time else 1,
            mesh=mesh,
        )


def read_grid(path: object) -> NetcdfGrid:
    """The evenly spaced x and y axes of a netCDF file, or of the first file of a FileSpec.

    The file needs no variable but the axes. No geo library is imported.
    """
    source = FileSpec.of(path, "grid")
    with error_context(source.files[0]), open_netcdf(source.files[0]) as file:
        maps = [each for each in file.variables.values() if each.ndim >= 2]
        dimensions = [*(name for each in maps for name in each.dimensions), *file.dimensions]
        roles = {
            axes.dimension_role(file, name): name for name in reversed(dict.fromkeys(dimensions))
        }
        if {"x0", "y0", "x1", "y1"} <= set(dimensions):  # CISM has its ice on the second pair.
            roles = {"x": "x1", "y": "y1"}
        found = [axes.coordinate_variable(file, roles.get(name, "")) for name in "xy"]
        if any(each is None for each in found) or axes.are_in_degrees(*found):
            raise InputError("has no x and y axes in metres; give a file on a projected grid")
        mapping_name, mapping = _grid_mapping(file, maps)
        projection = _find_projection(file, maps, source)
        x, y = axes.coordinates_in_metres(found, source, bool(projection))
        if not (RegularAxis.from_nodes(x) and RegularAxis.from_nodes(y)):
            raise InputError(UNEVEN_AXES)
        return NetcdfGrid(x, y, mapping_name, mapping, projection)


def _layer_attributes(file: Any, variable: Any) -> dict[str, Any]:
    """A variable's attributes, with the file's description, which may be of another variable."""
    words = (
        str(text) for name, text in file.__dict__.items() if name.lower() in _DESCRIPTIVE_ATTRIBUTES
    )
    datums = {
        name: text for name, text in file.__dict__.items() if "vertical_datum" in name.lower()
    }
    return {FILE_DESCRIPTION: "\n".join(words), **datums, **variable.__dict__}


def _time_dimension(file: Any, variable: Any, plane: axes.HorizontalDimensions) -> str:
    """The name of a variable's time dimension, or blank.

    Any other dimension must have length 1, or begin with MAR's ice sector or CISM's top level.
    """
    others = [name for name in variable.dimensions if name not in plane]
    time = next((name for name in others if axes.dimension_role(file, name) == "t"), "")
    for name in others:
        size = file.dimensions[name].size
        if size == 0:
            raise InputError(f"its axis {name} is empty; check the download")
        if name == time or size == 1:
            continue
        levels = axes.coordinate_variable(file, name)
        sigma = levels is not None and "sigma" in axes.text_attribute(levels, "standard_name")
        if "sector" not in name.lower() and not (sigma and levels[0] == 0):
            raise InputError(f"has {size} maps along its axis {name}; keep one, as with ncks -d")
        note_read(axes.file_name(variable), f"the first of {size} maps along its axis {name}")
    return time


def _georeference(
    file: Any, variable: Any, plane: axes.HorizontalDimensions, source: FileSpec, curvilinear: bool
) -> tuple[tuple[RegularAxis, RegularAxis] | None, tuple[str, str] | None, Projection | None, bool]:
    """Regular axes or else a mesh, their projection, and whether they are in degrees."""
    projection = _find_projection(file, [variable], source)
    found = [axes.coordinate_variable(file, name) for name in (plane.x, plane.y)]
    has_axes = all(each is not None for each in found)
    angles = has_axes and axes.are_in_degrees(*found)
    mesh = axes.find_lon_lat_variables(file, plane)
    if mesh and curvilinear:
        in_degrees = axes.are_in_degrees(*(file[name] for name in mesh))
        if in_degrees and (angles or not has_axes or not projection):
            return None, mesh, LONGITUDE_LATITUDE, True
        if not in_degrees and not (has_axes and axes.text_attribute(found[0], "units")):
            return None, mesh, projection, False
    if not has_axes:
        raise InputError(
            UNEVEN_AXES if mesh else "nothing places its nodes; add x and y, or lon and lat"
        )
    nodes = (
        map(axes.read_floats, found)
        if angles
        else axes.coordinates_in_metres(found, source, bool(projection))
    )
    x, y = map(RegularAxis.from_nodes, nodes)
    if not (x and y):
        raise InputError(UNEVEN_AXES)
    if angles and not projection:
        rotated = any(each.name.lower().startswith("r") for each in found)
        projection = None if rotated else LONGITUDE_LATITUDE
    return (x, y), None, projection, angles


def _grid_mapping(file: Any, variables: list[Any]) -> tuple[str, dict[str, Any]]:
    """The grid mapping that these variables name, or else the file's only one."""
    named = [axes.text_attribute(each, "grid_mapping").partition(":")[0] for each in variables]
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    present = [name for name, each in file.variables.items() if marks & each.__dict__.keys()]
    for name in named + (present if len(present) == 1 else []):
        if name in file.variables:
            return name, {k: v for k, v in file[name].__dict__.items() if not k.startswith("_")}
    return "", {}


def _find_projection(file: Any, variables: list[Any], source: FileSpec) -> Projection | None:
    return (
        Projection.of(source.crs)
        or Projection.from_attributes(_grid_mapping(file, variables)[1])
        or Projection.from_attributes(file.__dict__)
    )
