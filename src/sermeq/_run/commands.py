"""One glacier, from its config to its results."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sermeq._base.errors import InputError, error_context
from sermeq._base.progress import progress_bar
from sermeq._flowline.history import record_history
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike, locks_output
from sermeq._io.netcdf import require_replaceable, write_netcdf
from sermeq._io.notes import format_notes, relay_notes
from sermeq._io.settings import Source
from sermeq._run.config import RunConfig
from sermeq._run.results import run_contents
from sermeq._run.start import initial_state
from sermeq._run.state import write_state

if TYPE_CHECKING:
    import xarray as xr


def run(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run a glacier from its first year to its last.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A netCDF file to write the results to.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long run shows a progress bar.

    Returns:
        The fronts, profiles, volumes and sea-level contribution after every step.

    Raises:
        InputError: The config, or a table that it names, is wrong.

    Example:
        >>> config = sermeq.examples("demo") / "helheim_bound.yaml"
        >>> results = sermeq.run(config, "helheim.nc", overrides={"end_year": 2008})
        >>> print(results.year.values[[0, -1]], results.terminus_position.values[0, 0])
        [2006. 2008.] 47250.0
    """
    return simulate(config, output, overrides, progress).as_dataset()


@locks_output
def simulate(
    config: Source, output: PathLike | None, overrides: Mapping[str, Any] | None, progress: bool
) -> NetcdfContents:
    """Do what `run` does, but return the results without importing xarray."""
    with relay_notes() as notes:
        settings = RunConfig.read(config, overrides)
        _require_safe_outputs(settings, output)
        first = initial_state(settings)
    with error_context(settings.place):
        history = record_history(first.glacier, lambda times: progress_bar(times, "step", progress))
    results = run_contents(settings, first, history)
    results.attributes["inputs"] = format_notes(notes)
    if output is not None:
        write_netcdf(results, output)
    if settings.save_state:
        write_state(first.glacier, settings.save_state)
    return results


def _require_safe_outputs(settings: RunConfig, output: PathLike | None) -> None:
    """Refuse an output or a saved state that would overwrite an input, or each other."""
    state = settings.save_state
    if state:
        require_replaceable(state, set(settings.inputs()) - {settings.restart})
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
        if state and state.resolve() == Path(output).resolve():
            raise InputError(f"{output}: is also save_state; give each a name of its own")
