"""From a config to its glaciers, its times, and each glacier's case under each scenario."""

import math
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, describe_error, error_context, suggest_spelling
from sermeq._base.glacier_names import KnownAs
from sermeq._ensemble.config import OFFSET_AND_TREND, EnsembleConfig
from sermeq._ensemble.groups import load_groups
from sermeq._ensemble.lanes.layout import make_layout
from sermeq._ensemble.members import BedErrors, Case
from sermeq._ensemble.scoring import observed_fronts
from sermeq._hindcast.scores.front import DATE_TOLERANCE
from sermeq._hindcast.traced import read_traced
from sermeq._io.notes import note_assumption, relay_notes
from sermeq._run.config import BOTH_FITTED_ERROR, RunConfig
from sermeq._run.forcing import NetworkForcings, SharedForcings, stated_forcings, warn_about_runoff
from sermeq._run.start import build_under_forcings, fit_to_surface


class EnsembleGlacier(NamedTuple):
    """One glacier of an ensemble."""

    id: str
    known_as: KnownAs
    keys: dict[str, Any]  # of its own run config, under the ensemble's
    fronts: Floats  # observed: rows of year and position
    period: tuple[float, float] | None = None  # unknown for a restart, or after a failure
    failure: str = ""

    @property
    def name(self) -> str:
        return self.known_as.name


class EnsemblePlan:
    """An ensemble's glaciers, scenarios and output years, checked before anything runs."""

    def __init__(self, config: EnsembleConfig) -> None:
        self.config = config
        self.outlets = _traced_glaciers(config) if config.folder else [_single_glacier(config)]
        periods = [outlet.period for outlet in self.outlets if outlet.period]
        period = (float(np.min(periods)), float(np.max(periods))) if periods else None
        self.scenarios: dict[str, NetworkForcings] = {}
        for name, scenario in config.every_scenario.items():
            with error_context(f"scenarios: {name}") if name else nullcontext():
                values = stated_forcings(config, scenario)
                self.scenarios[name] = NetworkForcings(values, config, period, bool(config.folder))
        self.sample_case = self._first_case()  # stands for all cases in the estimate of size
        if config.folder and period:  # Glaciers keep their own periods, within whole years.
            first = math.floor(period[0]) if config.start_year is None else config.start_year
            last = math.ceil(period[1]) if config.end_year is None else config.end_year
            clock = Clock(first, last - first, config.time_step)
        else:
            clock = self.sample_case.clock
        self.years = clock.start_year + np.array([0.0, *clock.steps_until(clock.end)])
        self.groups = load_groups(config, [outlet.id for outlet in self.outlets], self.years)
        if config.observed_fronts:
            with error_context("observed_fronts"):
                fronts = observed_fronts(
                    config.observed_fronts,
                    config.crs,
                    self.sample_case.network,
                    clock.start_year,
                    self.sample_case.positions[0],
                )
                with error_context(config.observed_fronts):
                    _require_comparable(fronts, self.sample_case)
            self.outlets = [self.outlets[0]._replace(fronts=fronts)]
        if clock.step > 1 and any(outlet.fronts.size for outlet in self.outlets):
            warnings.warn(
                "time_step: fronts are scored between outputs, so a step over a year blurs them",
                stacklevel=3,
            )

    def _first_case(self) -> Case:
        reasons = []
        for outlet in self.outlets:
            try:
                return self.case(outlet, next(iter(self.scenarios)))
            except (InputError, OSError) as error:
                reasons.append(describe_error(error))
        raise self.all_failed_error(reasons[0])

    def all_failed_error(self, first_reason: str) -> InputError:
        which = f"every glacier fails, as does {self.outlets[0].id}: " if self.config.folder else ""
        return InputError(which + first_reason)

    def case(self, outlet: EnsembleGlacier, scenario: str) -> Case:
        if outlet.failure:
            raise InputError(outlet.failure)
        config, keys = self.config, dict(outlet.keys)
        offset, trend = (keys.pop(key, 0.0) for key in OFFSET_AND_TREND)
        context = f"scenarios: {scenario}" if scenario else ""
        shared = SharedForcings(self.scenarios[scenario], outlet.id, context)
        with relay_notes(guesses_only=bool(config.folder)):  # A folder's tables are sermeq's own.
            glacier, run = build_under_forcings(keys, shared)
        network, forcing = glacier.network, glacier.forcing
        positions = glacier.fronts["own_position"].copy()
        warn_about_runoff(forcing, run.states("thermal_forcing"), scenario)
        trunk, shifts = network.lines[0], config.every_scenario[scenario]
        if config.bed_error == "table" and trunk.bed_error is None:
            raise InputError("bed_error: the flowlines have no such column; give a size in metres")
        if "terminus" in config.drawn and config.drawn["terminus"].limits[1] > trunk.length:
            raise InputError(
                f"terminus: may be drawn past the trunk's end, at {trunk.length:g} m; "
                "narrow it, or add within: [low, high]"
            )
        fit = math.nan
        if any(each.relative for each in config.drawn.values()):
            with error_context("times"):
                fit = fit_to_surface(
                    trunk, positions[0], glacier.parameters, run, _fitted_key(config, run)
                )[0]
        errors = config.bed_error and BedErrors(
            network.column("bed_error") if config.bed_error == "table" else float(config.bed_error),
            config.bed_error_length or math.nan,
            config.seed,
            outlet.id,
        )
        return Case(
            network,
            make_layout(network, glacier.parameters),
            glacier.parameters,
            forcing,
            glacier.clock,
            positions,
            farthest=glacier.fronts["farthest"].copy() if run.restart else None,
            lagged_ice=glacier.lagged_ice,
            offset=offset + shifts.mass_balance_offset,
            trend=trend + shifts.mass_balance_trend,
            fit=fit,
            bed_errors=None if config.is_central else errors or None,
        )


def _fitted_key(config: EnsembleConfig, run: RunConfig) -> str:
    """The strength whose fit `times: fit` multiplies."""
    if run.bed_strength != "fit":
        relative = [key for key, each in config.drawn.items() if each.relative]
        if run.closure == "no_inflow" and relative == ["bed_strength"] and not run.fitted_key:
            note_assumption(
                "bed_strength",
                "times: fit fits the ice and the bed together; for the bound, use times: bed_fit",
            )
        return "yield_strength"
    if "yield_strength" in config.drawn and config.drawn["yield_strength"].relative:
        raise InputError(BOTH_FITTED_ERROR)
    return "bed_strength"


def _run_keys(config: EnsembleConfig, own: RunConfig | None = None) -> dict[str, Any]:
    """A glacier's run keys, overridden by the ensemble's. Each scenario adds the forcings."""
    keys = config.override_keys(own)
    fits_bed = "fit" in (config.bed_strength, own and own.bed_strength)
    # A drawn bed strength must not affect the fit. A drawn offset or trend replaces its median.
    for key in config.drawn.keys() & {"bed_strength", *OFFSET_AND_TREND}:
        keys.pop(key, None)
    return keys | ({"bed_strength": "fit"} if fits_bed and "bed_strength" in config.drawn else {})


def _run_period(keys: dict[str, Any]) -> tuple[float, float] | None:
    if keys.get("restart"):
        return None
    return RunConfig.within(keys, Path()).clock().period


def _single_glacier(config: EnsembleConfig) -> EnsembleGlacier:
    return EnsembleGlacier(
        "", KnownAs((config.name,)), keys := _run_keys(config), np.empty((0, 2)), _run_period(keys)
    )


def _require_comparable(fronts: Floats, case: Case) -> None:
    """Refuse observed termini with a wrong origin or unit.

    Scores are relative to the initial terminus, so they would hide such a fault.
    """
    elapsed, terminus = fronts[:, 0] - case.clock.start_year, case.positions[0]
    nearest = np.abs(elapsed).argmin()
    year, position = fronts[nearest]
    if position < terminus * (0.5 if abs(elapsed[nearest]) <= DATE_TOLERANCE else 0.01):
        raise InputError(
            f"the front of {year:g} is at {position:g} m, but the run starts at {terminus:g} m; "
            "give distances from the trunk's head, and if in km, head them 'position (km)'; if "
            "they count from elsewhere, write {file: ..., origin: sea} or origin: first_date"
        )
    if not ((elapsed > DATE_TOLERANCE) & (elapsed <= case.clock.end + DATE_TOLERANCE)).any():
        warnings.warn("observed_fronts: none lies within the run, so none is scored", stacklevel=4)


def _traced_glaciers(config: EnsembleConfig) -> list[EnsembleGlacier]:
    assert config.folder
    with error_context("flowlines"):
        ready = {glacier.id: glacier for glacier in read_traced(config.folder)}
        if not ready:
            raise InputError(f"{config.folder}: has no glacier to run; see its glaciers.csv")
    if not ready.keys() & set(config.glaciers.ids or ready):
        wanted = config.glaciers.ids[0]
        raise InputError(
            f"glaciers: the folder has none of them; {suggest_spelling(wanted, ready)}"
        )
    outlets = []
    for each in config.glaciers.ids or ready:
        if each not in ready:
            outlets.append(
                EnsembleGlacier(each, KnownAs(), {}, np.empty((0, 2)), None, "is not in the folder")
            )
            continue
        outlet = EnsembleGlacier(each, ready[each].known_as, {}, ready[each].fronts[:, :2])
        try:
            own = RunConfig.read(ready[each].config)
            keys = _run_keys(config, own)
            if abs(keys.get("start_year", 0) - (own.start_year or 0)) > DATE_TOLERANCE:
                outlet = outlet._replace(fronts=np.empty((0, 2)))  # Another start: no scores.
            outlets.append(outlet._replace(keys=keys, period=_run_period(keys)))
        except (InputError, OSError) as error:
            outlets.append(outlet._replace(failure=describe_error(error)))
    return outlets
