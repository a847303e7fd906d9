"""A glacier's state, as the records that the kernels read and write in place."""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sermeq._flowline.forcing import Forcing

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # An element of Records. In a kernel its fields are attributes.


class Status(IntEnum):
    """What a branch's front is doing. Where several hold, the highest is reported."""

    CALVING = 0
    AFLOAT = 1  # A cliff of the yield thickness would float here.
    ON_LAND = 2
    AT_HEAD = 3  # It has retreated to the inland end of its data.
    AT_END = 4  # The trunk's front is at the seaward end of its data.
    AT_JUNCTION = 5  # A tributary's front is at its junction, and its parent's is inland of it.
    SHARED = 6  # A tributary has no front but its parent's.


def _fields(*names: str, kind: type = np.float64) -> list[tuple[str, type]]:
    return [(name, kind) for name in names]


# Branch after branch, each from its head to its mouth. A branch's own slice is called a line.
NODE = np.dtype(
    _fields(
        "distance",
        "x",
        "y",
        "bed",
        "width",  # of the cell seaward of the node, less what other branches count
        "face_width",  # the whole width at the node, over which runoff is spread
        "smb_steady",  # the steady part of the mass balance; STATE's smb_uniform is the rest
        "area",  # integral of width from the head
        "smb_integral",  # integral of smb_steady
        "smb_volume_rate",  # integral of width x smb_steady
        "uncovered_at",  # when a retreating front last left the node, or reached the head
        "mass_balance",
        "surface",
        "thickness",
        "plastic_thickness",  # P, which the thickness equals unless thinning is lagged
        "volume",  # of the ice that lies within half a cell of the node
        "cell_volume",  # of the ice in the cell seaward of the node, if that is a whole cell
        "retreat_loss",  # volumes that this cell has lost, since a reader last cleared them
        "thinning_loss",
    )
)

# For each node, what lagged thinning needs of it and of the cell seaward of it.
WAVE = np.dtype(
    _fields(
        "flux_factor",  # m U w, of the cell
        "node_width",  # the whole width
        "inland_distance",  # of the next node inland; the head's own
        "excess",  # the excess at the cell's seaward end is this, plus
        "coupling",  # this times the excess at the node
    )
)

FRONT = np.dtype(
    _fields(
        "start",  # of the branch's slice of the nodes
        "stop",
        "parent",  # -1 for the trunk
        "junction",  # the parent's node, among all nodes
        "table_start",
        "status",
        kind=np.int64,
    )
    + _fields(
        "overlap",  # length of the stretch above the junction that lies within the parent
        "excess",  # of the ice at the junction over the yield thickness there
        "own_position",  # along this branch alone, so a tributary's ends at its junction
        "last_position",  # own_position before the latest move
        "step_start",  # own_position at the start of this step
        "ice_end",  # own_position when the thickness was last found
        "thickness",  # of the ice at ice_end
        "retreat_volume",  # of the ice that the front has passed in this step
        "thinning_volume",  # lost inland of the front in this step
        "farthest",  # the own_position that it may not pass, unless STATE's allow_advance
        "given_speed",  # NaN leaves it to the closure
        "given_strain_rate",
        "time_with_own_front",  # in this step, with a front of its own
        "displacement",  # integral of the ice's speed over that time
        "position",  # from the head to the front that ends this branch's ice, shared or not
        "x",
        "y",
        "own_bed",  # under own_position
        "yield_thickness",
        "mass_balance",
        "strain_rate",
        "melt_rate",  # submarine_melt and the ocean's melt together
        "speed",
        "advance_rate",
        "calving_rate",
        "retreat_volume_rate",
    )
)

# The forcings come first, in their own order, so that `apply_forcing` can write them by number.
# That of the mass balance adds to the nodes' own, and so is called smb_uniform.
STATE = np.dtype(
    _fields("smb_uniform", *Forcing._fields[1:])
    + _fields(
        "continuity",
        "no_inflow",
        "allow_advance",
        "is_lagging",  # whether the thickness has a past, and so need not be the plastic profile
        kind=np.int64,
    )
    + _fields(
        "start_year",
        "yield_strength",
        "bed_strength",
        "ice_temperature",
        "rate_factor",
        "ice_density",
        "sea_level",
        "k",
        "k_0",
        "mu",
        "r",
        "strain_rate",
        "thermal_factor",  # TF^1.18, in the ocean's melt
        "smb_volume",  # volume added by the mass balance in this step
        "year",
        "mean_mass_balance",
        "volume",
        "volume_above_buoyancy",
        "first_volume_above_buoyancy",
        "plastic_volume_above_buoyancy",
        "sea_level_contribution",
        "committed_sea_level_contribution",  # that of the plastic profile
        "imposed_volume_change",  # by all that a host has set
        "thinning_volume_rate",
        "surface_gain",
        "frontal_ablation",
    )
)

# Means over a step, which the fronts' positions alone do not determine.
FRONT_RATES = ("speed", "advance_rate", "calving_rate", "retreat_volume_rate")
STATE_RATES = ("surface_gain", "frontal_ablation", "thinning_volume_rate")
