"""A physical upper bound on the retreat of tidewater glaciers (Ultee & Bassis 2020)."""

from sermeq._bmi.sermeq import BmiSermeq
from sermeq._errors import InputError
from sermeq._figure import plot
from sermeq._model.records import Status
from sermeq._run import run
from sermeq._version import __version__

__all__ = ["BmiSermeq", "InputError", "Status", "__version__", "plot", "run"]
