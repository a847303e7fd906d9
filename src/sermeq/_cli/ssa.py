"""sermeq ssa. The model is an extra, so each command imports it for itself."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from sermeq._cli import options, ssa_ensemble
from sermeq._cli.notes import notes_for_summary


@click.group("ssa")
def command() -> None:
    """Work with the two-dimensional shelfy-stream model."""


@command.command()
@options.config
@options.netcdf
@options.overrides
@click.option("--l-curve", is_flag=True, help="Also try each weight from 1e-3 to 1e3 times itself.")
@options.quiet
def invert(
    config: Path, output: Path | None, overrides: dict[str, Any], l_curve: bool, quiet: bool
) -> None:
    """Find the friction that best explains the velocity map of CONFIG."""
    from sermeq import ssa

    output = output or Path(f"{config.stem}.nc")
    try:
        with notes_for_summary(quiet) as notes:
            result = ssa.invert(
                config, output, overrides=overrides, l_curve=l_curve, progress=not quiet
            )
    except ssa.ConvergenceError as error:
        raise click.ClickException(f"{config}: {error}") from None
    if not quiet:
        click.echo("\n".join([*_summary(result), *notes, f"Wrote {output}"]))


def _summary(result: Any) -> Iterator[str]:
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


command.add_command(ssa_ensemble.command)
