"""How fast the ocean melts a calving face (Rignot et al. 2016, Eq. 1)."""

from sermeq._compiler.kernels import compiled, inlined
from sermeq._physics.constants import YEAR
from sermeq._physics.power import power

_DAYS = YEAR / 86_400.0  # in a year


@compiled
def ocean_melt(depth: float, runoff_flux: float, thermal_forcing: float) -> float:
    """u_s = (3e-4 D q^0.39 + 0.15) TF^1.18, where u_s and q are in m a day.

    Here both are in m a year. q is the runoff for each m2 of submerged face. Nothing melts on a
    dry bed, or in water at or below its freezing point.
    """
    return plume_melt(depth, runoff_flux) * thermal_factor(thermal_forcing)


@inlined
def plume_melt(depth: float, runoff_flux: float) -> float:
    """(3e-4 D q^0.39 + 0.15), in m a year: the melt in water 1 degree above freezing."""
    q = runoff_flux * (1 / _DAYS)
    return (3e-4 * depth * power(q, 0.39) + 0.15) * _DAYS if depth > 0.0 else 0.0


@compiled
def thermal_factor(thermal_forcing: float) -> float:
    """TF^1.18: the factor of the ocean's melt that does not depend on where the front stands."""
    return thermal_forcing**1.18 if thermal_forcing > 0.0 else 0.0


@compiled
def runoff_flux(runoff: float, depth: float, width: float) -> float:
    """q = runoff / (D x width): a glacier's runoff, spread over its submerged face."""
    return runoff / (depth * width) if depth > 0.0 else 0.0
