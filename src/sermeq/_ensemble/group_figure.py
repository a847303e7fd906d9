"""The picture of an ensemble's groups: a row for each, with its sea level and its fronts."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sermeq._base.errors import InputError
from sermeq._ensemble.figure import RISE_LABEL, add_heading, by_scenario, draw_central, draw_fans
from sermeq._plotting import style

_MOST_GROUPS, _MOST_SCENARIOS = 12, 3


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
        draw_central(rise, group, "group_")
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
