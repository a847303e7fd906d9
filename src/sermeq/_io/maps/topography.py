"""Bed, surface, thickness and ice masks, as BedMachine and its kin hold them."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.raster import Bounds, Raster
from sermeq._base.variables import map_spellings
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.heights import find_geoid
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.projection import Projection, require_both_or_no_projection, scale_error
from sermeq._io.maps.units import factor_to_metres, stated_units
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec

_SPELLINGS = map_spellings("bed", "surface", "thickness", "bed_error", "mask")
_ELEVATION_MODELS = ["dem", "dsm", "arcticdem", "gimpdem", "rema"]
_MAX_SCALE_ERROR = 0.1
_SCALE_PROBES = 5  # points along each side of a map at which its scale is found
_SEA_SURFACE_TOLERANCE = 1.0  # m from zero, within which a surface with no ice is the sea's
_ICE = re.compile(r"\b(ice|glaciers?|grounded|floating|shelf|vostok)\b")
_NOT_ICE = re.compile(r"\b(free|no|non|sea ice)\b")
_FLOATING = re.compile(r"\b(floating|shelf)\b")


class TopographyWindow(NamedTuple):
    """Rasters on the same axes, or None for those that the files lack. Lengths are in metres."""

    bed: Raster | None = None
    surface: Raster | None = None
    thickness: Raster | None = None
    bed_error: Raster | None = None
    ice: Raster | None = None  # 1 on ice, grounded or floating; 0 off it; NaN with no data
    floating: Raster | None = None  # 1 on floating ice; 0 elsewhere; NaN with no data


class Topography:
    """Reads windows of whichever fields a source has. It is cheap to pickle.

    `crs` is the working projection, or None if the files state none; `bounds` reaches the
    outermost nodes; `spacing` is the finer of x's and y's, in metres; `fields` has the names
    of the rasters that `read` gives. Of a model's several times, it takes the nearest to `year`
    unless the source picks one.
    """

    def __init__(self, source: object, year: float | None = None) -> None:
        self.source = FileSpec.of(source, "topography")
        self._catalogue = Catalogue(self.source, _SPELLINGS)
        found = {field: self._catalogue.find_one(field, year) for field in _SPELLINGS}
        self._layers = {field: layer for field, layer in found.items() if layer}
        if not self._layers.keys() & {"surface", "thickness"}:
            self._layers |= self._surface_from_dem()
        if not self._layers:
            raise self._catalogue.absent("bed, surface or thickness", "{bed: NAME, surface: NAME}")
        self._grid = next(iter(self._layers.values()))
        if self._grid.in_degrees:
            raise InputError(f"{self._grid.place}: is in degrees; project it onto axes in metres")
        self.crs: Projection | None = self._grid.projection
        self.bounds: Bounds = self._grid.bounds
        self.spacing: float = min(axis.step for axis in self._grid.regular_axes)
        for layer in self._layers.values():
            with error_context(layer.place):
                require_both_or_no_projection(layer.projection, self.crs, self.source)
        self._factors = {
            f: factor_to_metres(each) for f, each in self._layers.items() if f != "mask"
        }
        self._flags = _ice_flags(self._layers["mask"]) if "mask" in self._layers else {}
        self.fields: tuple[str, ...] = (*self._factors, *self._flags)
        heights = {f: layer for f, layer in self._layers.items() if f in ("bed", "surface")}
        self._geoid = find_geoid(heights, self.source, self.crs)
        self._lacks_bed = "bed" not in self.fields and {"surface", "thickness"} <= set(self.fields)
        self.fields += ("bed",) * self._lacks_bed
        self.require_true_scale(self.bounds)
        self._report()

    def _report(self) -> None:
        taken = {
            name: (self._layers[name], stated_units(self._layers[name])) for name in self._factors
        }
        if mask := self._layers.get("mask"):
            hint = self.source.hint("flag_meanings: ocean land grounded floating")
            if self._flags:
                taken["the ice's extent"] = mask, ""
            else:
                note_assumption(
                    mask.path.name,
                    f"the flags of {mask.label} are unexplained, and not used; {hint}",
                )
        self._catalogue.report(taken)
        if self._lacks_bed:
            note_assumption(
                self.source.key,
                "the map has no bed, so the bed is taken as the surface less the thickness, and "
                "under the sea as the nearest ice's; if any ice floats, add a file with the bed",
            )

    def count_nodes(self, bounds: Bounds) -> int:
        """How many nodes `read` gives for these bounds."""
        x, y = self._grid.regular_axes
        parts = x.slice_covering(*bounds[::2]), y.slice_covering(*bounds[1::2])
        return math.prod(part.stop - part.start if part else 0 for part in parts)

    def require_true_scale(self, bounds: Bounds) -> None:
        """Refuse a projection whose metres are far from true ones all over these bounds."""
        x, y = np.meshgrid(
            np.linspace(*bounds[::2], _SCALE_PROBES), np.linspace(*bounds[1::2], _SCALE_PROBES)
        )
        errors = scale_error(self.crs, x.ravel(), y.ravel())
        if np.abs(errors).min() > _MAX_SCALE_ERROR and not self.source.as_drawn:
            raise InputError(
                f"{self._grid.place}: a metre of its projection is {1 + np.median(errors):.2f} m "
                "on the ground; warp it onto UTM or a polar projection or, to take it as it is, "
                f"{self.source.hint('as_drawn: true')}"
            )

    def _surface_from_dem(self) -> dict[str, Layer]:
        """The surface, from an elevation model that is given beside a bed."""
        if "bed" not in self._layers:
            return {}
        models = Catalogue(replace(self.source, variables=()), {"surface": _ELEVATION_MODELS})
        found = [(each.path, each.name) for each in self._layers.values()]
        others = [
            each for each in models.find_all("surface") if (each.path, each.name) not in found
        ]
        if len(others) != 1 or others[0].records > 1:
            return {}
        return {"surface": replace(others[0], source=self.source)}

    @property
    def shows_ice(self) -> bool:
        """Whether the source has a surface or a thickness."""
        return "surface" in self.fields or "thickness" in self.fields

    def require_geometry(self, bed_alone: bool = False) -> None:
        """Refuse a source with no bed, or with no ice on it unless a `bed_alone` will do."""
        self.require("bed")
        if not (self.shows_ice or bed_alone):
            self.require("surface")

    def require(self, *fields: str) -> None:
        """Refuse a source that lacks any of "bed", "surface", "thickness" or "bed_error"."""
        for field in fields:
            if field not in self.fields:
                raise self._catalogue.absent(field, f"{{{field}: NAME}}")

    def read(
        self, bounds: Bounds | None = None, fields: Collection[str] | None = None
    ) -> TopographyWindow:
        """The nodes in and just around `bounds`, or all. Naming `fields` skips the others.

        The window stops at the map's edge. One that misses the map is 2 by 2, and all NaN.
        """
        wanted = [field for field in self.fields if fields is None or field in fields]
        rasters = {
            field: self._read_metres(field, bounds) for field in wanted if field not in self._flags
        }
        if masks := [field for field in wanted if field in self._flags]:
            flags = self._window(self._layers["mask"], bounds, nearest=True)
            for field in masks:
                flagged = np.isin(flags.values, self._flags[field])
                values = np.where(np.isnan(flags.values), np.nan, flagged)
                rasters[field] = replace(flags, values=values)
        return TopographyWindow(**rasters)

    def _read_metres(self, field: str, bounds: Bounds | None) -> Raster:
        """A window of one field in metres, with heights above sea level."""
        if field == "bed" and self._lacks_bed:
            return _bed_from_surface_and_thickness(
                self._read_metres("surface", bounds), self._read_metres("thickness", bounds)
            )
        raster = self._window(self._layers[field], bounds)
        raster.values[...] *= self._factors[field]
        if field in self._geoid.fields and not np.isnan(raster.values).all():
            raster.values[...] -= self._geoid.at(raster.x, raster.y[:, None], self.crs)
        return raster

    def _window(self, layer: Layer, bounds: Bounds | None, nearest: bool = False) -> Raster:
        if layer.shares_grid(self._grid):
            return layer.window(bounds)
        like = self._grid.window(bounds)
        return layer.resample(like.x, like.y, self.crs, nearest)


def _bed_from_surface_and_thickness(surface: Raster, thickness: Raster) -> Raster:
    """The surface less the thickness. Under open water, the bed is that of the nearest ice."""
    from scipy.ndimage import distance_transform_edt

    ice = thickness.values > 0
    bed = surface.values - np.where(ice, thickness.values, 0.0)
    if ice.any():
        nearest = distance_transform_edt(~ice, return_distances=False, return_indices=True)
        sea = ~ice & (np.abs(surface.values) < _SEA_SURFACE_TOLERANCE)
        bed[sea] = np.minimum(bed[tuple(nearest)], bed)[sea]
    return replace(surface, values=bed)


def _ice_flags(mask: Layer) -> dict[str, list[float]]:
    """The values that stand for ice, and for floating ice. Nothing, if the mask is unexplained."""
    meanings = {v: re.sub(r"[\W_]+", " ", text.lower()) for v, text in _flag_meanings(mask).items()}
    ice = [v for v, text in meanings.items() if _ICE.search(text) and not _NOT_ICE.search(text)]
    if not ice:
        return {}
    if not any(re.search("ground|float|shelf", meanings[value]) for value in ice):
        return {"ice": ice}
    return {"ice": ice, "floating": [value for value in ice if _FLOATING.search(meanings[value])]}


def _flag_meanings(mask: Layer) -> dict[float, str]:
    """What each value of a mask stands for, from the config or the mask's attributes."""
    if mask.source.flag_meanings:
        return dict(enumerate(mask.source.flag_meanings.replace(",", " ").split()))
    text = mask.text("flag_meanings")
    words = text.split(",") if "," in text else text.split()
    values = re.findall(r"-?\d+\.?\d*", mask.text("flag_values"))
    if words and len(words) == len(values):
        return dict(zip(map(float, values), words, strict=True))
    legend = re.findall(r"(\d+) ?[=:] ?([^,;)]+)", f"{text};{mask.text('long_name')}")
    if legend:
        return {float(value): meaning for value, meaning in legend}
    return {} if values and text else dict(enumerate(words))
