"""The scores of many glaciers together, and of plain baselines on the same glaciers."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._hindcast.scores.front import FrontComparison, compare_fronts
from sermeq._hindcast.scores.statistics import mean, median, rank_correlation

Scores = dict[str, float]  # NaN where no glacier gives a value

DEPTH_CLASSES = (0.0, 100.0, 200.0, 300.0, math.inf)  # m
MISS_FRACTION = 0.1  # the share of glaciers on which a bound of least quantile loss fails
STRONG_RHO, SIGNIFICANT = 0.5, 0.1

# Ultee & Bassis (2020), section 3, where 155 glaciers ran on a bed of 150 m.
PAPER_SCORES: Scores = {
    "simulated": 155,
    "judged": 119,
    "bound_holds": 108,
    "bound_fraction": 108 / 119,
    "comparisons": 404,
    "within_range": 0.40,
    "within_twice_range": 0.55,
    "rho_positive": 103,
    "rho_strong": 62,
    "rho_negative_significant": 2,
    "rho_mean": 0.5,
}


def summary_scores(glaciers: Sequence[FrontComparison]) -> Scores:
    return {
        "simulated": len(glaciers),
        **_rate_scores([glacier for glacier in glaciers if glacier.is_judged]),
        **_position_scores(glaciers),
        **_rank_scores(glaciers),
    }


def scores_by_depth(glaciers: Sequence[FrontComparison], depths: Floats) -> list[Scores]:
    """The scores in each class of water depth, which includes its shallow limit."""
    classes = []
    for low, high in pairwise(DEPTH_CLASSES):
        within = [each for each, depth in zip(glaciers, depths, strict=True) if low <= depth < high]
        classes.append({"min_depth": low, "max_depth": high} | summary_scores(within))
    return classes


def baseline_scores(glaciers: Sequence[FrontComparison]) -> dict[str, Scores]:
    """The scores if every front left its first observed place at one steady rate."""
    judged = [glacier for glacier in glaciers if glacier.is_judged]
    observed = np.sort([glacier.observed.rate for glacier in judged])
    held = sum(glacier.bound_holds for glacier in judged)
    best = math.ceil(MISS_FRACTION * len(judged)) - 1  # The rate of least quantile loss.
    rates = {
        "no_change": 0.0,
        "one_rate": mean(observed),
        # The least retreat that bounds as many glaciers as the model does.
        "matched_rate": float(observed[-held]) if held else math.nan,
        "best_rate": float(observed[best]) if judged else math.nan,
    }
    scores = {}
    for name, rate in rates.items():
        steady = [] if math.isnan(rate) else [_compare_steady_rate(each, rate) for each in glaciers]
        scores[name] = {"rate": rate} | summary_scores(steady)
    return scores


def quantile_loss(overshoot: Floats) -> float:
    """The mean cost of a bound, where falling short costs nine times as much as overshooting."""
    return mean(np.where(overshoot >= 0, MISS_FRACTION, MISS_FRACTION - 1) * overshoot)


def normalised_differences(glaciers: Sequence[FrontComparison], first: int = 1) -> Floats:
    """All range-normalised differences. Each run starts from front 0, which is thus no test."""
    values = np.concatenate([[], *(glacier.differences[first:] for glacier in glaciers)])
    known: Floats = values[~np.isnan(values)]
    return known


def _compare_steady_rate(glacier: FrontComparison, rate: float) -> FrontComparison:
    seen = glacier.observations
    if not seen.years.size:
        return glacier
    return compare_fronts(seen, seen.years, seen.positions[0] + rate * (seen.years - seen.years[0]))


def _rate_scores(judged: Sequence[FrontComparison]) -> Scores:
    holds = np.array([glacier.bound_holds for glacier in judged], dtype=bool)
    overshoot = np.array([glacier.overshoot for glacier in judged])
    observed = np.array([glacier.observed.rate for glacier in judged])
    simulated = np.array([glacier.simulated.rate for glacier in judged])
    return {
        "judged": len(judged),
        "bound_holds": int(holds.sum()),
        "bound_fraction": mean(holds),
        "quantile_loss": quantile_loss(overshoot),
        "median_overshoot": median(overshoot),
        "median_overshoot_where_bound_holds": median(overshoot[holds]),
        "median_rate_error": median(np.abs(overshoot)),
        "rho_of_rates": rank_correlation(observed.round(3), simulated.round(3)).coefficient,
    }


def _position_scores(glaciers: Sequence[FrontComparison]) -> Scores:
    later, every = normalised_differences(glaciers), normalised_differences(glaciers, first=0)
    return {
        "comparisons": later.size,
        "within_range": mean(np.abs(later) <= 1),
        "within_twice_range": mean(np.abs(later) <= 2),
        "more_retreated": mean(later > 0),
        "within_range_with_first": mean(np.abs(every) <= 1),
        "within_twice_range_with_first": mean(np.abs(every) <= 2),
    }


def _rank_scores(glaciers: Sequence[FrontComparison]) -> Scores:
    ranked = [glacier.rho for glacier in glaciers if not math.isnan(glacier.rho.coefficient)]
    rho, p_value = np.reshape(ranked, (-1, 2)).T
    return {
        "rho_defined": rho.size,
        "rho_positive": int((rho > 0).sum()),
        "rho_strong": int(((rho >= STRONG_RHO) & (p_value < SIGNIFICANT)).sum()),
        "rho_negative_significant": int(((rho < 0) & (p_value < SIGNIFICANT)).sum()),
        "rho_mean": mean(rho),
    }
