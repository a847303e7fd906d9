"""Dates, as tables, records and attributes write them.

A date such as 02/03/2015 may have its day or its month first. Each caller has its own rule for it.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sermeq._base.errors import InputError
from sermeq._base.numerals import normalise_text, quote
from sermeq._io.notes import note_assumption

DATE_ORDERS = ("dmy", "mdy")
COMPACT_DATE = re.compile(r"([12]\d{3})([01]\d)(\d\d)?")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_NAME = rf"(?P<month>{_MONTHS})[a-z]*"
_DAY_FORMS = [
    re.compile(rf"(?<!\d){form}(?!\d)")
    for form in (
        r"(?P<year>\d{4})[-/._](?P<month>\d\d?)[-/._](?P<day>\d\d?)",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"(?P<day>\d\d?)[-. ]*{_MONTH_NAME}[-., ]*(?P<year>\d{{4}})",
        rf"{_MONTH_NAME}\.? (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
_EITHER_ORDER = re.compile(r"(?<!\d)(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)")
_MONTH_FORM = re.compile(
    r"\d{4}([-/_ ]\d\d?|\d\d|[-/., ]*[a-z]+)|(\d\d?[-/. ]|[a-z]+[-/., ]*)\d{4}"
)


class AmbiguousDateError(InputError):
    """A date reads as well with its day first as with its month first."""


class Date(NamedTuple):
    """The numbers of a date, which may be out of range. A whole month has no day."""

    year: int
    month: int
    day: int | None = None
    either_order: bool = False  # `month` is only the first of two numbers, and may be the day.

    def in_order(self, order: str) -> "Date | None":
        """The date in one of DATE_ORDERS, or None if its month or day is then out of range."""
        swap = self.either_order and order == "dmy"
        month, day = (self.day or 0, self.month) if swap else (self.month, self.day)
        in_range = 1 <= month <= 12 and (day is None or 1 <= day <= 31)
        return Date(self.year, month, day) if in_range else None


def find_dates(text: str) -> list[Date]:
    """The dates of a usual form in lower-case text: a month, a day of the year, or any days."""
    if _MONTH_FORM.fullmatch(text):
        return split_date(text)
    if counted := re.fullmatch(r"([12]\d{3})[-_]?(\d{3})", text):
        day = datetime(int(counted[1]), 1, 1) + timedelta(int(counted[2]) - 1)
        return [Date(day.year, day.month, day.day)] * (day.year == int(counted[1]))
    found = (match for form in _DAY_FORMS for match in form.finditer(text))
    return [Date(int(m["year"]), month_number(m["month"]), int(m["day"])) for m in found] or [
        Date(int(year), int(first), int(second), either_order=True)
        for first, second, year in _EITHER_ORDER.findall(text)
    ]


def split_date(text: str) -> list[Date]:
    """The date, if any, in lower-case text of any form: a year, a month and perhaps a day."""
    text = re.sub(r"(t|,? +)\d\d?:\d\d.*", "", text)
    compact = COMPACT_DATE.fullmatch(text)
    parts = [*filter(None, compact.groups())] if compact else re.findall(r"\d{1,5}|[a-z]{3,}", text)
    years = [part for part in parts if len(part) == 4 and part.isdigit()]
    named = [month for part in parts if part.isalpha() and (month := month_number(part))]
    numbers = [int(part) for part in parts if part.isdigit() and part not in years]
    if len(years) != 1 or len(parts) > 4 or len(named + numbers) not in (1, 2):
        return []
    month, *days = named[:1] + numbers
    either_order = len(numbers) == 2 and parts[0] not in years
    date = Date(int(years[0]), month, days[0] if days else None, either_order)
    return [date] * any(map(date.in_order, DATE_ORDERS))


def parse_date(written: str, order: str = "", any_form: bool = True) -> float:
    """A date as a decimal year. A month, or a range such as 30Dec2006-04Feb2007, gives its middle.

    With no `order`, a date that reads two ways is refused. A date of an unusual form is reported as
    a guess, or is refused unless `any_form` is set.
    """
    text = normalise_text(written).lower()
    if re.fullmatch(r"[12]\d{3}([.,]\d+)?", text):
        return float(text.replace(",", "."))
    usual, years = find_dates(text), []
    for date in (dates := usual or split_date(text) * any_form):
        readings = {date.in_order(each) for each in ([order] if order else DATE_ORDERS)}
        if len(readings - {None}) > 1:
            raise AmbiguousDateError(f"day and month may be swapped in {quote(written)}")
        for year, month, day, _ in filter(None, readings):
            with suppress(ValueError):  # The month lacks that day.
                middle = year + (month - 0.5) / 12
                years.append(decimal_year(datetime(year, month, day)) if day else middle)
    if len(years) != len(dates) or len(years) not in (1, 2):
        raise InputError(f"{quote(written)} is not a date; write it as 2006-01-31")
    if not usual:
        note_assumption(quote(written), "is read as a date of unusual form; write 2006-01-31")
    return sum(years) / len(years)


def infer_date_order(dates: Iterable[str]) -> str:
    """The one of DATE_ORDERS that days past the twelfth show these dates to be in, or blank."""
    pairs = [parts for text in dates for parts in _EITHER_ORDER.findall(text)]
    shown = [order for n, order in enumerate(DATE_ORDERS) if any(int(p[n]) > 12 for p in pairs)]
    return shown[0] if len(shown) == 1 else ""


def month_number(text: str) -> int:
    """1 to 12 from a number or an English name, and 0 from anything else."""
    names = _MONTHS.split("|")
    if text.isdecimal():
        return int(text) if len(text) < 3 and int(text) <= 12 else 0
    return names.index(text[:3].lower()) + 1 if text[:3].lower() in names else 0


def decimal_year(moment: Any) -> float:
    """The year, and the share of it that has passed, in the moment's own calendar."""
    start = moment.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return float(moment.year + (moment - start) / (start.replace(year=start.year + 1) - start))
