"""A friction field, from its config to its file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sermeq._errors import concerning
from sermeq._io.files import PathLike
from sermeq._io.netcdf import require_replaceable, write_netcdf
from sermeq._io.settings import Source
from sermeq._ssa.inversion import fit_friction
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._file import inversion_dataset
from sermeq.ssa._maps import outlet_of

if TYPE_CHECKING:
    import xarray as xr


def invert(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Find the friction under an outlet that best explains its observed velocity."""
    settings = InvertConfig.read(config, overrides)
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
    outlet = outlet_of(settings)
    with concerning(settings.place):
        fit = fit_friction(
            outlet.domain,
            outlet.thickness,
            outlet.velocity,
            law=outlet.law,
            ice=outlet.ice,
            mass_balance=outlet.mass_balance,
            thickness_change=outlet.thickness_change,
            smoothness_weight=settings.smoothness_weight,
            divergence_weight=settings.divergence_weight,
            iterations=int(settings.max_iterations),
        )
    dataset = inversion_dataset(settings, outlet, fit)
    if output is not None:
        write_netcdf(dataset, output)
    return dataset
