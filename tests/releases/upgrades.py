"""Cases that abce733 ran, and that c552faf refused or read another way."""

import numpy as np
import pandas as pd
import xarray as xr

import sermeq
from sermeq import ssa

from releases import inputs
from releases.commands import ensemble_config, raster_component
from releases.corpus import case
from releases.inputs import YEARS, centreline, flowline, fronts, mass_balance, series, table
from releases.maps import FIELDS, MONTHLY, YEARLY, add_hindcasts
from releases.tables import BED, DISTANCE, FALL, SMB, SURFACE, add_runs, entry

GAPPED = [4000, 4000, "", 4000, 4000, 4000]
ALONG = np.arange(41)

add_runs(
    "flowlines",
    {
        "two surfaces": lambda: flowline(",surface_2008,surface_2015", SURFACE, SURFACE - 10),
        "two mass balances": lambda: flowline(",smb_racmo,smb_mar", SMB, SMB + 0.1),
        "two widths": lambda: flowline(",fjord_width,channel_width", 4000, 3000),
        "two thicknesses": lambda: flowline(",thickness_2008,thickness_2015", 900, 890),
        "fjord_width": lambda: flowline(",fjord_width", 4000),
        "fjord_width with gaps": lambda: flowline(",fjord_width", GAPPED),
        "fjord_width with words": lambda: flowline(",fjord_width", [4000] * 5 + ["open sea"]),
        "fjord_width in doubtful units": lambda: table(
            "a.csv", "distance (km),bed,fjord_width", DISTANCE / 1e3, BED, 4.5
        ),
        "half_width": lambda: flowline(",half_width", 2000),
        "half_width with zeros": lambda: flowline(",half_width", [0] + [2000] * 5),
        "counted_width, but no width": lambda: flowline(",counted_width", 1000),
        "nearly counted_width": lambda: flowline(",width,count_width", 4000, 7),
        "SMB_RACMO": lambda: flowline(",SMB_RACMO", SMB),
        "SMB_RACMO with units": lambda: flowline(",SMB_RACMO (mm w.e./yr)", 1000 * SMB),
        "SMB_RACMO in bare millimetres": lambda: flowline(",SMB_RACMO", 1000 * SMB),
        "SMB_RACMO in gigatonnes": lambda: flowline(",SMB_RACMO (Gt/yr)", SMB),
        "SMB_RACMO with a gap": lambda: flowline(",SMB_RACMO", [0.5, 0, "", -1, -1, -2]),
        "a negative thickness": lambda: flowline(",thickness", [900] * 5 + [-5]),
        "a surface in odd units": lambda: flowline(",surface_2008 (geoid)", SURFACE),
        "a segment's number": lambda: flowline(",segment", [1, 1, 1, 2, 2, 2]),
        "a distance from the front too": lambda: flowline(",dist_from_front", DISTANCE[::-1]),
        "a text for a distance": lambda: flowline(",dist_from_front", ["far"] * 5 + ["near"]),
        "a hairpin": lambda: table(
            "a.csv",
            "x,y,bed",
            np.r_[0:21, 19:-1:-1] * 1e3,
            np.repeat([0, 8e3], [21, 20]),
            np.linspace(-700, 200, 41),
        ),
        "two lines with no names": lambda: table(
            "a.csv",
            "x,y,bed",
            [0, 1e3, 2e3, 3e3, -30e3, -29e3, -28e3, -20e3],
            [0, 0, 0, 0, 10e3, 10e3, 10e3, 10e3],
            np.linspace(-700, 200, 8),
        ),
    },
    "flowlines",
)
add_runs(
    "flowlines",
    {
        "surface_2008": lambda: {
            "flowlines": flowline(",surface_2008", [*SURFACE[:5], ""]),
            "terminus": None,
        },
        "a thickness": lambda: {
            "flowlines": flowline(",thickness", [900] * 5 + [0]),
            "terminus": None,
        },
        "a thickness of nothing": lambda: {
            "flowlines": flowline(",thickness", 0),
            "terminus": None,
        },
        "surface_2008, all afloat": lambda: {
            "flowlines": table("a.csv", "distance,bed,surface_2008", DISTANCE, -400, 20),
            "terminus": None,
        },
        "a surface, and a thickness of zero": lambda: {
            "flowlines": flowline(",surface,thickness", SURFACE, [900] * 5 + [0]),
            "terminus": None,
        },
        "parallel lines": lambda: {
            "flowlines": table(
                "a.csv",
                "branch,x,y,bed,width",
                np.repeat(["a", "b", "c"], 6),
                np.tile(DISTANCE[::-1], 3),
                np.repeat([0, 1000, 2000], 6),
                np.tile(BED[::-1], 3) - np.repeat([0, 50, 0], 6),
                1000,
            )
        },
    },
)
for key, headings in {
    "mass_balance": "accumulation anomaly smb_anomaly aSMB smb_change ablation net_mass_balance "
    "surface_balance mass_flux climatic_mass_balance",
    "submarine_melt": "frontal_ablation calving melt_anomaly depth_averaged_melt",
}.items():
    sign = 1 if key == "mass_balance" else -50
    writers = {
        f"{each} as {key}": lambda each=each, sign=sign: series(each, sign * FALL)
        for each in headings.split()
    }
    add_runs("series", writers, key)
add_runs(
    "series",
    {
        "runoff as mass_balance": lambda: series("runoff", -FALL),
        "a positive ablation as mass_balance": lambda: series("ablation", -FALL),
        "gigatonnes": lambda: series("smb_Gt", FALL),
        "a temperature as mass_balance": lambda: series("temperature", FALL),
        "a cumulative balance": lambda: series("cumulative_smb", FALL.cumsum()),
        "an id beside it": lambda: table("a.csv", "id,year,smb", YEARS - 2005, YEARS, FALL),
    },
    "mass_balance",
)

add_hindcasts(
    "centrelines",
    {
        "a bed of its own": lambda: centreline(",bed", -400 + ALONG),
        "a surface of its own": lambda: centreline(",surface", 100 + 20 * ALONG),
        "a mass balance of its own": lambda: centreline(",smb", -2),
        "a bed with words": lambda: centreline(",bed", [*(-400 + ALONG[1:]), "unknown"]),
        "a bed in odd units": lambda: centreline(",bed (geoid)", -400 + ALONG),
        "a bed out of range": lambda: centreline(",bed", -40_000),
        "a mass balance in bare millimetres": lambda: centreline(",smb", -2000),
        "a negative bed_error": lambda: centreline(",bed_error", -1),
        "two beds": lambda: centreline(",bed_v3,bed_v5", -400, -410),
        "a water depth": lambda: centreline(",water_depth", 400),
        "fjord_width with gaps": lambda: centreline(",fjord_width", [3000] * 40 + [""]),
        "degrees as well": lambda: centreline(",lon,lat", -38, 66),
    },
    "flowlines",
)
THREE = [2007, 2010, 2013]
add_hindcasts(
    "fronts",
    {
        "a year and a month": lambda: fronts(date=None, year=THREE, month=[3, 6, 9]),
        "a year and a season": lambda: fronts(date=None, year=THREE, month=["spring"] * 3),
        "a year and a period": lambda: fronts(date=None, year=THREE, period=["2000s"] * 3),
        "a year and a time of editing": lambda: fronts(
            date=None, year=THREE, timestamp=["2021-05-04", "2021-05-05", "2021-05-06"]
        ),
        "a stray one": lambda: inputs.shapes(
            "a.geojson",
            [*map(inputs.front, THREE), inputs.front(2014) + np.array([0, 30e3])],
            GlacierID=[1] * 4,
            year=[2007.1, 2010.1, 2013.1, 2014.1],
        ),
        "outlines": lambda: inputs.shapes(
            "a.geojson",
            [np.vstack([f, f[::-1] - [3e3, 0], f[:1]]) for f in map(inputs.front, THREE)],
            GlacierID=[1] * 3,
            year=[2007.1, 2010.1, 2013.1],
        ),
    },
    "termini",
)


def bounded_record(days):
    path = mass_balance(time=([days / 2], {"units": "days since 2007-01-01", "bounds": "edges"}))
    data = xr.load_dataset(path, decode_times=False).assign(edges=(("time", "nv"), [[0, days]]))
    data.to_netcdf(path)
    return path


add_hindcasts(
    "gridded mass balance",
    {
        "called an anomaly": lambda: mass_balance(
            about={"units": "m/yr", "long_name": "SMB anomaly"}
        ),
        "a stated anomaly": lambda: entry(mass_balance(variable="aSMB"), variable="aSMB"),
        "water in the file's notes": lambda: mass_balance(
            about="m/yr", comment="Precipitation is in water equivalent"
        ),
        "water in its own notes": lambda: mass_balance(
            about={"units": "m/yr", "comment": "water equivalent"}
        ),
        "zero off its ice": lambda: mass_balance(factor=inputs.X < inputs.EAST - 700),
        "stamped at the end of each month": lambda: mass_balance(
            time=(np.arange(1, 109), "months since 2006-01-01")
        ),
        "one day": lambda: bounded_record(1),
        "one year": lambda: bounded_record(365),
        "sums of daily rates": lambda: mass_balance(
            about={"units": "mm w.e./day", "cell_methods": "time: sum"}, time=MONTHLY
        ),
        "yearly sums": lambda: mass_balance(
            about={"units": "m w.e./yr", "cell_methods": "time: sum"}, time=YEARLY
        ),
    },
    "mass_balance",
)
add_hindcasts(
    "topography",
    {
        "above the ellipsoid": lambda: inputs.topography(
            surface=(FIELDS["surface"] + 40, {"units": "m", "long_name": "height above ellipsoid"})
        ),
    },
    "topography",
)
add_hindcasts(
    "by glacier",
    {"accumulation": lambda: table("a.csv", "GlacierID,accumulation", [1], 0.4)},
    "mass_balance",
)

for name, (header, *columns) in {
    "dates": ("date,position", ["2006-01-02", "2007-06-30", "2008-06-01"]),
    "ids that number the rows": ("year,id,position", [2006.0, 2007.5, 2008.5], [1, 2, 3]),
    "ids of scenes": ("year,id,position", [2006.0, 2007.5, 2008.5], ["L7", "L7", "L8"]),
    "ids with a gap": ("year,id,position", [2006.0, 2007.5, 2008.5], [1, "", 3]),
    "names of satellites": ("year,name,position", [2006.0, 2007.5, 2008.5], ["L7", "L7", "L8"]),
    "a weekday": ("year,month,day,position", [2006, 2007, 2008], 1, "Mon"),
}.items():

    @case(f"observed fronts: {name}")
    def _(header=header, columns=columns, **overrides):
        seen = table("seen.csv", header, *columns, [20_000, 19_800, 19_700])
        keys = ensemble_config(observed_fronts=seen, scenarios=None)
        return sermeq.ensemble(keys, overrides=overrides, workers=1).observed_rate.values


def labelled(values, units, bare=False):
    return np.asarray(values) if bare else xr.DataArray(values, attrs={"units": units})


for name, (key, values, units) in {
    "a speed": ("speed", [10.0], "m/d"),
    "a speed, already converted": ("speed", [3652.5], "m/d"),
    "a slope that kept the bed's label": ("bed_slope", [-0.01], "meters"),
    "a mass balance, already converted": ("mass_balance", [-2.0], "kg m-2 year-1"),
    "a temperature, already converted": ("ice_temperature", [-5.0], "K"),
    "a label that is no unit": ("thickness", [600.0], "see the readme"),
}.items():

    @case(f"labels: {name}")
    def _(key=key, values=values, units=units, bare=False):
        usual = {"thickness": 600, "bed": -500, "bed_slope": -0.01, "speed": 3000}
        return sermeq.calving_bound(**usual | {key: labelled(values, units, bare)}).calving_rate


@case("labels: BmiSermeq")
def _(bare=False):
    model = sermeq.BmiSermeq()
    model.initialize("")
    rate = labelled([-2.0], "kg m-2 year-1", bare)
    model.set_value("glacier_top_surface__mean_mass_balance_rate", rate)
    model.update_until(2)
    return model.get_value_ptr("glacier_terminus__position")


@case("labels: BmiCalvingFront")
def _():
    model, name = raster_component(), "glacier_ice_flow__x_component_of_velocity"
    model.set_value(name, labelled(2 * model.get_value_ptr(name), "m s-1"))
    model.update()
    return model.get_value_ptr("glacier_terminus__calving_rate")


@case("labels: a pandas series")
def _():
    speed = pd.Series([3652.5])
    speed.attrs["units"] = "m/d"
    return sermeq.calving_bound(600, -500, -0.01, speed).calving_rate


@case("labels: the ssa model")
def _():
    x, y, bed, thickness, _ = inputs.outlet()
    domain = ssa.Domain(labelled(x, "m"), y, labelled(bed, "km"), open_water=x == x[-1])
    return ssa.Model(domain, thickness, 3e4).velocity
