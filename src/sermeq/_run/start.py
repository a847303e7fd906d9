"""A glacier's initial state, from the flowlines or the saved state that a config names."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._flowline.fit import fit_strength
from sermeq._flowline.forcing import Forcing
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.layout import Parameters, require_speed
from sermeq._flowline.network import Flowline, Network
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.tables.flowlines import read_flowlines
from sermeq._run.config import RunConfig
from sermeq._run.forcing import SharedForcings, apply_config_forcing, warn_about_runoff
from sermeq._run.state import read_state


class InitialState(NamedTuple):
    glacier: Glacier
    surface_misfit: float = math.nan  # m, if a strength was fitted


def initial_state(config: RunConfig, hosted: bool = False) -> InitialState:
    """Build the glacier that a config describes. `hosted` is true if a host may yet set inputs."""
    with error_context(config.place):
        first = build_glacier(config)
    is_set = hosted or "thermal_forcing" in first.glacier.overrides
    warn_about_runoff(first.glacier.forcing, is_set or config.states("thermal_forcing"))
    return first


def build_under_forcings(keys: dict[str, Any], shared: SharedForcings) -> tuple[Glacier, RunConfig]:
    """One of many glaciers, from the keys of its run and the forcings that replace its own."""
    opened = shared.forcings.opened
    if "mass_balance" in opened:  # A traced glacier's own came from another climate.
        keys = keys | {"terminus_mass_balance": None}
    run = RunConfig.within(keys | dict.fromkeys(opened, 0.0), Path())
    glacier = build_glacier(run, shared).glacier
    for key in glacier.overrides:
        raise InputError(f"restart: a host had set its {key}; save a state without that")
    return glacier, run


def build_glacier(config: RunConfig, shared: SharedForcings | None = None) -> InitialState:
    """Build the glacier from its flowlines or its saved state. Errors do not name the config."""
    if config.restart:
        first = InitialState(_restart(config, read_state(config.restart), shared))
    else:
        first = build_on_network(_read_network(config), config, shared)
    glacier, source = first.glacier, Path(str(config.restart or config.flowlines)).name
    trunk, position = glacier.network.lines[0], glacier.fronts["own_position"][0]
    note_read(source, describe_front(trunk, position, glacier.parameters.sea_level))
    return first


def describe_front(trunk: Flowline, position: float, sea_level: float) -> str:
    """A sentence on where the terminus starts, for the commands' summaries."""
    depth = sea_level - np.interp(position, trunk.distance, trunk.bed)
    stands = f"in {depth:,.0f} m of water" if depth > 0 else f"{abs(depth):,.0f} m above the sea"
    return (
        f"the front starts {position / 1e3:.1f} km from the head, "
        f"on a trunk of {trunk.length / 1e3:.1f} km, {stands}"
    )


def build_on_network(
    network: Network, config: RunConfig, shared: SharedForcings | None = None
) -> InitialState:
    """Begin a run on a network that is already in memory."""
    parameters, clock, misfit = config.parameters(), config.clock(), math.nan
    require_speed(network, parameters)
    fronts = network.initial_fronts(config.terminus, parameters.sea_level, parameters.density_ratio)
    if config.terminus is None and fronts[0] == 0.0:
        raise InputError(
            "the trunk has no grounded ice; check its surface, bed and sea_level, or give terminus"
        )
    if config.terminus is None:
        _warn_of_detached_ice(network.lines[0], fronts[0], parameters)
    if config.terminus and config.terminus * 1e3 <= network.lines[0].length:
        raise InputError(f"terminus: is only {config.terminus:g} m; if km were meant, add 'km'")
    if key := config.fitted_key:
        with error_context(key):
            strength, misfit = fit_to_surface(network.lines[0], fronts[0], parameters, config, key)
        parameters = parameters.with_values({key: strength})
    network, forcing = apply_config_forcing(config, network, fronts[0], clock, Forcing(), shared)
    with error_context("terminus"):
        return InitialState(Glacier(network, parameters, forcing, clock, fronts), misfit)


def _warn_of_detached_ice(trunk: Flowline, front: float, parameters: Parameters) -> None:
    """Say which side of any open water the front was taken to be on."""
    grounded = trunk.grounded(parameters.sea_level, parameters.density_ratio)
    ice = trunk.distance[grounded]
    water = trunk.distance[trunk.open_water(parameters.sea_level) & ~grounded]
    water = water[(water > ice.min(initial=np.inf)) & (water < ice.max(initial=0.0))]
    if water.size:
        taken = "a berg" if front < ice[-1] else "part of the glacier"
        note_assumption(
            "terminus",
            f"the grounded ice beyond the open water at {water[-1] / 1e3:.1f} km is taken as "
            f"{taken}, so the front starts at {front / 1e3:.1f} km; if it is not, give terminus",
        )


def fit_to_surface(
    trunk: Flowline, terminus: float, parameters: Parameters, config: RunConfig, key: str
) -> tuple[float, float]:
    """The fitted strength and its misfit, with the terminus where it was at the surface's date."""
    front = min(config.surface_terminus or terminus, trunk.length)
    return fit_strength(trunk, front, parameters, key)


def _read_network(config: RunConfig) -> Network:
    assert config.flowlines
    sea = None if config.restart or config.terminus is not None else config.parameters()
    with error_context("flowlines"):
        lines = read_flowlines(
            config.flowlines,
            config.ice_density,
            needs_balance=config.mass_balance is None,
            needs_surface=bool(config.fitted_key and not config.restart),
            flotation=(sea.sea_level, sea.density_ratio) if sea else None,
            needs_speed=config.thinning == "lagged",
        )
        with error_context(config.flowlines):
            return Network.join([line.subdivide(config.max_spacing) for line in lines])


def _restart(config: RunConfig, saved: Glacier, shared: SharedForcings | None) -> Glacier:
    """Begin a new period from a saved state, which supplies whatever the config leaves out."""
    network = saved.network
    if config.flowlines:
        if not (given := _read_network(config)).has_nodes_of(network):
            raise InputError("restart: was saved on other flowlines; leave out the flowlines key")
        if given.lines[0].speed is not None:
            pairs = zip(network.lines, given.lines, strict=True)
            lines = (replace(line, speed=other.speed) for line, other in pairs)
            network = replace(network, lines=tuple(lines))
    if config.bed_strength == "fit" and math.isnan(saved.parameters.bed_strength):
        note_assumption(
            "bed_strength",
            "a restart fits nothing, so the bed is as strong as the ice; give a number instead",
        )
    clock = config.clock(default_start=saved.clock.start_year + saved.clock.time)
    if not config.states("time_step"):
        clock.step = saved.clock.step
    terminus = saved.fronts["own_position"][0]
    network, forcing = apply_config_forcing(config, network, terminus, clock, saved.forcing, shared)
    glacier = Glacier(
        network,
        config.parameters(saved.parameters),
        forcing,
        clock,
        saved.fronts["own_position"],
        None if saved.parameters.allow_advance else saved.fronts["farthest"],
    )
    for key, values in saved.overrides.items():
        if not config.states(key) and not (key == "ice_temperature" and config.rate_factor):
            glacier.override(key, values)
    glacier.resume_thinning(saved.lagged_ice)
    if not (shared and shared.forcings.may_end_early):
        glacier.require_forcing(clock.end)
    return glacier
