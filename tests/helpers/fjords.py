"""A straight fjord on a level bed, and models' files around it."""

import numpy as np
import xarray as xr

import sermeq
from sermeq._io.notes import capture_notes

WIDTH, TERMINUS = 2300, 33_333


def write_straight(path, degrees=0, start=0j, width=WIDTH):
    """It leaves `start`, which is x + iy, on this bearing."""
    along = start + np.arange(0, 40_001, 500) * np.exp(1j * np.radians(degrees))
    rows = np.c_[
        abs(along - start), along.real, along.imag, [-400] * along.size, [width] * along.size
    ]
    np.savetxt(path, rows, header="distance x y bed width", comments="")
    return path


def run_fjord(folder, degrees=0, start=0j, width=WIDTH, **keys):
    table = write_straight(folder / "fjord.csv", degrees, start, width)
    with capture_notes():  # A level bed does not show which end is the sea.
        return sermeq.run({"flowlines": table, "terminus": TERMINUS} | keys)


def square_grid(spacing, half=45_000):
    """A grid's keys."""
    count = 2 * half // spacing
    return {"shape": [count, count + 1], "spacing": spacing, "origin": [-half, -half]}


def write_model(path, x, y, fields, names=("y", "x"), time=None, **attributes):
    """`fields` have values and units. `time` is a value and its attributes."""
    axes = {name: (name, 1.0 * at, {"units": "m"}) for name, at in zip(names, (y, x), strict=True)}
    shape = (len(y), len(x))
    variables = {
        name: (names, np.broadcast_to(values, shape).astype(float), {"units": units})
        for name, (values, units) in fields.items()
    }
    model = xr.Dataset(variables, axes, attributes)
    if time:
        model = model.expand_dims("time").assign_coords(time=("time", [time[0]], time[1]))
    model.to_netcdf(path, encoding={name: {"_FillValue": None} for name in model.variables})
    return path
