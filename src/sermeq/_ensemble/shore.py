"""Where a retreating front runs out of water."""

import numpy as np

from sermeq._base.arrays import Floats


def distance_to_shore(distance: Floats, height: Floats, fronts: Floats) -> Floats:
    """The distance inland from each member's terminus to a bed at sea level. NaN if there is none.

    `height` is that of the bed above the sea, by member and node.
    """
    members = np.arange(fronts.size)
    beyond = np.searchsorted(distance, fronts).clip(1, distance.size - 1)
    share = (fronts - distance[beyond - 1]) / np.diff(distance)[beyond - 1]
    at_front = (1 - share) * height[members, beyond - 1] + share * height[members, beyond]

    dry = (height >= 0) & (distance < fronts[:, None])
    node = (distance.size - 1 - dry[:, ::-1].argmax(axis=1)).clip(max=distance.size - 2)
    above, below = height[members, node], height[members, node + 1]
    shore = distance[node] + np.diff(distance)[node] * above / np.maximum(above - below, 1e-9)
    return np.where(at_front >= 0, 0.0, np.where(dry.any(axis=1), fronts - shore, np.nan))
