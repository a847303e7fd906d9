"""What a model's own file says of its grid, its clock and its ice."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, MissingExtraError, error_context
from sermeq._base.quantities import to_model_units
from sermeq._criterion.config import FrontConfig
from sermeq._io.maps import FileSpec, NetcdfGrid, axes, read_grid
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.projection import Crs, Projection, same_projection
from sermeq._io.netcdf import is_netcdf, open_netcdf
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import Source
from sermeq._run.config import CrsText

_ICE_VARIABLES = {
    "fraction": ["sftgif", "land_ice_area_fraction"],
    "thickness": ["thk", "lithk", "thickness", "land_ice_thickness", "ice_thickness"],
}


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
            return np.minimum(values / (100 if units in ("%", "percent") else 1), 1)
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
        shape = self.grid.y.size, self.grid.x.size
        for layer in Catalogue(self.file, _ICE_VARIABLES).find_all(field) if self.file else ():
            last = slice(layer.records - 1, layer.records)
            values = layer.read_block(slice(0, layer.shape[0]), slice(0, layer.shape[1]), last)[0]
            if values.shape == shape and (values > 0).any():
                note_read(self.name, f"the model's ice from {layer.name}")
                return np.where(values > 0, values, 0.0), layer.text("units")
        return None


def read_model(grid: Source | GridConfig, host: str | None) -> IceSheetModel:
    """Hosts get ascending axes, which all of them need. With no host, the file's order is kept."""
    name = "grid" if isinstance(grid, Mapping | GridConfig) else str(grid)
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
