"""The records of a block of members. Each member has those of a single run, in a row of its own."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._flowline.layout import lay_out
from sermeq._flowline.line import between, mass_balance_at, share_of
from sermeq._flowline.motion import cut_at, piece_count
from sermeq._flowline.network import Network
from sermeq._flowline.profile import station_before
from sermeq._flowline.records import STATE, Records
from sermeq._flowline.stepping import Tables, integrate_pattern

# The ends of the pieces on which fronts move, and all that members share there. A node has two,
# one for each of its cells.
CUT = np.dtype(
    [(name, np.float64) for name in ("distance", "share", "length", "pattern", "supply", "width")]
    + [
        ("landmark", np.float64),  # 1 at an end of the line, or in the cell above a junction
        ("node", np.int64),  # at the inland end of its cell
        ("station", np.int64),
        ("station_share", np.float64),
    ]
)


class Layout(NamedTuple):
    """One network's records, before any member's bed or ice is in them. They are never written."""

    nodes: Records
    fronts: Records
    stations: Floats
    cuts: Records
    first_cuts: Records  # of each branch, and one past the last


class Lanes(NamedTuple):
    nodes: Records  # (lane, node)
    fronts: Records  # (lane, branch)
    states: Records  # (lane,)
    stations: Floats  # (lane, station)
    tables: Tables
    beds: Floats  # (lane, node): those of `nodes`, but closer together
    cuts: Records
    first_cuts: Records
    near: Records  # (lane, branch): a cut close to the front
    blocks: Records  # one BLOCK, to sweep in
    trips: Records  # two TRIPS: one to move in, and one to note in
    words: Records  # (field, slot): the first of those


def layout_of(network: Network) -> Layout:
    nodes, fronts, stations = lay_out(network)
    integrate_pattern(nodes, fronts)
    first_cuts, calm = np.zeros(fronts.size + 1, np.int64), np.zeros(1, STATE)
    calm["terminus_mass_balance"] = np.nan
    _cut(nodes, fronts, calm, first_cuts, np.zeros(0, CUT))  # This only counts them.
    cuts = np.zeros(first_cuts[-1], CUT)
    _cut(nodes, fronts, calm, first_cuts, cuts)
    joins = np.flatnonzero(np.isin(cuts["node"] + 1, fronts["junction"][1:]))
    cuts["landmark"][[*joins, *first_cuts[:-1], *first_cuts[1:] - 1]] = 1
    return Layout(nodes, fronts, stations, cuts, first_cuts)


@compiled
def _cut(nodes: Records, fronts: Records, calm: Records, firsts: Records, cuts: Records) -> None:
    total = 0
    for branch, front in enumerate(fronts):
        line = nodes[front.start : front.stop]
        for cell in range(line.size - 1):
            count, node, below = piece_count(line, cell), line[cell], line[cell + 1]
            for index, cut in enumerate(cuts[total : total + count + 1]):
                x = cut.distance = cut_at(line, cell, index, count)
                cut.node, cut.length = front.start + cell, below.distance - node.distance
                cut.share = share_of(line, cell, x)
                cut.pattern, cut.supply, _ = mass_balance_at(line, cell, x, calm[0])
                cut.width = between(node.face_width, below.face_width, cut.share)
                cut.station, cut.station_share = station_before(line, x)
            total += count + 1
        firsts[branch + 1] = total
