"""Lagged thinning and the budget, as a user of a run or of the BMI meets them."""

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq import BmiSermeq, InputError

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar

BOUND = ROOT / "bmi_config/helheim_bound.yaml"
LAGGED = {"thinning": "lagged"}
KEYS = {"terminus": 47250, "closure": "no_inflow", "thermal_forcing": 5}


def table(tmp_path, heading="speed", speeds=(1000, 1000, 1000)):
    rows = "".join(f"{33000 * n},-400,5000,{speed}\n" for n, speed in enumerate(speeds))
    (path := tmp_path / "line.csv").write_text(f"distance_from_head,bed,width,{heading}\n{rows}")
    return {"flowlines": path, "terminus": 60e3, "closure": "no_inflow", "max_spacing": 150}


def rise(keys):
    return sermeq.run(keys | LAGGED).sea_level_contribution.values


def test_the_instant_figure_is_kept_as_the_committed_one():
    instant, lagged = sermeq.run(BOUND), sermeq.run(BOUND, overrides=LAGGED)
    np.testing.assert_array_equal(lagged.terminus_position, instant.terminus_position)
    for results in (instant, lagged):
        committed = results.committed_sea_level_contribution
        np.testing.assert_array_equal(committed, instant.sea_level_contribution)
    assert (lagged.sea_level_contribution < committed)[1:].all()
    assert (instant.thinning, lagged.thinning) == ("instant", "lagged")


@pytest.mark.parametrize("thinning", ["instant", "lagged"])
def test_the_results_close_their_budget(thinning):
    results = sermeq.run(BOUND, overrides={"thinning": thinning, "end_year": 2040})
    loss = results.retreat_volume_rate.sum("branch") + results.thinning_volume_rate
    np.testing.assert_allclose(loss[1:] * 0.25, -results.volume.diff("time"), rtol=1e-10)
    assert (results.retreat_volume_rate.max("time") > 0).all()  # Each tributary comes free.


@pytest.mark.parametrize("thinning", ["instant", "lagged"])
def test_a_host_can_close_its_budget(started, thinning):
    model, lost = started(**KEYS, thinning=thinning), 0.0
    first = scalar(model, "glacier_ice__volume")
    bed, front = "glacier_bed_surface__elevation", "glacier_terminus__position"
    for name, change in [(bed, 3), ("sea_water_surface__elevation", 2), (front, -900)] * 3:
        put(model, name, get(model, name) + change)
        model.update()
        lost += 0.25 * get(model, "glacier_branch_terminus__retreat_volume_rate").sum()
        lost += 0.25 * scalar(model, "glacier_ice__thinning_volume_rate")
    volume = scalar(model, "glacier_ice__volume")
    imposed = scalar(model, "glacier_ice__imposed_volume_change")
    assert imposed < -1e9
    assert volume == pytest.approx(first - lost + imposed, rel=1e-13)
    assert get(model, "glacier_flowline__ice_volume").sum() == pytest.approx(volume, rel=1e-13)


def test_negative_frontal_ablation_is_explained_once(started, tmp_path, cli):
    (tmp_path / "t.csv").write_text("distance_from_head,bed,width\n0,-100,5000\n1e5,-100,5000\n")
    keys = {"flowlines": "t.csv", "terminus": 90e3, "closure": "no_inflow", "mass_balance": -3}
    model = started(**keys)
    with pytest.warns(UserWarning, match="surface melt does not thin the ice") as warnings:
        model.update_until(2)
    assert len(warnings) == 1
    model.initialize(tmp_path / "run.yaml")  # A new run explains it again.
    with pytest.warns(UserWarning, match="surface melt does not thin the ice"):
        model.update()
    assert scalar(model, "glacier_ice__frontal_ablation_rate") < 0
    assert scalar(model, "glacier_terminus__retreat_volume_rate") > 0
    assert "Note: Frontal ablation is negative" in cli("run", "run.yaml").output
    assert "is negative" in xr.load_dataset("run.nc").frontal_ablation.comment
    assert "comment" not in sermeq.run(BOUND).frontal_ablation.attrs


def test_the_summary_and_the_figure_say_which_figure_is_which(cli):
    said = cli("run", BOUND, "--set", "thinning=lagged", "-o", "lagged.nc").output
    results = xr.load_dataset("lagged.nc").isel(time=-1)
    assert f"{results.sea_level_contribution.item() * 1e3:+.3g} mm, estimated with lagged" in said
    committed = results.committed_sea_level_contribution.item()
    assert f"committed contribution  {committed * 1e3:+.3g} mm, once all thinning is done" in said
    legend = next(filter(None, (a.get_legend() for a in sermeq.plot("lagged.nc").axes[::-1])))
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels == ["Committed by the retreat", "Lagged thinning (an estimate)"]


@pytest.mark.parametrize("time", [0, 0.6, 17.3])
def test_a_lagged_state_resumes_bit_for_bit(started, tmp_path, time):
    model, bed = started(**KEYS, **LAGGED), "glacier_bed_surface__elevation"
    model.update_until(time)
    put(model, bed, get(model, bed) - 9)
    put(model, "glacier_terminus__position", scalar(model, "glacier_terminus__position") - 200)
    model.save_state(tmp_path / "state.nc")
    resumed = BmiSermeq()
    resumed.initialize(tmp_path / "state.nc")
    for _ in range(12):
        assert outputs(resumed) == outputs(model)
        for each in (model, resumed):
            put(each, "glacier_bed__yield_strength", 140e3)
            each.update()


def test_a_new_period_goes_on_thinning_and_counts_from_the_saved_ice(write_config, tmp_path):
    whole = sermeq.run(write_config(**KEYS, **LAGGED, end_year=2022)).isel(time=[32, -1])
    sermeq.run(write_config(**KEYS, **LAGGED, save_state="state.nc"))
    later = sermeq.run({"restart": tmp_path / "state.nc"}).isel(time=[0, -1])
    np.testing.assert_array_equal(later.thickness[0], whole.thickness[0])
    np.testing.assert_allclose(later.thickness, whole.thickness, rtol=1e-9)  # Time is from 0 again.
    done = whole.sea_level_contribution.values[0]
    for name in ("sea_level_contribution", "committed_sea_level_contribution"):
        np.testing.assert_allclose(later[name], whole[name] - done, rtol=1e-9)


def test_a_new_period_that_drops_the_thinning_still_to_come_says_so(write_config, tmp_path):
    lagged = sermeq.run(write_config(**KEYS, **LAGGED, save_state="state.nc"))
    with pytest.warns(UserWarning, match="no period counts that loss"):
        later = sermeq.run({"restart": tmp_path / "state.nc", "thinning": "instant"})
    assert later.volume[0] < lagged.volume[-1]


def test_a_state_with_no_speed_begins_a_lagged_run_if_the_config_gives_one(write_config, tmp_path):
    first = sermeq.run(write_config(**KEYS, save_state="state.nc", end_year=2007))
    with pytest.raises(InputError, match="give flowlines with a 'speed' column"):
        sermeq.run({"restart": tmp_path / "state.nc"} | LAGGED)
    restarted = sermeq.run(write_config(restart="state.nc", **LAGGED))
    front = {"terminus": first.terminus_position.values[-1, 0], "start_year": 2007}
    fresh = sermeq.run(write_config(**KEYS | front, **LAGGED))
    np.testing.assert_allclose(restarted.volume, fresh.volume, rtol=1e-12)


@pytest.mark.parametrize(
    ("heading", "speeds"),
    [
        ("speed", ("", 1000, "")),
        ("speed", (1000, -9999, 1000)),
        ("Velocity (km/yr)", (1, 1, 1)),
        ("speed_m_day", [1000 / 365.2422] * 3),
    ],
)
def test_a_speed_may_have_gaps_and_other_units(tmp_path, heading, speeds):
    expected = rise(table(tmp_path))
    np.testing.assert_allclose(rise(table(tmp_path, heading, speeds)), expected, rtol=1e-6)


def test_the_speed_is_not_read_unless_thinning_lags(tmp_path):
    keys = table(tmp_path, speeds=("fast", -3, "?"))
    assert "left 'speed' unused" in sermeq.run(keys).inputs
    with pytest.raises(InputError, match="row 2, speed: 'fast' is not a number"):
        rise(keys)


def test_a_speed_that_may_be_in_metres_a_day_is_doubted(tmp_path):
    with pytest.warns(UserWarning, match="units: {speed: m/day}"):
        rise(table(tmp_path, speeds=(1, 5, 20)))


@pytest.mark.parametrize(
    ("heading", "keys", "complaint"),
    [
        ("note", {}, "config: thinning: lagged needs the observed speed"),
        ("speed", {"closure": "continuity"}, "cannot be combined with closure: continuity"),
    ],
)
def test_the_key_is_refused_in_a_line_that_names_the_remedy(tmp_path, heading, keys, complaint):
    with pytest.raises(InputError, match=f"{complaint}.* or (use )?thinning: instant$"):
        rise(table(tmp_path, heading) | keys)


@pytest.mark.parametrize("version", [1, 2])
def test_a_state_of_an_earlier_format_can_begin_a_lagged_run(tmp_path, version):
    stored = ROOT / f"tests/format_{version}/state.nc"
    state = xr.load_dataset(stored)
    lines = state[["distance", "x", "y", "bed", "width"]].to_dataframe().assign(speed=2000)
    lines["branch"] = np.repeat(state.branch_name.values, state.node_count.values)
    lines.rename(columns={"distance": "distance_from_head"}).to_csv(tmp_path / "t.csv", index=False)
    keys = {"restart": stored, "closure": "no_inflow"}
    lagged = sermeq.run(keys | LAGGED | {"flowlines": tmp_path / "t.csv", "max_spacing": 1e5})
    committed = sermeq.run(keys).sea_level_contribution
    np.testing.assert_array_equal(lagged.committed_sea_level_contribution, committed)
    assert 0 < lagged.sea_level_contribution[-1] < committed[-1]


def test_a_state_of_format_3_opens_with_its_thickness(started):
    model, twin = BmiSermeq(), started(**KEYS, **LAGGED)
    model.initialize(ROOT / "tests/format_3/state.nc")
    for each in (model, twin):
        each.update_until(6)
    thickness = "glacier_ice__thickness"
    np.testing.assert_allclose(get(model, thickness), get(twin, thickness), rtol=1e-9)
