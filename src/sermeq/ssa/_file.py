"""The netCDF file of an inversion, which holds all that a model needs to start from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._io.cf import cf_variable, declared_variable, grid_mapping, map_coordinates
from sermeq._io.files import PathLike
from sermeq._io.maps.projection import Projection, pyproj_crs
from sermeq._io.netcdf import global_attributes, read_netcdf, require_content
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._numerics.inversion import WEIGHTS, Inversion, LCurve
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, Weertman
from sermeq.ssa._outlet import Outlet, observed_domain

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "inverted friction", 1
FAST_ICE_SPEED = 500.0  # m a year

_PHYSICS_KEYS = (
    *("friction_law", "friction_exponent", "threshold_speed", "sea_level"),
    *("ice_temperature", "rate_factor", "enhancement", "ice_density", "water_density"),
    *("smoothness_weight", "divergence_weight"),
)
_SQUARES = "m4 year-2"
_TERM_UNITS = {"smoothness_weight": "1", "divergence_weight": _SQUARES}  # of what each multiplies


def inversion_dataset(config: InvertConfig, outlet: Outlet, fit: Inversion) -> xr.Dataset:
    import xarray as xr

    domain = outlet.domain
    fields = {
        "friction": fit.friction,
        "vx": fit.velocity[0],
        "vy": fit.velocity[1],
        "observed_vx": outlet.velocity[0],
        "observed_vy": outlet.velocity[1],
        "basal_stress": fit.friction * outlet.law.stress(np.hypot(*fit.velocity)),
        "bed": domain.bed.copy(),
        "thickness": np.where(domain.inside, outlet.thickness, np.nan),
        "mass_balance": outlet.mass_balance,
        "thickness_change": outlet.thickness_change,
        "distance_inland": fit.distance_inland,
    }
    variables = projection_variable(outlet.crs)
    mapping = {"grid_mapping": "crs"} if variables else {}
    variables |= {key: declared_variable(key, "y x", v, **mapping) for key, v in fields.items()}
    physics = {key: value for key, value in config if key in _PHYSICS_KEYS and value is not None}
    return xr.Dataset(
        variables,
        map_coordinates(domain.x, domain.y),
        global_attributes(CONTENT, FORMAT_VERSION, config.name)
        | {"config": config.as_yaml()}
        | physics
        | {term: getattr(fit, term) for term in ("misfit", "roughness", "divergence", "iterations")}
        | {"converged": int(fit.converged)}
        | _fast_ice_misfit(outlet.velocity, fit.velocity),
    )


def l_curve_variables(name: str, curve: LCurve) -> dict[str, Any]:
    """The curve of the weight `name`, along a dimension of that name."""
    term_units, term, words = _TERM_UNITS[name], WEIGHTS[name], name.replace("_", " ")
    return {
        name: declared_variable(name, name, curve.weights, long_name=words, corner=curve.corner),
        f"misfit_by_{name}": cf_variable(name, curve.misfit, _SQUARES, f"J_0 at each {words}"),
        term: cf_variable(name, curve.penalty, term_units, f"the term that the {words} multiplies"),
    }


def read_inversion(inversion: xr.Dataset | PathLike) -> Outlet:
    """The outlet that was inverted, with its friction.

    Args:
        inversion: What `invert` returned, or the file that it wrote.
    """
    import xarray as xr

    formats = {CONTENT: FORMAT_VERSION}
    given = isinstance(inversion, xr.Dataset)
    dataset = inversion if isinstance(inversion, xr.Dataset) else read_netcdf(inversion, formats)
    with error_context("inversion" if given else inversion):
        require_content(dataset, formats)
        try:
            return _outlet_from_dataset(dataset.sortby(["y", "x"]).transpose("y", "x", ...))
        except KeyError as lack:
            raise InputError(f"lacks {lack}; give the file as invert wrote it") from None


def _outlet_from_dataset(dataset: xr.Dataset) -> Outlet:
    def field(name: str) -> Floats:
        return np.array(dataset.variables[name], float)

    keys = dataset.attrs
    thickness = np.nan_to_num(field("thickness"))
    velocity = np.array([field("observed_vx"), field("observed_vy")])
    exponent, speed = keys["friction_exponent"], keys["threshold_speed"]
    weertman = keys["friction_law"] == "weertman"
    x, y, bed = field("x"), field("y"), field("bed")
    return Outlet(
        observed_domain(x, y, bed, thickness, velocity, keys["sea_level"]),
        thickness,
        velocity,
        field("mass_balance"),
        field("thickness_change"),
        Weertman(exponent) if weertman else RegularisedCoulomb(exponent, speed),
        Ice(
            keys["ice_temperature"],
            keys.get("rate_factor"),
            keys["enhancement"],
            keys["ice_density"],
            keys["water_density"],
        ),
        dataset["crs"].attrs["crs_wkt"] if "crs" in dataset else None,
        field("friction"),
    )


def _fast_ice_misfit(observed: Floats, modelled: Floats) -> dict[str, float]:
    """The RMS velocity error and the mean speed, on ice that was observed to be fast."""
    speed, error = np.hypot(*observed), np.hypot(*(modelled - observed))
    fast = (speed > FAST_ICE_SPEED) & np.isfinite(error)
    if not fast.any():
        return {}
    rms = float(np.sqrt(np.mean(error[fast] ** 2)))
    return {"fast_ice_rms_misfit": rms, "fast_ice_mean_speed": float(speed[fast].mean())}


def projection_variable(crs: str | None) -> dict[str, Any]:
    """The variable `crs`, if there is a projection."""
    mapping = pyproj_crs(Projection(crs)).to_cf() if crs else {}
    return grid_mapping(mapping)
