"""The bound on every span of a glacier's record, since one slope for it all hides a fast spell."""

import math
from collections.abc import Callable

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._hindcast.scores.front import DECIMALS, FrontObservations, Span, path_before_head

SHORTEST_SPAN = 4.95  # years: five, for fronts that are not seen on the same day each year

Restart = Callable[[float, float], tuple[Floats, Floats]]


def find_worst_span(seen: FrontObservations, restart: Restart) -> Span | None:
    """The span in which the front outran the bound by the greatest distance, or else came nearest.

    A span runs from one observed front to another, at least five years and two fronts later. The
    distance is the lesser of that at its end and that which the two rates give. By the first alone
    a span that is barely outrun could be the worst, and the second adds still years to a spell.
    `restart` takes a front's year and position, and returns the years and positions of a run.
    """
    worst, worst_rank = None, (False, -math.inf)
    for first, (start, position) in enumerate(zip(seen.years, seen.positions, strict=True)):
        later, positions = seen.years[first:], seen.positions[first:]
        last = np.flatnonzero((later - start >= SHORTEST_SPAN) & (np.arange(later.size) > 1))
        if not last.size:
            break
        years, path = path_before_head(*restart(start, position))
        steps = np.rint(np.interp(later[last], years, np.arange(years.size))).astype(int)
        observed, simulated = _running_slopes(later, positions), _running_slopes(years, path)
        shortfall = simulated[steps] - observed[last]
        lead = np.interp(later[last], years, path) - path[0] - (positions[last] - position)
        distance = np.minimum(lead, shortfall * (later[last] - start))
        is_outrun = shortfall.round(DECIMALS) > 0
        severity = np.where(is_outrun, distance, -np.inf) if is_outrun.any() else shortfall
        end = severity.argmax()
        if (rank := (bool(is_outrun.any()), float(severity[end]))) > worst_rank:
            values = start, later[last[end]], observed[last[end]], simulated[steps[end]]
            worst, worst_rank = Span(*map(float, values)), rank
    return worst


def _running_slopes(years: Floats, positions: Floats) -> Floats:
    """The least-squares slope from the first point to each. It is NaN until a second date."""
    time, moved, count = years - years[0], positions - positions[0], np.arange(1, years.size + 1)
    covariance = count * (time * moved).cumsum() - time.cumsum() * moved.cumsum()
    variance = count * (time**2).cumsum() - time.cumsum() ** 2
    slopes: Floats = covariance / np.where(variance > 0, variance, np.nan)
    return slopes
