"""What a scenario's forcing means for each glacier, be it a number, a table or a grid."""

from typing import Any

from sermeq._base.errors import InputError, error_context
from sermeq._ensemble.config import OFFSET_AND_TREND, EnsembleConfig, Scenario
from sermeq._flowline.forcing import Forcing
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.network import Network
from sermeq._io.maps import FileSpec, forcing_kind, read_by_glacier
from sermeq._io.maps.glaciers import ByGlacier, forcing_for_glacier
from sermeq._io.tables.series import read_series
from sermeq._run.balance import BalanceGrid


class ScenarioForcing:
    """A scenario with its files opened, so that what is wrong with them shows before any run.

    `keys` go in each glacier's run config. `forced` then adds what no such key can say.
    """

    def __init__(
        self, config: EnsembleConfig, scenario: Scenario, period: tuple[float, float] | None
    ) -> None:
        self.offset, self.trend = (getattr(scenario, key) for key in OFFSET_AND_TREND)
        self.keys: dict[str, Any] = {
            key: getattr(source, key)
            for source in (config, scenario)
            for key in Forcing._fields
            if source.states(key)
        }
        self._by_glacier: ByGlacier = {}
        self._grid: BalanceGrid | None = None
        self._front_is_stated = "terminus_mass_balance" in self.keys
        for key, source in self.keys.items():
            if isinstance(source, FileSpec):
                with error_context(key):
                    self.keys[key] = self._opened(key, source, config, period)
        for key, value in self.keys.items():
            if period and not isinstance(value, float):
                with error_context(key):
                    series = read_series(value, key, config.ice_density, period)
                    with error_context(value):
                        series.require(*period)
        if "mass_balance" in self.keys:  # A traced glacier's own came from another climate.
            self.keys.setdefault("terminus_mass_balance", None)

    def _opened(
        self,
        key: str,
        source: FileSpec,
        config: EnsembleConfig,
        period: tuple[float, float] | None,
    ) -> object:
        kind = forcing_kind(source, key)
        if kind == "series" or (kind == "glaciers" and not config.folder):
            return source
        if kind == "grid":
            self._grid = BalanceGrid(source, config.crs, config.ice_density, period)
        else:
            self._by_glacier[key] = read_by_glacier(source, config.ice_density, key, period)
        return 0.0

    def forced(self, glacier: Glacier, glacier_id: str) -> tuple[Network, Forcing]:
        network, clock = glacier.network, glacier.clock
        rates, lacking = forcing_for_glacier(glacier_id, self._by_glacier)
        for key in (key for key in lacking if key not in rates):
            raise InputError(f"{key}: the table lacks this id; add its rows")
        if self._grid:
            with error_context("mass_balance"):
                network, sampled = self._grid.on(network, glacier.fronts["own_position"][0])
            rates |= sampled
        if self._front_is_stated:
            rates.pop("terminus_mass_balance", None)
        for key, series in rates.items():
            with error_context(key):
                series.require(clock.start_year, clock.start_year + clock.end)
        forcing = glacier.forcing._replace(**rates)
        network.require_width_for(forcing.runoff.values)
        return network, forcing

    def lacks_runoff(self, glacier_id: str) -> bool | None:
        """None unless the runoff goes by glacier."""
        table = self._by_glacier.get("runoff")
        return None if table is None else glacier_id not in table
