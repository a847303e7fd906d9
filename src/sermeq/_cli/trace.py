"""sermeq trace"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from sermeq._cli import options
from sermeq._hindcast.commands import trace
from sermeq._io.calendar import dates

if TYPE_CHECKING:
    import pandas as pd

folder = options.output("The folder to write in.  [default: CONFIG's name, with _results]")
workers = click.option(
    "-j",
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many processes to use.  [default: one for each core]",
)


@click.command("trace")
@options.config
@folder
@options.overrides
@workers
@options.quiet
def command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None, quiet: bool
) -> None:
    """Build flowline tables and run configs from the maps that CONFIG names."""
    output = output or default_folder(config)
    glaciers = trace(config, output, overrides=overrides, progress=not quiet, workers=workers)
    if not quiet:
        click.echo("\n".join([*census(glaciers, "traced"), f"Wrote {output}"]))
    require_any(glaciers, "traced", output)


def default_folder(config: Path) -> Path:
    return Path(f"{config.stem}_results")


def census(glaciers: pd.DataFrame, success: str) -> Iterator[str]:
    """What became of the glaciers, and what was assumed for them."""
    line = _glaciers(len(glaciers))
    if years := glaciers.attrs["front_years"]:
        first, last = dates(np.array(years)).astype("datetime64[D]")
        line += f", with fronts from {first} to {last}"
    reused = glaciers.attrs["reused"]
    yield line + (f" ({reused} already finished)" if reused else "")
    for status, count in glaciers.status.value_counts().items():
        yield f"  {count:5}  {status}"
    details = glaciers.detail[glaciers.status == success]
    remarks = Counter(remark for detail in details for remark in detail.split("; ") if remark)
    for remark, count in remarks.most_common(5):
        yield f"Note, for {_glaciers(count)}: {remark}"


def require_any(glaciers: pd.DataFrame, success: str, output: Path) -> None:
    if not (glaciers.status == success).any():
        first = glaciers.iloc[0]
        raise click.ClickException(
            f"no glacier was {success} ({first.id}: {first.status}: {first.detail}); "
            f"see {output / 'glaciers.csv'}"
        )


def _glaciers(count: int) -> str:
    return f"{count} glacier{'s' * (count != 1)}"
