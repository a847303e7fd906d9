"""The variables of a component, from the table of variables."""

from collections.abc import Mapping
from typing import NamedTuple

from sermeq._base.variables import QUANTITIES

SCALAR, BRANCHES, NODES = range(3)  # the grids of BmiSermeq

# The input that a host gives by setting each of these outputs of BmiSermeq.
_INPUT_KEYS = {"terminus_position": "terminus", "mean_mass_balance": "mass_balance"}


class Variable(NamedTuple):
    name: str
    units: str
    description: str
    source: str  # where the model keeps it
    key: str | None = None  # the model's name for the input; None for a pure output
    grid: int = 0
    dtype: str = "float64"


def component_variables(
    notes: Mapping[str, str], *, grid: int = 0, settable: bool = False
) -> dict[str, Variable]:
    """The variables of these quantities, by BMI name.

    A note that is not blank describes a quantity in place of its long name. The model keeps each
    under its key.
    """
    variables = [
        _variable(key, key, key if settable else None, grid, note) for key, note in notes.items()
    ]
    return {variable.name: variable for variable in variables}


def flowline_variables() -> dict[str, Variable]:
    """The variables of BmiSermeq: each quantity that has a BMI name and a record."""
    variables = []
    for key, row in QUANTITIES.items():
        if not (row.bmi and row.record):
            continue
        record, field = row.record.split(".")
        sets = _INPUT_KEYS.get(key, key) if row.settable or row.forcing else None
        if record != "fronts":
            grid = SCALAR if record == "state" else NODES
            variables.append(_variable(key, row.record, sets, grid))
            continue
        variables.append(_variable(key, f"trunk.{field}", sets, SCALAR))
        if not row.forcing:
            name = row.bmi.replace("glacier_", "glacier_branch_", 1)
            variables.append(_variable(key, row.record, sets, BRANCHES)._replace(name=name))
    return {each.name: each for each in sorted(variables, key=lambda each: each.grid)}


def _variable(key: str, source: str, sets: str | None, grid: int, note: str = "") -> Variable:
    row = QUANTITIES[key]
    units = row.units.removesuffix(" above freezing")
    dtype = "int32" if row.bmi.endswith(("status", "index", "__id")) else "float64"
    return Variable(row.bmi, units, note or row.long_name, source, sets, grid, dtype)
