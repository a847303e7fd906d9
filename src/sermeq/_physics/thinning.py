"""Thinning that spreads inland as a kinematic wave.

The thickness H relaxes towards the plastic profile P. With the excess e = H - P, the observed speed
U and the width w:

    w dH/dt = -dq/dx,    q = m U w (e - (P^2 / k_bed) de/dx)

A step is by backward Euler, which gives a tridiagonal system for e. It is eliminated from the front
inland, in the order in which P is found, and then solved from the head to the front.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sermeq._compiler.kernels import inlined

_FLOW_EXPONENT = 3.0  # m: Glen's, and Weertman's
_FIXED = 1e100  # m2. No flux can change the excess of a node with this area.
_LEAST_DROP = 1e-30  # m, for a last cell so short that round-off hides its slope


class NodeBalance(NamedTuple):
    """pivot x e = load + the ice that flows in from inland, once all seaward is eliminated."""

    pivot: float  # m2
    load: float  # m3


def flux_factor(speed: NDArray[np.float64], width: NDArray[np.float64]) -> NDArray[np.float64]:
    """F = m U w, in m2 a year: the extra flux for each metre of excess thickness."""
    return _FLOW_EXPONENT * speed * width


@inlined
def fixed_excess(excess: float) -> NodeBalance:
    """The balance at a front, whose excess is given."""
    return NodeBalance(_FIXED, _FIXED * excess)


@inlined
def eliminate_cell(
    seaward: NodeBalance,
    flux: float,
    plastic_thickness: float,
    surface_drop: float,
    area: float,
    old_excess: float,
) -> tuple[NodeBalance, float, float]:
    """q = F ((d + 1/2) e_inland - (d - 1/2) e_seaward), with d = max(P / drop, 1/2).

    `flux` is F times the step, and P is the cell's mean. `area` and `old_excess` are those of the
    cell's inland node. Returns that node's balance, and g and c in e_seaward = g + c e_inland.
    """
    drop = max(surface_drop, _LEAST_DROP)
    # Both weights are multiplied by the drop, so that one division serves the whole cell.
    seaward_weight = flux * max(plastic_thickness - 0.5 * drop, 0.0)
    inland_weight = seaward_weight + flux * drop
    scale = 1.0 / (seaward.pivot * drop + seaward_weight)
    coupling, load = inland_weight * scale, seaward.load * scale
    balance = NodeBalance(
        area + coupling * seaward.pivot, area * old_excess + seaward_weight * load
    )
    return balance, drop * load, coupling


@inlined
def excess_at_head(balance: NodeBalance) -> float:
    """No ice flows in at the head: q = 0."""
    return balance.load / balance.pivot


@inlined
def lagged_thickness(plastic_thickness: float, excess: float) -> float:
    """H = max(P + e, 0)."""
    return max(plastic_thickness + excess, 0.0)
