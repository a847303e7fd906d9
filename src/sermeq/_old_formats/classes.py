"""The private names in the pickles of abce733 and c552faf, kept where `pickle.load` looks.

A public class's old name leads to that class. Any other leads to a passive stand-in, unless a class
of today has the same name in the same module, in which case that class only holds the old values.
`import sermeq` loads this module, so it imports next to nothing.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, Self

_FLOWLINE = {
    "forcing": "Forcing Series",
    "glacier": "Glacier",
    "layout": "Parameters",
    "network": "Flowline Junction Network",
    "records": "Status",
}
_RASTER = {
    "calving_front": "CalvingFront Options",
    "cells": "CellStatus",
    "stencil": "SmoothedGradient",
}
_SHELFY_STREAM = {
    "cholesky": "Banded Dissected _Block",
    "dated": "DatedFronts",
    "domain": "Domain",
    "flow": "ConvergenceError",
    "geometry": "Geometry",
    "grid": "Grid",
    "inversion": "Inversion",
    "laws": "Ice RegularisedCoulomb Weertman",
    "mesh": "Mesh",
    "model": "Model State _Motion",
    "transport": "Budget Transport",
    "weakening": "Weakening",
}
_PACKAGES = {
    "sermeq": {"_bound": "CalvingBound", "_errors": "InputError"},
    "sermeq._model": _FLOWLINE | _RASTER | {"clock": "Clock", "limits": "Range"},
    "sermeq._ssa": _SHELFY_STREAM,
    "sermeq._base": {"clock": "Clock", "errors": "InputError", "limits": "Range"},
    "sermeq._bmi": {
        "calving_front": "BmiCalvingFront _Running",
        "grids": "Scalar Uniform Unstructured",
        "sermeq": "BmiSermeq",
    },
    "sermeq._criterion": _RASTER
    | {"bound": "CalvingBound", "field": "CalvingField", "places": "Cells"},
    "sermeq._flowline": _FLOWLINE,
    "sermeq.hosts": {"_oggm_law": "CalvingLaw"},
    "sermeq.ssa": {
        "_host": "BmiShelfyStream _Running",
        "_host_config": "HostConfig",
        "_outlet": "Outlet",
    },
    "sermeq.ssa._numerics": _SHELFY_STREAM,
}
_CLASSES = {
    f"{package}.{module}": names
    for package, modules in _PACKAGES.items()
    for module, names in modules.items()
}


class OldObject(tuple[Any, ...]):
    """An object of a class that is gone: a named tuple's values, or any other's attributes."""

    def __new__(cls, *values: Any) -> Self:
        return super().__new__(cls, values)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # of a class with slots
            state = state[1]
        vars(self).update(state | state.get("__dict__", {}))  # pydantic nests its fields.


def _find_class(module: str, name: str) -> Any:
    if name not in _CLASSES.get(module, "").split():
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home = (
        "sermeq.ssa" if "ssa" in module else "sermeq.hosts.oggm" if "oggm" in module else "sermeq"
    )
    return getattr(import_module(home), name, OldObject)


class OldNameFinder:
    """Gives each module above its old names, and makes an empty module where it is gone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _CLASSES and name not in _PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if name in _CLASSES:
            spec.loader.create_module = self.create_module  # type: ignore[method-assign]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = lambda name: _find_class(spec.name, name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A module that is gone has no code."""


def keep_old_names() -> None:
    """Put the finder before the one that searches folders."""
    sys.meta_path.insert(sys.meta_path.index(PathFinder), OldNameFinder())
