"""What a model's own file says of its grid, its clock and its ice."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Indices
from sermeq._base.errors import InputError, MissingExtraError, error_context
from sermeq._base.limits import Range
from sermeq._base.quantities import to_model_units
from sermeq._base.variables import map_spellings
from sermeq._criterion.config import FrontConfig
from sermeq._io.in_memory import save_containers
from sermeq._io.maps import FileSpec, NetcdfGrid, axes, read_grid
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.projection import Crs, Projection, same_projection
from sermeq._io.netcdf import is_netcdf, open_netcdf
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import Source
from sermeq._run.config import CrsText

_VARIABLES = {
    "fraction": ["sftgif", "land_ice_area_fraction"],
    "thickness": ["thk", "lithk", "thickness", "land_ice_thickness", "ice_thickness"],
} | map_spellings("bed")
# PISM's name, ISMIP6's and CISM's. In the last, 1 removes the ice.
_EXTENT_VARIABLES = ["land_ice_area_fraction_retreat", "sftgif", "ice_fraction_retreat_mask"]
_AXIS_TOLERANCE = 0.02  # cells


NamedProjection = tuple[str, Projection | None]  # a file of flowlines, and their projection


class GridConfig(FrontConfig):
    crs: CrsText | None = None


class IceSheetModel(NamedTuple):
    """An ice-sheet model, as far as its masks depend on it."""

    name: str  # for messages
    grid: NetcdfGrid
    file: FileSpec | None

    def clock(self) -> tuple[str, str]:
        """The units and the calendar of the file's time. Each is blank if it is not stated."""
        if self.file:
            with open_netcdf(self.file.files[0]) as file:
                for name in file.dimensions:
                    time = axes.coordinate_variable(file, name)
                    if time is not None and axes.dimension_role(file, name) == "t":
                        units = axes.text_attribute(time, "units")
                        return units, axes.text_attribute(time, "calendar")
        return "", ""

    def ice(self) -> Floats | None:
        """The share of each cell that has ice at the file's last time, on ascending axes."""
        if found := self._last_record("fraction"):
            values, units = found
            return np.minimum(values / _full_cell(units), 1)
        found = self._last_record("thickness")
        return np.where(found[0] > 0, 1.0, 0.0) if found else None

    def thickness(self) -> Floats | None:
        """The ice's thickness in m at the file's last time, on ascending axes."""
        if found := self._last_record("thickness"):
            with error_context(f"{self.name}: the ice's thickness"):
                return to_model_units(*found, "thickness")
        return None

    def _last_record(self, field: str) -> tuple[Floats, str] | None:
        """The first such variable that shows ice on this grid, with 0 for none, and its units."""
        for layer, values in self._last_maps(field):
            if (values > 0).any():
                note_read(self.name, f"the model's ice from {layer.name}")
                return np.where(values > 0, values, 0.0), layer.text("units")
        return None

    def heights(self, field: str, cells: Indices) -> Floats | None:
        """The bed or the thickness, in m, at some cells of the ascending axes."""
        for layer, values in self._last_maps(field):
            with suppress(InputError):
                return to_model_units(values.flat[cells], layer.text("units"), field)
        return None

    def _last_maps(self, field: str) -> Iterator[tuple[Layer, Floats]]:
        for layer in Catalogue(self.file, _VARIABLES).find_all(field) if self.file else ():
            if layer.shape == (self.grid.y.size, self.grid.x.size):
                yield layer, _read_record(layer, layer.records - 1)


def read_extent(path: Path, model: IceSheetModel) -> Floats:
    """A user's fixed mask, as the share of each cell in which ice may be, on the model's axes."""
    catalogue = Catalogue(FileSpec.of(path, "extent"), {"extent": _EXTENT_VARIABLES})
    if not (layers := catalogue.find_all("extent")):
        raise InputError(f"{path}: has no mask; call it one of {', '.join(_EXTENT_VARIABLES)}")
    layer, grid = layers[0], model.grid
    with error_context(layer.place):
        for axis, nodes in zip(layer.regular_axes, (grid.x, grid.y), strict=True):
            apart = max(abs(axis.first - nodes.min()), abs(axis.last - nodes.max()))
            if axis.size != nodes.size or apart > _AXIS_TOLERANCE * axis.step:
                raise InputError(f"is not on the grid of {model.name}; regrid it")
        values, full = _read_record(layer, 0), _full_cell(layer.text("units"))
        Range(0, full, "", "give a share for every cell").check(values)
        if any((_read_record(layer, n) != values).any() for n in range(1, layer.records)):
            raise InputError("changes with time; give one fixed mask")
    removes = layer.name.lower() == _EXTENT_VARIABLES[-1]
    note_read(path.name, f"the extent from {layer.name}, where {removes:d} removes the ice")
    shares = 1 - values / full if removes else values / full
    up, across = (1 if nodes[0] < nodes[-1] else -1 for nodes in (grid.y, grid.x))
    return shares[::up, ::across]


def _read_record(layer: Layer, record: int) -> Floats:
    rows, columns = (slice(0, size) for size in layer.shape)
    return np.asarray(layer.read_block(rows, columns, slice(record, record + 1))[0])


def _full_cell(units: str) -> int:
    return 100 if units in ("%", "percent") else 1


def read_model(grid: Source | GridConfig, host: str | None) -> IceSheetModel:
    """Hosts get ascending axes, which all of them need. With no host, the file's order is kept."""
    name = "grid" if isinstance(grid, Mapping | GridConfig) else str(grid)
    grid = save_containers(grid, "grid")
    if isinstance(grid, Mapping) and "file" in grid:  # A file, with what it leaves unsaid.
        grid = {"grid": grid}
    if not isinstance(grid, Mapping | GridConfig) and is_netcdf(Path(grid)):
        crs: Crs = None
        file: FileSpec | None = _grid_file(Path(grid), host)
        own = read_grid(file)
    else:
        config = grid if isinstance(grid, GridConfig) else GridConfig.read(grid)
        crs, file, own = config.crs, config.grid, config.axes()
    if min(own.x.size, own.y.size) < 2:
        raise InputError(f"{name}: has only one row or column; give at least two of each")
    own = own._replace(projection=Projection.of(crs) or own.projection)
    if host:
        own = own._replace(x=np.sort(own.x), y=np.sort(own.y))
    return IceSheetModel(name, own, file)


def _grid_file(path: Path, host: str | None) -> FileSpec:
    if host == "cism":
        with open_netcdf(path) as file:
            if "x1" in file.variables and not axes.text_attribute(file["x1"], "units"):
                text = "x1 and y1 have no units, and are taken in metres, as CISM does"
                note_assumption(path, text)
                return FileSpec.of({"file": path, "axis_units": "m"}, "grid")
    return FileSpec.of(path, "grid")


def target_projections(
    model: IceSheetModel, flowlines: Sequence[NamedProjection]
) -> tuple[Projection | None, dict[NamedProjection, Projection | None]]:
    """The model's projection, and the one that each source of flowlines must be moved into."""
    projection = next(filter(None, (model.grid.projection, *(own for _, own in flowlines))), None)
    if projection and not model.grid.projection:
        text = f"states no projection, so it is in the flowlines' {projection.brief:.60}"
        note_read(model.name, text)
    moves = {each: _target_projection(*each, projection) for each in dict.fromkeys(flowlines)}
    return projection, moves


def _target_projection(
    source: str, own: Projection | None, grid: Projection | None
) -> Projection | None:
    """The projection to move some results' flowlines into, or None to leave them as they are."""
    if grid and not own:
        hint = "if not, state crs in its config, and run again"
        note_assumption(
            source, f"records no projection, so it is taken to be in the grid's; {hint}"
        )
    try:
        with error_context(source):
            if not own or same_projection(own, grid):
                return None
            if own.is_geographic:
                raise InputError(f"crs: {own.brief:.60} is in degrees; state that of its x and y")
    except MissingExtraError as error:
        note_assumption(source, f"its projection is taken to be the grid's, unchecked: {error}")
        return None
    note_read(source, f"moved from {own.brief:.60} into the grid's projection")
    return grid
