"""Glen's flow law, with the rate factor of Cuffey & Paterson (2010)."""

import math

from sermeq._compiler.kernels import compiled
from sermeq._physics.constants import YEAR

_MELTING_POINT = 273.15  # K
_GAS_CONSTANT = 8.314  # J mol-1 K-1
_REFERENCE_TEMPERATURE = _MELTING_POINT - 10.0
_REFERENCE_RATE_FACTOR = 3.5e-25  # Pa-3 s-1
_COLD_ACTIVATION_ENERGY = 60e3  # J mol-1
_WARM_ACTIVATION_ENERGY = 115e3


@compiled
def rate_factor(temperature: float) -> float:
    """A = A* exp(-Q (1/T - 1/T*) / R), in Pa-3 s-1, at a temperature in deg C."""
    coldness = 1.0 / (temperature + _MELTING_POINT) - 1.0 / _REFERENCE_TEMPERATURE
    Q = _COLD_ACTIVATION_ENERGY if coldness > 0.0 else _WARM_ACTIVATION_ENERGY
    return _REFERENCE_RATE_FACTOR * math.exp(-Q * coldness / _GAS_CONSTANT)


@compiled
def equivalent_temperature(rate_factor: float) -> float:
    """The temperature, in deg C, of ice that has this rate factor."""
    stiffness = math.log(_REFERENCE_RATE_FACTOR / rate_factor)
    Q = _COLD_ACTIVATION_ENERGY if stiffness > 0.0 else _WARM_ACTIVATION_ENERGY
    return 1.0 / (1.0 / _REFERENCE_TEMPERATURE + stiffness * _GAS_CONSTANT / Q) - _MELTING_POINT


@compiled
def yield_strain_rate(rate_factor: float, yield_strength: float) -> float:
    """U_x = A tau_y^3, per year: how fast ice stretches at its yield strength."""
    return rate_factor * yield_strength**3 * YEAR
