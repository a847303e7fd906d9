"""Running some members of one glacier under one scenario. This is what a worker runs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.clock import Clock
from sermeq._ensemble.bed import distance_to_shore, unit_bed_errors
from sermeq._ensemble.lanes.layout import Layout
from sermeq._ensemble.lanes.members import Members, run_members
from sermeq._ensemble.lanes.outputs import MemberOutputs
from sermeq._ensemble.results import COMMITTED, OVER_FIT, TRIBUTARIES
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import LaggedIce
from sermeq._flowline.layout import Parameters
from sermeq._flowline.network import Flowline, Network
from sermeq._flowline.records import Status
from sermeq._run.forcing import add_offset_and_trend

Draws = Mapping[str, Floats]

PUT_ON_LAND = "is_put_on_land"  # by member: whether its bed's errors alone put its front on land
_TIME_DECIMALS = 9  # Times that agree to these are one time.


class BedErrors(NamedTuple):
    size: float | Floats  # one standard deviation, of all nodes or of each
    length: float
    seed: int
    name: str  # Seeds each glacier differently, or the errors would add up in the total.


class Case(NamedTuple):
    """One glacier under one scenario: all that its members share."""

    network: Network
    layout: Layout
    parameters: Parameters
    forcing: Forcing  # without the offset and the trend
    clock: Clock
    positions: Floats
    farthest: Floats | None  # of a restart alone; see Glacier
    lagged_ice: LaggedIce | None  # likewise
    offset: float
    trend: float
    fit: float  # the fitted strength, if any key is drawn about it
    bed_errors: BedErrors | None

    @property
    def is_restart(self) -> bool:
        return self.farthest is not None

    def values(self, draws: Draws) -> dict[str, Floats]:
        """The draws as the values of a config's keys."""
        return {
            key.removesuffix(OVER_FIT): values * self.fit if key.endswith(OVER_FIT) else values
            for key, values in draws.items()
        }

    def times(self, years: Floats) -> tuple[Floats, Any]:
        """The glacier's output times, and the index of the time for each of these calendar years.

        Outside its own period a glacier stands still.
        """
        elapsed = (years - self.clock.start_year).clip(0, self.clock.end)
        return np.unique(elapsed.round(_TIME_DECIMALS), return_inverse=True)

    def members(self, draws: Draws, numbers: range) -> Members:
        """The parameters, forcing, termini and beds of these members."""
        values = self.values(draws)
        drawn: dict[str, Any] = {key: v for key, v in values.items() if hasattr(Parameters, key)}
        parameters = replace(self.parameters, **drawn)
        edges = Series.steady(math.nan).edges
        forcing = self.forcing._replace(
            **{
                key: Series(edges, v[:, None])
                for key, v in values.items()
                if key in Forcing._fields
            }
        )
        offset = self.offset + values.get("mass_balance_offset", 0.0)
        trend = self.trend + values.get("mass_balance_trend", 0.0)
        bed = self._perturbed_beds(values, numbers)
        positions = self._initial_fronts(parameters, values.get("terminus"), bed, len(numbers))
        forcing = add_offset_and_trend(forcing, offset, trend, self.clock)
        return Members(parameters, forcing, positions, bed, self.farthest, self.lagged_ice)

    def _perturbed_beds(self, values: Draws, numbers: range) -> Floats | None:
        if not self.bed_errors:
            return None
        size, length, seed, name = self.bed_errors
        bed = unit_bed_errors(self.network, length, numbers, seed, name)
        bed *= values["bed_error"][:, None] if "bed_error" in values else size
        bed += self.network.column("bed")
        return bed

    def _initial_fronts(
        self, parameters: Parameters, terminus: Floats | None, bed: Floats | None, count: int
    ) -> Floats:
        """A tributary with a front of its own starts where that member's ice is last grounded."""
        lines = self.network.lines
        covered = all(
            self.positions[parent] >= lines[parent].distance[node]
            for parent, node in filter(None, self.network.junctions)
        )
        if self.is_restart or (covered and terminus is None):
            return np.tile(self.positions, (count, 1))
        trunk = self.positions[0] if terminus is None else terminus
        each = np.broadcast_arrays(
            np.empty(count), trunk, parameters.sea_level, parameters.density_ratio
        )
        return np.array(
            [
                self.network_with_bed(None if bed is None else bed[member]).initial_fronts(
                    *settings
                )
                for member, settings in enumerate(zip(*each[1:], strict=True))
            ]
        )

    def network_with_bed(self, bed: Floats | None) -> Network:
        """The network with one member's bed."""
        if bed is None:
            return self.network
        lines = list(self.network.lines)
        parts = np.split(bed.copy(), np.cumsum([line.bed.size for line in lines])[:-1])
        for branch, junction in enumerate(self.network.junctions):
            if junction:
                parts[branch][-1] = parts[junction.parent][junction.node]
            lines[branch] = replace(lines[branch], bed=parts[branch])
        return replace(self.network, lines=tuple(lines))


def simulate(
    case: Case, draws: Draws, numbers: range, years: Floats, trunk_only: bool
) -> dict[str, Any]:
    """The members' outputs at the case's own times, and when each of them reached its limits."""
    times = case.times(years)[0]
    members = case.members(draws, numbers)
    steps = np.round([*case.clock.steps_until(case.clock.end)], _TIME_DECIMALS)
    paths = run_members(case.layout, members, case.clock.start_year, times, steps)
    arrays = paths._asdict()
    held_back = arrays.pop("held_back")
    if case.parameters.thinning != "lagged":  # It would repeat the sea-level contribution.
        del arrays[COMMITTED]
    if trunk_only:  # Masks need the other fronts too, though not to a centimetre.
        if len(case.network.lines) > 1:
            arrays[TRIBUTARIES] = paths.terminus_position[..., 1:].astype(np.float32)
        arrays |= {name: arrays[name][..., 0].copy() for name in MemberOutputs._fields[:3]}
    status = paths.status
    at_head = (status == Status.AT_HEAD) & (status[:, :1] != Status.AT_HEAD)
    arrays["distance_to_shore"] = shore = _distance_to_shore(case.network.lines[0], members)
    if case.bed_errors:
        without_errors = _distance_to_shore(case.network.lines[0], members._replace(bed=None))
        arrays[PUT_ON_LAND] = (shore == 0) & (without_errors != 0)
    retreat = members.positions[:, :1] - paths.terminus_position[..., 0]
    reached = {
        "year_on_land": (status[..., 0] == Status.ON_LAND) | (retreat >= shore[:, None]),
        "year_at_head": at_head[..., 0],
        "year_at_end": (status[..., 0] == Status.AT_END) & (times > 0),
        "year_at_tributary_head": at_head[..., 1:].any(axis=2),
        "year_held_back": held_back,
    }
    for name, there in reached.items():
        arrays[name] = np.where(
            there.any(1), case.clock.start_year + times[there.argmax(1)], np.nan
        )
    return arrays


def _distance_to_shore(trunk: Flowline, members: Members) -> Floats:
    fronts = members.positions[:, 0]
    bed = trunk.bed if members.bed is None else members.bed[:, : trunk.bed.size]
    height = bed - np.broadcast_to(members.parameters.sea_level, fronts.shape)[:, None]
    return distance_to_shore(trunk.distance, height, fronts)
