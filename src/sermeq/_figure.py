"""The figure of a run's results."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sermeq._errors import InputError
from sermeq._io import results as run_results
from sermeq._io.files import PathLike
from sermeq._io.netcdf import read_netcdf

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def plot(results: xr.Dataset | PathLike, output: PathLike | None = None) -> Figure:
    """Draw profiles through time, the fronts' positions and the sea-level contribution.

    Args:
        results: What `run` returned, or the file that it wrote.
        output: A file to save the figure to, in the format that its suffix names.
    """
    import xarray as xr

    from sermeq._plot.profiles import draw_run
    from sermeq._plot.style import save

    if not isinstance(results, xr.Dataset):
        results = read_netcdf(results, {run_results.CONTENT: run_results.FORMAT_VERSION})
    if "branch" in results.coords and "branch" not in results.dims:
        raise InputError("the results have been cut to one branch; draw them whole")
    figure = draw_run(results)
    if output is not None:
        save(figure, Path(output))
    return figure
