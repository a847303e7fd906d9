"""Finding a field among the variables, bands and files of a source, and knowing its units."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sermeq._errors import InputError, concerning, suggestion
from sermeq._io.maps.geotiff import GeotiffLayer, band_names, geotiff_layer, is_geotiff
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import netcdf_layer, variable_names
from sermeq._io.maps.source import MapSource
from sermeq._io.numerals import quoted
from sermeq._io.units import convert
from sermeq._physics.constants import ICE_DENSITY

_MEASURES_FILL = -2e9


class _Entry(NamedTuple):
    path: Path
    name: str
    aliases: list[str]
    is_band: bool

    @property
    def label(self) -> str:
        return self.aliases[0] if self.is_band else self.name

    def is_called(self, wanted: str) -> bool:
        """A band may also have the name as a word of its file's, as in store_2018_vx.tif."""
        names = [name.lower() for name in (self.name, *self.aliases)]
        words = re.split(r"[\W_]+", " ".join(names[1:-1])) if self.is_band else []
        return wanted.lower() in (*names, *words)


class Catalogue:
    """The maps in a source's files. `spellings` has each field's usual names, the best first."""

    def __init__(self, source: MapSource, spellings: Mapping[str, Sequence[str]]) -> None:
        self._source, self._spellings = source, spellings
        self._stated = source.names(list(spellings))
        self._entries: list[_Entry] = []
        for path in source.files:
            with concerning(path):
                is_band = is_geotiff(path)
                names = band_names(path) if is_band else variable_names(path)
            self._entries += [_Entry(path, *each, is_band) for each in names.items()]

    def every(self, field: str) -> list[Layer]:
        """The field from each file that has it."""
        stated = self._stated.get(field)
        for wanted in [stated] if stated else self._spellings[field]:
            found = [entry for entry in self._entries if entry.is_called(wanted)]
            if found := [entry for entry in found if entry.name == wanted] or found:
                return [self._layer(entry) for entry in found]
        if stated:
            choice = suggestion(stated, dict.fromkeys(entry.label for entry in self._entries))
            raise InputError(f"{self._place}: has no variable {quoted(stated)}; {choice}")
        return []

    def one(self, field: str) -> Layer | None:
        """The field, if it is there, as a single map on regular axes."""
        layers = self.every(field)
        if len(layers) > 1:
            places = f"{layers[0].place} and {layers[1].place}"
            raise InputError(f"{places} both hold {field}; give {self._source.key} only one")
        for layer in layers:
            with concerning(layer.place):
                if layer.records > 1:
                    raise InputError(f"has {layer.records} times; keep one, or their mean")
                layer.regular_axes  # noqa: B018 (refuses a curvilinear grid)
            return layer
        return None

    def lone_bands(self) -> list[Layer]:
        """The source's maps, if every file is a GeoTIFF of one band and so leaves no choice."""
        lone = len(self._entries) == len(self._source.files)
        if lone and all(entry.is_band for entry in self._entries):
            return [self._layer(entry) for entry in self._entries]
        return []

    def absent(self, field: str, example: str) -> InputError:
        labels = list(dict.fromkeys(quoted(entry.label) for entry in self._entries))
        found = f" among {', '.join(labels[:12])}" if labels else ""
        cure = self._source.cure(f"variable: {example}")
        return InputError(f"{self._place}: found no {field}{found}; {cure}")

    @property
    def _place(self) -> str:
        first, *others = self._source.files
        return f"{first} and {len(others)} more" if others else str(first)

    def _layer(self, entry: _Entry) -> Layer:
        with concerning(entry.path):
            make = geotiff_layer if entry.is_band else netcdf_layer
            return make(entry.path, entry.name, self._source)


def units_of(layer: Layer) -> str:
    """What the config states, or else the file, or else a product that is beyond doubt."""
    stated = layer.source.units or str(layer.attributes.get("units", "")).strip()
    return stated or _units_of_product(layer)


def factor(layer: Layer, given: str, units: str, example: str, ice: float = ICE_DENSITY) -> float:
    """What turns a layer's values, in the `given` units, into `units`."""
    cure = layer.source.cure(f"units: {example}")
    if not given:
        raise InputError(f"{layer.place}: states no units; {cure}")
    try:
        return float(convert(1.0, given, units, ice))
    except InputError:
        raise InputError(f"{layer.place}: cannot take {quoted(given)} as {units}; {cure}") from None


def _units_of_product(layer: Layer) -> str:
    if re.search(r"bed_?machine", layer.title, re.I):
        return "m"
    if re.fullmatch(r"land_ice_surface_(east|north)ing_velocity", layer.name):  # ENVEO
        return "m/day"
    named = re.search(r"its.?live|^(greenland|gl)_vel_mosaic|^tsx_[ews]\d", layer.title, re.I)
    filled = isinstance(layer, GeotiffLayer) and layer.attributes["_FillValue"] == _MEASURES_FILL
    return "m/year" if named or filled else ""
