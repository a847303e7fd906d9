"""Maps and fronts, read as they were downloaded.

Every reader takes a `FileSpec`, or anything that a config may write for one: a path, a pattern,
a list or a mapping. `crs` is the working projection, which is `Topography(...).crs`.
"""

from sermeq._base.numerals import glacier_id
from sermeq._io.maps.netcdf import NetcdfGrid, read_grid
from sermeq._io.maps.projection import Projection
from sermeq._io.maps.termini import Front, read_names, read_termini
from sermeq._io.maps.topography import Topography, TopographyWindow
from sermeq._io.maps.velocity import Velocity
from sermeq._io.source import FileSpec

__all__ = [
    "FileSpec",
    "Front",
    "NetcdfGrid",
    "Projection",
    "Topography",
    "TopographyWindow",
    "Velocity",
    "glacier_id",
    "read_grid",
    "read_names",
    "read_termini",
]
