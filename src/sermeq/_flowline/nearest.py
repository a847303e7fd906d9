"""The nearest of a line's nodes. They are few, so trying each is quicker than building a tree."""

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, Points
from sermeq._compiler.kernels import nonallocating

_BLOCK = 1024  # points, which then stay in the cache


def nearest_nodes(nodes: Points, points: Points) -> NDArray[np.intp]:
    """The index of each point's nearest node, or of the first among equals."""
    found, nodes = np.zeros(points.size, np.intp), np.array(nodes, complex)
    x, y = np.array([points.real, points.imag], float)
    for first in range(0, points.size, _BLOCK):
        some = slice(first, first + _BLOCK)
        _search(nodes, x[some], y[some], np.full(_BLOCK, np.inf), found[some])
    return found


@nonallocating
def _search(nodes: Points, x: Floats, y: Floats, least: Floats, found: NDArray[np.intp]) -> None:
    for index, node in enumerate(nodes):
        for point in range(x.size):
            gap = (x[point] - node.real) ** 2 + (y[point] - node.imag) ** 2
            if gap < least[point]:
                least[point], found[point] = gap, index
