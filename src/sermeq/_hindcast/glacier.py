"""One glacier, from the maps to its files and its outcome.

It is run from the files that are written for it, so `sermeq run` gives the same to the last bit.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, WriteError, describe_error
from sermeq._flowline.fit import FIT_RANGE, fit_strength
from sermeq._flowline.forcing import Series
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.history import is_held_back, record_history
from sermeq._flowline.network import Flowline, Network
from sermeq._flowline.records import Status
from sermeq._hindcast.flowlines import (
    BAD_TRACE,
    NO_DATA,
    LeftOutError,
    TracedGlacier,
    project_front,
    trace_glacier,
)
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.outcome import FAILED, SIMULATED, TRACED, Outcome, glacier_label
from sermeq._hindcast.period import fill_missing_years
from sermeq._hindcast.plan import GlacierTask
from sermeq._hindcast.scores.spans import find_worst_span
from sermeq._hindcast.traced import GlacierFiles, write_run_config, write_series
from sermeq._hindcast.tracing.branches import MIN_BRANCH_LENGTH
from sermeq._hindcast.tracing.sampling import (
    InitialFront,
    bare_land_length,
    initial_front,
)
from sermeq._io.files import draft_for, replace_files
from sermeq._io.forcing import UncoveredError
from sermeq._io.notes import capture_notes, note_assumption, note_read
from sermeq._io.tables.flowlines import read_flowlines, write_flowlines
from sermeq._jobs.checkpoints import ArrayCheckpoint, fingerprint
from sermeq._run.config import TIME_STEP, FlowlineConfig, RunConfig
from sermeq._run.start import build_on_network, describe_front

_COMPASS = ("+x", "+x and +y", "+y", "-x and +y", "-x", "-x and -y", "-y", "+x and -y")
_STATUS_REMARKS = {
    Status.ON_LAND: "its front ends on land",
    Status.AT_HEAD: "it retreats to the head of its data, and its rate is that until then",
    Status.AT_END: "it advances to the end of its data",
}


class GlacierJob(NamedTuple):
    """One glacier's inputs and files. It is also the checkpoint of the glacier's outcome."""

    maps: Maps
    task: GlacierTask
    files: GlacierFiles
    simulate: bool
    key: str  # the fingerprint of all that its outcome depends on

    def load(self) -> Outcome | None:
        """The saved outcome, if the glacier's inputs are unchanged, and so are its files."""
        saved, staged = ArrayCheckpoint(self.files.checkpoint).load() or {}, self.files.in_staging
        if str(saved.get("key")) != fingerprint(self.key, *staged.outputs):
            for path in staged.outputs:
                path.unlink(missing_ok=True)
            if str(saved.get("key")) != fingerprint(self.key, *self.files.outputs):
                return None
        return Outcome.from_arrays(saved)

    def save(self, outcome: Outcome) -> None:
        """The key stays valid once the files leave the stage, as they keep their names and ages."""
        if outcome.status != FAILED:  # A failure is tried again.
            key = np.array(fingerprint(self.key, *self.files.in_staging.outputs))
            ArrayCheckpoint(self.files.checkpoint).save(outcome.to_arrays() | {"key": key})

    def staged_files(self, outcome: Outcome) -> dict[Path, Path]:
        """What is to replace each of the glacier's files. A failure replaces none."""
        is_in_place = outcome.network and not self.files.in_staging.table.exists()
        pairs = zip(self.files.outputs, self.files.in_staging.outputs, strict=True)
        return {} if is_in_place or outcome.status == FAILED else dict(pairs)


def run_glacier(job: GlacierJob) -> Outcome:
    """Trace and run one glacier. Any error becomes its outcome, except a failure to write."""
    staged = job.files.in_staging
    with draft_for(staged.config) as folder:
        folder.mkdir()
        pipeline = _GlacierPipeline(job, GlacierFiles(folder, staged.stem))
        with capture_notes() as notes:
            try:
                pipeline.run()
            except LeftOutError as reason:
                pipeline.update_outcome(status=reason.args[0], detail=reason.args[1])
            except UncoveredError as reason:
                pipeline.update_outcome(status=NO_DATA, detail=str(reason))
            except WriteError:
                raise
            except Exception as error:  # noqa: BLE001
                return replace(pipeline.outcome, status=FAILED, detail=describe_error(error))
        replace_files({path: folder / path.name for path in staged.outputs})
    return replace(pipeline.outcome, notes=tuple(notes))


def crash_outcome(job: GlacierJob) -> Outcome:
    outcome = _GlacierPipeline(job, job.files).outcome
    return replace(outcome, detail="its process died, perhaps for want of memory")


def _describe_start(trunk: Flowline, terminus: float, sea_level: float, reason: str) -> str:
    """Which end of the trunk is the sea, with the `reason` for that, and where the front is."""
    x, y = trunk.sampled(np.array([terminus])).points[0]
    way = _COMPASS[round(np.arctan2(y - trunk.y[0], x - trunk.x[0]) / (np.pi / 4)) % 8]
    return (
        f"the sea is at the end towards {way}, {reason}; "
        f"{describe_front(trunk, terminus, sea_level)}, "
        f"at x = {x / 1e3:.1f} and y = {y / 1e3:.1f} km"
    )


def _restart_trunk(
    first: Glacier, farthest: float, year: float, position: float
) -> tuple[Floats, Floats]:
    """The years and positions of the trunk's front, from a later start to the first run's end.

    That front depends on no tributary and on no thinning, so both are left out.
    """
    glacier = Glacier(
        Network(first.network.lines[:1], (None,)),
        first.parameters.with_values({"thinning": "instant"}),
        first.forcing,
        Clock(year, first.clock.period[1] - year, TIME_STEP),
        np.array([position]).clip(0, farthest),
    )
    times, front = [0.0, *glacier.clock.steps_until(glacier.clock.end)], glacier.fronts["position"]
    positions = [front[0]]
    for time in times[1:]:
        glacier.advance(time)
        positions.append(front[0])
    return year + np.array(times), np.array(positions)


class _GlacierPipeline:
    """The steps for one glacier. Its outcome holds all that is known so far."""

    def __init__(self, job: GlacierJob, files: GlacierFiles) -> None:
        self.job, self.task, self.config = job, job.task, job.maps.config
        self.files, self.remarks = files, [job.task.remark]
        fronts = tuple(project_front(front, None) for front in job.task.fronts)
        self.outcome = Outcome(
            job.task.id, job.task.name, FAILED, fronts=fronts, sea_level=self.config.sea_level
        )

    def update_outcome(self, **known: Any) -> None:
        self.outcome = replace(self.outcome, **known)

    def run(self) -> None:
        if self.task.missing_input:
            raise LeftOutError(NO_DATA, self.task.missing_input)
        traced = trace_glacier(self.job.maps, self.task)
        lines = traced.lines
        if len(traced.fronts) < len(self.task.fronts):
            kept = {front.year for front in traced.fronts}
            dropped = (front for front in self.task.fronts if front.year not in kept)
            self.remarks += [f"{front.label} is left out" for front in dropped]
            self.task = self.task.with_fronts(traced.fronts, self.config)
        if traced.cut_short:
            self.remarks.append("its trunk is cut short by the edge of the maps")
        fronts = tuple(project_front(front, lines[0]) for front in traced.fronts)
        self.update_outcome(fronts=fronts, backdrop=traced.backdrop)
        start = self._initial_front(traced)
        terminus = start.terminus
        forcing: dict[str, Series] = {}
        for grid in self.job.maps.forcings.values():
            lines, sampled = grid.on_flowlines(lines, terminus, self.task.id)
            forcing |= sampled
        forcing |= self.task.forcing
        stated = self.config.surface_terminus or self.config.terminus
        is_later = start.open_water > self.job.maps.tolerance and not (start.tongue or stated)
        if is_later:
            kind = "map" if traced.terrain else "table"
            self.remarks.append(
                f"the {kind}'s ice ends {(terminus - start.ice_edge) / 1e3:.1f} km inland of its "
                f"first front, so the {kind} is taken as of a later date"
            )
        with capture_notes():  # The user has no need to check the files that are written here.
            network = self._write_table(lines)
            self._require_calving(network.lines[0], terminus, start.tongue)
            surface_terminus = stated or (float(start.ice_edge) if is_later else terminus)
            self._fit_strength(network.lines[0], surface_terminus)
            config = self._write_config(terminus, surface_terminus, forcing)
            if self.job.simulate:
                self._simulate(network, config, bool(start.tongue))
        status = SIMULATED if self.job.simulate else TRACED
        self.update_outcome(status=status, detail="; ".join(filter(None, self.remarks)))

    def _initial_front(self, traced: TracedGlacier) -> InitialFront:
        """The first observed front, or else the end of the ice or of the line."""
        trunk = traced.lines[0]
        if self.outcome.fronts:
            front = self.outcome.fronts[0].position
        else:
            front = traced.ice_edge(self.config)
        # A mask that has the ice end afloat tells of a tongue. A thin edge on a surface does not.
        stated, label = self.config.lost_ice, glacier_label(self.task.id)
        topography = self.job.maps.topography
        has_mask = topography is not None and "floating" in topography.fields
        lost_afloat = stated == "floating" if stated else has_mask
        start = initial_front(trunk, traced.ice_cover(self.config), front, lost_afloat)
        self.update_outcome(terminus=round(start.terminus, 1))
        note_read(label, _describe_start(trunk, start.terminus, self.config.sea_level, traced.sea))
        if (trunk.width == 1).all():
            note_read(label, "its trunk has no width, so its sea-level contribution is per metre")
        if start.tongue and start.open_water and not stated:
            note_assumption(
                label,
                f"the mask's ice ends afloat, so the {start.open_water / 1e3:.1f} km from there to "
                "the first front are taken to have floated too; if not, add lost_ice: grounded",
            )
        return start._replace(terminus=self.outcome.terminus)

    def _write_table(self, lines: list[Flowline]) -> Network:
        """Write the flowline table, and build the network from what is read back."""
        write_flowlines(lines, self.files.table)
        try:
            lines = read_flowlines(self.files.table, self.config.ice_density, needs_speed=True)
            network = Network.join(lines)
        except InputError as error:
            self.files.table.unlink()
            raise LeftOutError(BAD_TRACE, str(error).rpartition(".csv: ")[2]) from None
        self.update_outcome(network=network, table_lines=tuple(lines))
        return network

    def _require_calving(self, trunk: Flowline, terminus: float, tongue: float) -> None:
        if terminus > trunk.length:
            ends = "the topography" if self.config.topography else "its table"
            raise LeftOutError(NO_DATA, f"{ends} ends inland of its front")
        if tongue > self.config.max_tongue:
            raise LeftOutError("long floating tongue", f"its last {tongue / 1e3:.1f} km float")
        if terminus < MIN_BRANCH_LENGTH / 2:
            raise LeftOutError(BAD_TRACE, f"it has only {max(terminus, 0):.0f} m of grounded ice")
        depth = self.config.sea_level - float(np.interp(terminus, trunk.distance, trunk.bed))
        self.update_outcome(water_depth=max(depth, 0.0))
        if depth <= 0:
            raise LeftOutError("front above sea level", f"the bed there is {-depth:.0f} m above it")
        land = bare_land_length(trunk, terminus, self.config.sea_level)
        if land > self.job.maps.tolerance:
            raise LeftOutError(BAD_TRACE, f"it crosses {land / 1e3:.1f} km of land to reach ice")
        if tongue:
            self.remarks.append(f"{tongue / 1e3:.1f} km of floating ice are left out")

    def _fit_strength(self, trunk: Flowline, terminus: float) -> None:
        parameters, misfit = self.config.parameters(), np.nan
        if key := self.config.fitted_key:
            try:
                strength, misfit = fit_strength(trunk, terminus, parameters, key)
            except InputError:
                detail = "fewer than three points of its trunk are aground"
                raise LeftOutError("no fit", detail) from None
            if np.isclose(strength, FIT_RANGE, rtol=1e-3).any():
                self.remarks.append(f"its {key.replace('_', ' ')} is at a limit of the fit")
            parameters = parameters.with_values({key: strength})
        ice, bed = parameters.yield_strength, parameters.bed_strength
        self.update_outcome(
            yield_strength=ice, bed_strength=ice if np.isnan(bed) else bed, misfit=misfit
        )

    def _write_config(
        self, terminus: float, surface_terminus: float, forcing: dict[str, Series]
    ) -> RunConfig:
        task, files = self.task, self.files
        if task.end_year <= task.start_year:
            raise LeftOutError(NO_DATA, "its only front is at the end of the period")
        keys: dict[str, Any] = {"flowlines": files.table, "terminus": terminus}
        if crs := self.job.maps.crs:
            keys["crs"] = crs.brief
        stated = filter(self.config.states, FlowlineConfig.model_fields)
        keys |= {key: getattr(self.config, key) for key in stated}
        keys |= {"start_year": task.start_year, "end_year": task.end_year}
        keys["yield_strength"] = self.outcome.yield_strength  # A bed's `fit` stays, for ensembles.
        if surface_terminus != terminus:
            keys["surface_terminus"] = surface_terminus
        for key, series in forcing.items():
            if np.isinf(series.edges).any():
                keys[key] = float(series.values[0])
                continue
            series, remark = fill_missing_years(series, task.start_year, task.end_year)
            write_series(series, key, files.series(key))
            keys[key] = files.series(key)
            if remark and not any(remark in each for each in self.remarks):
                self.remarks.append(f"{key} {remark}")
        write_run_config(keys, files.config)
        return RunConfig.read(files.config)

    def _simulate(self, network: Network, config: RunConfig, has_tongue: bool) -> None:
        glacier, trunk = build_on_network(network, config).glacier, network.lines[0]
        history, seen = record_history(glacier), self.outcome.observations
        farthest = self.outcome.terminus if has_tongue else trunk.length
        front = history.fronts[:, 0]
        if is_held_back(front["speed"], front["calving_rate"]):
            self.remarks.append("net melt holds its front back, so it is no upper bound")
        self.remarks.append(_STATUS_REMARKS.get(front["status"][-1], ""))
        thickness = history.thickness[[0, -1], : trunk.bed.size]
        first, last = np.where(thickness > 0, trunk.bed + thickness, np.nan)
        self.update_outcome(
            years=history.states["year"].copy(),
            positions=front["position"].copy(),
            first_surface=first,
            last_surface=last,
            thinning=config.thinning,
            closure=config.closure,
            worst_span=find_worst_span(seen, partial(_restart_trunk, glacier, farthest)),
        )
        self.outcome = self.outcome.with_sea_level(history)
