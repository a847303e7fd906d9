"""The commands that start from maps: `trace` and `hindcast`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options
from sermeq._io.notes import emit_notes, relay_notes

if TYPE_CHECKING:
    import pandas as pd


@click.command("trace", short_help="Build flowline tables and run configs from maps.")
@options.config
@options.folder
@options.overrides
@options.workers("processes")
@options.quiet
def trace_command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None, quiet: bool
) -> None:
    """Build flowline tables and run configs from the maps that CONFIG names."""
    from sermeq._cli.hindcast_summary import status_lines
    from sermeq._hindcast.commands import trace

    output = output or Path(f"{config.stem}_trace")
    with options.notes_for_summary(quiet) as notes:
        glaciers = trace(config, output, overrides=overrides, progress=not quiet, workers=workers)
    if not quiet:
        click.echo("\n".join([*status_lines(glaciers, "traced"), *notes, f"Wrote {output}"]))
    _require_any_success(glaciers, "traced", output)


def _require_any_success(glaciers: pd.DataFrame, success: str, output: Path) -> None:
    if not (glaciers.status == success).any():
        first = glaciers.iloc[0]
        raise click.ClickException(
            f"no glacier was {success} ({first.id}: {first.status}: {first.detail}); "
            f"see {output / 'glaciers.csv'}"
        )


@click.command("hindcast", short_help="Run glaciers from maps, and score them on observed termini.")
@options.config
@options.folder
@options.overrides
@options.workers("processes")
@click.option("--no-report", is_flag=True, help="Leave out report.html.")
@options.quiet
def hindcast_command(
    config: Path,
    output: Path | None,
    overrides: dict[str, Any],
    workers: int | None,
    no_report: bool,
    quiet: bool,
) -> None:
    """Trace the glaciers of CONFIG, run them, and score them against their observed termini."""
    from sermeq._cli.hindcast_summary import notes_on_glaciers, summary
    from sermeq._hindcast.commands import hindcast

    output = output or Path(f"{config.stem}_hindcast")
    with options.notes_for_summary(quiet) as notes:
        with relay_notes(guesses_only=True) as every_note:
            glaciers = hindcast(
                config,
                output,
                overrides=overrides,
                progress=not quiet,
                workers=workers,
                report=not no_report,
            )
        emit_notes(notes_on_glaciers(every_note))
    if not quiet:
        wrote = f"Wrote {output}" + ("" if no_report else f"; open {output / 'report.html'}")
        folded = f"For what was read from each file, run: sermeq inspect {shlex.quote(str(config))}"
        click.echo("\n".join([*summary(glaciers), *notes, folded, wrote]))
    _require_any_success(glaciers, "simulated", output)
