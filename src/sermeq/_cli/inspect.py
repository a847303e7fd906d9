"""sermeq inspect"""

from pathlib import Path
from typing import Any

import click

from sermeq._cli import options


@click.command("inspect")
@options.config
@options.output("The picture, as .png, .pdf or .svg.  [default: CONFIG's name, with _inputs.png]")
@options.overrides
@options.workers("processes")
def command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None
) -> None:
    """Show what is read for the run, ensemble or hindcast of CONFIG, and run nothing."""
    from sermeq._inspection.figure import draw_scenes
    from sermeq._inspection.scenes import MOST_DRAWN, read_scenes
    from sermeq._plotting.style import save_figure

    output = output or Path(f"{config.stem}_inputs.png")
    with options.notes_for_summary(quiet=False) as notes:
        kind, scenes, overview = read_scenes(config, overrides, workers, progress=True)
    click.echo("\n".join([f"{config.name} is {kind}", *notes]))
    save_figure(draw_scenes(f"Inputs of {config.name}", scenes, overview), output)
    closer = "; for a closer look, add --set glaciers=ID" if len(scenes) > MOST_DRAWN else ""
    click.echo(f"Wrote {output}{closer}")
