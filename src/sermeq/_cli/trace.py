"""sermeq trace"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options
from sermeq._cli.notes import notes_for_summary

if TYPE_CHECKING:
    import pandas as pd

_MAX_NOTES = 5


@click.command("trace")
@options.config
@options.folder
@options.overrides
@options.workers("processes")
@options.quiet
def command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None, quiet: bool
) -> None:
    """Build flowline tables and run configs from the maps that CONFIG names."""
    from sermeq._hindcast.commands import trace

    output = output or Path(f"{config.stem}_trace")
    with notes_for_summary(quiet) as notes:
        glaciers = trace(config, output, overrides=overrides, progress=not quiet, workers=workers)
    if not quiet:
        click.echo("\n".join([*status_lines(glaciers, "traced"), *notes, f"Wrote {output}"]))
    require_any_success(glaciers, "traced", output)


def status_lines(glaciers: pd.DataFrame, success: str) -> Iterator[str]:
    """What became of the glaciers, and what was assumed for them."""
    import numpy as np

    from sermeq._io.calendar import years_to_dates

    line = _count_glaciers(len(glaciers))
    if years := glaciers.attrs["front_years"]:
        first, last = years_to_dates(np.array(years)).astype("datetime64[D]")
        line += f", with fronts from {first} to {last}"
    reused = glaciers.attrs["reused"]
    yield line + (f" ({reused} already finished)" if reused else "")
    yield f"Flowlines were found for {(glaciers.branches > 0).sum()}"
    for status, count in glaciers.status.value_counts().items():
        yield f"  {count:5}  {status}"
    remarks = defaultdict(list)
    for glacier in glaciers[glaciers.status == success].itertuples():
        for remark in filter(None, glacier.detail.split("; ")):
            remarks[remark].append(glacier.id)
    for remark, ids in sorted(remarks.items(), key=lambda pair: -len(pair[1]))[:_MAX_NOTES]:
        yield f"Note, for {_count_glaciers(len(ids)) if ids[1:] else f'glacier {ids[0]}'}: {remark}"
    if len(remarks) > _MAX_NOTES:
        yield "glaciers.csv has more notes"


def require_any_success(glaciers: pd.DataFrame, success: str, output: Path) -> None:
    if not (glaciers.status == success).any():
        first = glaciers.iloc[0]
        raise click.ClickException(
            f"no glacier was {success} ({first.id}: {first.status}: {first.detail}); "
            f"see {output / 'glaciers.csv'}"
        )


def _count_glaciers(count: int) -> str:
    return f"{count} glacier{'s' * (count != 1)}"
