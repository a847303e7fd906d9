"""Apportion the area where branches overlap, so that no ice is counted twice.

A point goes to the nearest centreline among those whose width covers it. A branch that has ice
there comes before one that has yet to advance over it, and branches that tie take equal parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.network import Flowline, Network, project_onto_line
from sermeq._hindcast.tracing.curves import as_points, as_xy, unit_tangents
from sermeq._hindcast.tracing.streamlines import NODE_SPACING

_POINTS_ACROSS = 32  # points in a section
_SECTIONS_IN_A_WIDTH = 8
_TIE = 1.0  # m, within which two centrelines count as equally near
_OPEN_WATER_PENALTY = 1e9  # m, added seaward of a terminus, so that ice comes first


class BranchOutline(NamedTuple):
    """A branch's centreline and width, with a node at each cross-section, and its terminus."""

    line: Flowline
    front: float

    @property
    def box(self) -> Floats:
        """The bounding box: the least x and y, and then the greatest."""
        points, reach = self.line.points, self.line.width[:, None] / 2
        return np.array([(points - reach).min(axis=0), (points + reach).max(axis=0)])

    def distance_to(self, points: Floats) -> Floats:
        """How far points lie from the centreline. Infinite for those that it does not cover."""
        line = self.line
        along, clearance = project_onto_line(line, points)
        gap = clearance + np.interp(along, line.distance, line.width) / 2
        covered = (clearance <= 0) & (along >= -_TIE) & (along <= line.length + _TIE)
        return np.where(covered, gap + _OPEN_WATER_PENALTY * (along > self.front + _TIE), np.inf)


def branch_outlines(network: Network, terminus: float) -> list[BranchOutline]:
    """Each branch's outline. It omits `counted_width`, so apportioning does not change it."""
    outlines = []
    for line, junction in zip(network.lines, network.junctions, strict=True):
        spacing = max(float(np.median(line.width)) / _SECTIONS_IN_A_WIDTH, NODE_SPACING)
        even = line.sampled(np.linspace(0, line.length, 2 + int(line.length / spacing)))
        none = np.zeros(even.x.size)
        bare_line = Flowline("", even.distance, even.x, even.y, none, even.width, none, none)
        outlines.append(BranchOutline(bare_line, line.length if junction else terminus))
    return outlines


def overlapping_outlines(outlines: Sequence[BranchOutline]) -> list[list[BranchOutline]]:
    """For each outline, the others whose bounding boxes overlap its own."""
    low, high = np.reshape([outline.box for outline in outlines], (-1, 2, 2)).transpose(1, 0, 2)
    meet = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    np.fill_diagonal(meet, False)
    return [[outlines[other] for other in np.flatnonzero(row).tolist()] for row in meet]


def counted_fraction(
    outline: BranchOutline, overlapping: Sequence[BranchOutline], distance: Floats
) -> Floats:
    """The fraction of a branch's width that counts as its own, at these distances from its head."""
    line = outline.line
    centre = as_points(line.points)
    aside = line.width[:, None] * ((np.arange(_POINTS_ACROSS) + 0.5) / _POINTS_ACROSS - 0.5)
    points = as_xy((centre[:, None] + 1j * unit_tangents(centre)[:, None] * aside).ravel())
    is_seaward = line.distance[:, None] > outline.front + _TIE
    own = (np.abs(aside) + _OPEN_WATER_PENALTY * is_seaward).ravel()

    lost, equals = np.zeros(own.size, bool), np.ones(own.size)
    for neighbour in overlapping:
        in_reach = project_onto_line(neighbour.line, line.points)[1] < line.width
        if (open_to := np.flatnonzero(in_reach.repeat(_POINTS_ACROSS) & ~lost)).size:
            lead = own[open_to] - neighbour.distance_to(points[open_to])
            lost[open_to] = lead > _TIE
            equals[open_to] += np.abs(lead) <= _TIE
    share = (~lost / equals).reshape(-1, _POINTS_ACROSS).mean(axis=1)
    return np.asarray(np.interp(distance, line.distance, share))
