"""The geometry of a network: flowlines, where they join, and whose ice is whose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError
from sermeq._base.limits import MAX_BRANCHES, MAX_LENGTH, MAX_NODES
from sermeq._flowline.nearest import nearest_nodes

COLUMNS = ("distance", "x", "y", "bed", "width", "surface", "mass_balance")
OPTIONAL_COLUMNS = ("bed_error", "counted_width", "speed")

# So many nodes outline any line. A search among more would cost more than the run.
_SEA_SURFACE = 5.0  # m above sea level, below which a surface is open water
_ENOUGH_NODES = 2000


@dataclass(frozen=True)
class Flowline:
    """One branch, from its head at distance 0 to its mouth."""

    name: str
    distance: Floats
    x: Floats
    y: Floats
    bed: Floats
    width: Floats
    surface: Floats  # as observed; NaN where there is no ice or no data
    mass_balance: Floats
    bed_error: Floats | None = None  # one standard deviation, if it is known
    counted_width: Floats | None = None  # the part of the width whose ice is its own, if shared out
    speed: Floats | None = None  # as observed, with no gaps; only lagged thinning reads it

    @property
    def columns(self) -> dict[str, Floats]:
        columns = {name: getattr(self, name) for name in (*COLUMNS, *OPTIONAL_COLUMNS)}
        return {name: values for name, values in columns.items() if values is not None}

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    @property
    def points(self) -> Floats:
        return np.column_stack([self.x, self.y])

    def sampled(self, distance: Floats) -> "Flowline":
        """The same line with nodes at other distances."""
        columns = {c: np.interp(distance, self.distance, v) for c, v in self.columns.items()}
        return Flowline(self.name, **columns)

    def subdivide(self, max_spacing: float) -> "Flowline":
        """The same line, with each cell longer than `max_spacing` evenly divided."""
        parts = np.ceil(np.diff(self.distance) / max_spacing - 1e-6).clip(1)
        if parts.max() == 1:
            return self
        node = np.append(0, parts.cumsum())
        _require_within_limit(node[-1] + 1, MAX_NODES, "nodes", "raise max_spacing")
        return self.sampled(np.interp(np.arange(node[-1] + 1), node, self.distance))

    def grounded(self, sea_level: float, density_ratio: float) -> np.ndarray:
        """Whether the observed ice at each node is above flotation."""
        return self.surface - self.bed > density_ratio * np.maximum(sea_level - self.bed, 0)

    def open_water(self, sea_level: float) -> Mask:
        """Whether the observed surface at each node is that of the sea."""
        return (self.surface < sea_level + _SEA_SURFACE) & (self.bed < sea_level - _SEA_SURFACE)

    def ice_edge(self, ice: Mask, water: Mask) -> float:
        """The last node of `ice`, or 0. Ice that is shorter than the water behind it is a berg."""
        cell = np.gradient(self.distance)
        net_ice = (cell * ice - cell * water).cumsum()[ice]
        return float(self.distance[ice][net_ice.argmax()]) if net_ice.size else 0.0


class Junction(NamedTuple):
    parent: int
    node: int  # along the parent


@dataclass(frozen=True)
class Network:
    """A trunk, then its tributaries. Each of those ends on a node of an earlier branch."""

    lines: tuple[Flowline, ...]
    junctions: tuple[Junction | None, ...]
    crs: str = ""  # the projection of x and y, if it is known

    @classmethod
    def join(cls, lines: Sequence[Flowline]) -> "Network":
        """Lead each line to the nearest node of an earlier one. Joining again changes nothing."""
        _require_within_limit(len(lines), MAX_BRANCHES, "branches", "check the branch column")
        joined, junctions = [lines[0]], list[Junction | None]([None])
        for line in lines[1:]:
            gaps = [np.hypot(old.x - line.x[-1], old.y - line.y[-1]) for old in joined]
            parent = int(np.argmin([gap.min() for gap in gaps]))
            node = int(gaps[parent].argmin())
            joined.append(_extend_to_parent(line, joined[parent], node, gaps[parent][node]))
            junctions.append(Junction(parent, node))
        _require_within_limit(
            sum(line.x.size for line in joined), MAX_NODES, "nodes", "thin the table"
        )
        kilometres = sum(line.length for line in joined) / 1e3
        _require_within_limit(kilometres, MAX_LENGTH / 1e3, "km of flowline", "check the units")
        return cls(tuple(joined), tuple(junctions))

    def column(self, name: str) -> Floats:
        """One column of every branch, end to end."""
        return np.concatenate([getattr(line, name) for line in self.lines])

    @property
    def columns(self) -> dict[str, Floats]:
        """Every column that the branches have, end to end."""
        return {name: self.column(name) for name in self.lines[0].columns}

    def require_width_for(self, runoff: Floats) -> None:
        """A table with no width is a strip 1 m wide, which no glacier's whole runoff passes."""
        if runoff.any() and any((line.width == 1).all() for line in self.lines):
            raise InputError("runoff needs the front's width; add a width column to the flowlines")

    def has_nodes_of(self, other: "Network") -> bool:
        """Whether both have their nodes in the same places, to within a metre."""
        pairs = [(self.column(name), other.column(name)) for name in ("distance", "x", "y")]
        return all(a.size == b.size and np.allclose(a, b, rtol=0, atol=1) for a, b in pairs)

    def share_outside(self, branch: int) -> Floats:
        """The share of each cell that lies outside all the branches that this one flows into."""
        line = self.lines[branch]
        clearance = np.full(line.x.size, MAX_LENGTH)
        while junction := self.junctions[branch]:
            branch = junction.parent
            clearance = np.minimum(clearance, project_onto_line(self.lines[branch], line.points)[1])
        outside, total = np.maximum(clearance, 0), np.maximum(np.abs(clearance), 1e-9)
        share: Floats = (outside[:-1] + outside[1:]) / (total[:-1] + total[1:])
        return share

    def initial_fronts(self, terminus: float | None, sea_level: float, ratio: float) -> Floats:
        """Where each front starts: at the edge of its grounded ice, or at a junction under ice."""
        fronts: list[float] = []
        for line, junction in zip(self.lines, self.junctions, strict=True):
            if junction is None and terminus is not None:
                fronts.append(terminus)
            elif np.isnan(line.surface).all() or (
                junction
                and fronts[junction.parent] >= self.lines[junction.parent].distance[junction.node]
            ):
                fronts.append(line.length)
            else:
                grounded = line.grounded(sea_level, ratio)
                fronts.append(line.ice_edge(grounded, line.open_water(sea_level) & ~grounded))
        return np.array(fronts)


def project_onto_line(line: Flowline, points: Floats) -> tuple[Floats, Floats]:
    """How far along a line points lie, and how far outside its width.

    The first goes on past the line's ends. The second is negative within the width.
    """
    if line.distance.size > _ENOUGH_NODES:
        line = line.sampled(np.linspace(0, line.length, _ENOUGH_NODES))
    nodes, places = line.x + 1j * line.y, points[:, 0] + 1j * points[:, 1]
    nearest = nearest_nodes(nodes, places)
    cells = np.clip([nearest - 1, nearest], 0, len(nodes) - 2)
    along, offset = np.diff(nodes)[cells], places - nodes[cells]
    reach = (offset * along.conj()).real / np.maximum(along.real**2 + along.imag**2, 1e-18)
    share = reach.clip(0, 1)
    gap = np.abs(offset - share * along)
    width = line.width[cells] + share * np.diff(line.width)[cells]

    past_an_end = ((cells == 0) & (reach < 0)) | ((cells == len(nodes) - 2) & (reach > 1))
    share = np.where(past_an_end, reach, share)
    distance = line.distance[cells] + share * np.diff(line.distance)[cells]
    return np.where(gap[0] < gap[1], *distance), (gap - width / 2).min(axis=0)


def _extend_to_parent(line: Flowline, parent: Flowline, node: int, gap: float) -> Flowline:
    """Carry a tributary straight on to its parent's node, whose place and bed it takes."""
    spacing = line.length / (line.distance.size - 1)
    if gap > max(line.length, parent.length):
        raise InputError(
            f"branch '{line.name}' ends {gap / 1e3:,.0f} km from the branches before it; "
            "check its coordinates, or give it a table of its own"
        )
    added = round(gap / spacing)  # None, if the mouth is so near that it can itself be moved.
    _require_within_limit(
        added, MAX_NODES, "nodes", f"lead branch '{line.name}' closer to its parent"
    )
    shares = np.linspace(0, 1, added + 1)[1:]
    columns = {}
    for name, values in line.columns.items():
        end = values[-1] + gap if name == "distance" else values[-1]
        if name in ("x", "y", "bed"):
            end = getattr(parent, name)[node]
        columns[name] = np.append(values, values[-1] + shares * (end - values[-1]))
        if name != "distance":
            columns[name][-1] = end
    return Flowline(line.name, **columns)


def _require_within_limit(count: float, limit: float, things: str, hint: str) -> None:
    if count > limit:
        raise InputError(f"{count:,.0f} {things} is more than the limit of {limit:,.0f}; {hint}")
