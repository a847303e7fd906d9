"""What is kept of each glacier's members, and their sum over glaciers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._ensemble.lanes.outputs import MemberOutputs
from sermeq._ensemble.members import Case, Draws, simulate
from sermeq._ensemble.plan import EnsemblePlan
from sermeq._ensemble.probabilistic import quantiles
from sermeq._ensemble.results import TRIBUTARIES, EnsembleWriter, describe_draw
from sermeq._ensemble.scoring import Scores, glacier_scores, overall_scores
from sermeq._ensemble.spread import variance_shares
from sermeq._ensemble.totals import CENTRAL, CHANGE_TO_SHORE, Totals
from sermeq._flowline.network import Network
from sermeq._jobs.checkpoints import Arrays
from sermeq._run.results import node_branches


class ResultsCollector:
    """Writes each glacier's results and scores as they arrive, and the totals at the end."""

    def __init__(
        self, plan: EnsemblePlan, draws: Draws, centres: Draws, writer: EnsembleWriter
    ) -> None:
        self._plan, self._draws, self._centres, self._writer = plan, draws, centres, writer
        self._levels = plan.config.quantiles
        self._is_observed = any(outlet.fronts.size for outlet in plan.outlets)
        self._totals = Totals(plan.groups, plan.years)
        self._scores: dict[int, list[Scores]] = defaultdict(list)

    def add(self, glacier: int, scenario: int, case: Case, chunks: Sequence[Arrays]) -> None:
        put, at = self._writer.put, {"glacier": glacier, "scenario": scenario}
        times, rows = case.times(self._plan.years)
        if scenario == 0:
            self._put_flowlines(case.network, {"glacier": glacier})
        own = {}
        for name in chunks[0]:
            values = own[name] = np.concatenate([chunk[name] for chunk in chunks])
            if name not in (*MemberOutputs._fields, TRIBUTARIES):
                put(name, "member", values, at)
                continue
            own[name] = values[:, rows]
            self._put_paths(name, own[name], at)
            if name == "sea_level_contribution":
                self._put_shares("variance_share", values, at)
            if name == "terminus_position":
                trunk = np.atleast_3d(values)[..., 0]
                self._put_shares("terminus_variance_share", trunk, at)
                self._score(case.clock.start_year + times, trunk, at)
        plain = case._replace(bed_errors=None)
        central = simulate(plain, self._centres, range(1), self._plan.years, True)
        own[CENTRAL] = central["sea_level_contribution"][0, rows]
        put(CENTRAL, "time", own[CENTRAL], at)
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
            elif name.endswith(CENTRAL):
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
