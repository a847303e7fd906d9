"""How ice deforms and slides."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, as_float, as_floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import describe_value
from sermeq._base.quantities import require_ordered_axes
from sermeq._base.variables import RANGES
from sermeq._physics import constants, rheology


@runtime_checkable
class StressLaw(Protocol):
    """A law for friction or viscosity: the size of a stress, as a function of a rate."""

    def stress(self, rate: Floats) -> Floats:
        """The stress at a speed or a strain rate, for a coefficient of one."""

    def sensitivity(self, rate: Floats) -> Floats | float:
        """d log(stress) / d log(rate), between 0 and 1."""


@dataclass(frozen=True)
class Weertman:
    """The friction law tau_b = beta u^m.

    Args:
        exponent: m, from 0 to 1. With 1 the bed is linear, and with 0 it is plastic.
    """

    exponent: float = 1 / 3

    def __post_init__(self) -> None:
        _require_exponent(self.exponent)

    def stress(self, rate: Floats) -> Floats:
        """The basal stress for a beta of one.

        Args:
            rate: The sliding speed, in m a year.
        """
        return rate**self.exponent

    def sensitivity(self, rate: Floats) -> float:
        """d log(stress) / d log(speed), which is the exponent.

        Args:
            rate: The sliding speed, in m a year.
        """
        return self.exponent


@dataclass(frozen=True)
class RegularisedCoulomb:
    """The friction law tau_b = beta (u / (u + u_0))^m.

    Args:
        exponent: m, from 0 to 1.
        threshold_speed: u_0, in m a year.
    """

    exponent: float = 1 / 3
    threshold_speed: float = 300.0

    def __post_init__(self) -> None:
        _require_exponent(self.exponent)
        _require_positive(threshold_speed=self.threshold_speed)

    def stress(self, rate: Floats) -> Floats:
        """The basal stress for a beta of one.

        Args:
            rate: The sliding speed, in m a year.
        """
        return (rate / (rate + self.threshold_speed)) ** self.exponent

    def sensitivity(self, rate: Floats) -> Floats:
        """d log(stress) / d log(speed).

        Args:
            rate: The sliding speed, in m a year.
        """
        return self.exponent * self.threshold_speed / (rate + self.threshold_speed)


@dataclass(frozen=True)
class Ice:
    """Ice that follows Glen's law with n = 3, and the water in which it floats.

    Args:
        temperature: The ice's temperature, in deg C. It sets the rate factor, unless that is given.
        rate_factor: Glen's A, in Pa-3 s-1.
        enhancement: E, which multiplies A (dimensionless). A number or a field.
        density: The ice's density, in kg m-3.
        water_density: The sea's density, in kg m-3.
    """

    temperature: float = constants.ICE_TEMPERATURE
    rate_factor: float | None = None
    enhancement: ArrayLike = 1.0
    density: float = constants.ICE_DENSITY
    water_density: float = constants.WATER_DENSITY

    def __post_init__(self) -> None:
        _require_positive(enhancement=self.enhancement)
        with error_context("enhancement"):
            require_ordered_axes(self.enhancement)
        for key, value in (
            ("ice_temperature", self.temperature),
            ("rate_factor", self.rate_factor),
            ("ice_density", self.density),
            ("water_density", self.water_density),
        ):
            if value is not None:
                with error_context(key):
                    RANGES[key].check(as_floats(value))

    @property
    def hardness(self) -> Floats:
        """B = (E A)^(-1/n), in Pa year^(1/n), so that the viscosity is B d_e^(1/n - 1) / 2."""
        A = self.rate_factor or rheology.rate_factor(as_float(self.temperature))
        return np.asarray((np.asarray(self.enhancement) * A * constants.YEAR) ** -GLEN.exponent)

    @property
    def weight(self) -> float:
        """rho_i g, in Pa per m."""
        return self.density * constants.GRAVITY

    @property
    def density_ratio(self) -> float:
        """r = rho_w / rho_i."""
        return self.water_density / self.density


def law_and_ice_or_defaults(law: StressLaw | None, ice: Ice | None) -> tuple[StressLaw, Ice]:
    """A caller's friction law and ice, or else the defaults."""
    if isinstance(law, type) or not isinstance(law, StressLaw | None):
        hint = "give Weertman() or RegularisedCoulomb()"
        raise InputError(f"law: {describe_value(law)} is not a law; {hint}")
    if not isinstance(ice, Ice | None):
        hint = "give one such as Ice(temperature=-5)"
        raise InputError(f"ice: {describe_value(ice)} is not an Ice; {hint}")
    return law or Weertman(), ice or Ice()


def _require_exponent(exponent: float) -> None:
    if not 0 <= (exponent := as_float(exponent)) <= 1:
        raise InputError(f"exponent: {exponent:g} is outside 0 to 1; for a cubic law, give 1/3")


def _require_positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        numbers = as_floats(value)
        if not np.all(np.isfinite(numbers) & (numbers > 0)):
            raise InputError(f"{name}: is not everywhere above zero; give positive numbers")


GLEN = Weertman(1 / 3)  # The same power law, of the strain rate.
