"""What every config has in common: forgiving keys, numbers with units, and one-line errors."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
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

from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.limits import RANGES
from sermeq._base.units import parse_quantity
from sermeq._io import data_folder
from sermeq._io.document import format_document, read_document
from sermeq._io.files import PathLike, bundled
from sermeq._io.versions import require_known_format
from sermeq._physics.constants import ICE_DENSITY

Source = PathLike | Mapping[str, Any]

_EXAMPLE = "example:"
_NOT_GIVEN = ("", "~", "none", "null")
_OF_FILES = ("column", "encoding", "geoid", "sea", "sheet", "units", "variable", "where")
_SEA_TEMPERATURE = r"(ocean|sea|water|fjord)\w*_temp"  # Its nearest spelling is the ice's.


def number(value: object, key: str, ice_density: float = ICE_DENSITY) -> float:
    """A value for a key, in that key's units and within its range."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"expected one number, but found {value!r:.40}")
    allowed = RANGES[key]
    amount = (
        parse_quantity(value, allowed.units, ice_density)
        if isinstance(value, str)
        else float(value)
    )
    allowed.check(amount)
    return amount


def _number(value: object, info: ValidationInfo) -> float:
    return number(value, str(info.field_name), info.data.get("ice_density", ICE_DENSITY))


def folder_of(info: ValidationInfo) -> Path:
    """The folder to which the paths under a key are relative."""
    return Path(info.context["folders"][info.field_name] if info.context else "")


def locate(value: object, folder: Path) -> Path:
    """The whole path of a file that a config names."""
    if not isinstance(value, str | Path):
        raise InputError(f"expected a file name, but found {value!r:.40}")
    name = str(value)
    if name.startswith(_EXAMPLE):
        return bundled("bmi_config") / name.removeprefix(_EXAMPLE)
    return (folder / Path(name.replace("\\", "/")).expanduser()).absolute()


def _location(value: object, info: ValidationInfo) -> Path:
    return locate(value, folder_of(info))


def existing(value: object, info: ValidationInfo) -> Path:
    path = _location(value, info)
    if not path.exists():
        raise InputError(f"{path} does not exist; paths are relative to the config")
    return path


def names_file(value: object) -> bool:
    """Whether a value that may be a number or a file is the latter."""
    if isinstance(value, str):
        return not re.match(r"\W*\d", value) or bool(re.search(r"\.[a-z]{2,4}\d?$", value, re.I))
    return isinstance(value, Path)


def _number_or_fit(value: object, info: ValidationInfo) -> float | str:
    return "fit" if word(value) == "fit" else _number(value, info)


def word(value: object) -> str:
    """A key or a choice, whatever its letter case and separators."""
    return re.sub(r"[\s-]+", "_", str(value).strip().lower())


def one_of(*choices: str) -> BeforeValidator:
    def choose(value: object) -> str:
        if word(value) not in choices:
            raise InputError(
                f"'{value!s:.40}' is not known; {suggest_spelling(word(value), choices)}"
            )
        return word(value)

    return BeforeValidator(choose)


Number = Annotated[float, PlainValidator(_number)]
NumberOrFit = Annotated[float | str, PlainValidator(_number_or_fit)]
File = Annotated[Path, PlainValidator(existing)]
NewFile = Annotated[Path, PlainValidator(_location)]


class Nested(ABC):
    """A key's value that has paths inside it."""

    @abstractmethod
    def inputs(self) -> list[Path]:
        """The files that it names to be read."""

    @abstractmethod
    def plain(self) -> object:
        """The value as YAML holds it, with whole paths."""


class Settings(BaseModel):
    """A validated config. A key with no value, or with `null` or `None`, counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    FORMAT_VERSION: ClassVar[int] = 1
    _path: Path | None = None

    @classmethod
    def read(cls, source: Source, overrides: Mapping[str, Any] | None = None) -> Self:
        """Paths are relative to the file that holds them, or else to the working folder."""
        path = None if isinstance(source, Mapping) else Path(source)
        with error_context(path or "config"):
            written = _by_word(
                source if isinstance(source, Mapping) else read_document(Path(source))
            )
            given = _by_word(overrides or {})
            folders = dict.fromkeys(written, path.parent if path else Path())
            folders |= dict.fromkeys(given, Path())
            data, values = _data_folder(written, given, folders), written | given
            values.pop(data_folder.KEY, None)
            for key, value in values.items():
                with error_context(key):
                    values[key] = data_folder.with_data_paths(value, data)
            settings = cls._validated(values, folders)
        settings._path = path
        return settings

    @classmethod
    def within(cls, document: Mapping[str, Any], folder: Path) -> Self:
        """A part of another config, whose paths are relative to `folder`."""
        values = _by_word(document)
        return cls._validated(values, dict.fromkeys(values, folder))

    @classmethod
    def _validated(cls, values: dict[str, Any], folders: dict[str, Path]) -> Self:
        try:
            return cls.model_validate(values, context={"folders": folders})
        except ValidationError as error:
            raise InputError(_complaint(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, document: object) -> dict[str, Any]:
        if not isinstance(document, Mapping):
            raise InputError("expected 'key: value' lines")
        values = _by_word(document)
        require_known_format(values.pop("format_version", None) or 1, cls.FORMAT_VERSION)
        if "topography" in values.keys() - cls.model_fields.keys() and "termini" in values:
            raise InputError("names maps and fronts; give it to 'sermeq hindcast'")
        if "members" in values.keys() - cls.model_fields.keys() and "flowlines" in values:
            raise InputError("has members; give it to 'sermeq ensemble', or leave that key out")
        for key in sorted(values.keys() - cls.model_fields.keys()):
            hint = suggest_spelling(key, [*cls.model_fields, data_folder.KEY])
            if re.match(_SEA_TEMPERATURE, key) and "thermal_forcing" in cls.model_fields:
                hint = "give thermal_forcing, the sea's temperature above its freezing point"
            if key in _OF_FILES:
                hint = f"state it beside its file, as in KEY: {{file: ..., {key}: ...}}"
            raise InputError(f"unknown key '{key:.60}'; {hint}")
        return {key: value for key, value in values.items() if not is_blank(value)}

    @property
    def place(self) -> str:
        """What an error calls this config."""
        return str(self._path or "config")

    @property
    def name(self) -> str:
        return self._path.stem if self._path else "sermeq"

    def states(self, key: str) -> bool:
        return key in self.model_fields_set

    def inputs(self) -> list[Path]:
        """The config's own file, and those that it names to be read."""
        named = (value for key, value in self if key != "save_state")
        return [path for value in (self._path, *named) for path in _paths(value)]

    def stated(self) -> dict[str, Any]:
        """The keys that were given, in standard units and with whole paths."""
        return {key: _plain(value) for key, value in self if self.states(key)}

    def as_yaml(self) -> str:
        """What was stated, in a form that reads back."""
        document = {"format_version": self.FORMAT_VERSION, **self.stated()}
        return format_document(document)


def _by_word(document: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for key, value in document.items():
        if word(key) in values:
            raise InputError(f"{word(key)} is given twice; keep one")
        values[word(key)] = value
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
        written = _by_word(read_document(Path(config))) if config else {}
        folder = _data_folder(written, {}, {data_folder.KEY: Path(config or "").parent})
    return data_folder.found_in(folder, name)


def _data_folder(
    written: dict[str, Any], given: dict[str, Any], folders: dict[str, Path]
) -> Path | None:
    """An override comes before the environment, and that before the config's own line."""
    key = data_folder.KEY
    if is_blank(given.get(key)) and (named := os.environ.get(data_folder.VARIABLE)):
        return locate(named, Path())
    value = (written | given).get(key)
    with error_context(key):
        return None if is_blank(value) else locate(value, folders[key])


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and word(value) in _NOT_GIVEN)


def _paths(value: object) -> list[Path]:
    if isinstance(value, Nested):
        return value.inputs()
    return [value] if isinstance(value, Path) else []


def _plain(value: object) -> object:
    if isinstance(value, Nested):
        return value.plain()
    return str(value) if isinstance(value, Path) else value


def _complaint(error: ValidationError) -> str:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error") or first["msg"].lower()
    if first["type"] == "missing":
        cause = "is missing; add it"
    return ": ".join([*map(str, first["loc"]), str(cause)])
