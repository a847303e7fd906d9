"""A physical upper bound on the retreat of tidewater glaciers (Ultee & Bassis 2020)."""

from sermeq._bmi.calving_front import BmiCalvingFront
from sermeq._bmi.sermeq import BmiSermeq
from sermeq._bound import CalvingBound, calving_bound
from sermeq._check import check
from sermeq._ensemble.commands import ensemble, member
from sermeq._errors import InputError
from sermeq._figure import plot
from sermeq._hindcast.commands import hindcast, trace
from sermeq._mask import mask
from sermeq._model.cells import CellStatus
from sermeq._model.records import Status
from sermeq._run import run
from sermeq._serve import serve
from sermeq._version import __version__

__all__ = [
    "BmiCalvingFront",
    "BmiSermeq",
    "CalvingBound",
    "CellStatus",
    "InputError",
    "Status",
    "__version__",
    "calving_bound",
    "check",
    "ensemble",
    "hindcast",
    "mask",
    "member",
    "plot",
    "run",
    "serve",
    "trace",
]
