"""Which BMI component a config is for."""

import pkgutil
from pathlib import Path
from typing import Any, TypeAlias

from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._bmi.calving_front import BmiCalvingFront
from sermeq._bmi.sermeq import BmiSermeq
from sermeq._criterion.config import FrontConfig
from sermeq._io.document import read_document
from sermeq._io.files import PathLike
from sermeq._io.netcdf import is_netcdf
from sermeq._io.settings import normalise_word
from sermeq._run.config import RunConfig

BmiModel: TypeAlias = Any  # Whatever has the BMI's functions.
ComponentChoice: TypeAlias = type[BmiModel] | str | None

_COMPONENTS = {component.__name__: component for component in (BmiSermeq, BmiCalvingFront)}


def choose_component(config: PathLike | None, choice: ComponentChoice = None) -> type[BmiModel]:
    """The class that was asked for, or else the one that knows more of the config's keys."""
    if choice is not None:
        with error_context("component"):
            return _require_bmi_class(
                _resolve_component(choice) if isinstance(choice, str) else choice
            )
    keys = config_keys(Path(config)) if config else set()
    gridded = len(keys & set(FrontConfig.model_fields)) > len(keys & set(RunConfig.model_fields))
    return BmiCalvingFront if gridded else BmiSermeq


def config_keys(config: Path) -> set[str]:
    """The top-level keys of a config file. A saved state has none."""
    with error_context(config):
        return set() if is_netcdf(config) else set(map(normalise_word, read_document(config)))


def _resolve_component(name: str) -> object:
    """One of our components by its name, or any object by MODULE:NAME."""
    if name in _COMPONENTS:
        return _COMPONENTS[name]
    if ":" not in name:
        raise InputError(
            f"'{name}' is neither ours nor MODULE:CLASS; {suggest_spelling(name, _COMPONENTS)}"
        )
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name} ({error}); check it, and PYTHONPATH") from None


def _require_bmi_class(found: object) -> type[BmiModel]:
    if not isinstance(found, type) or not hasattr(found, "initialize"):
        raise InputError(f"{found!r:.60} is not a BMI class; name a class that has initialize")
    return found
