"""The keys of an ensemble's config. docs/ensemble.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ModelWrapValidatorHandler, PlainValidator, ValidationInfo, model_validator

from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.units import parse_quantity
from sermeq._ensemble.distributions import Distribution, MemberCount, Seed, parse_distribution
from sermeq._flowline.forcing import Forcing
from sermeq._hindcast.config import GlacierSelection, parse_selection
from sermeq._io.forcing import MASS_BALANCES
from sermeq._io.maps import FileSpec
from sermeq._io.settings import (
    Number,
    StructuredValue,
    folder_for_key,
    is_blank,
    normalise_word,
    parse_number,
)
from sermeq._io.source import ForcingValue
from sermeq._physics.constants import ICE_DENSITY
from sermeq._run.config import FlowlineConfig, RunConfig

OFFSET_AND_TREND = ("mass_balance_offset", "mass_balance_trend")
_SCENARIO_KEYS = (*Forcing._fields, *OFFSET_AND_TREND)
_CENTRAL = "central"
_FITTABLE = ("yield_strength", "bed_strength")
_SAME_FOR_ALL_MEMBERS = ("start_year", "end_year", "time_step", "max_spacing", "bed_error_length")
_FOR_A_TABLE = ("terminus", "surface_terminus", "restart", "observed_fronts")
_FOR_A_FOLDER = ("glaciers", "groups")
_DRAWABLE = (  # in the order of the results' `input`
    *("ice_density", "water_density", "sea_level", "terminus", "bed_error"),
    *_FITTABLE,
    *("friction_coefficient", "ice_temperature", "rate_factor"),
    *MASS_BALANCES,
    *OFFSET_AND_TREND,
    *(key for key in Forcing._fields if key not in MASS_BALANCES),
    *("terminus_speed", "terminus_strain_rate"),
)


class Scenario(FlowlineConfig):
    """Forcings that replace the config's, and an offset and a trend that add to the config's.

    Of its other keys only `ice_density` is set: the ensemble's own, for water equivalent.
    """

    mass_balance: ForcingValue | None = None
    mass_balance_offset: Number = 0.0
    mass_balance_trend: Number = 0.0


@dataclass(frozen=True)
class Scenarios(StructuredValue):
    named: dict[str, Scenario]

    def inputs(self) -> list[Path]:
        return [path for scenario in self.named.values() for path in scenario.inputs()]

    def as_plain_data(self) -> object:
        return {
            name: {key: each.stated()[key] for key in filter(each.states, _SCENARIO_KEYS)}
            for name, each in self.named.items()
        }


def _is_mapping_without_file(value: object) -> bool:
    """Whether a value is a mapping (of a distribution, or a scenario) and not a FileSpec's."""
    return isinstance(value, Mapping) and "file" not in map(normalise_word, value)


def _parse_scenarios(value: object, info: ValidationInfo) -> Scenarios:
    if not isinstance(value, Mapping) or not value:
        raise InputError("expected a name for each, as in {low: low.csv, high: high.nc}")
    named, density = {}, {"ice_density": info.data.get("ice_density", ICE_DENSITY)}
    for name, written in value.items():
        keys = dict(written) if _is_mapping_without_file(written) else {"mass_balance": written}
        with error_context(name):
            for key, each in keys.items():
                if normalise_word(key) not in _SCENARIO_KEYS:
                    hint = suggest_spelling(normalise_word(key), _SCENARIO_KEYS)
                    raise InputError(f"a scenario cannot set '{key!s:.60}'; {hint}")
                if _is_mapping_without_file(each):
                    raise InputError(f"{key}: draw outside the scenarios, which share members")
            named[str(name)] = Scenario.within(keys | density, folder_for_key(info))
    return Scenarios(named)


def _parse_bed_error(value: object) -> float | str:
    is_column = normalise_word(value) in ("table", "errbed")
    return "table" if is_column else parse_number(value, "bed_error")


def _parse_quantiles(value: object) -> list[float]:
    listed = value if isinstance(value, list | tuple) else [value]
    levels = sorted({parse_quantity(str(each), "") for each in listed})
    if not levels or levels[0] < 0 or levels[-1] > 1:
        raise InputError("expected shares from 0 to 1, as in [0.05, 0.5, 0.95]")
    return levels


class EnsembleConfig(RunConfig):
    """The config of `sermeq ensemble`.

    The field of a drawn key holds the distribution's median, unless the draw multiplies a fit.
    """

    members: MemberCount = 100
    seed: Seed = 0
    bed_error: Annotated[float | str, PlainValidator(_parse_bed_error)] | None = None
    bed_error_length: Number | None = None
    scenarios: Annotated[Scenarios, PlainValidator(_parse_scenarios)] | None = None
    glaciers: Annotated[GlacierSelection, PlainValidator(parse_selection)] = GlacierSelection()
    observed_fronts: FileSpec | None = None
    groups: FileSpec | None = None
    reference_change: FileSpec | None = None
    quantiles: Annotated[list[float], PlainValidator(_parse_quantiles)] | None = None
    _drawn: dict[str, Distribution]
    _is_central: bool

    @model_validator(mode="wrap")
    @classmethod
    def _replace_draws_by_medians(
        cls, document: Any, handler: ModelWrapValidatorHandler[Self]
    ) -> Self:
        document, drawn, density = dict(document), {}, ICE_DENSITY
        for key in _SAME_FOR_ALL_MEMBERS:
            if _is_mapping_without_file(document.get(key)):
                raise InputError(f"{key}: is the same for all members; give one number")
        for key in _DRAWABLE:
            with error_context(key):
                if _is_mapping_without_file(value := document.get(key)):
                    drawn[key] = parse_distribution(value, key, density, fitted=key in _FITTABLE)
                    document[key] = None if drawn[key].relative else drawn[key].median
                    if drawn[key].times == "bed_fit":
                        document[key] = "fit"
                if key == "ice_density" and not is_blank(document.get(key)):
                    density = parse_number(document[key], key)
        is_central = normalise_word(document.get("members")) == _CENTRAL
        config = handler(document | {"members": 1} if is_central else document)
        config._drawn, config._is_central = drawn, is_central
        config._require_consistent_keys()
        return config

    def _require_consistent_keys(self) -> None:
        if self.save_state:
            raise InputError("save_state: an ensemble has no one state; leave it out")
        if self.bed_error and not self.bed_error_length:
            raise InputError("bed_error_length: is missing; say how far the errors are correlated")
        if self.reference_change and not self.groups:
            raise InputError("groups: is missing; reference_change goes by group, so add it")
        for key in _FOR_A_TABLE if self.folder else _FOR_A_FOLDER:
            if self.states(key):
                suits = "one table" if self.folder else "a folder"
                raise InputError(f"{key}: applies only if flowlines is {suits}; leave it out")
        drawn = self.drawn.keys() - {"ice_density", *OFFSET_AND_TREND}
        for name, scenario in self.every_scenario.items():
            for key in filter(scenario.states, drawn):
                hint = "draw mass_balance_offset instead" if "mass_balance" in key else "keep one"
                raise InputError(f"scenarios: {name}: sets {key}, which is drawn; {hint}")

    @property
    def drawn(self) -> dict[str, Distribution]:
        return self._drawn

    @property
    def is_central(self) -> bool:
        """Whether the only member is the central run: each draw at its centre, no bed errors."""
        return self._is_central

    @property
    def every_scenario(self) -> dict[str, Scenario]:
        """The scenarios by name. If the config has none, one unnamed that changes nothing."""
        return self.scenarios.named if self.scenarios else {"": Scenario()}

    @property
    def folder(self) -> Path | None:
        """The folder that `sermeq trace` wrote, if the ensemble has many glaciers."""
        path = self.flowlines
        return path if isinstance(path, Path) and path.is_dir() else None

    def stated(self) -> dict[str, Any]:
        drawn = {key: each.as_plain_data() for key, each in self.drawn.items()}
        return super().stated() | drawn | ({"members": _CENTRAL} if self.is_central else {})
