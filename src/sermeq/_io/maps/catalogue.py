"""Finding a field among the variables, bands and files of a source."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.numerals import quote
from sermeq._io.dates import parse_date
from sermeq._io.files import is_geotiff
from sermeq._io.maps.geotiff import band_names, geotiff_layer
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import netcdf_layer, variable_names
from sermeq._io.maps.stamps import TIME_TOLERANCE, axis_stamps_if_any, raw_time_values, read_stamps
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import normalise_word
from sermeq._io.source import FileSpec
from sermeq._io.tables.containers import refuse_other_than_maps

_MAX_NAMES_LISTED = 12  # names in a message
_COORDINATE_NAME = re.compile(r"lon(gitude)?|lat(itude)?|tb|.*(bnds|bounds)", re.I)


class _MapEntry(NamedTuple):
    """A netCDF variable or a GeoTIFF band that may be a map."""

    path: Path
    name: str
    aliases: list[str]
    is_band: bool

    @property
    def label(self) -> str:
        return self.aliases[0] if self.is_band else self.name

    def match_score(self, wanted: str) -> int:
        """How well the entry matches a name. A band may match by its file: store_2018_vx.tif."""
        names = [name.lower() for name in (self.name, *self.aliases)]
        words = re.split(r"[\W_]+", " ".join(names[1:-1])) if self.is_band else []
        return (wanted == self.name) + 2 * (wanted.lower() in names) or int(wanted.lower() in words)


class Catalogue:
    """The maps in a source's files. `spellings` has each field's usual names, the best first."""

    def __init__(self, source: FileSpec, spellings: Mapping[str, Sequence[str]]) -> None:
        self._source, self._spellings = source, spellings
        self._stated = source.names(list(spellings))
        self._entries: list[_MapEntry] = []
        for path in source.files:
            with error_context(path):
                refuse_other_than_maps(source, path)
                is_band = is_geotiff(path)
                names = band_names(path) if is_band else variable_names(path)
            self._entries += [_MapEntry(path, *each, is_band) for each in names.items()]

    def find_all(self, field: str, curvilinear: bool = False) -> list[Layer]:
        """The field from each file that has it, on regular axes unless it may be `curvilinear`."""
        stated = self._stated.get(field)
        for wanted in [stated] if stated else self._spellings[field]:
            if best := max((entry.match_score(wanted) for entry in self._entries), default=0):
                found = (entry for entry in self._entries if entry.match_score(wanted) == best)
                return [self._layer(entry, curvilinear) for entry in found]
        if stated:
            choice = suggest_spelling(stated, dict.fromkeys(entry.label for entry in self._entries))
            raise InputError(f"{self._place}: has no variable {quote(stated)}; {choice}")
        return []

    def find_one(self, field: str, year: float | None = None) -> Layer | None:
        """The field as one map on regular axes, or None. `year` is the first of the run."""
        layers = self.find_all(field)
        if len(layers) > 1 and not self._source.time:
            places = f"{layers[0].place} and {layers[1].place}"
            raise InputError(f"{places} both hold {field}; give {self._source.key} only one")
        return _select_record(layers, year) if layers else None

    def report(self, taken: Mapping[str, tuple[Layer, str]]) -> None:
        """Say which layer each field came from, in what units, and which maps are left unused."""
        for field, (layer, units) in taken.items():
            in_units = f", in {units}" if units else ""
            note_read(layer.path.name, f"{field} from {layer.label}{in_units}")
        used = {(layer.path, layer.name) for layer, _ in taken.values()}
        for path in dict.fromkeys(path for path, _ in sorted(used)):
            others = (e for e in self._entries if e.path == path and (path, e.name) not in used)
            if unused := [e.label for e in others if not _COORDINATE_NAME.fullmatch(e.name)]:
                unlisted = len(unused) - _MAX_NAMES_LISTED
                more = f" and {unlisted} more" if unlisted > 0 else ""
                names = ", ".join(map(quote, unused[:_MAX_NAMES_LISTED]))
                note_read(path.name, f"{self._source.key} does not use {names}{more}")
        if len(taken) > 1 or self._source.key == "topography":
            for path in set(self._source.files) - {path for path, _ in used}:
                note_read(path.name, f"{self._source.key} does not use this file")

    def single_band_layers(self) -> list[Layer]:
        """The source's maps, if every file is a GeoTIFF of one band and so leaves no choice."""
        lone = len(self._entries) == len(self._source.files)
        if lone and all(entry.is_band for entry in self._entries):
            return [self._layer(entry) for entry in self._entries]
        return []

    def absent(self, field: str, example: str) -> InputError:
        """The error for a field that no file holds."""
        labels = list(dict.fromkeys(quote(entry.label) for entry in self._entries))
        found = f" among {', '.join(labels[:_MAX_NAMES_LISTED])}" if labels else ""
        hint = self._source.hint(f"variable: {example}")
        return InputError(f"{self._place}: found no {field}{found}; {hint}")

    @property
    def _place(self) -> str:
        first, *others = self._source.files
        return f"{first} and {len(others)} more" if others else str(first)

    def _layer(self, entry: _MapEntry, curvilinear: bool = False) -> Layer:
        with error_context(entry.path):
            if entry.is_band:
                return geotiff_layer(entry.path, entry.name, self._source)
            return netcdf_layer(entry.path, entry.name, self._source, curvilinear)


def _select_record(layers: Sequence[Layer], year: float | None) -> Layer:
    """The record at the config's `time`, or else the nearest to `year`, or else the first."""
    records = [(layer, record) for layer in layers for record in range(layer.records)]
    first, source = layers[0], layers[0].source
    if len(records) == 1:
        return first
    if len(layers) > 1:
        times = np.concatenate([read_stamps(layer).times for layer in layers])
    else:
        times = stamps.times if (stamps := axis_stamps_if_any(first)) else raw_time_values(first)
    if source.time:
        with error_context(f"{first.place}: time"):
            index = _index_at_time(source.time, times)
    else:
        dated = year is not None and times.max() > 1000
        index = int(np.argmin(np.abs(times - year) if dated and year else times))
    layer, record = records[index]
    text = f"of {times.size} times from {times.min():g} to {times.max():g}, took {times[index]:g}"
    if source.time:
        note_read(layer.path.name, text)
    else:
        hint = source.hint(f"time: {times.max():g}")
        note_assumption(layer.path.name, f"{text}; for another, {hint}")
    return replace(layer, record=record)


def _index_at_time(text: str, times: Floats) -> int:
    """The record that `time` names: the first of a whole year, or else the nearest."""
    if normalise_word(text) in ("first", "last"):
        return int(times.argmin() if normalise_word(text) == "first" else times.argmax())
    is_number = re.fullmatch(r"-?\d{1,6}(\.\d+)?", text)
    wanted = float(text) if is_number else parse_date(text)
    within = np.floor(times + TIME_TOLERANCE) == wanted
    if is_number and within.any():
        return int(np.where(within, times, np.inf).argmin())
    apart = np.abs(times - wanted)
    if not apart.min() <= 0.51 * min(np.diff(np.sort(times)).max(), 2.0):
        raise InputError(
            f"has no record at {text:.40}, and the nearest is at {times[apart.argmin()]:g}; "
            "give that, or first, or last"
        )
    return int(apart.argmin())
