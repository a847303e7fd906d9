"""Run the members of an ensemble."""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sermeq._model.clock import Clock
from sermeq._model.forcing import Forcing, Series
from sermeq._model.glacier import Glacier
from sermeq._model.layout import Parameters
from sermeq._model.network import Network
from sermeq._model.records import Floats


class Members(NamedTuple):
    """What sets the members of one network apart."""

    parameters: Parameters  # Any number may be an array, with a value for each member.
    forcing: Forcing  # The values of any series may be (member, period).
    positions: Floats  # (member, branch): where the fronts start
    bed: Floats | None = None  # (member, node)


class Paths(NamedTuple):
    """The first three are (member, time, branch), and the others (member, time)."""

    terminus_position: Floats
    yield_thickness: Floats
    status: NDArray[np.int8]
    volume: Floats
    volume_above_buoyancy: Floats
    sea_level_contribution: Floats


def run_members(network: Network, members: Members, start_year: float, times: Floats) -> Paths:
    """Run each member, and keep its outputs at `times`: years since the start, from zero on."""
    count, branches = members.positions.shape
    shape = (count, len(times), branches)
    paths = Paths(
        np.empty(shape), np.empty(shape), np.empty(shape, np.int8), *np.empty((3, *shape[:2]))
    )
    for member in range(count):
        values = {
            field.name: np.broadcast_to(getattr(members.parameters, field.name), count)[member]
            for field in fields(Parameters)
        }
        forcing = Forcing(
            *(
                Series(s.edges, np.broadcast_to(s.values, (count, s.edges.size - 1))[member])
                for s in members.forcing
            )
        )
        clock = Clock(start_year, times[-1], times[1])
        parameters = replace(members.parameters, **values)
        glacier = Glacier(network, parameters, forcing, clock, members.positions[member])
        if members.bed is not None:
            glacier.override("bed", members.bed[member])
        for row, time in enumerate(times):
            if row:
                glacier.advance(time)
            for out, name in zip(paths, ("position", "yield_thickness", "status"), strict=False):
                out[member, row] = glacier.fronts[name]
            for name in Paths._fields[3:]:
                getattr(paths, name)[member, row] = glacier.state[name][0]
    return paths
