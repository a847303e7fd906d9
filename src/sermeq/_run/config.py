"""The keys of a run's config. docs/config.md describes them."""

import math
from dataclasses import replace
from importlib.util import find_spec
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from sermeq._base.clock import Clock
from sermeq._base.errors import InputError
from sermeq._flowline.forcing import Forcing
from sermeq._flowline.layout import Parameters, require_lag_allowed
from sermeq._io.notes import note_assumption
from sermeq._io.settings import (
    File,
    NewFile,
    Number,
    NumberOrFit,
    Settings,
    one_of,
    require_one_rheology,
)
from sermeq._io.source import ForcingValue, TableFile
from sermeq._physics import constants

START_YEAR = 2006.0
DURATION = 8.0
TIME_STEP = 0.25
BOTH_FITTED_ERROR = "one surface cannot fit both yield_strength and bed_strength; fit only one"


class IceConfig(Settings):
    """The keys that describe the ice, its bed, the sea and the period, whatever the host."""

    ice_density: Number = constants.ICE_DENSITY  # First, as water equivalent depends on it.
    water_density: Number = constants.WATER_DENSITY
    yield_strength: NumberOrFit = constants.YIELD_STRENGTH
    ice_temperature: Number = constants.ICE_TEMPERATURE
    rate_factor: Number | None = None
    bed_law: Annotated[str, one_of("constant", "mohr_coulomb")] = "constant"
    bed_strength: Number | None = None
    friction_coefficient: Number = constants.FRICTION_COEFFICIENT
    sea_level: Number = 0.0
    start_year: Number | None = None
    end_year: Number | None = None
    time_step: Number = TIME_STEP

    @model_validator(mode="after")
    def _require_one_rheology(self) -> Self:
        require_one_rheology(self.model_fields_set)
        return self

    def parameters(self, base: Parameters | None = None) -> Parameters:
        """The parameters in `base`, or the defaults, updated with those that this config gives."""
        changes: dict[str, Any] = {
            key: value
            for key, value in self
            if self.states(key) and hasattr(Parameters, key) and isinstance(value, float)
        }
        if self.states("ice_temperature"):
            changes["rate_factor"] = math.nan
        base = base or Parameters()
        friction = base.friction_coefficient
        if self.states("bed_law"):
            friction = 0.0 if self.bed_law == "constant" else friction or self.friction_coefficient
        if self.states("friction_coefficient") and self.friction_coefficient and not friction:
            raise InputError("friction_coefficient has no effect; add 'bed_law: mohr_coulomb'")
        changes.setdefault("friction_coefficient", friction)
        return replace(base, **changes)

    def clock(self, default_start: float = START_YEAR) -> Clock:
        start = default_start if self.start_year is None else self.start_year
        end = start + DURATION if self.end_year is None else self.end_year
        if end <= start:
            raise InputError(
                f"end_year: {end:g} is not after start_year, {start:g}; give both as calendar years"
            )
        clock = Clock(start, end - start, self.time_step)
        next(clock.steps_until(clock.end), None)  # Refuses too many steps.
        return clock


class FlowlineConfig(IceConfig):
    """The keys of `IceConfig` and those of the flowline model, whatever the glacier."""

    bed_strength: NumberOrFit | None = None  # type: ignore[assignment]
    closure: Annotated[str, one_of("balance", "continuity", "no_inflow")] = "balance"
    allow_advance: bool = True
    thinning: Annotated[str, one_of("instant", "lagged")] = "instant"
    terminus_mass_balance: ForcingValue | None = None
    submarine_melt: ForcingValue | None = None
    thermal_forcing: ForcingValue | None = None
    runoff: ForcingValue | None = None

    @model_validator(mode="after")
    def _require_one_fit(self) -> Self:
        if self.states("yield_strength") and self.yield_strength == self.bed_strength == "fit":
            raise InputError(BOTH_FITTED_ERROR)
        return self

    @model_validator(mode="after")
    def _require_closure_for_lag(self) -> Self:
        if self.thinning == "lagged":
            require_lag_allowed(self.closure)
        return self

    @property
    def fitted_key(self) -> str | None:
        """The key of the strength that is fitted to the surface, if one is."""
        keys = ("bed_strength", "yield_strength")
        return next((key for key in keys if getattr(self, key) == "fit"), None)

    def parameters(self, base: Parameters | None = None) -> Parameters:
        was_lagged = base is not None and base.thinning == "lagged"
        if was_lagged and self.states("thinning") and self.thinning == "instant":
            lost = "the saved ice takes its plastic profile at once, and no period counts that loss"
            note_assumption("thinning", f"{lost}; to go on thinning, leave out the key")
        choices = filter(self.states, ("closure", "allow_advance", "thinning"))
        return super().parameters(base).with_values({key: getattr(self, key) for key in choices})


_POLAR_PROJECTIONS = ("EPSG:3413", "EPSG:3031")


def _parse_crs(value: object) -> str:
    """Validate a projection. Any but the two polar ones is checked with pyproj, if installed."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError("expected a code such as EPSG:3413, a PROJ string or WKT")
    text = f"EPSG:{value}" if str(value).isdecimal() else str(value).strip()
    if text.upper() not in _POLAR_PROJECTIONS and find_spec("pyproj"):
        from sermeq._io.maps.projection import Projection

        if (projection := Projection.of(text)) and projection.is_geographic:
            raise InputError(f"{projection.brief:.60} is in degrees; state that of the x and y")
    return text


CrsText = Annotated[str, PlainValidator(_parse_crs)]


class RunConfig(FlowlineConfig):
    """The config of `sermeq run` and of `BmiSermeq`."""

    flowlines: TableFile | None = None
    crs: CrsText | None = None
    max_spacing: Number = 5000.0
    terminus: Number | None = None
    surface_terminus: Number | None = None
    mass_balance: ForcingValue | None = None
    mass_balance_offset: Number = 0.0
    mass_balance_trend: Number = 0.0
    terminus_speed: Number | None = None
    terminus_strain_rate: Number | None = None
    restart: File | None = None
    save_state: NewFile | None = None

    @model_validator(mode="after")
    def _require_glacier(self) -> Self:
        if self.flowlines is None and self.restart is None:
            raise InputError("flowlines: is missing; name a flowline table")
        return self

    def override_keys(self, own: "RunConfig | None") -> dict[str, Any]:
        """One glacier's `own` keys under these, which are for many. Forcings are applied apart."""
        keys = {key: value for key, value in own or () if own and own.states(key)}
        if self.states("ice_temperature") or self.states("rate_factor"):
            keys |= {"ice_temperature": None, "rate_factor": None}
        if self.bed_strength == "fit" and keys.get("bed_strength") != "fit":
            keys.pop("yield_strength", None)  # It may be a fit too.
        shared = RunConfig.model_fields.keys() - {*Forcing._fields, *["flowlines"] * bool(own)}
        keys |= {key: getattr(self, key) for key in shared if self.states(key)}
        keys.pop("save_state", None)
        return keys
