"""A config's entry for a map or a table: its files, and whatever they leave unsaid."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from sermeq._base import numerals
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._io.settings import (
    Nested,
    existing,
    folder_of,
    is_blank,
    locate,
    names_file,
    number,
    word,
)
from sermeq._physics.constants import ICE_DENSITY

_TEXTS: tuple[str, ...] = (
    "units",
    "axis_units",
    "crs",
    "flag_meanings",
    "encoding",
    "sheet",
    "sea",
)
_TEXTS += ("month", "date_order", "as_drawn")
_TEXTS += ("time", "stamps", "zeros", "ellipsoidal")
_ADDENDS = ("base", "geoid")  # Each is a number, or a map in its turn.
_KEYS = ("file", "variable", "fill", "where", *_TEXTS, *_ADDENDS)
_CHOICES = {"stamps": ("start", "middle", "end"), "zeros": ("values", "gaps")}
_RATES, _HEIGHTS = ("mass_balance", "thickness_change", "base"), ("topography", "observed_surface")
_GRIDS_ONLY = {
    "time": ("topography", "velocity", *_RATES),
    "stamps": (*_RATES, "observed_speed", "observed_surface"),
    "zeros": _RATES,
    "base": _RATES,
    "geoid": _HEIGHTS,
    "ellipsoidal": _HEIGHTS,
}
_OWNERS = {"sea": ("flowlines",), "month": ("termini", "observed_fronts")}
_SHAPES = (".shp", ".gpkg", ".geojson", ".json", ".zip")
_GRIDS = (".nc", ".nc4", ".tif", ".tiff")
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_SERIES: tuple[str, ...] = (
    "mass_balance",
    "terminus_mass_balance",
    "base",
)  # which may be anomalies
_SERIES += ("submarine_melt", "thermal_forcing", "runoff")
_SYNONYMS = {"column": "variable", "columns": "variable"}
_ENDS = ("start", "end")
_YES, _NO = ("true", "yes"), ("", "false", "no")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_COMPANIONS = {*_SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qpj", ".xml", ".ovr", ".tfw", ".md5"}


@dataclass(frozen=True)
class FileSpec(Nested):
    """The type of a Settings field that names maps, fronts or tables.

    A config writes a path, a pattern, a folder, a list of those, or a mapping with `file` and any
    of `variable`, `units`, `axis_units`, `crs`, `fill` and `flag_meanings`. A table's `variable`
    may be called `column`, its `units` may go by column, and it may have an `encoding` or a
    `sheet`. `sea` is an end of a line. What the config states overrides what the files do.
    Fronts and centrelines take `where` and `as_drawn`, and fronts `month` and `date_order`.
    Grids take `time`, `stamps`, `zeros`, `base`, `geoid` and `ellipsoidal`.
    """

    files: tuple[Path, ...]
    key: str = field(default="map", compare=False)  # of the config, for messages
    variables: tuple[tuple[str, str], ...] = ()  # field and name; a blank field goes by order
    units: str = ""
    axis_units: str = ""
    crs: str = ""
    flag_meanings: str = ""
    fill: tuple[float, ...] = ()
    encoding: str = ""
    sheet: str = ""
    sea: str = ""  # "start" or "end"
    column_units: tuple[tuple[str, str], ...] = ()  # field and units
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a field, and the values that are kept
    month: str = ""  # of dates that give only a year
    date_order: str = ""  # "dmy" or "mdy"
    as_drawn: bool = False  # No line is left out for its shape or its place, nor a map refused.
    time: str = ""  # which record to take; for a mass balance, "steady"
    stamps: str = ""  # where in its period each record is dated
    zeros: str = ""  # "values" or "gaps"
    ellipsoidal: str = ""  # the fields that are heights above the ellipsoid
    base: "str | FileSpec" = ""  # to which an anomaly is added; text is a number
    geoid: "str | FileSpec" = ""  # its height above the ellipsoid

    @classmethod
    def of(cls, value: object, key: str, folder: Path = Path()) -> "FileSpec":
        """What a config wrote under `key`, with paths relative to `folder`."""
        if isinstance(value, FileSpec):
            return value
        stated = _stated(value) if isinstance(value, Mapping) else {"file": value}
        files = (path for name in _listed(stated.get("file")) for path in _expand(name, folder))
        if not (unique := tuple(dict.fromkeys(files))):
            raise InputError("names no file; give one, as in {file: map.nc}")
        _refuse_idle(stated, key, unique[0])
        with error_context("fill"):
            fill = tuple(numerals.parse_number(str(each)) for each in _listed(stated.get("fill")))
        more: dict[str, Any] = {"variables": _variables(stated.get("variable")), "fill": fill}
        if isinstance(stated.get("units"), Mapping):
            more["column_units"] = _variables(stated.pop("units"))
        more |= {name: " ".join(map(str, _listed(stated.get(name)))) for name in _TEXTS}
        if (sea := word(more.pop("sea"))) not in ("", *_ENDS):
            raise InputError(f"sea: '{sea:.40}' is not an end of a line; write start or end")
        if (as_drawn := word(more["as_drawn"])) not in (*_YES, *_NO):
            raise InputError(f"as_drawn: '{as_drawn:.40}' is not known; write true or false")
        more |= {"as_drawn": as_drawn in _YES, "where": _conditions(stated.get("where") or {})}
        return cls(unique, key, sea=sea, **more | _of_grids(stated, key, unique[0], folder))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return PlainValidator(_map).__get_pydantic_core_schema__(Any, handler)

    def inputs(self) -> list[Path]:
        """The files, and the other parts of each shapefile."""
        shapes = (path for path in self.files if path.suffix.lower() == ".shp")
        parts = (path.with_suffix(suffix) for path in shapes for suffix in _SHAPEFILE_PARTS)
        maps = (each for each in (self.base, self.geoid) if isinstance(each, FileSpec))
        added = (path for each in maps for path in each.inputs())
        return [*self.files, *filter(Path.exists, parts), *added]

    def plain(self) -> object:
        files = [str(path) for path in self.files]
        by_field = all(name for name, _ in self.variables)
        stated = {
            "variable": dict(self.variables) if by_field else [name for _, name in self.variables],
            "fill": list(self.fill),
            "where": {name: list(values) for name, values in self.where},
        } | {name: getattr(self, name) for name in _TEXTS}
        for name, added in zip(_ADDENDS, (self.base, self.geoid), strict=True):
            stated[name] = added.plain() if isinstance(added, FileSpec) else added
        stated["units"] = self.units or dict(self.column_units)
        stated = {name: value for name, value in stated.items() if value}
        file = files[0] if len(files) == 1 else files
        return {"file": file, **stated} if stated else file

    def each(self) -> list["FileSpec"]:
        """The same statements, of one file at a time."""
        return [replace(self, files=(path,)) for path in self.files]

    def __str__(self) -> str:
        return str(self.files[0])

    def names(self, fields: Sequence[str]) -> dict[str, str]:
        """The variable that the config gives for each of these fields, where it gives one."""
        if len(self.variables) > len(fields):
            raise InputError(f"{self.key}: too many variables; give {', '.join(fields)}")
        names = {own or fields[n]: name for n, (own, name) in enumerate(self.variables)}
        for name in names.keys() - set(fields):
            raise InputError(
                f"{self.key}: unknown field '{name:.40}'; {suggest_spelling(name, fields)}"
            )
        return names

    def hint(self, *entries: str) -> str:
        """How to state in the config what a file does not, such as "units: m/yr"."""
        return f"state it in the config, as in {self.key}: {{file: ..., {', '.join(entries)}}}"


def holds_shapes(path: Path) -> bool:
    return path.suffix.lower() in _SHAPES


def _map(value: object, info: ValidationInfo) -> FileSpec:
    return FileSpec.of(value, str(info.field_name), folder_of(info))


def _number_or_map(value: object, info: ValidationInfo) -> float | FileSpec:
    if _is_map(value):
        return _map(value, info)
    return number(value, str(info.field_name), info.data.get("ice_density", ICE_DENSITY))


NumberOrMap = Annotated[float | FileSpec, PlainValidator(_number_or_map)]


def _table(value: object, info: ValidationInfo) -> Path | FileSpec:
    if isinstance(value, Mapping | FileSpec):
        return _map(value, info)
    return existing(value, info)


def _number_or_table(value: object, info: ValidationInfo) -> float | Path | FileSpec:
    if isinstance(value, str) and glob.has_magic(value) and names_file(value):  # a grid's files
        return _map(value, info)
    if names_file(value) or isinstance(value, Mapping | FileSpec):
        return _table(value, info)
    return _number_or_map(value, info)


TableFile = Annotated[Path | FileSpec, PlainValidator(_table)]
NumberOrTable = Annotated[float | Path | FileSpec, PlainValidator(_number_or_table)]


def _stated(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    stated = {}
    for written, value in mapping.items():
        key = _SYNONYMS.get(word(written), word(written))
        if key not in _KEYS:
            raise InputError(
                f"unknown key '{key:.60}'; {suggest_spelling(key, [*_KEYS, 'column'])}"
            )
        if key in stated:
            raise InputError(f"{key} is given twice; keep one")
        stated[key] = value
    return stated


def _refuse_idle(stated: dict[str, Any], key: str, file: Path) -> None:
    """A statement that no reader of this entry heeds would pass for one that had been applied."""
    for name in (name for name, value in stated.items() if not is_blank(value)):
        if key not in _OWNERS.get(name, (key,)):
            raise InputError(f"{name}: is only for {' or '.join(_OWNERS[name])}; remove it")
        if name in ("where", "sheet") and file.suffix.lower() in _GRIDS:
            raise InputError(f"{name}: is not for a grid; choose with variable or time")


def _of_grids(stated: dict[str, Any], key: str, file: Path, folder: Path) -> dict[str, Any]:
    """The statements that only a grid takes, or a series of `time` and `base`."""
    found: dict[str, Any] = {}
    for name, keys in _GRIDS_ONLY.items():
        if is_blank(value := stated.get(name)):
            continue
        if file.suffix.lower() in _TABLES and name in ("time", "base") and key in _SERIES:
            keys = (key,) if name == "time" or key in _SERIES[:3] else ()
        elif file.suffix.lower() in _TABLES:
            keys = ()
        if key not in keys:
            keys = _GRIDS_ONLY[name]
            raise InputError(f"{name}: is only for a grid of {' or '.join(keys[:2])}; remove it")
        with error_context(name):
            if name in _CHOICES:
                if word(value) not in _CHOICES[name]:
                    choice = suggest_spelling(word(value), _CHOICES[name])
                    raise InputError(f"'{value!s:.40}' is not known; {choice}")
                found[name] = word(value)
            elif name in _ADDENDS:
                found[name] = FileSpec.of(value, name, folder) if _is_map(value) else str(value)
    return found


def _is_map(value: object) -> bool:
    return names_file(value) or isinstance(value, Mapping | list | tuple | FileSpec)


def _listed(value: object) -> list[object]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _variables(value: object) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        return tuple((word(own), str(name)) for own, name in value.items())
    return tuple(("", str(name)) for name in _listed(value))


def _conditions(value: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(value, Mapping):
        raise InputError("where: expected fields and their values, as in where: {valid: 1}")
    return tuple((str(name), tuple(map(str, _listed(kept)))) for name, kept in value.items())


def _expand(name: object, folder: Path) -> list[Path]:
    """The file of that name, or else those in that folder or that match that pattern."""
    path = locate(Path(name) if isinstance(name, os.PathLike) else name, folder)
    if path.is_file():
        return [path]
    # The folders that exist are taken literally, since their names may hold brackets.
    root = next(parent for parent in (path, *path.parents) if parent.is_dir())
    pattern = "*" if root == path else str(path.relative_to(root))
    matches = (root / match for match in glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    files = sorted(m for m in matches if m.is_file() and m.suffix.lower() not in _COMPANIONS)
    if not files:
        cause = "matches no file" if glob.has_magic(pattern) else "does not exist"
        raise InputError(f"{path} {cause}; paths are relative to the config")
    return files
