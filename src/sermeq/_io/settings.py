"""What every config has in common: forgiving keys, numbers with units, and one-line errors."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from sermeq._base.arrays import as_float
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.numerals import as_text, describe_value
from sermeq._base.units import parse_quantity
from sermeq._base.variables import RANGES
from sermeq._io import data_folder, in_memory
from sermeq._io.document import format_document, read_document
from sermeq._io.files import PathLike, bundled_folder
from sermeq._io.netcdf import is_netcdf
from sermeq._io.versions import require_known_format
from sermeq._physics.constants import ICE_DENSITY

Source = PathLike | Mapping[str, Any]

_EXAMPLE_PREFIX = "example:"
_BLANK_WORDS = ("", "~", "none", "null")
_FILE_OPTIONS = ("column", "encoding", "geoid", "sea", "sheet", "units", "variable", "where")
_SEA_TEMPERATURE = r"(ocean|sea|water|fjord)\w*_temp"  # else mistaken for ice_temperature
# What a config is for: the first kind all of whose keys it has.
_KINDS = [
    ("hindcast", {"topography", "termini"}),
    ("hindcast", {"flowlines", "termini"}),
    ("maps", {"topography"}),  # `sermeq rates`, the shelfy-stream host, or an unfinished hindcast
    ("ensemble", {"flowlines", "members"}),
    ("outlets", {"flowlines", "grid"}),
    *(("run", {key}) for key in ("flowlines", "restart")),
    *(("calving_front", {key}) for key in ("grid", "shape", "spacing", "origin", "gradients")),
]


def config_keys(config: Source) -> set[str]:
    """The top-level keys of a config. A saved state has none."""
    if isinstance(config, Mapping):
        return set(map(normalise_word, config))
    with error_context(config):
        return set() if is_netcdf(Path(config)) else config_keys(read_document(Path(config)))


def config_kind(keys: Collection[str]) -> str:
    """The command or component that a config with these keys is for. By default, a run."""
    return next((kind for kind, needed in _KINDS if needed <= set(keys)), "run")


def require_one_rheology(given: Collection[str]) -> None:
    """Refuse both a temperature and a rate factor among these keys, since each sets the other."""
    if "ice_temperature" in given and "rate_factor" in given:
        raise InputError("ice_temperature and rate_factor are both given; keep one")


def parse_number(value: object, key: str, ice_density: float = ICE_DENSITY) -> float:
    """Parse a key's value as a number in that key's standard units, and check its range."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"expected one number, but found {describe_value(value)}")
    allowed = RANGES[key]
    amount = (
        parse_quantity(value, allowed.units, ice_density)
        if isinstance(value, str)
        else as_float(value)
    )
    allowed.check(amount)
    return amount


def _validate_number(value: object, info: ValidationInfo) -> float:
    return parse_number(value, str(info.field_name), info.data.get("ice_density", ICE_DENSITY))


def folder_for_key(info: ValidationInfo) -> Path:
    """The folder to which the paths under a key are relative."""
    return Path(info.context["folders"][info.field_name] if info.context else "")


def resolve_path(value: object, folder: Path) -> Path:
    """The absolute path of a file that a config names."""
    if not isinstance(value, str | Path):
        raise InputError(f"expected a file name, but found {describe_value(value)}")
    name = str(value)
    if name.startswith(in_memory.PREFIX):
        return in_memory.find_saved_file(name)
    if name.startswith(_EXAMPLE_PREFIX):
        return bundled_folder("bmi_config") / name.removeprefix(_EXAMPLE_PREFIX)
    return (folder / Path(name.replace("\\", "/")).expanduser()).absolute()


def _validate_path(value: object, info: ValidationInfo) -> Path:
    return resolve_path(value, folder_for_key(info))


def existing_path(value: object, info: ValidationInfo) -> Path:
    path = _validate_path(value, info)
    if not path.exists():
        raise InputError(f"{path} does not exist; paths are relative to the config")
    return path


def names_file(value: object) -> bool:
    """Whether a value that may be a number or a file is the latter."""
    if isinstance(value, str):
        return not re.match(r"\W*\d", value) or bool(re.search(r"\.[a-z]{2,4}\d?$", value, re.I))
    return isinstance(value, Path)


def _validate_number_or_fit(value: object, info: ValidationInfo) -> float | str:
    return "fit" if normalise_word(value) == "fit" else _validate_number(value, info)


def normalise_word(value: object) -> str:
    """A key or a choice in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", as_text(value).strip().lower())


def parse_choice(value: object, choices: Collection[str]) -> str:
    """One of these choices, which may be written in any letter case."""
    if (word := normalise_word(value)) not in choices:
        raise InputError(f"{describe_value(value)} is not known; {suggest_spelling(word, choices)}")
    return word


def one_of(*choices: str) -> BeforeValidator:
    """A validator that accepts these choices, in any letter case."""
    return BeforeValidator(lambda value: parse_choice(value, choices))


Number = Annotated[float, PlainValidator(_validate_number)]
NumberOrFit = Annotated[float | str, PlainValidator(_validate_number_or_fit)]
File = Annotated[Path, PlainValidator(existing_path)]
NewFile = Annotated[Path, PlainValidator(_validate_path)]


class StructuredValue(ABC):
    """A config value with a structure of its own, which may name files."""

    @abstractmethod
    def inputs(self) -> list[Path]:
        """The input files that the value names."""

    @abstractmethod
    def as_plain_data(self) -> object:
        """The value as plain data for YAML, with absolute paths."""


class Settings(BaseModel):
    """A validated config. A key with no value, or with `null` or `None`, counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    FORMAT_VERSION: ClassVar[int] = 1
    _path: Path | None = None

    @classmethod
    def read(cls, source: Source, overrides: Mapping[str, Any] | None = None) -> Self:
        """Read a config from a YAML file or a mapping.

        Paths are relative to the file that holds them, or else to the working folder.
        """
        path = None if isinstance(source, Mapping) else Path(source)
        with error_context(path or "config"):
            written = _normalise_keys(
                source if isinstance(source, Mapping) else read_document(Path(source))
            )
            given = _normalise_keys(overrides or {})
            folders = dict.fromkeys(written, path.parent if path else Path())
            folders |= dict.fromkeys(given, Path())
            data, values = _data_folder(written, given, folders), written | given
            values.pop(data_folder.FOLDER_KEY, None)
            for key, value in values.items():
                with error_context(key):
                    value = in_memory.save_containers(value, key)
                    values[key] = data_folder.resolve_data_paths(value, data)
            settings = cls._validate(values, folders)
        settings._path = path
        return settings

    @classmethod
    def within(cls, document: Mapping[str, Any], folder: Path) -> Self:
        """Validate a section of another config, whose paths are relative to `folder`."""
        values = _normalise_keys(document)
        return cls._validate(values, dict.fromkeys(values, folder))

    @classmethod
    def _validate(cls, values: dict[str, Any], folders: dict[str, Path]) -> Self:
        try:
            return cls.model_validate(values, context={"folders": folders})
        except ValidationError as error:
            raise InputError(_error_message(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _require_known_keys(cls, document: object) -> dict[str, Any]:
        if not isinstance(document, Mapping):
            raise InputError("expected 'key: value' lines")
        values = _normalise_keys(document)
        require_known_format(values.pop("format_version", None) or 1, cls.FORMAT_VERSION)
        if config_kind(values) == "hindcast" and "topography" not in cls.model_fields:
            what = "maps and fronts" if "topography" in values else "fronts"
            raise InputError(f"names {what}; give it to 'sermeq hindcast'")
        if config_kind(values) == "ensemble" and "members" not in cls.model_fields:
            raise InputError("has members; give it to 'sermeq ensemble', or leave that key out")
        if config_kind(values) == "outlets" and "grid" not in cls.model_fields:
            raise InputError("has a grid; give it to 'sermeq outlets', or leave that key out")
        for key in sorted(values.keys() - cls.model_fields.keys()):
            hint = suggest_spelling(key, [*cls.model_fields, data_folder.FOLDER_KEY])
            if re.match(_SEA_TEMPERATURE, key) and "thermal_forcing" in cls.model_fields:
                hint = "give thermal_forcing, the sea's temperature above its freezing point"
            if key in _FILE_OPTIONS:
                hint = f"state it beside its file, as in KEY: {{file: ..., {key}: ...}}"
            raise InputError(f"unknown key '{key:.60}'; {hint}")
        return {key: value for key, value in values.items() if not is_blank(value)}

    @property
    def place(self) -> str:
        """The config's name in error messages."""
        return str(self._path or "config")

    @property
    def name(self) -> str:
        return self._path.stem if self._path else "sermeq"

    def states(self, key: str) -> bool:
        """Whether the user gave this key, and did not leave it to its default."""
        return key in self.model_fields_set

    def inputs(self) -> list[Path]:
        """The config's own file, and the input files that it names."""
        named = (value for key, value in self if key != "save_state")
        return [path for value in (self._path, *named) for path in _input_paths(value)]

    def stated(self) -> dict[str, Any]:
        """The keys that were given, in standard units and with whole paths."""
        return {key: _plain_data(value) for key, value in self if self.states(key)}

    def as_yaml(self) -> str:
        """The keys that were given, as YAML that reads back to the same config."""
        document = {"format_version": self.FORMAT_VERSION, **self.stated()}
        return format_document(in_memory.abbreviate_paths(document))


def _normalise_keys(document: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for key, value in document.items():
        if normalise_word(key) in values:
            raise InputError(f"{normalise_word(key)} is given twice; keep one")
        values[normalise_word(key)] = value
    return values


def data_path(name: str, config: PathLike | None = None) -> Path:
    """Find a file in the data folder, as a config does for a path that begins with `data:`.

    Args:
        name: Its path within that folder, or a pattern.
        config: A YAML file, whose `data_folder` serves if `SERMEQ_DATA` is not set.

    Raises:
        InputError: No folder is set, or the file is not in it.
    """
    with error_context(config or "data_path"):
        written = _normalise_keys(read_document(Path(config))) if config else {}
        folder = _data_folder(written, {}, {data_folder.FOLDER_KEY: Path(config or "").parent})
    return data_folder.find_data_file(folder, name)


def _data_folder(
    written: dict[str, Any], given: dict[str, Any], folders: dict[str, Path]
) -> Path | None:
    """The data folder: from an override, else the environment, else the config."""
    key = data_folder.FOLDER_KEY
    if is_blank(given.get(key)) and (named := os.environ.get(data_folder.FOLDER_ENV)):
        return resolve_path(named, Path())
    value = (written | given).get(key)
    with error_context(key):
        return None if is_blank(value) else resolve_path(value, folders[key])


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and normalise_word(value) in _BLANK_WORDS)


def _input_paths(value: object) -> list[Path]:
    if isinstance(value, StructuredValue):
        return value.inputs()
    return [value] if isinstance(value, Path) else []


def _plain_data(value: object) -> object:
    if isinstance(value, StructuredValue):
        return value.as_plain_data()
    return str(value) if isinstance(value, Path) else value


def _error_message(error: ValidationError) -> str:
    """A one-line message for the first of pydantic's errors."""
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error") or first["msg"].lower()
    if first["type"] == "missing":
        cause = "is missing; add it"
    return ": ".join([*map(str, first["loc"]), str(cause)])
