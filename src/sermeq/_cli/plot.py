"""sermeq plot"""

from pathlib import Path

import click

from sermeq._cli import options
from sermeq._figure import plot


@click.command("plot")
@click.argument("results", type=options.PATH)
@options.output("The figure, as .png, .pdf or .svg.  [default: RESULTS' name, with .png]")
def command(results: Path, output: Path | None) -> None:
    """Draw the profiles, fronts and sea-level contribution in RESULTS."""
    output = output or Path(f"{results.stem}.png")
    plot(results, output)
    click.echo(f"Wrote {output}")
