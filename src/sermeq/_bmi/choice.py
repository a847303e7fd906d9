"""Which BMI component a config is for."""

import pkgutil
from typing import Any, TypeAlias

from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.numerals import describe_value
from sermeq._io.files import PathLike
from sermeq._io.netcdf import content_of
from sermeq._io.settings import config_keys, config_kind

BmiModel: TypeAlias = Any  # Whatever has the BMI's functions.
ComponentChoice: TypeAlias = type[BmiModel] | str | None

OUTLETS_STATE = "a saved state of many outlets"

# Our components, by what their configs are for. Each is imported by its public name, when chosen.
_COMPONENTS = {"run": "BmiSermeq", "calving_front": "BmiCalvingFront", "outlets": "BmiOutlets"}


def choose_component(config: PathLike | None, choice: ComponentChoice = None) -> type[BmiModel]:
    """The class that was asked for, or else the one that the config is for."""
    if choice is None:
        kind = config_kind(config_keys(config)) if config else "run"
        kind = "outlets" if config and content_of(config) == OUTLETS_STATE else kind
        choice = _COMPONENTS.get(kind, "BmiSermeq")
    with error_context("component"):
        return _require_bmi_class(_resolve_component(choice) if isinstance(choice, str) else choice)


def _resolve_component(name: str) -> object:
    """One of our components by its name, or any object by MODULE:NAME."""
    if name in _COMPONENTS.values():
        name = f"sermeq:{name}"
    if ":" not in name:
        hint = suggest_spelling(name, _COMPONENTS.values())
        raise InputError(f"'{name}' is neither ours nor MODULE:CLASS; {hint}")
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name} ({error}); check it, and PYTHONPATH") from None


def _require_bmi_class(found: object) -> type[BmiModel]:
    if not isinstance(found, type) or not hasattr(found, "initialize"):
        raise InputError(
            f"{describe_value(found)} is not a BMI class; name a class that has initialize"
        )
    return found
