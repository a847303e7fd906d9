"""A two-dimensional shelfy-stream model of an outlet glacier. docs/ssa.md describes it.

Start with `_numerics.model`. The modules here lead to it from configs, maps and the BMI.
"""

# ruff: noqa: E402 (the extra is checked before anything imports it)
from sermeq._base.errors import require_extra as _require_extra
from sermeq._base.lazy import adopt_classes as _adopt_classes

_require_extra("ssa", "skfem", "threadpoolctl", "shapely", "pyproj")

from sermeq.ssa._ensemble import ensemble
from sermeq.ssa._file import read_inversion
from sermeq.ssa._host import BmiShelfyStream
from sermeq.ssa._invert import invert
from sermeq.ssa._maps import read_outlet
from sermeq.ssa._numerics.dated import DatedFronts
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.flow import ConvergenceError
from sermeq.ssa._numerics.inversion import Inversion, fit_friction
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.model import Model, State
from sermeq.ssa._numerics.transport import Budget
from sermeq.ssa._numerics.weakening import Weakening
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
_adopt_classes(__name__, [State, *map(globals().get, __all__)])  # `Model.state` is a State.
