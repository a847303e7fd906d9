"""Where today's answer is not a release's, and why. docs/upgrading.md tells users of each."""

from fnmatch import fnmatch

from releases.corpus import differences


def leave_unused(file, column):
    return {"flowlines": {"file": file, "column": {column: "none"}}}


# Results that a release got wrong, as patterns of "case: variable".
CORRECTED = {
    # A front that advanced did not conserve ice. Its position, and all before the step, stand.
    f"{case}glacier_{variable}"
    for case in (
        "ssa.BmiShelfyStream: ",
        "stored by c552faf: an ssa state: ",
        "pickle: ssa.BmiShelfyStream: after ",
    )
    for variable in (
        "ice__thickness",
        "top_surface__el*",
        "ice_flow__*",
        "ice__vol*",
        "ice__calved*",
    )
} | {f"pickle: ssa.Model: {key}" for key in ("* front", "thickness", "velocity")}
CORRECTED.add("sermeq hindcast: to the head: simulated_rate")  # Years there slowed the rate.
CORRECTED.add("*sermeq_version")  # It names the release that wrote the file.

# Names that were pinned with the rest, but whose change can break no program.
HARMLESS = {
    # A key that was required has a default.
    *(f"keys of {command}: topography = an object" for command in ("hindcast", "trace")),
    # The labels of PISM's work arrays, which no option or output names.
    *(f"names in SermeqCalving.hh: sermeq_{x}" for x in ("calving_flux", "cell_rate", "stray_ice")),
    # The driver's calls of sermeq.h, where these names are pinned.
    *(f"names in sermeq_pism.cc: sermeq_{x}" for x in ("default_ice", "ice", "rate_factor")),
}

# Cases that the releases read differently, and the keys that give abce733's answer today.
FIRST_READING = {
    "flowlines: fjord_width": leave_unused("line.csv", "width"),
    "flowlines: half_width": leave_unused("line.csv", "half_width"),
    "flowlines: SMB_RACMO": leave_unused("line.csv", "smb"),
    "flowlines: SMB_RACMO with units": leave_unused("line.csv", "smb"),
    "flowlines: surface_2008": leave_unused("line.csv", "surface"),
    "flowlines: a thickness": leave_unused("line.csv", "thickness"),
    "flowlines: a surface, and a thickness of zero": leave_unused("line.csv", "thickness"),
    "flowlines: parallel lines": {"flowlines": {"file": "a.csv", "as_drawn": True}},
    "centrelines: a bed of its own": leave_unused("1.csv", "bed"),
    "centrelines: a surface of its own": leave_unused("1.csv", "surface"),
    "centrelines: a mass balance of its own": leave_unused("1.csv", "smb"),
    "centrelines: a water depth": leave_unused("1.csv", "water_depth"),
    "fronts: a year and a time of editing": {
        "termini": {"file": "fronts.geojson", "variable": {"date": "year"}}
    },
    "fronts: a stray one": {"termini": {"file": "a.geojson", "as_drawn": True}},
    "gridded mass balance: zero off its ice": {
        "mass_balance": {"file": "smb.nc", "zeros": "values"}
    },
    "gridded mass balance: stamped at the end of each month": {
        "mass_balance": {"file": "smb.nc", "stamps": "start"}
    },
    "labels: a speed": {"bare": True},
    "labels: a mass balance, already converted": {"bare": True},
    "labels: BmiSermeq": {"bare": True},
}

# Cases in which abce733 passed over what the input plainly says. They need no warning.
FIRST_WAS_WRONG = {
    "flowlines: counted width",
    "fronts: a year and a month",
    "gridded mass balance: water in its own notes",
    "observed fronts: dates",
}

# Cases that abce733 ran to a wrong answer, and that stay refused.
REFUSED = {
    "flowlines: two lines with no names",
    "series: runoff as mass_balance",
    "series: a positive ablation as mass_balance",
    "series: gigatonnes",
    "series: a temperature as mass_balance",
    "series: a cumulative balance",
    "fronts: outlines",
    "gridded mass balance: one day",
    "gridded mass balance: sums of daily rates",
    "topography: above the ellipsoid",
}


def assert_same(name, found, released):
    """The shelfy-stream model iterates, so its last digits depend on the libraries."""
    changed = differences(found, released, 1e-4 if "ssa" in name else 1e-6)
    changed = [key for key in changed if not any(fnmatch(f"{name}: {key}", p) for p in CORRECTED)]
    report = [f"{key}: was {released[key]}, is {found.get(key)}" for key in changed[:20]]
    assert not changed, found.get("refused") or "\n".join(report)
