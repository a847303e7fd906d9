"""The column of a series that holds its values, and their units."""

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._base.units import is_rate
from sermeq._base.variables import FORCINGS, QUANTITIES, RANGES, column_spellings
from sermeq._io.notes import note_assumption
from sermeq._io.tables.header import Heading
from sermeq._io.tables.qualifiers import find_column, match_heading, names_anomaly
from sermeq._io.tables.table import Table

SPELLINGS = column_spellings(*FORCINGS)
_MASS_BALANCE_KEYS = ("mass_balance", "terminus_mass_balance")
# The words that name a forcing within a longer heading.
_STEMS = dict.fromkeys(_MASS_BALANCE_KEYS, "balance") | {"runoff": "discharge"}
_RATE_WORDS = "anomaly anom change delta diff difference flux area depth "
_LOOSE_NAMES = dict.fromkeys(_MASS_BALANCE_KEYS, _RATE_WORDS + "accumulation mass surface")
_LOOSE_NAMES["submarine_melt"] = _RATE_WORDS + "ablation calving retreat speed velocity sea"
_ADJECTIVES = {"day": "daily", "month": "monthly"}
_ANOMALY_SPELLINGS = QUANTITIES["mass_balance_anomaly"].columns.split()


def find_value_column(table: Table, name: str) -> Table:
    """The table, with the forcing's column found by name, or else as the only possible column."""
    spellings, others = [*SPELLINGS[name], _STEMS.get(name, name)], table.unused_columns()
    if table.source.base:
        spellings += _ANOMALY_SPELLINGS
        if len(found := [n for n in others if _is_anomaly(table.header.headings[n])]) == 1:
            others = found
            table = table if name in table.stated else table.without(name)
    if name not in table and len(others) != 1:
        table = find_column(table, name, spellings)
    if name not in table:
        if len(others) != 1:
            table.refuse_misspellings()
            label, hint = table.label(name), table.source.hint("column: HEADING")
            raise table.missing_column_error(name, f"give one called '{label}', or {hint}")
        table = _take_only_column(table, name, others[0], spellings)
    if _lacks_base(table, name, table.heading(name)):
        text, hint = quote(table.heading(name).text), table.source.hint("base: mean_smb.csv")
        doubt = f"the column {text} looks like an anomaly, but is taken as the total"
        note_assumption(table.source_name, f"{doubt}; to add it to a reference climate, {hint}")
    table.refuse_misspellings()
    return table


def read_values(table: Table, name: str, step: str, ice_density: float) -> Floats:
    """The forcing's column, in the units of its key and checked against its range.

    `step` is "day" or "month", or blank for a yearly series.
    """
    heading, units = table.heading(name), RANGES[name].units
    if heading.units and is_rate(units) and not is_rate(heading.units):
        yearly = table.with_units(name, f"{heading.units}/year")
        if step:  # A year's total is its rate. A month's is not, and "mm w.e." may mean either.
            yearly.values_in_units(name, units, ice_density)  # Advise no units that are refused.
            raise InputError(
                f"column {quote(heading.text)}: the units name no time; write "
                f"'{heading.units}/{step}' for {_ADJECTIVES[step]} totals, "
                f"or '{heading.units}/year' for rates"
            )
        table = yearly
    # An ordinary runoff is as large as a fill value, so only its range can tell them apart.
    values = table.values_in_units(name, units, ice_density, fills=name != "runoff")
    allowed = RANGES[name]  # An anomaly may be negative where the whole may not.
    table.check(name, values, allowed._replace(low=-allowed.high) if table.source.base else allowed)
    if not heading.units and (name in table.inferred or (step and is_rate(units))):
        assumed = "m of ice a year" if name in _MASS_BALANCE_KEYS else units
        text = f"{quote(heading.text)} is taken as {table.label(name)} in {assumed}"
        hint = table.source.hint("units: ...")
        note_assumption(table.source_name, f"{text}; for other units, {hint}")
    return values


def _take_only_column(table: Table, name: str, column_index: int, spellings: list[str]) -> Table:
    """Take the table's only unused column for the forcing, unless it names another quantity."""
    heading, label = table.header.headings[column_index], table.label(name)
    (how, units), text = match_heading(heading, spellings), quote(heading.text)
    if not heading.units and len(units) == 1 and units != "m":  # The a of aSMB is no year.
        units = ""
    table = table.with_inferred_column(name, column_index, units)
    if how == "other" and not _may_stand_for(table, name, spellings):
        if _is_anomaly(heading) and not table.source.base:
            hint = table.source.hint("base: mean.csv")
            raise InputError(f"column {text} is an anomaly, which needs a base; {hint}")
        hint = table.hint(name, heading.text)
        raise InputError(f"column {text} names another quantity; if it is the {label}, {hint}")
    # With no units, the note on their default says this.
    if how != "same" and (units or how == "other") and not _lacks_base(table, name, heading):
        hint = table.hint(name, heading.text)
        note_assumption(
            table.source_name, f"the only column, {text}, is taken as {label}; to confirm, {hint}"
        )
    return table


def _may_stand_for(table: Table, name: str, spellings: list[str]) -> bool:
    """Whether a heading that names another quantity may be a loose name for this forcing."""
    heading, loose = table.heading(name), _LOOSE_NAMES.get(name, "").split()
    if name in _MASS_BALANCE_KEYS and not (table.numbers(name) > 0).any():
        loose += ["ablation", "melt"]  # It has the sign of a mass balance.
    words = tuple(word for word in heading.words if word not in loose)
    return match_heading(heading._replace(words=words), spellings)[0] != "other"


def _is_anomaly(heading: Heading) -> bool:
    return (
        names_anomaly(" ".join(heading.words))
        or match_heading(heading, _ANOMALY_SPELLINGS)[0] == "same"
    )


def _lacks_base(table: Table, name: str, heading: Heading) -> bool:
    return QUANTITIES[name].anomaly and not table.source.base and _is_anomaly(heading)
