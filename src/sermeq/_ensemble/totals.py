"""Sums and means over a folder's glaciers, of them all and of each group, member by member."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.variables import QUANTITIES
from sermeq._ensemble.groups import Groups

CHANGE_TO_SHORE = "reference_change_to_shore"

# The names, for all glaciers and for a group, of each mean. Sums are total_KEY and group_KEY.
_MEANS = {
    "terminus_change": ("mean_terminus_change", "group_terminus_change"),
    "on_land": ("share_on_land", "group_share_on_land"),
    CHANGE_TO_SHORE: ("", CHANGE_TO_SHORE),
}


class Totals:
    def __init__(self, groups: Groups, years: Floats) -> None:
        self._groups, self._years = groups, years
        self._sums: dict[tuple[int, int | None, str], Any] = defaultdict(float)
        self._counts = Counter[tuple[int, int | None]]()

    def add(self, glacier: int, scenario: int, own: Mapping[str, Floats]) -> None:
        """Add one glacier's results, which are by member and, if they vary, by output year."""
        terms: dict[str, Any] = dict(own)
        terms["terminus_change"] = own["terminus_position"] - own["terminus_position"][:, :1]
        terms["on_land"] = own["year_on_land"][:, None] <= self._years + 1e-6
        group = self._groups.index_of(glacier)
        if group is not None and self._groups.references:
            changes = self._groups.changes[group, scenario]
            terms[CHANGE_TO_SHORE] = limit_to_shore(changes, own["distance_to_shore"])
        for whole in {None, group}:
            self._counts[scenario, whole] += 1
            for name, values in terms.items():
                if _total_name(name, whole) in QUANTITIES:
                    self._sums[scenario, whole, name] += values

    def __iter__(self) -> Iterator[tuple[str, Floats, dict[str, int]]]:
        """Each variable's name, its values, and where in the file they lie."""
        for (scenario, group, name), values in self._sums.items():
            at = {"scenario": scenario} | ({} if group is None else {"group": group})
            count = self._counts[scenario, group] if name in _MEANS else 1
            yield _total_name(name, group), values / count, at


def _total_name(name: str, group: int | None) -> str:
    """The name of a quantity's sum or mean over a group, or over all glaciers if that is None."""
    return _MEANS.get(name, (f"total_{name}", f"group_{name}"))[group is not None]


def limit_to_shore(changes: Floats, distance_to_shore: Floats) -> Floats:
    """The members' mean of these terminus changes, if each member stopped at its own shore."""
    limits = -np.nan_to_num(distance_to_shore, nan=np.inf)
    return np.array([np.maximum(change[:, None], limits).mean(axis=1) for change in changes])
