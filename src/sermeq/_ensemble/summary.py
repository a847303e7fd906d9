"""What is kept of each glacier's members, and their sum over glaciers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._ensemble.lanes.outputs import MemberOutputs
from sermeq._ensemble.members import PUT_ON_LAND, Case, Draws, simulate
from sermeq._ensemble.plan import EnsemblePlan
from sermeq._ensemble.probabilistic import quantiles
from sermeq._ensemble.results import (
    BED_ERRORS_COMMENT,
    COMMITTED,
    ON_LAND_WARNING,
    RISE,
    TRIBUTARIES,
    EnsembleWriter,
    describe_draw,
)
from sermeq._ensemble.scoring import Scores, fronts_within, glacier_scores, overall_scores
from sermeq._ensemble.spread import variance_shares
from sermeq._ensemble.totals import CHANGE_TO_SHORE, Totals
from sermeq._flowline.network import Network
from sermeq._jobs.checkpoints import Arrays
from sermeq._run.results import node_branches


def is_lagged(plan: EnsemblePlan) -> bool:
    """Whether any glacier's thinning lags, as the ensemble, its own config or its state says."""
    kinds = {outlet.keys.get("thinning") for outlet in plan.outlets}
    return "lagged" in {*kinds, plan.sample_case.parameters.thinning}


class ResultsCollector:
    """Writes each glacier's results and scores as they arrive, and the totals at the end."""

    def __init__(
        self, plan: EnsemblePlan, draws: Draws, centres: Draws, writer: EnsembleWriter
    ) -> None:
        self._plan, self._draws, self._centres, self._writer = plan, draws, centres, writer
        self._levels = plan.config.quantiles
        self._is_observed = any(outlet.fronts.size for outlet in plan.outlets)
        self._is_lagged = is_lagged(plan)
        self._put_on_land: dict[int, int] = {}  # how many members, by glacier
        self._totals = Totals(plan.groups, plan.years)
        self._scores: dict[int, list[Scores]] = defaultdict(list)

    def add(self, glacier: int, scenario: int, case: Case, chunks: Sequence[Arrays]) -> None:
        put, at = self._writer.put, {"glacier": glacier, "scenario": scenario}
        times, rows = case.times(self._plan.years)
        if scenario == 0:
            self._put_flowlines(case.network, {"glacier": glacier})
            self._put_observed_fronts(case, glacier)
        own = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        if self._is_lagged:  # A glacier that thins at once has lost all that it is committed to.
            own.setdefault(COMMITTED, own[RISE])
        if case.bed_errors:
            self._put_on_land[glacier] = int(own.pop(PUT_ON_LAND).sum())
        for name, values in own.items():
            if name not in (*MemberOutputs._fields, TRIBUTARIES):
                put(name, "member", values, at)
                continue
            own[name] = values[:, rows]
            self._put_paths(name, own[name], at)
            if name == RISE:
                self._put_shares("variance_share", values, at)
            if name == "terminus_position":
                trunk = np.atleast_3d(values)[..., 0]
                self._put_shares("terminus_variance_share", trunk, at)
                self._score(case.clock.start_year + times, trunk, at)
        plain = case._replace(bed_errors=None)
        central = simulate(plain, self._centres, range(1), self._plan.years, True)
        for name in ("terminus_position", RISE, *[COMMITTED] * self._is_lagged):
            path = own[f"central_{name}"] = central.get(name, central[RISE])[0, rows]
            put(f"central_{name}", "time", path, at)
        if self._plan.config.folder:
            self._totals.add(glacier, scenario, own)
        runoff = [*self._plan.scenarios.values()][scenario].opened.get("runoff")
        if runoff and runoff.is_by_glacier:
            put("lacks_runoff", "", float(runoff.lacks(self._plan.outlets[glacier].id)), at)
        if not np.isnan(case.fit):
            put("fitted_strength", "", case.fit, {"glacier": glacier})
            for key, values in case.values(self._draws).items():
                if key not in self._draws:
                    put(key, "member", values, {"glacier": glacier}, describe_draw(key))

    def finish(self) -> None:
        put, groups = self._writer.put, self._plan.groups
        for name, values, at in self._totals:
            if name == CHANGE_TO_SHORE:
                put(name, "reference time", values, at)
                changes = groups.changes[at["group"], at["scenario"]]
                put("reference_change", "reference time", changes, at)
            elif "_central_" in name:
                put(name, "time", values, at)
            else:
                self._put_paths(name, values, at)
            if name == "total_sea_level_contribution":
                self._put_shares("total_variance_share", values, at)
        for glacier, group in enumerate(groups.of_glacier) if groups.names else ():
            put("glacier_group", "", group, {"glacier": glacier})
        for scenario, scores in self._scores.items() if self._plan.config.folder else ():
            for name, value in overall_scores(scores).items():
                put(name, "", value, {"scenario": scenario})
        if self._put_on_land:
            self._writer.set_comment(self._bed_errors_comment())

    def _bed_errors_comment(self) -> str:
        counts = np.array([*self._put_on_land.values()])
        if not counts.any():
            return BED_ERRORS_COMMENT
        fronts = counts.size * self._plan.config.members
        where = f", at {np.count_nonzero(counts):,} of the glaciers" if counts.size > 1 else ""
        return (
            f"{ON_LAND_WARNING} {counts.sum():,} of the members' {fronts:,} fronts on land at the "
            f"start{where}, which holds their retreat back"
        )

    def _put_observed_fronts(self, case: Case, glacier: int) -> None:
        fronts = fronts_within(self._plan.outlets[glacier].fronts, *case.clock.period)
        for name, values in zip(("observed_year", "observed_position"), fronts.T, strict=True):
            if values.size:
                self._writer.put(name, "observation", values, {"glacier": glacier})

    def _put_flowlines(self, network: Network, at: dict[str, int]) -> None:
        for name in ("node_branch", "distance", "x", "y", "width"):
            values = node_branches(network) if name == "node_branch" else network.column(name)
            self._writer.put(name, "node", values, at)
        if network.crs:
            self._writer.put("crs", "", network.crs, at)

    def _put_paths(self, name: str, values: Any, at: dict[str, int]) -> None:
        branches = " tributary" if name == TRIBUTARIES else " branch"
        dims = " time" + branches * (values.ndim == 3)
        if not self._levels:
            self._writer.put(name, "member" + dims, values, at)
        elif name != "status":
            self._writer.put(name, "quantile" + dims, quantiles(values, self._levels), at)

    def _put_shares(self, name: str, paths: Floats, at: dict[str, int]) -> None:
        self._writer.put(name, "input", variance_shares([*self._draws.values()], paths[:, -1]), at)

    def _score(self, years: Floats, positions: Floats, at: dict[str, int]) -> None:
        if self._is_observed:
            scores = glacier_scores(self._plan.outlets[at["glacier"]].fronts, years, positions)
            self._scores[at["scenario"]].append(scores)
            for name, value in scores.items():
                self._writer.put(name, "", value, at)
