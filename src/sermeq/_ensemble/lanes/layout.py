"""The records of a block of members. Each member has those of a single run, in a row of its own."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._flowline.layout import Parameters, make_records, make_wave_records
from sermeq._flowline.line import interpolate, mass_balance_at, share_of_cell
from sermeq._flowline.motion import segment_count, segment_end
from sermeq._flowline.network import Network
from sermeq._flowline.profile import table_entry_before
from sermeq._flowline.records import STATE, Records
from sermeq._flowline.stepping import Tables, integrate_mass_balance

# The ends of the segments on which fronts move, and all that members share there. A node has two,
# one for each of its cells.
SEGMENT_END = np.dtype(
    [
        (name, np.float64)
        for name in ("distance", "share", "length", "smb_steady", "smb_integral", "width")
    ]
    + [
        ("is_breakpoint", np.float64),  # 1 at an end of the line, or in the cell above a junction
        ("node", np.int64),  # at the inland end of its cell
        ("entry", np.int64),
        ("entry_share", np.float64),
    ]
)


class Layout(NamedTuple):
    """One network's records, before any member's bed or ice is in them. They are never written."""

    nodes: Records
    fronts: Records
    response_length_table: Floats
    segment_ends: Records
    first_segment_ends: Records  # of each branch, and one past the last
    wave: Records | None  # if thinning is lagged


class Lanes(NamedTuple):
    nodes: Records  # (lane, node)
    fronts: Records  # (lane, branch)
    states: Records  # (lane,)
    response_length_table: Floats  # (lane, entry)
    tables: Tables
    beds: Floats  # (lane, node): those of `nodes`, but closer together
    segment_ends: Records
    first_segment_ends: Records
    near: Records  # (lane, branch): a segment end close to the front
    blocks: Records  # one PROFILES record, as scratch space
    active_fronts: Records  # two ACTIVE_FRONTS: the fronts, and a copy of their seaward ends
    words: Records  # (field, slot): the first of those, as raw words


def make_layout(network: Network, parameters: Parameters) -> Layout:
    nodes, fronts, response_length_table = make_records(network)
    integrate_mass_balance(nodes, fronts)
    first_segment_ends, zero_forcing = np.zeros(fronts.size + 1, np.int64), np.zeros(1, STATE)
    zero_forcing["terminus_mass_balance"] = np.nan
    # The first pass only counts the segments' ends.
    _divide_cells(nodes, fronts, zero_forcing, first_segment_ends, np.zeros(0, SEGMENT_END))
    segment_ends = np.zeros(first_segment_ends[-1], SEGMENT_END)
    _divide_cells(nodes, fronts, zero_forcing, first_segment_ends, segment_ends)
    joins = np.flatnonzero(np.isin(segment_ends["node"] + 1, fronts["junction"][1:]))
    heads, mouths = first_segment_ends[:-1], first_segment_ends[1:] - 1
    segment_ends["is_breakpoint"][[*joins, *heads, *mouths]] = 1
    wave = make_wave_records(network, parameters)
    return Layout(nodes, fronts, response_length_table, segment_ends, first_segment_ends, wave)


@compiled
def _divide_cells(
    nodes: Records, fronts: Records, zero_forcing: Records, firsts: Records, segment_ends: Records
) -> None:
    total, unforced = 0, zero_forcing[0]
    for branch, front in enumerate(fronts):
        line = nodes[front.start : front.stop]
        for cell in range(line.size - 1):
            count, node, below = segment_count(line, cell), line[cell], line[cell + 1]
            for index, cut in enumerate(segment_ends[total : total + count + 1]):
                x = cut.distance = segment_end(line, cell, index, count)
                cut.node, cut.length = front.start + cell, below.distance - node.distance
                cut.share = share_of_cell(line, cell, x)
                cut.smb_steady, cut.smb_integral, _ = mass_balance_at(line, cell, x, unforced)
                cut.width = interpolate(node.face_width, below.face_width, cut.share)
                cut.entry, cut.entry_share = table_entry_before(line, x)
            total += count + 1
        firsts[branch + 1] = total
