"""An OGGM glacier as a flowline table and a config."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._flowline.fit import fit_strength
from sermeq._flowline.layout import Parameters
from sermeq._flowline.network import Flowline
from sermeq._io.document import format_document
from sermeq._io.files import PathLike, atomic_write, require_writable
from sermeq._io.notes import note_assumption
from sermeq._run.config import RunConfig
from sermeq._run.start import initial_state
from sermeq.hosts._oggm_flux import HOST_YEAR

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_GAP = 10  # cells, between a tributary's end and its junction on a true map
_HOST_DENSITY = 900.0  # kg m-3


def write_config(
    glacier: Any, path: PathLike, *, overrides: Mapping[str, Any] | None = None
) -> Path:
    """Write an OGGM glacier as a config that `BmiSermeq` and `sermeq run` read.

    The flowline table goes beside it, named after it, as in `glacier_flowlines.csv`.

    Args:
        glacier: An OGGM flowline, a list of them, a flowline model or a `FileModel`. A model also
            gives its year, ice density, water level and this year's mass balance. A `FileModel`
            holds no mass balance, so give one in `overrides`.
        path: The YAML file to write.
        overrides: Further keys for the config, such as `yield_strength` or `end_year`.

    Returns:
        The config's path.

    Raises:
        InputError: SERMeQ could not run the glacier. Nothing is then written.
    """
    path = Path(path)
    table = path.with_name(f"{path.stem}_flowlines.csv")
    require_writable(path)
    model = glacier if hasattr(glacier, "fls") else None
    lines = _trunk_first(model.fls if model else glacier)
    sea_level = float((model or lines[0]).water_level or 0.0)
    keys = {"terminus": _terminus(lines[0], sea_level), "sea_level": sea_level}
    if model:
        keys |= {"ice_density": _ice_density(model), "start_year": float(model.yr)}

    with atomic_write(table) as draft:
        rows = _flowline_table(lines, model, sea_level).to_csv(index=False, lineterminator="\n")
        draft.write_text(f"# format_version: 1\n{rows}", encoding="utf-8")
        config = RunConfig.read(keys | {"flowlines": draft}, overrides)
        initial_state(config)  # Refuses what would not run, before either file takes its place.
        if model and not hasattr(model, "mb_model") and not config.states("mass_balance"):
            doubt = "a FileModel has no mass balance, so it is 0; give mass_balance"
            note_assumption(path.name, doubt)
        document = yaml.safe_load(config.as_yaml()) | {"flowlines": table.name}
        with atomic_write(path) as config_draft:
            config_draft.write_text(format_document(document), encoding="utf-8")
    return path


def ice_density_of(model: Any) -> float:
    """An OGGM model's ice density, which is `rho` up to 1.6.3, and `ice_density` after."""
    density: float = getattr(model, "ice_density", None) or model.rho
    return density


def fit_bed_strength(model: Any, yield_strength: float, water_density: float) -> float:
    """The bed's strength, in Pa, that best matches the surface of a model's trunk."""
    line, sea_level = model.fls[-1], float(model.water_level)
    distance, surface = np.arange(line.nx) * float(line.dx_meter), _ice_surface(line)
    zeros, bed = np.zeros(line.nx), np.array(line.bed_h, dtype=float)
    trunk = Flowline("trunk", distance, distance, zeros, bed, _mean_width(line), surface, zeros)
    ice = Parameters(
        yield_strength,
        sea_level=sea_level,
        ice_density=float(ice_density_of(model)),
        water_density=water_density,
    )
    return fit_strength(trunk, _terminus(line, sea_level), ice, "bed_strength")[0]


def _ice_surface(line: Any) -> Floats:
    return np.where(line.thick > 0, line.surface_h, np.nan)


def _ice_density(model: Any) -> float:
    """The model's ice density. A `FileModel` does not record one, so OGGM's setting is used."""
    from oggm import cfg

    if hasattr(model, "mb_model"):
        return float(ice_density_of(model))
    return float(cfg.PARAMS["ice_density"]) if cfg.IS_INITIALIZED else _HOST_DENSITY


def _trunk_first(given: Any) -> list[Any]:
    """The trunk, and then each tributary after the line that it flows into."""
    lines = list(given) if isinstance(given, list | tuple) else [given]
    if not lines or not all(hasattr(line, "bed_h") for line in lines):
        raise InputError("glacier: expected an OGGM model, or flowlines that have bed_h and thick")
    ordered = [line for line in lines if line.flows_to not in lines]
    if len(ordered) != 1:
        raise InputError(f"glacier: has {len(ordered)} outlets; give one, with its tributaries")
    for parent in ordered:
        ordered.extend(line for line in lines if line.flows_to is parent)
    return ordered


def _terminus(trunk: Any, sea_level: float) -> float:
    """The distance, in m, at which OGGM calves: that of the last ice above the water."""
    cells = np.flatnonzero((trunk.thick > 0) & (trunk.surface_h > sea_level))
    if not cells.any():
        raise InputError("glacier: its main flowline has no ice above the water; spin it up first")
    return float(cells[-1] * trunk.dx_meter)


def _flowline_table(lines: list[Any], model: Any, sea_level: float) -> pd.DataFrame:
    import pandas as pd

    branches, places = [], dict[int, Floats]()
    for number, line in enumerate(lines):
        points = _map_points(line)
        if number:
            points = _join_to_parent(points, line, places[id(line.flows_to)], side=(-1) ** number)
        places[id(line)] = points
        columns = {
            "branch": f"tributary {number}" if number else "trunk",
            "distance": np.arange(line.nx) * line.dx_meter,
            "x": points[:, 0],
            "y": points[:, 1],
            "bed": line.bed_h,
            "surface": _ice_surface(line),
            "width": _mean_width(line),
        }
        if getattr(model, "mb_model", None):
            columns["smb"] = _mass_balance(model, line, sea_level)
        branches.append(pd.DataFrame(columns))
    return pd.concat(branches)


def _map_points(line: Any) -> Floats:
    """A line's x and y, in m from the corner of OGGM's map; along x if the line has no shape."""
    points: Floats = np.array(line.line.coords)[:, :2] * line.map_dx
    return points if len(points) == line.nx else np.outer(np.arange(line.nx), [line.dx_meter, 0])


def _join_to_parent(points: Floats, line: Any, parent: Floats, side: int) -> Floats:
    """A tributary's points, moved to end at its junction if it is an idealised line.

    OGGM lays every idealised line along the x axis.
    """
    node = line.flows_to_indice
    if points[:, 1].any() and np.hypot(*(points[-1] - parent[node])) < _LONGEST_GAP * line.dx_meter:
        return points
    along = np.gradient(parent, axis=0)[node]
    heading = along if node == 0 else side * np.array([along[1], -along[0]])
    to_go = np.arange(line.nx, 0, -1) * line.dx_meter
    laid: Floats = parent[node] - np.outer(to_go, heading / np.hypot(*heading))
    return laid


def _mean_width(line: Any) -> Floats:
    """The width of a rectangle with the line's section. An empty parabola takes its neighbours'."""
    width: Floats = np.array(line.widths_m, dtype=float)
    np.divide(line.section, line.thick, out=width, where=line.thick > 0)
    known = np.flatnonzero(width >= 1.0)
    if not known.size:
        return np.ones_like(width)
    width[:] = np.interp(np.arange(width.size), known, width[known])
    return width


def _mass_balance(model: Any, line: Any, sea_level: float) -> Floats:
    """The surface mass balance, in m of ice a year. Over open water it is that at sea level."""
    heights = np.maximum(line.surface_h, sea_level)
    year, number = int(np.floor(model.yr)), model.fls.index(line)
    balance = partial(model.mb_model.get_annual_mb, heights, fl_id=number, fls=model.fls)
    try:
        rates = balance(year=year)
    except ValueError:  # OGGM's runs end as their climate does.
        rates = balance(year=year - 1)
    yearly: Floats = np.asarray(rates, dtype=float) * HOST_YEAR
    return yearly
