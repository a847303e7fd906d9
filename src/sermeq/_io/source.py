"""A config's entry for a map or a table: its files, and the metadata that they lack."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from sermeq._base import numerals
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.numerals import describe_value
from sermeq._base.variables import FORCINGS
from sermeq._io.in_memory import save_containers
from sermeq._io.netcdf import is_netcdf_table
from sermeq._io.settings import (
    StructuredValue,
    existing_path,
    folder_for_key,
    is_blank,
    names_file,
    normalise_word,
    parse_choice,
    parse_number,
    resolve_path,
)
from sermeq._physics.constants import ICE_DENSITY

_TEXT_OPTIONS = (
    *("units", "axis_units", "crs", "flag_meanings", "encoding", "sheet", "sea", "month"),
    *("date_order", "as_drawn", "time", "stamps", "zeros", "ellipsoidal", "origin"),
)
_ADDENDS = ("base", "geoid")  # Each is a number or another FileSpec.
_OPTIONS = ("file", "variable", "fill", "where", *_TEXT_OPTIONS, *_ADDENDS)
_CHOICES = {"stamps": ("start", "middle", "end"), "zeros": ("values", "gaps")}
_RATE_KEYS = ("mass_balance", *FORCINGS, "runoff_flux", "thickness_change", "base")
_HEIGHT_KEYS = ("topography", "observed_surface")
_KEYS_BY_GRID_OPTION = {
    "time": (*_RATE_KEYS, "topography", "velocity"),
    "stamps": (*_RATE_KEYS, "observed_speed", "observed_surface"),
    "zeros": _RATE_KEYS,
    "base": _RATE_KEYS,
    "geoid": _HEIGHT_KEYS,
    "ellipsoidal": _HEIGHT_KEYS,
}
_FRONT_KEYS = ("termini", "observed_fronts")
_KEYS_BY_OPTION = {"sea": ("flowlines",), "month": _FRONT_KEYS, "origin": _FRONT_KEYS}
_ORIGINS = ("head", "sea", "first_date")
_VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".zip")
_GRID_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_SYNONYMS = {"column": "variable", "columns": "variable"}
_ENDS = ("start", "end")
_YES, _NO = ("true", "yes"), ("", "false", "no")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_SIDECAR_SUFFIXES = {".sbn", ".sbx", ".qix", ".qpj", ".xml", ".ovr", ".tfw", ".md5"}
_SIDECAR_SUFFIXES.update(_SHAPEFILE_PARTS)


@dataclass(frozen=True)
class FileSpec(StructuredValue):
    """The type of a Settings field that names maps, fronts or tables.

    A config writes a path, a pattern, a folder, a list of those, or a mapping with `file` and any
    of `variable`, `units`, `axis_units`, `crs`, `fill` and `flag_meanings`. A table's `variable`
    may be called `column`, its `units` may go by column, and it may have an `encoding` or a
    `sheet`. `sea` is an end of a line. What the config states overrides what the files do.
    Fronts and centrelines take `where` and `as_drawn`, and fronts `month`, `date_order`
    and `origin`.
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
    geoid: "str | FileSpec" = ""  # the geoid's height above the ellipsoid
    origin: str = ""  # from which a table's positions count

    @classmethod
    def of(cls, value: object, key: str, folder: Path = Path()) -> "FileSpec":
        """Parse the config's value for `key`, with paths relative to `folder`."""
        if isinstance(value, FileSpec):
            return value
        value = save_containers(value, key)
        stated = _normalise_options(value) if isinstance(value, Mapping) else {"file": value}
        names = _as_list(stated.get("file"))
        files = (path for name in names for path in _expand_pattern(name, folder))
        if not (unique := tuple(dict.fromkeys(files))):
            raise InputError("names no file; give one, as in {file: map.nc}")
        _refuse_unused_options(stated, key, unique[0])
        with error_context("fill"):
            fill = tuple(numerals.parse_number(str(each)) for each in _as_list(stated.get("fill")))
        more: dict[str, Any] = {"variables": _parse_variables(stated.get("variable")), "fill": fill}
        if isinstance(stated.get("units"), Mapping):
            more["column_units"] = _parse_variables(stated.pop("units"))
        more |= {name: " ".join(map(str, _as_list(stated.get(name)))) for name in _TEXT_OPTIONS}
        if (sea := normalise_word(more.pop("sea"))) not in ("", *_ENDS):
            raise InputError(f"sea: '{sea:.40}' is not an end of a line; write start or end")
        if (as_drawn := normalise_word(more["as_drawn"])) not in (*_YES, *_NO):
            raise InputError(f"as_drawn: '{as_drawn:.40}' is not known; write true or false")
        more |= {"as_drawn": as_drawn in _YES, "where": _parse_where(stated.get("where") or {})}
        with error_context("origin"):
            more["origin"] = more["origin"] and parse_choice(more["origin"], _ORIGINS)
        more |= _parse_grid_options(stated, key, unique[0], folder)
        return cls(unique, key, sea=sea, **more)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return PlainValidator(_parse_file_spec).__get_pydantic_core_schema__(Any, handler)

    def inputs(self) -> list[Path]:
        """The files, and the other parts of each shapefile."""
        shapes = (path for path in self.files if path.suffix.lower() == ".shp")
        parts = (path.with_suffix(suffix) for path in shapes for suffix in _SHAPEFILE_PARTS)
        maps = (each for each in (self.base, self.geoid) if isinstance(each, FileSpec))
        added = (path for each in maps for path in each.inputs())
        return [*self.files, *filter(Path.exists, parts), *added]

    def as_plain_data(self) -> object:
        files = [str(path) for path in self.files]
        by_field = all(name for name, _ in self.variables)
        stated = {
            "variable": dict(self.variables) if by_field else [name for _, name in self.variables],
            "fill": list(self.fill),
            "where": {name: list(values) for name, values in self.where},
        } | {name: getattr(self, name) for name in _TEXT_OPTIONS}
        for name, added in zip(_ADDENDS, (self.base, self.geoid), strict=True):
            stated[name] = added.as_plain_data() if isinstance(added, FileSpec) else added
        stated["units"] = self.units or dict(self.column_units)
        stated = {name: value for name, value in stated.items() if value}
        file = files[0] if len(files) == 1 else files
        return {"file": file, **stated} if stated else file

    def split_by_file(self) -> list["FileSpec"]:
        """One copy of this spec for each of its files."""
        return [replace(self, files=(path,)) for path in self.files]

    def __str__(self) -> str:
        return str(self.files[0])

    def names(self, fields: Sequence[str]) -> dict[str, str]:
        """The variable that the config gives for each of these fields, where it gives one."""
        if len(self.variables) > len(fields):
            raise InputError(f"{self.key}: too many variables; give {', '.join(fields)}")
        names = {own or fields[n]: name for n, (own, name) in enumerate(self.variables)}
        for name in names.keys() - set(fields):
            hint = suggest_spelling(name, fields)
            raise InputError(f"{self.key}: unknown field '{name:.40}'; {hint}")
        return names

    def hint(self, *entries: str) -> str:
        """How to state in the config what a file does not, such as "units: m/yr"."""
        return f"state it in the config, as in {self.key}: {{file: ..., {', '.join(entries)}}}"


def is_vector_file(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_SUFFIXES


def is_table_file(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES


def _parse_file_spec(value: object, info: ValidationInfo) -> FileSpec:
    return FileSpec.of(value, str(info.field_name), folder_for_key(info))


def _parse_table(value: object, info: ValidationInfo) -> Path | FileSpec:
    if isinstance(value, Mapping | FileSpec):
        return _parse_file_spec(value, info)
    return existing_path(value, info)


def parse_forcing(
    value: object, key: str, folder: Path = Path(), ice_density: float = ICE_DENSITY
) -> float | Path | FileSpec:
    """A forcing as a config gives it: a number, the bare path of one file, or a FileSpec."""
    value = save_containers(value, key)
    if not _names_files(value):
        return parse_number(value, key, ice_density)
    if names_file(value) and (path := resolve_path(value, folder)).is_file():
        return path
    return FileSpec.of(value, key, folder)


def _validate_forcing(value: object, info: ValidationInfo) -> float | Path | FileSpec:
    density = info.data.get("ice_density", ICE_DENSITY)
    return parse_forcing(value, str(info.field_name), folder_for_key(info), density)


TableFile = Annotated[Path | FileSpec, PlainValidator(_parse_table)]
ForcingValue = Annotated[float | Path | FileSpec, PlainValidator(_validate_forcing)]


def _normalise_options(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    """The mapping with its keys normalised. Unknown and repeated keys are refused."""
    stated = {}
    for written, value in mapping.items():
        key = _SYNONYMS.get(normalise_word(written), normalise_word(written))
        if key not in _OPTIONS:
            hint = suggest_spelling(key, [*_OPTIONS, "column"])
            raise InputError(f"unknown key '{key:.60}'; {hint}")
        if key in stated:
            raise InputError(f"{key} is given twice; keep one")
        stated[key] = value
    return stated


def _refuse_unused_options(stated: dict[str, Any], key: str, file: Path) -> None:
    """Refuse options that this key's reader would ignore, lest the user think they applied."""
    for name in (name for name, value in stated.items() if not is_blank(value)):
        if key not in _KEYS_BY_OPTION.get(name, (key,)):
            raise InputError(f"{name}: is only for {' or '.join(_KEYS_BY_OPTION[name])}; remove it")
        is_for_table = name == "where" and is_netcdf_table(file)
        if (
            name in ("where", "sheet")
            and file.suffix.lower() in _GRID_SUFFIXES
            and not is_for_table
        ):
            raise InputError(f"{name}: is not for a grid; choose with variable or time")


def _parse_grid_options(
    stated: dict[str, Any], key: str, file: Path, folder: Path
) -> dict[str, Any]:
    """Parse the options that only grids take, and `time` and `base`, which series take too."""
    found: dict[str, Any] = {}
    for name, keys in _KEYS_BY_GRID_OPTION.items():
        if is_blank(value := stated.get(name)):
            continue
        is_for_series = name in ("time", "base") and key in _RATE_KEYS
        if key not in keys or (is_table_file(file) and not is_for_series):
            raise InputError(f"{name}: is only for a grid of {keys[0]} or the like; remove it")
        with error_context(name):
            if name in _CHOICES:
                if normalise_word(value) not in _CHOICES[name]:
                    choice = suggest_spelling(normalise_word(value), _CHOICES[name])
                    raise InputError(f"{describe_value(value)} is not known; {choice}")
                found[name] = normalise_word(value)
            elif name in _ADDENDS:
                is_map = _names_files(value)
                found[name] = FileSpec.of(value, name, folder) if is_map else str(value)
    return found


def _names_files(value: object) -> bool:
    """Whether a config's value names files, and is not a number."""
    return names_file(value) or isinstance(value, Mapping | list | tuple | FileSpec)


def _as_list(value: object) -> list[object]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _parse_variables(value: object) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        return tuple((normalise_word(own), str(name)) for own, name in value.items())
    return tuple(("", str(name)) for name in _as_list(value))


def _parse_where(value: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(value, Mapping):
        raise InputError("where: expected fields and their values, as in where: {valid: 1}")
    return tuple((str(name), tuple(map(str, _as_list(kept)))) for name, kept in value.items())


def _expand_pattern(name: object, folder: Path) -> list[Path]:
    """The file of that name, or else those in that folder or that match that pattern."""
    path = resolve_path(Path(name) if isinstance(name, os.PathLike) else name, folder)
    if path.is_file():
        return [path]
    # The folders that exist are taken literally, since their names may hold brackets.
    root = next(parent for parent in (path, *path.parents) if parent.is_dir())
    pattern = "*" if root == path else str(path.relative_to(root))
    matches = (root / match for match in glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    files = sorted(m for m in matches if m.is_file() and m.suffix.lower() not in _SIDECAR_SUFFIXES)
    if not files:
        cause = "matches no file" if glob.has_magic(pattern) else "does not exist"
        raise InputError(f"{path} {cause}; paths are relative to the config")
    return files
