"""Stacks of observed maps: their outliers, annual means and errors (section 3).

A stack has time as its first axis, and NaN in its gaps.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.variables import RANGES


class AnnualMeanMaps(NamedTuple):
    """For each calendar year that has a map: the mean, its standard error, and of how many."""

    years: Floats
    mean: Floats
    error: Floats
    number: Floats


def speed_without_outliers(speed: Floats) -> Floats:
    """Replace outliers in a stack of speeds with NaN.

    A value may differ from its pixel's median by 50 m a year where that is under 200 m a year, by
    100 % up to 1000, and by 150 % above. Those rules would keep a fill value of -1 or 0 on fast
    ice, so such values go first.
    """
    speed = np.where(RANGES["speed"].excludes(speed), np.nan, speed)
    moving = np.where(speed > 0, speed, np.nan)
    fast = (_median(moving) >= 200) & (np.isfinite(moving).sum(axis=0) > 1)
    speed = np.where(fast, moving, speed)
    median = _median(speed)
    allowed = np.select([median > 1000, median >= 200], [1.5 * median, median], 50.0)
    return np.where(abs(speed - median) <= allowed, speed, np.nan)


def _median(stack: Floats) -> Floats:
    return np.asarray(np.nanmedian(np.where(np.isnan(stack).all(axis=0), 0.0, stack), axis=0))


def surface_without_outliers(surface: Floats, reference: Floats) -> Floats:
    """A value may differ from a reference by 200 m, or by 75 m where that is above 1000 m."""
    allowed = np.where(reference > 1000, 75.0, 200.0)
    possible = ~RANGES["surface"].excludes(surface)  # The reference may have the same fill value.
    return np.where(possible & (abs(surface - reference) <= allowed), surface, np.nan)


def annual_means(years: Floats, stack: Floats, errors: Floats) -> AnnualMeanMaps:
    """The error of a mean of n independent values is sqrt(sum of their errors squared) / n."""
    calendar, seen = np.unique(years), np.isfinite(stack)
    count, total, variance = (
        np.array([np.where(seen, part, 0.0)[years == year].sum(axis=0) for year in calendar])
        for part in (1.0, stack, errors**2)
    )
    n = np.where(count > 0, count, np.nan)
    return AnnualMeanMaps(calendar, total / n, np.sqrt(variance) / n, count)


def annual_speeds(
    years: Floats, speed: Floats, error_year: int | None, degree: int
) -> AnnualMeanMaps:
    """Annual means, whose error is the seasonal scatter at that speed over sqrt(n).

    The scatter is that of `error_year`, or else of the year with the most values. Where no year
    has two values at a pixel, nothing tells the error, and it is NaN.
    """
    annual = annual_means(years, speed, np.ones(1))
    if error_year is None:
        repeats = np.where(annual.number > 1, annual.number, 0).reshape(annual.years.size, -1)
        if not repeats.any():
            return annual._replace(error=annual.error * np.nan)
        error_year = annual.years[repeats.sum(axis=1).argmax()]
    stack = speed[years == error_year]
    stack = stack[:, np.isfinite(stack).sum(axis=0) > 1]
    if not stack.size:
        raise InputError(f"error_year: no pixel is seen twice in {error_year}; choose another")
    return annual._replace(error=annual.error * _seasonal_scatter(stack, degree, annual.mean))


def _seasonal_scatter(stack: Floats, degree: int, speed: Floats) -> Floats:
    """The pixels' standard deviation as a polynomial in their mean, held level beyond the data."""
    mean, deviation = np.nanmean(stack, axis=0), np.nanstd(stack, axis=0, ddof=1)
    degree = min(degree, np.unique(mean).size - 1)
    fitted = Polynomial.fit(mean, deviation, degree, domain=[mean.min() - 1, mean.max() + 1])
    return np.asarray(np.maximum(fitted(np.clip(speed, mean.min(), mean.max())), 0.0))
