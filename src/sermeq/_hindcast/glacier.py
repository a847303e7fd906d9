"""One glacier, from the maps to its files and its outcome.

It is run from the files that are written for it, so `sermeq run` gives the same to the last bit.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.errors import InputError, describe_error
from sermeq._base.signals import commit_drafts, remove_afterwards
from sermeq._flowline.fit import FIT_RANGE, fit_strength
from sermeq._flowline.forcing import Series
from sermeq._flowline.history import is_held_back, record_history
from sermeq._flowline.network import Flowline, Network
from sermeq._flowline.records import Status
from sermeq._hindcast.checkpoints import remember
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.notes import describe_start
from sermeq._hindcast.outcome import SIMULATED, Outcome, label_of
from sermeq._hindcast.period import covering
from sermeq._hindcast.plan import Task
from sermeq._hindcast.survey import (
    BAD_TRACE,
    NO_DATA,
    LeftOutError,
    Survey,
    observed,
    surveyed,
)
from sermeq._hindcast.traced import GlacierFiles, write_run_config, write_series
from sermeq._hindcast.tracing.branches import SHORTEST, widest_gap
from sermeq._hindcast.tracing.sampling import Start, grounded_front, land_crossed
from sermeq._io.notes import capture_notes, note_assumption, note_read
from sermeq._io.tables.flowlines import read_flowlines, write_flowlines
from sermeq._run.balance import UncoveredError, with_mass_balance
from sermeq._run.config import FlowlineConfig, RunConfig
from sermeq._run.start import build_on_network

TRACED, FAILED = "traced", "failed"
_ENDINGS = {
    Status.ON_LAND: "its front ends on land",
    Status.AT_HEAD: "it retreats to the head of its data",
    Status.AT_END: "it advances to the end of its data",
}


class Job(NamedTuple):
    maps: Maps
    task: Task
    files: GlacierFiles
    simulate: bool
    key: str  # the fingerprint of all that its outcome depends on


def finish(job: Job) -> Outcome:
    """Whatever goes wrong ends in an outcome. A failure replaces no file, and is tried again."""
    work = _Work(job)
    try:
        _discard(work.files.outputs)
        with remove_afterwards(*work.files.outputs):
            with capture_notes() as notes:
                try:
                    work.do()
                except LeftOutError as reason:
                    work.note(status=reason.args[0], detail=reason.args[1])
                except UncoveredError as reason:
                    work.note(status=NO_DATA, detail=str(reason))
            work.note(notes=tuple(notes))
            _deliver(job.files)
        remember(work.outcome, job.files.memory, job.key, job.files.outputs)
    except Exception as error:  # noqa: BLE001
        work.note(status=FAILED, detail=describe_error(error))
    return work.outcome


def crashed(job: Job) -> Outcome:
    return replace(_Work(job).outcome, detail="its process died, perhaps for want of memory")


@commit_drafts()
def _deliver(files: GlacierFiles) -> None:
    for draft, path in zip(files.drafts.outputs, files.outputs, strict=True):
        if draft.exists():
            draft.replace(path)
        else:
            path.unlink(missing_ok=True)


def _discard(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


class _Work:
    """The steps for one glacier. Its outcome holds all that is known so far."""

    def __init__(self, job: Job) -> None:
        self.job, self.task, self.config = job, job.task, job.maps.config
        self.files, self.remarks = job.files.drafts, [job.task.remark]
        fronts = tuple(observed(front, None) for front in job.task.fronts)
        self.outcome = Outcome(
            job.task.id, job.task.name, FAILED, fronts=fronts, sea_level=self.config.sea_level
        )

    def note(self, **known: Any) -> None:
        self.outcome = replace(self.outcome, **known)

    def do(self) -> None:
        if self.task.lack:
            raise LeftOutError(NO_DATA, self.task.lack)
        survey = surveyed(self.job.maps, self.task)
        lines = survey.lines
        if len(survey.fronts) < len(self.task.fronts):
            kept = {front.year for front in survey.fronts}
            self.remarks += [
                f"{f.label} is left out" for f in self.task.fronts if f.year not in kept
            ]
            self.task = self.task.with_fronts(survey.fronts, self.config)
        if survey.cut_short:
            self.remarks.append("its trunk is cut short by the edge of the maps")
        fronts = tuple(observed(front, lines[0]) for front in survey.fronts)
        self.note(fronts=fronts, backdrop=survey.backdrop)
        start = self._start(survey)
        terminus = start.terminus
        forcing = self.task.forcing
        if self.job.maps.mass_balance:
            lines, sampled = with_mass_balance(lines, terminus, self.job.maps.mass_balance)
            forcing = sampled | forcing
        gap = widest_gap(self.job.maps.topography.spacing)
        is_later = start.open_water > gap and not start.tongue
        if is_later:
            self.remarks.append(
                f"the map's ice ends {(terminus - start.ice_ends) / 1e3:.1f} km inland of its "
                "first front, so the map is taken as of a later date"
            )
        with capture_notes():  # The user has no need to check the files that are written here.
            network = self._tabled(lines)
            self._require_calving(network.lines[0], terminus, start.tongue)
            surface_terminus = float(start.ice_ends) if is_later else terminus
            self._fit(network.lines[0], surface_terminus)
            config = self._configured(terminus, surface_terminus, forcing)
            if self.job.simulate:
                self._simulate(network, config)
        status = SIMULATED if self.job.simulate else TRACED
        self.note(status=status, detail="; ".join(filter(None, self.remarks)))

    def _start(self, survey: Survey) -> Start:
        """From the first front, or else from the end of the ice, or else of the line."""
        trunk = survey.lines[0]
        ice = trunk.distance[~np.isnan(trunk.surface)]
        if self.outcome.fronts:
            front = self.outcome.fronts[0].position
        else:
            front = float(ice.max(initial=0.0 if survey.terrain.shows_ice else survey.line_ends))
        # A mask that has the ice end afloat tells of a tongue. A thin edge on a surface does not.
        stated, label = self.config.lost_ice, label_of(self.task.id)
        lost_afloat = (
            stated == "floating" if stated else "floating" in self.job.maps.topography.fields
        )
        start = grounded_front(trunk, survey.terrain, front, lost_afloat)
        self.note(terminus=round(start.terminus, 1))
        note_read(label, describe_start(trunk, start.terminus, self.config.sea_level, survey.sea))
        if (trunk.width == 1).all():
            note_read(label, "its trunk has no width, so its sea-level contribution is per metre")
        if start.tongue and start.open_water and not stated:
            note_assumption(
                label,
                f"the mask's ice ends afloat, so the {start.open_water / 1e3:.1f} km from there to "
                "the first front are taken to have floated too; if not, add lost_ice: grounded",
            )
        return start._replace(terminus=self.outcome.terminus)

    def _tabled(self, lines: list[Flowline]) -> Network:
        write_flowlines(lines, self.files.table)
        try:
            lines = read_flowlines(self.files.table, self.config.ice_density)
            network = Network.join(lines)
        except InputError as error:
            self.files.table.unlink()
            raise LeftOutError(BAD_TRACE, str(error).rpartition(".csv: ")[2]) from None
        self.note(network=network, tabled=tuple(lines))
        return network

    def _require_calving(self, trunk: Flowline, terminus: float, tongue: float) -> None:
        if terminus > trunk.length:
            raise LeftOutError(NO_DATA, "the topography ends inland of its front")
        if tongue > self.config.max_tongue:
            raise LeftOutError("long floating tongue", f"its last {tongue / 1e3:.1f} km float")
        if terminus < SHORTEST / 2:
            raise LeftOutError(BAD_TRACE, f"it has only {max(terminus, 0):.0f} m of grounded ice")
        depth = self.config.sea_level - float(np.interp(terminus, trunk.distance, trunk.bed))
        self.note(water_depth=max(depth, 0.0))
        if depth <= 0:
            raise LeftOutError("front above sea level", f"the bed there is {-depth:.0f} m above it")
        land = land_crossed(trunk, terminus, self.config.sea_level)
        if land > widest_gap(self.job.maps.topography.spacing):
            raise LeftOutError(BAD_TRACE, f"it crosses {land / 1e3:.1f} km of land to reach ice")
        if tongue:
            self.remarks.append(f"{tongue / 1e3:.1f} km of floating ice are left out")

    def _fit(self, trunk: Flowline, terminus: float) -> None:
        parameters, misfit = self.config.parameters(), np.nan
        if key := self.config.fitted:
            try:
                strength, misfit = fit_strength(trunk, terminus, parameters, key)
            except InputError:
                raise LeftOutError(
                    "no fit", "fewer than three points of its trunk are aground"
                ) from None
            if np.isclose(strength, FIT_RANGE, rtol=1e-3).any():
                self.remarks.append(f"its {key.replace('_', ' ')} is at a limit of the fit")
            parameters = parameters.changed({key: strength})
        ice, bed = parameters.yield_strength, parameters.bed_strength
        self.note(yield_strength=ice, bed_strength=ice if np.isnan(bed) else bed, misfit=misfit)

    def _configured(
        self, terminus: float, surface_terminus: float, forcing: dict[str, Series]
    ) -> RunConfig:
        task, files = self.task, self.files
        if task.end_year <= task.start_year:
            raise LeftOutError(NO_DATA, "its only front is at the end of the period")
        keys: dict[str, Any] = {"flowlines": files.table, "terminus": terminus}
        if crs := self.job.maps.topography.crs:
            keys["crs"] = crs.brief
        keys |= {
            k: getattr(self.config, k) for k in FlowlineConfig.model_fields if self.config.states(k)
        }
        keys |= {"start_year": task.start_year, "end_year": task.end_year}
        keys["yield_strength"] = self.outcome.yield_strength  # A bed's `fit` stays, for ensembles.
        if surface_terminus != terminus:
            keys["surface_terminus"] = surface_terminus
        for key, series in forcing.items():
            if np.isinf(series.edges).any():
                keys[key] = float(series.values[0])
                continue
            series, remark = covering(series, task.start_year, task.end_year)
            write_series(series, key, files.series(key))
            keys[key] = files.series(key)
            if remark and not any(remark in each for each in self.remarks):
                self.remarks.append(f"{key} {remark}")
        write_run_config(keys, files.config)
        return RunConfig.read(files.config)

    def _simulate(self, network: Network, config: RunConfig) -> None:
        history, trunk = record_history(build_on_network(network, config).glacier), network.lines[0]
        front = history.fronts[:, 0]
        if is_held_back(front["speed"], front["calving_rate"]):
            self.remarks.append("net melt holds its front back, so it is no upper bound")
        self.remarks.append(_ENDINGS.get(front["status"][-1], ""))
        thickness = history.thickness[[0, -1], : trunk.bed.size]
        first, last = np.where(thickness > 0, trunk.bed + thickness, np.nan)
        self.note(
            years=history.states["year"].copy(),
            positions=front["position"].copy(),
            first_surface=first,
            last_surface=last,
            sea_level_contribution=float(history.states["sea_level_contribution"][-1]),
        )
