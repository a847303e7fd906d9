"""Cases for every command, function and component, with all the variables that each gives."""

import shlex
import shutil
from pathlib import Path

import grpc
import numpy as np
import pandas as pd
import xarray as xr
from click.testing import CliRunner
from grpc4bmi.bmi_grpc_client import BmiClient

import sermeq
from sermeq import ssa

from releases import FOLDER, inputs
from releases.corpus import case
from releases.inputs import YEARS, config, table
from releases.names import COMMAND

GRID = {"shape": [9, 14], "spacing": 2000, "origin": [inputs.NORTH - 8e3, inputs.EAST - 20e3]}
STORED = {"abce733": FOLDER.parent / "format_1", "c552faf": FOLDER / "c552faf/files"}


def command(line):
    result = CliRunner().invoke(COMMAND, shlex.split(line), catch_exceptions=False)
    if result.exit_code:
        raise sermeq.InputError(result.output.strip().splitlines()[-1])


def written(line, name="out.nc"):
    command(f"{line} -o {name}")
    return xr.load_dataset(name, decode_times=False)


def files(folder):
    return {path.name: "present" for path in Path(folder).glob("[!.]*")}


def run_config(**keys):
    usual = {"flowlines": inputs.network(), "end_year": 2009, "time_step": 1}
    return config("run.yaml", usual | keys)


def ensemble_config(**keys):
    drawn = {
        "members": 6,
        "seed": 3,
        "yield_strength": {"uniform": [0.8, 1.2], "times": "fit"},
        "ice_temperature": {"triangular": [-20, -10, -5]},
        "mass_balance_offset": {"normal": [0, 0.2], "within": [-0.3, 0.3]},
        "submarine_melt": {"log_uniform": [10, 100]},
        "sea_level": {"choice": [0, 2]},
        "water_density": {"log_normal": [1020, 1.001]},
        "bed_error": "table",
        "bed_error_length": "3 km",
        "scenarios": {"steady": -0.5, "warm": {"mass_balance_trend": -0.2}},
    }
    return run_config(**drawn | keys)


def map_config(**keys):
    return config("maps.yaml", inputs.map_keys(termini=inputs.fronts(glaciers=(1, 2)), **keys))


def outputs(model):
    values = {name: model.get_value_ptr(name).copy() for name in model.get_output_var_names()}
    return values | {"time": model.get_current_time(), "end": model.get_end_time()}


def flowline_component(**keys):
    model = sermeq.BmiSermeq()
    model.initialize(run_config(mass_balance=inputs.series("smb", -(YEARS % 3)), **keys))
    model.set_value("glacier_terminus__submarine_melt_rate", np.array([80.0]))
    model.get_value_ptr("glacier_ice__yield_strength")[:] = 130e3
    model.update()
    return model


def raster_component(**keys):
    model, fields = sermeq.BmiCalvingFront(), inputs.fjord_fields()
    fields = {key: np.nan_to_num(values[2:16:2, 30:46:2]) for key, values in fields.items()}
    model.initialize(config("front.yaml", {"shape": [7, 8], "spacing": [1000, 900]} | keys))
    model.set_value("glacier_ice__thickness", fields["thickness"])
    model.set_value("glacier_bed_surface__elevation", fields["bed"])
    model.set_value("glacier_ice_flow__x_component_of_velocity", fields["vx"])
    model.update()
    return model


def shelfy_component():
    model, rate = ssa.BmiShelfyStream(), "glacier_terminus__calving_rate"
    model.initialize(inputs.outlet_fields())
    model.set_value(rate, np.full(model.get_value_ptr(rate).size, 900.0))
    model.update()
    return model


@case("sermeq run")
def _():
    return written(f"run {run_config()} -q --set yield_strength=fit")


@case("sermeq run: a restart")
def _():
    command(f"run {run_config(save_state='state.nc')} -q -o first.nc")
    keys = {"restart": "state.nc", "end_year": 2012, "mass_balance": -1}
    return written(f"run {config('next.yaml', keys)}")[["terminus_position"]]


@case("sermeq examples")
def _():
    command("examples")
    names = "helheim.yaml", "fjord.yaml"
    fronts = {name: written(f"run bmi_config/{name} -q").terminus_position.values for name in names}
    return fronts | files("bmi_config")


@case("sermeq plot")
def _():
    command(f"run {run_config()} -o results.nc")
    command("plot results.nc -o figure.svg")
    return files(".")


@case("sermeq inspect")
def _():
    command(f"inspect {run_config()} -o figure.svg")
    return files(".")


@case("sermeq native")
def _():
    command("native sources")
    return files("sources") | files("sources/pism")


@case("sermeq check")
def _():
    return sermeq.check(run_config()).status.to_dict()


@case("sermeq serve")
def _():
    options = [("grpc.enable_http_proxy", 0)]
    with (
        sermeq.serve(run_config(), port=0) as server,
        grpc.insecure_channel(server.address, options) as channel,
    ):
        client = BmiClient(channel, timeout=30)
        client.update()
        return client.get_value("glacier_terminus__position", np.empty(1))


@case("sermeq trace")
def _():
    command(f"trace {map_config()} -o out -j 1")
    tables = {
        name: pd.read_csv(f"out/{name}.csv", comment="#") for name in ("glaciers", "fronts", 1)
    }
    return tables | files("out")


@case("sermeq hindcast")
def _():
    command(f"hindcast {map_config(mass_balance=-0.5)} -o out -j 1")
    scores = inputs.read_json("out/scores.json")
    tables = {
        path.name: pd.read_csv(path, comment="#") for path in sorted(Path("out").glob("[a-z]*.csv"))
    }
    return {"files": files("out"), "scores": scores, **tables}


@case("sermeq hindcast: to the head")
def _():
    keys = map_config(closure="no_inflow", submarine_melt=20_000)
    glaciers = sermeq.hindcast(keys, workers=1, report=False)
    return glaciers[["simulated_rate", "simulated_change", "observed_rate"]]


@case("sermeq hindcast: observed loss")
def _():
    basins = table("basins.csv", "GlacierID,basin", [1, 2], "A")
    loss = table("loss.csv", "basin,year,discharge (Gt/yr),smb (Gt/yr)", "A", YEARS, 3.0, 1.0)
    keys = map_config(basins=basins, observed_loss=loss, closure="no_inflow")
    return sermeq.hindcast(keys, workers=1, report=False).attrs["scores"]


@case("sermeq ensemble")
def _():
    seen = table("seen.csv", "year,position", [2006.0, 2007.5, 2008.5], [20_000, 19_800, 19_700])
    return written(f"ensemble {ensemble_config(observed_fronts=seen)} -j 1")


def traced_ensemble(**keys):
    sermeq.trace(map_config(), "traced", workers=1)
    keys |= {"flowlines": "traced", "members": 4, "ice_temperature": {"uniform": [-15, -5]}}
    return sermeq.ensemble(keys | {"end_year": 2013, "time_step": 1}, workers=1)


@case("sermeq ensemble: a traced folder")
def _():
    return traced_ensemble(scenarios={"map": inputs.mass_balance()}, quantiles=[0.1, 0.9])


@case("sermeq ensemble: groups")
def _():
    change = table("change.csv", "sector,year,medium (km)", "SE", YEARS, (2006 - YEARS) / 10)
    groups = table("groups.csv", "GlacierID,sector", [1, 2], "SE")
    return traced_ensemble(groups=groups, reference_change=change)


@case("sermeq member")
def _():
    command(f"member {ensemble_config()} 2 --scenario warm -o member")
    results = sermeq.run(next(Path("member").glob("*.yaml")))
    return {"fronts": results.terminus_position.values, **files("member")}


for host in ("", "--host pism", "--host cism", "--host ismip6"):

    @case(f"sermeq mask {host}".strip())
    def _(host=host):
        command(f"run {run_config()} -o results.nc --set submarine_melt=600")
        return written(f"mask results.nc -g {inputs.topography()} {host}")


@case("sermeq mask: an ensemble")
def _():
    command(f"ensemble {ensemble_config()} -j 1 -o results.nc")
    grid = config("grid.yaml", GRID)
    return written(f"mask results.nc -g {grid} --scenario warm --quantile 0.2")


@case("sermeq rates")
def _():
    keys = inputs.map_keys(termini=None, mass_balance=inputs.mass_balance(), smoothing=800)
    keys["thermal_forcing"] = inputs.netcdf("ocean.nc", {"thermal_forcing": (4.0, "degC")})
    return written(f"rates {config('rates.yaml', keys | {'runoff_flux': 100})}")


@case("sermeq ssa invert")
def _():
    return written(f"ssa invert {config('outlet.yaml', inputs.outlet_keys(mass_balance=-1))}")


@case("sermeq ssa ensemble")
def _():
    x, y, bed, thickness, vx = inputs.outlet()
    seen = {"v": (vx, "m/yr"), "dem": (bed + thickness, "m")}
    seen = inputs.netcdf("seen.nc", seen, ([2000.5], "year"), x, y)
    keys = inputs.outlet_keys(observed_speed=seen, observed_surface=seen, time_step=0.5)
    return written(f"ssa ensemble {config('outlet.yaml', keys)} -j 1")


@case("BmiSermeq")
def _():
    return outputs(flowline_component())


@case("BmiCalvingFront")
def _():
    return outputs(raster_component())


@case("BmiCalvingFront: the host's gradients")
def _():
    return outputs(raster_component(gradients="host", smoothing=900))


@case("ssa.BmiShelfyStream")
def _():
    return outputs(shelfy_component())


@case("calving_bound")
def _():
    return sermeq.calving_bound([0, 400, 600, 900], -500, -0.01, 3000, -1, submarine_melt=50)


@case("calving_field")
def _():
    if not hasattr(sermeq, "calving_field"):
        raise sermeq.InputError("there is no such function")
    fields = inputs.fjord_fields()
    del fields["surface"]
    return sermeq.calving_field(inputs.X, inputs.Y, **fields, closure="no_inflow")


def store_files(folder):
    """One small sample of each file that sermeq writes."""
    command(f"run {run_config(save_state='state.nc', closure='no_inflow')} -o results.nc")
    command(f"mask results.nc -g {config('grid.yaml', GRID)} -o masks.nc")
    command(f"ensemble {ensemble_config()} -j 1 -o ensemble.nc")
    maps = {"topography": inputs.outlet_keys()["topography"]}
    command(f"rates {config('rates.yaml', maps)} -o rates.nc")
    command(f"ssa invert {config('outlet.yaml', inputs.outlet_keys())} -o inversion.nc")
    command("ssa ensemble outlet.yaml -j 1 -o ssa_ensemble.nc --set time_step=0.5")
    shelfy_component().save_state("ssa_state.nc")
    folder.mkdir()
    names = "state", "results", "masks", "ensemble", "rates", "inversion", "ssa_ensemble"
    for name in (*names, "ssa_state"):
        shutil.copy(f"{name}.nc", folder)
    balance = inputs.series("smb", -(YEARS % 3))
    command(f"hindcast {map_config(mass_balance=balance, glaciers=2)} -o traced -j 1 --no-report")
    shutil.copytree("traced", folder / "traced", ignore=shutil.ignore_patterns(".*"))


for release, folder in STORED.items():

    @case(f"stored by {release}: a state")
    def _(folder=folder):
        model = sermeq.BmiSermeq()
        model.initialize(folder / "state.nc")
        model.update()
        return outputs(model)

    @case(f"stored by {release}: results")
    def _(folder=folder):
        return sermeq.plot(folder / "results.nc").axes[0].has_data()

    @case(f"stored by {release}: an ensemble")
    def _(folder=folder):
        return sermeq.plot(folder / "ensemble.nc").axes[0].has_data()

    @case(f"stored by {release}: a traced folder")
    def _(folder=folder):
        run = sermeq.run(folder / "traced/2.yaml")
        keys = {"flowlines": folder / "traced", "members": 2, "sea_level": {"uniform": [0, 1]}}
        members = sermeq.ensemble(keys, workers=1)
        return {"run": run.terminus_position.values, "members": members.terminus_position.values}

    @case(f"stored by {release}: an ssa inversion")
    def _(folder=folder):
        return ssa.read_inversion(folder / "inversion.nc").model().velocity


@case("stored by c552faf: an ssa state")
def _():
    model = ssa.BmiShelfyStream()
    model.initialize(inputs.outlet_fields())
    model.load_state(STORED["c552faf"] / "ssa_state.nc")
    model.update()
    return outputs(model)


@case("stored by c552faf: results, for a mask")
def _():
    return written(f"mask '{STORED['c552faf']}/results.nc' -g {config('grid.yaml', GRID)}")


@case("stored by c552faf: an ensemble, for a mask")
def _():
    results = STORED["c552faf"] / "ensemble.nc"
    with sermeq.mask(results, GRID, "masks.nc", scenario="warm", member=1) as masks:
        return next(each.values for each in masks.values() if each.ndim == 3)
