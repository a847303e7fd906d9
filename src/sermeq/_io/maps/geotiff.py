"""A band of a GeoTIFF."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._base.errors import InputError, require_extra
from sermeq._base.units import convert_units
from sermeq._io.maps.layer import UNEVEN_AXES, Layer, RegularAxis, size_and_mtime
from sermeq._io.maps.projection import Projection
from sermeq._io.source import FileSpec


@dataclass(frozen=True)
class GeotiffLayer(Layer):
    band: int

    @property
    def label(self) -> str:
        return f"{self.name} of {self.path.name}"

    def read_raw(self, rows: slice, columns: slice, records: slice) -> np.ma.MaskedArray:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        with _open_geotiff(self.path) as file:
            values: np.ma.MaskedArray = file.read([self.band], window=window, masked=True)
        return values


def band_names(path: Path) -> dict[str, list[str]]:
    """Each band, with the other names by which it goes. A lone band goes by its file's."""
    with _open_geotiff(path) as file:
        own = [path.name, path.stem] if file.count == 1 else []
        described = enumerate(file.descriptions, 1)
        return {
            f"band {band}": [*filter(None, [text]), *own, str(band)] for band, text in described
        }


def geotiff_layer(path: Path, name: str, source: FileSpec) -> GeotiffLayer:
    band = int(name.removeprefix("band "))
    with _open_geotiff(path) as file:
        grid, shape = file.transform, file.shape
        tags = {key.lower(): text for key, text in (file.tags() | file.tags(band)).items()}
        attributes = tags | {
            "units": file.units[band - 1] or tags.get("units", ""),
            "long_name": tags.get("long_name") or file.descriptions[band - 1] or "",
            "_FillValue": file.nodatavals[band - 1],
            "scale_factor": file.scales[band - 1],
            "add_offset": file.offsets[band - 1],
        }
        projection = Projection.of(source.crs or (file.crs and file.crs.to_wkt()))
    if grid.is_identity:
        raise InputError("does not say where it lies; save it as a GeoTIFF")
    if grid.b or grid.d:
        raise InputError("its rows do not run along x; warp it, as with gdalwarp")
    unit = projection.unit if projection else 1.0
    unit = float(convert_units(1, source.axis_units, "m")) if source.axis_units else unit
    x = RegularAxis.from_nodes((grid.c + grid.a * (np.arange(shape[1]) + 0.5)) * unit)
    y = RegularAxis.from_nodes((grid.f + grid.e * (np.arange(shape[0]) + 0.5)) * unit)
    if not (x and y):
        raise InputError(UNEVEN_AXES)
    return GeotiffLayer(
        path=path,
        name=name,
        source=source,
        file_version=size_and_mtime(path),
        attributes=attributes,
        shape=shape,
        axes=(x, y),
        projection=projection,
        in_degrees=bool(projection and projection.is_geographic),
        band=band,
    )


@contextmanager
def _open_geotiff(path: Path) -> Iterator[Any]:
    require_extra("geo", "rasterio", "pyproj")
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(path, driver="GTiff")
        with file:
            yield file
    except rasterio.errors.RasterioIOError:
        raise InputError("is not a whole GeoTIFF; download it again") from None
