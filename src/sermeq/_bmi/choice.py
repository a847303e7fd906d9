"""Which BMI component a config is for."""

import pkgutil
from typing import Any, TypeAlias

from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._bmi.calving_front import BmiCalvingFront
from sermeq._bmi.sermeq import BmiSermeq
from sermeq._io.files import PathLike
from sermeq._io.settings import config_keys, config_kind

BmiModel: TypeAlias = Any  # Whatever has the BMI's functions.
ComponentChoice: TypeAlias = type[BmiModel] | str | None

_COMPONENTS = {component.__name__: component for component in (BmiSermeq, BmiCalvingFront)}


def choose_component(config: PathLike | None, choice: ComponentChoice = None) -> type[BmiModel]:
    """The class that was asked for, or else the one that the config is for."""
    if choice is not None:
        with error_context("component"):
            found = _resolve_component(choice) if isinstance(choice, str) else choice
            return _require_bmi_class(found)
    is_raster = config and config_kind(config_keys(config)) == "calving_front"
    return BmiCalvingFront if is_raster else BmiSermeq


def _resolve_component(name: str) -> object:
    """One of our components by its name, or any object by MODULE:NAME."""
    if name in _COMPONENTS:
        return _COMPONENTS[name]
    if ":" not in name:
        hint = suggest_spelling(name, _COMPONENTS)
        raise InputError(f"'{name}' is neither ours nor MODULE:CLASS; {hint}")
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name} ({error}); check it, and PYTHONPATH") from None


def _require_bmi_class(found: object) -> type[BmiModel]:
    if not isinstance(found, type) or not hasattr(found, "initialize"):
        raise InputError(f"{found!r:.60} is not a BMI class; name a class that has initialize")
    return found
