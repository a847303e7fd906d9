"""Which observed fronts a config's years select, and how a forcing's missing years are filled."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sermeq._flowline.forcing import Series

_ROUNDING = 1e-4  # years, by which a date that is written to four decimals may miss the period


class Period(NamedTuple):
    """Fronts count from `opens` to `closes`. A run lasts to `end`, or to its last front."""

    opens: float
    closes: float
    end: float

    def holds(self, year: float) -> bool:
        return self.opens - _ROUNDING <= year <= self.closes + _ROUNDING


def hindcast_period(
    start_year: float | None, end_year: float | None, dates: Iterable[float]
) -> Period:
    """A whole year names a winter, from July to June. A year with a fraction is that moment.

    The winters are those that begin in the years, as in the paper. If the record stops short of
    the last, they are those that end in the years; and so is the first, if it has no front.
    """
    winters = np.floor(np.fromiter(dates, float) - 0.5)  # by the years in which they begin
    named = [year for year in (start_year, end_year) if year is not None and year % 1 == 0]
    last_begins = end_year not in named or winters.max(initial=-math.inf) + 1 != end_year
    first_begins = (last_begins and start_year in winters) or start_year not in winters + 1

    def edge(year: float | None, side: float, begins: bool) -> float:
        if year is None:
            return side * math.inf
        return year + begins + side / 2 if year in named else year

    opens, closes = edge(start_year, -1, first_begins), edge(end_year, 1, last_begins)
    end = closes - 0.5 if end_year in named else closes
    return Period(opens, closes, -math.inf if end_year is None else end)


def fill_missing_years(series: Series, start: float, end: float) -> tuple[Series, str]:
    """The series for a run's calendar years, and a remark if any of them had to be filled.

    A missing year takes the mean of the years that the series shares with the run, or else of all
    its years.
    """
    per_year = round(1 / (series.edges[1] - series.edges[0]))
    steps = np.arange(math.floor(start * per_year), math.ceil(end * per_year) + 1)
    rows = steps[:-1] - round(series.edges[0] * per_year)
    values = series.values[rows.clip(0, series.values.size - 1)]
    values[(rows < 0) | (rows >= series.values.size)] = np.nan
    lacking, remark = np.isnan(values), ""
    if lacking.any():
        known = values if not lacking.all() else series.values
        values[lacking] = np.nanmean(known)
        years = np.unique(steps[:-1][lacking] // per_year)
        remark = f"lacks {_format_year_spans(years)}, where the mean of its other years is used"
    return Series(steps / per_year, values), remark


def _format_year_spans(years: np.ndarray) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return " and ".join(f"{run[0]}" + (f"-{run[-1]}" if run.size > 1 else "") for run in runs)
