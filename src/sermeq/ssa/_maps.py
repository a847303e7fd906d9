"""An outlet, cut from maps and averaged onto the model's cells."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.raster import Bounds, Raster
from sermeq._base.variables import RANGES
from sermeq._io.forcing import Samples, open_forcing
from sermeq._io.maps import Front, Topography, Velocity, read_termini
from sermeq._io.maps.projection import Crs
from sermeq._io.settings import Source
from sermeq._io.tables.series import Period
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.geometry import FILM, thickness_from_surface
from sermeq.ssa._outlet import Outlet, observed_domain

_DEFAULT_CELLS = 10_000
_MAX_CELLS = 1_000_000
_MAX_NODES = 10_000_000  # of a map, read at once
_MIN_CELLS_ACROSS = 3
_MIN_FREEBOARD = 5.0  # m. Tides, sea ice and errors of the geoid lift the sea by less.


def read_outlet(config: Source, *, overrides: Mapping[str, Any] | None = None) -> Outlet:
    """The maps that a config of `invert` names, on the model's raster.

    A cell takes the mean of a block of the map's nodes, or interpolates if it is finer than the
    map. It has no ice if half of it is sea. Where the topography has a surface but no thickness or
    mask, whatever stands less than 5 m out of the water is sea. Ice crosses the domain's edge at
    its observed velocity.

    Args:
        config: A YAML file, or a dict of the same keys.
        overrides: Keys that take the place of the config's. None removes one.
    """
    return build_outlet(InvertConfig.read(config, overrides))


def build_outlet(config: InvertConfig) -> Outlet:
    with error_context(config.place):
        topography = Topography(config.topography, config.start_year)
        cells = _lay_out_cells(_outlet_bounds(config, topography), topography, config.spacing)
        bed, thickness, ice = _read_geometry(config, topography, cells)
        parts = Velocity(config.velocity, topography.crs, config.start_year).read(cells.bounds)
        # The rock or the melange beside a cell's ice has no part in its velocity.
        means = [cells.mean(np.where(ice, cells.sample(part), np.nan)) for part in parts]
        velocity = np.where(thickness > FILM, means, np.nan)
        with error_context("velocity"):
            RANGES["vx"].check(velocity[np.isfinite(velocity)])
        domain = observed_domain(cells.x, cells.y, bed, thickness, velocity, config.sea_level)
        balance = _mean_rate(config, "mass_balance", domain, thickness, topography.crs)
        return Outlet(
            domain,
            thickness,
            velocity,
            domain.grid.filled(balance),
            _mean_rate(config, "thickness_change", domain, thickness, topography.crs),
            config.law(),
            config.ice(),
            topography.crs.definition if topography.crs else None,
        )


class SubsampledCells(NamedTuple):
    """The model's cells, each with `parts` points a side, no further apart than the map's nodes."""

    x: Floats
    y: Floats
    spacing: float
    parts: int

    @property
    def bounds(self) -> Bounds:
        corners = [(self.x[0], self.y[0]), (self.x[-1], self.y[-1])]
        return Bounds.around(corners, self.spacing / 2)

    @property
    def points(self) -> tuple[Floats, Floats]:
        offsets = ((np.arange(self.parts) + 0.5) / self.parts - 0.5) * self.spacing
        return np.add.outer(self.x, offsets).ravel(), np.add.outer(self.y, offsets).ravel()

    def sample(self, raster: Raster) -> Floats:
        return raster.sample(*np.meshgrid(*self.points))

    def mean(self, fine: Floats) -> Floats:
        """Each cell's mean over those of its points that have a value."""
        blocks = np.reshape(fine, (self.y.size, self.parts, self.x.size, self.parts))
        count = np.isfinite(blocks).sum(axis=(1, 3))
        return np.asarray(np.nansum(blocks, axis=(1, 3)) / np.where(count, count, np.nan))


def read_terminus_lines(config: InvertConfig, crs: Crs) -> dict[str, list[Front]]:
    """Every glacier's fronts, which must include those that the config asks for."""
    fronts = read_termini(config.termini, crs, *config.glaciers.ids[:1])
    drawn = (front for own in fronts.values() for front in own)
    if any(len(front.points) < 2 for front in drawn):
        raise InputError("termini: gives a front as one position; a map needs each as a line")
    for glacier in config.glaciers.ids:
        if glacier not in fronts:
            raise InputError(f"glaciers: termini lacks the id '{glacier:.40}'; check it")
    return fronts


def _outlet_bounds(config: InvertConfig, topography: Topography) -> Bounds:
    if config.bounds:
        return config.bounds.bounds
    if not config.glaciers.ids:
        return topography.bounds
    fronts = read_terminus_lines(config, topography.crs)
    points = [front.points for glacier in config.glaciers.ids for front in fronts[glacier]]
    return Bounds.around(np.concatenate(points), config.margin)


def _lay_out_cells(
    bounds: Bounds, topography: Topography, spacing: float | None
) -> SubsampledCells:
    """Cells over the map's nodes within the bounds. Multiples of its spacing make blocks."""
    step, origin, end = topography.spacing, *np.reshape(topography.bounds, (2, 2))
    first = np.ceil((np.maximum(bounds[:2], origin) - origin) / step - 1e-6)
    nodes = np.floor((np.minimum(bounds[2:], end) - origin) / step + 1e-6) - first + 1
    if nodes.min() < 1:
        extent = ", ".join(f"{edge:.0f}" for edge in topography.bounds)
        raise InputError(f"the outlet lies off the topography; choose one within [{extent}]")
    if nodes.prod() > _MAX_NODES:
        raise InputError(
            f"topography: {nodes.prod():,.0f} nodes are too many for one outlet; cut one out with "
            "bounds, or with glaciers and termini"
        )
    spacing = spacing or step * math.ceil(math.sqrt(nodes.prod() / _DEFAULT_CELLS))
    counts = np.floor(nodes * step / spacing + 1e-6)
    too_few = counts.min() < _MIN_CELLS_ACROSS
    if too_few or counts.prod() > _MAX_CELLS:
        hint = "a finer one, or wider bounds" if too_few else "a coarser one"
        raise InputError(
            f"spacing: {spacing:g} m makes {counts[0]:,.0f} by {counts[1]:,.0f} cells; give {hint}"
        )
    corner = origin + (first - 0.5) * step
    x, y = (corner[n] + (np.arange(counts[n]) + 0.5) * spacing for n in (0, 1))
    return SubsampledCells(x, y, spacing, math.ceil(spacing / step - 1e-6))


def _read_geometry(
    config: InvertConfig, topography: Topography, cells: SubsampledCells
) -> tuple[Floats, Floats, Mask]:
    """The cells' bed and thickness, and which of their points have ice.

    A cell that is mostly sea has no ice, and the sea does not thin the ice of any other.
    """
    topography.require_geometry()
    topography.require_true_scale(cells.bounds)
    maps = topography.read(cells.bounds)
    assert maps.bed is not None
    x, y = maps.bed.x, maps.bed.y
    if maps.thickness:
        thickness = maps.thickness.values
    else:
        assert maps.surface is not None
        nodes = Domain(x, y, maps.bed.values, sea_level=config.sea_level)
        thickness = thickness_from_surface(maps.surface.values, nodes, config.ice())
        if not maps.ice:
            low = maps.surface.values < config.sea_level + _MIN_FREEBOARD
            thickness[nodes.marine & low] = 0.0
    with error_context("topography: thickness"):
        RANGES["thickness"].check(thickness[thickness > 0])
    ice = (thickness > FILM) & (maps.ice.values != 0 if maps.ice else True)
    sea = ~ice & (maps.bed.values < config.sea_level)

    def fine(values: Floats) -> Floats:
        return cells.sample(Raster(x, y, values))

    bed = fine(maps.bed.values)
    inside = cells.mean(np.isfinite(bed)) >= 0.5
    unknown = sea | np.isnan(maps.bed.values)
    fine_thickness = fine(np.where(unknown, np.nan, np.where(ice, thickness, 0.0)))
    covered = inside & (cells.mean(fine(sea.astype(float))) < 0.5)
    coarse = np.where(covered, np.nan_to_num(cells.mean(fine_thickness)), 0.0)
    if not (coarse > FILM).any():
        raise InputError("topography: has no ice here; check bounds or glaciers")
    return np.where(inside, cells.mean(bed), np.nan), coarse, fine_thickness > FILM


def sample_rate(
    config: InvertConfig,
    key: str,
    domain: Domain,
    thickness: Floats,
    crs: Crs,
    period: Period = None,
) -> Samples:
    """The mass balance or the thickness change at the cells. One id may choose a table's rows."""
    ids, value = config.glaciers.ids, getattr(config, key) or 0.0
    forcing = open_forcing(
        value, key, config.ice_density, period=period, by_glacier=len(ids) == 1, crs=crs
    )
    bare = ~domain.marine & ~(thickness > FILM)  # The nearest ice's balance would grow ice here.
    x, y = np.meshgrid(domain.x, domain.y)
    return forcing.sample(x, y, ids[0] if ids else "", bare)


def _mean_rate(
    config: InvertConfig, key: str, domain: Domain, thickness: Floats, crs: Crs
) -> Floats:
    """A rate's mean over the period, in m of ice a year."""
    with error_context(key):
        samples = sample_rate(config, key, domain, thickness, crs)
        mean = samples.mean(config.start_year, config.end_year)
        if not np.isfinite(mean).any():
            raise InputError("has no value at this outlet in the period; give a map that covers it")
    return np.resize(mean, thickness.shape)
