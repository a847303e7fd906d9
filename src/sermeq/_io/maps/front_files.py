"""Whether files of fronts that have no ids are of one glacier, or of several."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats

_FARTHEST_MOVE = 15e3  # m, between fronts of one glacier that are nearest in time
_LEAST_SPAN = 1e3  # m across the flow, for which even a lone point stands
_PAIRS = 9  # of fronts, by which two records are compared


class Trace(NamedTuple):
    """A line or a point of a front, with the file that holds it."""

    path: Path
    year: float
    points: Floats


def ids_in_paths(paths: Collection[Path], ids: Collection[str]) -> dict[Path, str]:
    """The id that each file is named after, or nothing unless all are, and after several."""
    found = {}
    for path in paths:
        begins = (
            each for each in ids if re.match(rf"{re.escape(each)}(?![^\W_])", path.name, re.I)
        )
        found[path] = max(begins, key=len, default=path.parent.name * (path.parent.name in ids))
    return found if all(found.values()) and len(set(found.values())) > 1 else {}


def glaciers_by_file(traces: Sequence[Trace]) -> dict[Path, str]:
    """A name for each file's glacier, or nothing if all the files may be of one.

    A record is a folder, or else a file, with fronts of two dates or more. Two records are of
    different glaciers if their fronts lie side by side, or far apart in the same years.
    """
    for by_folder in (False, True):
        records = defaultdict(list)
        for trace in traces:
            records[trace.path.parent if by_folder else trace.path].append(trace)
        dated = {path: own for path, own in records.items() if len({t.year for t in own}) > 1}
        if len(set((glaciers := _group_records(dated)).values())) < 2:
            continue
        for path in records.keys() - dated.keys():  # A lone front joins the nearest record.
            middle = records[path][0].points.mean(axis=0)
            gaps = {p: np.hypot(*(own[0].points.mean(axis=0) - middle)) for p, own in dated.items()}
            glaciers[path] = glaciers[min(gaps, key=gaps.__getitem__)]
        names = _distinct_names(list(dict.fromkeys(glaciers.values())), not by_folder)
        return {t.path: names[glaciers[path]] for path, own in records.items() for t in own}
    return {}


def _group_records(records: dict[Path, list[Trace]]) -> dict[Path, Path]:
    """For each record, the first of those that are of its glacier."""
    first = {path: path for path in records}
    for one, other in combinations(records, 2):
        if first[one] != first[other] and not _are_apart(records[one], records[other]):
            kept, merged = sorted((first[one], first[other]))
            first = {path: kept if own == merged else own for path, own in first.items()}
    return first


def _are_apart(one: list[Trace], other: list[Trace]) -> bool:
    """Whether most of the pairs of fronts that are nearest in time are of different glaciers."""
    years, other_years = (np.array([trace.year for trace in own]) for own in (one, other))
    share_years = years.min() <= other_years.max() and other_years.min() <= years.max()
    lags, votes = np.abs(years[:, None] - other_years), []
    for row in np.argsort(lags.min(axis=1), kind="stable")[:_PAIRS]:
        a, b = (t.points @ [1, 1j] for t in (one[row], other[lags[row].argmin()]))
        chord, gap = max(a[-1] - a[0], b[-1] - b[0], key=abs), b.mean() - a.mean()
        if not chord:  # Points show no direction of flow.
            votes.append(share_years and abs(gap) > _FARTHEST_MOVE / 5)
            continue
        way = chord / abs(chord)
        reach = max((np.ptp((a / way).real) + np.ptp((b / way).real)) / 2, _LEAST_SPAN)
        aside, along = abs((gap / way).real), abs((gap / way).imag)
        # In other years, a front may have retreated far, and round a bend.
        is_beside = aside > reach and (share_years or along < 2 * reach > aside)
        votes.append(is_beside or (share_years and along > _FARTHEST_MOVE))
    return bool(np.mean(votes) > 0.5)


def _distinct_names(paths: list[Path], are_files: bool) -> dict[Path, str]:
    """Each path's parts that not all the others have, such as 'north' of north/fronts.shp."""
    parts = [(path.with_suffix("") if are_files else path).parts for path in paths]
    shared = set.intersection(*map(set, parts))
    names = ["_".join(part for part in own if part not in shared) for own in parts]
    if "" in names or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(paths))]
    return dict(zip(paths, names, strict=True))
