"""The picture of many outlets: the map of their loss on the host's raster, and the sea level."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sermeq._base.arrays import Floats
from sermeq._plotting import style
from sermeq._run.figure import draw_sea_level

_DECADES = 3  # of loss that the colours span
_NAMED_OUTLETS = 10  # the largest, in the bars
_MARGIN = 2  # cells around the loss


def draw_outlets(results: xr.Dataset) -> Figure:
    """Draw the thickness lost over the whole run, beside the sea level and its largest sources."""
    years = np.append(results["start_year"].values, results["year"].values)
    figure, (row,) = style.new_figure([6.4])
    cells = row.subgridspec(2, 2, width_ratios=[5, 4], wspace=0.5, hspace=0.42)
    left, top, bottom = cells[:, 0], cells[0, 1], cells[1, 1]
    _draw_map(figure.add_subplot(left), results, np.diff(years))

    names = ("sea_level_contribution", "committed_sea_level_contribution")
    rise, committed = (np.append(0.0, results[name].values) for name in names)
    is_lagged = results.attrs["thinning"] != "instant"
    draw_sea_level(figure.add_subplot(top), years, rise, committed if is_lagged else None)
    _draw_largest(figure.add_subplot(bottom), results)
    style.add_title(figure, style.shorten_text(results.attrs.get("title", "SERMeQ"), 50))
    return figure


def _draw_map(axes: Axes, results: xr.Dataset, durations: Floats) -> None:
    loss = np.zeros(results["retreat_loss_rate"].shape[1:])
    for index, duration in enumerate(durations):  # A year at a time, since rasters may be large.
        year = results.isel(time=index)
        loss += (year["retreat_loss_rate"] + year["thinning_loss_rate"]).values * duration
    x, y = results["x"].values / 1e3, results["y"].values / 1e3
    most = max(float(loss.max()), 1e-3)
    image = axes.pcolormesh(
        x,
        y,
        np.ma.masked_less_equal(loss, 0.0),
        norm=LogNorm(most / 10**_DECADES, most),
        cmap="YlOrRd",
        rasterized=True,
    )
    bar = axes.figure.colorbar(
        image, ax=axes, shrink=0.55, pad=0.03, panchor=False, extend="min", format="%g"
    )
    bar.set_label("Ice lost (m)", size=9.5, color=style.MUTED)
    bar.ax.tick_params(color=style.RULE, labelcolor=style.MUTED, labelsize=9)
    bar.ax.spines[:].set_visible(False)

    fronts = [results[f"outlet_terminus_{axis}"].values[-1] / 1e3 for axis in "xy"]
    size = 3.5 if fronts[0].size > _NAMED_OUTLETS else 7
    axes.plot(*fronts, "o", ms=size, mfc="white", mec=style.INK, mew=0.7, label="Fronts at the end")
    for set_limits, axis, across in ((axes.set_xlim, x, 0), (axes.set_ylim, y, 1)):
        shown, step = axis[loss.any(axis=across)] if loss.any() else axis, axis[1] - axis[0]
        set_limits(shown[0] - _MARGIN * step, shown[-1] + _MARGIN * step)
    axes.set_aspect("equal", anchor="NW")
    axes.legend(frameon=False, fontsize=9, loc="lower right")
    style.style_axes(axes, "Loss on the host's grid", "x (km)", "y (km)")


def _draw_largest(axes: Axes, results: xr.Dataset) -> None:
    rise = results["outlet_sea_level_contribution"].values[-1] * 1e3
    largest = np.argsort(rise)[-_NAMED_OUTLETS:]
    ids, names = results["outlet_id"].values, results["outlet_name"].values
    axes.barh(np.arange(largest.size), rise[largest], color=style.WATER_EDGE, height=0.6)
    style.style_axes(axes, "Largest contributions", "Global mean rise by the end (mm)")
    labels = [" ".join(dict.fromkeys([names[each], ids[each]])) for each in largest]
    labels = [style.shorten_text(label.replace(" Gletsjer", ""), 22) for label in labels]
    axes.set_yticks(np.arange(largest.size), labels, parse_math=False)
    axes.set_ylim(largest.size - max(largest.size, 4) - 0.6, largest.size - 0.4)
