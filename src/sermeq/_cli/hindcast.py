"""The commands that start from maps: `trace` and `hindcast`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sermeq._cli import options

if TYPE_CHECKING:
    import pandas as pd

_MAX_NOTES = 5


@click.command("trace")
@options.config
@options.folder
@options.overrides
@options.workers("processes")
@options.quiet
def trace_command(
    config: Path, output: Path | None, overrides: dict[str, Any], workers: int | None, quiet: bool
) -> None:
    """Build flowline tables and run configs from the maps that CONFIG names."""
    from sermeq._hindcast.commands import trace

    output = output or Path(f"{config.stem}_trace")
    with options.notes_for_summary(quiet) as notes:
        glaciers = trace(config, output, overrides=overrides, progress=not quiet, workers=workers)
    if not quiet:
        click.echo("\n".join([*_status_lines(glaciers, "traced"), *notes, f"Wrote {output}"]))
    _require_any_success(glaciers, "traced", output)


def _status_lines(glaciers: pd.DataFrame, success: str) -> Iterator[str]:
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


def _require_any_success(glaciers: pd.DataFrame, success: str, output: Path) -> None:
    if not (glaciers.status == success).any():
        first = glaciers.iloc[0]
        raise click.ClickException(
            f"no glacier was {success} ({first.id}: {first.status}: {first.detail}); "
            f"see {output / 'glaciers.csv'}"
        )


def _count_glaciers(count: int) -> str:
    return f"{count} glacier{'s' * (count != 1)}"


@click.command("hindcast")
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
    """Trace the glaciers of CONFIG, run them, and score them against their observed fronts."""
    from sermeq._hindcast.commands import hindcast

    output = output or Path(f"{config.stem}_hindcast")
    with options.notes_for_summary(quiet) as notes:
        glaciers = hindcast(
            config,
            output,
            overrides=overrides,
            progress=not quiet,
            workers=workers,
            report=not no_report,
        )
    if not quiet:
        wrote = f"Wrote {output}" + ("" if no_report else f"; open {output / 'report.html'}")
        lines = [*_status_lines(glaciers, "simulated"), *_score_lines(glaciers.attrs["scores"])]
        click.echo("\n".join([*lines, *_sea_level_lines(glaciers.attrs["scores"]), *notes, wrote]))
    _require_any_success(glaciers, "simulated", output)


def _sea_level_lines(scores: dict[str, Any]) -> Iterator[str]:
    if scores["thinning"] == "lagged":
        lagged, committed = (scores[f"{k}sea_level_contribution"] * 1e3 for k in ("", "committed_"))
        yield (
            f"Sea level rises by {lagged:.3g} mm with lagged thinning, "
            f"and by {committed:.3g} mm once all thinning is done"
        )


def _score_lines(scores: dict[str, Any]) -> Iterator[str]:
    if scores["judged"]:
        yield (
            f"The bound holds on {scores['bound_holds']} of the {scores['judged']} with more than "
            f"two fronts ({scores['bound_fraction']:.0%}); the median overshoot is "
            f"{scores['median_overshoot']:+,.0f} m/yr"
        )
        yield (
            f"The quantile loss is {scores['quantile_loss']:,.0f} m/yr, and that of the best "
            f"single rate {scores['baselines']['best_rate']['quantile_loss']:,.0f}"
        )
    if scores["rho_defined"]:
        yield f"Spearman's rho is positive on {scores['rho_positive']} of {scores['rho_defined']}"
    if (loss := scores.get("loss")) and loss["judged"]:
        yield (
            f"The committed loss bounds the observed in {loss['bound_holds']} of {loss['judged']} "
            f"basins: {loss['simulated']:,.1f} Gt/yr in all, against {loss['observed']:,.1f}"
        )
        if lagged := loss.get("lagged"):
            yield f"With lagged thinning they lose {lagged['simulated']:,.1f} Gt/yr: an estimate"
    elif loss:
        yield "No simulated glacier is in a basin whose loss was observed in these years"
