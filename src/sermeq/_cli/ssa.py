"""The commands of `sermeq ssa`. The model is an extra, so each imports it for itself."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options

if TYPE_CHECKING:
    import xarray as xr

_MAX_LISTED = 5  # failures


@click.group("ssa")
def group() -> None:
    """Work with the two-dimensional shelfy-stream (SSA) model."""


@group.command(short_help="Find the basal friction from a velocity map.")
@options.config
@options.netcdf
@options.overrides
@click.option("--l-curve", is_flag=True, help="Also compute each weight's L-curve, over 6 decades.")
@options.quiet
def invert(
    config: Path, output: Path | None, overrides: dict[str, Any], l_curve: bool, quiet: bool
) -> None:
    """Find the basal friction that best explains the velocity map of CONFIG."""
    from sermeq import ssa

    output = output or Path(f"{config.stem}.nc")
    try:
        with options.notes_for_summary(quiet) as notes:
            result = ssa.invert(
                config, output, overrides=overrides, l_curve=l_curve, progress=not quiet
            )
    except ssa.ConvergenceError as error:
        raise click.ClickException(f"{config}: {error}") from None
    if not quiet:
        click.echo("\n".join([*_inversion_lines(result), *notes, f"Wrote {output}"]))


def _inversion_lines(result: xr.Dataset) -> Iterator[str]:
    keys, spacing = result.attrs, float(result.x[1] - result.x[0])
    yield (
        f"{keys['title']}: {result.sizes['y']} x {result.sizes['x']} cells of {spacing:g} m, "
        f"{keys['friction_law']} friction, enhancement {keys['enhancement']:g}"
    )
    state = "converged" if keys["converged"] else "not converged; raise max_iterations"
    yield f"  {keys['iterations']} iterations, {state}"
    if "fast_ice_rms_misfit" in keys:
        misfit, speed = keys["fast_ice_rms_misfit"], keys["fast_ice_mean_speed"]
        yield f"  fast ice: RMS misfit {misfit:,.0f} m/yr, {misfit / speed:.1%} of its mean speed"
    for name, weights in result.coords.items():
        if "corner" in weights.attrs:
            yield f"  {name}: used {keys[name]:g}; the L-curve's corner is at {weights.corner:g}"


@group.command(short_help="Run an ensemble under the observed termini.")
@options.config
@options.netcdf
@options.overrides
@options.workers("threads")
@options.scheduler
@options.quiet
def ensemble(
    config: Path,
    output: Path | None,
    overrides: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    quiet: bool,
) -> None:
    """Run an ensemble that follows the observed termini, and score its speed and surface."""
    from sermeq import ssa

    output = output or Path(f"{config.stem}.nc")
    with options.notes_for_summary(quiet) as notes:
        result = ssa.ensemble(
            config,
            output,
            overrides=overrides,
            progress=not quiet,
            workers=workers,
            scheduler=scheduler,
        )
    for line in _failure_lines(result):
        click.echo(line, err=True)
    if not quiet:
        click.echo("\n".join([*_ensemble_lines(result), *notes, f"Wrote {output}"]))


def _failure_lines(result: xr.Dataset) -> Iterator[str]:
    reasons = result.failure.to_series()
    failed = reasons[reasons != ""]
    for (kind, member), reason in failed.head(_MAX_LISTED).items():
        yield f"Member {member} of {kind} failed: {reason}"
    if len(failed) > _MAX_LISTED:
        yield f"{len(failed) - _MAX_LISTED} more failed; the variable 'failure' says why"
    if stopped := int(((result.converged == 0) & (result.failure == "").any("kind")).sum()):
        yield f"The inversion stopped short in {stopped} of the members; raise max_iterations"


def _ensemble_lines(result: xr.Dataset) -> Iterator[str]:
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
