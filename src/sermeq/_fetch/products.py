"""The public data sets that `fetch` brings, and the config that names them."""

import json
from pathlib import Path
from typing import NamedTuple


class Product(NamedTuple):
    """One data set: where it is published, and which of its files are wanted."""

    title: str
    address: str  # for a browser. Outside Earthdata's catalogue, the folder that holds the files.
    patterns: tuple[str, ...]  # of the files' names. Outside the catalogue, the names themselves.
    file_count: int  # in the whole set
    catalogue: tuple[str, str] | None = None  # Earthdata's short name and version
    size: float = 0.0  # bytes in all, roughly, in case the data centre does not say
    subfolder: str = ""


_SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj")
_WINTERS = 13
_BED = "BedMachineGreenland-v6*.nc"
_VELOCITY = tuple(f"ITS_LIVE_velocity_120m_RGI05A_0000_V02.1_{each}.tif" for each in ("vx", "vy"))
_FRONTS = "termini_v2"  # Version 1 has the same winters, so the two must not share a folder.

GREENLAND = (
    Product(
        "BedMachine Greenland v6",
        "https://doi.org/10.5067/6B6B225B8V2D",
        (_BED,),
        file_count=1,
        catalogue=("IDBMG4", "6"),
        size=2.7e9,
    ),
    Product(
        "ITS_LIVE velocity v2.1",
        "https://its-live-data.s3.amazonaws.com/velocity_mosaic/v2.1/static/cog/",
        _VELOCITY,
        file_count=2,
    ),
    Product(
        "MEaSUREs fronts v2",
        "https://doi.org/10.5067/ESFWE11AVFKW",
        tuple(
            f"{stem}_*.{part}" for stem in ("termini", "GlacierIDs") for part in _SHAPEFILE_PARTS
        ),
        file_count=(_WINTERS + 1) * len(_SHAPEFILE_PARTS),
        catalogue=("NSIDC-0642", "2"),
        size=4e6,
        subfolder=_FRONTS,
    ),
)


def greenland_config(folder: Path) -> str:
    """The YAML of a hindcast of the bound, on the data in this folder."""

    def quote(name: str) -> str:
        return json.dumps((folder / name).as_posix(), ensure_ascii=False)

    return f"""\
# The bound on the retreat of Greenland's outlet glaciers, for `sermeq hindcast`.
format_version: 1

# BedMachine v6: Morlighem et al., doi:10.5067/6B6B225B8V2D
topography: {quote(_BED)}
# ITS_LIVE v2.1, a mean for 2014-2022: Gardner et al., doi:10.5067/JQ6337239C96
velocity:
  file:
    - {quote(_VELOCITY[0])}
    - {quote(_VELOCITY[1])}
  units: m/yr
# MEaSUREs NSIDC-0642 v2: Joughin et al., doi:10.5067/ESFWE11AVFKW
termini: {quote(f"{_FRONTS}/*.shp")}

glaciers: all  # or names and ids, as in [Kangerlussuaq, Helheim, 3]
start_year: 2006  # the winter of 2006-07, near the date of BedMachine's surface

closure: no_inflow  # With the next line, this makes the bound.
bed_strength: fit

# These three are guesses, the same for every glacier. Put your own data in their place.
thermal_forcing: 4  # deg C above freezing, with no runoff
mass_balance: -1  # m of ice a year
ice_temperature: -10  # deg C
"""
