"""The ground that branches cover, shared out so that each piece is counted once.

A piece goes to the nearest centreline among those whose width covers it. A branch that has ice
there comes before one that has yet to advance over it, and equals take equal parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.network import Flowline, Network, project_onto_line
from sermeq._hindcast.tracing.curves import as_points, as_xy, directions
from sermeq._hindcast.tracing.streamlines import STEP

_ACROSS = 32  # points in a section
_SECTIONS_IN_A_WIDTH = 8
_AS_NEAR = 1.0  # m, within which two centrelines are equals
_OPEN_WATER = 1e9  # m, that put ground seaward of a front behind any ice


class Claim(NamedTuple):
    """A branch's outline, with a node at each of its sections, and where its ice ends."""

    line: Flowline
    front: float

    @property
    def box(self) -> Floats:
        """Its least x and y, and its greatest."""
        points, reach = self.line.points, self.line.width[:, None] / 2
        return np.array([(points - reach).min(axis=0), (points + reach).max(axis=0)])

    def remoteness(self, points: Floats) -> Floats:
        """How far points lie from the centreline. Infinite for those that it does not cover."""
        line = self.line
        along, clearance = project_onto_line(line, points)
        gap = clearance + np.interp(along, line.distance, line.width) / 2
        covered = (clearance <= 0) & (along >= -_AS_NEAR) & (along <= line.length + _AS_NEAR)
        return np.where(covered, gap + _OPEN_WATER * (along > self.front + _AS_NEAR), np.inf)


def claims_of(network: Network, terminus: float) -> list[Claim]:
    """One for each branch. They hold nothing but the outline, which no sharing changes."""
    claims = []
    for line, junction in zip(network.lines, network.junctions, strict=True):
        spacing = max(float(np.median(line.width)) / _SECTIONS_IN_A_WIDTH, STEP)
        even = line.sampled(np.linspace(0, line.length, 2 + int(line.length / spacing)))
        none = np.zeros(even.x.size)
        outline = Flowline("", even.distance, even.x, even.y, none, even.width, none, none)
        claims.append(Claim(outline, line.length if junction else terminus))
    return claims


def rivals_of(claims: Sequence[Claim]) -> list[list[Claim]]:
    """For each claim, the others that may cover some of its ground."""
    low, high = np.reshape([claim.box for claim in claims], (-1, 2, 2)).transpose(1, 0, 2)
    meet = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    np.fill_diagonal(meet, False)
    return [[claims[other] for other in np.flatnonzero(row).tolist()] for row in meet]


def share_won(claim: Claim, rivals: Sequence[Claim], distance: Floats) -> Floats:
    """The share of a branch's width that is its own, at these distances from its head."""
    line = claim.line
    centre = as_points(line.points)
    aside = line.width[:, None] * ((np.arange(_ACROSS) + 0.5) / _ACROSS - 0.5)
    points = as_xy((centre[:, None] + 1j * directions(centre)[:, None] * aside).ravel())
    own = (np.abs(aside) + _OPEN_WATER * (line.distance[:, None] > claim.front + _AS_NEAR)).ravel()

    lost, equals = np.zeros(own.size, bool), np.ones(own.size)
    for rival in rivals:
        in_reach = project_onto_line(rival.line, line.points)[1] < line.width
        if (open_to := np.flatnonzero(in_reach.repeat(_ACROSS) & ~lost)).size:
            lead = own[open_to] - rival.remoteness(points[open_to])
            lost[open_to] = lead > _AS_NEAR
            equals[open_to] += np.abs(lead) <= _AS_NEAR
    share = (~lost / equals).reshape(-1, _ACROSS).mean(axis=1)
    return np.asarray(np.interp(distance, line.distance, share))
