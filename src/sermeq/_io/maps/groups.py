"""Tables that assign glaciers to basins or sectors, and tables of observations by group."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import error_context
from sermeq._base.limits import FILL_VALUES, Range
from sermeq._base.numerals import glacier_id, quote
from sermeq._base.units import is_rate
from sermeq._flowline.forcing import Series
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec
from sermeq._io.tables.column_lookup import ID_SPELLINGS
from sermeq._io.tables.dates import TIME_SPELLINGS, read_months
from sermeq._io.tables.header import is_numeric
from sermeq._io.tables.series import SeriesRows
from sermeq._io.tables.table import Table, read_table
from sermeq._physics.constants import ICE_DENSITY

BASIN_SPELLINGS = ("basin", "basin_name", "basin_id", "catchment", "group", "sector", "region")
GROUP_SPELLINGS = ("group", "sector", "region", "basin", "basin_name", "basin_id", "catchment")

_MAX_ROWS = 2_000_000
_LOSS_RANGE = Range(-1e4, 1e4, "Gt year-1", "give gigatonnes a year")
_FRONT_CHANGE_RANGE = Range(-1e6, 1e6, "m")
_LOSS_SPELLINGS = {
    "loss": ["loss", "mass_loss"],
    "mass_change": ["mass_change", "total_mass_balance", "net_mass_balance"],
    "discharge": ["discharge", "ice_discharge"],
    "smb": ["smb", "surface_mass_balance"],
}
_LOSS_FORMULAS = ({"loss": 1}, {"mass_change": -1}, {"discharge": 1, "smb": -1})  # that give a loss


def read_groups(source: FileSpec, spellings: Sequence[str]) -> dict[str, str]:
    """Each glacier's group, by id. A glacier whose cell is empty has none."""
    with error_context(source):
        table = _read_group_table(source, {"id": ID_SPELLINGS}, spellings, main="group")
        if "id" not in table:
            raise table.missing_column_error("glacier ids", "give one called 'GlacierID'")
        groups = dict[str, str]()
        pairs = zip(_normalised_names(table, "id"), _normalised_names(table), strict=True)
        for row, (each, group) in enumerate(pairs):
            if each and group and groups.setdefault(each, group) != group:
                complaint = f"glacier {quote(each)} is in {quote(groups[each])} too; keep one row"
                raise table.error(row, "group", complaint)
        table.note_columns("id", "group")
        return groups


def read_mass_losses(source: FileSpec, by_glacier: bool) -> dict[str, Series]:
    """The mass that each basin, or each glacier, lost in each year or month, in Gt a year."""
    with error_context(source):
        spellings = ID_SPELLINGS if by_glacier else BASIN_SPELLINGS
        hint = "add one, or name a table of each glacier's basin under 'basins'" * by_glacier
        columns = TIME_SPELLINGS | _LOSS_SPELLINGS
        table = _read_group_table(source, columns, spellings, "loss", hint)
        terms = next((terms for terms in _LOSS_FORMULAS if all(map(table.is_filled, terms))), None)
        if terms is None:
            table.refuse_misspellings()
            hint = "give 'loss', 'mass_change', or 'discharge' and 'smb'"
            raise table.missing_column_error("the loss", hint)
        monthly, loss = read_months(table)[1], np.zeros(len(table.rows))
        for name, sign in terms.items():
            if (units := table.heading(name).units) and not is_rate(units):
                table = table.with_units(name, f"{units}/{'month' if monthly else 'year'}")
            elif monthly and not units:
                raise table.error(0, name, "has no units; add (Gt/month) or (Gt/year)")
            loss += sign * _checked_values(table, name, _LOSS_RANGE, FILL_VALUES)
        table.note_columns("group", *TIME_SPELLINGS)
        by_group = _series_by_group(table, loss, "group")
        return {group: series for (group,), series in by_group.items()}


def read_front_changes(source: FileSpec) -> dict[str, dict[tuple[str, ...], Series]]:
    """For each other column of numbers, the change of the fronts in metres, by group and scenario.

    A table with no column of scenarios has one, whose name is blank.
    """
    with error_context(source):
        columns = TIME_SPELLINGS | {"scenario": ["scenario"]}
        table = _read_group_table(source, columns, GROUP_SPELLINGS)
        changes = {}
        for place in (n for n in table.unused_columns() if any(map(is_numeric, table.column(n)))):
            heading = table.header.headings[place]
            name = " ".join(heading.words)
            table = replace(table, column_indices=table.column_indices | {name: place})
            table = table.with_units(name, source.units or heading.units)
            if not table.heading(name).units:
                hint = f"if it is not, {source.hint('units: km')}"
                note_assumption(table.source_name, f"{quote(heading.text)} is taken in m; {hint}")
            values = _checked_values(table, name, _FRONT_CHANGE_RANGE)
            changes[name] = _series_by_group(table, values, "group", "scenario")
        if not changes:
            raise table.missing_column_error("the fronts' change", "add one, such as 'medium (km)'")
        table.note_columns("group", "scenario", *TIME_SPELLINGS)
        return changes


def _read_group_table(
    source: FileSpec,
    columns: dict[str, list[str]],
    group: Sequence[str],
    main: str = "",
    hint: str = "",
) -> Table:
    source = source if main else replace(source, units="")
    table = read_table(source, {"group": group, **columns}, _MAX_ROWS, main)
    if "group" not in table:
        table.refuse_misspellings()
        hint = hint or f"add one, or {table.hint('group', 'NAME')}"
        raise table.missing_column_error(f"the {group[0]}", hint)
    return table


def _normalised_names(table: Table, column: str = "group") -> list[str]:
    """A column's names, in which 3 and 3.0 agree and case is ignored. A missing one is blank."""
    if column not in table:
        return [""] * len(table.rows)
    cells, names, usual = table.names(column), {}, dict[str, str]()
    for cell, _ in Counter(cells).most_common():
        name = glacier_id(cell)
        names[cell] = name if column == "id" else usual.setdefault(name.casefold(), name)
    return [names[cell] for cell in cells]


def _checked_values(table: Table, name: str, limits: Range, fills: Sequence[float] = ()) -> Floats:
    values = table.values_in_units(name, limits.units, ICE_DENSITY)
    values[np.isin(table.numbers(name), fills)] = np.nan
    table.check(name, values, limits)
    return values


def _series_by_group(table: Table, values: Floats, *columns: str) -> dict[tuple[str, ...], Series]:
    """A series for each set of rows that agree in these columns, keyed by lower-case names."""
    months, monthly = read_months(table)
    records = SeriesRows(table.rows, months if monthly else months // 12, values, monthly, False)
    rows, found = defaultdict(list), {}
    labels = [_normalised_names(table, each) for each in columns]
    for row, names in enumerate(zip(*labels, strict=True)):
        if not names[0]:
            raise table.gap_error(row, "group")
        rows[names].append(row)
    for names, own in rows.items():
        with error_context(", ".join(map(quote, filter(None, names)))):
            found[tuple(map(str.casefold, names))] = records.select_rows(own).series(None)
    return found
