"""Historical ensembles, on a made fjord whose true past is known."""

import json
import runpy
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
import yaml
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

from sermeq import InputError, ssa
from sermeq._io.netcdf import read_netcdf
from sermeq.ssa import _ensemble
from sermeq.ssa._ensemble_file import CONTENT, FORMAT_VERSION

from helpers import ROOT
from helpers.clusters import local_cluster
from helpers.standards import cf_complaints

X, Y = np.arange(500, 16e3, 1000), np.arange(-500, 6e3, 1000)
WATER = ((Y > 0) & (Y < 5e3))[:, None]  # between walls of bare rock
TRACES = {2000.0: 12.6e3, 2001.0: 12.1e3, 2002.0: 10.4e3}
ICE = WATER & (X < 10.4e3)  # throughout
KINDS = ["weertman", "regularised_coulomb", "corrected_weertman"]
ENHANCEMENTS = [1.0, 3.0]
BALANCE = {2000: 0.5, 2001: -1.5}


def write_maps(path, years=None, **fields):
    """Each field is its values and their units."""
    axes = {"x": ("x", X, {"units": "m"}), "y": ("y", Y, {"units": "m"})}
    times = {} if years is None else {"time": ("time", np.add(years, 0.5), {"units": "year"})}
    dims, shape = (*times, "y", "x"), (*np.shape(years), Y.size, X.size)
    variables = {
        name: (dims, np.broadcast_to(values, shape), {"units": units})
        for name, (values, units) in fields.items()
    }
    xr.Dataset(variables, axes | times).to_netcdf(path)
    return {"file": str(path), "crs": "EPSG:3413"}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Maps of a glacier whose front is at 11 km, and three traces on either side of that."""
    folder, middle = tmp_path_factory.mktemp("fjord"), 1 - ((Y[:, None] - 2500) / 4000) ** 2
    bed, thickness = np.where(WATER, -300.0, 700.0), WATER * (X < 11e3) * (800 - 0.03 * X)
    traces = [
        {
            "type": "Feature",
            "properties": {"GlacierID": 7, "year": year},
            "geometry": {"type": "LineString", "coordinates": [[x, 0], [x, 5e3]]},
        }
        for year, x in TRACES.items()
    ]
    (folder / "t.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": traces}))
    balance = np.reshape(list(BALANCE.values()), (-1, 1, 1)) * WATER
    smb = write_maps(folder / "smb.nc", list(BALANCE), smb=(balance, "m/yr"))
    return {
        "topography": write_maps(folder / "bed.nc", bed=(bed, "m"), thickness=(thickness, "m")),
        "velocity": write_maps(
            folder / "v.nc", vx=((400 + 0.05 * X) * middle, "m/yr"), vy=(0.0, "m/yr")
        ),
        "mass_balance": smb,  # It is zero on the walls, which stay bare.
        "termini": {"file": str(folder / "t.geojson"), "crs": "EPSG:3413"},
        "time_step": 0.5,
        "max_iterations": 8,
    }


def by_hand(keys, kind, enhancement):
    """Section 4 spelt out with the model alone: annual speeds and surfaces, and the volumes."""
    inversion = ssa.invert(keys | {"enhancement": enhancement})
    outlet, beta, law = ssa.read_inversion(inversion), inversion.friction.values, ssa.Weertman()
    # Rock is never nearer to the front than half a cell.
    d, first = (
        np.where(WATER, (x - X).clip(0), abs(x - X).clip(500)) for x in (11e3, TRACES[2000])
    )
    if kind == "regularised_coulomb":
        law = ssa.RegularisedCoulomb()
        beta = beta * (np.fmax(np.hypot(inversion.vx, inversion.vy).values, 1) + 300) ** (1 / 3)
    weakening = ssa.Weakening.fit(beta, d, Y[:, None] == 2500, area=WATER)
    reference = np.nan_to_num(beta - weakening(d))
    friction = {
        "weertman": beta,
        "regularised_coulomb": reference,
        "corrected_weertman": np.maximum(reference + weakening(first), 0),
    }
    model = ssa.Model(
        outlet.domain,
        outlet.thickness,
        friction[kind],
        law=law,
        ice=outlet.ice,
        weakening=weakening if kind == "regularised_coulomb" else None,
        front=X - TRACES[2000],
    )
    seen, volumes = [(np.hypot(*model.velocity), model.surface)], [model.volume]
    for start, end in pairwise(np.arange(2000, 2002.1, 0.5)):
        front = X - np.interp(end, list(TRACES), list(TRACES.values()))
        model.advance(0.5, mass_balance=BALANCE[int(start)] * WATER, front=front)
        seen.append((np.hypot(*model.velocity), model.surface))
        volumes.append(model.volume)
    means = np.array([np.trapezoid(seen[n : n + 3], dx=0.5, axis=0) for n in (0, 2)])
    means[..., ~ICE] = np.nan
    return {"speed": means[:, 0], "surface": means[:, 1], "volume": np.array(volumes)}


def observing(keys, truth, folder):
    return keys | {
        "observed_speed": write_maps(folder / "u.nc", [2000, 2001], v=(truth["speed"], "m/yr")),
        "observed_surface": write_maps(folder / "s.nc", [2000, 2001], dem=(truth["surface"], "m")),
    }


@pytest.fixture(scope="module")
def pair(keys, tmp_path_factory):
    """Two members, of which the stiffer is the truth if its kind is regularised Coulomb."""
    twins = [by_hand(keys, "regularised_coulomb", each) for each in ENHANCEMENTS]
    config = observing(keys, twins[0], tmp_path_factory.mktemp("observed"))
    config |= {"members": 2, "enhancement": {"choice": ENHANCEMENTS}}
    return config, twins, ssa.ensemble(config, workers=1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_twin_scores_only_the_offset_put_into_its_observations(keys, kind, tmp_path):
    truth = by_hand(keys, kind, 2.0)
    truth["speed"] += np.reshape([30.0, -10.0], (2, 1, 1))
    config = observing(keys, truth, tmp_path) | {"enhancement": 2}
    result = ssa.ensemble(config)
    own, ice = result.sel(kind=kind), np.where(ICE, 1.0, np.nan)
    for name, expected in {"bias": -10, "mae": 20, "crps": 20}.items():
        assert_allclose(own[f"speed_{name}"], expected * ice, atol=0.01)
        assert_allclose(own[f"surface_{name}"], 0 * ice, atol=0.001)
    assert_allclose(own.mass_change[:, 0], (truth["volume"] - truth["volume"][0]) * 920e-12, 1e-5)
    assert (result.drop_sel(kind=kind).surface_crps.mean(["y", "x"]) > 0.1).all()


@pytest.mark.parametrize("field", ["speed", "surface"])
def test_two_members_of_which_one_is_true_have_scores_in_closed_form(pair, field):
    _, (truth, other), result = pair
    gap, own = other[field] - truth[field], result.sel(kind="regularised_coulomb")
    assert np.nanmean(abs(gap)) > 1
    assert_allclose(own[f"{field}_bias"], gap.mean(axis=0) / 2, atol=0.01)
    assert_allclose(own[f"{field}_mae"], abs(gap).mean(axis=0) / 2, atol=0.01)
    assert_allclose(own[f"{field}_crps"], abs(gap).mean(axis=0) / 4, atol=0.01)


def test_annual_means_on_a_finer_grid_are_averaged_onto_the_cells(keys, pair, tmp_path):
    fine = {
        name: (name, np.add.outer(centres, [-250, 250]).ravel(), {"units": "m"})
        for name, centres in (("y", Y), ("x", X))
    }
    truth = xr.DataArray(np.kron(pair[1][0]["surface"][1], np.ones((2, 2))), fine)
    ripples = np.tile([[-5, 9], [9, -1]], (Y.size, X.size))  # 3 m on average
    seen = xr.concat([truth + ripples + 1, truth + ripples - 1, truth + 300], "time")
    annual = ssa.annual_surface(seen.assign_coords(time=[2001.1, 2001.5, 2001.9]), truth, 7)
    annual.to_netcdf(tmp_path / "dem.nc")
    observed = {"observed_surface": {"file": tmp_path / "dem.nc", "crs": "EPSG:3413"}}
    result = ssa.ensemble(keys | observed | {"kinds": "regularised_coulomb", "enhancement": 1})
    assert_allclose(result.surface_bias[0], np.where(ICE, -3, np.nan), atol=0.001)
    assert "speed_bias" not in result


def test_the_rates_add_up_to_the_mass_change(pair):
    steps = pair[2].isel(time=slice(1, None))
    assert_array_equal(steps.year, [2000.5, 2001, 2001.5, 2002])
    net = steps.surface_gain + steps.inflow + steps.front_gain - steps.discharge
    assert_allclose(0.5 * net.cumsum("time"), steps.mass_change, atol=1e-10)
    area = 5e3 * np.array([12.475e3, 12.225e3, 11.675e3, 10.825e3])
    expected = area * np.repeat(list(BALANCE.values()), 2) * 920e-12
    assert_allclose(steps.surface_gain.T / expected, 1, rtol=0.05)  # Fronts move after each step.


def test_a_relaxation_comes_before_the_start_and_an_offset_adds_to_the_balance(keys):
    still = keys | {"kinds": "weertman", "start_year": 1990, "mass_balance": 1}
    whole = ssa.ensemble(still | {"end_year": 1992})
    changes = {"end_year": 1991, "relaxation": 1, "mass_balance": -2, "mass_balance_offset": 3}
    late = ssa.ensemble(still | changes)
    assert_allclose(late.discharge[1:], whole.discharge[3:], rtol=0.01)
    assert_allclose(late.surface_gain[1:], (5e3 * 12.6e3 + 2e3 * 16e3) * 920e-12)
    assert not late.mass_change[0].any()


@pytest.mark.slow
def test_results_do_not_depend_on_threads_or_scheduler(pair):
    config, _, expected = pair
    xr.testing.assert_identical(ssa.ensemble(config, workers=2), expected)
    with local_cluster(1) as cluster:
        spread = ssa.ensemble(config, scheduler=cluster.scheduler_address)
    xr.testing.assert_identical(spread, expected)


@pytest.mark.slow
def test_the_command_reports_failures_and_writes_the_rest(pair, cli, tmp_path, monkeypatch):
    config, (truth, other), expected = pair
    started = _ensemble.start_model

    def fragile(past, kind, inversion, law, ice):
        if kind == "regularised_coulomb" and ice.enhancement == 1:
            raise ssa.ConvergenceError("too stiff")
        return started(past, kind, inversion, law, ice)

    monkeypatch.setattr(_ensemble, "start_model", fragile)
    (tmp_path / "fjord.yaml").write_text(yaml.safe_dump(config))
    done = cli("ssa", "ensemble", "fjord.yaml", "-o", "out.nc")
    assert done.exit_code == 0
    assert f"Member {expected.enhancement.values.argmin()} of regularised_coulomb" in done.stderr
    assert "regularised_coulomb: 1 of 2 members ran" in done.stdout
    assert "bed from 'bed'" in done.stdout
    mean = expected.discharge[1:, 0].mean()  # The steps are equal.
    assert f"weertman: 2 of 2 members ran; mean discharge {mean:.1f} Gt/yr" in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fjord.yaml", "out.nc"]
    assert cf_complaints("out.nc") == []

    result = xr.load_dataset("out.nc").sortby("enhancement")
    assert (result.format_version, yaml.safe_load(result.config)["members"]) == ("1", 2)
    own = result.sel(kind="regularised_coulomb")
    assert own.failure.values.tolist() == ["ConvergenceError: too stiff", ""]
    assert own.mass_change.count("time").values.tolist() == [0, 5]
    assert_allclose(own.speed_crps, abs(other["speed"] - truth["speed"]).mean(axis=0), atol=0.01)
    assert_array_equal(result.speed_crps[0], expected.speed_crps[0])


def test_a_result_of_the_first_format_has_what_a_new_one_has(pair):
    stored = read_netcdf(ROOT / "tests/format_1/ssa_ensemble.nc", {CONTENT: FORMAT_VERSION})
    for name, variable in stored.drop_vars("time").variables.items():
        new = pair[2][name]
        assert (variable.dims, variable.attrs.get("units")) == (new.dims, new.attrs.get("units"))
    assert_array_equal(stored.year, [2000, 2000.5, 2001, 2001.5, 2002])
    assert stored.kind.values.tolist() == KINDS
    assert sorted(stored.enhancement.values) == ENHANCEMENTS


def test_a_fill_value_among_the_observations_is_refused(keys, tmp_path):
    speed = np.where(np.arange(X.size) == 3, -1.0, 900.0)
    observed = write_maps(tmp_path / "u.nc", [2000], v=(speed, "m/yr"))
    with pytest.raises(InputError, match=r"observed_speed: .* -1 is outside"):
        ssa.ensemble(keys | {"observed_speed": observed, "spacing": 2000})


def test_an_interrupted_ensemble_resumes_from_its_own_stored_config(pair, tmp_path, monkeypatch):
    expected, output = pair[2], tmp_path / "out.nc"
    config = yaml.safe_load(expected.config)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_ensemble, "write_netcdf", interrupt)
        with pytest.raises(KeyboardInterrupt):
            ssa.ensemble(config, output)
    monkeypatch.setattr(_ensemble, "fit_friction", None)  # Nothing may run again.
    xr.testing.assert_identical(ssa.ensemble(config, output), expected)
    with pytest.raises(InputError, match="every member failed"):
        ssa.ensemble(config | {"seed": 5}, output)
    assert_array_equal(xr.load_dataset(output).discharge, expected.discharge)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"termini": None}, "termini: is missing"),
        ({"kinds": ["wertman"]}, "kinds: .*did you mean 'weertman'"),
        ({"kinds": "weertman", "threshold_speed": 200}, "threshold_speed has no effect"),
        ({"friction_law": "weertman"}, "friction_law: has no effect; give kinds"),
        ({"friction_law": "weertman", "threshold_speed": 200}, "friction_law: has no effect"),
        ({"members": None}, "members: is missing"),
        ({"enhancement": 1}, "members would all be alike"),
        ({"members": 9_000_000}, "of memory"),
        ({"spacing": {"uniform": [500, 900]}}, "spacing: expected one number"),
        ({"glaciers": [8], "bounds": [0, 0, 16e3, 5e3]}, "termini lacks the id '8'"),
        ({"bounds": [0, 0, 8e3, 5e3]}, "no glacier has its fronts on this outlet"),
        ({"end_year": 2003}, "covers 2000 to 2001"),
        ({"velocity_year": 2001}, "velocity_year and observed_speed are both given"),
        ({"velocity_year": 2002, "observed_speed": None}, "give one in 2000 to 2001"),
        ({"start_year": 2003, "end_year": 2004, "mass_balance": 0}, "observed_speed: has no value"),
    ],
)
def test_a_bad_config_is_refused(pair, changes, words):
    with pytest.raises(InputError, match=words):
        ssa.ensemble(pair[0], overrides=changes)


@pytest.mark.slow
def test_upernavik_discharges_more_as_its_fronts_retreat(shared, tmp_path, monkeypatch):
    certain = dict.fromkeys(
        ["members", "enhancement", "friction_exponent", "threshold_speed", "smoothness_weight"]
    )
    coarse = {"time_step": 1, "relaxation": 1, "mass_balance_offset": 0}
    coarse |= {"max_iterations": 30, "bounds": [-317e3, -1862e3, -275e3, -1812e3]}
    output = tmp_path / "upernavik.nc"
    result = ssa.ensemble(ROOT / "examples/upernavik.yaml", output, overrides=certain | coarse)
    assert result.year.values[[0, -1]] == pytest.approx([2000.9, 2017.09], abs=0.01)
    assert (result.failure == "").all()
    early, late = (result.discharge[part].mean("time") for part in (slice(6), slice(-6, None)))
    assert (late > early).all()
    assert (result.discharge[-1] < 1.3 * result.discharge[-3]).all()  # The last trace is partial.
    assert (result.front_gain.sum("time") < 0).all()
    # Both start from a bed that holds more than the inverted one, but only the first lets it go.
    coulomb, corrected = result.mass_change[-1, 1:, 0]
    assert coulomb < min(corrected, 0)
    assert_allclose(result.speed_crps, abs(result.speed_bias))

    monkeypatch.setattr("sys.argv", ["", str(tmp_path / "figure.png"), str(output)])
    runpy.run_path(str(ROOT / "examples/upernavik.py"))
    assert imread(tmp_path / "figure.png").std() > 0.05
