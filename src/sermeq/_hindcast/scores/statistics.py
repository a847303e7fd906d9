"""Straight lines and rank correlations. What the data cannot determine is NaN."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats


class Trend(NamedTuple):
    rate: float
    error: float  # the rate's standard error
    p_value: float


class Correlation(NamedTuple):
    coefficient: float
    p_value: float


def linear_trend(years: Floats, positions: Floats) -> Trend:
    """The slope of the least-squares line, its error, and the test that it is not zero."""
    if not _has_spread(years):
        return Trend(math.nan, math.nan, math.nan)
    time, moved = years - years.mean(), positions - positions[0]
    moved = moved - moved.mean()  # In two steps, so that a still front gives exactly 0.
    rate = float(time @ moved / (time @ time))
    residuals, freedom = moved - rate * time, years.size - 2
    error = math.sqrt(residuals @ residuals / (time @ time) / freedom) if freedom else math.nan
    return Trend(rate, error, correlation(years, positions).p_value)


def correlation(first: Floats, second: Floats) -> Correlation:
    """Pearson's r, and its two-sided p = I(1 - r^2; (n - 2) / 2, 1 / 2), from Student's t."""
    from scipy.special import betainc

    if not (_has_spread(first) and _has_spread(second)):
        return Correlation(math.nan, math.nan)
    a, b, freedom = first - first.mean(), second - second.mean(), first.size - 2
    r = min(max(float(a @ b) / math.sqrt((a @ a) * (b @ b)), -1.0), 1.0)
    return Correlation(r, float(betainc(freedom / 2, 0.5, 1 - r**2)) if freedom else math.nan)


def rank_correlation(first: Floats, second: Floats) -> Correlation:
    """Spearman's rho: Pearson's r of the ranks, with tied values sharing their mean rank."""
    return correlation(_ranks(first), _ranks(second))


def mean(values: Floats | np.ndarray) -> float:
    return float(values.mean()) if values.size else math.nan


def median(values: Floats) -> float:
    return float(np.median(values)) if values.size else math.nan


def _ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2


def _has_spread(values: Floats) -> bool:
    return values.size > 1 and bool(np.ptp(values) > 0)
