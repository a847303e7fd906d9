"""A physical upper bound on the retreat of tidewater glaciers (Ultee & Bassis 2020)."""

from typing import TYPE_CHECKING

from sermeq._base.errors import InputError
from sermeq._base.lazy import adopt_classes as _adopt_classes
from sermeq._base.lazy import export_lazily as _export_lazily
from sermeq._base.version import __version__
from sermeq._old_formats.classes import keep_old_names as _keep_old_names

# Editors and type checkers follow these imports. Python finds each name when it is first used.
if TYPE_CHECKING:
    from sermeq._bmi.calving_front import BmiCalvingFront
    from sermeq._bmi.check import check
    from sermeq._bmi.sermeq import BmiSermeq
    from sermeq._bmi.serve import serve
    from sermeq._criterion.bound import CalvingBound, calving_bound
    from sermeq._criterion.calving_field import calving_field
    from sermeq._criterion.cells import CellStatus
    from sermeq._criterion.field import CalvingField
    from sermeq._criterion.moving_front import CalvingStep
    from sermeq._ensemble.commands import ensemble, member
    from sermeq._fetch import fetch
    from sermeq._figure import plot
    from sermeq._flowline.records import Status
    from sermeq._hindcast.commands import hindcast, trace
    from sermeq._inspection import Inspection, inspect
    from sermeq._io.files import examples
    from sermeq._io.settings import data_path
    from sermeq._outlets.commands import outlets
    from sermeq._outlets.component import BmiOutlets
    from sermeq._run.commands import run
    from sermeq.hosts._mask import mask
    from sermeq.hosts._native import native
    from sermeq.hosts._rates import rates

_HOMES = {
    "BmiCalvingFront": "sermeq._bmi.calving_front",
    "BmiOutlets": "sermeq._outlets.component",
    "BmiSermeq": "sermeq._bmi.sermeq",
    "CalvingBound": "sermeq._criterion.bound",
    "CalvingField": "sermeq._criterion.field",
    "CalvingStep": "sermeq._criterion.moving_front",
    "CellStatus": "sermeq._criterion.cells",
    "Inspection": "sermeq._inspection",
    "Status": "sermeq._flowline.records",
    "calving_bound": "sermeq._criterion.bound",
    "calving_field": "sermeq._criterion.calving_field",
    "check": "sermeq._bmi.check",
    "data_path": "sermeq._io.settings",
    "ensemble": "sermeq._ensemble.commands",
    "examples": "sermeq._io.files",
    "fetch": "sermeq._fetch",
    "hindcast": "sermeq._hindcast.commands",
    "inspect": "sermeq._inspection",
    "mask": "sermeq.hosts._mask",
    "member": "sermeq._ensemble.commands",
    "native": "sermeq.hosts._native",
    "outlets": "sermeq._outlets.commands",
    "plot": "sermeq._figure",
    "rates": "sermeq.hosts._rates",
    "run": "sermeq._run.commands",
    "serve": "sermeq._bmi.serve",
    "trace": "sermeq._hindcast.commands",
}
_export_lazily(__name__, _HOMES)
_adopt_classes(__name__, [InputError])
_keep_old_names()

__all__ = [
    "BmiCalvingFront",
    "BmiOutlets",
    "BmiSermeq",
    "CalvingBound",
    "CalvingField",
    "CalvingStep",
    "CellStatus",
    "InputError",
    "Inspection",
    "Status",
    "__version__",
    "calving_bound",
    "calving_field",
    "check",
    "data_path",
    "ensemble",
    "examples",
    "fetch",
    "hindcast",
    "inspect",
    "mask",
    "member",
    "native",
    "outlets",
    "plot",
    "rates",
    "run",
    "serve",
    "trace",
]
