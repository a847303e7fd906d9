"""The terms of Eq. 1 for a front at one place, under each closure."""

import math
from typing import NamedTuple

from sermeq._compiler.kernels import inlined
from sermeq._flowline.line import interpolate
from sermeq._flowline.records import Record
from sermeq._physics.front import (
    continuity_denominator,
    melt_retreat_rate,
    thickening_rate,
    yield_surface,
)
from sermeq._physics.ocean import plume_melt, runoff_flux


class LocalConditions(NamedTuple):
    """The bed, the mass balance and the submarine melt at one position of a front."""

    depth: float
    bed_slope: float
    mass_balance: float  # a
    smb_integral: float  # alpha L
    smb_volume_rate: float  # the volume that the mass balance adds to the branch in a year
    melt_rate: float
    response_length: float  # J, if the ice conserves mass


class IceProperties(NamedTuple):
    """The properties of the ice and the closure, which are the same wherever a front stands."""

    k: float
    k_0: float
    mu: float
    r: float
    strain_rate: float
    given_speed: float
    continuity: bool
    no_inflow: bool


class OceanForcing(NamedTuple):
    """The forcing of submarine melt, which is the same wherever a front stands."""

    submarine_melt: float
    thermal_factor: float
    runoff: float


class RateTerms(NamedTuple):
    """dL/dt = numerator / denominator. The ice there moves at speed - storage x dL/dt."""

    numerator: float
    denominator: float
    speed: float
    storage: float
    smb_volume_rate: float


@inlined
def rate_terms_at(conditions: LocalConditions, ice: IceProperties) -> RateTerms:
    """The terms of Eq. 1 for a front that stands at its yield thickness in these conditions."""
    H, H_x, G = yield_surface(conditions.depth, conditions.bed_slope, ice.k, ice.k_0, ice.mu, ice.r)
    speed, storage, denominator = ice.given_speed, 0.0, G
    if math.isnan(speed):
        speed = 0.0 if ice.no_inflow else conditions.smb_integral / H
    if conserves_mass(ice):
        J = conditions.response_length
        storage, denominator = G * J / H, continuity_denominator(G, H, H_x, J)

    inflow = 0.0 if ice.no_inflow else speed
    numerator = thickening_rate(conditions.mass_balance, H, H_x, inflow, ice.strain_rate)
    melt_retreat = melt_retreat_rate(conditions.melt_rate, conditions.depth, H)
    numerator -= melt_retreat * max(denominator, 0.0)
    return RateTerms(numerator, denominator, speed, storage, conditions.smb_volume_rate)


@inlined
def ice_properties_of(front: Record, state: Record) -> IceProperties:
    return IceProperties(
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
def conserves_mass(ice: IceProperties) -> bool:
    return ice.continuity & math.isnan(ice.given_speed)


@inlined
def strain_rate_of(front: Record, state: Record) -> float:
    given: float = front.given_strain_rate
    return state.strain_rate if math.isnan(given) else given


@inlined
def ocean_forcing_of(state: Record) -> OceanForcing:
    return OceanForcing(state.submarine_melt, state.thermal_factor, state.runoff)


@inlined
def melt_rate_on(depth: float, width: float, ocean: OceanForcing) -> float:
    """u_s on a face of this size: the rate that was given, and the ocean's."""
    rate = ocean.submarine_melt
    if ocean.thermal_factor > 0.0:
        rate += plume_melt(depth, runoff_flux(ocean.runoff, depth, width)) * ocean.thermal_factor
    return rate


@inlined
def interpolate_terms(first: RateTerms, second: RateTerms, share: float) -> RateTerms:
    """Interpolate linearly between the terms at two positions."""
    return RateTerms(
        interpolate(first.numerator, second.numerator, share),
        interpolate(first.denominator, second.denominator, share),
        interpolate(first.speed, second.speed, share),
        interpolate(first.storage, second.storage, share),
        interpolate(first.smb_volume_rate, second.smb_volume_rate, share),
    )


@inlined
def ice_displacement(terms: RateTerms, time: float, advance: float) -> float:
    """How far the ice at a front moves in this time, while the front advances so far."""
    return terms.speed * time - terms.storage * advance
