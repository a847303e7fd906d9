"""All Greenland in the stock PISM, 2006 to 2014, with the outlets' loss as a sink.

python examples/greenland_pism.py TRACED KILOMETRES [DRIVER]

TRACED is what `sermeq trace examples/greenland_bound.yaml` wrote, and the cells are a multiple of
3 KILOMETRES wide. `pism` must be on PATH. Given the DRIVER that `sermeq native` builds, it also
runs the criterion on the same cells. docs/outlets.md has the results.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import sermeq

if len(sys.argv) < 3:
    sys.exit(__doc__)
traced, spacing = Path(sys.argv[1]).resolve(), float(sys.argv[2]) * 1e3
driver = Path(sys.argv[3]).resolve() if sys.argv[3:] else None
FIRST, LAST, ICE, WATER = 2006, 2014, 920, 1020
OUTLETS = {"Helheim": "175", "Kangerlussuaq": "153"}
NEAR = 60e3  # m from a front

# Shelfy-stream flow, with no surface mass balance. The first extent of the ice holds its fronts.
OPTIONS = f"""
    -verbose 1 -max_dt 1 -energy none -geometry.update.use_basal_melt_rate no
    -constants.ice.density {ICE} -constants.sea_water.density {WATER}
    -stress_balance ssa -cfbc -part_grid -kill_icebergs -subgl -ssafd_picard_rtol 1e-3
    -ssa_flow_law isothermal_glen -flow_law.isothermal_Glen.ice_softness 3.5e-25
    -yield_stress constant -pseudo_plastic -pseudo_plastic_q {1 / 3} -pseudo_plastic_uthreshold 1
    -front_retreat_file maps.nc
"""


def data(name):
    return sermeq.data_path(name, Path(__file__).with_name("greenland_bound.yaml"))


def pism_input():
    """Means over blocks of the 3 km maps, with the friction that gives the observed speed."""
    maps = xr.load_dataset(data("greenland/bedmachine_3km.nc"))
    flow = xr.load_dataset(data("greenland/velocity_3km.nc"))
    maps["speed"] = np.hypot(flow.vx, flow.vy).where(maps.thickness > 0)
    maps["extent"] = maps.thickness > 0
    stride = round(spacing / 3e3)
    blocks = maps.sortby("y").coarsen(x=stride, y=stride, boundary="trim").mean()
    is_ice = blocks.extent.to_numpy() >= 0.5
    thickness, bed = (blocks.thickness * is_ice).to_numpy(), blocks.bed.fillna(0).to_numpy()

    surface = np.maximum(bed + thickness, (1 - ICE / WATER) * thickness)
    slope = np.hypot(*np.gradient(gaussian_filter(surface, 1), spacing))
    driving_stress = (ICE * 9.81 * thickness * slope).clip(min=2e4)
    fields = {
        "topg": (bed, "m"),
        "thk": (thickness, "m"),
        "tauc": (driving_stress / blocks.speed.fillna(10).clip(min=1) ** (1 / 3), "Pa"),
        "land_ice_area_fraction_retreat": (is_ice, "1"),
        "climatic_mass_balance": (0, "kg m-2 year-1"),
        "ice_surface_temp": (263.15, "K"),
    }
    return xr.Dataset(
        {
            name: (("y", "x"), np.full(bed.shape, values, float), {"units": units})
            for name, (values, units) in fields.items()
        },
        {axis: (axis, blocks[axis].to_numpy(), {"units": "m"}) for axis in "xy"},
    )


def run_pism(options, folder, program="pism"):
    subprocess.run([program, *OPTIONS.split(), *options.split()], cwd=folder, check=True)


def last_mass(options, folder, program="pism"):
    """Run PISM from the relaxed state, and return the ice in each cell at the end, in Gt."""
    run_pism(f"-i start.nc -ye {LAST}-1-1 -o end.nc {options}", folder, program)
    end = xr.load_dataset(folder / "end.nc", decode_times=False).isel(time=-1)
    return (end.thk + end.ice_area_specific_volume) * spacing**2 * ICE / 1e12


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    pism_input().to_netcdf(folder / "maps.nc")
    # Ten years of relaxation take the shock out of the maps' cliffs.
    bootstrap = "-i maps.nc -bootstrap -grid.registration center -Mz 3 -Lz 5000 -surface given"
    run_pism(f"{bootstrap} -ys {FIRST - 10}-1-1 -ye {FIRST}-1-1 -o start.nc", folder)

    # The coupling is this call, and the two options that give PISM the sink.
    config = {
        "flowlines": traced,
        "grid": folder / "start.nc",
        "thermal_forcing": data("ocean/thermal_forcing_historical.csv"),
        "runoff": data("ocean/runoff_miroc5_rcp85.csv"),
        "start_year": FIRST,
        "end_year": LAST,
    }
    with sermeq.outlets(config, folder / "sink.nc", host="pism") as sink:
        sink.load()
    runs = {"outlets": ("-surface given,anomaly -surface.anomaly.file sink.nc", "pism")}
    if driver:
        criterion = "-sermeq_closure no_inflow -sermeq_flotation_tolerance 1"
        runs["criterion"] = f"-surface given {criterion} -sermeq_thermal_forcing 4", driver

    handed = (sink.retreat_loss_rate + sink.thinning_loss_rate).mean("time")
    losses = {"handed to PISM": handed * spacing**2 * ICE / 1e12}
    control = last_mass("-surface given", folder)
    for label, (options, program) in runs.items():
        mass = last_mass(options, folder, program)
        losses[f"{label} less control"] = (control - mass) / (LAST - FIRST)

print(f"Cells of {spacing / 1e3:g} km, in Gt a year")
print(f"{'not placed':>24}: {sink.unplaced_volume_rate.mean().item() * ICE / 1e12:.0f}")
fronts = sink.isel(time=0).set_index(outlet="outlet_id")
for label, loss in losses.items():
    parts = [f"{loss.sum().item():.0f} in all"]
    for name, outlet in OUTLETS.items():
        x, y = (fronts[f"outlet_terminus_{axis}"].sel(outlet=outlet).item() for axis in "xy")
        is_near = np.hypot(loss.x - x, loss.y - y) < NEAR
        parts.append(f"{loss.where(is_near).sum().item():.0f} near {name}")
    print(f"{label:>24}: {', '.join(parts)}")
