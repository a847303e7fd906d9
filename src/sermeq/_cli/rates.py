"""sermeq rates"""

from pathlib import Path
from typing import Any

import click

from sermeq._cli import options
from sermeq._cli.notes import notes_for_summary


@click.command("rates")
@options.config
@options.netcdf
@options.overrides
@options.quiet
def command(config: Path, output: Path | None, overrides: dict[str, Any], quiet: bool) -> None:
    """Write the calving and retreat rates over the marine bed, on a host's grid."""
    from sermeq.hosts._rates import rates

    output = output or Path(f"{config.stem}.nc")
    with notes_for_summary(quiet) as notes:
        field = rates(config, output, overrides=overrides)
    if quiet:
        return
    wrote = f"Wrote {output}: {field.sizes['y']} x {field.sizes['x']} cells"
    click.echo("\n".join([*notes, wrote]))
    if unbounded := int(field.unbounded.sum()):
        click.echo(f"{unbounded:,} cells have no bound, and calve at max_calving_rate.")
    if field.closure != "no_inflow":
        click.echo("These rates are no upper bound; for that, set closure to no_inflow.")
    click.echo(field.comment)
