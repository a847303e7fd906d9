"""Whether a file is whole, by its own format's record of its length.

That needs no network and no list of checksums, so it also serves for files fetched by hand.
"""

import struct
import warnings
from pathlib import Path

import rasterio

from sermeq._base.errors import InputError
from sermeq._io.files import is_geotiff
from sermeq._io.netcdf import open_netcdf

_SHAPEFILE_CODE = 9994


def is_whole(path: Path) -> bool:
    """False for a file that is absent, cut short, or not of the format that its suffix names."""
    try:
        return _CHECKS[path.suffix.lower()](path)
    except (InputError, OSError, struct.error):
        return False


def _is_whole_netcdf(path: Path) -> bool:
    with open_netcdf(path) as file:  # HDF5 refuses a file that is shorter than it says.
        return bool(file.variables)


def _is_whole_geotiff(path: Path) -> bool:
    if not is_geotiff(path):
        return False
    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
        ends = [
            sum(
                int(file.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", bidx=1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            for (row, column), _ in file.block_windows(1)
        ]
    return 0 < max(ends) <= path.stat().st_size


def _is_whole_shapes(path: Path) -> bool:
    code, words = struct.unpack_from(">i20xi", content := path.read_bytes())
    return bool(code == _SHAPEFILE_CODE and 2 * words <= len(content))


def _is_whole_attributes(path: Path) -> bool:
    records, header, record = struct.unpack_from("<4xIHH", content := path.read_bytes())
    return bool(0 < header + records * record <= len(content))


def _is_whole_projection(path: Path) -> bool:
    text = path.read_bytes()
    return b"GEOG" in text and text.count(b"[") == text.count(b"]")


_CHECKS = {
    ".nc": _is_whole_netcdf,
    ".tif": _is_whole_geotiff,
    ".shp": _is_whole_shapes,
    ".shx": _is_whole_shapes,
    ".dbf": _is_whole_attributes,
    ".prj": _is_whole_projection,
}
