"""The command that runs many outlets beneath a host's grid."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options

if TYPE_CHECKING:
    import xarray as xr


@click.command("outlets", short_help="Write the outlets' yearly ice loss on a model's grid.")
@options.config
@click.option(
    "--host",
    type=click.Choice(["pism"], case_sensitive=False),
    help="Also write the losses as this model's mass-balance anomaly, on its calendar.",
)
@options.netcdf
@options.overrides
@options.quiet
def outlets_command(
    config: Path, host: str | None, output: Path | None, overrides: dict[str, Any], quiet: bool
) -> None:
    """Run the outlets of CONFIG, and write their yearly ice loss on an ice-sheet model's grid."""
    from sermeq._outlets.commands import outlets

    output = output or Path(f"{config.stem}.nc")
    with options.notes_for_summary(quiet) as notes:
        losses = outlets(config, output, host=host, overrides=overrides, progress=not quiet)
    with losses:
        if not quiet:
            lines = [*_summary(losses), *notes, f"Wrote {output}", losses.attrs.get("comment")]
            click.echo("\n".join(filter(None, lines)))


def _summary(losses: xr.Dataset) -> Iterator[str]:
    import numpy as np

    from sermeq._flowline.records import Status

    years, last = np.append(losses["start_year"], losses["year"]), losses.isel(time=-1)
    count = losses.sizes["outlet"]
    yield (
        f"{losses.title}: {count} outlet{'s' * (count > 1)}, {years[0]:g} to {years[-1]:g}, on "
        f"{losses.sizes['y']} x {losses.sizes['x']} cells"
    )
    to_gigatonnes = losses["ice_density"].item() / 1e12
    for label, name in (
        ("lost to retreat", "total_retreat_volume_rate"),
        ("lost to thinning", "thinning_volume_rate"),
        ("of both, not on the grid", "unplaced_volume_rate"),
    ):
        mean = np.average(losses[name], weights=np.diff(years)) * to_gigatonnes
        yield f"  {label:<24}  {mean:.3g} Gt a year"
    rise = f"  sea-level contribution    {last['sea_level_contribution'].item() * 1e3:+.3g} mm"
    if losses.thinning == "instant":
        yield f"{rise}, as committed: thinning is instant"
    else:
        committed = last["committed_sea_level_contribution"].item() * 1e3
        yield f"{rise}, estimated with lagged thinning"
        yield f"  committed contribution    {committed:+.3g} mm, once all thinning is done"
    if stopped := list(last["outlet_id"].values[last["outlet_status"].values == Status.AT_HEAD]):
        yield f"  stopped at the head of their data: {', '.join(stopped)}"
