"""A decade of Helheim in IGM, with SERMeQ deciding its front, beside the flowline's bound.

python examples/helheim_igm.py [FIGURE [SPACING]]

It needs `pip install igm-model`. docs/data.md has Helheim's map.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.interpolate import interpn
from scipy.ndimage import binary_erosion, distance_transform_edt

import sermeq
import sermeq.ssa

CONFIG = Path(__file__).with_name("helheim_friction.yaml")
maps = sermeq.data_path("helheim/helheim_150m.nc", CONFIG)
output = sys.argv[1] if len(sys.argv) > 1 else "helheim_igm.png"
spacing = float(sys.argv[2]) if len(sys.argv) > 2 else 900.0  # m
FIRST, LAST = 2015, 2025

FILES = {
    "user/code/processes/sermeq_calving.py": "from sermeq.hosts.igm import *",
    "user/conf/processes/sermeq_calving.yaml": """
{closure: no_inflow, flotation_tolerance: 1, smoothing: 600}
""",
    # The map ends within the ice sheet, so its edge is held. This books what that and `thk` add.
    "user/code/processes/held_edge.py": """
import tensorflow as tf

def initialize(cfg, state):
    state.first_thk, state.added_thk = tf.identity(state.thk), tf.zeros_like(state.thk)

def update(cfg, state):
    state.thk = tf.where(state.held > 0, state.first_thk, state.thk)
    before = state.sermeq.get_value_ptr("glacier_ice__thickness").reshape(state.thk.shape)
    state.added_thk += state.thk - before

def finalize(cfg, state):
    pass
""",
    "user/conf/processes/held_edge.yaml": "{}",
    "experiment/helheim.yaml": f"""# @package _global_
defaults:
  - /user/conf/processes@processes.held_edge: held_edge
  - /user/conf/processes@processes.sermeq_calving: sermeq_calving
  - override /inputs: [load_ncdf]
  - override /processes: [iceflow, time, thk, held_edge, sermeq_calving]
  - override /outputs: [write_ncdf]
core: {{url_data: "", print_info: false}}
inputs:
  load_ncdf: {{water_level: {{include: true}}}}
processes:
  time: {{start: 0.0, end: {LAST - FIRST:.1f}, save: 0.5}}
  thk: {{ratio_density: {920 / 1020}}}
  iceflow:
    physics: {{ice_density: 920.0, water_density: 1020.0}}
    numerics: {{Nz: 2}}
    unified: {{nbit_init: 1000, network: {{output_scale: 100.0}}}}  # for speeds of km a year
outputs:
  write_ncdf:
    vars_to_save: [thk, partial_thk, calved_thk, added_thk, velbar_mag]
""",
}


def igm_input(fit):
    """The inversion in IGM's names and units. Off the data, the nearest value serves."""
    inside = fit.bed.notnull().to_numpy()
    nearest = tuple(distance_transform_edt(~inside, return_distances=False, return_indices=True))
    bed, thickness = (field.to_numpy()[nearest] for field in (fit.bed, fit.thickness))
    thickness[(bed < 0) & (thickness < 20)] = 0  # The data line the fjord with a film of ice.
    friction = fit.friction.fillna(fit.friction.median()).to_numpy()
    fields = {
        "topg": bed,
        "thk": thickness,
        "smb": fit.mass_balance.fillna(0),
        "tau_ref": np.where(inside, friction * 100 ** (1 / 3) / 1e6, 1.0),  # MPa at 100 m a year
        "arrhenius": np.full(bed.shape, 3 * 3.5e-25 * 1e18 * 31_556_926),  # MPa-3 year-1
        "held": ~binary_erosion(inside) & ((thickness > 0) | (bed > 0)),
    }
    variables = {name: (("y", "x"), np.asarray(each, float)) for name, each in fields.items()}
    return xr.Dataset(variables, {axis: fit[axis].to_numpy() for axis in "xy"})


keys = {"topography": maps, "velocity": maps, "spacing": spacing}
keys["mass_balance"] = {"file": maps, "zeros": "gaps"}  # It is zero off the climate model's ice.
with tempfile.TemporaryDirectory() as folder:
    start = igm_input(sermeq.ssa.invert(keys, Path(folder, "friction.nc")))
    for name, text in (FILES | {"data/input.nc": ""}).items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
    start.to_netcdf(Path(folder, "data/input.nc"))
    command = [
        Path(sys.executable).with_name("igm_run"),
        "+experiment=helheim",
        "hydra.run.dir=out",
    ]
    subprocess.run(command, cwd=folder, check=True)
    fields = xr.load_dataset(Path(folder, "out/output.nc"), decode_times=False).astype(float)

# The flowline bound, whose trunk is also the line along which IGM's front is measured.
helheim = {"flowlines": "example:helheim_network.csv", "terminus": 47250, "closure": "no_inflow"}
bound = sermeq.run(helheim | {"start_year": FIRST, "end_year": LAST})
trunk = bound.isel(branch=0, node=bound.node_branch == 0)
line, distance = np.c_[trunk.y, trunk.x], trunk.distance.to_numpy()
covers = (
    interpn((start.y, start.x), 1.0 * H, line, bounds_error=False) for H in fields.thk.values > 0
)
fronts = np.array([distance[np.argmax(cover < 0.5)] for cover in covers])

km3 = fields.isel(time=-1).sum() * spacing**2 / 1e9
change = km3.thk + km3.partial_thk - start.thk.sum() * spacing**2 / 1e9
print(f"Added {km3.added_thk:+.1f} km3, calved {km3.calved_thk:.1f} km3, change {change:+.1f} km3,")
print(f"unbooked {abs(change - km3.added_thk + km3.calved_thk):.0e} km3")

figure = Figure(figsize=(10, 3.6), layout="constrained")
chart, series = figure.subplots(1, 2, width_ratios=[2, 1])
for label, colour, years, path in (
    ("IGM", "#d55e00", FIRST + fields.time, fronts),
    ("Flowline bound", "#0072b2", trunk.year, trunk.terminus_position.to_numpy()),
):
    series.plot(years, (path - path[0]) / 1e3, color=colour, label=label)
    half, whole = (path[[path.size // 2, -1]] - path[0]) / 1e3
    print(f"{label}: front {half:+.1f} km after five years, and {whole:+.1f} km after ten")
series.set(title="Front, along the trunk", xlabel="Year", ylabel="Advance (km)")
series.legend(frameon=False)
speed = fields.velbar_mag.where(fields.thk > 0)[-1] / 1e3
figure.colorbar(chart.pcolormesh(start.x / 1e3, start.y / 1e3, speed), label="Speed (km a year)")
first = np.where(start.topg < 0, start.thk > 0, np.nan)
chart.contour(start.x / 1e3, start.y / 1e3, first, [0.5], colors="#d55e00")
chart.set(title=f"Helheim in {LAST}, and its front of {FIRST}", xlabel="x (km)", ylabel="y (km)")
chart.set(xlim=(282, 314), ylim=(-2585, -2567), aspect=1)
figure.savefig(output, dpi=130)
