"""sermeq examples"""

import shlex
from pathlib import Path

import click

from sermeq._cli import options
from sermeq._io.files import bundled_folder, copy_folder


@click.command("examples")
@click.argument("folder", type=options.PATH, default="bmi_config")
def command(folder: Path) -> None:
    """Copy the example configs to FOLDER [default: bmi_config]."""
    copies = copy_folder(bundled_folder("bmi_config"), folder, "example")
    click.echo(f"Copied {len(copies)} files to {folder}. Try:")
    click.echo(f"  sermeq run {shlex.quote(str(folder / 'helheim_bound.yaml'))}")
