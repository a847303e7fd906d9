"""A friction field, from its config to its file."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sermeq._base.arrays import Floats
from sermeq._base.errors import error_context
from sermeq._base.progress import progress_bar
from sermeq._io.files import PathLike, locks_output
from sermeq._io.netcdf import require_replaceable, write_netcdf
from sermeq._io.settings import Source
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._file import inversion_dataset, l_curve_variables
from sermeq.ssa._maps import build_outlet
from sermeq.ssa._numerics.inversion import WEIGHTS, Inversion, fit_friction, sweep_weight

if TYPE_CHECKING:
    import xarray as xr


@locks_output
def invert(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    l_curve: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """Find the friction under an outlet that best explains its observed velocity.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A netCDF file to write the result to.
        overrides: Keys that take the place of the config's. None removes one.
        l_curve: Whether to add the L-curve of each weight, at the cost of fourteen more inversions.
        progress: Whether a long inversion counts its iterations on the screen.

    Returns:
        The friction, the modelled velocity, and the maps as the model saw them.

    Raises:
        InputError: The config, or a map that it names, is wrong.
        ConvergenceError: No velocity balances the forces at the first friction.
    """
    settings = InvertConfig.read(config, overrides)
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
    outlet = build_outlet(settings)
    tick = iter(progress_bar(count(), " iterations", progress)).__next__

    def fit(changes: Mapping[str, float], start: Floats | None) -> Inversion:
        weights = settings.model_copy(update=changes)
        with error_context(settings.place):
            return fit_friction(
                outlet.domain,
                outlet.thickness,
                outlet.velocity,
                law=outlet.law,
                ice=outlet.ice,
                mass_balance=outlet.mass_balance,
                thickness_change=outlet.thickness_change,
                smoothness_weight=weights.smoothness_weight,
                divergence_weight=weights.divergence_weight,
                start=start,
                max_iterations=int(settings.max_iterations),
                on_iteration=tick,
            )

    best = fit({}, None)
    dataset = inversion_dataset(settings, outlet, best)
    for name in WEIGHTS if l_curve else ():
        middle = getattr(settings, name) or InvertConfig.model_fields[name].default
        dataset.update(l_curve_variables(name, sweep_weight(fit, name, middle, best.friction)))
    if output is not None:
        write_netcdf(dataset, output)
    return dataset
