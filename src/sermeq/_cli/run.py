"""The commands to begin with: `run`, `plot`, `examples` and `inspect`."""

import shlex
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


@click.command("plot", short_help="Draw the results of a run or an ensemble.")
@click.argument("results", type=options.PATH)
@options.output("The figure, as .png, .pdf or .svg.  [default: RESULTS' name, with .png]")
@click.option(
    "--glacier", metavar="ID|NAME", help="Draw one glacier of an ensemble, not their total."
)
@click.option("--groups", is_flag=True, help="Draw each group of an ensemble, not their total.")
def plot_command(results: Path, output: Path | None, glacier: str | None, groups: bool) -> None:
    """Draw the profiles, termini and sea level of a run, or the spread of an ensemble."""
    from sermeq._figure import plot

    output = output or Path(f"{results.stem}.png")
    plot(results, output, glacier=glacier, groups=groups)
    click.echo(f"Wrote {output}")


@click.command("examples", short_help="Copy the example configs to a folder.")
@click.argument("folder", type=options.PATH, default="bmi_config")
def examples_command(folder: Path) -> None:
    """Copy the example configs to FOLDER [default: bmi_config]."""
    from sermeq._io.files import bundled_folder, examples

    examples(folder)
    copies = list(bundled_folder("bmi_config").rglob("*.*"))
    click.echo(f"Copied {len(copies)} files to {folder}. Try:")
    click.echo(f"  sermeq run {shlex.quote(str(folder / 'helheim_bound.yaml'))}")


@click.command("inspect", short_help="Show what is read from a config's files.")
@options.config
@options.output("The picture, as .png, .pdf or .svg.  [default: CONFIG's name, with _inputs.png]")
@options.overrides
@options.workers("processes")
def inspect_command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None
) -> None:
    """Show what is read for the run, ensemble, hindcast or outlets of CONFIG, and run nothing."""
    from sermeq._inspection import inspect
    from sermeq._inspection.scenes import MOST_DRAWN

    output = output or Path(f"{config.stem}_inputs.png")
    with options.notes_for_summary(quiet=False) as notes:
        found = inspect(config, output, overrides=overrides, progress=True, workers=workers)
    kind = {"ensemble": "an ensemble", "outlets": "a set of outlets"}.get(found.kind)
    click.echo("\n".join([f"{config.name} is {kind or f'a {found.kind}'}", *notes]))
    is_many = found.glacier_count > MOST_DRAWN
    closer = "; for a closer look, add --set glaciers=ID, or a name" if is_many else ""
    click.echo(f"Wrote {output}{closer}")
