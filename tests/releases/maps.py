"""Cases for the readers of maps, fronts and tables by glacier, through `sermeq.hindcast`."""

import warnings

import numpy as np

import sermeq

from releases import inputs
from releases.corpus import case
from releases.inputs import YEARS, centreline, fronts, geotiff, mass_balance, netcdf, table
from releases.tables import FALL, MONTHS, entry

FIELDS = inputs.fjord_fields()
YEARLY = YEARS + 0.5, "year"
MONTHLY = (MONTHS - MONTHS[0]).days + 14, "days since 2006-01-01"
COLUMNS = ["id", "status", "start_year", "water_depth", "observed_rate", "simulated_change"]


def hindcast(keys, **overrides):
    glaciers = sermeq.hindcast(keys, overrides=overrides, workers=1, report=False)
    for line in glaciers.attrs.get("inputs", "").splitlines():
        if line.startswith("Assumed"):
            warnings.warn(line, stacklevel=1)
    return glaciers[COLUMNS]


def add_hindcasts(kind, writers, key=None):
    """Each writer gives the value of `key`, or else a dict of keys."""
    for name, write in writers.items():

        @case(f"{kind}: {name}")
        def _(write=write, **overrides):
            return hindcast(inputs.map_keys(**({key: write()} if key else write())), **overrides)


def masked():
    about = {"flag_values": [0, 1, 2], "flag_meanings": "ocean ice_free_land grounded_ice"}
    return inputs.topography(mask=(2 * (FIELDS["thickness"] > 0), about), thickness=None)


def two_glaciers(**keys):
    return {"termini": fronts(glaciers=(1, 2))} | keys


add_hindcasts(
    "topography",
    {
        "netCDF": inputs.topography,
        "a mask": masked,
        "GeoTIFFs": lambda: [geotiff(f"{key}.tif", FIELDS[key], "m") for key in ("bed", "surface")],
        "stated names": lambda: entry(
            netcdf("a.nc", {"b": (FIELDS["bed"] / 1e3, ""), "h": (FIELDS["thickness"] / 1e3, "")}),
            variable={"bed": "b", "thickness": "h"},
            units="km",
            crs=inputs.POLAR,
            axis_units="m",
            fill=-9999,
        ),
        "no bed": lambda: inputs.topography(bed=None),
        "a geoid": lambda: entry(
            inputs.topography(surface=(FIELDS["surface"] + 40, "m")),
            geoid=40,
            ellipsoidal="surface",
        ),
        "a model's times": lambda: entry(
            netcdf(
                "a.nc",
                {"topg": (FIELDS["bed"], "m"), "thk": ([[[2]], [[1]]] * FIELDS["thickness"], "m")},
                ([2000, 2007], "year"),
            ),
            time="last",
        ),
    },
    "topography",
)
add_hindcasts(
    "velocity",
    {
        "metres a day": lambda: inputs.velocity(units="m d-1", factor=1 / 365),
        "MEaSUREs": lambda: [geotiff(f"GL_vel_mosaic_{v}.tif", FIELDS[v]) for v in ("vx", "vy")],
    },
    "velocity",
)
add_hindcasts(
    "fronts",
    {
        "a shapefile in degrees": lambda: fronts("a.shp", crs="EPSG:4326"),
        "ranges of dates": lambda: fronts(
            "a.gpkg", date=["30Dec2006-04Feb2007", "20100301", "13/02/2013"]
        ),
        "bare years": lambda: fronts(date=None, year=[2007, 2010, 2013]),
        "a stated month": lambda: entry(fronts(date=None, year=[2007, 2010, 2013]), month=7),
        "a stated order": lambda: entry(
            fronts(date=["02/03/2007", "02/03/2010", "02/03/2013"]), date_order="mdy", as_drawn=True
        ),
        "stated fields": lambda: entry(
            fronts(GlacierID=None, date=None, key=["a"] * 3, seen=[2007.1, 2010.1, 2013.1]),
            variable={"id": "key", "date": "seen"},
        ),
        "no ids": lambda: entry(fronts(GlacierID=None, good=[1, 0, 1]), where={"good": 1}),
        "a table of points": lambda: table(
            "a.csv", "date,x,y", ["2007-02-15", "2013-02-15"], [3e5, 2.994e5], inputs.NORTH
        ),
    },
    "termini",
)
add_hindcasts(
    "gridded mass balance",
    {
        "steady": mass_balance,
        "yearly": lambda: mass_balance(about="kg m-2 yr-1", factor=920, time=YEARLY),
        "monthly, as RACMO": lambda: mass_balance("a.nc", "", 80, "smb_rec", time=MONTHLY),
        "monthly sums": lambda: mass_balance(
            about={"units": "mm w.e.", "cell_methods": "time: sum"}, factor=80, time=MONTHLY
        ),
        "a GeoTIFF a year": lambda: [geotiff(f"{y}.tif", 2006 - y, "m w.e./yr") for y in YEARS],
        "an anomaly": lambda: entry(
            mass_balance(variable="aSMB", time=(YEARS + 1.0, "year")),
            base=mass_balance("base.nc"),
            stamps="end",
            zeros="values",
        ),
    },
    "mass_balance",
)
add_hindcasts(
    "by glacier",
    {
        "a list of ids": lambda: two_glaciers(glaciers=inputs.text("ids.txt", "# ids\n002\n")),
        "a table of ids": lambda: two_glaciers(glaciers=table("a.csv", "name,GlacierID", "B", [2])),
        "a steady mass balance": lambda: two_glaciers(
            mass_balance=table("a.csv", "GlacierID,smb (m w.e./yr)", [1, 2], [-1, -2])
        ),
        "a yearly mass balance": lambda: {
            "mass_balance": table("a.csv", "gid,year,smb", 1, YEARS, FALL)
        },
        "one series for all": lambda: {
            "mass_balance": inputs.series("smb", FALL),
            "submarine_melt": inputs.series("melt", -50 * FALL, "melt.csv"),
        },
        "the ocean": lambda: {
            "thermal_forcing": table("a.csv", "GlacierID,year,tf", 1, YEARS, 4 - FALL),
            "runoff": table("b.csv", "GlacierID,runoff (km3/yr)", [1], 0.5),
        },
    },
)
add_hindcasts(
    "centrelines",
    {
        "a table": lambda: {"flowlines": centreline()},
        "with no velocity or fronts": lambda: {
            "flowlines": centreline(",width", 3000),
            "velocity": None,
            "termini": None,
        },
        "a GeoPackage": lambda: {
            "flowlines": inputs.shapes(
                "a.gpkg", [np.array([[2.82e5, inputs.NORTH], [3e5, inputs.NORTH]])], GlacierID=[1]
            )
        },
        "with fronts as positions": lambda: {
            "flowlines": centreline(),
            "termini": table("a.csv", "year,position (km)", [2007.1, 2013.1], [18, 17.4]),
        },
    },
)
