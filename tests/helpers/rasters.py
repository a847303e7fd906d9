"""A host's raster for the criterion, and the closed forms to hold it to."""

import numpy as np

from sermeq import BmiCalvingFront

from helpers.coupling import get

NAMES = {
    "H": "glacier_ice__thickness",
    "bed": "glacier_bed_surface__elevation",
    "vx": "glacier_ice_flow__x_component_of_velocity",
    "vy": "glacier_ice_flow__y_component_of_velocity",
    "a": "glacier_top_surface__mass_balance_rate",
    "sea": "sea_water_surface__elevation",
    "strength": "glacier_ice__yield_strength",
    "temperature": "glacier_ice__temperature",
    "melt": "glacier_terminus__submarine_melt_rate",
    "warmth": "sea_water__thermal_forcing",
    "runoff": "glacier_terminus__runoff_flux",
}
RATE, STATUS = "glacier_terminus__calving_rate", "glacier_terminus__status"
YEAR = 31556925.9747
K, R, STRETCHING = 150e3 / (920 * 9.81), 1020 / 920, 3.5e-25 * 150e3**3 * YEAR
X, Y = np.meshgrid(np.arange(30) * 200.0, np.arange(17) * 200.0)
FRONT = 20  # the last column of ice


def yield_thickness(depth, k=K):
    return 2 * k + np.sqrt(R * depth**2 + 4 * k**2)


def retreat(depth, slope=0.0, a=-1.0, melt=0.0):
    """R = (H A tau^3 - a) / G + u_s D / H."""
    H = yield_thickness(depth)
    G = K / H + slope * (1 - R * depth / (H - 2 * K))
    return (H * STRETCHING - a) / G + melt * depth / H


def straight_front(slope=0.0):
    ice = X <= FRONT * 200
    bed = -400 + slope * (X - FRONT * 200)
    return {"H": 500.0 * ice, "bed": bed, "vx": 3000.0 * ice, "vy": 0 * X, "a": -1 + 0 * X}


def updated_front(fields, spacing=(200, 200), **keys):
    """The component after an update with these fields, and a reader of its outputs."""
    shape, model = fields["H"].shape, BmiCalvingFront()
    model.initialize(keys if "grid" in keys else {"shape": shape, "spacing": spacing, **keys})
    for key, field in fields.items():
        model.set_value(NAMES[key], field)
    model.update()
    return model, lambda name: get(model, name).reshape(shape)
