"""The commands that write what other models read."""

import shlex
from pathlib import Path
from typing import Any

import click

from sermeq._base.defaults import MASK_HOSTS
from sermeq._cli import options


@click.command("mask", short_help="Turn simulated termini into yearly retreat masks.")
@click.argument("results", type=options.PATH, nargs=-1, required=True)
@click.option(
    "-g",
    "--grid",
    type=options.PATH,
    required=True,
    help="The model's netCDF file, or a YAML file of shape, spacing and origin.",
)
@click.option(
    "--host",
    type=click.Choice(MASK_HOSTS, case_sensitive=False),
    help="Use the variable names, mask convention and time axis that this model reads.",
)
@click.option("--glacier", metavar="ID|NAME", help="Take one glacier of many, not all.")
@click.option("--scenario", metavar="NAME", help="Which scenario, if an ensemble has several.")
@click.option("--member", type=int, metavar="N", help="Which member of an ensemble, from 0.")
@click.option(
    "--quantile",
    type=float,
    metavar="SHARE",
    help="Use this quantile of the members' terminus positions: 0.05 is a far retreat.",
)
@click.option(
    "--extent", type=options.PATH, help="A fixed mask of your own, to keep under these masks."
)
@options.output("The netCDF file to write.  [default: retreat_masks.nc]")
@options.quiet
def mask_command(
    results: tuple[Path, ...],
    grid: Path,
    host: str | None,
    glacier: str | None,
    scenario: str | None,
    member: int | None,
    quantile: float | None,
    extent: Path | None,
    output: Path | None,
    quiet: bool,
) -> None:
    """Turn the fronts in RESULTS, of runs, an ensemble or a hindcast, into yearly retreat masks."""
    from sermeq.hosts._mask import mask

    output = output or Path("retreat_masks.nc")
    with options.notes_for_summary(quiet) as notes:
        masks = mask(
            results,
            grid,
            output,
            host=host,
            glacier=glacier,
            scenario=scenario,
            member=member,
            quantile=quantile,
            extent=extent,
            progress=not quiet,
        )
    with masks:
        if not quiet:
            times, rows, columns = next(each.shape for each in masks.values() if each.ndim == 3)
            wrote = f"Wrote {output}: {times} masks of {rows} x {columns} cells"
            click.echo("\n".join(filter(None, [*notes, wrote, masks.attrs.get("comment")])))


@click.command("rates", short_help="Write calving and retreat rates on a model's grid.")
@options.config
@options.netcdf
@options.overrides
@options.quiet
def rates_command(
    config: Path, output: Path | None, overrides: dict[str, Any], quiet: bool
) -> None:
    """Write the calving and retreat rates over the marine bed, on an ice-sheet model's grid."""
    from sermeq.hosts._rates import rates

    output = output or Path(f"{config.stem}.nc")
    with options.notes_for_summary(quiet) as notes:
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


@click.command("native", short_help="Write the calving criterion in C and Fortran.")
@click.argument("folder", type=options.PATH)
def native_command(folder: Path) -> None:
    """Write the calving criterion in C and Fortran, and a driver for PISM, to FOLDER."""
    from sermeq.hosts._native import native

    native(folder)
    driver, build = (shlex.quote(str(folder / name)) for name in ("pism", "pism/build"))
    click.echo(f"Wrote to {folder}:")
    click.echo("  sermeq.h    for C and C++")
    click.echo("  sermeq.f90  for Fortran")
    click.echo("  pism/       a driver for an installed PISM. With `pism` on PATH, build it by:")
    click.echo(f"              cmake -S {driver} -B {build} && cmake --build {build}")
