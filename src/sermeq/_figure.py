"""The figure of a run's results."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sermeq._io.files import PathLike
from sermeq._io.results import open_results

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def plot(results: xr.Dataset | PathLike, output: PathLike | None = None) -> Figure:
    """Draw profiles through time, the fronts' positions and the sea-level contribution.

    Args:
        results: What `run` returned, or the file that it wrote.
        output: A file to save the figure to, in the format that its suffix names.
    """
    from sermeq._plot.profiles import draw_run
    from sermeq._plot.style import save

    figure = draw_run(open_results(results))
    if output is not None:
        save(figure, Path(output))
    return figure
