"""The keys of the commands that start from maps. docs/hindcast.md describes them."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from sermeq._base.errors import InputError
from sermeq._base.glacier_names import KnownAs, describe_glacier, find_glacier, suggest_glacier
from sermeq._hindcast.traced import read_traced_names
from sermeq._io.maps import FileSpec, glacier_id, read_names
from sermeq._io.notes import note_read
from sermeq._io.settings import (
    Number,
    NumberOrFit,
    StructuredValue,
    folder_for_key,
    normalise_word,
    one_of,
    resolve_path,
)
from sermeq._io.source import ForcingValue
from sermeq._io.tables.glaciers import read_glacier_ids
from sermeq._run.config import CrsText, FlowlineConfig

_TABLE_KEYS = ("crs", "terminus", "surface_terminus")
_MAP_KEYS = ("velocity", "max_length", "smoothing")


@dataclass(frozen=True)
class GlacierSelection(StructuredValue):
    """Glaciers' ids in order, and the table that they came from. No ids means all."""

    ids: tuple[str, ...] = ()
    table: FileSpec | None = None

    def inputs(self) -> list[Path]:
        return self.table.inputs() if self.table else []

    def as_plain_data(self) -> object:
        return self.table.as_plain_data() if self.table else list(self.ids) or "all"


def parse_selection(value: object, info: ValidationInfo) -> GlacierSelection:
    """The glaciers asked for, by their ids. Names are sought in the fronts or the traced folder."""
    selection = _parse_list(value, info)
    if all(map(str.isdecimal, selection.ids)):
        return selection
    termini, folder = info.data.get("termini"), info.data.get("flowlines")
    if isinstance(folder, Path) and folder.is_dir():
        known = read_traced_names(folder)
    else:
        known = read_names(termini) if termini else {}
    return replace(selection, ids=_find_ids(selection.ids, known))


def _find_ids(wanted: tuple[str, ...], known: Mapping[str, KnownAs]) -> tuple[str, ...]:
    """An id for each name. One that fits none or several stays as it is, and so is left out.

    Such a name is refused only if no other glacier is left to run.
    """
    ids, doubts = [], []
    for name in wanted:
        try:
            glacier = find_glacier(name, known)
            if not glacier and (hint := suggest_glacier(name, known)):
                doubts.append(f"'{name:.60}' is not known; {hint}")
        except InputError as error:
            glacier = None
            doubts.append(str(error))
        if glacier and glacier != name:
            note_read("glaciers", f"{name} is {describe_glacier(glacier, known[glacier])}")
        ids.append(glacier or name)
    if len(doubts) == len(wanted):
        raise InputError(doubts[0])
    for doubt in doubts:
        warnings.warn(f"glaciers: {doubt}", stacklevel=2)
    return tuple(dict.fromkeys(ids))


def _parse_list(value: object, info: ValidationInfo) -> GlacierSelection:
    if isinstance(value, str) and normalise_word(value) == "all":
        return GlacierSelection()
    if isinstance(value, Mapping) and "file" in map(normalise_word, value):
        source = FileSpec.of(value, "glaciers", folder_for_key(info))
        return GlacierSelection(tuple(read_glacier_ids(source)), source)
    if isinstance(value, str | os.PathLike):
        text = str(value)
        if os.path.isfile(path := resolve_path(text, folder_for_key(info))):  # noqa: PTH113 (never raises)
            return GlacierSelection(tuple(read_glacier_ids(path)), FileSpec((path,), "glaciers"))
        if re.search(r"\.[a-z]{2,4}$", text, re.IGNORECASE):
            raise InputError(f"{path} does not exist; paths are relative to the config")
        value = re.split(r"[,;]|(?<=\d)\s+(?=\d)", text)
    listed = list(value) if isinstance(value, Iterable) else [value]
    ids = tuple(dict.fromkeys(filter(None, map(glacier_id, listed))))
    nested = isinstance(value, Mapping) or any(isinstance(each, list | dict) for each in listed)
    if nested or not ids:
        raise InputError("expected ids or names, as in [3, Helheim], or a table of them, or 'all'")
    return GlacierSelection(ids)


class MapConfig(FlowlineConfig):
    """The maps, the fronts, and which of their glaciers to take."""

    topography: FileSpec
    velocity: FileSpec | None = None
    mass_balance: ForcingValue | None = None
    termini: FileSpec | None = None
    glaciers: Annotated[GlacierSelection, PlainValidator(parse_selection)] = GlacierSelection()


class TraceConfig(MapConfig):
    topography: FileSpec | None = None  # type: ignore[assignment]
    crs: CrsText | None = None
    terminus: Number | None = None
    surface_terminus: Number | None = None
    yield_strength: NumberOrFit = "fit"
    flowlines: FileSpec | None = None
    max_length: Number = 150e3
    smoothing: Number = 600.0
    max_tongue: Number = 20e3
    lost_ice: Annotated[str, one_of("floating", "grounded")] | None = None
    basins: FileSpec | None = None
    observed_loss: FileSpec | None = None
    loss_year_ends: Number = 12.0

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.topography:
            for key in filter(self.states, _TABLE_KEYS):
                raise InputError(f"{key}: is for a table with no topography; leave it out")
        elif not (self.flowlines and self.termini):
            raise InputError("topography: is missing; name a map, or give flowlines and termini")
        else:
            for key in filter(self.states, _MAP_KEYS):
                raise InputError(f"{key}: has no effect; add topography, or leave it out")
            for key in filter(self.states, _TABLE_KEYS[1:]) if self.flowlines.files[1:] else ():
                raise InputError(f"{key}: is for one table of flowlines; leave it out")
        for key, what in (("velocity", "a map of it"), ("termini", "the files of fronts")):
            if not self.flowlines and not self.states(key):
                raise InputError(f"{key}: is missing; name {what}, or give flowlines")
        for key in ("basins", "loss_year_ends") if not self.observed_loss else ():
            if self.states(key):
                raise InputError(f"{key}: has no effect; add observed_loss, or leave it out")
        if None not in (self.start_year, self.end_year):
            self.clock()  # Refuses years out of order.
        self.parameters()  # Refuses keys that have no effect.
        return self
