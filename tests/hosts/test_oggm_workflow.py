"""The law in OGGM's tasks, on a glacier directory."""

import copy
import gc
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import sermeq
from sermeq.hosts.oggm import CalvingLaw, write_config

from helpers.coupling import get, scalar
from helpers.oggm import Uniform
from helpers.scripts import run_manual

DX, FRONT = 200.0, 50
SWITCHES = ("use_kcalving_for_run", "use_kcalving_for_inversion")


@pytest.fixture
def settings(oggm):
    """OGGM's own, which are put back afterwards."""
    before = dict(oggm.cfg.PARAMS)
    oggm.cfg.PARAMS["store_model_geometry"] = True
    yield oggm.cfg.PARAMS
    for key in ("store_model_geometry", "evolution_model", *SWITCHES):
        oggm.cfg.PARAMS[key] = before[key]


@pytest.fixture
def directory(oggm, settings, tmp_path, monkeypatch):
    """A tidewater glacier with a climate from 2000 to 2009. OGGM's constructor would download."""
    monkeypatch.setitem(oggm.cfg.PATHS, "working_dir", str(tmp_path))

    def fill(tidewater=True):
        gdir = object.__new__(oggm.utils.GlacierDirectory)
        vars(gdir).update(
            dir=str(tmp_path),
            logfile=str(tmp_path / "log.txt"),
            rgi_id="RGI60-05.00001",
            rgi_date=1999,
            hemisphere="nh",
            is_tidewater=tidewater,
            is_lake_terminating=False,
            add_parent_values_to_settings=False,
        )
        gdir.settings_filesuffix = ""
        line = fjord(oggm)
        line.map_trafo = np.broadcast_arrays  # Or OGGM would look for the directory's map.
        gdir.write_pickle([line], "model_flowlines")
        gdir.add_to_diagnostics("calving_water_level", 5.0)
        calibration = {"melt_f": 5, "temp_bias": 0, "prcp_fac": 1, "mb_global_params": {}}
        calibration |= {"bias": 0, "baseline_climate_source": "made"}
        (tmp_path / "mb_calib.json").write_text(json.dumps(calibration))
        months = pd.date_range("2000", periods=120, freq="MS")
        temperature = -6 - 8 * np.cos(np.arange(120) * np.pi / 6)
        fields = {"prcp": ("time", np.full(120, 30.0)), "temp": ("time", temperature)}
        about = {"ref_hgt": 0.0, "climate_source": "made", "yr_0": 2000, "yr_1": 2009}
        about |= {"ref_pix_lon": -38.0, "ref_pix_lat": 66.0}
        xr.Dataset(fields, {"time": months}, about).to_netcdf(tmp_path / "climate_historical.nc")
        return gdir

    return fill


def fjord(oggm):
    x, every = np.arange(70) * DX, np.ones(70)
    H = np.sqrt(250**2 + 10 * np.maximum(FRONT * DX - x, 0)) * (x <= FRONT * DX)
    return oggm.MixedBedFlowline(
        dx=2,
        map_dx=DX / 2,
        surface_h=H - 200,
        bed_h=-200 * every,
        section=1000 * H,
        widths_m=1000 * every,
        bed_shape=np.nan * every,
        is_trapezoid=every > 0,
        lambdas=0 * every,
    )


def front_of(model):
    return np.flatnonzero(model.fls[0].surface_h > 5)[-1] * DX


@pytest.mark.parametrize("kind", ["SemiImplicit", "FluxBased"])
def test_a_task_calves_whichever_way_oggm_s_switch_is_set(oggm, settings, directory, kind):
    settings["evolution_model"] = kind
    law = CalvingLaw(closure="no_inflow", submarine_melt=200)
    spared = oggm.run_from_climate_data(directory(), evolution_model=law.model, water_level=5.0)
    settings["use_kcalving_for_run"] = True
    switched = oggm.run_from_climate_data(directory(), calving_law=law)
    assert type(spared).__name__ == f"{kind}Model"
    assert spared.calving_m3_since_y0 == switched.calving_m3_since_y0 > 0
    # R = H (H A tau^3 - a) / k + u_s D / H is 310 m a year here, with a near -0.3.
    assert FRONT * DX - front_of(spared) == pytest.approx(3100, rel=0.1)


@pytest.mark.parametrize("switch", [False, True])
@pytest.mark.parametrize("sent", [lambda law: law, copy.deepcopy], ids=["itself", "a copy"])
def test_a_law_that_oggm_never_calls_says_so_once(oggm, settings, directory, sent, switch):
    settings["use_kcalving_for_run"] = switch
    gc.collect()
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = oggm.run_from_climate_data(directory(), ye=2001, calving_law=sent(CalvingLaw()))
        assert (model.calving_m3_since_y0 > 0) == switch
        del model
        gc.collect()
    assert sum("never called" in str(each.message) for each in caught) == (not switch)


def test_a_glacier_in_water_that_oggm_puts_on_land_says_so(oggm, directory):
    with pytest.warns(UserWarning, match="does not count it as tidewater"):
        model = oggm.run_from_climate_data(
            directory(tidewater=False), ye=2001, evolution_model=CalvingLaw().model
        )
    assert model.calving_m3_since_y0 == 0


def test_losing_the_inversion_s_water_level_is_said(oggm, settings, directory):
    settings["use_kcalving_for_inversion"] = True
    with pytest.warns(UserWarning, match="water level is 0 m"):
        oggm.run_from_climate_data(directory(), ye=2001, evolution_model=CalvingLaw().model)


def test_a_model_that_cannot_calve_is_refused(oggm, settings):
    settings["evolution_model"] = "MassRedistributionCurve"
    with pytest.raises(sermeq.InputError, match="cannot calve; set SemiImplicit or FluxBased"):
        CalvingLaw().model([fjord(oggm)])


def test_a_finished_run_and_its_file_give_one_glacier(oggm, directory, tmp_path):
    gdir, law = directory(), CalvingLaw(closure="no_inflow")
    model = oggm.run_from_climate_data(gdir, evolution_model=law.model, water_level=5.0)
    stored = oggm.FileModel(gdir.get_filepath("model_geometry"))
    stored.run_until(2010)
    live = write_config(model, tmp_path / "live.yaml")
    with pytest.warns(UserWarning, match="no mass balance, so it is 0; give mass_balance"):
        read = write_config(stored, tmp_path / "read.yaml")
    expected = {"terminus": front_of(model), "sea_level": 5, "ice_density": 900, "start_year": 2010}
    for config in (live, read):
        assert expected.items() <= yaml.safe_load(config.read_text()).items()

    stored.run_until(2000)
    glacier = sermeq.BmiSermeq()
    glacier.initialize(write_config(stored, read, overrides={"mass_balance": -2}))
    assert scalar(glacier, "glacier_terminus__position") == FRONT * DX
    assert get(glacier, "glacier_top_surface__mass_balance_rate") == pytest.approx(-2)


def test_the_manual_s_lines_run(oggm, directory, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"gdir": directory(), "flowline": fjord(oggm), "mass_balance": Uniform(0)}
    run_manual("docs/oggm.md", "# OGGM", names)
    assert names["model"].calving_m3_since_y0 > 0 < names["run"].calving_m3_since_y0
    assert scalar(names["glacier"], "model__calendar_year") == names["model"].yr + 10


def ocean_table(path, years=range(1990, 2011)):
    """The first glacier's sea is at 2 C, and the second's at 4."""
    rows = [f"RGI60-05.0000{n},{year},{2 * n}\n" for n in (1, 2) for year in years]
    path.write_text("id,year,thermal_forcing\n" + "".join(rows))
    return path


def plastic_fjord(oggm, glacier, bed_strength):
    """Its surface is the closed form on a level bed, with OGGM's density."""
    line, weight = fjord(oggm), 900 * 9.81
    k, inland = 150e3 / weight, DX * (FRONT - np.arange(line.nx))
    H_y = 2 * k + np.sqrt(4 * k**2 + 1020 / 900 * 200**2)
    line.thick = np.sqrt(H_y**2 + 2 * bed_strength / weight * inland.clip(0)) * (inland >= 0)
    line.rgi_id = glacier
    return line


def test_one_law_gives_each_glacier_its_own_bed_and_ocean(oggm, settings, tmp_path):
    table, keys = ocean_table(tmp_path / "ocean.csv"), {"closure": "no_inflow"}
    law = CalvingLaw(bed_strength="fit", thermal_forcing=table, **keys)
    beds = {"RGI60-05.00001": 40e3, "RGI60-05.00002": 90e3}
    for sea, (glacier, bed) in zip((2, 4), beds.items(), strict=True):
        own = CalvingLaw(bed_strength=bed, thermal_forcing=sea, **keys)
        line = plastic_fjord(oggm, glacier, bed)
        models = [each.model([line], Uniform(0), y0=2000) for each in (law, own)]
        for model in models:
            model.run_until(2001)
        assert models[0].calving_m3_since_y0 == pytest.approx(models[1].calving_m3_since_y0, 1e-3)
    law = pickle.loads(pickle.dumps(law))
    law.model(models[0].fls, Uniform(0), y0=2001).run_until(2002)  # A later surface is not fitted.
    assert law.bed_strengths == pytest.approx(beds, rel=1e-3)

    for glacier, complaint in ("RGI60-05.00003", "lacks RGI60-05.00003"), (None, "an rgi_id"):
        with pytest.raises(sermeq.InputError, match=complaint):
            law.model([plastic_fjord(oggm, glacier, 40e3)], Uniform(0), y0=2000).run_until(2001)


@pytest.mark.slow
def test_a_dynamic_spinup_calves(oggm, directory, tmp_path):
    """Its first phase counts years from 0, which the ocean's table does not have."""
    from oggm.core.dynamic_spinup import run_dynamic_spinup

    gdir, line = directory(), plastic_fjord(oggm, "RGI60-05.00001", 40e3)
    line.map_trafo, gdir.rgi_date = np.broadcast_arrays, 2005
    gdir.write_pickle([line], "model_flowlines")
    law = CalvingLaw(
        closure="no_inflow", bed_strength="fit", thermal_forcing=ocean_table(tmp_path / "ocean.csv")
    )
    keys = {"spinup_start_yr": 2002, "min_spinup_period": 4, "minimise_for": "volume"}
    keys |= {"precision_percent": 50, "precision_absolute": 1e3, "store_model_geometry": False}
    model = run_dynamic_spinup(gdir, evolution_model=law.model, **keys)
    assert model.yr == 2006
    assert model.calving_m3_since_y0 > 0
    assert front_of(model) < (FRONT - 3) * DX
    assert law.bed_strengths == pytest.approx({"RGI60-05.00001": 40e3}, rel=1e-3)
