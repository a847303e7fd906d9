"""Friction that weakens towards the front (Eq. 11 and 12)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, as_float, as_floats
from sermeq._base.errors import InputError


@dataclass(frozen=True)
class Weakening:
    """beta = beta_ref + beta_lim d / (d + d_lim), at a distance d from the front.

    Its distances are `distance_inland`, which is never negative, and not the signed `front`.
    `Outlet.model` takes one, and that model's friction then follows its front. beta is never
    negative.

    Args:
        friction_limit: beta_lim, in Pa for speeds in m a year.
        distance_limit: d_lim, in m.
    """

    friction_limit: float
    distance_limit: float

    def __post_init__(self) -> None:
        friction, distance = as_float(self.friction_limit), as_float(self.distance_limit)
        if not (0 <= friction < np.inf and 0 < distance < np.inf):
            raise InputError(f"{self}: give a friction and a distance that are positive")

    @classmethod
    def fit(
        cls,
        friction: ArrayLike,
        distance: ArrayLike,
        centrelines: ArrayLike,
        *,
        area: ArrayLike = True,
        reach: float = 30e3,
    ) -> Self:
        """beta_lim is the mean over an area, and beta_lim / d_lim the slope near the front.

        Args:
            friction: An inverted beta, in Pa for speeds in m a year. NaN is left out.
            distance: The distance from the front at the time of the inversion, in m.
            centrelines: True for the cells that lie under the central flowlines.
            area: True for the cells that the mean is taken over.
            reach: How far from the front the line through the origin is fitted, in m.
        """
        inland = _check_distance_inland(distance)
        try:
            beta, d, central, averaged = np.broadcast_arrays(friction, inland, centrelines, area)
        except ValueError:
            raise InputError("the fields differ in shape; give each on the same cells") from None
        known = np.isfinite(beta) & (d > 0)
        averaged = known & (averaged != 0)
        central = known & (central != 0) & (d <= reach)
        if not beta[averaged].any():
            raise InputError("area: has no friction; choose cells of grounded ice")
        if not beta[central].any():
            raise InputError(f"centrelines: have no friction within {reach:g} m of the front")
        limit = float(beta[averaged].mean())
        slope = float(np.average(beta[central] / d[central], weights=d[central] ** 2.0))
        return cls(limit, limit / slope)

    def __call__(self, distance: ArrayLike) -> Floats:
        """The friction that follows the front, beta_lim d / (d + d_lim).

        Args:
            distance: d, the distance inland from the front, in m.
        """
        d = _check_distance_inland(distance)
        return np.asarray(self.friction_limit * d / (d + self.distance_limit))

    def reference(self, friction: ArrayLike, distance: ArrayLike) -> Floats:
        """beta_ref, from an inverted field (Eq. 11). Zero where that is NaN, beyond the front.

        Args:
            friction: The inverted beta, in Pa for speeds in m a year.
            distance: The distance inland from the front at the time of the inversion, in m.
        """
        return np.asarray(np.nan_to_num(as_floats(friction) - self(distance)))

    def corrected(self, friction: ArrayLike, distance: ArrayLike, other: ArrayLike) -> Floats:
        """An inverted field as it was when the front lay at the distances `other` (Eq. 12).

        The printed equation has its two distances exchanged: a front further off means more
        friction, as the text beside it says.

        Args:
            friction: The inverted beta, in Pa for speeds in m a year.
            distance: The distance inland from the front at the time of the inversion, in m.
            other: The distance inland from the other front, in m.
        """
        return np.maximum(self.reference(friction, distance) + self(other), 0.0)


def _check_distance_inland(distance: ArrayLike) -> Floats:
    d = as_floats(distance)
    if (d < 0).any():
        raise InputError(f"distance: reaches {np.nanmin(d):g}; give distance_inland, and not front")
    return d
