"""The picture of a run: profiles over the bed, the fronts' motion and sea level."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from sermeq._base.arrays import Floats
from sermeq._flowline.records import Status
from sermeq._plotting import style

_MAX_INTERVALS = 12  # between the profiles in a panel
_MAX_TRIBUTARIES = 36  # with a panel of their own
_SMALL_MOVE = 0.12  # of the trunk's length; a front that moves less gets a close-up
_DISTANCE, _ELEVATION = "Distance from the head (km)", "Elevation (m)"


class _Section(NamedTuple):
    """A branch's longitudinal section, with distances in km."""

    name: str
    distance: Floats
    bed: Floats
    sea_level: float
    profiles: list[Floats]  # at each time: distance over elevation, to the foot of any cliff
    colours: Floats


def draw_run(results: xr.Dataset) -> Figure:
    """Draw each branch's profiles through time, above its front's motion and sea level."""
    years = results["year"].values
    scale = ScalarMappable(Normalize(years[0], years[-1]), style.YEARS)
    shown = results.isel(time=_shown_times(years))
    count = min(results.sizes["branch"], 1 + _MAX_TRIBUTARIES)
    trunk, *tributaries = (_section(shown, branch, scale) for branch in range(count))

    columns = max(1, min(len(tributaries), 3), math.ceil(math.sqrt(len(tributaries))))
    rows = math.ceil(len(tributaries) / columns)
    heights = [2.9, *[1.45 if rows == 1 else 1.0] * rows, 1.7]
    figure, (top, *middle, bottom) = style.new_figure(heights)

    _draw_trunk(figure, top, trunk)
    small = [axes for row in middle for axes in style.add_panels(figure, row, [1] * columns)]
    _draw_tributaries(small, tributaries, columns)
    left, right = style.add_panels(figure, bottom, [1, 1])
    _draw_fronts(left, results)
    is_lagged = results.attrs.get("thinning") == "lagged"
    committed = results["committed_sea_level_contribution"].values if is_lagged else None
    draw_sea_level(right, years, results["sea_level_contribution"].values, committed)

    title = style.shorten_text(results.attrs.get("title", "SERMeQ"), 50)
    if count < results.sizes["branch"]:
        title += f"\nProfiles of the first {count} of {results.sizes['branch']:,} branches"
    style.add_heading(figure, title, scale)
    return figure


def _shown_times(years: Floats) -> np.ndarray:
    """The first and the last time, and those nearest to round years between."""
    wanted = MaxNLocator(_MAX_INTERVALS, steps=[1, 2, 5]).tick_values(years[0], years[-1])
    return np.unique(np.interp(wanted, years, np.arange(years.size)).round().astype(int))


def _section(results: xr.Dataset, branch: int, scale: ScalarMappable) -> _Section:
    line = results.isel(branch=branch, node=results["node_branch"].values == branch)
    distance, bed = line["distance"].values / 1e3, line["bed"].values
    profiles = []
    for surface, front, thickness, status in zip(
        line["surface"].values,
        line["terminus_position"].values / 1e3,
        line["yield_thickness"].values,
        line["status"].values,
        strict=True,
    ):
        profile = np.array([distance, surface])
        if status != Status.SHARED:
            foot = np.interp(front, distance, bed)
            cliff = [[front, front], [foot + thickness, foot]]
            profile = np.hstack([profile[:, distance < front], cliff])
        profiles.append(profile)
    name, colours = str(line["branch_name"].item()), scale.to_rgba(line["year"].values)
    return _Section(name, distance, bed, float(line["sea_level"]), profiles, np.asarray(colours))


def _draw_trunk(figure: Figure, row: SubplotSpec, trunk: _Section) -> None:
    fronts, length = [profile[0, -1] for profile in trunk.profiles], trunk.distance[-1]
    moved = max(fronts) - min(fronts)
    small = 1e-4 < moved < _SMALL_MOVE * length
    whole, *close_ups = style.add_panels(figure, row, [5, 2] if small else [1])

    _draw_section(whole, trunk, 0, length)
    style.style_axes(whole, style.shorten_text(trunk.name, 60), _DISTANCE, _ELEVATION)
    for axes in close_ups:
        left, right = np.clip([min(fronts) - moved / 2, max(fronts) + moved / 3], 0, length)
        _draw_section(axes, trunk, left, right)
        style.style_axes(axes, "At the front", _DISTANCE)
        axes.locator_params(axis="x", nbins=4)


def _draw_tributaries(panels: list[Axes], sections: list[_Section], columns: int) -> None:
    x_label = _DISTANCE if columns <= 4 else "Distance (km)"
    for index, (axes, section) in enumerate(zip(panels, sections, strict=False)):
        _draw_section(axes, section, 0, section.distance[-1], line_width=1.0)
        name = style.shorten_text(section.name, 84 // columns)
        style.style_axes(axes, name, x_label, "" if index % columns else _ELEVATION)
        axes.locator_params(axis="x", steps=[1, 2, 5])
    for axes in panels[len(sections) :]:
        axes.remove()


def _draw_section(
    axes: Axes, section: _Section, left: float, right: float, line_width: float = 1.3
) -> None:
    """Paint the sea and the ice as they end up, under the profiles of all times."""
    distance, bed, sea_level = section.distance, section.bed, section.sea_level
    low, high = _elevation_range(section, left, right)
    floor, last = low - 0.1 * (high - low), section.profiles[-1]

    # Each layer reaches the floor, and the next ones cover what should not show.
    for profile in section.profiles[:-1]:
        axes.fill_between(profile[0], profile[1], floor, color=style.LOST_ICE, linewidth=0)
    if sea_level > floor and last[0, -1] < distance[-1]:
        sea = [last[0, -1], distance[-1]]
        axes.fill_between(sea, sea_level, floor, color=style.WATER, linewidth=0)
        axes.plot(sea, [sea_level] * 2, color=style.WATER_EDGE, linewidth=0.7)
    axes.fill_between(last[0], last[1], floor, color=style.ICE, linewidth=0)
    for profile, colour in zip(section.profiles, section.colours, strict=True):
        axes.plot(*profile, color=colour, linewidth=line_width, solid_joinstyle="miter")
    axes.fill_between(distance, bed, floor, color=style.BED, linewidth=0, zorder=2.1)
    axes.plot(distance, bed, color=style.BED_EDGE, linewidth=0.9, zorder=2.2)
    axes.set(xlim=(left, right), ylim=(floor, high + 0.04 * (high - low)))


def _elevation_range(section: _Section, left: float, right: float) -> tuple[float, float]:
    """The lowest and highest elevation to be seen between two distances."""
    seen = []
    for distance, elevation in (np.array([section.distance, section.bed]), *section.profiles):
        seen.append(elevation[(distance >= left) & (distance <= right)])
        seen.append(np.interp([left, right], distance, elevation))
    elevations = np.concatenate(seen)
    return elevations.min(), max(elevations.max(), section.sea_level)


def _draw_fronts(axes: Axes, results: xr.Dataset) -> None:
    """Plot the terminus positions, or their changes if several branches share the axes."""
    years, position = results["year"].values, results["terminus_position"].values / 1e3
    names = [style.shorten_text(name, 24) for name in results["branch_name"].values]
    if len(names) > 1:
        position = position - position[0]
    lines = axes.plot(years, position[:, 0], color=style.INK, linewidth=2.2, zorder=3)
    if len(names) > 1 + len(style.SERIES):
        lines += axes.plot(years, position[:, 1:], color=style.SERIES[0], linewidth=0.7)[:1]
        names[1:] = [f"{len(names) - 1} tributaries"]
    elif len(names) > 1:
        axes.set_prop_cycle(color=style.SERIES)
        lines += axes.plot(years, position[:, 1:], linewidth=1.6)

    if len(names) > 1:
        # Matplotlib would drop a label that starts with an underscore, or read one as mathematics.
        legend = axes.legend(lines, [""] * len(lines), frameon=False, fontsize=9, loc="best")
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, color=style.INK, parse_math=False)
    y_label = "Since the start (km)" if len(names) > 1 else "From the head (km)"
    style_time_axes(axes, "Front position", y_label)


def draw_sea_level(axes: Axes, years: Floats, rise: Floats, committed: Floats | None) -> None:
    """The contribution in m and, if its thinning lags, the contribution that is committed."""
    axes.fill_between(years, rise * 1e3, color=style.WATER, linewidth=0)
    if committed is not None:
        label = "Committed by the retreat"
        axes.plot(years, committed * 1e3, "--", color=style.INK, linewidth=1.4, label=label)
    label = "Lagged thinning (an estimate)"
    axes.plot(years, rise * 1e3, color=style.WATER_EDGE, linewidth=2.2, label=label)
    if committed is not None:
        axes.legend(frameon=False, fontsize=9, loc="best")
    style_time_axes(axes, "Sea-level contribution", "Global mean rise (mm)")


def style_time_axes(axes: Axes, title: str, y_label: str) -> None:
    """Style axes that have years along x."""
    style.style_axes(axes, title, "Year", y_label)
    axes.xaxis.set_major_locator(style.year_ticks())
    axes.margins(x=0)
    axes.grid(axis="y", color=style.GRID)
    axes.set_axisbelow(True)
