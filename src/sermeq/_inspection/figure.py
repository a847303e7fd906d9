"""Lines and fronts on the bed, and each trunk's profile."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sermeq._hindcast.outcome import Backdrop
from sermeq._inspection.scenes import MOST_DRAWN, Scene
from sermeq._plotting import style

_RELIEF = 800.0  # m, either way from sea level
_BED = LinearSegmentedColormap.from_list(
    "bed", [(0, style.WATER_EDGE), (0.5, "#e3f1f9"), (0.5, "#efe7da"), (1, style.BED)]
)
_LEFT_OUT = "#d7191c"


def draw_scenes(title: str, scenes: Sequence[Scene], overview: Backdrop | None) -> Figure:
    """A row for each of a few glaciers, or one map of many."""
    years = [year for scene in scenes for year, _ in scene.fronts] or [0.0]
    scale = ScalarMappable(Normalize(min(years), max(max(years), min(years) + 1)), style.YEARS)
    is_many = len(scenes) > MOST_DRAWN
    figure, rows = style.new_figure([9.0] if is_many else [4.6] * len(scenes))
    style.add_heading(figure, style.shorten_text(title, 34), scale)
    figure.axes[0].set_visible(any(scene.fronts for scene in scenes))
    _add_bed_scale(figure, scenes[0].sea_level if scenes else 0.0)
    if is_many:
        (axes,) = style.add_panels(figure, rows[0], [1])
        _draw_map(axes, f"{len(scenes)} glaciers", scenes, overview, scale)
        return figure
    for scene, row in zip(scenes, rows, strict=True):
        plan, profile = style.add_panels(figure, row, [1, 1])
        _draw_map(plan, style.shorten_text(scene.title, 45), [scene], scene.bed, scale)
        _draw_profile(profile, scene)
    return figure


def _bed_colour_scale(sea_level: float) -> ScalarMappable:
    return ScalarMappable(Normalize(sea_level - _RELIEF, sea_level + _RELIEF), _BED)


def _add_bed_scale(figure: Figure, sea_level: float) -> None:
    """Add the bed's colour bar, to the left of the years' colour bar."""
    years = figure.axes[0].get_position()
    place = figure.add_axes((0.49, years.y0, 0.14, years.height))
    figure.colorbar(
        _bed_colour_scale(sea_level), place, orientation="horizontal", ticks=MaxNLocator(3)
    )
    place.set_ylabel("Bed (m)", rotation=0, ha="right", va="center", size=9.5, color=style.MUTED)
    place.tick_params(color=style.RULE, labelcolor=style.MUTED, labelsize=9, length=3)
    place.spines[:].set_visible(False)


def _draw_map(
    axes: Axes, title: str, scenes: Sequence[Scene], bed: Backdrop | None, years: ScalarMappable
) -> None:
    """Draw flowlines and fronts on the bed. With no map of it, each line is coloured by its bed."""
    shades = _bed_colour_scale(scenes[0].sea_level)
    if bed:
        colours = shades.to_rgba(np.ma.masked_invalid(bed.values))
        axes.pcolormesh(bed.x / 1e3, bed.y / 1e3, colours, rasterized=True)
    for scene in scenes:
        for year, front in scene.fronts:
            mark = "o" if len(front) == 1 else ""
            axes.plot(*front.T / 1e3, color=years.to_rgba(np.array(year)), lw=1, marker=mark, ms=4)
        for front in scene.left_out:
            axes.plot(*front.T / 1e3, color=_LEFT_OUT, lw=2, ls=":", label="Front left out")
        for index, line in enumerate(scene.lines):
            x, y = line.points.T / 1e3
            if not bed:
                axes.scatter(x, y, 90, shades.to_rgba(line.bed), linewidths=0)
            kind = "Tributary" if index else "Trunk"
            axes.plot(x, y, color=style.INK, lw=0.6 if index else 1.3, label=kind)
        if scene.lines and not np.isnan(scene.terminus):
            start = scene.lines[0].sampled(np.array([scene.terminus])).points
            size = 8 if len(scenes) == 1 else 3
            axes.plot(*start.T / 1e3, "o", ms=size, mfc="white", mec=style.INK, label="Start")
        if scene.lines and len(scenes) == 1:
            for word, place in zip(("head", "sea"), scene.lines[0].points[[0, -1]], strict=True):
                at = tuple(place / 1e3)
                axes.annotate(word, at, (5, 6), textcoords="offset points", weight="bold", size=9)
    axes.set_aspect("equal", adjustable="datalim")
    style.style_axes(axes, title, "x (km)", "y (km)")
    _add_legend(axes, "upper left")


def _draw_profile(axes: Axes, scene: Scene) -> None:
    if not scene.lines:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No flowline was found", ha="center", color=style.MUTED)
        return
    trunk = scene.lines[0]
    distance, floor = trunk.distance / 1e3, min(trunk.bed.min(), scene.sea_level) - 100
    is_wet = trunk.bed < scene.sea_level
    axes.fill_between(distance, trunk.bed, scene.sea_level, is_wet, color=style.WATER, lw=0)
    axes.fill_between(distance, floor, trunk.bed, color=style.BED, lw=0, label="Bed")
    if not np.isnan(trunk.surface).all():
        axes.fill_between(distance, trunk.bed, trunk.surface, color=style.ICE, lw=0)
        axes.plot(distance, trunk.surface, color=style.INK, lw=1.2, label="Surface")
    if not np.isnan(scene.terminus):
        depth = scene.sea_level - np.interp(scene.terminus, trunk.distance, trunk.bed)
        label = f"Start, in {depth:,.0f} m of water" if depth > 0 else "Start, on land"
        axes.axvline(scene.terminus / 1e3, color=style.SERIES[0], lw=1.3, label=label)
    axes.set_xlim(distance[0], distance[-1])
    axes.set_ylim(bottom=floor)
    style.style_axes(axes, "Along the trunk", "Distance from the head (km)", "Elevation (m)")
    _add_legend(axes, "lower left")


def _add_legend(axes: Axes, corner: Literal["upper left", "lower left"]) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        axes.legend(entries.values(), entries, loc=corner, fontsize=8.5, edgecolor="none")
