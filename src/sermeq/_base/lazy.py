"""A package whose public names are imported when they are first used."""

import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any


def adopt_classes(package: str, exports: Iterable[object]) -> None:
    """Make each exported class go by its public name, in pickles and in tracebacks."""
    for each in exports:
        if isinstance(each, type):
            each.__module__ = package


def export_lazily(package: str, homes: Mapping[str, str]) -> None:
    """Import each public name on first use. `homes` gives the module that defines each."""
    module = sys.modules[package]
    namespace = vars(module)

    class Names(dict[str, Any]):
        def __missing__(self, name: str) -> Any:
            if name not in homes:
                raise KeyError(name)
            return getattr(module, name)

    class Package(ModuleType):
        def __getattr__(self, name: str) -> Any:
            if name not in homes:
                raise AttributeError(f"module {package!r} has no attribute {name!r}")
            namespace[name] = getattr(import_module(homes[name]), name)
            # A function may return an object of a class that nobody has yet asked for by name.
            loaded = (getattr(sys.modules.get(home), each, None) for each, home in homes.items())
            adopt_classes(package, loaded)
            return namespace[name]

        def __dir__(self) -> list[str]:
            return sorted({*namespace, *homes})

        @property
        def __dict__(self) -> Names:  # type: ignore[override]
            """bmi-tester looks for a component here, and not among the attributes."""
            return Names(namespace)

    module.__class__ = Package
