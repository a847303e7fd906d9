"""What drives a glacier through time."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._compiler.kernels import compiled

_SLACK = 1e-6  # years


class Series(NamedTuple):
    """A value that is steady between edges: values[i] holds from year edges[i] to edges[i + 1]."""

    edges: Floats
    values: Floats

    @classmethod
    def steady(cls, value: float) -> "Series":
        return cls(np.array([-math.inf, math.inf]), np.array([value], dtype=float))

    def covers(self, first_year: float, last_year: float) -> bool:
        return not (first_year < self.edges[0] - _SLACK or last_year > self.edges[-1] + _SLACK)

    def require(self, first_year: float, last_year: float) -> None:
        """Refuse a period that the series does not cover."""
        if not self.covers(first_year, last_year):
            raise InputError(
                f"the series covers {self.edges[0]:g} to {self.edges[-1]:g}, but the run needs "
                f"{first_year:g} to {last_year:g}; add rows, or shorten the run"
            )

    def table(self, start_year: float) -> Floats:
        """The series as `lookup` reads it: end times, in years from the start, over the values.

        An ensemble's values have a row for each member.
        """
        rows = np.vstack([self.edges[1:] - start_year, self.values])
        return np.ascontiguousarray(rows, float)  # Any other order would compile the kernels again.


class Forcing(NamedTuple):
    """The climate and the ocean, as series that hold all along a network.

    The mass balances and the submarine melt are in m a year.
    """

    mass_balance: Series = Series.steady(0.0)  # added to the flowlines' own
    terminus_mass_balance: Series = Series.steady(math.nan)  # NaN: the mass balance there
    submarine_melt: Series = Series.steady(0.0)
    thermal_forcing: Series = Series.steady(0.0)  # deg C above freezing
    runoff: Series = Series.steady(0.0)  # m3 a year, all of which reaches each front


@compiled
def lookup(table: Floats, time: float) -> tuple[Floats, float]:
    """Each member's value at this time, and when it next changes. The last values never end."""
    last = table.shape[1] - 1
    period, beyond = 0, last
    while period < beyond:  # np.searchsorted takes half a second to compile.
        middle = (period + beyond) // 2
        if table[0, middle] <= time:
            period = middle + 1
        else:
            beyond = middle
    return table[1:, period], table[0, period] if period < last else math.inf
