"""The keys of `sermeq ssa ensemble`. docs/ssa.md describes them."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import PlainValidator, model_validator

from sermeq._base.errors import InputError
from sermeq._ensemble.distributions import Distribution, MemberCount, NumberOrDistribution, Seed
from sermeq._io.maps import FileSpec
from sermeq._io.settings import Number, one_of
from sermeq._physics.constants import ICE_TEMPERATURE
from sermeq.ssa._config import ENHANCEMENT, InvertConfig
from sermeq.ssa._numerics.history import KINDS
from sermeq.ssa._numerics.inversion import DIVERGENCE_WEIGHT, SMOOTHNESS_WEIGHT
from sermeq.ssa._numerics.laws import RegularisedCoulomb, Weertman

if TYPE_CHECKING:
    _Drawn = float  # These keys are read by name only from what `member` returns.
else:
    _Drawn = NumberOrDistribution


def _parse_kinds(value: object) -> list[str]:
    listed = re.split("[,;]", value) if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not listed:
        raise InputError(f"expected some of [{', '.join(KINDS)}]")
    return list(dict.fromkeys(map(one_of(*KINDS).func, listed)))  # type: ignore[arg-type]


def _refuse_friction_law(_: object) -> str:
    raise InputError(f"has no effect; give kinds, from {', '.join(KINDS)}")


class HistoricalConfig(InvertConfig):
    """An inversion's config, in which the model's numbers may be distributions."""

    termini: FileSpec
    members: MemberCount = 1
    seed: Seed = 0
    kinds: Annotated[list[str], PlainValidator(_parse_kinds)] = list(KINDS)  # noqa: RUF012 (copied)
    friction_law: Annotated[str, PlainValidator(_refuse_friction_law)] = "regularised_coulomb"
    relaxation: Number = 0.0
    velocity_year: Number | None = None
    observed_speed: FileSpec | None = None
    observed_surface: FileSpec | None = None

    mass_balance_offset: _Drawn = 0.0
    ice_temperature: _Drawn = ICE_TEMPERATURE
    rate_factor: _Drawn | None = None
    enhancement: _Drawn = ENHANCEMENT
    friction_exponent: _Drawn = Weertman.exponent
    threshold_speed: _Drawn = RegularisedCoulomb.threshold_speed
    smoothness_weight: _Drawn = SMOOTHNESS_WEIGHT
    divergence_weight: _Drawn = DIVERGENCE_WEIGHT

    @model_validator(mode="after")
    def _consistent_members(self) -> Self:
        if self.states("threshold_speed") and "regularised_coulomb" not in self.kinds:
            raise InputError("threshold_speed has no effect; add regularised_coulomb to kinds")
        if self.states("velocity_year") and self.observed_speed:
            raise InputError("velocity_year and observed_speed are both given; keep one")
        if self.distributions and not self.states("members"):
            raise InputError("members: is missing; say how many to draw")
        if self.members > 1 and not self.distributions:
            raise InputError("members would all be alike; give a key such as {uniform: [1, 2]}")
        return self

    @property
    def distributions(self) -> dict[str, Distribution]:
        return {key: value for key, value in self if isinstance(value, Distribution)}

    def member(self, values: Mapping[str, float]) -> Self:
        """One member's config, with `values`, or else medians, in place of the distributions."""
        medians = {key: each.median for key, each in self.distributions.items()}
        return self.model_copy(update=medians | dict(values))
