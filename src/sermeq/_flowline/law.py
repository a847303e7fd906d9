"""Eq. 1 for a front at one place, under each closure."""

import math
from typing import NamedTuple

from sermeq._compiler.kernels import inlined
from sermeq._flowline.line import between
from sermeq._flowline.records import Record
from sermeq._physics.front import continuity_denominator, melt_retreat, thickening, yield_surface
from sermeq._physics.ocean import plume_melt, runoff_flux


class Place(NamedTuple):
    """What the bed, the climate and the ocean give a front that stands there."""

    depth: float
    bed_slope: float
    mass_balance: float  # a
    supply: float  # alpha L
    gain: float  # the volume that the mass balance adds to the branch in a year
    melt_rate: float
    response_length: float  # J, if the ice conserves mass


class Ice(NamedTuple):
    """What a front brings to any place."""

    k: float
    k_0: float
    mu: float
    r: float
    strain_rate: float
    given_speed: float
    continuity: bool
    no_inflow: bool


class Ocean(NamedTuple):
    """What melts a face, wherever it stands."""

    submarine_melt: float
    warmth: float
    runoff: float


class Law(NamedTuple):
    """dL/dt = numerator / denominator. The ice there moves at speed - storage x dL/dt."""

    numerator: float
    denominator: float
    speed: float
    storage: float
    gain: float


@inlined
def law_at(place: Place, ice: Ice) -> Law:
    H, H_x, G = yield_surface(place.depth, place.bed_slope, ice.k, ice.k_0, ice.mu, ice.r)
    speed, storage, denominator = ice.given_speed, 0.0, G
    if math.isnan(speed):
        speed = 0.0 if ice.no_inflow else place.supply / H
    if conserves_mass(ice):
        J = place.response_length
        storage, denominator = G * J / H, continuity_denominator(G, H, H_x, J)

    inflow = 0.0 if ice.no_inflow else speed
    numerator = thickening(place.mass_balance, H, H_x, inflow, ice.strain_rate)
    numerator -= melt_retreat(place.melt_rate, place.depth, H) * max(denominator, 0.0)
    return Law(numerator, denominator, speed, storage, place.gain)


@inlined
def ice_of(front: Record, state: Record) -> Ice:
    return Ice(
        state.k,
        state.k_0,
        state.mu,
        state.r,
        strain_rate_of(front, state),
        front.given_speed,
        state.continuity != 0,
        state.no_inflow != 0,
    )


@inlined
def conserves_mass(ice: Ice) -> bool:
    return ice.continuity & math.isnan(ice.given_speed)


@inlined
def strain_rate_of(front: Record, state: Record) -> float:
    given: float = front.given_strain_rate
    return state.strain_rate if math.isnan(given) else given


@inlined
def ocean_of(state: Record) -> Ocean:
    return Ocean(state.submarine_melt, state.warmth, state.runoff)


@inlined
def melt_rate_on(depth: float, width: float, ocean: Ocean) -> float:
    """u_s on a face of this size: the rate that was given, and the ocean's."""
    rate = ocean.submarine_melt
    if ocean.warmth > 0.0:
        rate += plume_melt(depth, runoff_flux(ocean.runoff, depth, width)) * ocean.warmth
    return rate


@inlined
def blend(first: Law, second: Law, share: float) -> Law:
    return Law(
        between(first.numerator, second.numerator, share),
        between(first.denominator, second.denominator, share),
        between(first.speed, second.speed, share),
        between(first.storage, second.storage, share),
        between(first.gain, second.gain, share),
    )


@inlined
def flow(law: Law, time: float, advance: float) -> float:
    """How far the ice at a front moves in this time, while the front advances so far."""
    return law.speed * time - law.storage * advance
