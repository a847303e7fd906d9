"""Figures 1, 2, 4 and S2 of Ultee & Bassis (2020) for any glaciers, and their basins' losses."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._hindcast.report.backdrops import Raster, draw_backdrop
from sermeq._hindcast.report.chart import THIRD, Chart, ChartAxis, Drawing, number, tick_label
from sermeq._hindcast.scores.front import FrontComparison
from sermeq._hindcast.scores.summary import SIGNIFICANT
from sermeq._plotting.style import shorten_text

_STEADY = 0.05  # A simulated front whose trend has a higher p oscillates, or stands still.
_MAP_SIZE, _BARS, _GUTTER, _MAP_TOP, _MAP_FOOT = (560, 640), 92, 34, 8, 46  # pixels
_DIFFERENCE_LIMIT = 10
_LINEAR_LOSS = 0.5  # Gt a year


class Site(NamedTuple):
    """One glacier, as the overview map and the chart of rates show it."""

    id: str
    label: str
    link: str
    x: float
    y: float
    simulated_change: float
    observed_change: float
    comparison: FrontComparison | None
    is_case: bool  # of Figure 3


def retreat_map(sites: Sequence[Site], raster: Raster | None) -> Drawing:
    """Figure 1: a map between two columns of bars, which run clockwise from the lower left."""
    drawing = Drawing("Simulated retreat of each glacier, around a map", _MAP_SIZE)
    width, height = _MAP_SIZE[0], _MAP_SIZE[1] - _MAP_TOP - _MAP_FOOT
    across, down = _draw_region(drawing, sites, raster)
    changes = np.abs([[site.simulated_change, site.observed_change] for site in sites]) / 1e3
    longest = changes[np.isfinite(changes)].max(initial=1.0)
    axis = ChartAxis(0, longest * 1.05, linear=0.5)
    for side in (-1, 1):
        _draw_bar_scale(drawing, axis, side)

    per_side = math.ceil(len(sites) / 2)
    pitch = height / per_side
    for index, site in enumerate(sites):
        side, slot = (-1, per_side - 1 - index) if index < per_side else (1, index - per_side)
        base, middle = width / 2 + side * (width / 2 - _BARS), _MAP_TOP + (slot + 0.5) * pitch
        if index % math.ceil(len(sites) / 16) == 0:
            kind = "end small" if side > 0 else "small"
            drawing.write(base - side * 4, middle + 4, shorten_text(site.id, 7), kind)
            start = base - side * _GUTTER
            drawing.polyline([start, across[index]], [middle, down[index]], "leader")
        if site.comparison:
            lengths = side * (_BARS - 6) * axis.fraction(changes[index])
            _draw_bar(drawing, site, base, middle, lengths, min(0.75 * pitch, 14))
    for index in np.argsort([2 * s.is_case + bool(s.comparison) for s in sites], kind="stable"):
        site = sites[index]
        if np.isfinite(across[index] + down[index]):
            kind = "case" if site.is_case else "site" if site.comparison else "left-out"
            place = {"cx": across[index], "cy": down[index], "r": 4.5 if site.is_case else 2.8}
            drawing.add("circle", kind, site.label, site.link, **place)
    return drawing


def rates(sites: Sequence[Site], holds_note: str, fails_note: str) -> Chart:
    """Figure 2: simulated against observed rates, with the errors of their fits."""
    shown = [(s, s.comparison) for s in sites if s.comparison and s.comparison.is_judged]
    fits = np.reshape([(*c.observed[:2], *c.simulated[:2]) for _, c in shown], (-1, 4))
    observed, observed_error, simulated, simulated_error = fits.T
    x = ChartAxis.around([*observed, -100, 100], "Observed rate (m a year)", linear=50)
    y = ChartAxis.around([*simulated, -100, 100], "Simulated rate (m a year)", linear=50)
    chart = Chart("Simulated against observed rates", x, y, (480, 548))
    low, high = min(x.low, y.low), max(x.high, y.high)
    chart.line([low, high, high], [low, high, low], "bounded")
    chart.line([low, high], [low, high], "equal")
    x_ends = [observed - observed_error, observed + observed_error]
    y_ends = [simulated - simulated_error, simulated + simulated_error]
    chart.segments(x_ends, [simulated] * 2, "error")
    chart.segments([observed] * 2, y_ends, "error")
    for site, each in shown:
        kind = "holds" if each.bound_holds else "fails"
        kind += "" if each.simulated.p_value <= _STEADY else " open"
        tip = (
            f"{site.label}: {number(each.simulated.rate)} simulated, "
            f"{number(each.observed.rate)} observed"
        )
        chart.dot(each.observed.rate, each.simulated.rate, kind, tip, site.link)
    chart.note(0.98, 0.02, holds_note, "end note")
    chart.note(0.02, 0.96, fails_note, "note")
    return chart


def losses(basins: Sequence[Mapping[str, Any]]) -> Chart:
    """Each basin's committed loss, and any lagged one, against its observed loss."""
    values = {key: [-1, 1, *(basin[key] for basin in basins)] for key in ("observed", "simulated")}
    values["simulated"] += [basin["lagged"] for basin in basins if "lagged" in basin]
    x = ChartAxis.around(values["observed"], "Observed loss (Gt a year)", linear=_LINEAR_LOSS)
    y = ChartAxis.around(values["simulated"], "Simulated loss (Gt a year)", linear=_LINEAR_LOSS)
    chart = Chart("Simulated against observed loss, by basin", x, y, (480, 440))
    low, high = min(x.low, y.low), max(x.high, y.high)
    chart.line([low, low, high], [low, high, high], "bounded")
    chart.line([low, high], [low, high], "equal")
    for basin in basins:
        observed, simulated = basin["observed"], basin["simulated"]
        tip = f"{basin['basin']}: {number(simulated, 2)} committed, {number(observed, 2)} observed"
        if "lagged" in basin:
            tip += f", {number(basin['lagged'], 2)} lagged"
            chart.dot(observed, basin["lagged"], "holds open", tip)
        chart.dot(observed, simulated, "holds" if simulated >= observed else "fails", tip)
    chart.note(0.02, 0.96, "More than observed", "note")
    chart.note(0.98, 0.02, "Less than observed", "end note")
    return chart


def difference_histogram(differences: Floats) -> Chart:
    """Figure 4a. The outermost bars take in all that lies beyond them."""
    edges = np.arange(-_DIFFERENCE_LIMIT - 1.0, _DIFFERENCE_LIMIT + 2)
    values = differences.clip(edges[0], edges[-1])
    return _histogram("Range-normalised difference", "Fronts", edges, values, np.abs(values) <= 1)


def rho_histogram(glaciers: Sequence[FrontComparison]) -> Chart:
    """Figure 4b."""
    rho, p_value = np.reshape([glacier.rho for glacier in glaciers], (-1, 2)).T
    edges = np.linspace(-1, 1, 11).round(9)
    label = "Spearman's \N{GREEK SMALL LETTER RHO}"
    return _histogram(label, "Glaciers", edges, rho.round(9), p_value < SIGNIFICANT)


def strength_histogram(strengths: Floats, label: str) -> Chart:
    """Figure S2."""
    values = strengths[np.isfinite(strengths)] / 1e3
    edges = 25.0 * np.arange(math.ceil(values.max(initial=300) / 25) + 1)
    return _histogram(f"{label} (kPa)", "Glaciers", edges, values, values > 0)


def _histogram(label: str, things: str, edges: Floats, values: Floats, dark: np.ndarray) -> Chart:
    counts, marked = (np.histogram(each, edges)[0] for each in (values, values[dark]))
    y = ChartAxis(0, 1.05 * max(counts.max(), 1), things, whole=True)
    chart = Chart(f"Histogram: {label}", ChartAxis(edges[0], edges[-1], label), y, THIRD)
    for index in np.flatnonzero(counts):
        span = edges[index : index + 2]
        tip = f"{things} in the bar from {tick_label(span[0])} to {tick_label(span[1])}: "
        chart.box(span, [0, counts[index]], "bar pale", f"{tip}{counts[index]}")
        if marked[index]:
            chart.box(span, [0, marked[index]], "bar dark")
    return chart


def _draw_region(
    drawing: Drawing, sites: Sequence[Site], raster: Raster | None
) -> tuple[Floats, Floats]:
    """Draw the backdrop between the bars, and return where each site lies on it."""
    left = _BARS + _GUTTER
    width, height = _MAP_SIZE[0] - 2 * left, _MAP_SIZE[1] - _MAP_TOP - _MAP_FOOT
    x, y = np.array([[site.x, site.y] for site in sites]).T
    east, north = (ChartAxis.around(values, least=50e3) for values in (x, y))
    scale = max((east.high - east.low) / width, (north.high - north.low) / height)
    x_middle, y_middle = (east.low + east.high) / 2, (north.low + north.high) / 2

    def pixels(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        across = _MAP_SIZE[0] / 2 + (x - x_middle) / scale
        return across, _MAP_TOP + height / 2 - (y - y_middle) / scale

    if raster:
        x_reach, y_reach = scale * width / 2, scale * height / 2
        window = (x_middle - x_reach, x_middle + x_reach), (y_middle - y_reach, y_middle + y_reach)
        drawing.clip(left, _MAP_TOP, width, height)
        draw_backdrop(drawing, raster, window, pixels, cells=height)
        drawing.layer = drawing.root
    kilometres = ChartAxis(0, scale * width / 1e3).ticks(5)[1]
    ends = _MAP_SIZE[0] / 2 + np.array([-500, 500]) * kilometres / scale
    drawing.polyline(ends, [_MAP_TOP + height + 14] * 2, "trunk")
    drawing.write(_MAP_SIZE[0] / 2, _MAP_SIZE[1] - 14, f"{tick_label(kilometres)} km", "middle")
    return pixels(x, y)


def _draw_bar_scale(drawing: Drawing, axis: ChartAxis, side: int) -> None:
    base, foot = _MAP_SIZE[0] / 2 + side * (_MAP_SIZE[0] / 2 - _BARS), _MAP_SIZE[1] - _MAP_FOOT
    for tick in axis.ticks(1):
        x = base + side * (_BARS - 6) * float(axis.fraction(tick))
        drawing.polyline([x, x], [_MAP_TOP, foot], "grid" if tick else "rule")
        drawing.write(x, foot + 17, tick_label(tick), "middle")
    drawing.write(base + side * (_BARS / 2 - 4), foot + 38, "Change (km)", "middle")


def _draw_bar(
    drawing: Drawing, site: Site, base: float, middle: float, lengths: Floats, thickness: float
) -> None:
    """A bar for the simulated change, and a tick for the observed retreat."""
    top, length = middle - thickness / 2, max(abs(lengths[0]), 1.0)
    kind = "advance" if site.simulated_change > 0 else "case" if site.is_case else "retreat"
    tip = (
        f"{site.label}: {number(site.simulated_change / 1e3, 2, signed=True)} km simulated, "
        f"{number(site.observed_change / 1e3, 2, signed=True)} observed"
    )
    left = base - length if np.signbit(lengths[0]) else base
    drawing.add("rect", kind, tip, site.link, x=left, y=top, width=length, height=thickness)
    if site.observed_change < 0:
        drawing.polyline([base + lengths[1]] * 2, [top, top + thickness], "tick")
