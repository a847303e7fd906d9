"""The figure of a run's results, of an ensemble's, or of many outlets' losses."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sermeq._base.errors import InputError, error_context
from sermeq._ensemble import results as ensemble_results
from sermeq._ensemble.results import select_glacier
from sermeq._io.files import PathLike
from sermeq._io.netcdf import content_of
from sermeq._run.results import open_results

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def plot(
    results: xr.Dataset | PathLike,
    output: PathLike | None = None,
    *,
    glacier: str | int | None = None,
    groups: bool = False,
) -> Figure:
    """Draw a run's profiles, fronts and sea level, an ensemble's fans, or outlets' losses.

    Args:
        results: What `run`, `ensemble` or `outlets` returned, or the file that it wrote.
        output: A file to save the figure to, in the format that its suffix names.
        glacier: The id or name of one glacier of an ensemble, to draw in place of their total.
        groups: Whether to draw each group of an ensemble's glaciers, in place of their total.

    Returns:
        The matplotlib figure.

    Example:
        >>> results = sermeq.run(sermeq.examples("demo") / "helheim_bound.yaml")
        >>> figure = sermeq.plot(results, "helheim.png")
    """
    from sermeq._ensemble.figure import draw_ensemble, draw_groups
    from sermeq._outlets import commands as outlets
    from sermeq._outlets.figure import draw_outlets
    from sermeq._plotting.style import save_figure
    from sermeq._run.figure import draw_run

    if groups and glacier is not None:
        raise InputError("glacier and groups are both given; draw one at a time")
    if content_of(results) == outlets.CONTENT:
        if groups or glacier is not None:
            raise InputError("glacier and groups are for an ensemble; leave them out")
        with outlets.open_losses(results) as losses:
            figure = draw_outlets(losses)
    elif ensemble_results.is_ensemble(results):
        with _open_ensemble(results) as ensemble:
            figure = (draw_groups if groups else draw_ensemble)(select_glacier(ensemble, glacier))
    else:
        figure = (draw_groups if groups else draw_run)(
            select_glacier(open_results(results), glacier)
        )
    if output is not None:
        save_figure(figure, Path(output))
    return figure


@contextmanager
def _open_ensemble(results: xr.Dataset | PathLike) -> Iterator[xr.Dataset]:
    import xarray as xr

    if isinstance(results, xr.Dataset):
        if "time" not in results.dims or not {"member", "quantile"} & set(results.dims):
            raise InputError("the results lack a dimension of time or member; give them whole")
        yield results
    else:
        with error_context(results), ensemble_results.open_ensemble(results) as dataset:
            yield dataset
