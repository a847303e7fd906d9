"""Heights above the ellipsoid, and the geoid that brings them to sea level."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.units import parse_quantity
from sermeq._base.variables import map_spellings
from sermeq._io.maps.catalogue import Catalogue
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.projection import Projection, require_both_or_no_projection
from sermeq._io.maps.units import factor_to_metres
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.source import FileSpec

_SEA_LEVEL = re.compile(r"geoid|sea.level|orthometric|\begm|eigen|\bm?\.?a\.?s\.?l\b|\bmsl\b", re.I)
_MAX_GEOID_HEIGHT = 120.0  # m, by which the Earth's geoid parts from its ellipsoid


class Geoid(NamedTuple):
    """The geoid's height, to subtract from `fields`: `metres`, times `layer` if that is given."""

    fields: tuple[str, ...] = ()
    metres: float = 0.0
    layer: Layer | None = None

    def at(self, x: Floats, y: Floats, crs: Projection | None) -> Floats:
        if self.layer is None:
            return np.full(np.broadcast(x, y).shape, self.metres)
        x, y = np.broadcast_arrays(x, y)
        heights = self.metres * self.layer.sample(x, y, crs)
        if np.isnan(heights).all():
            raise InputError(f"{self.layer.place}: does not cover the glacier; give a number")
        return heights


def find_geoid(heights: Mapping[str, Layer], source: FileSpec, crs: Projection | None) -> Geoid:
    """The geoid that the config gives, or else the files. `heights` are the bed and surface."""
    fields = _ellipsoidal_fields(heights, source)
    if not fields:
        return Geoid()
    listed = " and the ".join(fields)
    if source.geoid and isinstance(source.geoid, str):
        with error_context(f"{source.key}: geoid"):
            if abs(metres := parse_quantity(source.geoid, "m")) > _MAX_GEOID_HEIGHT:
                raise InputError(f"{metres:g} m is no geoid's height; give it in metres")
        note_read(source.key, f"a geoid of {metres:g} m is subtracted from the {listed}")
        return Geoid(fields, metres)
    own = source.geoid if isinstance(source.geoid, FileSpec) else replace(source, variables=())
    catalogue = Catalogue(own, map_spellings("geoid"))
    layer = catalogue.find_one("geoid")
    if layer is None and source.geoid:
        layer = next(iter(catalogue.single_band_layers()), None)
    if layer is None and source.geoid:
        raise catalogue.absent("geoid", "NAME")
    if layer is None:
        raise InputError(
            f"{heights[fields[0]].place}: is above the ellipsoid, and not above sea level; the "
            f"geoid's height is needed, as a number or a map: {source.hint('geoid: 45 m')}"
        )
    with error_context(layer.place):
        require_both_or_no_projection(layer.projection, crs, own)
    note_read(layer.path.name, f"the geoid, {layer.label}, is subtracted from the {listed}")
    return Geoid(fields, factor_to_metres(layer), layer)


def _ellipsoidal_fields(heights: Mapping[str, Layer], source: FileSpec) -> tuple[str, ...]:
    """The names of the fields whose heights are above the ellipsoid."""
    if stated := tuple(source.ellipsoidal.lower().replace(",", " ").split()):
        for field in set(stated) - heights.keys():
            choice = suggest_spelling(field, heights)
            raise InputError(f"{source.key}: ellipsoidal: there is no '{field:.40}'; {choice}")
        return stated
    fields = tuple(field for field, layer in heights.items() if _says_ellipsoid(layer))
    if source.geoid and not fields:
        fields = ("surface",) if "surface" in heights else tuple(heights)
    if fields and len(fields) < len(heights):
        (other,) = heights.keys() - set(fields)
        if not _SEA_LEVEL.search(heights[other].description):
            hint = f"if not, {source.hint('ellipsoidal: [bed, surface]')}"
            note_assumption(
                source.key, f"the {other} is taken as above sea level, not the ellipsoid; {hint}"
            )
    return fields


def _says_ellipsoid(layer: Layer) -> bool:
    datums = (str(text) for name, text in layer.attributes.items() if "datum" in name.lower())
    words = " ".join([layer.description, layer.text("units"), *datums])
    if _SEA_LEVEL.search(words):
        return False
    axes = layer.projection.definition if layer.projection else ""
    return "ellipsoid" in words.lower() or "ellipsoidal height" in axes.lower()
