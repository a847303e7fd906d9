"""Saved states: resuming, and beginning a new period."""

import copy
import pickle

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq import BmiSermeq, InputError

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar


@pytest.mark.parametrize("closure", ["balance", "continuity"])
@pytest.mark.parametrize("time", [0, 0.6, 7.3])
def test_a_state_resumes_bit_for_bit_with_no_other_file(started, tmp_path, closure, time):
    series = tmp_path / "smb.csv"
    series.write_text("year,smb\n" + "".join(f"{2006 + n},{n % 3 - 2}\n" for n in range(20)))
    model = started(closure=closure, mass_balance=series, bed_law="mohr-coulomb", rate_factor=1e-24)
    model.update_until(time)
    put(model, "glacier_bed_surface__elevation", get(model, "glacier_bed_surface__elevation") - 9)
    model.set_value_at_indices("glacier_branch_terminus_ice__speed", np.array([2]), np.array([90]))
    model.get_value_ptr("glacier_ice__yield_strength")[:] = 170e3
    model.save_state(tmp_path / "state.nc")
    series.unlink()

    resumed = BmiSermeq()
    resumed.initialize(tmp_path / "state.nc")
    for _ in range(30):
        assert outputs(resumed) == outputs(model)
        for each in (model, resumed):
            each.update()
    for each in (model, resumed):
        each.release("glacier_ice__yield_strength")
    assert outputs(resumed) == outputs(model)


def test_a_new_period_goes_on_from_an_old_state(write_config, tmp_path):
    whole = sermeq.run(write_config(closure="continuity", end_year=2022)).isel(time=[32, -1])
    sermeq.run(write_config(closure="continuity", save_state="state.nc"))
    later = sermeq.run({"restart": tmp_path / "state.nc"}).isel(time=[0, -1])
    assert list(later.year) == [2014, 2022]
    np.testing.assert_allclose(later.terminus_position, whole.terminus_position, atol=1e-3)
    rise = whole.sea_level_contribution.values
    np.testing.assert_allclose(later.sea_level_contribution, rise - rise[0], rtol=1e-6)


def test_a_new_period_takes_the_keys_that_its_config_states(started, flat_bed, tmp_path):
    first = started(**flat_bed, save_state="state.nc")
    put(first, "glacier_ice__yield_strength", 120e3)
    put(first, "sea_water_surface__elevation", 5)
    first.update_until(2)
    front = scalar(first, "glacier_terminus__position")
    first.finalize()

    changed = flat_bed | {"mass_balance": -1, "sea_level": 2, "start_year": 1990}
    model = started(**changed, restart="state.nc")
    twin = started(**changed | {"terminus": front}, yield_strength=120e3)
    model.update()
    twin.update()
    assert outputs(model) == outputs(twin)


def test_a_state_of_other_flowlines_is_refused(started, flat_bed, tmp_path):
    started(**flat_bed).save_state(tmp_path / "state.nc")
    longer = tmp_path / "longer.csv"
    longer.write_text("distance,bed\n" + "".join(f"{200 * node},-400\n" for node in range(441)))
    with pytest.raises(InputError, match="other flowlines"):
        started(flowlines=longer).load_state(tmp_path / "state.nc")
    with pytest.raises(InputError, match="other flowlines"):
        started(restart="state.nc")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda state: state.assign_attrs(format_version="4"), "upgrade sermeq"),
        (lambda state: state.drop_attrs(), "give a file with a saved state"),
        (lambda state: state.drop_vars("bed"), "has lost its variable bed"),
        (lambda state: state.drop_vars("runoff_values"), "has lost its variable runoff_values"),
    ],
)
def test_a_file_that_is_not_our_state_is_refused(started, tmp_path, damage, message):
    path = tmp_path / "state.nc"
    started().save_state(path)
    damage(xr.load_dataset(path)).to_netcdf(path)
    with pytest.raises(InputError, match=message):
        BmiSermeq().initialize(path)


def test_files_of_format_1_open(tmp_path):
    """The flat reference case, stored after one year."""
    stored, model = ROOT / "tests/format_1", BmiSermeq()
    model.initialize(stored / "state.nc")
    assert scalar(model, "glacier_terminus__position") == pytest.approx(59533, abs=2)
    assert sermeq.plot(stored / "results.nc").axes


def test_a_new_period_keeps_what_its_config_leaves_out(write_config):
    old = {"mass_balance": -1, "bed_law": "mohr_coulomb", "friction_coefficient": 0.05}
    first = sermeq.run(write_config(**old, save_state="state.nc")).isel(time=-1)
    for keys in ({}, {"bed_law": "mohr_coulomb"}, {"friction_coefficient": 0.05}):
        later = sermeq.run(write_config(**keys, restart="state.nc")).isel(time=0)
        assert (later.mean_mass_balance, later.volume) == (-1, first.volume)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_runs_on_by_itself(started, duplicate):
    model = started()
    model.get_value_ptr("glacier_ice__yield_strength")[:] = 170e3
    twin = duplicate(model)
    twin.update_until(4)
    assert scalar(model, "glacier_terminus__position") > scalar(twin, "glacier_terminus__position")
    model.update_until(4)
    assert outputs(twin) == outputs(model)


def test_a_forcing_that_a_state_lacks_takes_its_default(started, tmp_path):
    path, name = tmp_path / "state.nc", "glacier_terminus__submarine_melt_rate"
    started(submarine_melt=50).save_state(path)
    lacking = xr.load_dataset(path).drop_vars(["submarine_melt_edges", "submarine_melt_values"])
    lacking.to_netcdf(path)
    model = BmiSermeq()
    model.initialize(path)
    assert model.get_value_ptr(name) == 0
