"""The fronts that are under way, a slot each, and the sums that are done for all slots at once.

Every loop here is vectorised. The sums are those of `motion`, in the same order, so the answers are
the same to the last bit.
"""

import math

import numpy as np

from sermeq._compiler.kernels import hot, inlined
from sermeq._ensemble.lanes.sweeps import LANES, slots
from sermeq._flowline.law import Ice, Law, Ocean, Place, blend, flow, law_at, melt_rate_on
from sermeq._flowline.line import between
from sermeq._flowline.motion import SEAWARD
from sermeq._flowline.records import Record
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.travel import smooth_crossing_time

_COUNTS = ("lane", "cut", "direction")  # `cut` is the one that it is making for
_MEMBER = (*Ice._fields[:6], *Ocean._fields, "sea_level", "offset", "given_mass_balance", "limit")
_FRONT = ("x", "time", "flowed", "numerator", "denominator", "speed", "storage")
_AHEAD = ("ahead", "share", "length", "width", "pattern", "supply", "landmark")
_FOUND = ("inland_bed", "seaward_bed", "melt_rate", "response_length")
_FAR = ("far_numerator", "far_denominator", "far_speed", "far_storage")
TRIPS = np.dtype(
    [(name, np.int64, LANES) for name in _COUNTS]
    + [(name, np.float64, LANES) for name in (*_MEMBER, *_FRONT, *_AHEAD, *_FOUND, *_FAR)]
    + [("arrived", np.int64, LANES)]
)
LASTING = len(_COUNTS + _MEMBER + _FRONT)  # The other fields are found anew at each cut.


@inlined
def find_melt(trips: Record, count: int) -> None:
    """At the cut ahead of each front. If no member has a warm ocean, that is only what is given."""
    is_warm = False
    for slot in slots(count):
        trips.melt_rate[slot] = trips.submarine_melt[slot]
        is_warm |= trips.warmth[slot] > 0.0
    for slot in slots(count if is_warm else 0):
        ocean = Ocean(trips.submarine_melt[slot], trips.warmth[slot], trips.runoff[slot])
        trips.melt_rate[slot] = melt_rate_on(_depth_ahead(trips, slot), trips.width[slot], ocean)


@hot
def find_laws(trips: Record, count: int, continuity: bool, no_inflow: bool) -> None:
    """At the cut ahead of each front."""
    for slot in slots(count):
        ice = Ice(
            trips.k[slot],
            trips.k_0[slot],
            trips.mu[slot],
            trips.r[slot],
            trips.strain_rate[slot],
            trips.given_speed[slot],
            continuity,
            no_inflow,
        )
        offset, given = trips.offset[slot], trips.given_mass_balance[slot]
        place = Place(
            _depth_ahead(trips, slot),
            (trips.seaward_bed[slot] - trips.inland_bed[slot]) / trips.length[slot],
            trips.pattern[slot] + offset if math.isnan(given) else given,
            trips.supply[slot] + offset * trips.ahead[slot],
            0.0,
            trips.melt_rate[slot],
            trips.response_length[slot],
        )
        _keep_far(trips, slot, law_at(place, ice))


@hot
def turn(trips: Record, count: int, seaward_ends: Record) -> None:
    """Start each front from the law at its own place, within the piece that it has just looked
    along. It faces inland, unless that law points the other way."""
    for slot in slots(count):
        x, low, high = trips.x[slot], trips.ahead[slot], seaward_ends.ahead[slot]
        inland, seaward = far_law(trips, slot), far_law(seaward_ends, slot)
        here = blend(seaward, inland, (x - high) / (low - high))
        if here.numerator >= 0.0:
            here = blend(inland, seaward, (x - low) / (high - low))
            trips.direction[slot], trips.ahead[slot] = SEAWARD, high
            trips.cut[slot] += 1
            trips.landmark[slot] = seaward_ends.landmark[slot]
            _keep_far(trips, slot, seaward)
        keep_law(trips, slot, here)


@hot
def cross(trips: Record, count: int, end: float) -> None:
    """Take to the cut ahead each front that plainly gets there with time to spare."""
    for slot in slots(count):
        way, x, ahead = trips.direction[slot], trips.x[slot], trips.ahead[slot]
        here, far, time = own_law(trips, slot), far_law(trips, slot), trips.time[slot]
        length = abs(ahead - x)
        spent = smooth_crossing_time(
            way * here.numerator,
            way * far.numerator,
            length * here.denominator,
            length * far.denominator,
        )
        goes = (way * here.numerator > 0.0) & ((way < 0) | (ahead < trips.limit[slot]))
        if length == 0.0:  # It passes a node, from one cell's law to the next's.
            goes, spent = True, 0.0
        goes &= (spent <= end - time) & (time + spent < end) & (trips.landmark[slot] == 0.0)
        trips.arrived[slot] = goes
        if goes:
            trips.flowed[slot] += flow(blend(here, far, 0.5), spent, ahead - x)
            trips.x[slot], trips.time[slot] = ahead, time + spent
            keep_law(trips, slot, far)


@inlined
def _depth_ahead(trips: Record, slot: int) -> float:
    bed = between(trips.inland_bed[slot], trips.seaward_bed[slot], trips.share[slot])
    return water_depth(bed, trips.sea_level[slot])


@inlined
def own_law(trips: Record, slot: int) -> Law:
    return Law(
        trips.numerator[slot], trips.denominator[slot], trips.speed[slot], trips.storage[slot], 0.0
    )


@inlined
def far_law(trips: Record, slot: int) -> Law:
    numerator, denominator = trips.far_numerator[slot], trips.far_denominator[slot]
    return Law(numerator, denominator, trips.far_speed[slot], trips.far_storage[slot], 0.0)


@inlined
def keep_law(trips: Record, slot: int, law: Law) -> None:
    trips.numerator[slot], trips.denominator[slot], trips.speed[slot], trips.storage[slot], _ = law


@inlined
def _keep_far(trips: Record, slot: int, law: Law) -> None:
    trips.far_numerator[slot], trips.far_denominator[slot] = law.numerator, law.denominator
    trips.far_speed[slot], trips.far_storage[slot] = law.speed, law.storage
