"""The picture of an ensemble: fans through time, the glaciers in order, and the spread's causes."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sermeq._base.errors import InputError
from sermeq._ensemble.results import (
    CENTRAL_RUN,
    COMMITTED,
    REST,
    RISE,
    member_quantiles,
    on_land_warning,
)
from sermeq._plotting import style
from sermeq._run.figure import style_time_axes

_MAX_RANKED = 15
_EARLY_YEARS = 30  # years, which a long run's figure also shows by themselves
_LABEL_LENGTH = 25  # characters
_COLOURS = [style.SERIES[index] for index in (3, 0, 1, 2, 4, 5)]
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
RISE_LABEL = "Global mean rise (mm)"
_MOST_GROUPS, _MOST_SCENARIOS = 12, 3
_KEY_LINE = 0.17  # inches
_LINE_STYLES: dict[str, dict[str, Any]] = {
    **{dashes: {"linestyle": dashes} for dashes in ("-", "--", ":")},
    "o": {"linestyle": "", "marker": "o"},
}

Keys = dict[str, str]  # for a legend: the style of each kind of line, by its label


def draw_ensemble(results: xr.Dataset) -> Figure:
    """Draw many glaciers' total and ranking, or one glacier's terminus and sea level."""
    if "scenario" not in results.dims:
        results = results.assign_coords(scenario=[""])
    many, count = "glacier" in results.dims, results.sizes["scenario"]
    shown = min(results.sizes.get("glacier", 0), _MAX_RANKED)
    bars = max(shown * (0.17 + 0.05 * min(count, 4)), 0.3 * results.sizes["input"], 1.4)
    years = results["year"].values
    early = results.isel(time=years <= years[0] + _EARLY_YEARS)
    is_long = early.sizes["time"] > 1 and float(np.ptp(years)) > 2 * _EARLY_YEARS
    zoomed = many and is_long and "mean_terminus_change" in results
    figure, (top, *middle, bottom) = style.new_figure([3.0, *[2.2] * zoomed, bars])
    upper = style.add_panels(figure, top, [1, 1])
    lower = [_indent_axes(axes) for axes in style.add_panels(figure, bottom, [1, 1])]

    rise = results["total_sea_level_contribution" if many else "sea_level_contribution"]
    draw_fans(upper[0], rise * 1e3, "Sea-level contribution" + ", all glaciers" * many, RISE_LABEL)
    _add_key(upper[0], _draw_central_rise(upper[0], results, "total_" * many))
    if many:
        _draw_limits_reached(upper[1], results)
        _draw_ranking(lower[0], results)
        title = f"Spread of the {_lagged_label(results)}total, by input"
        _draw_variance_shares(lower[1], results.total_variance_share, title)
    else:
        front = results.terminus_position.isel(branch=0, missing_dims="ignore")
        draw_fans(upper[1], front / 1e3, "The trunk's front", "From the head (km)")
        keys = _draw_central(upper[1], results, results.get("central_terminus_position"), 1e-3)
        _add_key(upper[1], keys | _draw_observed_fronts(upper[1], results), "best")
        title = f"Spread of the {_lagged_label(results)}contribution, by input"
        _draw_variance_shares(lower[0], results.variance_share, title)
        title = "Spread of the front, by input"
        _draw_variance_shares(lower[1], results.terminus_variance_share, title)
    for row in middle:
        left, right = style.add_panels(figure, row, [1, 1])
        when = f"in the first {_EARLY_YEARS} years"
        draw_fans(left, early.total_sea_level_contribution * 1e3, f"Sea level {when}", RISE_LABEL)
        _draw_central_rise(left, early, "total_")
        draw_fans(right, early.mean_terminus_change / 1e3, f"The mean front {when}", "Change (km)")
        _draw_central(right, early, _central_mean_change(early), 1e-3)
    add_heading(figure, results)
    return figure


def by_scenario(values: xr.DataArray) -> list[xr.DataArray]:
    """Split an array into one for each scenario."""
    if "scenario" not in values.dims:
        return [values]
    return [values.isel(scenario=index) for index in range(values.sizes["scenario"])]


def _colour(scenario: int) -> str:
    return _COLOURS[scenario % len(_COLOURS)]


def _indent_axes(axes: Axes) -> Axes:
    """Make room for names on the left."""
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left + 0.22 * width, bottom, 0.78 * width, height))
    return axes


def draw_fans(
    axes: Axes, paths: xr.DataArray, title: str, y_label: str, only: int | None = None
) -> None:
    """Draw percentile bands through time for each scenario, or for scenario `only`."""
    years = paths["year"].values
    for scenario, own in enumerate(by_scenario(paths)):
        if only not in (None, scenario):
            continue
        values, colour = member_quantiles(own, _LEVELS)[1], _colour(scenario)
        for band in range(len(values) // 2):
            axes.fill_between(years, values[band], values[~band], color=colour, alpha=0.17, lw=0)
        if len(values) % 2:
            axes.plot(years, values[len(values) // 2], color=colour, linewidth=2)
    style_time_axes(axes, title, y_label)


def _is_central(results: xr.Dataset) -> bool:
    return bool(results.attrs.get("comment") == CENTRAL_RUN)


def _lagged_label(results: xr.Dataset) -> str:
    return "lagged " * (COMMITTED in results)


def _draw_lines(axes: Axes, paths: xr.DataArray, dashes: str) -> None:
    for scenario, own in enumerate(by_scenario(paths)):
        axes.plot(own["year"].values, own.values, dashes, color=_colour(scenario), linewidth=1.6)


def _draw_central(
    axes: Axes, results: xr.Dataset, paths: xr.DataArray | None, scale: float
) -> Keys:
    """Draw the central run beside the members. Older results may lack it."""
    if _is_central(results):
        return {"central run": "-"}
    if paths is None:
        return {"members": "-"}
    _draw_lines(axes, paths * scale, "--")
    return {"central run": "--", "members": "-"}


def _draw_central_rise(axes: Axes, results: xr.Dataset, prefix: str) -> Keys:
    """Draw the central run's sea level and, if thinning lags, that which its retreat commits."""
    keys = _draw_central(axes, results, results.get(f"{prefix}central_{RISE}"), 1e3)
    if (committed := results.get(f"{prefix}central_{COMMITTED}")) is None:
        return keys
    _draw_lines(axes, committed * 1e3, ":")
    lagged = {f"{name}, lagged (an estimate)": dashes for name, dashes in keys.items()}
    return {"central run, committed": ":"} | lagged


def _central_mean_change(results: xr.Dataset) -> xr.DataArray | None:
    if (fronts := results.get("central_terminus_position")) is None:
        return None
    return (fronts - fronts.isel(time=0, drop=True)).mean("glacier")


def _draw_observed_fronts(axes: Axes, results: xr.Dataset) -> Keys:
    if "observed_position" not in results or results.observed_position.isnull().all():
        return {}
    years, positions = results.observed_year.values, results.observed_position.values / 1e3
    axes.plot(years, positions, "o", color=style.INK, markersize=3.5, clip_on=False)
    return {"observed": "o"}


def _add_key(axes: Axes, keys: Keys, place: Literal["upper left", "best"] = "upper left") -> None:
    """Say which line is which, if there is more than one kind."""
    if len(keys) > 1:
        lines = [
            Line2D([], [], color=style.INK, markersize=3.5, **_LINE_STYLES[each])
            for each in keys.values()
        ]
        axes.legend(lines, list(keys), loc=place, frameon=False, fontsize=9)
    if ":" in keys.values():  # The committed rise comes early, so the key needs room above it.
        low, high = axes.get_ylim()
        room = _KEY_LINE * len(keys) / (axes.bbox.height / axes.figure.dpi)
        axes.set_ylim(low, low + (high - low) / (1 - room))


def _draw_limits_reached(axes: Axes, results: xr.Dataset) -> None:
    """Draw the share of termini that have reached land, or an end of their data."""
    years = results["year"].values
    ran = results.isel(glacier=results.failure.values == "")
    for scenario, own in enumerate(by_scenario(np.fmin(ran.year_at_head, ran.year_at_end))):
        reached = np.sort(own.values, axis=None).searchsorted(years + 1e-6)
        axes.plot(years, 100 * reached / own.size, "--", color=_colour(scenario), linewidth=1.2)
    if "share_on_land" in results:
        title = "Fronts that reach land, or their data's end (dashed)"
        draw_fans(axes, 100 * results.share_on_land, title, "Of the glaciers (%)")
    else:
        style_time_axes(axes, "Trunks that have reached an end of their data", "Of all members (%)")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))


def _draw_ranking(axes: Axes, results: xr.Dataset) -> None:
    last = results.sea_level_contribution.isel(time=-1) * 1e3
    spans = np.array([member_quantiles(own, _LEVELS)[1] for own in by_scenario(last)])
    middle = np.median(spans, axis=1)  # (scenario, glacier)
    order = np.argsort(-middle.mean(axis=0), kind="stable")[:_MAX_RANKED]
    order = order[~np.isnan(middle[0, order])]
    for scenario, rows in enumerate(_row_positions(len(order), len(spans))):
        values, colour = spans[scenario][:, order], _colour(scenario)
        axes.hlines(rows, values[0], values[-1], color=colour, linewidth=1.4)
        if len(values) % 2:
            axes.plot(middle[scenario, order], rows, "o", color=colour, markersize=4)
    pairs = zip(results.glacier_name.values[order], results.glacier.values[order], strict=True)
    title = f"Largest {_lagged_label(results)}contributions by {results['year'].values[-1]:g}"
    names = [_glacier_label(name, each) for name, each in pairs]
    _style_rows(axes, names, title, RISE_LABEL)


def _glacier_label(name: str, glacier_id: str) -> str:
    """A glacier's label. The id is never shortened, since several glaciers share a name."""
    short = shorten(name, max(_LABEL_LENGTH - 3 - len(glacier_id), 2), placeholder="…")
    return f"{short} ({glacier_id})" if name else glacier_id


def _draw_variance_shares(axes: Axes, shares: xr.DataArray, title: str) -> None:
    values = np.nan_to_num([own.values for own in by_scenario(shares)]) * 100
    order = np.append(np.argsort(-values[:, :-1].mean(axis=0), kind="stable"), -1)
    for scenario, rows in enumerate(_row_positions(len(order), len(values))):
        axes.barh(rows, values[scenario, order], 0.6 / len(values), color=_colour(scenario))
    names = ["interactions, bed pattern" if n == REST else n for n in shares["input"].values[order]]
    if len(order) > 1 and not values[:, :-1].any():
        note = "No input stands out from chance;\nadd members"
        axes.text(0.5, 0.6, note, transform=axes.transAxes, ha="center", color=style.MUTED)
    axes.set_visible(bool(values.any()))
    _style_rows(axes, names, title, "Share of the variance at the end (%)")
    axes.set_xlim(0, 100)


def _row_positions(count: int, scenarios: int) -> list[np.ndarray]:
    """Where each scenario's marks lie in the rows."""
    return [np.arange(count) + 0.6 * ((n + 0.5) / scenarios - 0.5) for n in range(scenarios)]


def _style_rows(axes: Axes, names: Sequence[str], title: str, x_label: str) -> None:
    style.style_axes(axes, title, x_label)
    labels = [style.shorten_text(name, _LABEL_LENGTH) for name in names]
    axes.set_yticks(range(len(names)), labels, parse_math=False, color=style.INK)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=style.GRID)
    axes.set_axisbelow(True)


def add_heading(figure: Figure, results: xr.Dataset, note: str = "") -> None:
    levels = results["quantile"].values if "quantile" in results.dims else _LEVELS
    title = style.shorten_text(results.attrs.get("title", "SERMeQ"), 40)
    if is_one_of_many := "glacier" in results.coords and "glacier" not in results.dims:
        title = style.shorten_text(results.glacier_name.item() or results.glacier.item(), 40)
    shown = ", ".join(f"{level * 100:g}" for level in levels)
    count = f"{results.sizes['member']:,} members" if "member" in results.dims else "the members"
    inch, left = 1 / figure.get_figheight(), figure.axes[0].get_position().x0
    figure.suptitle(
        title, x=left, y=1 - 0.2 * inch, ha="left", size=14, color=style.INK, parse_math=False
    )
    sample = CENTRAL_RUN if _is_central(results) else f"Percentiles {shown} of {count}"
    if not note and not is_one_of_many and (warning := on_land_warning(results)):
        note = f". {warning.partition(', at ')[0].partition(', which ')[0]}"  # to fit one line
    figure.text(left, 1 - 0.58 * inch, sample + note, size=9.5, color=style.MUTED)
    names = [style.shorten_text(name, 20) for name in results.scenario.values]
    if any(names):
        lines = [Line2D([], [], color=_colour(n), linewidth=2.5) for n in range(len(names))]
        legend = figure.legend(
            lines, [""] * len(lines), loc="upper right", frameon=False, fontsize=9.5, ncols=3
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, color=style.INK, parse_math=False)


def draw_groups(results: xr.Dataset) -> Figure:
    """Draw a row for each group, or for those that contribute most if there are many."""
    if "group" not in results.dims:
        raise InputError("groups: these results have none; add the key 'groups' to the ensemble")
    if "scenario" not in results.dims:
        results = results.assign_coords(scenario=[""])
    last = results.group_sea_level_contribution.isel(time=-1)
    size = last.mean([dim for dim in last.dims if dim != "group"]).values
    order = [n for n in np.argsort(-size, kind="stable")[:_MOST_GROUPS] if not np.isnan(size[n])]
    scenarios = results.scenario.values[:_MOST_SCENARIOS]

    figure, rows = style.new_figure([1.5] * len(order))
    for index, row in zip(order, rows, strict=True):
        group = results.isel(group=index)
        rise, *fronts = style.add_panels(figure, row, [1] * (1 + scenarios.size))
        count = int(((results.glacier_group == group.group) & (results.failure == "")).sum())
        title = f"{style.shorten_text(group.group.item(), 20)}: {count} glacier{'s' * (count > 1)}"
        draw_fans(rise, group.group_sea_level_contribution * 1e3, title, RISE_LABEL)
        keys = _draw_central_rise(rise, group, "group_")
        _add_key(rise, keys if index == order[0] else {})
        for scenario, axes in enumerate(fronts):
            name = f", {style.shorten_text(scenarios[scenario], 12)}" * bool(scenarios[scenario])
            change = group.group_terminus_change / 1e3
            draw_fans(axes, change, f"Mean change of front{name} (km)", "", only=scenario)
            if "reference" in results.dims:
                _draw_references(axes, group, scenario)
            if scenario:
                axes.sharey(fronts[0])
        fronts[0].autoscale(axis="y")
    names = style.shorten_text(", ".join(np.ravel(results.get("reference", []))), 30)
    note = f". Grey: the reference's {names}; dashed as given, solid if cut at each shore"
    add_heading(figure, results, note * bool(names))
    return figure


def _draw_references(axes: Axes, group: xr.Dataset, scenario: int) -> None:
    years = group["year"].values
    for name, dashes in (("reference_change", "--"), ("reference_change_to_shore", "-")):
        lines = by_scenario(group[name])[scenario].transpose("time", "reference").values / 1e3
        axes.plot(years, lines, dashes, color=style.MUTED, linewidth=0.8)
