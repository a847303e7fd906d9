"""The date of each record of a front, from one field or from several."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quote
from sermeq._io.dates import (
    DATE_ORDERS,
    AmbiguousDateError,
    infer_date_order,
    month_number,
    parse_date,
)
from sermeq._io.maps.features import Features
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec
from sermeq._io.tables.dates import TIME_SPELLINGS
from sermeq._io.tables.fronts import FrontTable

SPELLINGS = {
    "date": ["source_date", "date", "date_range", "datetime", *TIME_SPELLINGS["date"][1:]],
    "year": ["decimal_year", *TIME_SPELLINGS["year"]],
    "month": TIME_SPELLINGS["month"],
    "day": ["day", "dd"],
    "day_of_year": ["day_of_year", "doy"],
}
_MAIN_FIELDS = {
    "date": ["source_date", "date", "date_range", "datetime", "time"],
    "year": ["decimal_year", "year"],
}
_WHOLE_YEAR = re.compile(r"\d{4}")


class FrontDate(NamedTuple):
    year: float  # decimal
    is_year_only: bool = False  # Only its year is known, so 1 January is a guess.


def date_records(
    features: Features,
    fields: dict[str, list[str]],
    records: Sequence[int],
    source: FileSpec,
    any_form: bool = True,
) -> dict[int, FrontDate]:
    """The date of each of these records. `fields` has the file's names for SPELLINGS."""
    if not (fields["date"] or fields["year"]):
        raise features.absent("date", source)
    blank = [""] * len(features.shapes)
    columns = [features.texts(fields[name]) or blank for name in SPELLINGS]
    written = {n: _join_date_fields(*(column[n] for column in columns)) for n in records}
    order, month = _configured_order_and_month(source)
    order, parse_cached, years = order or infer_date_order(written.values()), cache(parse_date), {}
    for record, text in written.items():
        with error_context(features.label(record)):
            if not text:
                raise InputError("has no date; give it one, or delete the record")
            is_year = bool(_WHOLE_YEAR.fullmatch(text))
            date = f"{text}-{month}" if month and is_year else text
            try:
                year = parse_cached(date, order, any_form)
            except AmbiguousDateError as error:
                raise InputError(f"{error}; {source.hint('date_order: dmy')}") from None
        years[record] = FrontDate(year, is_year and not month)
    return years


def date_shapes(
    features: Features, fields: dict[str, list[str]], records: Sequence[int], source: FileSpec
) -> dict[int, FrontDate]:
    """The date of each record. A field such as `month` or `period` may hold something else."""
    if any(name in SPELLINGS for name, _ in source.variables):
        return date_records(features, fields, records, source)
    main = {name: features.matching_fields(_MAIN_FIELDS.get(name, [])) for name in SPELLINGS}
    try:
        dates = date_records(features, fields, records, source)
    except InputError as error:
        with suppress(InputError):
            dates = date_records(features, main, records, source)
            used = " and ".join(map(quote, main["date"] + main["year"]))
            note_assumption(features.path.name, f"the fronts are dated by {used} alone, as {error}")
            return dates
        raise
    if fields["date"] and not main["date"] and (texts := features.texts(main["year"])):
        years = {n: int(year[0]) for n in records if (year := _WHOLE_YEAR.match(texts[n]))}
        if any(abs(dates[n].year - year) > 2 for n, year in years.items()):
            hint = source.hint(f"variable: {{date: {main['year'][0]}}}")
            text = f"is dated by {quote(fields['date'][0])}, which is far from its year"
            note_assumption(features.path.name, f"{text}; to go by that, {hint}")
    return dates


def date_table_rows(
    table: FrontTable,
    features: Features,
    fields: dict[str, list[str]],
    records: Sequence[int],
    source: FileSpec,
) -> dict[int, FrontDate]:
    """The date of each row. A table may also be dated as a series is, as by a model's years."""
    try:
        return date_records(features, fields, records, source, any_form=False)
    except InputError as error:
        if any(_configured_order_and_month(source)):
            raise
        try:
            years = table.approximate_years()
        except InputError:
            raise error from None
        if fields["date"]:
            note_assumption(
                features.path.name, f"each date is taken as the middle of a month, as {error}"
            )
    return {record: FrontDate(float(years[record])) for record in records}


def _configured_order_and_month(source: FileSpec) -> tuple[str, int]:
    order, month = source.date_order.lower(), month_number(source.month)
    if order not in ("", *DATE_ORDERS):
        raise InputError(f"date_order: {quote(order)} is not known; write dmy or mdy")
    if source.month and not month:
        raise InputError(f"month: {quote(source.month)} is not a month; give 1 to 12")
    return order, month


def _join_date_fields(date: str, year: str, month: str, day: str, day_of_year: str) -> str:
    """The most exact date that a record's fields give. A month or a day of 0 is unknown."""
    if _WHOLE_YEAR.search(date) and not _WHOLE_YEAR.fullmatch(date):
        return date
    year, month, day, day_of_year = (
        re.sub(r"[.,]0*$", "", each).lstrip("0") for each in (year, month, day, day_of_year)
    )
    whole = _WHOLE_YEAR.match(year) or _WHOLE_YEAR.fullmatch(date)
    if whole and month and day:
        return f"{whole[0]}-{month_number(month) or month}-{day}"
    if whole and day_of_year:
        return f"{whole[0]}-{day_of_year:0>3}"
    if whole and month and year in ("", whole[0]):
        return f"{whole[0]}-{month_number(month) or month}"
    return year if whole and year else date or year
