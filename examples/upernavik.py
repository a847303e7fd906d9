"""Draw a historical ensemble: python examples/upernavik.py [FIGURE [ENSEMBLE.nc]]

Without a file from `sermeq ssa ensemble`, it first runs upernavik.yaml, for about a minute.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sermeq import ssa

if len(sys.argv) > 2:
    result = xr.load_dataset(sys.argv[2])
else:
    result = ssa.ensemble(Path(__file__).with_suffix(".yaml"), progress=True)

figure = Figure(figsize=(10, 11), layout="constrained")
figure.suptitle("Upernavik from 3 km grids: a trial of the method, not the study")
top, bottom = figure.subfigures(2, height_ratios=[1, 3])

series = {"discharge": "Discharge (Gt a year)", "mass_change": "Mass change (Gt)"}
for axes, (name, label) in zip(top.subplots(1, 2), series.items(), strict=True):
    for kind in result.kind.values:
        runs = result[name].sel(kind=kind).dropna("time", how="all")
        axes.plot(runs.year, runs.mean("member"), label=kind)
        axes.fill_between(runs.year, *runs.quantile([0.025, 0.975], "member"), alpha=0.15)
    axes.set(ylabel=label, xticks=range(2000, 2020, 4))
axes.legend(title="mean, and 95 % of members", frameon=False)

limit = float(result.speed_mae.quantile(0.995))
scores = {"Bias": ("RdBu_r", -limit), "MAE": ("YlOrBr", 0), "CRPS": ("YlOrBr", 0)}
grid = bottom.subplots(3, result.kind.size, sharex=True, sharey=True, squeeze=False)
for row, (label, (colours, lowest)) in zip(grid, scores.items(), strict=True):
    for axes, kind in zip(row, result.kind.values, strict=True):
        score = result[f"speed_{label.lower()}"].sel(kind=kind)
        image = axes.pcolormesh(
            result.x / 1e3, result.y / 1e3, score, cmap=colours, vmin=lowest, vmax=limit
        )
        axes.set(aspect=1, facecolor="0.8", xlabel="x (km)", ylabel="y (km)")
        axes.set_title(f"{kind}: mean {np.nanmean(score):.0f}", size=10)
        axes.label_outer()
    bottom.colorbar(
        image,
        ax=row,
        label=f"{label} of speed (m a year)",
        extend="both" if lowest else "max",
    )

figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "upernavik.png", dpi=90)
