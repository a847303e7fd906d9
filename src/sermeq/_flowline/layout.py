"""Fill the records that the kernels use from a network and its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._compiler.kernels import compiled
from sermeq._flowline.network import Network
from sermeq._flowline.profile import table_size
from sermeq._flowline.records import FRONT, NODE, STATE, WAVE, Records
from sermeq._physics import constants
from sermeq._physics.plastic import stress_length
from sermeq._physics.rheology import equivalent_temperature, rate_factor, yield_strain_rate
from sermeq._physics.thinning import flux_factor


@dataclass(frozen=True)
class Parameters:
    """The ice, its bed and the sea, in the config's units. NaN leaves a value to the model."""

    yield_strength: float = constants.YIELD_STRENGTH
    bed_strength: float = math.nan  # the yield strength
    friction_coefficient: float = 0.0
    ice_temperature: float = constants.ICE_TEMPERATURE
    rate_factor: float = math.nan  # from the temperature
    sea_level: float = 0.0
    ice_density: float = constants.ICE_DENSITY
    water_density: float = constants.WATER_DENSITY
    terminus_speed: float = math.nan  # of the trunk; from the closure
    terminus_strain_rate: float = math.nan  # of the trunk; that of ice at yield
    closure: str = "balance"
    allow_advance: bool = True
    thinning: str = "instant"

    @property
    def density_ratio(self) -> float:
        return self.water_density / self.ice_density

    def with_values(self, values: Mapping[str, Any]) -> "Parameters":
        return replace(self, **values)

    def write(self, states: Records) -> None:
        """Put the parameters, and what follows from them, in a STATE record for each member."""
        for name, value in vars(self).items():
            if name in (STATE.names or ()):
                states[name] = value
        states["mu"], states["r"] = self.friction_coefficient, self.density_ratio
        for closure in ("continuity", "no_inflow"):
            states[closure] = self.closure == closure
        _derive_parameters(states)


@compiled
def _derive_parameters(states: Records) -> None:
    for state in states:
        if math.isnan(state.bed_strength):
            state.bed_strength = state.yield_strength
        if math.isnan(state.rate_factor):
            state.rate_factor = rate_factor(state.ice_temperature)
        else:
            state.ice_temperature = equivalent_temperature(state.rate_factor)
        state.k = stress_length(state.yield_strength, state.ice_density)
        state.k_0 = stress_length(state.bed_strength, state.ice_density)
        state.strain_rate = yield_strain_rate(state.rate_factor, state.yield_strength)


def make_records(network: Network) -> tuple[Records, Records, Floats]:
    """The nodes, the fronts and the empty table of J for a network that has no ice yet."""
    lines = network.lines
    starts = np.cumsum([0, *(line.distance.size for line in lines)])
    table_starts = np.cumsum([0, *(table_size(line.length) for line in lines)])

    nodes = np.zeros(starts[-1], NODE)
    for name in ("distance", "x", "y", "bed"):
        nodes[name] = network.column(name)
    nodes["smb_steady"], nodes["face_width"] = map(network.column, ("mass_balance", "width"))

    fronts = np.zeros(len(lines), FRONT)
    fronts["start"], fronts["stop"] = starts[:-1], starts[1:]
    fronts["table_start"] = table_starts[:-1]
    fronts["parent"] = -1
    fronts["given_speed"] = fronts["given_strain_rate"] = np.nan

    for branch, (line, junction) in enumerate(zip(lines, network.junctions, strict=True)):
        front, share = fronts[branch], network.share_outside(branch)
        if line.counted_width is None:
            width = share * (line.width[:-1] + line.width[1:]) / 2
        else:
            width = (line.counted_width[:-1] + line.counted_width[1:]) / 2
        nodes["width"][front["start"] : front["stop"] - 1] = width
        if junction:
            front["parent"] = junction.parent
            front["junction"] = starts[junction.parent] + junction.node
            front["overlap"] = line.length - line.distance[:-1][share > 0].max(initial=0.0)
    return nodes, fronts, np.full(table_starts[-1], np.nan)


def make_wave_records(network: Network, parameters: Parameters) -> Records | None:
    """What lagged thinning needs of each node, or None if thinning is instant."""
    if parameters.thinning != "lagged":
        return None
    require_lag_allowed(parameters.closure)
    require_speed(network, parameters)
    speed, width, distance = map(network.column, ("speed", "width", "distance"))
    wave = np.zeros(speed.size, WAVE)
    cell_speed, cell_width = (speed[:-1] + speed[1:]) / 2, (width[:-1] + width[1:]) / 2
    wave["flux_factor"][:-1] = flux_factor(cell_speed, cell_width)
    wave["node_width"] = width
    wave["inland_distance"] = np.minimum(np.roll(distance, 1), distance)  # A head's distance is 0.
    return wave


def require_speed(network: Network, parameters: Parameters) -> None:
    if parameters.thinning == "lagged" and any(line.speed is None for line in network.lines):
        raise InputError(
            "thinning: lagged needs the observed speed of the ice; give flowlines with a 'speed' "
            "column in m a year, as 'sermeq trace' writes them, or use thinning: instant"
        )


def require_lag_allowed(closure: str) -> None:
    if closure == "continuity":
        raise InputError(
            "thinning: lagged cannot be combined with closure: continuity, which has its own "
            "account of the inland ice; use closure: no_inflow or balance, or thinning: instant"
        )


def fill_bed(bed: Floats, fronts: Records, values: Floats) -> None:
    """Fill in a bed whose last axis is the nodes'. A tributary's mouth takes its junction's."""
    bed[...] = values
    for front in fronts[1:]:
        bed[..., front["stop"] - 1] = bed[..., front["junction"]]
