"""What a model's own file says of its grid, its clock and its ice."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._criterion.config import FrontConfig
from sermeq._io.maps import FileSpec, NetcdfGrid, axes, read_grid
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.projection import Crs, Projection
from sermeq._io.netcdf import is_netcdf, open_netcdf
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import Source
from sermeq._run.config import CrsText

_ICE_VARIABLES = {
    "fraction": ["sftgif", "land_ice_area_fraction"],
    "thickness": ["thk", "lithk", "thickness", "land_ice_thickness", "ice_thickness"],
}


class _GridConfig(FrontConfig):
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
        if not self.file:
            return None
        catalogue = Catalogue(self.file, _ICE_VARIABLES)
        shape = self.grid.y.size, self.grid.x.size
        for field, layer in ((k, each) for k in _ICE_VARIABLES for each in catalogue.find_all(k)):
            last = slice(layer.records - 1, layer.records)
            values = layer.read_block(slice(0, layer.shape[0]), slice(0, layer.shape[1]), last)[0]
            if values.shape == shape and (values > 0).any():
                note_read(self.name, f"the model's ice from {layer.name}")
                if field == "thickness":
                    return np.where(values > 0, 1.0, 0.0)
                whole = 100 if layer.text("units") in ("%", "percent") else 1
                return np.where(values > 0, np.minimum(values / whole, 1), 0.0)
        return None


def read_model(grid: Source, host: str | None) -> IceSheetModel:
    """Hosts get ascending axes, which all of them need. With no host, the file's order is kept."""
    name = "grid" if isinstance(grid, Mapping) else str(grid)
    if not isinstance(grid, Mapping) and is_netcdf(Path(grid)):
        crs: Crs = None
        file: FileSpec | None = _grid_file(Path(grid), host)
        own = read_grid(file)
    else:
        config = _GridConfig.read(grid)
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
