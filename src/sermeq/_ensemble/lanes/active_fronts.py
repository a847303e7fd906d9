"""The fronts that are still moving, a slot each, and the arithmetic for all slots at once.

Every loop here is vectorised. The operations are those of `motion`, in the same order, so the
answers are the same to the last bit.
"""

import math

import numpy as np

from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._ensemble.lanes.sweeps import LANES, slots
from sermeq._flowline.law import (
    IceProperties,
    LocalConditions,
    OceanForcing,
    RateTerms,
    ice_displacement,
    interpolate_terms,
    melt_rate_on,
    rate_terms_at,
)
from sermeq._flowline.line import interpolate
from sermeq._flowline.motion import SEAWARD
from sermeq._flowline.records import Record
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.travel import smooth_crossing_time

_COUNTS = ("lane", "cut", "direction")  # `cut` is the segment end that it is heading for
_MEMBER = (
    *IceProperties._fields[:6],
    *OceanForcing._fields,
    "sea_level",
    "smb_uniform",
    "given_mass_balance",
    "limit",
)
_FRONT = ("x", "time", "displacement", "numerator", "denominator", "speed", "storage")
_AHEAD = ("ahead", "share", "length", "width", "smb_steady", "smb_integral", "is_breakpoint")
_FOUND = ("inland_bed", "seaward_bed", "melt_rate", "response_length")
_FAR = ("far_numerator", "far_denominator", "far_speed", "far_storage")
ACTIVE_FRONTS = np.dtype(
    [(name, np.int64, LANES) for name in _COUNTS]
    + [(name, np.float64, LANES) for name in (*_MEMBER, *_FRONT, *_AHEAD, *_FOUND, *_FAR)]
    + [("arrived", np.int64, LANES)]
)
PERSISTENT_FIELDS = len(
    _COUNTS + _MEMBER + _FRONT
)  # The other fields are found anew at each segment end.


@inlined
def find_melt(active_fronts: Record, count: int) -> None:
    """Find the melt rate at each front's next segment end. A cold ocean adds none to the given."""
    is_warm = False
    for slot in slots(count):
        active_fronts.melt_rate[slot] = active_fronts.submarine_melt[slot]
        is_warm |= active_fronts.thermal_factor[slot] > 0.0
    for slot in slots(count if is_warm else 0):
        ocean = OceanForcing(
            active_fronts.submarine_melt[slot],
            active_fronts.thermal_factor[slot],
            active_fronts.runoff[slot],
        )
        active_fronts.melt_rate[slot] = melt_rate_on(
            _depth_ahead(active_fronts, slot), active_fronts.width[slot], ocean
        )


@nonallocating
def find_rate_terms(active_fronts: Record, count: int, continuity: bool, no_inflow: bool) -> None:
    """Find the terms of Eq. 1 at each front's next segment end."""
    for slot in slots(count):
        ice = IceProperties(
            active_fronts.k[slot],
            active_fronts.k_0[slot],
            active_fronts.mu[slot],
            active_fronts.r[slot],
            active_fronts.strain_rate[slot],
            active_fronts.given_speed[slot],
            continuity,
            no_inflow,
        )
        smb_uniform, given = active_fronts.smb_uniform[slot], active_fronts.given_mass_balance[slot]
        conditions = LocalConditions(
            _depth_ahead(active_fronts, slot),
            (active_fronts.seaward_bed[slot] - active_fronts.inland_bed[slot])
            / active_fronts.length[slot],
            active_fronts.smb_steady[slot] + smb_uniform if math.isnan(given) else given,
            active_fronts.smb_integral[slot] + smb_uniform * active_fronts.ahead[slot],
            0.0,
            active_fronts.melt_rate[slot],
            active_fronts.response_length[slot],
        )
        _store_terms_ahead(active_fronts, slot, rate_terms_at(conditions, ice))


@nonallocating
def choose_directions(active_fronts: Record, count: int, seaward_ends: Record) -> None:
    """Interpolate the terms of Eq. 1 to each front, and point it the way that they drive it."""
    for slot in slots(count):
        x, low, high = active_fronts.x[slot], active_fronts.ahead[slot], seaward_ends.ahead[slot]
        inland, seaward = terms_ahead(active_fronts, slot), terms_ahead(seaward_ends, slot)
        here = interpolate_terms(seaward, inland, (x - high) / (low - high))
        if here.numerator >= 0.0:
            here = interpolate_terms(inland, seaward, (x - low) / (high - low))
            active_fronts.direction[slot], active_fronts.ahead[slot] = SEAWARD, high
            active_fronts.cut[slot] += 1
            active_fronts.is_breakpoint[slot] = seaward_ends.is_breakpoint[slot]
            _store_terms_ahead(active_fronts, slot, seaward)
        store_terms(active_fronts, slot, here)


@nonallocating
def cross_segments(active_fronts: Record, count: int, end: float) -> None:
    """Move to its segment's end each front that plainly gets there with time to spare."""
    for slot in slots(count):
        way, x, ahead = (
            active_fronts.direction[slot],
            active_fronts.x[slot],
            active_fronts.ahead[slot],
        )
        here, far, time = (
            terms_at_front(active_fronts, slot),
            terms_ahead(active_fronts, slot),
            active_fronts.time[slot],
        )
        length = abs(ahead - x)
        spent = smooth_crossing_time(
            way * here.numerator,
            way * far.numerator,
            length * here.denominator,
            length * far.denominator,
        )
        goes = (way * here.numerator > 0.0) & ((way < 0) | (ahead < active_fronts.limit[slot]))
        if length == 0.0:  # It passes a node, from one cell's law to the next's.
            goes, spent = True, 0.0
        goes &= (
            (spent <= end - time)
            & (time + spent < end)
            & (active_fronts.is_breakpoint[slot] == 0.0)
        )
        active_fronts.arrived[slot] = goes
        if goes:
            active_fronts.displacement[slot] += ice_displacement(
                interpolate_terms(here, far, 0.5), spent, ahead - x
            )
            active_fronts.x[slot], active_fronts.time[slot] = ahead, time + spent
            store_terms(active_fronts, slot, far)


@inlined
def _depth_ahead(active_fronts: Record, slot: int) -> float:
    bed = interpolate(
        active_fronts.inland_bed[slot], active_fronts.seaward_bed[slot], active_fronts.share[slot]
    )
    return water_depth(bed, active_fronts.sea_level[slot])


@inlined
def terms_at_front(active_fronts: Record, slot: int) -> RateTerms:
    return RateTerms(
        active_fronts.numerator[slot],
        active_fronts.denominator[slot],
        active_fronts.speed[slot],
        active_fronts.storage[slot],
        0.0,
    )


@inlined
def terms_ahead(active_fronts: Record, slot: int) -> RateTerms:
    numerator, denominator = active_fronts.far_numerator[slot], active_fronts.far_denominator[slot]
    return RateTerms(
        numerator, denominator, active_fronts.far_speed[slot], active_fronts.far_storage[slot], 0.0
    )


@inlined
def store_terms(active_fronts: Record, slot: int, terms: RateTerms) -> None:
    (
        active_fronts.numerator[slot],
        active_fronts.denominator[slot],
        active_fronts.speed[slot],
        active_fronts.storage[slot],
        _,
    ) = terms


@inlined
def _store_terms_ahead(active_fronts: Record, slot: int, terms: RateTerms) -> None:
    active_fronts.far_numerator[slot], active_fronts.far_denominator[slot] = (
        terms.numerator,
        terms.denominator,
    )
    active_fronts.far_speed[slot], active_fronts.far_storage[slot] = terms.speed, terms.storage
