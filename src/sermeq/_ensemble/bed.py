"""The members' beds: their errors, and where a retreating front runs out of water.

Errors are Gaussian, with the correlation exp(-(d / length)^2) at d along the flow. That gives a
smooth bed, whose slopes do not depend on the spacing of the nodes.
"""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._ensemble.distributions import random_stream
from sermeq._flowline.network import Network

MEMBERS_PER_STREAM = 64  # that share a stream of random numbers, whichever chunk they are in
KNOTS_PER_LENGTH = 3  # per correlation length
_KERNEL_HALF_WIDTH = 6  # knots, beyond which a weight is under 0.0004


def unit_bed_errors(
    network: Network, length: float, members: range, seed: int, name: str
) -> Floats:
    """Bed errors of unit variance by (member, node), continuous across each junction."""
    lines: list[Floats] = []
    for branch, (line, junction) in enumerate(zip(network.lines, network.junctions, strict=True)):
        inland = (line.length - line.distance) / length
        errors = _smooth_noise(inland, members, seed, name, branch)
        if junction:  # Conditioning on the value at the mouth leaves the covariance as it is.
            gap = lines[junction.parent][junction.node] - errors[-1]
            errors += np.exp(-(inland**2))[:, None] * gap
        lines.append(errors)
    return np.ascontiguousarray(np.concatenate(lines).T)


def _smooth_noise(places: Floats, members: range, seed: int, name: str, branch: int) -> Floats:
    """(place, member): white noise at the knots, weighted by exp(-2 d^2), with d in lengths."""
    from scipy.sparse import csr_array

    offsets = np.arange(2 * _KERNEL_HALF_WIDTH)
    knots = np.floor(places * KNOTS_PER_LENGTH).astype(int)[:, None] + offsets
    apart = places[:, None] - (knots + 1 - _KERNEL_HALF_WIDTH) / KNOTS_PER_LENGTH
    weights = np.exp(-2 * apart**2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    rows = np.arange(0, knots.size + 1, 2 * _KERNEL_HALF_WIDTH)
    first, shape = members.start // MEMBERS_PER_STREAM, (knots.max() + 1, MEMBERS_PER_STREAM)
    blocks = range(first, (members.stop - 1) // MEMBERS_PER_STREAM + 1)
    noise = np.hstack([random_stream(seed, name, branch, n).standard_normal(shape) for n in blocks])
    wanted = noise[:, members.start - first * MEMBERS_PER_STREAM :][:, : len(members)]
    return np.asarray(csr_array((weights.ravel(), knots.ravel(), rows)) @ wanted)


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
