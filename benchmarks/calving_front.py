"""The speed of the gridded criterion: python benchmarks/calving_front.py"""

import tempfile
from pathlib import Path

import numpy as np
from measure import report, seconds

from sermeq import BmiCalvingFront

SIZE = 1000


def ice_sheet():
    """A round marine ice sheet, whose coast is cut by sixty fjords."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, SIZE)] * 2)
    radius = np.hypot(x, y) * (1 + 0.1 * np.sin(60 * np.arctan2(y, x)))
    return {
        "glacier_ice__thickness": np.where(radius < 0.85, 3000 * (1 - radius), 0),
        "glacier_bed_surface__elevation": 200 - 600 * radius,
        "glacier_ice_flow__x_component_of_velocity": 2000 * x,
        "glacier_ice_flow__y_component_of_velocity": 2000 * y,
        "glacier_top_surface__mass_balance_rate": 1 - 2 * radius,
    }


def update_against_copy(gradients, config):
    config.write_text(f"shape: [{SIZE}, {SIZE}]\nspacing: 1000\ngradients: {gradients}")
    model, fields = BmiCalvingFront(), ice_sheet()
    model.initialize(config)

    def copy():
        for name, field in fields.items():
            np.copyto(model.get_value_ptr(name), field.ravel())

    copy()
    model.update()
    what = f"update() / copy of the host's five fields, {gradients}"
    report(what, *seconds(model.update, copy), at_most=10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for gradients in ("yield_surface", "host"):
            update_against_copy(gradients, Path(scratch) / "front.yaml")
