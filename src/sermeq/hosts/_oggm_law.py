"""Eq. 1 as the `calving_law` of OGGM's flowline models."""

import warnings
from bisect import bisect_right
from copy import copy
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context, require_extra
from sermeq._base.numerals import glacier_id
from sermeq._base.pickling import PlainPickle
from sermeq._flowline.forcing import Forcing, Series
from sermeq._io.forcing import open_forcing
from sermeq._io.notes import capture_notes, emit_notes, note_assumption
from sermeq._io.settings import (
    Source,
    normalise_word,
    parse_choice,
    parse_number,
    require_one_rheology,
)
from sermeq._io.source import parse_forcing
from sermeq._io.tables.series import period_mean
from sermeq._physics import constants, rheology
from sermeq._run.forcing import warn_about_runoff
from sermeq.hosts._oggm_flux import HOST_YEAR, calving_flux, mixed_sections
from sermeq.hosts._oggm_glacier import fit_bed_strength, ice_density_of

_HOST_YEARS = constants.YEAR / HOST_YEAR  # OGGM's years in one of ours
# Where each forcing lies among the kernel's settings, and the factor that brings it to our year.
_FORCINGS = {
    "submarine_melt": (3, _HOST_YEARS),
    "thermal_forcing": (7, 1.0),
    "runoff": (8, _HOST_YEARS),
}
_BED_STRENGTH, _SETTING_COUNT = 9, 10
# OGGM tells a law nothing of its step, but stops at the end of each month or year.
_LONGEST_STEP = {"monthly": 31 * 86_400.0, "annual": HOST_YEAR}
# OGGM's setting, the class that it names, and that class's switch.
_MODELS = {
    "semiimplicit": ("SemiImplicitModel", "do_calving"),
    "fluxbased": ("FluxBasedModel", "do_kcalving"),
}


class CalvingLaw(PlainPickle):
    """Calving at the yield thickness, for OGGM's `FluxBasedModel` and `SemiImplicitModel`.

    Build one of those with `model`, or pass an instance as its `calving_law`. The ice's density,
    speed and mass balance, the bed and the water level are the host's. Models may share one law.

    Args:
        yield_strength: The ice's yield strength, in Pa.
        bed_strength: The bed's yield strength, in Pa. By default, the ice's. A weaker bed speeds
            the retreat. "fit" matches it to the first surface that the law sees of each glacier.
        closure: "no_inflow" is the upper bound: the front retreats at a rate that the ice's speed
            does not change. "given" puts OGGM's speed in Eq. 1, and is no bound.
        gradients: "yield_surface" takes the front to be at yield. "host" takes the thickness, its
            slope and the stretching from OGGM's ice just inland of the front.
        ice_temperature: The ice's temperature, in deg C. By default, -10. It sets how fast a yield
            surface stretches.
        rate_factor: Glen's A, in Pa-3 s-1, in place of `ice_temperature`. OGGM's own is
            `model.glen_a`.
        water_density: The sea's density, in kg m-3.
        submarine_melt: Melt of the submerged face, in m a year, or the path of a series. That
            of any forcing may go by glacier, with each flowline's `rgi_id` as its id.
        thermal_forcing: The sea's warmth in deg C above freezing, or a series. It adds to the melt.
        runoff: The glacier's runoff in m3 a year, or a series. It speeds the ocean's melt.
        max_calving_rate: The rate where there is no bound, and the most applied, in m a year.

    Raises:
        InputError: An argument is out of range.

    Example:
        Ice that ends in 200 m of water calves for a year.

        >>> import numpy as np
        >>> from oggm import cfg
        >>> from oggm.core.flowline import RectangularBedFlowline
        >>> from oggm.core.massbalance import ScalarMassBalance
        >>> from sermeq.hosts.oggm import CalvingLaw
        >>> cfg.initialize_minimal(logging_level="ERROR")
        >>> bed, surface = np.full(60, -200.0), np.r_[np.linspace(300, 60, 40), [-200] * 20]
        >>> line = RectangularBedFlowline(
        ...     dx=1, map_dx=300, surface_h=surface, bed_h=bed, widths=np.full(60, 2.0)
        ... )
        >>> law = CalvingLaw(closure="no_inflow", thermal_forcing=4)
        >>> model = law.model([line], mb_model=ScalarMassBalance())
        >>> model.run_until(1)
        >>> print(model.calving_m3_since_y0 > 0)
        True
    """

    _OWN_ATTRIBUTES = (
        "_settings",
        "_summary",
        "_series",
        "_unused",
        "_tables",
        "_fitted",
        "_by_model",
    )

    def __init__(
        self,
        yield_strength: float = constants.YIELD_STRENGTH,
        *,
        bed_strength: float | Literal["fit"] | None = None,
        closure: Literal["given", "no_inflow"] = "given",
        gradients: Literal["yield_surface", "host"] = "yield_surface",
        ice_temperature: float | None = None,
        rate_factor: float | None = None,
        water_density: float = constants.WATER_DENSITY,
        submarine_melt: float | Source = 0.0,
        thermal_forcing: float | Source = 0.0,
        runoff: float | Source = 0.0,
        max_calving_rate: float = constants.MAX_CALVING_RATE,
    ) -> None:
        no_inflow = _require_choice(closure, "closure", "given", "no_inflow") == "no_inflow"
        host_gradients = _require_choice(gradients, "gradients", "yield_surface", "host") == "host"
        if no_inflow and host_gradients:
            raise InputError("gradients: no_inflow takes the front to be at yield; leave it out")
        strength = _require_number(yield_strength, "yield_strength")
        softness = _rate_factor(ice_temperature=ice_temperature, rate_factor=rate_factor)
        self._settings = np.zeros(_SETTING_COUNT)
        strain_rate = rheology.yield_strain_rate(softness, strength)
        self._settings[:3] = strength, strain_rate, _require_number(water_density, "water_density")
        maximum = _require_number(max_calving_rate, "max_calving_rate") * _HOST_YEARS
        self._settings[4:7] = maximum, host_gradients, no_inflow
        self._fitted: dict[str, float] | None = None  # by glacier, in Pa
        if isinstance(bed_strength, str) and normalise_word(bed_strength) == "fit":
            self._fitted = {}
        elif bed_strength is not None:
            self._settings[_BED_STRENGTH] = _require_number(bed_strength, "bed_strength")
        choice = "closure='no_inflow'" if no_inflow else f"gradients='{normalise_word(gradients)}'"
        self._summary = f"yield_strength={strength:g}, {choice}"
        self._series: dict[str, Series] = {}
        self._tables: dict[str, dict[str, Series]] = {}
        self._by_model = WeakKeyDictionary[Any, tuple[Floats, dict[str, Series]]]()
        for key, value in zip(_FORCINGS, (submarine_melt, thermal_forcing, runoff), strict=True):
            self._set_forcing(key, value)
        steady = {key: Series.steady(self._settings[n]) for key, (n, _) in _FORCINGS.items()}
        for key, table in self._tables.items():
            steady[key] = max(table.values(), key=lambda series: series.values.max())
        warn_about_runoff(Forcing(**steady | self._series), has_ocean=False)
        self._unused = True

    def __repr__(self) -> str:
        return f"<CalvingLaw {self._summary}>"

    @property
    def bed_strengths(self) -> dict[str, float]:
        """The strength, in Pa, that has been fitted to each glacier's bed so far, by its id."""
        return dict(self._fitted or {})

    def _plain_state(self) -> dict[str, Any]:
        series = {key: tuple(each) for key, each in self._series.items()}
        unused, self._unused = self._unused, False  # The copy takes over the warning of `__del__`.
        return {
            "settings": self._settings,
            "summary": self._summary,
            "series": series,
            "unused": unused,
            "tables": {
                key: {glacier: tuple(each) for glacier, each in table.items()}
                for key, table in self._tables.items()
            },
            "fitted": self._fitted,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        """An older law lacks the last settings, so a new setting goes last and is 0 by default."""
        self._settings = np.pad(state["settings"], (0, _SETTING_COUNT - len(state["settings"])))
        self._summary, self._unused = state["summary"], state["unused"]
        self._series = {key: Series(*each) for key, each in state["series"].items()}
        self._tables = {
            key: {glacier: Series(*each) for glacier, each in table.items()}
            for key, table in state.get("tables", {}).items()
        }
        self._fitted, self._by_model = copy(state.get("fitted")), WeakKeyDictionary()

    def __del__(self) -> None:
        """OGGM takes a law in silence even when its calving is off, and gives the law no sign."""
        if getattr(self, "_unused", False):
            warnings.warn(
                f"{self} was never called, so nothing calved by it; if a front stood in water, "
                "OGGM's calving was off: use law.model(...), or evolution_model=law.model",
                stacklevel=1,
            )

    def model(self, flowlines: Any, mb_model: Any = None, **keys: Any) -> Any:
        """An OGGM flowline model that calves by this law, whatever OGGM's own switches say.

        It also serves as the `evolution_model` of OGGM's tasks on a glacier directory.

        Args:
            flowlines: OGGM's flowlines, with the trunk last.
            mb_model: OGGM's model of the mass balance.
            **keys: Further arguments of OGGM's model, such as `y0` or `water_level`.
        """
        self._unused = False
        require_extra("oggm", "oggm")
        from oggm import cfg
        from oggm.core import flowline

        settings = getattr(keys.get("gdir"), "settings", cfg.PARAMS)
        if (kind := settings["evolution_model"]).lower() not in _MODELS:
            raise InputError(f"evolution_model: {kind} cannot calve; set SemiImplicit or FluxBased")
        name, switch = _MODELS[kind.lower()]
        tidewater = keys.get("is_tidewater", True)
        switches = {"is_tidewater": tidewater, switch: tidewater, "calving_law": self}
        model = getattr(flowline, name)(flowlines, mb_model=mb_model, **keys | switches)
        if tidewater and self._fitted is not None and _glacier_of(model):
            self._fit(model)  # before the surface changes

        trunk = model.fls[-1]
        if not tidewater and (trunk.bed_h[trunk.thick > 0][-1:] < model.water_level).any():
            warnings.warn(
                f"{trunk.rgi_id or 'the glacier'} ends below the water, but OGGM does not count it "
                "as tidewater, so nothing calves; if it should, set gdir.is_tidewater = True",
                stacklevel=2,
            )
        lacks_level = tidewater and keys.get("water_level") is None
        if lacks_level and settings["use_kcalving_for_inversion"]:
            hint = "give water_level, or in a run set OGGM's use_kcalving_for_run to True"
            warnings.warn(f"the water level is 0 m, not the inversion's; {hint}", stacklevel=2)
        return model

    def __call__(self, model: Any, flowline: Any, last_above_wl: int) -> float:
        """The calving flux, in m3 of ice a second. OGGM calls this in each step.

        Args:
            model: OGGM's flowline model.
            flowline: The flowline that calves, which is one of `model.fls`.
            last_above_wl: The index of its last cell whose surface is above the water.
        """
        if not 0 <= last_above_wl < flowline.nx:
            raise InputError(f"last_above_wl: {last_above_wl} is outside 0 to {flowline.nx - 1}")
        self._unused = False
        is_uniform = not (self._series or self._tables) and self._fitted is None
        return calving_flux(
            last_above_wl,
            flowline.thick,
            flowline.bed_h,
            _sections(flowline),
            _mass_balance(model, flowline, last_above_wl),
            float(flowline.dx_meter),
            float(model.water_level),
            float(ice_density_of(model)),
            (float(model.glen_a), float(model.glen_n), float(model.fs)),
            float(flowline.calving_bucket_m3),
            _LONGEST_STEP[model.required_model_steps],
            self._settings if is_uniform else self._settings_for(model),
        )

    def _set_forcing(self, key: str, value: object) -> None:
        place, factor = _FORCINGS[key]
        with error_context(key):
            source = parse_forcing(value, key)
            try:
                with capture_notes() as notes:
                    series = open_forcing(source, key, grids="refuse").series()
            except InputError:  # A table of one glacier serves any, so only now do ids count.
                table = open_forcing(source, key, grids="refuse", by_glacier=True)
                parts = (table, table.base or table)
                ids = {each for part in parts if isinstance(part.data, dict) for each in part.data}
                served = filter(table.serves, [*ids, ""])  # A blank id stands for any other.
                self._tables[key] = {each: table.series(each) for each in served}
                return
        emit_notes(notes)
        if np.isinf(series.edges).all():
            self._settings[place] = series.values[0] * factor
        else:
            self._series[key] = series

    def _settings_for(self, model: Any) -> Floats:
        """The kernel's settings for a model's glacier, in its year."""
        year, own = model.yr, (self._settings, self._series)
        is_covered = all(each.edges[0] <= year < each.edges[-1] for each in self._series.values())
        if self._tables or self._fitted is not None or not is_covered:
            if model not in self._by_model:
                fitted = self._settings.copy()
                if self._fitted is not None:
                    fitted[_BED_STRENGTH] = self._fit(model)
                self._by_model[model] = fitted, self._glacier_series(model)
            own = self._by_model[model]
        settings = own[0].copy()
        for key, series in own[1].items():
            period = bisect_right(series.edges, year) - 1
            if not 0 <= period < len(series.values):
                raise InputError(
                    f"{key}: the series covers {series.edges[0]:g} to {series.edges[-1]:g}, but "
                    f"OGGM's year is {year:g}; add rows, or give the model a calendar year as y0"
                )
            place, factor = _FORCINGS[key]
            settings[place] = series.values[period] * factor
        return settings

    def _glacier_series(self, model: Any) -> dict[str, Series]:
        """A model's forcings. A spin-up, whose years count from 0, takes its climate's mean."""
        found, glacier = dict(self._series), _glacier_of(model)
        for key, table in self._tables.items():
            if not glacier:
                raise InputError(
                    f"{key}: the table goes by glacier, so give the flowline an rgi_id"
                )
            if glacier in table or "" in table:
                found[key] = table[glacier if glacier in table else ""]
            elif key == "runoff":
                note_assumption(key, f"the table lacks {glacier}, so it is zero there")
            else:
                raise InputError(f"{key}: the table lacks {glacier}; add its rows")
        if climate := _climate_period(model.mb_model):
            for key, series in found.items():
                if not series.edges[0] <= model.y0 < series.edges[-1]:
                    with error_context(key):
                        series.require(*climate)
                    found[key] = Series.steady(period_mean(series, *climate))
        return found

    def _fit(self, model: Any) -> float:
        """The bed's strength, in Pa, fitted to the first surface that this glacier showed."""
        assert self._fitted is not None
        if (glacier := _glacier_of(model)) in self._fitted:
            return self._fitted[glacier]
        try:
            strength = fit_bed_strength(model, self._settings[0], self._settings[2])
        except InputError:
            cause = f"{glacier or 'the glacier'} has too little grounded ice for a fit"
            note_assumption("bed_strength", f"{cause}, so the bed is as strong as the ice")
            return 0.0
        if glacier:
            self._fitted[glacier] = strength
        return strength


def _glacier_of(model: Any) -> str:
    return glacier_id(model.fls[-1].rgi_id or "")


def _climate_period(mb_model: Any) -> tuple[float, float] | None:
    """The years that a constant or random climate is drawn from; None for any other."""
    own = getattr(mb_model, "flowline_mb_models", [mb_model])[-1]
    if not (hasattr(own, "mbmod") and hasattr(own, "years")):
        return None
    return float(min(own.years)), float(max(own.years)) + 1


def _sections(line: Any) -> Floats:
    """A line's cross-sections in m2. A mixed bed's own `section` costs twice OGGM's whole law."""
    section: Floats
    if getattr(line, "is_trapezoid", None) is not None and hasattr(line, "_w0_m"):
        section = mixed_sections(line.thick, line.widths_m, line._w0_m, line.is_trapezoid)
    else:
        section = line.section
    return section


def _mass_balance(model: Any, flowline: Any, cell: int) -> float:
    """The surface mass balance that OGGM's current step uses at a cell, in m of ice a second."""
    try:
        line = model.fls.index(flowline)
    except ValueError:
        hint = "OGGM copies those it is given"
        raise InputError(f"the flowline is not in model.fls; {hint}") from None
    try:
        rates = model._mb_current_out[line]  # get_mb's own store, without its costly calendar
    except (AttributeError, KeyError):
        if model.mb_model is None:
            return 0.0
        rates = model.get_mb(flowline.surface_h, model.yr, fl_id=line, fls=model.fls)
    return float(rates[cell])


def _rate_factor(**keys: float | None) -> float:
    """Glen's A, in Pa-3 s-1, from `rate_factor` or else from `ice_temperature`."""
    given = {key: _require_number(value, key) for key, value in keys.items() if value is not None}
    require_one_rheology(given)
    temperature = given.get("ice_temperature", constants.ICE_TEMPERATURE)
    return given.get("rate_factor") or rheology.rate_factor(temperature)


def _require_choice(value: object, key: str, *choices: str) -> str:
    with error_context(key):
        return parse_choice(value, choices)


def _require_number(value: object, key: str) -> float:
    with error_context(key):
        return parse_number(value, key)
