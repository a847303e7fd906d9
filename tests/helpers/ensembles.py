"""Small ensembles: a traced folder of made-up fjords, and a check against single runs."""

import numpy as np

import sermeq
from sermeq._base.glacier_names import KnownAs
from sermeq._hindcast.traced import (
    FRONT_COLUMNS,
    FRONTS,
    write_by_glacier,
    write_index,
    write_run_config,
)

PATHS = ("terminus_position", "yield_thickness", "volume", "volume_above_buoyancy")
DISTANCE = np.arange(0, 40001, 500)


def write_fjord(path, depth=400, error=20):
    rows = (
        f"{x},{x},0,{-depth + 60 * np.sin(x / 3000):.2f},{1900 - x / 22:.1f},3000,0.1,{error},"
        f"{100 + x / 20}\n"
        for x in DISTANCE
    )
    path.write_text("distance,x,y,bed,surface,width,smb,errbed,speed\n" + "".join(rows))
    return path


def write_folder(folder, rates=(-20, -9000, -50)):
    """Glaciers 1, 2 and so on, whose observed fronts move at these rates. The last starts late."""
    folder.mkdir(exist_ok=True)
    ids, fronts = [str(n + 1) for n in range(len(rates))], []
    for each, rate in zip(ids, rates, strict=True):
        start = 2008.5 if each == ids[-1] else 2007.0
        table = write_fjord(folder / f"{each}.csv", depth=250 + 75 * int(each))
        keys = {"flowlines": table, "terminus": 36000, "start_year": start, "end_year": 2011.0}
        write_run_config(keys | {"yield_strength": 140e3}, folder / f"{each}.yaml")
        seen = [(year, *[36000 + rate * (year - start)] * 3) for year in (start, 2010, 2011)]
        fronts.append((each, each, seen))
    write_traced_index(folder, {each: f"Fjord $_{each}" for each in ids}, fronts)
    return folder


def write_traced_index(folder, names, fronts=()):
    """Write a traced folder's index of glaciers, and its observed fronts."""
    write_index(folder, [(each, KnownAs.of([name]), each) for each, name in names.items()])
    write_by_glacier(folder / FRONTS, FRONT_COLUMNS, fronts)


def assert_matches_run(member, config, **overrides):
    """Assert that a member matches a single run to a centimetre, at the run's output times."""
    run = sermeq.run(config, overrides=overrides)
    run = run if "branch" in member.dims else run.isel(branch=0)
    member = member.sel(time=run.time)
    assert np.ptp(run.terminus_position.values) > 10
    for name in PATHS:
        np.testing.assert_allclose(member[name], run[name], rtol=1e-7, atol=0.01, err_msg=name)
    rise = "sea_level_contribution"
    np.testing.assert_allclose(member[rise], run[rise], rtol=1e-5, atol=1e-11)
    np.testing.assert_array_equal(member.status, run.status)
