"""Dates, as records and attributes write them, in decimal years."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from sermeq._base.errors import InputError
from sermeq._base.numerals import normalise_text, quoted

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
_DAY_MONTH_EITHER_ORDER = re.compile(r"(?<!\d)(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)")
_MONTH_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>\d{4})[-/_ ](?P<month>\d\d?)",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)",
        r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
        rf"{_MONTH_NAME}[-/., ]*(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/., ]*{_MONTH_NAME}",
    )
]
_DAY_OF_YEAR = re.compile(r"([12]\d{3})[-_]?(\d{3})")
DATE_ORDERS = ("dmy", "mdy")


class AmbiguousDateError(InputError):
    """A date reads as well with its day first as with its month first."""


def decimal_year(moment: Any) -> float:
    """The year, and the share of it that has passed, in the moment's own calendar."""
    start = moment.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return float(moment.year + (moment - start) / (start.replace(year=start.year + 1) - start))


def parse_date(written: str, order: str = "") -> float:
    """A date, a decimal year, or the middle of a month or of a range such as 30Dec2006-04Feb2007.

    `order` is one of ORDERS, for dates such as 02/03/2015.
    """
    text = normalise_text(written).lower()
    if re.fullmatch(r"[12]\d{3}([.,]\d+)?", text):
        return float(text.replace(",", "."))
    for whole in filter(None, (form.fullmatch(text) for form in _MONTH_FORMS)):
        if month := month_number(whole["month"]):
            return int(whole["year"]) + (month - 0.5) / 12
    if counted := _DAY_OF_YEAR.fullmatch(text):
        year, day = map(int, counted.groups())
        if 1 <= day <= (length := datetime(year, 12, 31).timetuple().tm_yday):
            return year + (day - 1) / length
    found = (match for form in _DAY_FORMS for match in form.finditer(text))
    days = [(match["year"], match["month"], match["day"]) for match in found]
    days = days or [
        _order_day_and_month(written, order, *parts)
        for parts in _DAY_MONTH_EITHER_ORDER.findall(text)
    ]
    try:
        years = [decimal_year(datetime(int(y), month_number(m), int(d))) for y, m, d in days]
    except ValueError:
        years = []
    if len(years) not in (1, 2):
        raise InputError(f"{quoted(written)} is not a date; write it as 2006-01-31")
    return sum(years) / len(years)


def infer_date_order(dates: Iterable[str]) -> str:
    """The one of ORDERS that days past the twelfth show these dates to be in, or blank."""
    pairs = [parts for text in dates for parts in _DAY_MONTH_EITHER_ORDER.findall(text)]
    shown = [
        order for n, order in enumerate(DATE_ORDERS) if any(int(pair[n]) > 12 for pair in pairs)
    ]
    return shown[0] if len(shown) == 1 else ""


def month_number(text: str) -> int:
    """1 to 12 from a number or an English name, and 0 from anything else."""
    names = _MONTHS.split("|")
    if text.isdecimal():
        return int(text) if len(text) < 3 and int(text) <= 12 else 0
    return names.index(text[:3].lower()) + 1 if text[:3].lower() in names else 0


def _order_day_and_month(
    written: str, order: str, first: str, second: str, year: str
) -> tuple[str, str, str]:
    if order:
        return (year, second, first) if order == "dmy" else (year, first, second)
    month, day = sorted((first, second), key=int)
    if int(month) != int(day) and int(day) <= 12:
        raise AmbiguousDateError(f"day and month may be swapped in {quoted(written)}")
    return year, month, day
