"""A grid of mass balance along a glacier's lines, for a run, an ensemble or a hindcast."""

from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats, interpolate_gaps
from sermeq._base.errors import InputError
from sermeq._flowline.forcing import Series
from sermeq._flowline.network import Flowline, Network
from sermeq._io.maps import FileSpec, MassBalance
from sermeq._io.notes import note_assumption

GREENLAND = "EPSG:3413"


class UncoveredError(InputError):
    """The grid has no value on the trunk."""


class BalanceGrid:
    """A grid for flowlines that came from tables. Its faults show as it is opened."""

    def __init__(
        self,
        source: FileSpec,
        crs: str | None,
        ice_density: float,
        period: tuple[float, float] | None,
    ) -> None:
        self._source, self._crs, self._settings = source, crs, (ice_density, period)
        self._grids = {crs: self._opened(crs)}

    def on(self, network: Network, terminus: float) -> tuple[Network, dict[str, Series]]:
        """The network with a steady grid at its nodes, or else as it was, with series by key."""
        crs = self._crs or network.crs or None
        if crs not in self._grids:
            self._grids[crs] = self._opened(crs)
        grid = self._grids[crs]
        if grid.crs and not crs:
            note_assumption(
                "mass_balance", f"the flowlines are in {GREENLAND}; if not, state their crs"
            )
        try:
            lines, rates = with_mass_balance(list(network.lines), terminus, grid)
        except UncoveredError as error:
            raise InputError(f"{error}; check the flowlines' x and y, and their crs") from None
        return (network, rates) if rates else (replace(network, lines=tuple(lines)), {})

    def _opened(self, crs: str | None) -> MassBalance:
        try:
            return MassBalance(self._source, crs or GREENLAND, *self._settings)
        except InputError as error:
            if self._crs or "no projection" not in str(error):
                raise
        note_assumption("mass_balance", "has no projection, and is on the flowlines' own x and y")
        return MassBalance(self._source, None, *self._settings)


def with_mass_balance(
    lines: list[Flowline], terminus: float, grid: MassBalance
) -> tuple[list[Flowline], dict[str, Series]]:
    """The lines with a map's mean along them and, if it changes by year, the trunk's series.

    Those are what Eq. 1 takes: the mean from the head to the front, and the value at the front.
    """
    years, values = grid.sample(*np.concatenate([line.points for line in lines]).T)
    parts = np.split(values, np.cumsum([line.x.size for line in lines])[:-1], axis=1)
    if np.isnan(parts[0]).all(axis=1).any():
        raise UncoveredError("the map of mass balance does not cover its trunk")
    if years is None and any(np.isnan(part).all() for part in parts):
        note_assumption(
            "mass_balance", "a tributary that the map misses has none; give a larger map"
        )
    filled = [
        np.array([interpolate_gaps(line.distance, year) for year in part])
        for line, part in zip(lines, parts, strict=True)
    ]
    lines = [replace(ln, mass_balance=part.mean(0)) for ln, part in zip(lines, filled, strict=True)]
    if years is None:
        return lines, {}

    def series(rates: Floats) -> Series:
        edges = np.arange(years[0], years[-1] + 2)
        by_year = np.full(edges.size - 1, np.nan)
        by_year[np.searchsorted(edges, years)] = rates
        return Series(edges, by_year)

    on_ice = filled[0][:, lines[0].distance <= max(terminus, 0)]
    rates = {"mass_balance": on_ice.mean(axis=1), "terminus_mass_balance": on_ice[:, -1]}
    return lines, {key: series(each) for key, each in rates.items()}
