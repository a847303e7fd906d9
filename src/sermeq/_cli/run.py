"""The commands for one glacier: `run` and `plot`."""

from pathlib import Path
from typing import Any

import click

from sermeq._cli import options


@click.command("run")
@options.config
@options.netcdf
@options.overrides
@options.quiet
def run_command(config: Path, output: Path | None, overrides: dict[str, Any], quiet: bool) -> None:
    """Run the glacier that the YAML file CONFIG describes."""
    from sermeq._cli.run_summary import summary
    from sermeq._run.commands import simulate

    output = output or Path(f"{config.stem}.nc")
    with options.notes_for_summary(quiet) as notes:
        results = simulate(config, output, overrides, progress=not quiet)
    if not quiet:
        click.echo("\n".join([*summary(results), *notes, f"Wrote {output}"]))


@click.command("plot")
@click.argument("results", type=options.PATH)
@options.output("The figure, as .png, .pdf or .svg.  [default: RESULTS' name, with .png]")
@click.option("--glacier", metavar="ID", help="Draw one glacier of an ensemble, not their total.")
@click.option("--groups", is_flag=True, help="Draw each group of an ensemble, not their total.")
def plot_command(results: Path, output: Path | None, glacier: str | None, groups: bool) -> None:
    """Draw the profiles, fronts and sea level of a run, or the fans of an ensemble."""
    from sermeq._figure import plot

    output = output or Path(f"{results.stem}.png")
    plot(results, output, glacier=glacier, groups=groups)
    click.echo(f"Wrote {output}")
