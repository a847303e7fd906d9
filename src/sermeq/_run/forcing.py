"""A config's forcings on a network of flowlines, with the offset and the trend of mass balance."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.clock import Clock
from sermeq._base.errors import NEEDS_OCEAN, InputError, error_context
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.network import Network
from sermeq._io.forcing import MASS_BALANCES, OpenForcing, UncoveredError, open_forcing
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import Settings
from sermeq._io.source import ForcingValue
from sermeq._io.tables.series import Period
from sermeq._run.config import RunConfig

GREENLAND = "EPSG:3413"

_MIN_PLAUSIBLE_RUNOFF = 1e4  # m3 a year. No glacier gives less, and none gives more in m3 a second.


def stated_forcings(*configs: Settings) -> dict[str, ForcingValue]:
    """The forcings that the configs give, in the order of `Forcing`. A later config prevails."""
    return {k: getattr(each, k) for k in Forcing._fields for each in configs if each.states(k)}


class NetworkForcings:
    """Forcings for flowlines that come from tables, whose projection may be unstated.

    The files are opened at once, so that their faults show before any run. With no `period`, as
    for a restart, they are opened again for each network's own. A forcing `may_end_early` if
    a host may yet set it: the glacier then refuses only a step that needs what is missing.
    """

    def __init__(
        self,
        values: Mapping[str, ForcingValue],
        config: RunConfig,
        period: Period,
        by_glacier: bool = False,
        may_end_early: bool = False,
    ) -> None:
        self._values, self._config, self.may_end_early = values, config, may_end_early
        self._period, self._by_glacier = period, by_glacier
        self._cache: dict[tuple[str, str | None, Period], tuple[OpenForcing, bool]] = {}
        self.opened: dict[str, OpenForcing] = {}
        for key in values:
            with error_context(key):
                self.opened[key] = self._open(key, config.crs, period)[0]

    def apply(
        self, network: Network, terminus: float, clock: Clock, forcing: Forcing, glacier: str = ""
    ) -> tuple[Network, Forcing]:
        """The network with any steady grid of mass balance, and `forcing` with these series."""
        for key, first in self.opened.items():
            crs = (network.crs or None) if first.is_grid else self._config.crs
            with error_context(key):
                opened, is_projected = self._open(key, crs, self._period or clock.period)
                if opened.is_grid and is_projected and not crs:
                    note_assumption(
                        key, f"the flowlines are in {GREENLAND}; if not, state their crs"
                    )
                try:
                    lines, found = opened.on_flowlines([*network.lines], terminus, glacier)
                except UncoveredError as error:
                    hint = "check the flowlines' x and y, and their crs"
                    raise InputError(f"{error}; {hint}") from None
                for series in () if self._is_unchecked(key) else found.values():
                    series.require(*clock.period)
            if not found:
                network, found = replace(network, lines=tuple(lines)), {key: Series.steady(0.0)}
            forcing = forcing._replace(**found)
        network.require_width_for(forcing.runoff.values)
        return network, forcing

    def _is_unchecked(self, key: str) -> bool:
        """A trend would carry a series on past its end, so one that has a trend must be whole."""
        return self.may_end_early and not (key in MASS_BALANCES and self._config.mass_balance_trend)

    def _open(self, key: str, crs: str | None, period: Period) -> tuple[OpenForcing, bool]:
        """The forcing, and False if it is a grid with no projection."""

        def open_in(working: str | None) -> OpenForcing:
            opener = partial(
                open_forcing,
                self._values[key],
                key,
                self._config.ice_density,
                by_glacier=self._by_glacier,
                crs=working,
            )
            try:
                return opener(period=period)
            except InputError:
                if not self._is_unchecked(key):
                    raise
            return opener()

        if (key, crs, period) not in self._cache:
            try:
                self._cache[key, crs, period] = open_in(crs or GREENLAND), True
            except InputError as error:
                if self._config.crs or "no projection" not in str(error):
                    raise
                note_assumption(key, "has no projection, and is on the flowlines' own x and y")
                self._cache[key, crs, period] = open_in(None), False
        return self._cache[key, crs, period]


class SharedForcings(NamedTuple):
    """Forcings that were opened once for many glaciers, as one of those takes them."""

    forcings: NetworkForcings
    glacier: str  # its id
    context: str = ""  # which their errors name


def apply_config_forcing(
    config: RunConfig,
    network: Network,
    terminus: float,
    clock: Clock,
    saved: Forcing,
    shared: SharedForcings | None,
) -> tuple[Network, Forcing]:
    """The network and the forcing of a run. What the config leaves out comes from `saved`."""
    network = replace(network, crs=config.crs or network.crs)
    may_end_early = bool(shared and shared.forcings.may_end_early)
    forcings = NetworkForcings(stated_forcings(config), config, clock.period, False, may_end_early)
    if balance := forcings.opened.get("mass_balance"):
        if network.column("mass_balance").any():
            note_read("mass_balance", "it takes the place of the flowlines' own smb")
        lines = (replace(line, mass_balance=np.zeros_like(line.bed)) for line in network.lines)
        network = replace(network, lines=tuple(lines))
        if balance.is_grid:  # A grid has its own value at the terminus.
            saved = saved._replace(terminus_mass_balance=Forcing().terminus_mass_balance)
    network, forcing = forcings.apply(network, terminus, clock, saved)
    if shared:
        with error_context(shared.context) if shared.context else nullcontext():
            network, forcing = shared.forcings.apply(
                network, terminus, clock, forcing, shared.glacier
            )
    offset, trend = config.mass_balance_offset, config.mass_balance_trend
    if not (offset or trend):
        return network, forcing
    for key in MASS_BALANCES:
        if not config.states(key) and np.nan_to_num(getattr(saved, key).values).any():
            raise InputError(
                f"restart: its {key} may hold an offset or a trend already; state {key} too"
            )
    return network, add_offset_and_trend(forcing, offset, trend, clock)


def add_offset_and_trend(
    forcing: Forcing, offset: ArrayLike, trend: ArrayLike, clock: Clock
) -> Forcing:
    """Add offset + trend x (year - start_year) to the mass balance, and to that at the front.

    Each calendar year takes the value at its middle. Arrays give a row of values for each member.
    """
    is_dated = bool(np.ndim(trend) or trend)  # No member's periods may depend on its companions.
    offset, trend = np.asarray(offset)[..., None], np.asarray(trend)[..., None]
    first, last = math.floor(clock.start_year), math.ceil(clock.period[1])

    def shift(series: Series) -> Series:
        if np.isnan(series.values).all():
            return series
        if not is_dated:
            return Series(series.edges, series.values + offset)
        within = series.edges[(series.edges > first) & (series.edges < last)]
        edges = np.union1d(np.arange(first, last + 1.0), within)
        periods = np.searchsorted(series.edges[1:-1], edges[:-1], side="right")
        elapsed = np.floor(edges[:-1]) + 0.5 - clock.start_year
        return Series(edges, series.values[..., periods] + offset + trend * elapsed)

    return forcing._replace(**{key: shift(getattr(forcing, key)) for key in MASS_BALANCES})


def warn_about_runoff(forcing: Forcing, has_ocean: bool, scenario: str = "") -> None:
    """Warn of runoff with no thermal forcing, or so small that its units must be wrong.

    `has_ocean` is true if a thermal forcing is stated, even as zero, or a host may yet set one.
    """
    most = forcing.runoff.values.max()
    source = f"runoff in scenario {scenario}" if scenario else "runoff"
    if most and not (has_ocean or forcing.thermal_forcing.values.any()):
        note_assumption(source, NEEDS_OCEAN)
    if 0 < most < _MIN_PLAUSIBLE_RUNOFF:
        note_assumption(
            source, "is tiny when read in m3 a year; if it is in m3/s or km3/yr, give those units"
        )
