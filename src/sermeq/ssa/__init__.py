"""A two-dimensional shelfy-stream model of an outlet glacier. docs/ssa.md describes it."""

# ruff: noqa: E402 (the extra is checked before anything imports it)
from sermeq._errors import require_extra as _require_extra

_require_extra("ssa", "skfem", "threadpoolctl", "shapely", "pyproj")

from sermeq._ssa.dated import DatedFronts
from sermeq._ssa.domain import Domain
from sermeq._ssa.flow import ConvergenceError
from sermeq._ssa.inversion import Inversion, fit_friction
from sermeq._ssa.laws import Ice, RegularisedCoulomb, Weertman
from sermeq._ssa.model import Model
from sermeq._ssa.transport import Budget
from sermeq._ssa.weakening import Weakening
from sermeq.ssa._ensemble import ensemble
from sermeq.ssa._file import read_inversion
from sermeq.ssa._host import BmiShelfyStream
from sermeq.ssa._invert import invert
from sermeq.ssa._maps import read_outlet
from sermeq.ssa._observations import annual_speed, annual_surface
from sermeq.ssa._outlet import Outlet

__all__ = [
    "BmiShelfyStream",
    "Budget",
    "ConvergenceError",
    "DatedFronts",
    "Domain",
    "Ice",
    "Inversion",
    "Model",
    "Outlet",
    "RegularisedCoulomb",
    "Weakening",
    "Weertman",
    "annual_speed",
    "annual_surface",
    "ensemble",
    "fit_friction",
    "invert",
    "read_inversion",
    "read_outlet",
]
