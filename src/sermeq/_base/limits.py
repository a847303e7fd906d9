"""The sizes that the model accepts, and the check of a range. `variables` has each range."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.errors import InputError
from sermeq._base.numerals import as_text

MAX_NODES = 1_000_000
MAX_BRANCHES = 1_000
MAX_LENGTH = 100_000e3  # m, of all branches together
MAX_STEPS = 1_000_000
MAX_CELLS = 200_000_000  # of a raster: all of BedMachine Greenland

FILL_VALUES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32767, -32768)
HUGE_FILL = 1e9  # and beyond: the fills of netCDF and GeoTIFF

ABOVE_FREEZING = "degC above freezing"  # A difference, so a kelvin is a degree.


class Range(NamedTuple):
    """The values that a quantity may take, with its units and advice for a value outside them."""

    low: float
    high: float
    units: str
    hint: str = "check its units"

    def excludes(self, values: ArrayLike) -> np.ndarray:
        """Which values lie outside the range. NaN counts as outside."""
        values = np.asarray(values)
        return ~((values >= self.low) & (values <= self.high))

    def describe_outlier(self, value: float) -> str:
        span = f"{self.low:g} to {self.high:g} {self.units}".strip()
        hint = "give a number" if np.isnan(value) else self.hint.format(value=f"{value:g}")
        if "kPa" in hint and self.excludes(value * 1e3):
            hint = "give a strength in that range"
        return f"{value:g} is outside {span}; {hint}"

    def check(self, values: ArrayLike) -> None:
        values = np.asarray(values)
        wrong = self.excludes(values)
        if wrong.any():
            index = int(wrong.argmax())
            place = f"at index {index}, " if values.size > 1 else ""
            raise InputError(place + self.describe_outlier(values.flat[index]))


def require_cell_count(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"is more than the limit of {MAX_CELLS:,} cells; give a part of the grid")


def require_worker_count(workers: int | None) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        found = repr(workers) if isinstance(workers, str) else as_text(workers)
        raise InputError(f"workers: {found} is not a count; give 1 or more, or leave it out")
