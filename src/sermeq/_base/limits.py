"""The values and sizes that the model accepts, whether from a config, a table or a host."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.errors import InputError

MAX_NODES = 1_000_000
MAX_BRANCHES = 1_000
MAX_LENGTH = 100_000e3  # m, of all branches together
MAX_STEPS = 1_000_000
MAX_CELLS = 200_000_000  # of a raster: all of BedMachine Greenland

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


_STRENGTH = Range(1e3, 1e7, "Pa", "if {value} kPa was meant, write {value}e3")
_MASS_BALANCE = Range(-50, 50, "m year-1", "give metres of ice a year, not millimetres")
_ELEVATION = Range(-9000, 9000, "m", "replace a fill value, or check the units")
_COORDINATE = Range(-1e8, 1e8, "m")
_VELOCITY = Range(-1e6, 1e6, "m year-1", "replace a fill value, or check the units")
_SLOPE = Range(-1e3, 1e3, "", "give metres for each metre along the flow")
_YEAR = Range(-100_000, 100_000, "", "give a calendar year")

RANGES = {
    "bed": _ELEVATION,
    "bed_error": Range(0, 9000, "m", "give one standard deviation, in metres"),
    "surface": _ELEVATION,
    "sea_level": _ELEVATION,
    "distance": _COORDINATE,
    "x": _COORDINATE,
    "y": _COORDINATE,
    "width": Range(1e-3, 1e7, "m", "give a positive width"),
    "counted_width": Range(0, 1e7, "m", "give a part of the width, or 0"),
    "terminus": Range(0, MAX_LENGTH, "m", "give the distance from the trunk's head"),
    "surface_terminus": Range(0, MAX_LENGTH, "m", "give the distance from the trunk's head"),
    "max_spacing": Range(1, MAX_LENGTH, "m"),
    "max_length": Range(5e3, 1000e3, "m", "if {value} km was meant, write {value}e3"),
    "smoothing": Range(0, 10e3, "m"),
    "max_tongue": Range(0, MAX_LENGTH, "m"),
    "loss_year_ends": Range(1, 12, "", "give a month's number, such as 6 for June"),
    "yield_strength": _STRENGTH,
    "bed_strength": _STRENGTH,
    "friction_coefficient": Range(0, 1, "", "0.01 is usual"),
    "ice_temperature": Range(-80, 0, "degC", "give degrees Celsius, no warmer than melting"),
    "rate_factor": Range(1e-30, 1e-20, "Pa-3 s-1", "give it per second, as in 3.5e-25"),
    "ice_density": Range(700, 950, "kg m-3"),
    "water_density": Range(990, 1100, "kg m-3"),
    "mass_balance": _MASS_BALANCE,
    "terminus_mass_balance": _MASS_BALANCE,
    "mass_balance_offset": _MASS_BALANCE,
    "mass_balance_trend": Range(-5, 5, "m year-2", "give each year's change, in metres of ice"),
    "bed_error_length": Range(100, 1000e3, "m", "if {value} km was meant, write {value}e3"),
    "submarine_melt": Range(0, 1e5, "m year-1", "give a melt rate that is not negative"),
    "thermal_forcing": Range(
        -5, 30, ABOVE_FREEZING, "give how far the water is above freezing, not kelvin"
    ),
    "runoff": Range(
        0, 1e13, "m3 year-1", "give the water that leaves the ice, as a positive volume"
    ),
    "runoff_flux": Range(
        0, 1e7, "m year-1", "give the runoff for each m2 of face, as a positive rate"
    ),
    "terminus_speed": Range(-1e7, 1e7, "m year-1"),
    "terminus_strain_rate": Range(-1e5, 1e5, "year-1"),
    "thickness": Range(-1e-6, 10_000, "m", "write 0 where there is no ice"),
    "min_thickness": Range(0, 1000, "m"),
    "flotation_tolerance": Range(0, 1, "", "give a share, such as 0.05"),
    "vx": _VELOCITY,
    "vy": _VELOCITY,
    "speed": _VELOCITY._replace(low=0),
    "bed_slope": _SLOPE,
    "thickness_slope": _SLOPE,
    "strain_rate": Range(-1e5, 1e5, "year-1"),
    "max_calving_rate": Range(1, 1e9, "m year-1"),
    "spacing": Range(1e-3, 1e7, "m", "give a positive spacing"),
    "origin": _COORDINATE,
    "thickness_change": Range(-500, 500, "m year-1", "give metres a year"),
    "margin": Range(1e3, 1e6, "m", "if {value} km was meant, write {value}e3"),
    "friction_exponent": Range(0, 1, "", "for a cubic law, give 0.333"),
    "threshold_speed": Range(1e-3, 1e6, "m year-1"),
    "enhancement": Range(1e-3, 1e3, "", "give a factor near 1"),
    "smoothness_weight": Range(0, 1e20, "m4 year-2", "give zero or more"),
    "divergence_weight": Range(0, 1e12, "", "give zero or more"),
    "max_iterations": Range(1, 1e6, "", "give a positive count"),
    "relaxation": Range(0, 1000, "year", "give a length of time, in years"),
    "velocity_year": _YEAR,
    "start_year": _YEAR,
    "end_year": _YEAR,
    "time_step": Range(1e-6, 1e6, "year", "give a positive step, in years"),
}


def require_worker_count(workers: int | None) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers: {workers!r} is not a count; give 1 or more, or leave it out")
