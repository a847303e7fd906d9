"""The masks of each host, as files. test_mask_in_models.py runs them."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import sermeq

from helpers import ROOT
from helpers.fjords import TERMINUS, WIDTH, run_fjord, square_grid, write_model
from helpers.standards import cf_complaints

pytestmark = pytest.mark.filterwarnings("ignore:.*if PISM counts otherwise")

X, Y = np.arange(250, 45_000, 500), np.arange(-5000, 5001, 500)
ICE = {"thk": (500 * (X < TERMINUS), "m")}
PISM = "land_ice_area_fraction_retreat"


def masks_of(runs, grid, folder, host):
    sermeq.mask(runs, grid, folder / "masks.nc", host=host).close()
    return xr.load_dataset(folder / "masks.nc", decode_times=False)


def retreat_of(run):
    fronts = run.terminus_position.values[::4, 0]
    return fronts[0] - fronts


@pytest.mark.parametrize("spacing", [600, 1500, 4800])
@pytest.mark.parametrize("degrees", [0, 33, 225])
def test_pism_s_whole_cells_cover_retreat_times_width(tmp_path, degrees, spacing):
    run = run_fjord(tmp_path, degrees, end_year=2046)
    mask = masks_of(run, square_grid(spacing), tmp_path, "pism")[PISM]
    assert set(np.unique(mask)) == {0, 1}
    assert (mask.diff("time") <= 0).all()
    cells = (1 - mask).sum(["y", "x"]).values
    np.testing.assert_allclose(cells - cells[0], retreat_of(run) * WIDTH / spacing**2, atol=0.55)
    assert cells[0] == pytest.approx((40_000 - TERMINUS) * WIDTH / spacing**2, abs=0.55)

    place = (mask.x + 1j * mask.y) * np.exp(-1j * np.radians(degrees))
    front = run.terminus_position[-1, 0].item()
    away = (abs(place.imag) > WIDTH / 2 + spacing) | (place.real < front - spacing)
    assert (mask.where(away, 1) == 1).all()
    within = (abs(place.imag) < WIDTH / 2 - spacing) & (place.real > front + spacing)
    assert (mask[-1].where(within & (place.real < 39_000), 0) == 0).all()


def test_narrow_fjords_each_lose_their_own_area_and_together_the_whole(tmp_path):
    widths = {-30_000: 500, -18_000: 700, -6000: 900, 6000: 1100, 18_000: 5000, 30_000: 600}
    runs = [run_fjord(tmp_path, 0, 1j * y, width, end_year=2030) for y, width in widths.items()]
    lost = 1 - masks_of(runs, square_grid(3000), tmp_path, "pism")[PISM]
    lost = (lost - lost[0]).sum("x")
    meant = np.outer(list(widths.values()), retreat_of(runs[0])) / 3000**2
    np.testing.assert_allclose(lost.sum("y"), meant.sum(axis=0), atol=0.55)
    for y, own in zip(widths, meant, strict=True):
        np.testing.assert_allclose(lost.sel(y=slice(y - 5000, y + 5000)).sum("y"), own, atol=1)


def test_an_advance_gives_whole_cells_back(tmp_path):
    run = run_fjord(tmp_path, mass_balance=20, terminus=25_000)
    assert retreat_of(run)[-1] < -2000
    cells = (1 - masks_of(run, square_grid(500), tmp_path, "pism")[PISM]).sum(["y", "x"]).values
    np.testing.assert_allclose(cells - cells[0], retreat_of(run) * WIDTH / 500**2, atol=0.55)


@pytest.mark.parametrize("spacing", [600, 1200, 2400, 4800])
def test_helheim_s_whole_cells_cover_what_its_shares_do(tmp_path, spacing):
    run = sermeq.run(ROOT / "bmi_config/helheim.yaml")
    grid = {"shape": [48_000 // spacing] * 2, "spacing": spacing, "origin": [-2590e3, 280e3]}
    shares, cells = (
        (1 - masks_of(run, grid, tmp_path, host)[PISM]).sum(["y", "x"]) for host in (None, "pism")
    )
    np.testing.assert_allclose(cells, shares, atol=1)
    np.testing.assert_allclose(cells - cells[0], shares - shares[0], atol=0.501)


@pytest.mark.parametrize(
    ("stated", "units", "first", "year"),
    [
        (None, "seconds since 0001-01-01", 2005 * 365 * 86400, 365 * 86400),
        (("days since 2000-1-1", "standard"), "days since 2000-1-1", 6 * 365 + 2, 365),
        (("days since 2000-1-1", "360_day"), "days since 2000-1-1", 6 * 360, 360),
        (("years since 2006-1-1", "365_day"), "seconds since 2006-1-1", 0, 365 * 86400),
    ],
)
def test_pism_s_masks_count_time_as_its_file_does(tmp_path, stated, units, first, year):
    time = stated and (0.0, dict(zip(("units", "calendar"), stated, strict=True)))
    model = write_model(tmp_path / "model.nc", X, Y, ICE, time=time)
    masks = masks_of(run_fjord(tmp_path), model, tmp_path, "pism")
    assert (masks.time.units, masks.time.calendar) == (units, stated[1] if stated else "365_day")
    assert masks.time[0] == first
    assert list(masks.time_bounds[0]) == [first, first + year]


def test_the_command_says_what_it_assumed_and_how_to_use_the_file(cli, tmp_path):
    run_fjord(tmp_path).to_netcdf(tmp_path / "run.nc")
    write_model(tmp_path / "model.nc", X, Y, ICE)
    done = cli("mask", "run.nc", "-g", "model.nc", "--host", "PISM")
    assert "calendar 365_day; if PISM counts otherwise" in " ".join(done.stdout.split())
    assert "9 masks of 21 x 90 cells" in done.stdout
    assert "-calendar 365_day -time.reference_date 0001-01-01" in done.stdout


def test_cism_s_masks_remove_ice_on_its_unstaggered_axes_in_plain_years(tmp_path):
    model = tmp_path / "model.nc"
    with netCDF4.Dataset(model, "w") as file:  # As its own scripts write one, with no units.
        for name, nodes in {"x0": X[1:] - 250, "y0": Y[1:] - 250, "x1": X, "y1": Y}.items():
            file.createDimension(name, nodes.size)
            file.createVariable(name, "f4", (name,))[:] = nodes
        file.createVariable("beta", "f4", ("y0", "x0"))[:] = 1
        file.createVariable("thk", "f4", ("y1", "x1"))[:] = 500
    run = run_fjord(tmp_path)
    with pytest.warns(UserWarning, match="taken in metres"):
        mask = masks_of(run, model, tmp_path, "cism").ice_fraction_retreat_mask
    assert mask.dims == ("time", "y1", "x1")
    assert np.array_equal(mask.x1, X)
    assert list(mask.time) == list(range(2006, 2015))
    area = (mask - mask[0]).sum(["y1", "x1"]) * 500**2
    np.testing.assert_allclose(area, retreat_of(run) * WIDTH, rtol=5e-3)


@pytest.mark.parametrize(
    ("name", "units", "full"), [("sftgif", "1", 1), ("sftgif", "%", 100), ("thk", "m", 500)]
)
def test_ismip6_s_masks_are_the_model_s_ice_less_the_retreat(tmp_path, name, units, full):
    ice = ((TERMINUS - X) / 500 + 0.5).clip(0, 1) * (Y[:, None] < 4000)
    ice = np.ceil(ice) if name == "thk" else ice
    model = write_model(tmp_path / "model.nc", X, Y[::-1], {name: (full * ice[::-1], units)})
    run = run_fjord(tmp_path)
    masks = masks_of(run, model, tmp_path, "ismip6")
    assert masks.time.units.startswith("days since 1900-01-01")
    assert masks.time[0] == 106 * 365 + 26
    assert np.array_equal(masks.y, Y)
    assert (masks.sftgif.values[:, ice == 0] == 0).all()
    if name == "sftgif":
        np.testing.assert_allclose(masks.sftgif[0], ice, atol=1e-3)
    area = (masks.sftgif[0] - masks.sftgif).sum(["y", "x"]) * 500**2
    np.testing.assert_allclose(area, retreat_of(run) * WIDTH, rtol=5e-3)


def test_ismip6_s_masks_say_that_they_lack_the_model_s_ice(tmp_path):
    with pytest.warns(UserWarning, match="every cell starts full"):
        masks_of(run_fjord(tmp_path), square_grid(3000), tmp_path, "ismip6")


def test_masks_that_miss_the_model_s_ice_say_so(tmp_path):
    model = write_model(tmp_path / "model.nc", X, Y, {"thk": (500 * (X < 9000), "m")})
    with pytest.warns(UserWarning, match="clear no ice.*same projection"):
        masks_of(run_fjord(tmp_path), model, tmp_path, "cism")


def test_a_retreat_of_under_half_a_cell_says_so(tmp_path):
    with pytest.warns(UserWarning, match="clear nothing: no front leaves half a cell"):
        masks_of(run_fjord(tmp_path), square_grid(15_000), tmp_path, "pism")


@pytest.mark.parametrize("host", ["pism", "cism", "ismip6"])
def test_each_host_s_file_is_cf(tmp_path, host):
    masks_of(run_fjord(tmp_path), write_model(tmp_path / "model.nc", X, Y, ICE), tmp_path, host)
    complaints = [name for name, _ in cf_complaints(tmp_path / "masks.nc")]
    assert complaints == ["§4.4 Time Coordinate"] * (host == "cism")  # CF advises against years.


def test_an_unknown_host_or_clock_is_refused(tmp_path):
    time = (0.0, {"units": "days since then", "calendar": "standard"})
    model = write_model(tmp_path / "model.nc", X, Y, ICE, time=time)
    with pytest.raises(sermeq.InputError, match="did you mean 'pism'"):
        masks_of(run_fjord(tmp_path), model, tmp_path, "pisms")
    with pytest.raises(sermeq.InputError, match="give a file that PISM wrote"):
        masks_of(run_fjord(tmp_path), model, tmp_path, "pism")


def test_issm_s_masks_empty_whole_cells_of_a_narrow_fjord(tmp_path):
    x, y = np.arange(1e3, 45e3, 2e3), np.arange(-4e3, 5e3, 2e3)
    model = write_model(tmp_path / "model.nc", x, y, {"sftgif": (x < 30e3, "1")})
    run = run_fjord(tmp_path, width=1800, terminus=30e3, closure="no_inflow", end_year=2026)
    with pytest.warns(UserWarning, match="empties only 0; .* give the host issm"):
        masks_of(run, model, tmp_path, "ismip6")
    shares = masks_of(run, model, tmp_path, "issm").sftgif.values
    emptied = ((shares[0] > 0) & (shares == 0)).sum(axis=(1, 2)) * 2e3**2
    np.testing.assert_allclose(emptied, retreat_of(run) * 1800, atol=2e3**2 / 2)


@pytest.mark.parametrize("late", [2006, 2008])
def test_the_first_fjord_spares_dry_land_and_its_ice_is_reported(tmp_path, late):
    """The flowline's fjord is five cells wide, and the model's three. Its ice is 2 km too long."""
    fields = {"topg": (np.where(abs(Y[:, None]) < 600, -400, 50), "m")}
    fields["thk"] = np.where(abs(Y[:, None]) < 600, 500 * (X < 35e3), 100), "m"
    model = write_model(tmp_path / "model.nc", X, Y, fields)
    runs = [run_fjord(tmp_path, width=2500, terminus=33e3, start_year=late, mass_balance=0)]
    runs.append(run_fjord(tmp_path, start=4500j, width=500, terminus=39e3))  # on land
    masks = masks_of(runs, model, tmp_path, "pism")
    cleared = masks[PISM].sel(y=slice(-2000, 2000)) == 0
    assert not cleared.sel(y=[-1000, 1000], x=slice(33e3, None)).any()
    assert cleared[late - 2006].sel(y=[-500, 0, 500], x=slice(33e3, 40e3)).all()
    assert cleared[-1].sel(y=1000, x=32_750)  # The retreat takes its whole width.
    assert masks.initial_loss_gt == pytest.approx(2000 * 1500 * 500 * 920 / 1e12)


@pytest.mark.parametrize("name", [PISM, "ice_fraction_retreat_mask"])
def test_a_user_s_extent_is_kept_under_the_masks(tmp_path, name):
    run, model = run_fjord(tmp_path), write_model(tmp_path / "model.nc", X, Y, ICE)
    allowed = 1.0 * (Y[:, None] < 3000) * (X > 2000)
    values = allowed if name == PISM else 1 - allowed
    extent = write_model(tmp_path / "own.nc", X, Y[::-1], {name: (values[::-1], "1")})
    with sermeq.mask(run, model, tmp_path / "both.nc", host="pism", extent=extent) as both:
        assert (both[PISM].values == masks_of(run, model, tmp_path, "pism")[PISM] * allowed).all()


@pytest.mark.parametrize(
    ("x", "fields", "complaint"),
    [
        (X + 250, {PISM: (1, "1")}, "is not on the grid of"),
        (X, {PISM: (2, "1")}, "2 is outside 0 to 1"),
        (X, ICE, "has no mask"),
    ],
)
def test_a_wrong_extent_is_refused(tmp_path, x, fields, complaint):
    model, extent = write_model(tmp_path / "m.nc", X, Y, ICE), tmp_path / "own.nc"
    write_model(extent, x, Y, fields)
    with pytest.raises(sermeq.InputError, match=complaint):
        sermeq.mask(run_fjord(tmp_path), model, tmp_path / "masks.nc", extent=extent)


@pytest.mark.slow
def test_a_hindcast_s_folder_gives_the_masks_of_its_runs(cli, shared, tmp_path):
    sermeq.hindcast(ROOT / "examples/helheim_150m.yaml", "cast", report=False)
    grid = shared / "data/helheim/helheim_150m.nc"
    assert "Wrote" in cli("mask", "cast", "--grid", grid, "--host", "cism").stdout
    masks = masks_of(sermeq.run("cast/175.yaml"), grid, tmp_path, "cism")
    xr.testing.assert_equal(xr.load_dataset("retreat_masks.nc", decode_times=False), masks)
    assert "missing or damaged" in cli("mask", ".", "--grid", grid).stderr
