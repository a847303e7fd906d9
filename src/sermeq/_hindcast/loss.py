"""The ice that each basin's glaciers lose in a hindcast, against the basin's observed loss."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._flowline.forcing import Series
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.outcome import Outcome
from sermeq._hindcast.scores.statistics import mean, median, rank_correlation
from sermeq._io.maps.groups import BASIN_SPELLINGS, read_groups, read_mass_losses
from sermeq._io.tables.series import period_mean
from sermeq._physics.constants import OCEAN_AREA

KEYS = ("basins", "observed_loss", "loss_year_ends")

_GIGATONNE = 1e12  # kg
_MIN_COVERAGE = 0.9  # of the simulated years, that the observed ones must span


class Basins(NamedTuple):
    of_glacier: dict[str, str]
    losses: dict[str, Series]  # Gt a year, by names in lower case
    water_density: float


def read_basins(config: TraceConfig, ids: Sequence[str]) -> Basins | None:
    """The basins and their observed loss. Without a table of basins, each glacier is its own."""
    if not config.observed_loss:
        return None
    basins = {each: each for each in ids}
    if config.basins:
        with error_context("basins"):
            basins = read_groups(config.basins, BASIN_SPELLINGS)
    with error_context("observed_loss"):
        losses = read_mass_losses(config.observed_loss, by_glacier=not config.basins)
        if not losses.keys() & set(map(str.casefold, basins.values())):
            what = "basins that 'basins' names" if config.basins else "glaciers"
            raise InputError(f"{config.observed_loss}: has none of the {what}; use the same names")
    early = (12 - config.loss_year_ends) / 12
    losses = {
        name: Series(edges - early * (edges[1] - edges[0] == 1), values)  # Months stay put.
        for name, (edges, values) in losses.items()
    }
    return Basins(basins, losses, config.water_density)


def loss_scores(basins: Basins, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """The scores of mass loss that docs/scores.md defines. Losses are in Gt a year.

    `simulated` is the committed loss under either kind of thinning, as only that can be a bound.
    """
    members = defaultdict(list)
    for outcome in outcomes:
        if outcome.simulated:
            members[basins.of_glacier.get(outcome.id, "")].append(outcome)
    known = (name for name in members if name.casefold() in basins.losses)
    rows = [_compare_basin(basins, name, members[name]) for name in known]
    rows = [row for row in rows if not math.isnan(row["observed"])]
    simulated, observed = (np.array([row[k] for row in rows]) for k in ("simulated", "observed"))
    losing, counted = observed > 0, {each for row in rows for each in row["glaciers"]}
    scores = {
        "judged": len(rows),
        "bound_holds": int((simulated >= observed).sum()),
        "bound_fraction": mean(simulated >= observed),
        "no_loss_bound_fraction": mean(~losing),
        "median_factor": median(simulated[losing] / observed[losing]),
        "simulated": float(simulated.sum()),
        "observed": float(observed.sum()),
        "glaciers_left_out": [o.id for o in outcomes if o.simulated and o.id not in counted],
        "basins": sorted(rows, key=lambda row: (-row["simulated"], row["basin"])),
    }
    if rows and "lagged" in rows[0]:
        scores["lagged"] = _estimate_scores(np.array([row["lagged"] for row in rows]), observed)
    return scores


def _estimate_scores(estimated: Floats, observed: Floats) -> dict[str, float]:
    factors = estimated[observed > 0] / observed[observed > 0]
    return {
        "simulated": float(estimated.sum()),
        "median_factor": median(factors),
        "within_factor_of_two": mean((factors >= 0.5) & (factors <= 2)),
        "rho": rank_correlation(estimated, observed).coefficient,
    }


def _compare_basin(basins: Basins, name: str, glaciers: Sequence[Outcome]) -> dict[str, Any]:
    start = min(float(glacier.years[0]) for glacier in glaciers)
    end = max(float(glacier.years[-1]) for glacier in glaciers)

    def loss_rate(rises: list[float]) -> float:
        rates = (rise / np.ptp(each.years) for rise, each in zip(rises, glaciers, strict=True))
        return math.fsum(rates) * OCEAN_AREA * basins.water_density / _GIGATONNE

    row = {
        "basin": name,
        "glaciers": [glacier.id for glacier in glaciers],
        "start_year": start,
        "end_year": end,
        "simulated": loss_rate([glacier.committed_contribution for glacier in glaciers]),
        "observed": _mean_between(basins.losses[name.casefold()], start, end),
    }
    if glaciers[0].thinning == "lagged":
        row["lagged"] = loss_rate([glacier.sea_level_contribution for glacier in glaciers])
    return row


def _mean_between(series: Series, start: float, end: float) -> float:
    """The series' mean over a period, or NaN if it covers too little of it."""
    covered = np.ptp(series.edges.clip(start, end))
    return period_mean(series, start, end) if covered >= _MIN_COVERAGE * (end - start) else math.nan
