"""Helheim beneath a 10 km grid, coupled both ways with Landlab's elastic flexure.

python examples/helheim_flexure.py [FIGURE]

The loss of ice unloads the bed, and the uplift comes back to the front. The plate answers at once,
which overstates the uplift of so few years. It needs `pip install landlab`.
"""

import sys

import numpy as np
from landlab import RasterModelGrid
from landlab.components import Flexure
from matplotlib.figure import Figure

import sermeq

output = sys.argv[1] if sys.argv[1:] else "helheim_flexure.png"
SHAPE, SPACING, SOUTH, WEST = (25, 25), 10e3, -2690e3, 170e3
YEARS, ICE, WATER, GRAVITY = 15, 920, 1020, 9.81
DEPTH = 600.0  # m of sea water that take the place of the ice where the front retreats

CONFIG = {
    "flowlines": ["example:helheim_bound.yaml"],
    "grid": {"shape": SHAPE, "spacing": SPACING, "origin": [SOUTH, WEST], "crs": "EPSG:3413"},
    "end_year": 2006 + YEARS,
}


def run(is_coupled):
    """Returns the trunk's yearly front, the uplift, and the grid's and the network's loss."""
    outlets = sermeq.BmiOutlets()
    outlets.initialize(CONFIG)
    value = outlets.get_value_ptr
    first_volume = value("glacier_ice__volume")[0]

    # Landlab's nodes are in the raster's order: row by row, from the lowest y.
    grid = RasterModelGrid(SHAPE, xy_spacing=SPACING, xy_of_lower_left=(WEST, SOUTH))
    load = grid.add_zeros("lithosphere__overlying_pressure_increment", at="node")
    flexure = Flexure(grid, eet=20e3, method="flexure")
    subsidence = grid.at_node["lithosphere_surface__elevation_increment"]

    lost, fronts = np.zeros(load.size), [value("glacier_outlet_terminus__position")[0]]
    for year in range(1, YEARS + 1):
        outlets.update_until(year)
        lost += value("glacier_ice__retreat_loss_rate") + value("glacier_ice__thinning_loss_rate")
        flooded = DEPTH * value("glacier_ice__cleared_area_fraction")
        load[:] = GRAVITY * (WATER * flooded - ICE * lost)
        flexure.update()
        if is_coupled:
            outlets.set_value("glacier_bed_surface__elevation_change", -subsidence)
        fronts.append(value("glacier_outlet_terminus__position")[0])

    volumes = lost.sum() * SPACING**2, first_volume - value("glacier_ice__volume")[0]
    return np.array(fronts), -subsidence.reshape(SHAPE), volumes


fronts, uplift, (on_grid, from_network) = run(is_coupled=True)
on_a_rigid_bed = run(is_coupled=False)[0]
print(f"Lost on the grid: {on_grid / 1e9:.1f} km3, of the network's {from_network / 1e9:.1f}")
print(f"Unbooked: {abs(on_grid - from_network) / from_network:.0e} of the loss")
print(f"Greatest uplift: {uplift.max():.2f} m")
print(f"The uplift holds the front back by {fronts[-1] - on_a_rigid_bed[-1]:.0f} m")

figure = Figure(figsize=(10, 4.2), layout="constrained")
chart, series = figure.subplots(1, 2)
x, y = ((first + SPACING * np.arange(25)) / 1e3 for first in (WEST, SOUTH))
figure.colorbar(chart.pcolormesh(x, y, uplift), label="Uplift (m)")
chart.set(title=f"The bed's rise by {2006 + YEARS}", xlabel="x (km)", ylabel="y (km)", aspect=1)
series.plot(2006 + np.arange(YEARS + 1), fronts - on_a_rigid_bed, color="#0072b2")
series.set(title="The front, less that on a rigid bed", xlabel="Year", ylabel="Seaward (m)")
series.locator_params(axis="x", integer=True)
figure.savefig(output, dpi=130)
