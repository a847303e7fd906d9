"""The folder that `sermeq trace` writes. docs/hindcast.md describes it."""

import csv
import json
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.glacier_names import KnownAs
from sermeq._base.variables import RANGES
from sermeq._flowline.forcing import Forcing, Series
from sermeq._io.document import format_document
from sermeq._io.export import write_csv, write_json, write_text
from sermeq._io.versions import require_known_format

FORMAT_VERSION = 1
INDEX, FRONTS, SIMULATED = "runs.json", "fronts.csv", "simulated.csv"
CHECKPOINTS = ".finished"  # a folder, which also marks the files around it as ours
FRONT_COLUMNS = ("year", "position", "landward", "seaward")

_LONGEST_STEM = 50  # characters, of up to four bytes each
_RESERVED_NAMES = re.compile(  # by the folder's own files, or by Windows
    rf"glaciers|fronts|simulated|(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.({'|'.join(Forcing._fields)})",
    re.IGNORECASE,
)


class TracedRun(NamedTuple):
    """A glacier that is ready to run."""

    id: str
    known_as: KnownAs
    config: Path  # for `RunConfig.read`
    fronts: Floats  # a row of FRONT_COLUMNS for each observed front, oldest first


class GlacierFiles(NamedTuple):
    folder: Path
    stem: str

    @property
    def table(self) -> Path:
        return self.folder / f"{self.stem}.csv"

    @property
    def config(self) -> Path:
        return self.folder / f"{self.stem}.yaml"

    @property
    def checkpoint(self) -> Path:
        return self.folder / CHECKPOINTS / f"{self.stem}.npz"

    @property
    def in_staging(self) -> "GlacierFiles":
        """Where a finished glacier's files wait, until the whole run can replace the last one."""
        return GlacierFiles(self.folder / CHECKPOINTS, self.stem)

    @property
    def outputs(self) -> list[Path]:
        return [self.table, self.config, *map(self.series, Forcing._fields)]

    def series(self, key: str) -> Path:
        return self.folder / f"{self.stem}.{key}.csv"


def file_stems(ids: Sequence[str]) -> list[str]:
    """Each id as a file name that is safe and distinct on any system. Most need no change."""
    spellings, stems = Counter(each.casefold() for each in ids), []
    for each in ids:
        stem = re.sub(r"[^\w.-]+|\.{2,}", "_", each)[:_LONGEST_STEM].strip("._-")
        is_taken = _RESERVED_NAMES.fullmatch(stem) or spellings[each.casefold()] > 1
        if not stem or stem != each or is_taken:
            stem = f"{stem.replace('.', '_')}_{zlib.crc32(each.encode(errors='replace')):08x}"
        stems.append(stem)
    return stems


def write_run_config(keys: Mapping[str, Any], path: Path) -> None:
    """Write a run's config. It names files without their folder, so the folder can be moved."""
    plain = {key: value.name if isinstance(value, Path) else value for key, value in keys.items()}
    document = {"format_version": FORMAT_VERSION, **plain}
    write_text(path, format_document(document))


def write_series(series: Series, key: str, path: Path) -> None:
    months = np.rint(series.edges * 12).astype(int)
    columns: dict[str, Any] = {"year": months[:-1] // 12}
    if months[1] - months[0] == 1:
        columns["month"] = months[:-1] % 12 + 1
    units = RANGES[key].units.replace(" year-1", "/year")
    write_csv(path, columns | {f"{key} ({units})": series.values}, FORMAT_VERSION)


def write_by_glacier(
    path: Path, names: Sequence[str], glaciers: Sequence[tuple[str, str, Floats]]
) -> None:
    """One table of the rows of many glaciers, each given with its id and its files' stem."""
    rows = [(each, stem, *row) for each, stem, values in glaciers for row in values]
    headings = ("id", "file", *names)
    columns = {heading: [row[n] for row in rows] for n, heading in enumerate(headings)}
    write_csv(path, columns, FORMAT_VERSION)


def write_index(folder: Path, runs: Sequence[tuple[str, KnownAs, str]]) -> None:
    """List the glaciers that are ready to run, by id, names and stem."""
    listed = [
        {"id": each, "name": own.name, "file": stem, "aliases": own.names[1:], "place": own.place}
        for each, own, stem in runs
    ]
    write_json(folder / INDEX, {"runs": listed}, FORMAT_VERSION)


def read_traced(folder: Path) -> list[TracedRun]:
    """The glaciers that `sermeq trace` or `sermeq hindcast` last left ready in a folder."""
    with error_context(folder):
        try:
            index = json.loads((folder / INDEX).read_bytes())
            require_known_format(index["format_version"], FORMAT_VERSION)
            fronts = _read_fronts(folder / FRONTS)
            return [
                TracedRun(
                    run["id"],
                    KnownAs.of([run["name"], *run.get("aliases", ())], run.get("place", "")),
                    GlacierFiles(folder, run["file"]).config,
                    np.reshape(fronts[run["file"]], (-1, len(FRONT_COLUMNS))),
                )
                for run in index["runs"]
            ]
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{INDEX} or {FRONTS} is missing or damaged; write the folder with 'sermeq trace'"
            ) from None


def read_traced_names(folder: Path) -> dict[str, KnownAs]:
    return {run.id: run.known_as for run in read_traced(folder)}


def _read_fronts(path: Path) -> dict[str, list[list[float]]]:
    fronts = defaultdict(list)
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            fronts[row["file"]].append([float(row[name] or "nan") for name in FRONT_COLUMNS])
    return fronts
