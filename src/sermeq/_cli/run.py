"""sermeq run"""

from pathlib import Path
from typing import Any

import click

from sermeq._cli import options
from sermeq._cli.notes import notes_for_summary


@click.command("run")
@options.config
@options.netcdf
@options.overrides
@options.quiet
def command(config: Path, output: Path | None, overrides: dict[str, Any], quiet: bool) -> None:
    """Run the glacier that the YAML file CONFIG describes."""
    from sermeq._cli.run_summary import summary
    from sermeq._run.commands import simulate

    output = output or Path(f"{config.stem}.nc")
    with notes_for_summary(quiet) as notes:
        results = simulate(config, output, overrides, progress=not quiet)
    if not quiet:
        click.echo("\n".join([*summary(results), *notes, f"Wrote {output}"]))
