"""The command that brings public data: `fetch`."""

import shlex
from pathlib import Path

import click

from sermeq._cli import options


@click.command("fetch", short_help="Download Greenland's public data, and write a config.")
@click.argument("region")
@options.output("The config to write.  [default: REGION's name, with .yaml]")
@click.option(
    "--data-folder",
    type=options.PATH,
    help="Where the data go.  [default: SERMEQ_DATA, or else greenland-data]",
)
@options.quiet
def fetch_command(region: str, output: Path | None, data_folder: Path | None, quiet: bool) -> None:
    """Download the bed, velocity and termini of REGION, and write a config for the bound.

    The only REGION is greenland. Its data take some gigabytes, and need a free Earthdata login.
    Files that are already complete are skipped.
    """
    from sermeq._fetch import fetch

    config = fetch(region, output, data_folder=data_folder, progress=not quiet)
    if not quiet:
        click.echo(f"The config is {config}. Its ocean, mass balance and ice are guesses. Try:")
        click.echo(f"  sermeq hindcast {shlex.quote(str(config))} --set glaciers=Kangerlussuaq")
