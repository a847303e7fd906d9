"""Paths that begin with `data:`, which all lead into one folder. docs/data.md describes them."""

import os
from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from sermeq._base.errors import InputError

FOLDER_KEY, FOLDER_ENV = "data_folder", "SERMEQ_DATA"

_PREFIX = "data:"
_HINT = f"set {FOLDER_ENV}, or the key {FOLDER_KEY}, to the folder that holds it"
# The files of the manual and its examples, by patterns in lower case. The first match holds.
_DATA_SETS = {
    "*bedmachine*": "BedMachine Greenland v6 (doi:10.5067/6B6B225B8V2D)",
    "*its_live*": "the ITS_LIVE mosaic (doi:10.5067/JQ6337239C96)",
    "*greenland/velocity*": "the ITS_LIVE mosaic (doi:10.5067/JQ6337239C96)",
    "*hirham5*": "DMI's HIRHAM5 (Mottram et al. 2018)",
    "*termini/*": "the MEaSUREs fronts, NSIDC-0642 (doi:10.5067/DC0MLBOCL3EL)",
    "*termini_northwest/*": "the fronts of Black & Joughin (2022)",
    "*paper_figure_s6*": "Figure S6 of Ultee & Bassis (doi:10.1029/2020GL090213)",
    "*paper_glaciers*": "the 155 glaciers of Ultee & Bassis (doi:10.1029/2020GL090213)",
    "*basins_yearly*": "the basins' balance of Mouginot et al. (doi:10.1073/pnas.1904242116)",
    "*glacier_regions*": "ISMIP6's sectors, and Mouginot & Rignot's basins (doi:10.7280/D1WT11)",
    "*thermal_forcing_historical*": "the thermal forcing of Slater & Straneo (2022)",
    "*miroc5*": "ISMIP6's ocean forcing (doi:10.5194/tc-14-985-2020)",
    "*ismip6*": "ISMIP6's ocean forcing (doi:10.5194/tc-14-985-2020)",
    "*helheim_150m*": "the example data of the PINNICLE package",
    "*columbia/*": "the Columbia Glacier data of ezwelty/glimpse-cg and OGGM/oggm-sample-data",
}


def resolve_data_paths(value: Any, folder: Path | None) -> Any:
    """A config's value, with a whole path in place of each that begins with `data:`."""
    if isinstance(value, Mapping):
        return {key: resolve_data_paths(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [resolve_data_paths(each, folder) for each in value]
    is_data = isinstance(value, str) and value.startswith(_PREFIX)
    return str(find_data_file(folder, value)) if is_data else value


def find_data_file(folder: Path | None, name: str) -> Path:
    """The path of a file or pattern in the data folder. If it is absent, name its data set."""
    name = name.removeprefix(_PREFIX).replace("\\", "/").strip().lstrip("/")
    if folder is None:
        raise InputError(f"{name:.200} is sought in the data folder; {_HINT}")
    if not (os.path.exists(folder / name) or (name and any(folder.glob(name)))):  # noqa: PTH110
        sources = (each for pattern, each in _DATA_SETS.items() if fnmatch(name.lower(), pattern))
        origin = f". It comes from {source}" if (source := next(sources, "")) else ""
        raise InputError(f"{folder / name} does not exist{origin}; see docs/data.md, and {_HINT}")
    return folder / name
