"""sermeq ssa. The model is an extra, so each command imports it for itself."""

from pathlib import Path
from typing import Any

import click

from sermeq._cli import options


@click.group("ssa")
def command() -> None:
    """Work with the two-dimensional shelfy-stream model."""


@command.command()
@options.config
@options.output("The netCDF file to write.  [default: CONFIG's name, with .nc]")
@options.overrides
@options.quiet
def invert(config: Path, output: Path | None, overrides: dict[str, Any], quiet: bool) -> None:
    """Find the friction that best explains the velocity map of CONFIG."""
    from sermeq import ssa

    output = output or Path(f"{config.stem}.nc")
    try:
        result = ssa.invert(config, output, overrides=overrides, progress=not quiet)
    except ssa.ConvergenceError as error:
        raise click.ClickException(f"{config}: {error}") from None
    if not quiet:
        click.echo(f"Wrote {output}: {result.sizes['y']} x {result.sizes['x']} cells")
