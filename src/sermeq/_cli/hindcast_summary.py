"""What `sermeq hindcast` and `sermeq trace` print."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._cli.run_summary import NO_BOUND
from sermeq._hindcast.outcome import SIMULATED, glacier_label
from sermeq._hindcast.scores.front import Span
from sermeq._hindcast.scoring import is_bound
from sermeq._io.calendar import years_to_dates
from sermeq._io.notes import Note

if TYPE_CHECKING:
    import pandas as pd

_MAX_LISTED = 10  # glaciers
_MAX_NOTES = 5


def summary(glaciers: pd.DataFrame) -> Iterator[str]:
    """The answer first, and then what became of the glaciers."""
    scores = glaciers.attrs["scores"]
    if 0 < scores["simulated"] <= _MAX_LISTED:
        yield from _rate_lines(glaciers[glaciers.status == SIMULATED], is_bound(scores))
    if scores["simulated"] and not is_bound(scores):
        yield f"Note: {NO_BOUND.format(scores['closure'])}"
    if scores["simulated"] > 1:
        yield from _score_lines(scores)
    yield from _loss_lines(scores)
    yield from [""] * bool(scores["simulated"])
    yield from status_lines(glaciers, SIMULATED)


def notes_on_glaciers(notes: Iterable[Note]) -> list[Note]:
    """Of what was read, only how each glacier starts is printed. The report has all the rest."""
    return [note for note in notes if note.source.startswith(glacier_label(""))]


def _rate_lines(glaciers: pd.DataFrame, is_bound: bool) -> Iterator[str]:
    """A row for each glacier, and one more for a span in which it outran the model."""
    rows: list[tuple[str, ...]] = [("Rates in m/yr", "simulated", "observed", "")]
    for each in glaciers.itertuples():
        label = f"{each.name} ({each.id})" if each.name else f"Glacier {each.id}"
        rates = _format_rates(each.simulated_rate, each.observed_rate)
        rows.append((" ".join(label.split()), *rates, _verdict(each, is_bound)))
        span = Span(*(getattr(each, f"worst_span_{name}") for name in Span._fields))
        span_rates = _format_rates(span.simulated_rate, span.observed_rate)
        if span.is_outrun and span_rates != rates:
            outran = f"it outran the {'bound' if is_bound else 'model'}"
            rows.append((f"  {span.start:.1f} to {span.end:.1f}", *span_rates, outran))
    width = max(len(row[0]) for row in rows)
    for label, simulated, observed, verdict in rows:
        yield f"{label:<{width}}  {simulated:>9}  {observed:>8}  {verdict}".rstrip()


def _format_rates(*rates: float) -> list[str]:
    return ["" if np.isnan(rate) else f"{rate:+z,.0f}" for rate in rates]


def _verdict(glacier: Any, is_bound: bool) -> str:
    if np.isnan(glacier.bound_holds):
        return "too few fronts to judge"
    if not glacier.bound_holds:
        return "the bound fails" if is_bound else "the model retreats more slowly"
    holds = "the bound holds" if is_bound else "the model retreats faster"
    return f"{holds} overall" if glacier.never_outrun == 0 else holds


def _score_lines(scores: dict[str, Any]) -> Iterator[str]:
    if scores["judged"]:
        claim = "The bound holds" if is_bound(scores) else "The model retreats faster"
        yield (
            f"{claim} on {scores['bound_holds']} of the {scores['judged']} glaciers with more than "
            f"two observed termini ({scores['bound_fraction']:.0%}); the median overshoot is "
            f"{scores['median_overshoot']:+,.0f} m/yr"
        )
        if scores["spans_judged"]:
            yield (
                f"{scores['never_outrun']} of {scores['spans_judged']} glaciers "
                f"({scores['never_outrun_fraction']:.0%}) never retreat faster than the model "
                "over five years or more"
            )
        yield (
            f"The quantile loss is {scores['quantile_loss']:,.0f} m/yr (lower is better); the "
            "best single rate for all glaciers scores "
            f"{scores['baselines']['best_rate']['quantile_loss']:,.0f} m/yr"
        )
    if scores["rho_defined"]:
        yield (
            "Simulated and observed positions correlate positively (Spearman's rho) on "
            f"{scores['rho_positive']} of {scores['rho_defined']} glaciers"
        )


def _loss_lines(scores: dict[str, Any]) -> Iterator[str]:
    if (loss := scores.get("loss")) and loss["judged"]:
        yield (
            f"The committed loss {'bounds' if is_bound(scores) else 'exceeds'} the observed in "
            f"{loss['bound_holds']} of {loss['judged']} basins: {loss['simulated']:,.1f} Gt/yr in "
            f"all, against {loss['observed']:,.1f} observed"
        )
        if lagged := loss.get("lagged"):
            yield f"With lagged thinning they lose {lagged['simulated']:,.1f} Gt/yr: an estimate"
    elif loss:
        yield "No simulated glacier is in a basin whose loss was observed in these years"
    if scores["thinning"] == "lagged":
        lagged, committed = (scores[f"{k}sea_level_contribution"] * 1e3 for k in ("", "committed_"))
        yield (
            f"Sea level rises by {lagged:.3g} mm with lagged thinning, "
            f"and by {committed:.3g} mm once all thinning is done"
        )


def status_lines(glaciers: pd.DataFrame, success: str) -> Iterator[str]:
    """What became of the glaciers, and what was assumed for them."""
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


def _count_glaciers(count: int) -> str:
    return f"{count} glacier{'s' * (count != 1)}"
