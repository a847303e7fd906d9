"""`trace` and `hindcast`. Each imports its work when called, so `import sermeq` stays light."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sermeq._base.errors import require_extra
from sermeq._io.files import PathLike
from sermeq._io.settings import Source

if TYPE_CHECKING:
    import pandas as pd


def trace(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> pd.DataFrame:
    """Build each glacier's flowlines from maps, and fit its yield strength.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A folder to write each glacier's flowline table and run config in. Glaciers that
            are already finished there are reused, unless their inputs have changed.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long run shows a progress bar.
        workers: How many processes to use. The default is one for each core.

    Returns:
        A row for each glacier asked for, whose `status` is "traced" or the reason why not.

    Raises:
        InputError: The config, or a file that it names, is wrong.
    """
    require_extra("geo", "pyproj", "shapely", "pyogrio", "loky")
    from sermeq._hindcast.experiment import run_hindcast

    return run_hindcast(config, output, overrides, progress, workers, simulate=False, report=False)


def hindcast(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
    workers: int | None = None,
    report: bool = True,
) -> pd.DataFrame:
    """Trace each glacier, run it from its first front, and score it against the later ones.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A folder to write what `trace` does in, with the results, scores and report.
            Glaciers that are already finished there are reused, unless their inputs have changed.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long run shows a progress bar.
        workers: How many processes to use. The default is one for each core.
        report: Whether to write report.html in `output`.

    Returns:
        A row for each glacier asked for, whose `status` is "simulated" or the reason why not.
        The table's `attrs["scores"]` holds the scores.

    Raises:
        InputError: The config, or a file that it names, is wrong.
    """
    report = report and output is not None
    require_extra("geo", "pyproj", "shapely", "pyogrio", "loky")
    from sermeq._hindcast.experiment import run_hindcast

    return run_hindcast(config, output, overrides, progress, workers, simulate=True, report=report)
