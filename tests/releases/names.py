"""Every name that the imported sermeq offers, with its default."""

import inspect
import re
import tomllib
from contextlib import suppress
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name
from unittest import mock

import click
import pydantic
import yaml

import sermeq
from sermeq import ssa
from sermeq.hosts import oggm

from releases import FOLDER

# A release runs from its own checkout. An installed sermeq was built from this one.
_, SOURCE, CHECKOUT = Path(sermeq.__file__).parents[:3]
if SOURCE.name != "src":
    CHECKOUT = FOLDER.parents[1]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
COMMAND = resolve_name(PROJECT["scripts"]["sermeq"])


def default_text(default):
    is_plain = isinstance(default, str | float | int | None) or type(default) is tuple
    return repr(default) if is_plain else "an object"


def arguments(function):
    """An argument that may be given by position keeps its place."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if each.kind >= each.KEYWORD_ONLY else f"at {place}"
        default = "" if each.default is each.empty else f" = {default_text(each.default)}"
        yield f"{each.name} {where}{default}"


def python_names():
    for module in (sermeq, oggm, ssa):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            if isinstance(value, type) and issubclass(value, Enum):
                yield label, [f"{each.name} = {each.value}" for each in value]
            elif isinstance(value, type) and issubclass(value, Exception):
                bases = [base for base in value.__mro__ if base.__module__ == "builtins"]
                yield label, [f"is {base.__name__}" for base in bases]
            elif not callable(value):
                yield label, []
            else:
                yield label, list(arguments(value))
                if isinstance(value, type):
                    yield from class_members(label, value)


def class_members(label, kind):
    yield f"{label} has", [name for name in dir(kind) if not name.startswith("_")]
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        if not name.startswith("_") and name not in ("count", "index"):  # a tuple's
            yield f"{label}.{name}", list(arguments(method))


def commands(command, label="sermeq"):
    context, found = click.Context(command), []
    for option in (each.to_info_dict() for each in command.params):
        for flag in option["opts"]:
            found += [f"{flag} = {default_text(option['default'])}"]
            found += [f"{flag} takes {choice}" for choice in option["type"].get("choices", ())]
    yield f"$ {label}", found
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{label} {name}")


def config_class(call):
    """The last class that validates a config before this call is refused."""
    seen, validate = [], pydantic.BaseModel.model_validate.__func__

    def record(kind, *values, **options):
        seen.append(kind)
        return validate(kind, *values, **options)

    patch = mock.patch.object(pydantic.BaseModel, "model_validate", classmethod(record))
    with patch, suppress(sermeq.InputError):
        call()
    return seen[-1] if seen else None


def config_keys():
    wrong, results = {"no_such_key": 1}, FOLDER.parent / "format_1/results.nc"
    calls = {
        "run": lambda: sermeq.run(wrong),
        "calving front": lambda: sermeq.BmiCalvingFront().initialize(wrong),
        "hindcast": lambda: sermeq.hindcast(wrong),
        "trace": lambda: sermeq.trace(wrong),
        "ensemble": lambda: sermeq.ensemble(wrong),
        "a scenario": lambda: sermeq.ensemble({"scenarios": {"low": 1}}),
        "a mask's grid": lambda: sermeq.mask(results, wrong, "mask.nc"),
        "rates": lambda: hasattr(sermeq, "rates") and sermeq.rates(wrong),
        "ssa invert": lambda: ssa.invert(wrong),
        "ssa ensemble": lambda: ssa.ensemble(wrong),
        "ssa host": lambda: ssa.BmiShelfyStream().initialize(wrong),
    }
    for name, call in calls.items():
        if config := config_class(call):
            fields = config.model_fields.items()
            yield f"keys of {name}", [f"{key} = {default_text(f.default)}" for key, f in fields]


def bmi_variables():
    for component in (sermeq.BmiSermeq, sermeq.BmiCalvingFront, ssa.BmiShelfyStream):
        model = component()
        roles = {"in": model.get_input_var_names(), "out": model.get_output_var_names()}
        yield (
            f"variables of {component.__name__}",
            [
                f"{name} {role}, {model.get_var_units(name)}, {model.get_var_type(name)}, "
                f"grid {model.get_var_grid(name)}"
                for role, names in roles.items()
                for name in names
            ],
        )


def pymt_parameters():
    for name, target in PROJECT["entry-points"]["pymt.plugins"].items():
        text = Path(resolve_name(target).METADATA, "parameters.yaml").read_text(encoding="utf-8")
        values = {key: each["value"] for key, each in yaml.safe_load(text).items()}
        yield (
            f"pymt's {name}",
            [
                f"{key} = {value['default']!r}, {value['type']}, {value.get('units')}"
                for key, value in values.items()
                if not key.startswith("_") and key != "defaults"  # That only repeats the others.
            ],
        )


def shipped_files():
    yield "extras", list(PROJECT["optional-dependencies"])
    yield "examples", sorted(path.name for path in (CHECKOUT / "bmi_config").glob("*.*"))
    for pattern in ("sermeq.h", "sermeq.f90", "SermeqCalving.hh", "sermeq_pism.cc"):
        for path in (CHECKOUT / "src").rglob(pattern):
            names = re.findall(r"\bsermeq_\w*[a-z]\b", path.read_text(encoding="utf-8"))
            yield f"names in {path.name}", sorted(set(names))


def public_names():
    parts = python_names(), commands(COMMAND), config_keys(), bmi_variables(), pymt_parameters()
    return {name: found for part in (*parts, shipped_files()) for name, found in part}
