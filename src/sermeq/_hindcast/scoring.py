"""A hindcast's outcomes as a table of glaciers and a document of scores."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sermeq._hindcast.outcome import Outcome
from sermeq._hindcast.scores.front import FrontComparison, FrontObservations, Span, compare_fronts
from sermeq._hindcast.scores.statistics import linear_trend, mean
from sermeq._hindcast.scores.summary import (
    PAPER_SCORES,
    baseline_scores,
    scores_by_depth,
    summary_scores,
)

COLUMNS = (
    *("id", "name", "status", "detail", "x", "y", "branches", "fronts", "water_depth"),
    *("yield_strength", "surface_misfit", "start_year", "end_year"),
    *("simulated_rate", "simulated_rate_error", "simulated_rate_p"),
    *("observed_rate", "observed_rate_error", "observed_rate_p"),
    *("bound_holds", "overshoot", "rho", "rho_p"),
    *("simulated_change", "observed_change", "sea_level_contribution", "bed_strength"),
    *("committed_sea_level_contribution", "never_outrun"),
    *(f"worst_span_{name}" for name in Span._fields),
)


class ScoredGlacier(NamedTuple):
    outcome: Outcome
    observations: FrontObservations
    comparison: FrontComparison | None  # if it was simulated
    row: dict[str, Any]  # of COLUMNS, with NaN for what is not known


def score_glacier(outcome: Outcome) -> ScoredGlacier:
    observations, comparison = outcome.observations, None
    row = dict.fromkeys(COLUMNS, math.nan) | _identity_columns(outcome)
    if outcome.simulated:
        comparison = compare_fronts(observations, outcome.years, outcome.positions)
        row |= _simulated_columns(outcome, comparison)
        if span := outcome.worst_span:
            row |= {f"worst_span_{name}": value for name, value in span._asdict().items()}
            row["never_outrun"] = float(comparison.bound_holds and not span.is_outrun)
    row |= _observed_columns(comparison.observations if comparison else observations)
    return ScoredGlacier(outcome, observations, comparison, row)


def overall_scores(glaciers: Sequence[ScoredGlacier]) -> dict[str, Any]:
    """The content of scores.json."""
    compared = [glacier.comparison for glacier in glaciers if glacier.comparison]
    depths = np.array([glacier.outcome.water_depth for glacier in glaciers if glacier.comparison])
    reasons = Counter(glacier.outcome.status for glacier in glaciers if not glacier.comparison)
    ran = [glacier.outcome for glacier in glaciers if glacier.comparison]
    never_outrun = np.array([glacier.row["never_outrun"] for glacier in glaciers])
    never_outrun = never_outrun[~np.isnan(never_outrun)]
    return {
        "glaciers": len(glaciers),
        "traced": sum(glacier.outcome.network is not None for glacier in glaciers),
        "left_out": dict(reasons.most_common()),
        "closure": ran[0].closure if ran else None,
        "thinning": ran[0].thinning if ran else None,
        "sea_level_contribution": math.fsum(each.sea_level_contribution for each in ran),
        "committed_sea_level_contribution": math.fsum(each.committed_contribution for each in ran),
        **summary_scores(compared),
        "spans_judged": never_outrun.size,
        "never_outrun": int(never_outrun.sum()),
        "never_outrun_fraction": mean(never_outrun),
        "baselines": baseline_scores(compared),
        "by_water_depth": scores_by_depth(compared, depths),
        "paper": dict(PAPER_SCORES),
    }


def is_bound(scores: Mapping[str, Any]) -> bool:
    """Whether the runs that were scored are a bound. Under the other closures none is claimed."""
    return bool(scores["closure"] == "no_inflow")


def _identity_columns(outcome: Outcome) -> dict[str, Any]:
    x, y = outcome.place
    return {
        "id": outcome.id,
        "name": outcome.name,
        "status": outcome.status,
        "detail": outcome.detail,
        "x": x,
        "y": y,
        "branches": len(outcome.network.lines) if outcome.network else 0,
        "fronts": len(outcome.fronts),
        "water_depth": outcome.water_depth,
        "yield_strength": outcome.yield_strength,
        "bed_strength": outcome.bed_strength,
        "surface_misfit": outcome.misfit,
    }


def _observed_columns(seen: FrontObservations) -> dict[str, float]:
    rate, error, p_value = linear_trend(seen.years, seen.positions)
    change = seen.positions[-1] - seen.positions[0] if seen.years.size > 1 else math.nan
    return {
        "observed_rate": rate,
        "observed_rate_error": error,
        "observed_rate_p": p_value,
        "observed_change": change,
    }


def _simulated_columns(outcome: Outcome, comparison: FrontComparison) -> dict[str, Any]:
    return {
        "fronts": comparison.observations.years.size,
        "start_year": outcome.years[0],
        "end_year": outcome.years[-1],
        "simulated_rate": comparison.simulated.rate,
        "simulated_rate_error": comparison.simulated.error,
        "simulated_rate_p": comparison.simulated.p_value,
        "bound_holds": float(comparison.bound_holds) if comparison.is_judged else math.nan,
        "overshoot": comparison.overshoot,
        "rho": comparison.rho.coefficient,
        "rho_p": comparison.rho.p_value,
        "simulated_change": outcome.positions[-1] - outcome.positions[0],
        "sea_level_contribution": outcome.sea_level_contribution,
        "committed_sea_level_contribution": outcome.committed_contribution,
    }
