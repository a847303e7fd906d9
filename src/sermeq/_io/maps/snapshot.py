"""Which of a model's times to take as a map."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._io.maps.dates import parse_date
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.stamps import TIME_TOLERANCE, axis_stamps_if_any, raw_time_values, read_stamps
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import normalise_word


def select_record(layers: Sequence[Layer], year: float | None) -> Layer:
    """The record at the config's `time`, or else the nearest to `year`, or else the first."""
    records = [(layer, record) for layer in layers for record in range(layer.records)]
    first, source = layers[0], layers[0].source
    if len(records) == 1:
        return first
    if len(layers) > 1:
        times = np.concatenate([read_stamps(layer).times for layer in layers])
    else:
        times = stamps.times if (stamps := axis_stamps_if_any(first)) else raw_time_values(first)
    if source.time:
        with error_context(f"{first.place}: time"):
            index = _index_at_time(source.time, times)
    else:
        dated = year is not None and times.max() > 1000
        index = int(np.argmin(np.abs(times - year) if dated and year else times))
    layer, record = records[index]
    text = f"of {times.size} times from {times.min():g} to {times.max():g}, took {times[index]:g}"
    if source.time:
        note_read(layer.path.name, text)
    else:
        note_assumption(
            layer.path.name, f"{text}; for another, {source.hint(f'time: {times.max():g}')}"
        )
    return replace(layer, record=record)


def _index_at_time(text: str, times: Floats) -> int:
    """The record that `time` names: the first of a whole year, or else the nearest."""
    if normalise_word(text) in ("first", "last"):
        return int(times.argmin() if normalise_word(text) == "first" else times.argmax())
    is_number = re.fullmatch(r"-?\d{1,6}(\.\d+)?", text)
    wanted = float(text) if is_number else parse_date(text)
    within = np.floor(times + TIME_TOLERANCE) == wanted
    if is_number and within.any():
        return int(np.where(within, times, np.inf).argmin())
    apart = np.abs(times - wanted)
    if not apart.min() <= 0.51 * min(np.diff(np.sort(times)).max(), 2.0):
        raise InputError(
            f"has no record at {text:.40}, and the nearest is at {times[apart.argmin()]:g}; "
            "give that, or first, or last"
        )
    return int(apart.argmin())
