"""The keys of `sermeq ssa invert`. docs/ssa.md describes them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from sermeq._base.errors import InputError
from sermeq._base.raster import Bounds
from sermeq._hindcast.config import MapConfig
from sermeq._io.maps import FileSpec
from sermeq._io.settings import Number, StructuredValue, one_of, parse_number
from sermeq._io.source import ForcingValue
from sermeq.ssa._numerics.inversion import DIVERGENCE_WEIGHT, ITERATIONS, SMOOTHNESS_WEIGHT
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, StressLaw, Weertman

# An outlet's shear margins are softer than the rate factor says, and no friction makes up for it.
ENHANCEMENT = 3.0


@dataclass(frozen=True)
class Window(StructuredValue):
    """The rectangle that the key `bounds` cuts out of the maps."""

    bounds: Bounds

    def inputs(self) -> list[Path]:
        return []

    def as_plain_data(self) -> object:
        return list(self.bounds)


def _parse_window(value: object) -> Window:
    edges = re.split("[,;]", value) if isinstance(value, str) else value
    if isinstance(edges, list | tuple) and len(edges) == 4:
        bounds = Bounds(*(parse_number(edge, "x") for edge in edges))
        if bounds.west < bounds.east and bounds.south < bounds.north:
            return Window(bounds)
    raise InputError("expected [west, south, east, north], in the topography's projection")


class InvertConfig(MapConfig):
    """The config of an inversion. A hindcast's will do: its flowline keys are ignored."""

    velocity: FileSpec
    thickness_change: ForcingValue = 0.0
    bounds: Annotated[Window, PlainValidator(_parse_window)] | None = None
    margin: Number = 50e3
    spacing: Number | None = None
    friction_law: Annotated[str, one_of("weertman", "regularised_coulomb")] = "weertman"
    friction_exponent: Number = Weertman.exponent
    threshold_speed: Number = RegularisedCoulomb.threshold_speed
    enhancement: Number = ENHANCEMENT
    smoothness_weight: Number = SMOOTHNESS_WEIGHT
    divergence_weight: Number = DIVERGENCE_WEIGHT
    max_iterations: Number = ITERATIONS

    @model_validator(mode="after")
    def _refuse_unused_keys(self) -> Self:
        if self.glaciers.ids and not (self.termini or self.bounds):
            raise InputError("termini: is missing; name the files of fronts, or give bounds")
        if self.states("margin") and (self.bounds or not self.glaciers.ids):
            raise InputError("margin has no effect; give it with glaciers, and without bounds")
        if self.states("threshold_speed") and self.friction_law == "weertman":
            hint = "add 'friction_law: regularised_coulomb'"
            raise InputError(f"threshold_speed has no effect; {hint}")
        if None not in (self.start_year, self.end_year):
            self.clock()  # Refuses years out of order.
        return self

    def law(self) -> StressLaw:
        if self.friction_law == "weertman":
            return Weertman(self.friction_exponent)
        return RegularisedCoulomb(self.friction_exponent, self.threshold_speed)

    def ice(self) -> Ice:
        return Ice(
            self.ice_temperature,
            self.rate_factor,
            self.enhancement,
            self.ice_density,
            self.water_density,
        )
