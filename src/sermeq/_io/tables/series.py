"""A yearly or monthly series of mass balance, melt or the ocean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.limits import MAX_STEPS
from sermeq._flowline.forcing import Series
from sermeq._io.notes import note_read
from sermeq._io.source import FileSpec
from sermeq._io.tables.column_lookup import ID_SPELLINGS, find_column_indices
from sermeq._io.tables.dates import (
    TIME_SPELLINGS,
    Months,
    climatology_months,
    read_days,
    read_months,
    time_columns,
)
from sermeq._io.tables.table import Table, read_table, table_source
from sermeq._io.tables.values import SPELLINGS, find_value_column, read_values

DATE_SPELLINGS = {**TIME_SPELLINGS, "day": ["day"]}
_ANY_PERIOD = (1800.0, 2301.0)

Period = tuple[float, float] | None  # the years over which a climatology is repeated


class SeriesRows(NamedTuple):
    """The rows of a series, in the file's order."""

    rows: Sequence[int]  # the file's own numbers
    periods: Months  # years or months, counted from year 0
    values: Floats
    monthly: bool
    repeats: bool  # whether the rows are a climatology, which holds in every year
    days: Sequence[str] = ()  # each row's own date, if a month has several, which are averaged

    def select_rows(self, indices: list[int]) -> SeriesRows:
        """Only the rows at these indices."""
        rows = [self.rows[index] for index in indices]
        days = [self.days[index] for index in indices] if self.days else ()
        periods, values = self.periods[indices], self.values[indices]
        return self._replace(rows=rows, periods=periods, values=values, days=days)

    def series(self, period: Period) -> Series:
        """Sort the rows, which must give one value to each period from the first to the last."""
        stamps = self.days or self.periods
        _, first, group = np.unique(stamps, return_index=True, return_inverse=True)
        if (conflicts := self.values != self.values[first[group]]).any():
            index = conflicts.argmax()
            raise InputError(
                f"rows {self.rows[first[group[index]]]} and {self.rows[index]} give different "
                f"values for {self._date(self.periods[index])}; keep one row for each year or "
                "month, or choose rows in the config, as in {file: ..., where: {GlacierID: 3}}"
            )
        unique, starts, group = np.unique(
            self.periods[first], return_index=True, return_inverse=True
        )
        values = np.bincount(group, self.values[first]) / np.bincount(group)
        if (gaps := np.diff(unique) > 1).any():
            index, each = gaps.argmax(), "month" if self.monthly else "year"
            raise InputError(
                f"there is no value for {self._date(unique[index] + 1)}, which follows row "
                f"{self.rows[first[starts[index]]]}; give a row for every {each}"
            )
        if self.repeats:
            return self._repeat_mean_year(unique, values, period or _ANY_PERIOD)
        edges = np.append(unique, unique[-1] + 1) / (12 if self.monthly else 1)
        return Series(edges, values)

    def _repeat_mean_year(
        self, periods: Months, values: Floats, years: tuple[float, float]
    ) -> Series:
        """The mean year, with its seasons if it has any."""
        if not self.monthly:
            return Series.steady(values.mean())
        if periods.size < 12:
            raise InputError(f"there are only {periods.size} months; a climatology needs all 12")
        year = np.bincount(periods % 12, values) / np.bincount(periods % 12)
        first, last = math.floor(years[0]), math.ceil(years[1])
        return Series(np.arange(12 * first, 12 * last + 1) / 12, np.tile(year, last - first))

    def _date(self, period: int) -> str:
        if self.monthly and self.repeats and period < 12:
            return f"month {period + 1}"
        return f"{period // 12}-{period % 12 + 1:02}" if self.monthly else str(period)


def read_series(
    source: Path | FileSpec, name: str, ice_density: float, period: Period = None
) -> Series:
    """A series in the units of its key. Each value holds for a calendar year or month."""
    source = table_source(source, name)
    with error_context(source):
        table = read_table(source, DATE_SPELLINGS | {name: SPELLINGS[name]}, MAX_STEPS, main=name)
        try:
            return read_series_rows(table, name, ice_density).series(period)
        except InputError:
            _refuse_many_glaciers(table)
            raise


def _refuse_many_glaciers(table: Table) -> None:
    """Refuse a table by glacier. Ids that never repeat beside times only number the rows."""
    headings = table.header.headings
    for index in find_column_indices(headings, {"id": ID_SPELLINGS}, {}).values():
        ids, heading = table.column(index), headings[index].text
        count = len(set(ids))
        if count > 1 and (count < len(ids) or not time_columns(table)):
            hint = table.source.hint(f"where: {{{heading:.40}: {ids[0]:.40}}}")
            raise InputError(f"goes by glacier, and has {count:,}; to choose one, {hint}") from None


def read_series_rows(
    table: Table, name: str, ice_density: float, labels: Sequence[str] = ()
) -> SeriesRows:
    """The values of the forcing `name`, and their times.

    Rows that have `labels`, such as glacier ids, need no times. Nor does one row that `where`
    chose.
    """
    if table.source.time not in ("", "steady"):
        raise InputError("time: a table takes only 'steady', which repeats its mean year")
    table, times = find_value_column(table, name), time_columns(table)
    if (months := climatology_months(table)) is not None:
        monthly, repeats = True, True
    elif not times and (labels or (table.where_columns and len(table.rows) == 1)):
        months, monthly, repeats = np.zeros(len(table.rows), int), False, True
    else:
        (months, monthly), repeats = read_months(table), bool(table.source.time)
    days = read_days(table, months) if monthly else []
    values = read_values(table, name, "day" if days else "month" * monthly, ice_density)
    table.note_columns(*labels, *times, *["day"] * bool(days))
    if days:
        note_read(table.source_name, "its rows are averaged to months")
    if repeats:
        subject = "its twelve months hold" if monthly else "it holds"
        note_read(table.source_name, f"{subject} in every year")
    else:
        span = f"{months.min() // 12} to {months.max() // 12}"
        note_read(table.source_name, f"{'monthly' if monthly else 'yearly'} from {span}")
    periods = months if monthly else months // 12
    return SeriesRows(table.rows, periods, values, monthly, repeats, days)


def period_mean(series: Series, first: float, last: float) -> float:
    """The mean over a period, as far as the series covers it."""
    if series.values.size == 1 and np.isinf(series.edges).all():
        return float(series.values[0])
    weights = np.diff(series.edges.clip(first, last))
    return float(weights @ series.values / weights.sum()) if weights.any() else math.nan
