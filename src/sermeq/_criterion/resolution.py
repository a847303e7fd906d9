"""Finds fast outlets whose fjords a host's raster does not resolve."""

import numpy as np

from sermeq._base.arrays import Floats, Mask

USE_OUTLETS = "refine the grid, or use sermeq.BmiOutlets"
_FAST = 1000.0  # m a year


def unresolved_fjord_warning(ice: Mask, marine: Mask, ocean: Mask, vx: Floats, vy: Floats) -> str:
    """A warning if fast marine ice has no front in a fjord two cells wide; otherwise blank.

    An outlet is the ice that is marine or fast, joined side by side. So a basin behind a shoal
    belongs to the front beyond it.
    """
    with np.errstate(over="ignore"):  # Off the ice there may be fill values.
        squared = np.where(ice, vx * vx + vy * vy, 0.0)
    fast = squared > _FAST**2
    if not (fast & marine).any():
        return ""
    from scipy.ndimage import label

    outlets, count = label(ice & (marine | fast))
    is_resolved = np.zeros(count + 1, bool)
    for turn in (np.asarray, np.transpose):
        sea, bed = np.pad(turn(ocean), 1), np.pad(turn(marine), 1, constant_values=True)
        faces_ocean, is_wide = sea[1:-1, 2:] | sea[1:-1, :-2], bed[2:, 1:-1] | bed[:-2, 1:-1]
        is_resolved[turn(outlets)[turn(marine) & faces_ocean & is_wide]] = True
    lost = np.flatnonzero(fast & marine)
    lost = lost[~is_resolved[outlets.flat[lost]]]
    if not lost.size:
        return ""
    fastest, others = lost[squared.flat[lost].argmax()], np.unique(outlets.flat[lost]).size - 1
    row, column = np.unravel_index(fastest, ice.shape)
    return (
        f"marine ice moves at {squared.flat[fastest] ** 0.5:,.0f} m a year at row {row}, column "
        f"{column}, but its fjord is cut off from the ocean or under two cells wide"
        f"{f', as are {others} more' * bool(others)}, so it is not bounded; {USE_OUTLETS}"
    )
