"""The file of rates on a host's grid."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import sermeq
from sermeq import InputError
from sermeq._run.config import IceConfig
from sermeq.hosts._rate_maps import RatesConfig

from helpers.manual import code_blocks, page
from helpers.rasters import YEAR, X, Y, retreat, straight_front
from helpers.standards import cf_complaints

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WEST, SOUTH = 300e3, -2570e3


def host_file(path, change=lambda file: file):
    """In SI units and with y decreasing, as a model might write it."""
    fields = straight_front(0.01)
    maps = {
        "topg": (fields["bed"], "m"),
        "thk": (fields["H"], "m"),
        "uvelsurf": (np.where(fields["H"] > 0, 3000 / YEAR, np.nan), "m s-1"),
        "vvelsurf": (fields["vy"], "m s-1"),
        "climatic_mass_balance": (fields["a"] * 920 / YEAR, "kg m-2 s-1"),
        "thermal_forcing": (np.where(fields["H"] > 0, np.nan, 4.0), "K"),
    }
    file = xr.Dataset(
        {k: (("y", "x"), v, {"units": u, "grid_mapping": "crs"}) for k, (v, u) in maps.items()},
        {"x": ("x", WEST + X[0], {"units": "m"}), "y": ("y", SOUTH + Y[:, 0], {"units": "m"})},
    )
    file["crs"] = ((), 0, pyproj.CRS(3413).to_cf())
    change(file.isel(y=slice(None, None, -1))).to_netcdf(path)
    return path


@pytest.fixture
def keys(tmp_path):
    path = host_file(tmp_path / "host.nc")
    return {"topography": path, "mass_balance": path, "closure": "no_inflow"}


def test_the_manual_s_command_writes_the_closed_form_on_the_host_s_axes(cli, keys, tmp_path):
    config = code_blocks("docs/calving-front.md", "### As a file", "yaml")[0]
    (tmp_path / "config.yaml").write_text(config)
    printed = cli("rates", "config.yaml", "-o", "rates.nc").output
    assert "Wrote rates.nc: 17 x 30 cells" in printed
    assert "include no frontal melt" in printed
    assert all(name in printed for name in ("topg", "thk", "uvelsurf", "climatic_mass_balance"))
    file, R = xr.load_dataset("rates.nc"), retreat(-straight_front(0.01)["bed"], 0.01)
    np.testing.assert_allclose([file.retreat_rate, file.calving_rate], [R, 3000 + R])
    assert np.array_equal(file.y, SOUTH + Y[::-1, 0])
    assert (file.format_version, file.closure) == ("1", "no_inflow")
    assert cf_complaints(tmp_path / "rates.nc") == []
    assert "no upper bound" in cli("rates", "config.yaml", "--set", "closure=given").output


def test_a_map_of_the_ocean_reaches_under_the_ice_and_the_file_says_that_it_melts(keys):
    with pytest.warns(UserWarning, match="thermal_forcing: 357 of 357 cells .* nearest"):
        file = sermeq.rates(keys | {"thermal_forcing": keys["topography"], "runoff_flux": 500})
    assert file.retreat_rate[0, 20] == pytest.approx(retreat(400, 0.01, melt=535.6), abs=0.05)
    assert "switch the host's own off" in file.comment


def test_runoff_with_no_ocean_is_said_to_melt_nothing(keys):
    with pytest.warns(UserWarning, match="runoff_flux: it melts nothing without a thermal_forcing"):
        sermeq.rates(keys | {"runoff_flux": 500})


def test_speeds_may_be_in_common_years(keys, tmp_path):
    def in_common_years(file):
        speed = (file.uvelsurf * 365 * 86_400).assign_attrs(units="m common_year-1")
        return file.assign(uvelsurf=speed)

    path = host_file(tmp_path / "common.nc", in_common_years)
    np.testing.assert_allclose(sermeq.rates(keys | {"topography": path}).speed, 3000)


def test_the_ice_s_keys_take_effect(keys):
    ice = {"rate_factor": 1e-24, "bed_strength": 1e5, "sea_level": 10, "submarine_melt": 30}
    file = sermeq.rates(keys | ice | {"bed_law": "mohr_coulomb"})
    bound = sermeq.calving_bound(
        500, -400, 0.01, 3000, -1, closure="no_inflow", friction_coefficient=0.01, **ice
    )
    assert file.calving_rate[0, 20] == pytest.approx(bound.calving_rate)


def test_a_grid_in_another_projection_has_the_same_rates_at_the_same_places(keys, tmp_path):
    to_utm = pyproj.Transformer.from_crs(3413, 32624, always_xy=True)
    middle = to_utm.transform(WEST + 3600, SOUTH + 1600)
    x, y = (centre + np.arange(-900, 901, 300) for centre in middle)
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    xr.Dataset({"crs": ((), 0, pyproj.CRS(32624).to_cf())}, axes).to_netcdf(tmp_path / "utm.nc")
    file = sermeq.rates(keys | {"grid": tmp_path / "utm.nc"}, tmp_path / "rates.nc")
    along = to_utm.transform(*np.meshgrid(x, y), direction="INVERSE")[0] - WEST
    np.testing.assert_allclose(file.retreat_rate, retreat(440 - 0.01 * along, 0.01), rtol=1e-3)
    np.testing.assert_allclose(file.speed, 3000, rtol=1e-3)
    assert cf_complaints(tmp_path / "rates.nc") == []


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        (lambda f: f.drop_vars("thk"), {}, "found no thickness"),
        (lambda f: f.drop_vars("uvelsurf"), {}, "found no vx"),
        (lambda f: f, {"min_thickness": 900}, "has no ice on the grid"),
        (lambda f: f, {"time_step": 1}, "time_step has no effect"),
        (lambda f: f, {"flotation_tolerance": 1}, "unknown key"),
    ],
)
def test_a_mistake_is_named(tmp_path, change, more, message):
    with pytest.raises(InputError, match=message):
        sermeq.rates({"topography": host_file(tmp_path / "host.nc", change), **more})


def test_a_projection_that_is_a_global_attribute_as_in_pism_becomes_cf_s(tmp_path):
    def as_pism(file):
        for variable in file.values():
            variable.attrs.pop("grid_mapping", None)
        return file.drop_vars("crs").assign_attrs(proj="EPSG:3413").expand_dims(time=[0.0])

    file = sermeq.rates({"topography": host_file(tmp_path / "pism.nc", as_pism)}, tmp_path / "r.nc")
    assert pyproj.CRS.from_cf(file.crs.attrs).to_epsg() == 3413
    assert cf_complaints(tmp_path / "r.nc") == []


def test_an_input_is_not_overwritten(keys):
    with pytest.raises(InputError, match=r"host\.nc"):
        sermeq.rates(keys, keys["topography"])


def test_the_manual_lists_every_key():
    keys = RatesConfig.model_fields.keys() - IceConfig.model_fields.keys()
    section = page("docs/calving-front.md").split("### As a file")[1].split("\n## ")[0]
    assert [key for key in keys if f"`{key}`" not in section] == []


def test_helheim_s_file_has_a_rate_all_down_its_fjord(shared, tmp_path):
    path = shared / "data/helheim/helheim_150m.nc"
    keys = {"topography": path, "closure": "no_inflow", "smoothing": 600}
    keys["mass_balance"] = {"file": path, "zeros": "values"}
    file, maps = sermeq.rates(keys, tmp_path / "rates.nc"), xr.load_dataset(path)
    fjord = ((maps.bed < -500) & (maps.thickness == 0)).values
    assert fjord.sum() > 100
    assert (file.calving_rate > file.speed).values[fjord].all()
    assert not file.calving_rate.values[~(maps.bed.values < 0)].any()
    assert cf_complaints(tmp_path / "rates.nc") == []


def test_a_host_s_large_file_in_place_of_the_config_is_named_for_what_it_is(cli, tmp_path):
    xr.Dataset({"thk": ("x", np.zeros(200_000))}).to_netcdf(tmp_path / "state.nc")
    assert "state.nc: the file is netCDF, not text" in cli("rates", "state.nc").stderr


def yearly(path, name, first, values, units):
    """Maps on the host's grid, each the same everywhere."""
    host = xr.load_dataset(path.with_name("host.nc"))
    dates = [np.datetime64(f"{first + n}-07-01") for n in range(len(values))]
    maps = xr.DataArray(values, {"time": dates}) + xr.zeros_like(host.topg)
    maps.attrs = {"units": units, "grid_mapping": "crs"}
    xr.Dataset({name: maps, "crs": host.crs}).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    ("key", "name", "units", "others"),
    [
        ("thermal_forcing", "thermal_forcing", "degree_C", {}),
        ("submarine_melt", "melt", "m/yr", {}),
        ("runoff_flux", "basin_runoff", "m/yr", {"thermal_forcing": 4}),
    ],
)
def test_a_yearly_ocean_is_taken_in_the_period(keys, tmp_path, key, name, units, others):
    ocean, keys = yearly(tmp_path / "o.nc", name, 2088, [1.0, 2, 3, 5, 7], units), keys | others
    for stated, value in (
        ({key: ocean, "start_year": 2090, "end_year": 2092}, 4),
        ({key: ocean, "start_year": 2090}, 5),
        ({key: {"file": ocean, "time": 2089}, "start_year": 2090}, 2),
    ):
        expected = sermeq.rates(keys | {key: value}).retreat_rate
        np.testing.assert_allclose(sermeq.rates(keys | stated).retreat_rate, expected)


@pytest.mark.parametrize(("key", "units"), [("mass_balance", "m ice/yr"), ("thermal_forcing", "K")])
def test_a_map_that_covers_a_part_of_the_period_says_so(keys, tmp_path, key, units):
    maps = yearly(tmp_path / "short.nc", key, 2010, np.ones(6), units)
    with pytest.warns(UserWarning, match=f"{key}: covers only 2015 to 2016 of the period"):
        sermeq.rates(keys | {key: maps, "start_year": 2015, "end_year": 2100})


def test_igm_s_projection_and_ismip_s_anomaly_are_read(keys, tmp_path):
    def as_igm(file):
        for each in file.values():
            each.attrs.pop("grid_mapping", None)
        file = file.rename(climatic_mass_balance="acabf-anomaly").drop_vars("crs")
        return file.assign_attrs(
            pyproj_srs="+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84"
        )

    igm = host_file(tmp_path / "igm.nc", as_igm)
    file = sermeq.rates(keys | {"topography": igm, "mass_balance": {"file": igm, "base": 0}})
    assert file.crs.grid_mapping_name == "polar_stereographic"
    np.testing.assert_allclose(file.retreat_rate, sermeq.rates(keys).retreat_rate)


def test_a_fjord_that_the_grid_cuts_off_is_sent_to_the_outlets(keys, tmp_path):
    def dam(file):
        return file.assign(topg=file.topg.where(file.thk > 0, 10))

    with pytest.warns(UserWarning, match="3,000 m a year .* cut off .* sermeq.BmiOutlets"):
        sermeq.rates(keys | {"topography": host_file(tmp_path / "dammed.nc", dam)})
