"""An ensemble of many glaciers: totals, scores, failures, resuming and Dask."""

import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import sermeq
from sermeq import InputError
from sermeq._ensemble import experiment, members
from sermeq._ensemble import results as ensemble_results

from helpers import ROOT
from helpers.ensembles import assert_matches_run, write_folder
from helpers.standards import cf_complaints

STORED = ROOT / "tests/format_1/ensemble.nc"
KILLED = """
import os, signal, sys, sermeq
from sermeq._ensemble import experiment, members

def simulate(case, *rest):
    if case.clock.start_year > 2008:  # the last glacier
        os.kill(os.getpid(), signal.SIGKILL)
    return members.simulate(case, *rest)

experiment.simulate = simulate
sermeq.ensemble(*sys.argv[1:], workers=1, chunk_size=3)
"""


@pytest.fixture
def config(tmp_path):
    return {
        "flowlines": str(write_folder(tmp_path / "traced")),
        "members": 12,
        "time_step": 0.5,
        "yield_strength": {"uniform": [100e3, 180e3]},
    }


@pytest.fixture
def simulated(monkeypatch):
    """The chunks that are run, as they are."""
    calls = []

    def simulate(case, draws, numbers, *rest):
        calls.append(numbers)
        return members.simulate(case, draws, numbers, *rest)

    monkeypatch.setattr(experiment, "simulate", simulate)
    return calls


def test_each_glacier_keeps_its_own_period_and_the_total_goes_by_member(config):
    results = sermeq.ensemble(config)
    for glacier in "123":
        member = results.sel(glacier=glacier, member=7)
        strength = member.yield_strength.item()
        own = Path(config["flowlines"], f"{glacier}.yaml")
        assert_matches_run(member, own, yield_strength=strength, time_step=0.5)
    assert (results.sea_level_contribution.sel(glacier="3", time="2007") == 0).all()
    for name in ("sea_level_contribution", "volume_above_buoyancy"):
        xr.testing.assert_allclose(results[f"total_{name}"], results[name].sum("glacier"), atol=0)

    rough = config | {"bed_error": 80, "bed_error_length": 3000}
    total = sermeq.ensemble(rough).sea_level_contribution.sum("glacier").quantile(0.9, "member")
    few = sermeq.ensemble(rough | {"quantiles": [0.9]})
    assert few.total_sea_level_contribution.values[:, 0] == pytest.approx(total.values, rel=1e-12)
    assert few.sea_level_contribution[-1].sum() > total[-1] * 1.001  # Quantiles do not add up.


def test_a_projection_with_a_mass_balance_for_each_glacier(config, tmp_path):
    table = tmp_path / "smb.csv"
    rows = (f"{n},{year},{-n}\n" for n in (1, 2) for year in range(2010, 2030))
    table.write_text("id,year,smb\n" + "".join(rows))
    period = {"start_year": 2010, "end_year": 2030, "time_step": 5}
    config |= period | {"scenarios": {"own": None, "basins": table}, "members": 2}
    config |= {"yield_strength": {"uniform": [0.9, 1.1], "times": "fit"}}
    with pytest.warns(UserWarning, match="3: scenarios: basins: mass_balance: .* lacks this id"):
        results = sermeq.ensemble(config)
    own = Path(config["flowlines"], "2.yaml")
    fit = sermeq.run(own, overrides={"yield_strength": "fit"}).yield_strength.item()
    member = results.sel(glacier="2", scenario="basins", member=1)
    strength = fit * member.yield_strength_over_fit.item()
    assert member.yield_strength == pytest.approx(strength)
    assert_matches_run(member, own, yield_strength=strength, mass_balance=-2, **period)
    assert_matches_run(member, sermeq.member(config, 1, tmp_path, glacier=2, scenario="basins"))
    assert results.volume.sel(glacier="3").isnull().all()  # under either scenario


def test_the_bound_of_the_fastest_members(config):
    results = sermeq.ensemble(config | {"time_step": 0.125})
    assert results.observed_rate.values == pytest.approx([-20, -9000, -50])
    fronts = results.terminus_position.sel(glacier="1").values
    rates = np.polyfit(results.year.values, fronts, 1)[0]
    assert results.fast_rate.values[0] == pytest.approx(np.percentile(rates, 5))
    assert (results.glaciers_judged, results.bound_fraction) == (3, 2 / 3)
    assert results.median_overshoot == np.median(results.observed_rate - results.fast_rate)
    later = results.terminus_position.isel(time=[24, 32]).mean("member").values
    seen = 36000 + np.array([-20, -9000, -50]) * ([[2010], [2011]] - np.array([2007, 2007, 2008.5]))
    assert results.overall_bias == pytest.approx((later - seen).mean())
    assert results.overall_mae == pytest.approx(np.abs(later - seen).mean())


def test_a_glacier_that_starts_out_of_its_time_is_not_scored(config):
    assert list(sermeq.ensemble(config | {"start_year": 2007}).fronts_scored) == [2, 2, 0]


@pytest.mark.slow
def test_a_failing_glacier_is_reported_and_a_rerun_does_only_that(config, cli, tmp_path, simulated):
    (tmp_path / "e.yaml").write_text(yaml.safe_dump(config))
    whole, table = sermeq.ensemble(tmp_path / "e.yaml"), tmp_path / "traced/1.csv"
    good = table.read_text()
    table.write_text("distance,bed\n0,oops\n")
    done = cli("ensemble", "e.yaml")
    assert done.exit_code == 0
    assert "12 members of 2 glaciers" in done.stdout
    assert "Glacier 1 failed" in done.stderr
    assert "1.csv: row 2" in done.stderr
    results = xr.load_dataset(tmp_path / "e.nc")
    rest = whole.sea_level_contribution.sel(glacier=["2", "3"]).sum("glacier")
    assert results.total_sea_level_contribution.values == pytest.approx(rest.values, rel=1e-12)
    assert cf_complaints(tmp_path / "e.nc") == []
    ranked = [name.get_text() for name in sermeq.plot(results).axes[2].get_yticklabels()]
    order = whole.sea_level_contribution[-1, 1:].median("member").to_series().sort_values()
    assert ranked == [f"Fjord $_{each} ({each})" for each in order.index[::-1]]
    assert "1 has no results" in cli("plot", "e.nc", "--glacier", 1).output
    assert cli("plot", "e.nc", "--glacier", 2).exit_code == 0

    table.write_text(good)
    simulated.clear()
    xr.testing.assert_identical(sermeq.ensemble(tmp_path / "e.yaml", tmp_path / "e.nc"), whole)
    assert len(simulated) == 1
    assert not (tmp_path / "e.nc.chunks").exists()


def test_a_chunk_that_raises_fails_only_its_glacier(config, monkeypatch):
    def simulate(case, draws, numbers, *rest):
        if case.clock.start_year > 2008 and numbers.start:
            raise ZeroDivisionError("by zero")
        return members.simulate(case, draws, numbers, *rest)

    monkeypatch.setattr(experiment, "simulate", simulate)
    with pytest.warns(UserWarning, match="2 left out of the totals"):
        results = sermeq.ensemble(config | {"glaciers": [3, 1, 9]}, chunk_size=6)
    assert list(results.failure) == ["ZeroDivisionError: by zero", "", "is not in the folder"]
    with pytest.raises(InputError, match="every glacier fails, as does 3: ZeroDivisionError"):
        sermeq.ensemble(config | {"glaciers": [3]}, chunk_size=6)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="has no SIGKILL")
def test_a_killed_run_resumes_and_takes_no_other_configs_chunks(config, tmp_path, simulated):
    path, output, chunks = tmp_path / "e.yaml", tmp_path / "e.nc", tmp_path / "e.nc.chunks"
    path.write_text(yaml.safe_dump(config))
    shutil.copy(STORED, output)
    process = subprocess.run([sys.executable, "-c", KILLED, path, output], check=False)
    assert process.returncode == -signal.SIGKILL
    assert output.read_bytes() == STORED.read_bytes()
    kept = list(chunks.glob("[!.]*.npz"))
    kept[0].write_bytes(kept[0].read_bytes()[:-40])  # as a cut in the power may leave it

    for n, change in enumerate([{"seed": 1}, {"sea_level": 1}]):
        shutil.copytree(chunks, tmp_path / f"{n}.nc.chunks")
        simulated.clear()
        sermeq.ensemble(
            path, tmp_path / f"{n}.nc", overrides=change | {"glaciers": 1}, chunk_size=3
        )
        assert len(simulated) == 4
    simulated.clear()
    resumed = sermeq.ensemble(path, output, chunk_size=3)
    assert len(simulated) == 12 - len(kept) + 1 < 12
    xr.testing.assert_identical(resumed, sermeq.ensemble(path))
    assert [*tmp_path.glob(".*"), *tmp_path.glob("*.chunks")] == []


def cached(simulate):
    """Fresh copies of the first result for each start, since tracing makes a run slow."""
    known = {}

    def copy(case, *rest):
        if case.clock.start_year not in known:
            known[case.clock.start_year] = simulate(case, *rest)
        return {name: values.copy() for name, values in known[case.clock.start_year].items()}

    return copy


@pytest.mark.slow
def test_memory_does_not_grow_with_the_glaciers(config, tmp_path, monkeypatch):
    monkeypatch.setattr(ensemble_results, "_SMALL", 0)
    monkeypatch.setattr(experiment, "simulate", cached(members.simulate))
    config |= {"members": 100, "time_step": 0.04}
    peaks = []
    for count in (1, 6, 16):  # The first run loads libraries.
        folder = write_folder(tmp_path / f"of{count}", [-10] * count)
        tracemalloc.start()
        with sermeq.ensemble(
            config | {"flowlines": folder}, tmp_path / "e.nc", workers=1
        ) as results:
            peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 3 * results.nbytes / 16


def test_a_request_too_large_for_the_disk_is_refused(config, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"about 2\d\.\d MB of disk, and .* has 1.0 MB free"):
        sermeq.ensemble(config | {"members": 10_000}, tmp_path / "e.nc")  # 11 MB, twice over


def test_a_stored_result_opens_and_a_newer_one_is_refused(tmp_path):
    figure = sermeq.plot(STORED)
    stored = xr.load_dataset(STORED)
    median = stored.total_sea_level_contribution.sel(scenario="warm").median("member")
    assert figure.axes[0].lines[1].get_ydata() == pytest.approx(median.values * 1e3)
    manual = (ROOT / "docs/ensemble.md").read_text("utf-8")
    assert [name for name in stored.variables if f"`{name}`" not in manual] == []
    stored.assign_attrs(format_version="2").to_netcdf(tmp_path / "newer.nc")
    with pytest.raises(InputError, match="upgrade sermeq"):
        sermeq.plot(tmp_path / "newer.nc")
