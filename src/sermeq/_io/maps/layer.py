"""One variable of one file: where its nodes lie, and how a window of it is read."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quote
from sermeq._base.raster import Bounds, Raster
from sermeq._io.maps.projection import Projection, same_projection, transform
from sermeq._io.source import FileSpec

UNEVEN_AXES = "has no evenly spaced x and y axes; regrid it onto some"
_DESCRIPTIVE_ATTRIBUTES = (
    "long_name",
    "standard_name",
    "description",
    "comment",
    "tifftag_imagedescription",
)
_FILLS = (-9999, -32767, -32768, -99999)  # Not -999, which a bed or a mass balance may well be.
_MAX_CACHED_NODES = 2**20  # nodes of a layer that is quicker to keep than to read again
_SPACING_TOLERANCE = 0.02  # cells by which a node may be out of place
_OUTLINE_POINTS = 33  # points along each side of a rectangle that is reprojected


class RegularAxis(NamedTuple):
    """Evenly spaced nodes, counted from the lowest whichever way the file runs."""

    first: float
    step: float
    size: int
    decreasing: bool

    @classmethod
    def from_nodes(cls, nodes: Floats) -> "RegularAxis | None":
        """The axis through these nodes, or None unless they are two or more, evenly spaced."""
        if nodes.size < 2 or not np.isfinite(nodes).all() or nodes[0] == nodes[-1]:
            return None
        step = float(nodes[-1] - nodes[0]) / (nodes.size - 1)
        offsets = nodes - nodes[0] - step * np.arange(nodes.size)
        if np.abs(offsets).max() > _SPACING_TOLERANCE * abs(step):
            return None
        return cls(float(nodes.min()), abs(step), nodes.size, step < 0)

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)

    def nodes(self, part: slice) -> Floats:
        return self.first + self.step * np.arange(part.start, part.stop, dtype=float)

    def snap(self, positions: Floats) -> Floats:
        """The position of the nearest node to each of these."""
        return self.first + self.step * np.round((positions - self.first) / self.step)

    def slice_covering(self, low: float, high: float) -> slice | None:
        """A slice of two or more nodes that spans low to high, or None if that is off the axis."""
        if not (low <= self.last and high >= self.first):
            return None
        start = min(math.floor((max(low, self.first) - self.first) / self.step), self.size - 2)
        stop = math.ceil((min(high, self.last) - self.first) / self.step) + 1
        return slice(start, min(max(stop, start + 2), self.size))

    def file_slice(self, part: slice) -> slice:
        """A slice of ascending nodes, as indices in the file's own order."""
        return slice(self.size - part.stop, self.size - part.start) if self.decreasing else part


@dataclass(frozen=True)
class Layer(ABC):
    """One variable or band. A layer holds no open file or large array, so it pickles cheaply."""

    path: Path
    name: str
    source: FileSpec
    file_version: tuple[int, int]  # the file's size and time, so that no cache outlives a change
    attributes: Mapping[str, Any] = field(compare=False)
    shape: tuple[int, int] = field(compare=False)  # rows and columns
    axes: tuple[RegularAxis, RegularAxis] | None = field(compare=False)  # x and y, if regular
    projection: Projection | None = field(compare=False)
    in_degrees: bool = field(compare=False)
    record: int = field(default=0, kw_only=True)  # the one that a window shows
    min_huge_fill: float = field(default=1e9, kw_only=True)  # as netCDF's and GeoTIFF's fills are

    @abstractmethod
    def read_raw(self, rows: slice, columns: slice, records: slice) -> np.ma.MaskedArray:
        """The file's own numbers as (record, row, column), with declared fills masked."""

    @property
    def records(self) -> int:
        return 1

    @property
    def place(self) -> str:
        """What an error calls this layer."""
        return f"{self.path}: {self.name}"

    @property
    def label(self) -> str:
        """What a note calls this layer."""
        return quote(self.name)

    @property
    def description(self) -> str:
        """The layer's descriptive attributes, a line for each."""
        return "\n".join(filter(None, map(self.text, _DESCRIPTIVE_ATTRIBUTES)))

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    @property
    def regular_axes(self) -> tuple[RegularAxis, RegularAxis]:
        if self.axes is None:
            raise InputError(UNEVEN_AXES)
        return self.axes

    @property
    def bounds(self) -> Bounds:
        x, y = self.regular_axes
        return Bounds(x.first, y.first, x.last, y.last)

    def read_block(self, rows: slice, columns: slice, records: slice | None = None) -> Floats:
        """Values as (record, row, column), with ascending axes and NaN for every kind of fill."""
        across, up, records = 1, 1, records or slice(self.record, self.record + 1)
        if self.axes:
            columns, rows = self.axes[0].file_slice(columns), self.axes[1].file_slice(rows)
            across, up = (-1 if axis.decreasing else 1 for axis in self.axes)
        with error_context(self.place):
            stored = self.read_raw(rows, columns, records)[:, ::up, ::across]
        numbers = np.ma.getdata(stored)
        fills = np.array([*_FILLS, *self.source.fill])
        with np.errstate(over="ignore", invalid="ignore"):
            fills = fills.astype(numbers.dtype) if numbers.dtype.kind == "f" else fills
            values = numbers.astype(float, order="C")
        is_fill = np.isin(numbers, fills) | (np.abs(values) >= self.min_huge_fill)
        values[np.ma.getmaskarray(stored) | is_fill] = np.nan
        values *= float(self.attributes.get("scale_factor", 1))
        values += float(self.attributes.get("add_offset", 0))
        return values

    def window(self, bounds: Bounds | None) -> Raster:
        """The nodes in and just around `bounds`, which are in the layer's own coordinates."""
        x, y = self.regular_axes
        west, south, east, north = bounds or self.bounds
        columns, rows = x.slice_covering(west, east), y.slice_covering(south, north)
        if columns is None or rows is None:
            return _empty_window(bounds or self.bounds)
        if x.size * y.size <= _MAX_CACHED_NODES:
            values = _read_whole_layer(self)[rows, columns].copy()
        else:
            values = self.read_block(rows, columns)[0]
        return Raster(x.nodes(columns), y.nodes(rows), values)

    def to_own_coordinates(
        self, x: Floats, y: Floats, crs: Projection | None
    ) -> tuple[Floats, Floats]:
        """Points of the working projection, in the layer's own coordinates."""
        x, y = transform(crs, self.projection, x, y)
        if self.in_degrees:  # Longitudes may run from -180 or from 0.
            west = (self.bounds.west + self.bounds.east) / 2 - 180
            x = (x - west) % 360 + west
        return x, y

    def resample(
        self, x: Floats, y: Floats, crs: Projection | None, nearest: bool = False
    ) -> Raster:
        """The layer on other axes, in the working projection. Flags need the `nearest` node."""
        across, up = np.meshgrid(x, y)
        return Raster(x, y, self.sample(across, up, crs, nearest))

    def sample(self, x: Floats, y: Floats, crs: Projection | None, nearest: bool = False) -> Floats:
        """Bilinear values at points of the working projection."""
        own = self.to_own_coordinates(x, y, crs)
        if nearest:
            own = self.regular_axes[0].snap(own[0]), self.regular_axes[1].snap(own[1])
        if np.isnan(own[0] + own[1]).all():
            return np.full(x.shape, np.nan)
        window = self.window(Bounds.around(np.stack(own, axis=-1)))
        return window.sample(*own).round() if nearest else window.sample(*own)

    def shares_grid(self, other: "Layer") -> bool:
        mine, theirs = ([axis[:3] for axis in layer.regular_axes] for layer in (self, other))
        return mine == theirs and same_projection(self.projection, other.projection)

    def footprint(self, crs: Projection | None) -> tuple[Bounds, float]:
        """The bounds in the working projection, and the spacing there at the layer's middle."""
        west, south, east, north = self.bounds
        x, y = np.meshgrid(
            np.linspace(west, east, _OUTLINE_POINTS), np.linspace(south, north, _OUTLINE_POINTS)
        )
        points = np.stack(transform(self.projection, crs, x, y), axis=-1)
        if np.isnan(points[_OUTLINE_POINTS // 2, _OUTLINE_POINTS // 2]).any():
            raise InputError(f"lies off the topography's map; {self.source.hint('crs: ...')}")
        middle = points[_OUTLINE_POINTS // 2 :, _OUTLINE_POINTS // 2 :]
        sides = np.hypot(*(middle[[1, 0], [0, 1]] - middle[0, 0]).T)
        spacing = sides * (_OUTLINE_POINTS - 1) / (np.array(self.shape) - 1)
        return Bounds.around(points), float(spacing.min())


def size_and_mtime(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@lru_cache(maxsize=16)
def _read_whole_layer(layer: Layer) -> Floats:
    values: Floats = layer.read_block(slice(0, layer.shape[0]), slice(0, layer.shape[1]))[0]
    return values


def _empty_window(bounds: Bounds) -> Raster:
    """A window with no data in it."""
    west, south, east, north = bounds
    x, y = np.array([west, max(east, west + 1)]), np.array([south, max(north, south + 1)])
    return Raster(x, y, np.full((2, 2), np.nan))
