"""The strength that best explains an observed surface. Front motion never enters."""

from collections.abc import Callable

import numpy as np

from sermeq._base.errors import InputError
from sermeq._flowline.layout import Parameters, make_records
from sermeq._flowline.network import Flowline, Network
from sermeq._flowline.profile import plastic_surface
from sermeq._flowline.records import STATE

FIT_RANGE = (5e3, 500e3)  # Pa
_TOLERANCE = 0.1  # Pa
_GOLDEN = (3 - 5**0.5) / 2


def fit_strength(
    trunk: Flowline, terminus: float, parameters: Parameters, key: str = "yield_strength"
) -> tuple[float, float]:
    """The strength (Pa) of least RMS misfit to the grounded surface, and that misfit (m).

    `key` says which is fitted: "yield_strength" or "bed_strength".
    """
    misfit = _misfit_by_strength(trunk, float(terminus), parameters, key)
    # The misfit of a rough bed can have several minima, so a scan picks the one to polish.
    strengths = np.geomspace(*FIT_RANGE, 25)
    best = int(np.argmin([misfit(strength) for strength in strengths]))
    around = strengths[max(best - 1, 0) : best + 2]
    polished = _minimise(misfit, around[0], around[-1])
    strength = float(min(polished, strengths[best], key=misfit))
    return strength, misfit(strength)


def _minimise(misfit: Callable[[float], float], low: float, high: float) -> float:
    """Minimise the misfit by golden-section search. Importing scipy.optimize would take longer."""
    best = low + _GOLDEN * (high - low)
    least = misfit(best)
    while abs(high - low) > _TOLERANCE:  # `best` is nearer to `low`, which may be the greater.
        trial = best + _GOLDEN * (high - best)
        if (value := misfit(trial)) < least:
            low, best, least = best, trial, value
        else:
            low, high = trial, low
    return best


def _misfit_by_strength(
    trunk: Flowline, terminus: float, parameters: Parameters, key: str
) -> Callable[[float], float]:
    grounded = trunk.grounded(parameters.sea_level, parameters.density_ratio)
    grounded &= trunk.distance <= terminus
    if grounded.sum() < 3:
        raise InputError(
            "a fit needs a surface at three or more grounded points of the trunk; "
            "add a surface column, or give a number"
        )
    line, state = make_records(Network.join([trunk]))[0], np.zeros(1, STATE)

    def misfit(strength: float) -> float:
        parameters.with_values({key: float(strength)}).write(state)
        surface = plastic_surface(line, terminus, state[0])
        return float(np.sqrt(np.mean((surface - trunk.surface)[grounded] ** 2)))

    return misfit
