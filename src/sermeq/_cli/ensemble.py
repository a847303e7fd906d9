"""The commands for ensembles: `ensemble` and `member`."""

import warnings
from pathlib import Path
from typing import Any

import click

from sermeq._base.defaults import CHUNK_SIZE
from sermeq._cli import options


@click.command("ensemble", short_help="Run glaciers over uncertain inputs and scenarios.")
@options.config
@options.netcdf
@options.overrides
@options.workers("threads")
@options.scheduler
@click.option(
    "--chunk-size",
    type=click.IntRange(min=1),
    default=CHUNK_SIZE,
    metavar="N",
    help=f"How many members are run between checkpoints.  [default: {CHUNK_SIZE}]",
)
@options.quiet
def ensemble_command(
    config: Path,
    output: Path | None,
    overrides: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    chunk_size: int,
    quiet: bool,
) -> None:
    """Run one glacier, or many, over the uncertain inputs and scenarios in CONFIG.

    An interrupted run resumes when the command is given again.
    """
    from sermeq._cli.ensemble_summary import summary
    from sermeq._ensemble.commands import ensemble, failure_reasons
    from sermeq._ensemble.results import ON_LAND_WARNING

    output = output or Path(f"{config.stem}.nc")
    with options.notes_for_summary(quiet) as notes, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* left out of the totals")  # All are listed below.
        if not quiet:
            warnings.filterwarnings("ignore", ON_LAND_WARNING)  # The summary ends with it.
        results = ensemble(
            config,
            output,
            overrides=overrides,
            progress=not quiet,
            workers=workers,
            scheduler=scheduler,
            chunk_size=chunk_size,
        )
    with results:
        if not quiet:
            click.echo("\n".join([*summary(results), *notes, f"Wrote {output}"]))
        failed = failure_reasons(results)
    for glacier, reason in failed.items():
        click.echo(f"Glacier {glacier} failed, and is left out: {reason}", err=True)
    if failed:
        click.echo(f"{output}.chunks keeps the others for a rerun, and may be deleted", err=True)


@click.command("member", short_help="Write one ensemble member as a single run.")
@options.config
@click.argument("number", type=int)
@options.output("The folder to write in.  [default: this one]")
@click.option("--glacier", metavar="ID|NAME", help="Which glacier, if the ensemble has several.")
@click.option("--scenario", metavar="NAME", help="Which scenario, if the ensemble has several.")
@options.overrides
def member_command(
    config: Path,
    number: int,
    output: Path | None,
    glacier: str | None,
    scenario: str | None,
    overrides: dict[str, Any],
) -> None:
    """Write member NUMBER of the ensemble CONFIG as a config and a table for `sermeq run`."""
    from sermeq._ensemble.commands import member

    path = member(
        config, number, output or Path(), glacier=glacier, scenario=scenario, overrides=overrides
    )
    click.echo(f"Wrote {path}")
