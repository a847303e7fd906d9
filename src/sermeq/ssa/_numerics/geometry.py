"""The shape of the ice: where it floats (Eq. 5 and 6), and how its weight drives it."""

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.grid import connected_cells
from sermeq.ssa._numerics.laws import Ice

# The flow sees bare land as ice this thick, so rock drags on the ice beside it, and a margin can
# come and go with no jump in the forces. The film has no part in the budget.
FILM = 1.0  # m


class Geometry:
    """Ice of some thickness, over the share `cover` of each cell that lies behind the front."""

    def __init__(self, domain: Domain, ice: Ice, thickness: Floats, cover: Floats) -> None:
        self.domain, self.ice = domain, ice
        self.thickness = np.maximum(thickness, FILM)
        self.base = np.maximum(domain.bed, domain.sea_level - self.thickness / ice.density_ratio)
        self.surface = self.base + self.thickness
        self.cover = np.where(self._sea_and_icebergs(cover), 0.0, cover)
        self.grounded = self._grounded_fraction(self.cover > 0)

    def _sea_and_icebergs(self, cover: Floats) -> Mask:
        """The sea, icebergs, whose velocity is undefined, and holes that open onto either."""
        domain = self.domain
        holes = domain.marine & (cover > 0) & (self.thickness <= FILM)
        solid = (cover > 0) & ~holes
        held = connected_cells(solid, (self._grounded_fraction(solid) * cover >= 0.5) | domain.fed)
        return connected_cells(domain.marine & ~held, ~holes)

    def _grounded_fraction(self, covered: Mask) -> Floats:
        """The share of each cell that rests on the bed, were H - r D linear within it."""
        excess = self.thickness - self.ice.density_ratio * self.domain.depth
        span = abs(self.domain.grid.slopes(np.where(covered, excess, np.nan))).sum(axis=0)
        return np.where(covered, np.clip(0.5 + excess / np.maximum(span, 1e-9), 0, 1), 0.0)

    def friction_sources(self) -> tuple[Mask, Mask]:
        """Where a fjord floor's friction is taken from: grounded ice in water, or else on land.

        Bare rock is left out, since its friction is that of a wall.
        """
        grounded = (self.grounded > 0) & (self.thickness > FILM)
        return grounded & self.domain.marine, grounded

    def driving_force(self) -> Floats:
        """-rho_i g H grad(s), and the push of the front, at the corners, in N.

        Both act on faces: the first where there is ice on both sides, the second on the rest.
        """
        grid = self.domain.grid
        cover, H, s, push = (
            grid.sides(np.nan_to_num(field), 0.0)
            for field in (self.cover, self.thickness, self.surface, self._front_push())
        )
        shared = cover.min(axis=0)
        # A rock wall that stands above the ice does not weigh on it.
        upper = np.where(s[0] > s[1], H[0], H[1])
        slope = self.ice.weight * np.minimum(H.mean(axis=0), 2 * upper) * (s[0] - s[1])
        exposed = (cover - shared) * push
        force = shared * slope + exposed[0] - exposed[1]
        return np.asarray(grid.across.T @ np.where(self.domain.edge, 0.0, force))

    def _front_push(self) -> Floats:
        """(rho_i g H^2 - rho_w g d^2) / 2: the pressure of the ice less that of the sea, in N/m."""
        draught = np.maximum(self.domain.sea_level - self.base, 0.0)
        squares: Floats = self.thickness**2 - self.ice.density_ratio * draught**2
        return self.ice.weight * squares / 2


def thickness_from_surface(surface: Floats, domain: Domain, ice: Ice) -> Floats:
    """Eq. 5 and 6 inverted: the thickness of ice that has this surface."""
    afloat = (surface - domain.sea_level) / (1 - 1 / ice.density_ratio)
    return np.asarray(np.maximum(np.minimum(surface - domain.bed, afloat), 0.0))
