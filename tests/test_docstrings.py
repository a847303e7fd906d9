"""Every public docstring describes every argument, with its units, and its example runs."""

import doctest
import inspect
import re
from enum import Enum

import pytest
from bmipy import Bmi

import sermeq
from sermeq import ssa
from sermeq._base.variables import RANGES
from sermeq._cli import main
from sermeq.hosts import oggm

from helpers.manual import page

# How a docstring writes each unit of the table of variables.
UNITS = {
    "m": r"in m\b(?! (a|of|per)\b)",
    "m3": r"in m3\b(?! a\b)",
    "m year-1": "in m (of ice )?a year",
    "m3 year-1": "in m3 a year",
    "year": "in (decimal )?years",
    "year-1": "in year-1",
    "Pa": r"in Pa\b(?!-)",
    "Pa-3 s-1": "in Pa-3 s-1",
    "degC": "in deg C",
    "kg m-3": "in kg m-3",
    "m4 year-2": "in m4 year-2",
    "1": "dimensionless|in m per m|from 0 to 1",
}
NO_FIXED_UNITS = "True (for|where)|indices|CellStatus|in the units of|in any units"
WITH_EXAMPLES = {
    *("run", "ensemble", "plot", "mask", "examples", "inspect", "native", "calving_bound"),
    *("calving_field", "BmiSermeq", "BmiCalvingFront", "hosts.oggm.CalvingLaw", "ssa.Model"),
}


def public_objects():
    """Each function, class, method and property. The BMI's standard describes its own methods."""
    for module in (sermeq, oggm, ssa):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}".partition(".")[2]
            if callable(value):
                yield label, value
            for key, member in inspect.getmembers(value) if inspect.isclass(value) else ():
                function = getattr(member, "fget", member)
                is_ours = str(getattr(function, "__module__", "")).startswith("sermeq")
                is_standard = hasattr(Bmi, key) and not function.__doc__
                is_public = not key.startswith("_") or key == "__call__"
                if inspect.isroutine(function) and is_ours and is_public and not is_standard:
                    yield f"{label}.{key}", function


PUBLIC = dict(public_objects())


def arguments(value):
    if inspect.isclass(value) and issubclass(value, Enum | Exception):
        return {}
    return {key: each for key, each in inspect.signature(value).parameters.items() if key != "self"}


def descriptions(value):
    """The text for each name under Args or Attributes."""
    section = re.search(r"^(?:Args|Attributes):\n((?: .*\n?)+)", inspect.getdoc(value), re.M)
    entries = re.findall(r"^    \**(\w+): (.*(?:\n {8}.*)*)", section[1] if section else "", re.M)
    return {key: " ".join(text.split()) for key, text in entries}


def wanted_units(name, argument):
    """A pattern for the units of a physical argument, or None if it is no number or array."""
    if not re.search("float|Floats|Array", str(argument.annotation)):
        return None
    if argument.name in RANGES and name != "ssa.Budget":  # Its `surface` is a volume.
        return UNITS[RANGES[argument.name].units.removesuffix(" above freezing") or "1"]
    return "|".join([*UNITS.values(), NO_FIXED_UNITS])


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_described_with_its_units(name):
    value = PUBLIC[name]
    assert value.__doc__
    described = descriptions(value)
    assert list(described) == list(arguments(value))
    for key, argument in arguments(value).items():
        if units := wanted_units(name, argument):
            assert re.search(units, described[key]), f"{key} should be {units}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted(WITH_EXAMPLES | {name for name in PUBLIC if ">>>" in str(PUBLIC[name].__doc__)})
)
def test_the_example_runs(name, tmp_path, monkeypatch, request):
    if "oggm" in name:
        request.getfixturevalue("oggm")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {"sermeq": sermeq}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


def test_every_command_has_a_function_of_its_name():
    assert set(main.commands) - {"ssa"} <= set(sermeq.__all__)
    assert set(main.commands["ssa"].commands) <= set(ssa.__all__)


@pytest.mark.slow
def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page("docs/python.md"), re.DOTALL)[1], {})
    assert "helheim_network.csv" in capsys.readouterr().out
    assert (tmp_path / "helheim.png").is_file()
