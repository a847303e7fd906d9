"""One object of each public class, and what a user would go on to do with it."""

from dataclasses import fields
from types import SimpleNamespace

import numpy as np

import sermeq
from sermeq import ssa
from sermeq.hosts import oggm

from releases import inputs
from releases.commands import flowline_component, outputs, raster_component, shelfy_component
from releases.corpus import CASES

IS_FIRST_RELEASE = not hasattr(sermeq, "calving_field")


def domain():
    x, y, bed, _, vx = inputs.outlet()
    inflow = np.where(x == x[0], [vx, 0 * vx], np.nan)
    return ssa.Domain(x, y, bed, inflow=inflow, open_water=x == x[-1], sea_level=2.0)


def shelfy_model():
    keys = {
        "law": ssa.RegularisedCoulomb(),
        "ice": ssa.Ice(-5),
        "weakening": ssa.Weakening(1e5, 4e3),
    }
    model = ssa.Model(domain(), inputs.outlet()[3], 1e5, inflow_thickness=720, **keys)
    model.advance(0.05, calving_rate=2000)
    model.velocity  # noqa: B018 (It then holds a solution.)
    return model


def dated_fronts():
    traces = {year: [[[x, 0], [x, 3e3]]] for year, x in ((2000, 7600), (2001, 7000), (2003, 5400))}
    return ssa.DatedFronts(domain(), inputs.outlet()[3], {"7": traces})


def inversion():
    *_, thickness, vx = inputs.outlet()
    return ssa.fit_friction(domain(), thickness, [vx, 0 * vx], max_iterations=2)


def calving_law():
    if IS_FIRST_RELEASE:
        return oggm.CalvingLaw(120e3, ice_temperature=-5, submarine_melt=40)
    ocean = {"thermal_forcing": inputs.series("tf", 3.0 + inputs.YEARS % 3), "runoff": 1e8}
    return oggm.CalvingLaw(120e3, closure="no_inflow", bed_strength=9e4, **ocean)


def busy_flowline_component():
    keys = {"closure": "continuity", "save_state": None, "bed_law": "mohr_coulomb"}
    if not IS_FIRST_RELEASE:
        keys |= {"allow_advance": False, "thermal_forcing": 3, "runoff": 1e8, "crs": inputs.POLAR}
    model = flowline_component(**keys)
    model.set_value("glacier_branch_terminus_ice__speed", np.array([900, np.nan]))
    model.update_until(1.5)
    return model


def busy_raster_component():
    keys = {"rate_factor": 1e-24, "bed_law": "mohr_coulomb", "origin": [5, 7], "smoothing": 900}
    model = raster_component(**keys, start_year=2000, time_step=0.5, max_calving_rate=9000)
    outputs(model)
    model.get_value_ptr("sea_water_surface__elevation")[:] = 3.0  # for the next update
    return model


def step_component(model):
    before = outputs(model)
    model.update()
    x = model.get_grid_x(0, np.empty(8)) if isinstance(model, sermeq.BmiCalvingFront) else 0
    return {"before": before, "after": outputs(model), "x": x}


def step_model(model):
    before = model.velocity
    budget = model.advance(0.05, mass_balance=-1, calving_rate=500)
    after = {name: getattr(model, name) for name in ("time", "thickness", "velocity", "friction")}
    return {"before": before, "step": budget, "all": model.budget, **after}


def call_law(law):
    """The law reads only these attributes of OGGM's model and flowline."""
    ahead = (np.arange(60) - 40) * 300.0
    thick = np.where(ahead <= 0, 260 - 0.02 * ahead, 0)
    line = SimpleNamespace(nx=60, dx_meter=300, thick=thick, section=600 * thick)
    line.bed_h, line.calving_bucket_m3 = -200 - 0.002 * ahead, 0
    model = SimpleNamespace(fls=[line], mb_model=None, yr=2008, water_level=0, rho=900, fs=0)
    model.glen_a, model.glen_n, model.required_model_steps = 2.4e-24, 3, "monthly"
    return {"flux": law(model, line, 40), "repr": repr(law)}


def field_values(record):
    return {each.name: getattr(record, each.name) for each in fields(record)}


def as_it_is(value):
    return value


# For each sample: what makes it, and what uses it.
SAMPLES = {
    "BmiSermeq": (busy_flowline_component, step_component),
    "BmiSermeq, idle": (sermeq.BmiSermeq, lambda model: model.get_component_name()),
    "BmiCalvingFront": (busy_raster_component, step_component),
    "BmiCalvingFront, idle": (sermeq.BmiCalvingFront, lambda model: model.get_component_name()),
    "CalvingBound": (CASES["calving_bound"], as_it_is),
    "CalvingField": (
        lambda: sermeq.calving_field([0, 900], [0, 900], 600, -400, 3000, 0),
        as_it_is,
    ),
    "CellStatus": (lambda: sermeq.CellStatus.CALVING, repr),
    "Status": (lambda: sermeq.Status.AFLOAT, repr),
    "InputError": (lambda: sermeq.InputError("give a bed"), repr),
    "CalvingLaw": (calving_law, call_law),
    "ssa.BmiShelfyStream": (shelfy_component, step_component),
    "ssa.Budget": (lambda: ssa.Budget(1, 2, 3, 4, 5), lambda budget: budget.change),
    "ssa.ConvergenceError": (lambda: ssa.ConvergenceError("check the friction"), repr),
    "ssa.DatedFronts": (dated_fronts, lambda fronts: [fronts(year) for year in (1999, 2002.5)]),
    "ssa.Domain": (domain, lambda domain: ssa.Model(domain, inputs.outlet()[3], 3e4).velocity),
    "ssa.Ice": (lambda: ssa.Ice(-5, enhancement=2), field_values),
    "ssa.Inversion": (inversion, field_values),
    "ssa.Model": (shelfy_model, step_model),
    "ssa.Outlet": (
        lambda: ssa.read_inversion(ssa.invert(inputs.outlet_keys())),
        lambda outlet: outlet.model().velocity,
    ),
    "ssa.RegularisedCoulomb": (lambda: ssa.RegularisedCoulomb(0.2, 250), field_values),
    "ssa.State": (lambda: shelfy_model().state, as_it_is),
    "ssa.Weakening": (lambda: ssa.Weakening(1e5, 4e3), field_values),
    "ssa.Weertman": (lambda: ssa.Weertman(0.2), field_values),
}
if IS_FIRST_RELEASE:
    del SAMPLES["CalvingField"]


def file_name(sample):
    return sample.replace(", ", "_") + ".pickle"
