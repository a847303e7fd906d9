"""sermeq hindcast"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from sermeq._cli import options, trace
from sermeq._cli.notes import notes_for_summary


@click.command("hindcast")
@options.config
@options.folder
@options.overrides
@options.workers("processes")
@click.option("--no-report", is_flag=True, help="Leave out report.html.")
@options.quiet
def command(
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
    with notes_for_summary(quiet) as notes:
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
        lines = [
            *trace.status_lines(glaciers, "simulated"),
            *_score_lines(glaciers.attrs["scores"]),
        ]
        click.echo("\n".join([*lines, *notes, wrote]))
    trace.require_any_success(glaciers, "simulated", output)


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
            f"The loss is bounded in {loss['bound_holds']} of {loss['judged']} basins: "
            f"{loss['simulated']:,.1f} Gt/yr in all, against {loss['observed']:,.1f} observed"
        )
    elif loss:
        yield "No simulated glacier is in a basin whose loss was observed in these years"
