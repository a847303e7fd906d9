"""A row in a component's table of variables."""

from collections.abc import Iterable
from typing import NamedTuple


class Variable(NamedTuple):
    name: str
    units: str
    description: str
    source: str  # where the model keeps it
    key: str | None = None  # the model's name for the input; None for a pure output
    grid: int = 0
    dtype: str = "float64"


def by_name(variables: Iterable[Variable]) -> dict[str, Variable]:
    return {variable.name: variable for variable in variables}
