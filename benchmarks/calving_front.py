"""The speed of the gridded criterion: python benchmarks/calving_front.py"""

from functools import partial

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


def update_against_copy(label, keys):
    model, fields = BmiCalvingFront(), ice_sheet()
    model.initialize({"shape": [SIZE, SIZE], "spacing": 1000, **keys})

    def copy():
        for name, field in fields.items():
            np.copyto(model.get_value_ptr(name), field.ravel())

    copy()
    model.update()
    what = f"update() / copy of the host's five fields, {label}"
    report(what, *seconds(model.update, copy), at_most=10)
    return model, copy


if __name__ == "__main__":
    for gradients in ("yield_surface", "host"):
        update_against_copy(gradients, {"gradients": gradients})
    ocean = {"closure": "no_inflow", "thermal_forcing": 4, "runoff_flux": 500}
    model, copy = update_against_copy("no_inflow", ocean)
    thickness = ice_sheet()["glacier_ice__thickness"]
    step = model.calve(thickness, 0.0)
    calve = partial(model.calve, thickness, step.max_time_step, step.partial)
    report("calve() / update()", *seconds(calve, model.update), at_most=2)
    model.get_value_ptr("glacier_terminus__potential_calving_rate")
    report("update() / copy, with the rates on the whole bed", *seconds(model.update, copy))
