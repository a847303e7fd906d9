"""The real files give what xarray, rasterio, scipy and pandas find in them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import map_coordinates

from sermeq._base.errors import InputError
from sermeq._io import maps
from sermeq._io.maps.forcing_grid import ForcingGrid
from sermeq._io.tables.glaciers import read_by_glacier, read_glacier_ids

from helpers import made_maps as made
from helpers.made_maps import POLAR, WATER


@pytest.fixture
def data(shared):
    return shared / "data"


def assert_same(raster, expected):
    expected = expected.sortby("y")
    assert_array_equal(raster.x, expected.x)
    assert_array_equal(raster.y, expected.y)
    assert_array_equal(raster.values, expected)


@pytest.mark.parametrize(
    "name",
    [
        "layouts/bedmachine_v6.5_helheim_front.nc",
        "greenland/bedmachine_3km.nc",
        "helheim/helheim_150m.nc",
    ],
)
def test_topography(data, name):
    window, file = maps.Topography(data / name).read(), xr.load_dataset(data / name)
    for field in ("bed", "surface", "thickness"):
        assert_same(getattr(window, field), file[field])
    assert_same(window.ice, (file.mask >= 2).where(file.mask.notnull()))
    assert_same(window.floating, (file.mask == 3).where(file.mask.notnull()))
    if "errbed" in file:
        assert_same(window.bed_error, file.errbed)


@pytest.mark.parametrize("name", ["greenland/velocity_3km.nc", "helheim/helheim_150m.nc"])
def test_velocity(data, name):
    crs = maps.Topography(data / "layouts/bedmachine_v6.5_helheim_front.nc").crs
    (vx, vy), file = maps.Velocity(data / name, crs).read(), xr.load_dataset(data / name)
    assert_same(vx, file.vx)
    assert_same(vy, file.vy)


def test_store_s_geotiffs_need_their_units_stated(data):
    pattern = data / "layouts/store_2018_v?.tif"
    with pytest.raises(InputError, match=r"no units.* velocity: \{file: ..., units: m/yr\}"):
        maps.Velocity(pattern, POLAR)
    rasters = maps.Velocity({"file": pattern, "units": "m/yr"}, POLAR).read()
    for raster, axis in zip(rasters, "xy", strict=True):
        with rasterio.open(data / f"layouts/store_2018_v{axis}.tif") as file:
            assert_array_equal(raster.values[::-1], file.read(1, masked=True).filled(np.nan))
            assert (raster.x[0], raster.y[-1]) == file.xy(0, 0)


def test_hirham_between_its_nodes(data):
    file = xr.load_dataset(path := data / "greenland/hirham5_smb_proxy.nc").squeeze()
    places = np.random.default_rng(0).uniform(0, [601, 401], (2000, 2)).T
    x, y, expected = (
        map_coordinates(np.asarray(field, dtype=float), places, order=1)
        for field in (*made.reproject(4326, POLAR, file.lon.values, file.lat.values), file.smb)
    )
    grid = ForcingGrid(path, POLAR)
    years, (values,) = grid.years, grid.sample(x, y)
    known = ~np.isnan(expected)
    assert years is None
    assert known.sum() > 400
    assert_allclose(values[known], expected[known] * WATER, atol=1e-3)


def test_mar_needs_units_and_a_projection_and_hides_a_fill(data):
    path = data / "layouts/mar_north_greenland_smb.nc"
    with pytest.raises(InputError, match=r"mass_balance: \{file: ..., units: .*, crs: "):
        ForcingGrid(path, POLAR)
    field = xr.load_dataset(path).SMB[::3, ::3]
    grid = ForcingGrid({"file": path, "units": "mm w.e./yr", "crs": POLAR}, POLAR)
    values = grid.sample(*np.meshgrid(field.X, field.Y)).reshape(field.shape)
    known = field.values < 1e30
    assert 0 < known.mean() < 1
    assert_allclose(values[known], field.values[known] * WATER, atol=1e-6)
    assert np.nanmax(np.abs(values)) < 10


def test_helheim_s_mass_balance_is_in_metres_of_ice(data):
    field = xr.load_dataset(path := data / "helheim/helheim_150m.nc").smb
    values = ForcingGrid(path, POLAR).sample(*made.POINTS)[0]
    x, y = map(xr.DataArray, made.POINTS)
    expected = field.interp(x=x, y=y).values
    known = np.abs(expected) > 0  # It is zero off its ice.
    assert np.isnan(values[expected == 0]).all()
    assert known.any()
    assert_allclose(values[known], expected[known], atol=1e-6)


@pytest.mark.slow
def test_every_nsidc_record_is_a_dated_front(data):
    fronts, count = maps.read_termini(data / "termini", POLAR), 0
    for path in data.glob("termini/termini_*.shp"):
        about, _, shapes, columns = pyogrio.raw.read(path)
        table = dict(zip(about["fields"], columns, strict=True))
        dates = table["DATE"] if "DATE" in table else table["DateRange"]
        for glacier, date, shape in zip(table["GlacierID"], dates, shapes, strict=True):
            if shape is None:
                continue
            days = [str(date)] if "DATE" in table else date.split("-")
            form = "%Y-%m-%d" if "DATE" in table else "%d%b%Y"
            days = [datetime.strptime(day, form).toordinal() for day in days]
            (front,) = (each for each in fronts[str(glacier)] if each.file == path.name)
            assert front.year == pytest.approx(1 + np.mean(days) / 365.2425, abs=2 / 365)
            assert_array_equal(front.points, shapely.get_coordinates(shapely.from_wkb(shape)))
            count += 1
    assert count == sum(map(len, fronts.values())) > 1900


def test_the_paper_s_glaciers_have_ids_names_and_mass_balance(data):
    path = data / "greenland/paper_glaciers.csv"
    assert read_glacier_ids(path) == pd.read_csv(path).GlacierID.astype(str).tolist()
    names = maps.read_names(data / "termini")
    assert (names["3"].name, names["175"].name) == ("Sermeq Kujalleq", "Helheim Gletsjer")
    path = data / "greenland/hirham5_catchment_smb.csv"
    series = read_by_glacier(path)
    assert len(series) == 187
    for glacier, rows in pd.read_csv(path).groupby("GlacierID"):
        assert_array_equal(series[str(glacier)].edges[:-1], rows.year)
        assert_allclose(series[str(glacier)].values, rows.iloc[:, 2] * WATER)
