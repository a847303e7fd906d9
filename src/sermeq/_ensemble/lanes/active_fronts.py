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
    ocean_forcing_of,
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
PERSISTENT_FIELDS = len(_COUNTS + _MEMBER + _FRONT)  # The rest are found anew at each segment end.


@inlined
def store_member(active: Record, slot: int, ice: IceProperties, state: Record) -> None:
    """Copy a member's ice and forcing into a slot."""
    active.k[slot], active.k_0[slot] = ice.k, ice.k_0
    active.mu[slot], active.r[slot] = ice.mu, ice.r
    active.strain_rate[slot], active.given_speed[slot] = ice.strain_rate, ice.given_speed
    active.sea_level[slot], active.smb_uniform[slot] = state.sea_level, state.smb_uniform
    active.given_mass_balance[slot] = state.terminus_mass_balance
    ocean = ocean_forcing_of(state)
    active.submarine_melt[slot], active.thermal_factor[slot], active.runoff[slot] = ocean


@inlined
def find_melt(active: Record, count: int) -> None:
    """Find the melt rate at each front's next segment end. A cold ocean adds none to the given."""
    is_warm = False
    for slot in slots(count):
        active.melt_rate[slot] = active.submarine_melt[slot]
        is_warm |= active.thermal_factor[slot] > 0.0
    for slot in slots(count if is_warm else 0):
        ocean = OceanForcing(
            active.submarine_melt[slot], active.thermal_factor[slot], active.runoff[slot]
        )
        active.melt_rate[slot] = melt_rate_on(_depth_ahead(active, slot), active.width[slot], ocean)


@nonallocating
def find_rate_terms(active: Record, count: int, continuity: bool, no_inflow: bool) -> None:
    """Find the terms of Eq. 1 at each front's next segment end."""
    for slot in slots(count):
        ice = IceProperties(
            active.k[slot],
            active.k_0[slot],
            active.mu[slot],
            active.r[slot],
            active.strain_rate[slot],
            active.given_speed[slot],
            continuity,
            no_inflow,
        )
        smb_uniform, given = active.smb_uniform[slot], active.given_mass_balance[slot]
        conditions = LocalConditions(
            _depth_ahead(active, slot),
            (active.seaward_bed[slot] - active.inland_bed[slot]) / active.length[slot],
            active.smb_steady[slot] + smb_uniform if math.isnan(given) else given,
            active.smb_integral[slot] + smb_uniform * active.ahead[slot],
            0.0,
            active.melt_rate[slot],
            active.response_length[slot],
        )
        _store_terms_ahead(active, slot, rate_terms_at(conditions, ice))


@nonallocating
def choose_directions(active: Record, count: int, seaward_ends: Record) -> None:
    """Interpolate the terms of Eq. 1 to each front, and point it the way that they drive it."""
    for slot in slots(count):
        x, low, high = active.x[slot], active.ahead[slot], seaward_ends.ahead[slot]
        inland, seaward = terms_ahead(active, slot), terms_ahead(seaward_ends, slot)
        here = interpolate_terms(seaward, inland, (x - high) / (low - high))
        if here.numerator >= 0.0:
            here = interpolate_terms(inland, seaward, (x - low) / (high - low))
            active.direction[slot], active.ahead[slot] = SEAWARD, high
            active.cut[slot] += 1
            active.is_breakpoint[slot] = seaward_ends.is_breakpoint[slot]
            _store_terms_ahead(active, slot, seaward)
        store_terms(active, slot, here)


@nonallocating
def cross_segments(active: Record, count: int, end: float) -> None:
    """Move to its segment's end each front that plainly gets there with time to spare."""
    for slot in slots(count):
        way, x, ahead = active.direction[slot], active.x[slot], active.ahead[slot]
        here, far, time = terms_at_front(active, slot), terms_ahead(active, slot), active.time[slot]
        length = abs(ahead - x)
        spent = smooth_crossing_time(
            way * here.numerator,
            way * far.numerator,
            length * here.denominator,
            length * far.denominator,
        )
        goes = (way * here.numerator > 0.0) & ((way < 0) | (ahead < active.limit[slot]))
        if length == 0.0:  # It passes a node, from one cell's law to the next's.
            goes, spent = True, 0.0
        goes &= (spent <= end - time) & (time + spent < end) & (active.is_breakpoint[slot] == 0.0)
        active.arrived[slot] = goes
        if goes:
            midway = interpolate_terms(here, far, 0.5)
            active.displacement[slot] += ice_displacement(midway, spent, ahead - x)
            active.x[slot], active.time[slot] = ahead, time + spent
            store_terms(active, slot, far)


@inlined
def _depth_ahead(active: Record, slot: int) -> float:
    bed = interpolate(active.inland_bed[slot], active.seaward_bed[slot], active.share[slot])
    return water_depth(bed, active.sea_level[slot])


@inlined
def terms_at_front(active: Record, slot: int) -> RateTerms:
    return RateTerms(
        active.numerator[slot],
        active.denominator[slot],
        active.speed[slot],
        active.storage[slot],
        0.0,
    )


@inlined
def terms_ahead(active: Record, slot: int) -> RateTerms:
    numerator, denominator = active.far_numerator[slot], active.far_denominator[slot]
    return RateTerms(numerator, denominator, active.far_speed[slot], active.far_storage[slot], 0.0)


@inlined
def store_terms(active: Record, slot: int, terms: RateTerms) -> None:
    active.numerator[slot], active.denominator[slot] = terms.numerator, terms.denominator
    active.speed[slot], active.storage[slot] = terms.speed, terms.storage


@inlined
def _store_terms_ahead(active: Record, slot: int, terms: RateTerms) -> None:
    active.far_numerator[slot], active.far_denominator[slot] = terms.numerator, terms.denominator
    active.far_speed[slot], active.far_storage[slot] = terms.speed, terms.storage
