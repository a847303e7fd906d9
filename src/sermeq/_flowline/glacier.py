"""A glacier: its state, the inputs that a host may override, and its advance through time."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.variables import RANGES
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.layout import Parameters, fill_bed, make_records, make_wave_records
from sermeq._flowline.network import Network
from sermeq._flowline.records import FRONT_RATES, STATE, STATE_RATES, Records
from sermeq._flowline.stepping import integrate_mass_balance, step_network

_PER_FRONT = {"terminus_speed": "given_speed", "terminus_strain_rate": "given_strain_rate"}
SHAPING_INPUTS = ("bed", "sea_level", "yield_strength", "bed_strength")


class LaggedIce(NamedTuple):
    """The thickness of a glacier whose thinning lags, which its fronts alone do not determine."""

    at_nodes: Floats
    at_fronts: Floats


class Glacier:
    """A network of plastic flowlines. `nodes`, `fronts` and `state` are always up to date.

    Before the first step, the rates in those records are the rates of the step to come.
    """

    def __init__(
        self,
        network: Network,
        parameters: Parameters,
        forcing: Forcing,
        clock: Clock,
        positions: Floats,
        farthest: Floats | None = None,
    ) -> None:
        """Unless fronts may advance, none passes `farthest`, which is by default its start."""
        self.network, self.parameters, self.forcing = network, parameters, forcing
        self.clock = clock
        self.overrides: dict[str, Floats] = {}
        self.nodes, self.fronts, self._response_length_table = make_records(network)
        self._wave = make_wave_records(network, parameters)
        self.state = np.zeros(1, STATE)
        self.state["start_year"] = clock.start_year
        parameters.write(self.state)

        self._lengths = np.array([line.length for line in network.lines])
        self._series = forcing._asdict()
        self._tables = tuple(series.table(clock.start_year) for series in forcing)
        for name in (*_PER_FRONT, "mass_balance"):
            self._apply(name)
        self.fronts["own_position"] = np.minimum(positions, self._lengths)
        self.fronts["farthest"] = self.fronts["own_position"] if farthest is None else farthest
        self.place_fronts(positions)
        self.state["imposed_volume_change"] = 0.0

    @property
    def lagged_ice(self) -> LaggedIce | None:
        """None while the thickness is that of the plastic profile."""
        if not self.state["is_lagging"][0]:
            return None
        return LaggedIce(self.nodes["thickness"].copy(), self.fronts["thickness"].copy())

    def resume_thinning(self, ice: LaggedIce | None) -> None:
        """Go on from the ice of a saved state with the same fronts, if both of them lag."""
        if ice is not None and self._wave is not None:
            self.nodes["thickness"], self.fronts["thickness"] = ice
            self.state["is_lagging"] = True
            self._update_diagnostics()
        self.state["imposed_volume_change"] = 0.0

    def advance(self, time: float) -> None:
        """Take one step, of any length, to `time` years after the start."""
        start, time = float(self.clock.time), float(time)
        if not start < time < math.inf:
            raise InputError(f"cannot step from {start:g} to {time:g} years; give a later time")
        if time > self._forcing_ends:
            self.require_forcing(time)
        self._step(self.nodes, self.fronts, self.state, start, time)
        self.clock.time = time

    def require_forcing(self, time: float) -> None:
        """Refuse a time that lies past the end of a series in use."""
        start = self.clock.start_year
        for name, series in self._series.items():
            if not series.covers(start + self.clock.time, start + time):
                with error_context(name):
                    series.require(start + self.clock.time, start + time)

    def place_fronts(self, positions: Floats) -> None:
        """Put each front at a distance from its head. A tributary's stops at its junction.

        Before the first step, a front that is moved has a new starting point.
        """
        RANGES["terminus"].check(positions)
        if positions[0] > self._lengths[0] * (1 + 1e-9):
            raise InputError(
                f"{positions[0]:g} m is past the end of the trunk, which is "
                f"{self._lengths[0]:g} m long; give the distance from its head"
            )
        positions, farthest = np.minimum(positions, self._lengths), self.fronts["farthest"]
        anew = (positions != self.fronts["own_position"]) & (self.clock.time == 0.0)
        self.fronts["farthest"] = np.where(anew, positions, np.maximum(positions, farthest))
        self.fronts["own_position"] = positions
        self._update_diagnostics()

    def override(self, name: str, values: Floats) -> None:
        """Replace a configured input until it is released.

        `bed` has a value for each node, and `mass_balance` that or one for all. The terminus's
        speed and strain rate have one for each front, where NaN leaves that front as configured.
        A `terminus_mass_balance` of NaN takes the mass balance at the front.
        """
        may_be_nan = name in (*_PER_FRONT, "terminus_mass_balance")
        RANGES[name].check(np.where(np.isnan(values), 0, values) if may_be_nan else values)
        if name == "runoff":
            self.network.require_width_for(values)
        self.overrides[name] = np.array(values, dtype=float)
        self._apply(name)
        self._update_diagnostics()

    def release(self, name: str) -> None:
        """Go back to the configured input."""
        self.overrides.pop(name, None)
        self._apply(name)
        self._update_diagnostics()

    def set_before_step(self, name: str, values: Floats | None) -> None:
        """Override an input that has been checked, or with None release it, just before a step.

        That step brings the outputs up to date, so it is not done here unless the ice can change.
        """
        old = self.overrides.get(name)
        if values is old or (old is not None and values is not None and _are_same(old, values)):
            return
        if values is None:
            del self.overrides[name]
        else:
            self.overrides[name] = values
        self._apply(name)
        if name in SHAPING_INPUTS and not self.state["is_lagging"][0]:
            self._update_diagnostics()

    def _apply(self, name: str) -> None:
        """Bring the records in line with one input, overridden or not."""
        given = self.overrides.get(name)
        if name in SHAPING_INPUTS:
            self._response_length_table.fill(np.nan)
        if name in _PER_FRONT:
            values = np.full(self.fronts.size, np.nan)
            values[0] = getattr(self.parameters, name)
            self.fronts[_PER_FRONT[name]] = (
                values if given is None else np.where(np.isnan(given), values, given)
            )
        elif name == "bed":
            bed = self.network.column("bed") if given is None else given
            fill_bed(self.nodes["bed"], self.fronts, bed)
        elif name in Forcing._fields:
            self._apply_forcing(name, given)
        else:
            self._apply_parameters()

    def _apply_forcing(self, name: str, given: Floats | None) -> None:
        series = getattr(self.forcing, name)
        if name == "mass_balance":
            self.nodes["smb_steady"] = self.network.column(name) if given is None else given
            integrate_mass_balance(self.nodes, self.fronts)
        if given is not None:
            series = Series.steady(0.0 if name == "mass_balance" else given[0])
        self._series[name] = series

        tables = [*self._tables]
        tables[Forcing._fields.index(name)] = series.table(self.clock.start_year)
        self._tables = tuple(tables)
        self._forcing_ends = min(table[0, -1] for table in self._tables)

    def _apply_parameters(self) -> None:
        changes = {
            name: values.item()
            for name, values in self.overrides.items()
            if hasattr(self.parameters, name) and name not in _PER_FRONT
        }
        if "ice_temperature" in changes:
            changes["rate_factor"] = math.nan
        self.parameters.with_values(changes).write(self.state)

    def _step(
        self, nodes: Records, fronts: Records, state: Records, start: float, end: float
    ) -> None:
        table = self._response_length_table
        step_network(nodes, fronts, state, table, self._tables, self._wave, start, end)

    def _update_diagnostics(self) -> None:
        time = float(self.clock.time)
        self._step(self.nodes, self.fronts, self.state, time, time)
        if time == 0.0:
            nodes, fronts, state = self.nodes.copy(), self.fronts.copy(), self.state.copy()
            self._step(nodes, fronts, state, time, float(self.clock.after(time)))
            for name in FRONT_RATES:
                self.fronts[name] = fronts[name]
            for name in STATE_RATES:
                self.state[name] = state[name]


def _are_same(first: Floats, second: Floats) -> bool:
    return first.tobytes() == second.tobytes()
