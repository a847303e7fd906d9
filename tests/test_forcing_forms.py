"""Every forcing, in every form, in every command: the matrix of docs/forcing.md.

Each form holds the same values for the glacier and its years, and others for any other glacier or
year. So each must give what plain numbers give, which other tests hold to closed forms.
"""

from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sermeq
from sermeq import InputError, ssa
from sermeq._base.variables import FORCINGS, RANGES
from sermeq._io.forcing import open_forcing
from sermeq._io.notes import capture_notes, format_notes
from sermeq._io.source import parse_forcing
from sermeq.hosts.oggm import CalvingLaw

from helpers import made_maps as made
from helpers import straight_fjord as fjord
from helpers.made_maps import EAST, NORTH, POLAR

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = {
    "mass_balance": -1.5,
    "terminus_mass_balance": -4.0,
    "submarine_melt": 64.0,
    "thermal_forcing": 3.0,
    "runoff": 2.0**30,
}
X, Y = EAST + np.arange(-40e3, 20_001, 4000), NORTH + np.arange(-12e3, 12_001, 4000)
SHARES = {2005: 0.25, 2006: 0.25, 2007: 1, 2008: 1, 2009: 0.25}  # of the value, in each year
PERIOD = {"start_year": 2007, "end_year": 2009}
FORMS = ["series", "by_glacier", "grid", "dated_grid"]


def write(folder, form, key, value):
    """A config's entry, in which the value holds for glacier 3 in the period."""
    path, units = folder / f"{form}_{key}_{value}", RANGES[key].units.split(" above")[0]
    if form == "number":
        return value
    if "grid" in form:
        field, variables = np.full((Y.size, X.size), value), made.axes(X, Y)
        variables[key] = "y x", field, {"units": units}
        if form == "dated_grid":
            variables["time"] = "time", [year + 0.5 for year in SHARES], {"units": "year"}
            fields = np.multiply.outer([*SHARES.values()], field)
            variables[key] = "time y x", fields, {"units": units}
        return str(made.netcdf(f"{path}.nc", variables))
    rows = [("year", f"{key} ({units})"), *((y, share * value) for y, share in SHARES.items())]
    if form == "by_glacier":
        others = ((2, year, value / 2) for year in SHARES)
        rows = [("GlacierID", *rows[0]), *others, *((3, *row) for row in rows[1:])]
    path = folder / f"{path.name}.csv"
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return str(path)


class Commands:
    """Each method runs a command on a made glacier, and returns what the forcings change."""

    def __init__(self, folder):
        maps = fjord.maps(folder / "maps.nc")
        line = fjord.table(folder / "line.csv", fjord.LINE[::-1], bed=-300, width=4000)
        self.maps = {"topography": maps, "velocity": maps, **PERIOD}
        self.lone = {"flowlines": {"file": line, "sea": "end"}, "crs": POLAR, "terminus": 29_000}
        self.lone |= PERIOD
        fronts = [fjord.front(2007), fjord.front(2009)]
        dates = ["2007-01-01", "2009-01-01"]
        termini = made.fronts(folder / "t.gpkg", fronts, date=dates, GlacierID=[3, 3])
        self.glacier = self.maps | {"termini": termini, "glaciers": [3]}
        self.traced = folder / "traced"

    def run(self, keys):
        return sermeq.run(self.lone | keys).terminus_position[-1] - 29_000

    def ensemble(self, keys, config=None):
        results = sermeq.ensemble((config or self.lone) | {"members": 1} | keys, workers=1)
        return results.terminus_position.diff("time").sum("time")

    def scenario_of_a_folder(self, keys):
        if not self.traced.exists():
            sermeq.trace(self.glacier, self.traced, workers=1)
        return self.ensemble({"scenarios": {"a": keys}}, {"flowlines": self.traced, **PERIOD})

    def hindcast(self, keys):
        return fjord.hindcast(self.glacier | keys)[0].simulated_rate

    def rates(self, keys):
        flat = 0 * made.on_grid(made.bed)
        fields = {"bed": flat - 300, "thickness": flat + 400}
        topography = made.write_gridded(self.traced.with_name("host.nc"), fields, units="m")
        return sermeq.rates(self.maps | keys | {"topography": topography}).calving_rate

    def ssa(self, keys):
        return ssa.read_outlet(self.glacier | keys | {"spacing": 2000}).mass_balance

    def oggm(self, keys):
        model = Mock(yr=2007.5, y0=2007, fls=[Mock(rgi_id="3")], mb_model=None)
        return CalvingLaw(**keys)._settings_for(model)


# The forcings that each command takes, and whether it knows its glacier's id.
MATRIX = {
    "run": (FORCINGS, False),
    "ensemble": (FORCINGS, False),
    "scenario_of_a_folder": (FORCINGS, True),
    "hindcast": (FORCINGS, True),
    "rates": (("mass_balance", "submarine_melt", "thermal_forcing"), False),
    "ssa": (("mass_balance",), True),
    "oggm": (("submarine_melt", "thermal_forcing", "runoff"), True),
}


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    return Commands(tmp_path_factory.mktemp("forms"))


@pytest.mark.slow
@pytest.mark.parametrize("name", MATRIX)
def test_every_form_of_every_forcing_gives_what_its_number_gives(commands, name, tmp_path):
    (keys, has_ids), command = MATRIX[name], getattr(commands, name)
    numbers = {key: VALUES[key] for key in keys}
    expected = command(numbers)
    for key in keys:  # So a form that one forcing passed over would show.
        assert not np.allclose(command(numbers | {key: VALUES[key] / 2}), expected, rtol=1e-4)

    def entry(form, key, value):
        written = write(tmp_path, form, key, value)
        if form == "by_glacier" and not has_ids:
            return {"file": written, "where": {"GlacierID": 3}}
        if form == "dated_grid" and name == "rates" and key != "mass_balance":
            return {"file": written, "time": 2008}
        return written

    for form in FORMS:
        entries = {key: entry(form, key, VALUES[key]) for key in keys}
        if name == "oggm" and "grid" in form:
            with pytest.raises(InputError, match="is a map, and there are no coordinates"):
                command(entries)
        else:
            assert_allclose(command(entries), expected, rtol=1e-6, err_msg=form)
    for base in ["number", "by_glacier", "grid"][: 2 if name == "oggm" else 3]:
        entries = {
            key: {"file": entry("series", key, -value), "base": entry(base, key, 2 * value)}
            for key, value in numbers.items()
        }
        assert_allclose(command(entries), expected, rtol=1e-6, err_msg=f"a series on a {base}")


def opened(entry, key):
    return open_forcing(parse_forcing(entry, key), key, by_glacier=True, crs=POLAR)


@pytest.mark.parametrize("base", ["number", *FORMS])
@pytest.mark.parametrize("form", FORMS)
def test_an_anomaly_of_any_form_has_a_base_of_any_form(tmp_path, form, base):
    key = "thermal_forcing"
    entry = {"file": write(tmp_path, form, key, -1.0), "base": write(tmp_path, base, key, 4.0)}
    reference = 4 * np.mean([*SHARES.values()]) if base == "dated_grid" else 4
    samples = opened(entry, key).sample([EAST, EAST + 900], NORTH, "3")
    assert_allclose(samples.mean(2007, 2009), reference - 1)


def test_with_a_base_a_grid_s_anomaly_is_taken_before_its_whole(tmp_path):
    fields = {
        name: ("y x", np.full((Y.size, X.size), value), {"units": "degC"})
        for name, value in [("thermal_forcing", 5.0), ("thermal_forcing_anomaly", 1.0)]
    }
    path = str(made.netcdf(tmp_path / "sea.nc", made.axes(X, Y) | fields))
    for entry, total in [({"file": path, "base": 3}, 4), (path, 5)]:
        assert_allclose(opened(entry, "thermal_forcing").sample(EAST, NORTH).values, total)


def test_an_ocean_s_anomaly_with_no_base_is_told_to_give_one(tmp_path):
    (path := tmp_path / "warming.csv").write_text("year,tf_anomaly\n2007,1\n")
    with pytest.raises(InputError, match=r"is an anomaly, which needs a base.*base: mean.csv"):
        opened(str(path), "thermal_forcing")


def test_an_anomaly_that_leaves_a_negative_runoff_is_refused(tmp_path):
    entry = {"file": write(tmp_path, "series", "runoff", -3e9), "base": 1e9}
    with pytest.raises(InputError, match=r"with its base: -2e\+09 is outside"):
        opened(entry, "runoff").series()


@pytest.mark.parametrize("key", ["submarine_melt", "terminus_mass_balance"])
def test_a_bare_path_to_one_glacier_s_series_serves_all_under_two_keys(tmp_path, key):
    (path := tmp_path / "one.csv").write_text(f"GlacierID,year,{key}\n3,2007,2\n")
    assert opened(str(path), key).series("4").values == [2]
    assert opened({"file": str(path)}, key).lacks("4")


def ocean(path, fill=np.nan, east_of=EAST + 11e3):
    """Water that is a degree warmer for each cell eastward, and a tenth for each northward."""
    field = made.on_grid(lambda x, y: (x - EAST) / 4000 + (y - NORTH) / 40e3, X, Y)
    values = np.where(east_of < X, field, fill)
    return str(made.netcdf(path, made.axes(X, Y) | {"tf": ("y x", values, {"units": "degC"})}))


@pytest.mark.parametrize("stated", [{}, {"zeros": "gaps"}])
def test_a_front_takes_the_ocean_s_nearest_cell_with_data(commands, tmp_path, stated):
    entry = {"file": ocean(tmp_path / "sea.nc", 0.0 if stated else np.nan), **stated}
    with capture_notes() as notes:
        found = commands.run({"thermal_forcing": entry})
    assert_allclose(found, commands.run({"thermal_forcing": 3}))
    assert "is from a cell 12.6 km from the front" in format_notes(notes)


def test_an_ocean_that_is_zero_or_absent_at_the_front_is_not_passed_over(commands, tmp_path):
    with pytest.warns(UserWarning, match="is zero at the front.*zeros: gaps"):
        commands.run({"thermal_forcing": ocean(tmp_path / "zero.nc", 0.0)})
    for keys in (
        {"thermal_forcing": ocean(tmp_path / "empty.nc", east_of=np.inf)},
        {"thermal_forcing": ocean(tmp_path / "far.nc"), "crs": made.UTM},
    ):
        with pytest.raises(InputError, match=r"has no value near its front; check .* crs"):
            commands.run(keys)


def test_a_grid_of_runoff_must_hold_whole_glaciers_totals(commands, tmp_path):
    path = made.write_gridded(tmp_path / "mar.nc", {"runoff": made.on_grid(made.vx)}, units="mm/yr")
    with pytest.raises(InputError, match=r"runoff: .*cannot use the units 'mm/yr'"):
        commands.run({"runoff": path})
