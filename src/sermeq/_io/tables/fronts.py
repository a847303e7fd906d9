"""A table of observed terminus positions: along a flowline, or as map coordinates."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.limits import MAX_STEPS
from sermeq._base.variables import QUANTITIES, RANGES, column_spellings
from sermeq._io.source import FileSpec
from sermeq._io.tables.column_lookup import Spellings
from sermeq._io.tables.dates import read_months
from sermeq._io.tables.qualifiers import find_column
from sermeq._io.tables.table import Table, read_table
from sermeq._physics.constants import ICE_DENSITY

_SPELLINGS = {
    "position": QUANTITIES["terminus_position"].columns.split(),
    "x": QUANTITIES["terminus_x"].columns.split(),
    "y": QUANTITIES["terminus_y"].columns.split(),
    **column_spellings("longitude", "latitude"),
}


class FrontTable(NamedTuple):
    table: Table
    names: tuple[str, ...]  # of _SPELLINGS: the position alone, or two coordinates
    positions: Floats  # a column for each name, in metres or degrees, with NaN in its gaps

    def describe_column(self, name: str) -> str:
        """The heading of one of `names`, with the units in which it was read."""
        return f"{self.table.heading(name).text} in {self.table.units_read.get(name, 'degrees')}"

    def approximate_years(self) -> Floats:
        """Each row's decimal year, to the middle of its month, by the date rules of a series."""
        table = self.table
        if "year" in table and "month" not in table and "date" not in table:
            return table.numbers("year")
        return (read_months(table)[0] + 0.5) / 12


def read_front_table(source: FileSpec, spellings: Spellings) -> FrontTable:
    """Read one file of terminus positions. `spellings` has the headings of its ids and dates."""
    table = read_table(source, {**spellings, **_SPELLINGS}, MAX_STEPS, main="position")
    if not ({"x", "longitude"} & table.column_indices.keys()):
        table = find_column(table, "position", _SPELLINGS["position"])
    for names in (("position",), ("x", "y"), ("longitude", "latitude")):
        if all(map(table.is_filled, names)):
            positions = np.column_stack([_read_coordinate(table, name) for name in names])
            return FrontTable(table, names, positions)
    table.refuse_misspellings()
    hint = "fill one called 'position', from the trunk's head"
    raise table.missing_column_error("the front", hint)


def _read_coordinate(table: Table, name: str) -> Floats:
    if name in ("longitude", "latitude"):
        return table.numbers(name)
    values = table.values_in_units(name, "m", ICE_DENSITY, fills=True)
    limits = RANGES["terminus" if name == "position" else name]
    table.check(name, values, limits._replace(low=-limits.high), gaps=True)  # It may be a change.
    return values
