"""Straight outlets that flow east, and a raster over them."""

import numpy as np

import sermeq

from helpers.coupling import get, scalar

RETREAT, THINNING = "glacier_ice__retreat_loss_rate", "glacier_ice__thinning_loss_rate"
THICKNESS, UNPLACED = "glacier_ice__thickness", "glacier_ice__unplaced_volume_rate"
HELHEIM = "example:helheim_bound.yaml"


def write_outlet(folder, name, y=0.0, length=66e3, **keys):
    """A run's config: 5 km wide on a level bed, with its front 6 km from its end."""
    rows = "".join(f"{x},{x},{y},-400,5000,1000\n" for x in (0, length))
    (folder / f"{name}.csv").write_text("distance_from_head,x,y,bed,width,speed\n" + rows)
    own = {"flowlines": f"{name}.csv", "terminus": length - 6e3, "closure": "no_inflow"}
    lines = (own | {"max_spacing": 150} | keys).items()
    (path := folder / f"{name}.yaml").write_text("".join(f"{k}: {v}\n" for k, v in lines))
    return path


def raster(spacing=10e3, west=-20e3, south=-20e3, width=100e3, height=80e3):
    """A grid whose first cell has its corner at `west` and `south`."""
    shape = [max(round(height / spacing), 2), max(round(width / spacing), 2)]
    return {"shape": shape, "spacing": spacing, "origin": [south + spacing / 2, west + spacing / 2]}


def start(flowlines, grid=None, **keys):
    model = sermeq.BmiOutlets()
    model.initialize({"flowlines": flowlines, "grid": grid or raster()} | keys)
    return model


def field(model, name):
    return get(model, name).reshape(model.get_grid_shape(0, np.empty(2, int)))


def centres(model):
    rows, columns = model.get_grid_shape(0, np.empty(2, int))
    x, y = model.get_grid_x(0, np.empty(columns)), model.get_grid_y(0, np.empty(rows))
    return np.meshgrid(x, y)


def step_and_close_budget(model, time):
    """Step, and check that the raster and the unplaced loss make up the change of volume."""
    before, duration = scalar(model, "glacier_ice__volume"), time - model.get_current_time()
    model.update_until(time)
    area = model.get_grid_spacing(0, np.empty(2)).prod()
    placed = (get(model, RETREAT) + get(model, THINNING)).sum() * area
    lost = before - scalar(model, "glacier_ice__volume")
    assert abs((placed + scalar(model, UNPLACED)) * duration - lost) < 1e-13 * before
    return lost
