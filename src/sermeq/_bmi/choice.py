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

Model: TypeAlias = Any  # Whatever has the BMI's functions.
Choice: TypeAlias = type[Model] | str | None

_OURS = {component.__name__: component for component in (BmiSermeq, BmiCalvingFront)}


def choose_component(config: PathLike | None, choice: Choice = None) -> type[Model]:
    """The class that was asked for, or else the one that knows more of the config's keys."""
    if choice is not None:
        with error_context("component"):
            return _bmi_class(_named(choice) if isinstance(choice, str) else choice)
    keys = keys_of(Path(config)) if config else set()
    gridded = len(keys & set(FrontConfig.model_fields)) > len(keys & set(RunConfig.model_fields))
    return BmiCalvingFront if gridded else BmiSermeq


def keys_of(config: Path) -> set[str]:
    """A saved state has none."""
    with error_context(config):
        return set() if is_netcdf(config) else set(map(normalise_word, read_document(config)))


def _named(name: str) -> object:
    if name in _OURS:
        return _OURS[name]
    if ":" not in name:
        raise InputError(
            f"'{name}' is neither ours nor MODULE:CLASS; {suggest_spelling(name, _OURS)}"
        )
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name} ({error}); check it, and PYTHONPATH") from None


def _bmi_class(found: object) -> type[Model]:
    if not isinstance(found, type) or not hasattr(found, "initialize"):
        raise InputError(f"{found!r:.60} is not a BMI class; name a class that has initialize")
    return found
