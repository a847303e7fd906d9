"""The month to which each row of a table belongs, counted from January of year 0."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from sermeq._base.numerals import MISSING, normalise_text, quote
from sermeq._base.variables import RANGES
from sermeq._io.dates import COMPACT_DATE, DATE_ORDERS, Date, find_dates, month_number, split_date
from sermeq._io.tables.table import Table

TIME_SPELLINGS = {
    "year": ["year", "years", "yr", "yyyy", "decimal_year", "calendar_year"],
    "month": ["month", "months", "mon", "mm"],
    "date": ["date", "time", "datetime", "timestamp", "year_month", "period", "t"],
}
_DECIMAL_YEAR = re.compile(r"[-+]?\d[\d ']{0,5}([.,]\d*)?(e[-+]?\d+)?|[.,]\d+")
_LAST_YEAR = 9999  # of a date: beyond it lie a spreadsheet's day numbers
_ROUNDING_MONTHS = 0.1  # months by which a rounded decimal year may fall short of its month
_LEAST_DAYS = 3  # in a month, as a series of every ten days has

Months = NDArray[np.int64]


def time_columns(table: Table) -> list[str]:
    """The columns that date the rows."""
    if "year" in table and "month" in table:
        return ["year", "month"]
    return [name for name in ("date", "year", "month") if name in table][:1]


def climatology_months(table: Table) -> Months | None:
    """Each row's month of the year, if the table names months and no years."""
    if time_columns(table) != ["month"] or re.search(r"\d{4}", table.texts("month")[0]):
        return None
    return _months_of_year(table)


def read_months(table: Table) -> tuple[Months, bool]:
    """Each row's month, and whether the table is monthly rather than yearly."""
    names = time_columns(table)
    if len(names) == 2:
        return _read_time_column(table, "year") // 12 * 12 + _months_of_year(table), True
    if not names or (names == ["month"] and max(map(len, table.texts("month"))) < 3):
        raise table.missing_column_error("the year or date")
    months = _read_time_column(table, names[0])
    # Stamps in the middle or at the end of a year may drift by a month.
    return months, bool((np.diff(np.unique(months)) < 11).any())


def read_days(table: Table, months: Months) -> list[str]:
    """Each row's date as it is written, if most months have three or more. Otherwise, nothing."""
    columns = [table.texts(name) for name in (*time_columns(table), "day") if name in table]
    days = list(map(" ".join, zip(*columns, strict=True)))
    counts = Counter(dict(zip(days, months.tolist(), strict=True)).values())
    return days if np.median(list(counts.values())) >= _LEAST_DAYS else []


def _read_time_column(table: Table, name: str) -> Months:
    """The month of each cell in a column of years, decimal years or dates."""
    cells = [normalise_text(cell).lower() for cell in table.texts(name)]
    if "since" in table.heading(name).units.lower():
        raise table.error(0, name, "a time since an epoch is not read; give years or dates")
    gap = next((index for index, cell in enumerate(cells) if cell in MISSING), None)
    if gap is not None:
        raise table.gap_error(gap, name)
    if not _DECIMAL_YEAR.fullmatch(cells[0]) or COMPACT_DATE.fullmatch(cells[0]):
        return _parse_dates(table, name, cells)
    years = table.numbers(name)
    table.check(name, years, RANGES["start_year"])
    if name == "date" and years.min() > _LAST_YEAR:
        raise table.error(0, name, f"{cells[0]} counts days; format the column as dates")
    whole = np.floor(years + 1e-6)
    month = (12 * (years - whole) + _ROUNDING_MONTHS).clip(0, 11) // 1
    months: Months = (12 * whole + month).astype(int)
    return months


def _parse_dates(table: Table, name: str, cells: list[str]) -> Months:
    """The month of each date. The order of day and month is the one that parts more rows."""
    dates = {cell: split_date(cell) for cell in set(cells)}
    if not all(dates.values()):  # Only then is 2006-012 a day of the year, and not December.
        dates = {cell: find_dates(cell) or found for cell, found in dates.items()}
    stated = table.source.date_order.lower()
    orders = (stated, stated) if stated in DATE_ORDERS else DATE_ORDERS
    readings = [[_middle_month(dates[cell], order) for cell in cells] for order in orders]
    readings.sort(key=lambda months: (months.count(None), -len(set(months))))
    best, other = readings
    if None in best:
        index = best.index(None)
        cell = quote(table.texts(name)[index])
        raise table.error(index, name, f"{cell} is not a date; write it as 2006-01-31")
    months = np.array(best)
    if None not in other and len(set(other)) == len(set(best)):
        differs = months != np.array(other)
        if differs.any() and np.unique(months // 12).size < len(set(best)):
            hint = f"write 2006-01-31, or {table.source.hint('date_order: dmy')}"
            raise table.error(int(differs.argmax()), name, f"day and month may be swapped; {hint}")
    return months


def _middle_month(dates: list[Date], order: str) -> int | None:
    """The month of one date, or the one midway between the two of a range."""
    months = [12 * each.year + each.month - 1 for date in dates if (each := date.in_order(order))]
    return sum(months) // len(months) if len(months) == len(dates) in (1, 2) else None


def _months_of_year(table: Table) -> Months:
    """The column of months, by name or number, as 0 for January to 11 for December."""
    months = []
    for index, cell in enumerate(table.texts("month")):
        if not (month := month_number(re.sub(r"[.,]0*$", "", cell))):
            raise table.error(index, "month", f"{quote(cell)} is not a month; give 1 to 12")
        months.append(month - 1)
    return np.array(months)
