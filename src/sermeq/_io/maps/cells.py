"""Where points fall among a layer's rows and columns, whether it is regular or curvilinear."""

import math
from functools import lru_cache

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import NetcdfLayer
from sermeq._io.maps.projection import Projection, transform

_TREE_NODES = 20_000
_NEWTON_STEPS = 4


def fractional_indices(layer: Layer, crs: Projection | None, x: Floats, y: Floats) -> Floats:
    """The fractional row and column of each point, as (point, 2). They may lie off the grid."""
    if isinstance(layer, NetcdfLayer) and layer.mesh:
        return _curvilinear_locator(layer, crs).fractional_indices(np.column_stack([x, y]))
    (x, y), (across, up) = layer.to_own_coordinates(x, y, crs), layer.regular_axes
    return np.column_stack([(y - up.first) / up.step, (x - across.first) / across.step])


class _CurvilinearLocator:
    """Locates points on a curvilinear grid by Newton's method, from a node found by k-d tree."""

    def __init__(self, nodes: Floats) -> None:
        from scipy.spatial import KDTree

        self._nodes, self._last = nodes, np.array(nodes.shape[:2]) - 1
        stride = math.ceil(math.sqrt(nodes[..., 0].size / _TREE_NODES))
        self._known = np.argwhere(~np.isnan(nodes[::stride, ::stride].sum(axis=-1))) * stride
        self._tree = KDTree(self._coordinates(self._known), balanced_tree=False)

    def fractional_indices(self, points: Floats) -> Floats:
        found = np.full(points.shape, np.nan)
        usable = np.isfinite(points).all(axis=1) & bool(self._known.size)
        points = points[usable]
        place = self._known[self._tree.query(points)[1]].astype(float)
        node = None
        for _ in range(_NEWTON_STEPS):
            node, last = np.nan_to_num(place).round().clip(0, self._last).astype(int), node
            if np.array_equal(node, last):
                break
            (a, c), (b, d) = self._gradient(node, [1, 0]).T, self._gradient(node, [0, 1]).T
            east, north = (points - self._coordinates(node)).T
            with np.errstate(divide="ignore", invalid="ignore"):
                step = np.array([d * east - b * north, a * north - c * east]) / (a * d - b * c)
            place = node + step.T
        found[usable] = place
        return found

    def _coordinates(self, node: np.ndarray) -> Floats:
        points: Floats = self._nodes[node[:, 0], node[:, 1]]
        return points

    def _gradient(self, node: np.ndarray, along: list[int]) -> Floats:
        """The change of x and y for each step along the rows or the columns, at these nodes."""
        ahead, behind = np.minimum(node + along, self._last), np.maximum(node - along, 0)
        apart = np.maximum((ahead - behind).sum(axis=1, keepdims=True), 1)
        slope: Floats = (self._coordinates(ahead) - self._coordinates(behind)) / apart
        return slope


@lru_cache(maxsize=2)
def _curvilinear_locator(layer: NetcdfLayer, crs: Projection | None) -> _CurvilinearLocator:
    x, y = transform(layer.projection, crs, *layer.mesh_nodes())
    return _CurvilinearLocator(np.stack([x, y], axis=-1))
