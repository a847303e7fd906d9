"""Map projections. pyproj is loaded only when two that are spelled differently meet."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, require_extra
from sermeq._base.numerals import quote
from sermeq._io.source import FileSpec

_PROJ_STRINGS = ("proj4text", "spatial_proj4", "proj4", "proj4string", "proj_params", "pyproj_srs")
_DEFINITION_ATTRIBUTES = ("crs_wkt", "spatial_ref", *_PROJ_STRINGS)
_CODE_ATTRIBUTES = (
    "spatial_epsg",
    "epsg_code",
    "epsg",
    "srid",
    "crs",
    "projection",
    "proj",
    "grid",
)
_WKT_EPSG_CODE = re.compile(r'(?:ID|AUTHORITY)\["EPSG",\s*"?(\d+)"?\]\s*\]\s*$')
_TEST_POINTS = np.array([[1e5, 5e5, 4e5], [1e5, -2e6, 3e6]])  # m
_POSITION_TOLERANCE = 0.01  # m
_DIFFERENCE_STEP = 1e-5  # degrees, or 100 km: about a metre


@dataclass(frozen=True)
class Projection:
    """A coordinate system. Its coordinates are in metres, or else are longitude and latitude."""

    definition: str  # a code such as EPSG:3413, WKT, a PROJ string, or CF attributes as JSON

    @classmethod
    def of(cls, value: "Projection | str | int | None") -> "Projection | None":
        """The projection that a value names. None is plain x and y, not tied to the Earth."""
        if isinstance(value, Projection) or not value:
            return value or None
        code = re.fullmatch(r"(?:(?:\+init=)?epsg\W*)?(\d+)(?:\.0)?", str(value).strip(), re.I)
        return cls(f"EPSG:{code[1]}" if code else str(value).strip())

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> "Projection | None":
        """The projection that a netCDF grid mapping, or a file's global attributes, state."""
        texts = {name.lower(): str(value).strip() for name, value in attributes.items()}
        for text in (texts.get(name, "") for name in (*_DEFINITION_ATTRIBUTES, *_CODE_ATTRIBUTES)):
            if "+proj=" in text or re.match(r"[A-Z_]+\[", text):
                return cls(text)
            if code := re.search(r"(?:^|epsg\W*)(\d{4,5})(?:\.0)?\)?$", text, re.I):
                return cls.of(code[1])
        if "grid_mapping_name" not in attributes:
            return None
        plain = {name: np.asarray(value).tolist() for name, value in attributes.items()}
        return cls(json.dumps(plain, sort_keys=True, default=str))

    @property
    def brief(self) -> str:
        """The definition, or else the EPSG code that it gives for the whole of itself."""
        code = _WKT_EPSG_CODE.search(self.definition)
        return f"EPSG:{code[1]}" if code else self.definition

    @property
    def is_geographic(self) -> bool:
        return bool(pyproj_crs(self).is_geographic)

    @property
    def unit(self) -> float:
        """The metres in one of the definition's own units, or 1 for degrees."""
        if self.is_geographic:
            return 1.0
        return float(pyproj_crs(self).axis_info[0].unit_conversion_factor)


LONGITUDE_LATITUDE = Projection("EPSG:4326")
Crs = Projection | str | int | None


def require_both_or_no_projection(
    own: Projection | None, working: Projection | None, source: FileSpec
) -> None:
    """Refuse to lay a file that states its projection over one that does not."""
    if own is None and working is not None:
        raise InputError(f"states no projection; {source.hint('crs: EPSG:3413')}")
    if own is not None and working is None:
        raise InputError(
            "has a projection, but the topography states none; state it in the config, as in "
            "topography: {file: ..., crs: EPSG:3413}"
        )


def scale_error(projection: Projection | None, x: Floats, y: Floats) -> Floats:
    """The share by which a metre of the map, along its worse axis, is longer than a true one.

    It is zero where the projection is unknown, or does not tie these points to the Earth.
    """
    try:
        geodesic = pyproj_crs(projection).get_geod() if projection else None
        if geodesic is None:
            return np.zeros(x.shape)
        here = transform(projection, LONGITUDE_LATITUDE, x, y)
        steps = (transform(projection, LONGITUDE_LATITUDE, *p) for p in ((x + 1, y), (x, y + 1)))
        errors = np.array([geodesic.inv(*map(list, (*here, *end)))[2] for end in steps]) - 1
    except InputError:
        return np.zeros(x.shape)
    errors = np.nan_to_num(errors)
    worse: Floats = np.where(np.abs(errors[0]) > np.abs(errors[1]), errors[0], errors[1])
    return worse


@cache
def same_projection(one: Projection | None, other: Projection | None) -> bool:
    """Whether coordinates mean the same in both projections, however each is spelled."""
    if one == other or one is None or other is None:
        return True
    moved = _transform_points(one, other, *_TEST_POINTS)
    return bool(np.allclose(moved, _TEST_POINTS, rtol=0, atol=_POSITION_TOLERANCE))


def transform(
    start: Projection | None, end: Projection | None, x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """Points in another projection, with NaN for those that it cannot show."""
    if start is None or end is None or same_projection(start, end):
        return x, y
    return _transform_points(start, end, x, y)


def rotate_vectors(
    start: Projection, end: Projection, x: Floats, y: Floats, u: Floats, v: Floats
) -> tuple[Floats, Floats]:
    """Vectors along the axes of `start`, at x and y in `end`, along the axes of `end`.

    Speeds are true ones on the ground in any projection, so the length is kept.
    """
    there = transform(end, start, x, y)
    step = _DIFFERENCE_STEP if start.is_geographic else _DIFFERENCE_STEP * 1e5
    origin = np.array(transform(start, end, *there))
    east = np.array(transform(start, end, there[0] + step, there[1])) - origin
    north = np.array(transform(start, end, there[0], there[1] + step)) - origin
    turned = u * east / np.hypot(*east) + v * north / np.hypot(*north)
    length = np.hypot(*turned)
    turned *= np.divide(np.hypot(u, v), length, out=np.ones_like(length), where=length > 0)
    return turned[0], turned[1]


def _transform_points(
    start: Projection, end: Projection, x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    points = np.array([x, y], dtype=float) / start.unit
    # Lists keep pyproj from taking an array of one point for a scalar.
    moved = _transformer(start, end).transform(*(points if points.size > 2 else points.tolist()))
    moved = np.array(moved).reshape(points.shape) * end.unit
    moved[~np.isfinite(moved)] = np.nan
    return moved[0], moved[1]


@cache
def _transformer(start: Projection, end: Projection) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.Transformer.from_crs(pyproj_crs(start), pyproj_crs(end), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"cannot go from the projection {quote(pyproj_crs(start).name)} to "
            f"{quote(pyproj_crs(end).name)}; state both with crs, as in crs: EPSG:3413"
        ) from None


@cache
def pyproj_crs(projection: Projection) -> Any:
    pyproj, text = _pyproj(), projection.definition
    try:
        is_cf = text.startswith("{") and "grid_mapping_name" in text
        return pyproj.CRS.from_cf(json.loads(text)) if is_cf else pyproj.CRS(text)
    except (pyproj.exceptions.CRSError, KeyError, ValueError):
        raise InputError(
            f"the projection {quote(text)} is not understood; state it as in crs: EPSG:3413"
        ) from None


def _pyproj() -> Any:
    require_extra("geo", "pyproj")
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return pyproj
