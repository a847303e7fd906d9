"""A run and the component take a grid of mass balance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sermeq
from sermeq._base.errors import InputError

from helpers import made_maps as made
from helpers.made_maps import EAST, NORTH, POLAR, SCALES, UTM, WATER, on_grid, smb

DISTANCE = np.arange(0, 30_001, 500.0)
X, TERMINUS = EAST - 15e3 + DISTANCE, 25e3
BALANCE = smb(X, NORTH) * WATER


def glacier(folder, crs=POLAR, **columns):
    x, y = made.reproject(POLAR, crs, X, NORTH + 0 * X)
    columns = {"distance": DISTANCE, "x": x, "y": y, "bed": 200 - DISTANCE / 50} | columns
    path = folder / f"line_{len(columns)}.csv"
    np.savetxt(
        path, np.array([*columns.values()]).T, delimiter=",", header=",".join(columns), comments=""
    )
    years = {"start_year": 2007, "end_year": 2010}
    return {"flowlines": path, "terminus": TERMINUS, "crs": crs} | years


def fronts(config, **keys):
    return sermeq.run(config | keys).terminus_position.values.ravel()


def steady(folder):
    return made.write_gridded(folder / "mean.nc", {"smb": on_grid(smb)}, units="kg m-2 yr-1")


def yearly(folder):
    for year, scale in enumerate(SCALES, 2007):
        values = ("time y x", [scale * on_grid(smb)], {"units": "kg m-2 yr-1"})
        variables = made.axes() | {"smb": values, "time": ("time", [year], {})}
        made.netcdf(folder / f"smb_{year}.nc", variables)
    return str(folder / "smb_*.nc")


@pytest.mark.parametrize("crs", [POLAR, UTM])
def test_a_steady_grid_is_the_table_s_own_column(tmp_path, crs):
    found = fronts(glacier(tmp_path, crs), mass_balance=steady(tmp_path))
    assert_allclose(found, fronts(glacier(tmp_path, crs, smb=BALANCE)), atol=0.01)
    assert abs(found[-1] - fronts(glacier(tmp_path, crs))[-1]) > 10


@pytest.mark.parametrize("offset", [0, -1])
def test_a_grid_with_years_is_the_trunk_s_mean_and_the_front_s_value(tmp_path, offset):
    config, on_ice, keys = glacier(tmp_path), BALANCE[DISTANCE <= TERMINUS], {}
    for key, rate in {"mass_balance": on_ice.mean(), "terminus_mass_balance": on_ice[-1]}.items():
        rows = (f"{year},{scale * rate + offset}\n" for year, scale in enumerate(SCALES, 2007))
        keys[key] = tmp_path / f"{key}.csv"
        keys[key].write_text(f"year,{key}\n" + "".join(rows))
    found = fronts(config, mass_balance=yearly(tmp_path), mass_balance_offset=offset)
    assert_allclose(found, fronts(config, **keys), atol=0.01)


def test_the_component_and_a_restart_take_a_grid(tmp_path):
    config, state = glacier(tmp_path) | {"mass_balance": yearly(tmp_path)}, tmp_path / "state.nc"
    model = sermeq.BmiSermeq()
    keys = config | {"mass_balance": steady(tmp_path)}
    (path := tmp_path / "c.yaml").write_text("".join(f"{k}: {v}\n" for k, v in keys.items()))
    model.initialize(str(path))
    name = "glacier_top_surface__mass_balance_rate"
    assert_allclose(model.get_value_ptr(name), BALANCE, atol=1e-5)
    model.finalize()
    fronts(config, end_year=2008, save_state=state)
    later = {"restart": state, "end_year": 2010, "mass_balance": config["mass_balance"]}
    assert fronts(later)[-1] == pytest.approx(fronts(config)[-1], abs=5)


def test_a_grid_that_misses_the_glacier_or_its_years_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"mass_balance: .*does not cover its trunk.*crs"):
        fronts(glacier(tmp_path), mass_balance=steady(tmp_path), crs=UTM)
    with pytest.raises(InputError, match="covers 2007 to 2009, but the run needs 2007 to 2011"):
        fronts(glacier(tmp_path), mass_balance=yearly(tmp_path), end_year=2012)
