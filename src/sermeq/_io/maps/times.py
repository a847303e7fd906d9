"""When each record of a model's files holds, and how records make up years."""

import calendar
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quote
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.stamps import (
    MONTH,
    TIME_TOLERANCE,
    TimeStamps,
    axis_stamps_if_any,
    has_month_axis,
    has_month_in_file_name,
    read_stamps,
    years_in_file_name,
)
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import normalise_word

_MIN_YEAR_COVERAGE = 0.98  # of a year, which its records must cover
_MAX_YEAR_COVERAGE = 1.05
_CLIMATOLOGY = re.compile(r"climatolog|\bclim\b|ymon", re.I)
_REFERENCE = re.compile(r"\b(relative to|respect to|wrt|against|minus|anomal\w+ from) .*", re.I)
_STEPS_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}  # steps
_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 365  # years


class Timeline(NamedTuple):
    """The records of several layers, one after another."""

    years: Floats  # the calendar year of each record
    spans: Floats  # how long each lasts, in years
    step: str  # "year", "month", "day", or blank for any other
    whole_years: Floats  # the years that have all their records, in order and with no gap
    is_steady: bool = False  # The mean of those years holds at all times.


def build_timeline(layers: Sequence[Layer]) -> Timeline:
    """Place the layers' records in calendar years, and find the years that are complete."""
    source, count = layers[0].source, sum(layer.records for layer in layers)
    if (stated := normalise_word(source.time)) not in ("", "steady"):
        hint = "write steady to hold the records' mean at all times, or remove it"
        raise InputError(f"{source.key}: time: {quote(source.time)} is not known; {hint}")
    if count == 1:
        return Timeline(np.zeros(1), np.ones(1), _single_record_step(layers[0]), np.zeros(1), True)
    if count == 12 and (months := _climatology_months(layers)) is not None:
        note_read(source.key, "twelve months of a climatology, whose year holds at all times")
        return Timeline(np.zeros(12), _MONTH_LENGTHS[months], "month", np.zeros(1), True)
    try:
        times = record_times(layers)
    except InputError as error:
        hint = f"; if it is a climatology, {source.hint('time: steady')}" if count == 12 else ""
        raise InputError(f"{error}{hint}") from None
    steps = np.diff(np.sort(times))
    with error_context(layers[0].place):
        if steps.min() < TIME_TOLERANCE:
            twice = np.sort(times)[steps.argmin()]
            raise InputError(f"two records are dated {twice:.2f}; give each time once")
        years = np.floor(times + TIME_TOLERANCE)
        name, spans = _record_spans(times, years, float(np.median(steps)))
        whole = _whole_years(years, spans)
    held = ", whose mean holds at all times" if stated else ""
    text = f"{count} records, and the whole years {whole[0]:.0f} to {whole[-1]:.0f}{held}"
    note_read(source.key, text)
    return Timeline(years, spans, name, whole, bool(stated))


def record_times(layers: Sequence[Layer]) -> Floats:
    """For each record, a decimal year that lies within its period."""
    source, stamps = layers[0].source, list(map(read_stamps, layers))
    bounded = [None if source.stamps else each.bounds for each in stamps]
    parts = [s.times if b is None else b.mean(axis=1) for s, b in zip(stamps, bounded, strict=True)]
    times = np.concatenate(parts)
    loose = np.repeat([each is None for each in bounded], [part.size for part in parts])
    if times.size < 2 or not loose.any():
        return times
    step = float(np.median(np.diff(np.sort(times))))
    position = source.stamps or _infer_stamp_position(layers, stamps, step)
    moved: Floats = times + loose * step * _STEPS_TO_MIDDLE[position]
    return moved


def _infer_stamp_position(
    layers: Sequence[Layer], stamps: Sequence[TimeStamps], step: float
) -> str:
    """Whether unbounded stamps mark the "middle" or the "end" of their periods.

    Only a stamp at New Year leaves a doubt about the year.
    """
    source, times = layers[0].source, np.sort(np.concatenate([each.times for each in stamps]))
    at_new_year = np.abs(times - times.round()) < TIME_TOLERANCE
    if not (at_new_year.any() and all(each.are_instants for each in stamps)):
        return "middle"

    def agrees_with_names(side: str) -> bool:
        years = (np.floor(each.times + step * _STEPS_TO_MIDDLE[side]) for each in stamps)
        return all(
            named and (min(named), max(named)) == (own.min(), own.max())
            for named, own in zip(map(years_in_file_name, layers), years, strict=True)
        )

    at_end = "each record is stamped at the end of its period"
    if all(each.at_end for each in stamps):
        note_read(source.key, f"{at_end}, as its time axis says")
        return "end"
    closes_years = step < 0.9 and at_new_year[-1] and abs(times[0] % 1 / step - 1) < 0.2
    if closes_years or agrees_with_names("end"):
        sign = "make whole years" if closes_years else "agree with the files' names"
        hint = source.hint("stamps: start")
        note_assumption(source.key, f"{at_end}, since only then do they {sign}; if not, {hint}")
        return "end"
    opens_years = step < 0.9 and at_new_year[0] and not at_new_year[-1]
    if not (opens_years or agrees_with_names("start")):
        year = times[at_new_year][0]
        note_assumption(
            source.key,
            f"the record stamped 1 January {year:.0f} has no bounds, and counts in {year:.0f}; "
            f"if each stamp closes its period, {source.hint('stamps: end')}",
        )
    return "middle"


def _single_record_step(layer: Layer) -> str:
    """The period of a lone record, which holds at all times and so must not be part of a year."""
    source, stamps = layer.source, axis_stamps_if_any(layer)
    hint = source.hint("time: steady")
    if stamps is None or stamps.bounds is None:
        if has_month_in_file_name(layer) and not source.time:
            doubt = f"its one record holds all year, though its name has a month; if so, {hint}"
            note_assumption(layer.path.name, doubt)
        return ""
    span = float(np.ptp(stamps.bounds))
    if stamps.are_climatological and span > _MAX_YEAR_COVERAGE:
        # It runs from the first July to the last, say.
        span = (span - 1 + _MIN_YEAR_COVERAGE) % 1 + 1 - _MIN_YEAR_COVERAGE
    if span < _MIN_YEAR_COVERAGE and not source.time:
        raise InputError(
            f"{layer.place}: its one record covers {span * 365:.0f} days, and not a year; give "
            f"whole years or, to hold that rate at all times, {hint}"
        )
    return _step_name(span) if span < _MAX_YEAR_COVERAGE else ""


def _climatology_months(layers: Sequence[Layer]) -> np.ndarray | None:
    """The month, from 0, of each of twelve records, if they belong to no one year.

    The signs are an axis called month, a `climatology` attribute, bounds that span years, dates in
    the year 0 or 1, or that word in the variable's description or the file's name.
    """
    first, stamps = layers[0], [each for each in map(axis_stamps_if_any, layers) if each]
    words = f"{first.description} {first.path.stem}".replace("_", " ")
    called = _CLIMATOLOGY.search(_REFERENCE.sub("", words))
    if len(stamps) < len(layers):
        yearly = len(layers) > 1 and len({tuple(years_in_file_name(each)) for each in layers}) > 1
        unnamed = has_month_axis(first) and len(years_in_file_name(first)) != 1
        return np.arange(12) if not yearly and (first.source.time or called or unnamed) else None
    times = np.concatenate([each.times for each in stamps])
    spans = [[0] if each.bounds is None else np.ptp(each.bounds, axis=1) for each in stamps]
    months = np.floor((times + 2 / 365) % 1 * 12).astype(int)
    if np.unique(months).size < 12:  # They are stamped on each month's last day, or not monthly.
        months = np.floor((times - 2 / 365) % 1 * 12).astype(int)
    spans_years = np.concatenate(spans).min() > _MAX_YEAR_COVERAGE
    shown = stamps[0].are_climatological or spans_years or times.max() < 2 + MONTH
    if np.unique(months).size < 12 or not (first.source.time or called or shown):
        return None
    return np.asarray((months - (first.source.stamps == "end")) % 12)


def _step_name(step: float) -> str:
    if step > 0.9:
        return "year"
    return "month" if abs(step / MONTH - 1) <= 0.1 else "day" if abs(step * 365 - 1) < 0.1 else ""


def _record_spans(times: Floats, years: Floats, step: float) -> tuple[str, Floats]:
    """The name of the time step, and the length of each record in years."""
    if (name := _step_name(step)) != "month":
        return name, np.full(times.size, 1.0 if name == "year" else step)
    # A whole year's records are its months in order, wherever in each month the stamp falls.
    order = np.argsort(times)
    months = np.empty(times.size, dtype=int)
    months[order] = np.arange(times.size) - np.searchsorted(years[order], years[order])
    pairs = zip(years, months, strict=True)
    lengths = np.array([calendar.monthrange(int(y), int(m) % 12 + 1)[1] for y, m in pairs])
    return "month", lengths / [365 + calendar.isleap(int(year)) for year in years]


def _whole_years(years: Floats, spans: Floats) -> Floats:
    """The calendar years that the records cover fully. A gap between them is refused."""
    unique, group = np.unique(years, return_inverse=True)
    covered = np.bincount(group, spans)
    if (crowded := covered > _MAX_YEAR_COVERAGE).any():
        year = unique[crowded.argmax()]
        raise InputError(f"too many records fall in {year:.0f}; date each by its period's middle")
    whole = unique[covered >= _MIN_YEAR_COVERAGE]
    if not whole.size:
        raise InputError("its records cover no whole calendar year; give all of at least one")
    if (gaps := np.diff(whole) > 1).any():
        raise InputError(f"records of {whole[gaps.argmax()] + 1:.0f} are missing; add them")
    return whole
