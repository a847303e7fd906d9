"""The L-curve: how the misfit grows as a weight drives its own term down."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq.ssa._numerics.inversion import Inversion

WEIGHTS = {"smoothness_weight": "roughness", "divergence_weight": "divergence"}  # and their terms
DECADES = 3  # on either side of the weight in use


class LCurve(NamedTuple):
    """J_0 and the weighted term, J_reg or J_div, at each of some increasing weights."""

    weights: Floats
    misfit: Floats
    penalty: Floats

    @property
    def corner(self) -> float:
        """The weight furthest from the curve's chord towards the origin, on logarithmic axes.

        Curvature would be led astray by the points that crowd together at either end.
        """
        logs = np.log(np.maximum([self.misfit, self.penalty], np.finfo(float).tiny))
        x, y = logs - logs[:, :1]
        return float(self.weights[np.argmax(x * y[-1] - y * x[-1])])


def sweep_weight(
    fit: Callable[[Mapping[str, float], Floats], Inversion], name: str, middle: float, start: Floats
) -> LCurve:
    """Step outwards from a weight by factors of ten, each time from the friction last found.

    Args:
        fit: Inverts with the weights that are given by name, from a starting friction.
        name: One of WEIGHTS.
        middle: The weight at the middle of the curve.
        start: The friction to start from there.
    """
    weights = {power: middle * 10.0**power for power in range(-DECADES, DECADES + 1)}
    fits: dict[int, Inversion] = {}
    for power in sorted(weights, key=abs):
        start = fits[power - np.sign(power)].friction if power else start
        fits[power] = fit({name: weights[power]}, start)
    rows = [(weights[n], fits[n].misfit, getattr(fits[n], WEIGHTS[name])) for n in weights]
    return LCurve(*np.transpose(rows))
