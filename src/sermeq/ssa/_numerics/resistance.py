"""Viscosity and friction, which have one form: a stress along a rate, and a law for its size."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq.ssa._numerics.laws import StressLaw
from sermeq.ssa._numerics.mesh import PAIRS, shape_gradients


class RateOperator(NamedTuple):
    """How a rate is taken from an element's velocities. Every cell of a raster has the same."""

    operator: Floats  # (component, point, velocity)
    products: Floats  # (entry of the element's matrix, component x component x point)
    floor: float  # Keeps the law smooth where nothing moves.


def _rate_operator(operator: Floats, floor: float) -> RateOperator:
    products = np.einsum("aqi,bqj->ijabq", operator, operator)
    symmetric = (products + products.swapaxes(0, 1)) / 2
    return RateOperator(operator, symmetric[PAIRS].reshape(PAIRS[0].size, -1), floor)


@cache
def strain_rate(dy: float, dx: float) -> RateOperator:
    """(sqrt(3) (u_x + v_y), u_x - v_y, u_y + v_x) / 2, whose length is d_e of Eq. 3."""
    x, y = shape_gradients(dy, dx)
    parts = [np.sqrt(3) * np.hstack([x, y]), np.hstack([x, -y]), np.hstack([y, x])]
    return _rate_operator(np.array(parts) / 2, floor=1e-6)


# Taken at the corners, so that the velocity does not ring beside a sticky patch.
SLIDING = _rate_operator(np.eye(8).reshape(2, 4, 8), floor=1e-2)


class Resistance:
    """The force, weight x stress(|z|) z / |z|, with which the elements resist a rate z."""

    def __init__(
        self, rate_operator: RateOperator, law: StressLaw, weight: Floats, velocities: Floats
    ) -> None:
        self._operator, self._law = rate_operator, law
        rate = rate_operator.operator @ velocities
        self._size = np.sqrt((rate**2).sum(axis=0) + rate_operator.floor**2)
        self.direction: Floats = rate / self._size
        self._stress = weight / 4 * law.stress(self._size)

    def forces(self) -> Floats:
        """On each element's corners."""
        return np.tensordot(
            self._operator.operator, self._stress * self.direction, ((0, 1), (0, 1))
        )

    def stiffness(self) -> Floats:
        """d stress / d rate along the rate, where it is least, summed over each element."""
        slopes = self._law.sensitivity(self._size) * self._stress / self._size
        return np.asarray(slopes.sum(axis=0))

    def tangent(self, dual: Floats) -> Floats:
        """The elements' matrices. They are the derivative of `forces` if `dual` is `direction`."""
        secant = self._stress / self._size
        softening = (self._law.sensitivity(self._size) - 1) * secant
        moduli = dual[:, None] * (softening * self.direction)
        for component in range(len(dual)):
            moduli[component, component] += secant
        return np.asarray(self._operator.products @ moduli.reshape(-1, secant.shape[-1]))

    def next_dual(self, dual: Floats, steps: Floats) -> Floats:
        """Newton's step for the equation |z| dual = z, held within the unit ball."""
        change = self._operator.operator @ steps / self._size
        dual = self.direction + change - dual * (self.direction * change).sum(axis=0)
        return np.asarray(dual / np.sqrt(np.maximum((dual**2).sum(axis=0), 1.0)))
