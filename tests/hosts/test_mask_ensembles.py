"""Masks from one member, or one quantile, of an ensemble."""

import shutil

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq._hindcast.traced import write_run_config

from helpers import ROOT
from helpers.ensembles import write_traced_index
from helpers.fjords import TERMINUS, WIDTH, write_straight
from helpers.standards import cf_complaints

GRID = {"shape": [50, 70], "spacing": 1000, "origin": [-2595e3, 255e3], "crs": "EPSG:3413"}
KEYS = {
    "members": 5,
    "end_year": 2016,
    "time_step": 1,
    "ice_temperature": {"uniform": [-20, -2]},
    "scenarios": {"cold": 0.3, "warm": -1},
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """A straight fjord, Helheim with its tributaries, and a glacier whose table is lost."""
    folder = tmp_path_factory.mktemp("traced")
    write_straight(folder / "1.csv", start=270e3 - 2590e3j)
    shutil.copy(ROOT / "bmi_config/helheim_network.csv", folder / "2.csv")
    for each, terminus in {"1": TERMINUS, "2": 47_250, "3": 1000}.items():
        keys = {"flowlines": folder / f"{each}.csv", "terminus": terminus, "crs": "EPSG:3413"}
        write_run_config(keys, folder / f"{each}.yaml")
    write_traced_index(folder, {each: each for each in "123"})
    return KEYS | {"flowlines": folder, "glaciers": [1, 2]}


@pytest.fixture(scope="module")
def results(config):
    path = config["flowlines"] / "ensemble.nc"
    sermeq.ensemble(config, path, workers=1)
    return path


def masks_of(results, folder, **choice):
    with sermeq.mask(results, GRID, folder / "masks.nc", **choice) as masks:
        return masks.sftgif.astype(float).load()


def test_a_member_s_masks_are_those_of_its_single_runs(config, results, tmp_path):
    runs = [
        sermeq.run(sermeq.member(config, 3, tmp_path, glacier=each, scenario="warm"))
        for each in "12"
    ]
    assert runs[1].crs == "EPSG:3413"
    masks = masks_of(results, tmp_path, scenario="warm", member=3)
    np.testing.assert_allclose(masks, masks_of(runs, tmp_path), atol=1e-4)
    trunks = masks_of([run.isel(branch=[0]) for run in runs], tmp_path)
    assert (trunks - masks)[-1].sum() > 1
    assert cf_complaints(results) == []


def test_one_network_s_member_is_its_single_run_too(config, tmp_path):
    keys = KEYS | {
        "flowlines": config["flowlines"] / "2.csv",
        "terminus": 47_250,
        "crs": "EPSG:3413",
    }
    keys["scenarios"] = None
    run, ensemble = sermeq.run(sermeq.member(keys, 1, tmp_path)), sermeq.ensemble(keys, workers=1)
    assert ensemble.crs == "EPSG:3413"
    masks = masks_of(ensemble, tmp_path, member=1)
    np.testing.assert_allclose(masks, masks_of(run, tmp_path), atol=1e-4)


def test_a_quantile_is_of_the_fronts_whether_or_not_members_were_kept(config, results, tmp_path):
    choice, whole = {"scenario": "cold", "quantile": 0.25}, xr.load_dataset(results)
    masks = masks_of(whole.sel(glacier=["1"]), tmp_path, **choice)
    second = np.sort(whole.terminus_position.sel(glacier="1", scenario="cold"))[:, 1]
    area = (masks[0] - masks).sum(["y", "x"]) * 1000**2
    np.testing.assert_allclose(area, (TERMINUS - second) * WIDTH, rtol=5e-3)

    kept = sermeq.ensemble(config | {"quantiles": [0.25, 0.5]}, workers=1)
    masks = masks_of(kept, tmp_path, **choice)
    np.testing.assert_allclose(masks, masks_of(results, tmp_path, **choice), atol=1e-4)
    with pytest.raises(sermeq.InputError, match=r"only the quantiles 0\.25, 0\.5"):
        masks_of(kept, tmp_path, scenario="cold", member=0)


def test_the_central_run_needs_no_choice_of_member(config, tmp_path):
    central = sermeq.ensemble(config | {"members": "central", "glaciers": [1]}, workers=1)
    masks = masks_of(central, tmp_path, scenario="cold")
    area = (masks[0] - masks).sum(["y", "x"]) * 1000**2
    fronts = central.terminus_position.sel(scenario="cold").squeeze()
    np.testing.assert_allclose(area, (TERMINUS - fronts) * WIDTH, rtol=5e-3)


def test_a_glacier_that_failed_is_named(config, tmp_path):
    with pytest.warns(UserWarning, match="left out of the totals"):
        ensemble = sermeq.ensemble(config | {"glaciers": [3, 1]}, workers=1)
    with pytest.warns(UserWarning, match="no masks, for 3"):
        assert masks_of(ensemble, tmp_path, scenario="cold", member=0).min() == 0


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("--member 0", "scenario: is needed; choose from cold, warm"),
        ("--scenario warn --member 0", "did you mean 'warm'"),
        ("--scenario warm", "choose a member or a quantile"),
        ("--scenario warm --member 5", "member: "),
        ("--scenario warm --quantile 95", "from 0 to 1"),
        ("--scenario warm --member 0 --quantile 0.5", "keep one"),
    ],
)
def test_a_wrong_choice_is_refused(cli, results, tmp_path, choice, cause):
    (tmp_path / "grid.yaml").write_text(str(GRID))
    assert cause in cli("mask", results, "-g", "grid.yaml", *choice.split()).stderr
    assert not (tmp_path / "retreat_masks.nc").exists()


def test_results_that_offer_no_such_masks_are_refused(config, results, tmp_path):
    with pytest.raises(sermeq.InputError, match="run the ensemble again"):
        masks_of(xr.load_dataset(results).drop_dims("node"), tmp_path, scenario="warm", member=0)
    with pytest.raises(sermeq.InputError, match="member: applies only to"):
        masks_of(sermeq.run(config["flowlines"] / "1.yaml"), tmp_path, member=0)
