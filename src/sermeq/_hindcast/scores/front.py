"""One glacier's simulated front against its observed ones (Ultee & Bassis 2020, section 2.3)."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._hindcast.scores.statistics import Correlation, Trend, linear_trend, rank_correlation

# A winter's record may be dated months outside a run that starts and ends on whole years.
DATE_TOLERANCE = 0.5  # years
DECIMALS = 3  # Positions that agree to a millimetre are the same: round-off has no rank.


class FrontObservations(NamedTuple):
    """Fronts projected on a flowline, oldest first. Positions grow seaward."""

    years: Floats
    positions: Floats  # of the centroids
    landward: Floats
    seaward: Floats

    def select_period(self, years: Floats) -> "FrontObservations":
        """The observed fronts that a run over these years can be compared with."""
        first, last = years[0] - DATE_TOLERANCE, years[-1] + DATE_TOLERANCE
        kept = (self.years >= first) & (self.years <= last)
        return FrontObservations(*(column[kept] for column in self))


class Span(NamedTuple):
    """The years between two observed fronts, with a run that starts from the first of them."""

    start: float
    end: float
    observed_rate: float
    simulated_rate: float

    @property
    def is_outrun(self) -> bool:
        return round(self.observed_rate - self.simulated_rate, DECIMALS) < 0


class FrontComparison(NamedTuple):
    observations: FrontObservations
    observed: Trend
    simulated: Trend
    rho: Correlation
    differences: Floats  # range-normalised, one for each observation

    @property
    def is_judged(self) -> bool:
        """Whether there are enough fronts, more than two, to test the bound on."""
        return self.observations.years.size > 2 and not np.isnan(self.overshoot)

    @property
    def overshoot(self) -> float:
        """How much faster the simulated front retreats than the observed one."""
        return self.observed.rate - self.simulated.rate

    @property
    def bound_holds(self) -> bool:
        return round(self.overshoot, DECIMALS) >= 0


def compare_fronts(
    observations: FrontObservations, years: Floats, positions: Floats
) -> FrontComparison:
    """Score a simulated history of the front, which is taken as linear between its steps."""
    seen = observations.select_period(years)
    then = np.interp(seen.years, years, positions)
    return FrontComparison(
        seen,
        linear_trend(seen.years, seen.positions),
        linear_trend(*path_before_head(years, positions)),
        rank_correlation(seen.positions.round(DECIMALS), then.round(DECIMALS)),
        normalised_difference(seen, then),
    )


def path_before_head(years: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """A path until it reaches the head of its data, where it is the data that stop the front.

    It arrives at the rate of the step before, or else at the end of its last step.
    """
    at_head = np.flatnonzero(positions[1:] == 0)
    if not at_head.size:
        return years, positions
    years, positions = years[: at_head[0] + 2].copy(), positions[: at_head[0] + 2]
    if years.size > 2 and (retreat := positions[-3] - positions[-2]) > 0:
        years[-1] = min(years[-1], years[-2] + positions[-2] / retreat * (years[-2] - years[-3]))
    return years, positions


def normalised_difference(observations: FrontObservations, simulated: Floats) -> Floats:
    """(centroid - simulated) / (seaward - landward): positive where the model is further inland.

    It is NaN for a record with no range, such as a single point.
    """
    spread = observations.seaward - observations.landward
    spread = np.where(spread.round(DECIMALS) > 0, spread, np.nan)
    return (observations.positions - simulated) / spread
