"""sermeq ssa ensemble"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options
from sermeq._cli.notes import notes_for_summary

if TYPE_CHECKING:
    import xarray as xr

_MAX_LISTED = 5  # failures


@click.command("ensemble")
@options.config
@options.netcdf
@options.overrides
@options.workers("threads")
@options.scheduler
@options.quiet
def command(
    config: Path,
    output: Path | None,
    overrides: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    quiet: bool,
) -> None:
    """Run members under the observed fronts of CONFIG, and score them against its maps."""
    from sermeq import ssa

    output = output or Path(f"{config.stem}.nc")
    with notes_for_summary(quiet) as notes:
        result = ssa.ensemble(
            config,
            output,
            overrides=overrides,
            progress=not quiet,
            workers=workers,
            scheduler=scheduler,
        )
    for line in _warnings(result):
        click.echo(line, err=True)
    if not quiet:
        click.echo("\n".join([*_summary(result), *notes, f"Wrote {output}"]))


def _warnings(result: xr.Dataset) -> Iterator[str]:
    reasons = result.failure.to_series()
    failed = reasons[reasons != ""]
    for (kind, member), reason in failed.head(_MAX_LISTED).items():
        yield f"Member {member} of {kind} failed: {reason}"
    if len(failed) > _MAX_LISTED:
        yield f"{len(failed) - _MAX_LISTED} more failed; the variable 'failure' says why"
    if stopped := int(((result.converged == 0) & (result.failure == "").any("kind")).sum()):
        yield f"The inversion stopped short in {stopped} of the members; raise max_iterations"


def _summary(result: xr.Dataset) -> Iterator[str]:
    years = result.year.values
    steps = result.year.diff("time")
    discharge = (result.discharge * steps).sum("time", min_count=1) / steps.sum()
    yield f"From {years[0]:.1f} to {years[-1]:.1f}, as means of the members:"
    for kind in result.kind.values:
        change = result.mass_change.sel(kind=kind).isel(time=-1)
        line = f"  {kind}: {int(change.count())} of {result.member.size} members ran"
        if change.count():
            line += (
                f"; mean discharge {discharge.sel(kind=kind).mean():,.1f} Gt/yr, "
                f"mass change {change.mean():+,.1f} Gt"
            )
        yield line
