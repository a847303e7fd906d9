"""An ensemble's fronts against those observed. docs/ensemble.md defines the scores."""

import math
from collections.abc import Sequence

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._ensemble import probabilistic
from sermeq._hindcast.scores.front import DATE_TOLERANCE, DECIMALS
from sermeq._hindcast.scores.statistics import linear_trend, mean, median

FASTEST_SHARE = 0.05  # the share of the members that must retreat at least as fast as was observed
MEAN_SCORES = ("bias", "mae", "crps", "coverage")

Scores = dict[str, float]


def glacier_scores(fronts: Floats, years: Floats, positions: Floats) -> Scores:
    """Score one glacier's `positions` (member, year) against `fronts`, rows of year and
    position.
    """
    within = (fronts[:, 0] >= years[0] - DATE_TOLERANCE) & (
        fronts[:, 0] <= years[-1] + DATE_TOLERANCE
    )
    when, seen = fronts[within & ~np.isnan(fronts[:, 1])].T
    errors = _interpolate_positions(when, years, positions) - seen
    later = when > years[0] + DATE_TOLERANCE
    if not later.all():  # The run starts from these, so they are no test.
        errors -= errors[:, np.abs(when - years[0]).argmin()].mean()
    found = probabilistic.scores(errors[:, later], np.zeros(when[later].size))
    scores = dict(zip((*MEAN_SCORES, "fronts_scored"), found, strict=True))

    observed = fast = math.nan
    if when.size > 2 and not math.isnan(observed := linear_trend(when, seen).rate):
        evenly = np.linspace(when[0], when[-1], 33)
        moved = _interpolate_positions(evenly, years, positions) - positions[:, :1]
        fast = float(np.quantile(np.polyfit(evenly - when[0], moved.T, 1)[0], FASTEST_SHARE))
    return scores | {"observed_rate": observed, "fast_rate": fast, "overshoot": observed - fast}


def overall_scores(glaciers: Sequence[Scores]) -> Scores:
    """Means over all the fronts, and the bound over the glaciers that have more than two."""
    scored = [each for each in glaciers if each["fronts_scored"]]
    counts = [int(each["fronts_scored"]) for each in scored]
    overshoot = np.array([each["overshoot"] for each in glaciers])
    overshoot = overshoot[~np.isnan(overshoot)]
    return {
        **{
            f"overall_{n}": mean(np.repeat([each[n] for each in scored], counts))
            for n in MEAN_SCORES
        },
        "glaciers_judged": overshoot.size,
        "bound_fraction": mean(overshoot.round(DECIMALS) >= 0),
        "median_overshoot": median(overshoot),
    }


def _interpolate_positions(when: Floats, years: Floats, positions: Floats) -> Floats:
    """Each member's position at these years, linear between its outputs."""
    place = np.interp(when, years, np.arange(years.size))
    before, after = (
        positions[:, np.floor(place).astype(int)],
        positions[:, np.ceil(place).astype(int)],
    )
    return np.asarray(before + (place % 1) * (after - before))
