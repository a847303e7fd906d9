"""A run knows its projection, and its masks are moved into the grid's."""

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq._io.maps import Projection, projection

from helpers.fjords import WIDTH, run_fjord, write_model
from helpers.made_maps import POLAR, UTM, reproject

pyproj = pytest.importorskip("pyproj")

OLDER = "+proj=stere +lat_0=90 +lat_ts=71 +lon_0=-39 +ellps=WGS84"  # Greenland's, before EPSG:3413
HEAD = 300e3 - 2580e3j


def model_around(folder, crs):
    x, y = (at.item() for at in reproject(POLAR, crs, np.array([330e3]), np.array([HEAD.imag])))
    steps = np.arange(-20e3, 20e3, 250)
    stated = {"crs_wkt": pyproj.CRS(crs).to_wkt()}
    return write_model(folder / "model.nc", x + steps, y + steps, {}, **stated)


@pytest.mark.parametrize("crs", [OLDER, UTM, POLAR])
def test_the_ground_lost_is_the_same_in_any_projection(tmp_path, crs):
    run = run_fjord(tmp_path, start=HEAD, crs=3413)
    with sermeq.mask(run, model_around(tmp_path, crs), tmp_path / "masks.nc") as masks:
        lost = (masks.sftgif[0] - masks.sftgif[-1]).astype(float)
    first, last = run.terminus_position.values[[0, -1], 0]
    corners = HEAD + np.array([first, first, last, last]) + np.array([1, -1, -1, 1]) * WIDTH / 2j
    x, y = reproject(POLAR, crs, corners.real, corners.imag)
    area = abs((x - x[0]) @ np.roll(y - y[0], 1) - (y - y[0]) @ np.roll(x - x[0], 1)) / 2
    assert lost.sum() * 250**2 == pytest.approx(area, rel=2e-3)
    middle = [lost[axis].weighted(lost).mean().item() for axis in "xy"]
    assert middle == pytest.approx([x.mean(), y.mean()], abs=20)


def test_a_run_with_no_crs_is_taken_to_be_in_the_grid_s_and_says_so(tmp_path):
    run, model = run_fjord(tmp_path, start=HEAD), model_around(tmp_path, OLDER)
    with (
        pytest.warns(UserWarning, match="records no projection"),
        pytest.raises(sermeq.InputError, match="state crs"),
    ):
        sermeq.mask(run, model, tmp_path / "masks.nc")


def test_a_grid_s_config_may_state_its_projection(tmp_path):
    run, model = run_fjord(tmp_path, start=HEAD, crs=POLAR), model_around(tmp_path, OLDER)
    own = xr.load_dataset(model)
    keys = {"shape": [160, 160], "spacing": 250, "origin": [own.y[0].item(), own.x[0].item()]}
    with (
        sermeq.mask(run, model, tmp_path / "file.nc") as from_file,
        sermeq.mask(run, keys | {"crs": OLDER}, tmp_path / "keys.nc") as from_keys,
    ):
        np.testing.assert_allclose(from_keys.sftgif, from_file.sftgif, atol=1e-4)


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("polar", "not understood"),
        ("EPGS:3413", "not understood"),
        ("EPSG:34133", "not understood"),
        (4326, "in degrees"),
    ],
)
def test_a_crs_that_cannot_be_the_flowlines_is_refused(tmp_path, crs, cause):
    with pytest.raises(sermeq.InputError, match=f"crs: .*{cause}"):
        run_fjord(tmp_path, start=HEAD, crs=crs)
    run = run_fjord(tmp_path, start=HEAD).assign_attrs(
        crs=str(crs)
    )  # as if run with no geo library
    with pytest.raises(sermeq.InputError, match=cause):
        sermeq.mask(run, model_around(tmp_path, OLDER), tmp_path / "masks.nc")


def test_with_no_geo_library_the_projections_go_unchecked_and_it_says_so(tmp_path, monkeypatch):
    run, model = run_fjord(tmp_path, start=HEAD, crs=POLAR), model_around(tmp_path, POLAR)
    for cached in (projection.same_projection, projection.pyproj_crs, projection._transformer):
        cached.cache_clear()
    monkeypatch.setattr("sermeq._base.errors.find_spec", lambda _name: None)
    with pytest.warns(UserWarning, match=r"unchecked.*sermeq\[geo\]"):
        sermeq.mask(run, model, tmp_path / "masks.nc").close()


def test_a_restart_keeps_the_projection_unless_it_states_one(tmp_path, write_config):
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    assert "crs" not in run_fjord(tmp_path).attrs
    assert run_fjord(tmp_path, crs=UTM, save_state=first).crs == UTM
    model = sermeq.BmiSermeq()
    model.initialize(str(write_config(flowlines=None, restart=first, save_state=second)))
    model.finalize()
    assert sermeq.run({"restart": second}).crs == UTM
    assert sermeq.run({"restart": second, "crs": POLAR}).crs == POLAR


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT2_2019"])
def test_only_a_projection_s_own_code_stands_for_it(version):
    assert Projection(pyproj.CRS(POLAR).to_wkt(version)).brief == POLAR
    unnamed = pyproj.CRS(OLDER).to_wkt(version)
    assert Projection(unnamed).brief == unnamed
