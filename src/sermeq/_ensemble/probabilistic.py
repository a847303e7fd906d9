"""Ensembles against observations, as in Jager et al. (2024).

`members` has an axis of members, and `observed` the shape that is left without it. A NaN member is
left out. Where the observation is NaN, or every member is, so is the score.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._hindcast.scores.statistics import mean


class EnsembleScores(NamedTuple):
    """Means over the observations that could be scored, and how many those are."""

    bias: float
    mae: float
    crps: float
    coverage: float
    observations: int


def scores(members: ArrayLike, observed: ArrayLike, axis: int = 0) -> EnsembleScores:
    kinds = bias, absolute_error, crps, in_central_interval
    each = [score(members, observed, axis) for score in kinds]
    known = ~np.isnan(each[0])
    first, second, third, fourth = (mean(values[known]) for values in each)
    return EnsembleScores(first, second, third, fourth, int(known.sum()))


def bias(members: ArrayLike, observed: ArrayLike, axis: int = 0) -> Floats:
    """The ensemble's mean less the observation."""
    errors = _errors(members, observed, axis)
    return np.asarray(np.nansum(errors, -1) / _member_count(errors))


def absolute_error(members: ArrayLike, observed: ArrayLike, axis: int = 0) -> Floats:
    """The absolute error of the ensemble's mean."""
    return np.asarray(np.abs(bias(members, observed, axis)))


def crps(members: ArrayLike, observed: ArrayLike, axis: int = 0) -> Floats:
    """CRPS = integral of (F(x) - [x >= y])^2 dx = E|X - y| - E|X - X'| / 2.

    Over n sorted members, the second term is the sum of (2i - n - 1) x_i / n^2.
    """
    errors = np.sort(_errors(members, observed, axis))
    n = _member_count(errors)
    weights = 2 * np.arange(1, errors.shape[-1] + 1) - n[..., None] - 1
    return np.asarray(np.nansum(np.abs(errors), -1) / n - np.nansum(weights * errors, -1) / n**2)


def in_central_interval(
    members: ArrayLike, observed: ArrayLike, axis: int = 0, share: float = 0.95
) -> Floats:
    """1 where the observation lies within the central `share` of the members, and else 0."""
    low, high = quantiles(_errors(members, observed, axis), [(1 - share) / 2, (1 + share) / 2], -1)
    return np.where(np.isnan(low), np.nan, (low <= 0) & (high >= 0))


def quantiles(members: ArrayLike, levels: ArrayLike, axis: int = 0) -> Floats:
    """What `numpy.nanquantile` gives, with the levels first, but from one sort and in silence."""
    ordered = np.sort(np.moveaxis(np.asarray(members, dtype=float), axis, -1))
    place = np.nan_to_num(_member_count(ordered) - 1)[..., None] * np.asarray(levels, dtype=float)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), -1)
    between: Floats = below + (place % 1) * (above - below)
    return np.moveaxis(between, -1, 0)


def _errors(members: ArrayLike, observed: ArrayLike, axis: int) -> Floats:
    """Each member less the observation, with the members last."""
    values = np.moveaxis(np.asarray(members, dtype=float), axis, -1)
    return np.asarray(values - np.asarray(observed, dtype=float)[..., None])


def _member_count(values: Floats) -> Floats:
    """The number of members that are not NaN, or NaN if there are none, to divide by."""
    count = (~np.isnan(values)).sum(-1)
    return np.where(count > 0, count, np.nan)
