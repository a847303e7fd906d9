"""A process for the Instructed Glacier Model, which calves after `thk` has moved the ice.

docs/calving-front.md says how to install it. Its keys are those of `BmiCalvingFront`.
"""

from typing import Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._base.variables import QUANTITIES
from sermeq._bmi.calving_front import BmiCalvingFront

__all__ = ["finalize", "initialize", "update"]

_PROCESS = "sermeq_calving"
_FIELDS = {  # IGM's names for the inputs. It need not have the last four.
    "topg": "bed",
    "ubar": "vx",
    "vbar": "vy",
    "smb": "mass_balance",
    "water_level": "sea_level",
    "thermal_forcing": "thermal_forcing",
    "runoff_flux": "runoff_flux",
}


def initialize(cfg: Any, state: Any) -> None:
    """Lay out IGM's raster, and start `state.partial_thk` and `state.calved_thk`, both in m.

    Args:
        cfg: IGM's config.
        state: IGM's state.
    """
    import tensorflow as tf

    if "thk" not in cfg.processes:
        raise InputError(f"{_PROCESS}: needs IGM's process thk; list that before it")
    if not state.y[0] < state.y[1]:
        raise InputError(f"{_PROCESS}: y decreases, but IGM takes it to rise; flip the input")
    keys = {key: value for key, value in cfg.processes[_PROCESS].items() if value is not None}
    state.sermeq = BmiCalvingFront()
    state.sermeq.initialize({"shape": list(state.thk.shape), "spacing": float(state.dx), **keys})
    _set_input(state, "thickness", state.thk)
    for name in ("partial_thk", "calved_thk"):  # An input file may have them, from an earlier run.
        setattr(state, name, getattr(state, name, tf.zeros_like(state.thk)))


def update(cfg: Any, state: Any) -> None:
    """Calve for the step that IGM has just taken.

    Args:
        cfg: IGM's config.
        state: IGM's state.
    """
    import tensorflow as tf
    from igm.processes.thk.utils import update_surfaces

    if not hasattr(state, "divflux"):
        raise InputError(f"{_PROCESS}: runs before IGM's process thk; list it after that")
    for name, key in _FIELDS.items():
        if hasattr(state, name):
            _set_input(state, key, getattr(state, name))
    step = state.sermeq.calve(np.asarray(state.thk), float(state.dt), np.asarray(state.partial_thk))
    state.thk, state.partial_thk, calved = (tf.cast(each, state.thk.dtype) for each in step[:3])
    state.calved_thk = state.calved_thk + calved
    _set_input(state, "thickness", state.thk)
    update_surfaces(cfg, state)


def finalize(cfg: Any, state: Any) -> None:
    """Free the raster.

    Args:
        cfg: IGM's config.
        state: IGM's state.
    """
    state.sermeq.finalize()


def _set_input(state: Any, key: str, tensor: Any) -> None:
    state.sermeq.set_value(QUANTITIES[key].bmi, np.asarray(tensor))
