"""Groups of a folder's glaciers, such as sectors, and reference projections of their termini."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._ensemble.config import EnsembleConfig
from sermeq._flowline.forcing import Series
from sermeq._io.maps import FileSpec
from sermeq._io.maps.groups import GROUP_SPELLINGS, read_front_changes, read_groups
from sermeq._io.notes import note_assumption


class Groups(NamedTuple):
    names: list[str]
    of_glacier: list[str]  # blank for one in no group
    references: list[str]
    changes: Floats  # (group, scenario, reference, time), since the start; NaN where not given

    def index_of(self, glacier: int) -> int | None:
        name = self.of_glacier[glacier]
        return self.names.index(name) if name else None


def load_groups(config: EnsembleConfig, ids: Sequence[str], years: Floats) -> Groups:
    """Read the config's groups, in the order of their first glaciers. There may be none."""
    with error_context("groups"):
        table = read_groups(config.groups, GROUP_SPELLINGS) if config.groups else {}
        of_glacier = [table.get(each, "") for each in ids]
        sizes = Counter(of_glacier)
        if config.groups and (lone := sizes.pop("", 0)):
            if not sizes:
                raise InputError(f"{config.groups}: has none of the folder's glaciers; use its ids")
            text = f"{lone} of the glaciers are in no group, and count only in the total"
            note_assumption("groups", text)
    names = list(filter(None, sizes))
    if not config.reference_change:
        return Groups(names, of_glacier, [], np.empty(0))
    scenarios = list(config.every_scenario)
    with error_context("reference_change"):
        references = _read_references(config.reference_change, names, scenarios, years)
    return Groups(names, of_glacier, list(references), np.stack([*references.values()], axis=2))


def _read_references(
    source: FileSpec, groups: list[str], scenarios: list[str], years: Floats
) -> dict[str, Floats]:
    """The reference's columns by (group, scenario, time). Rows with no scenario serve all."""
    pairs = [(group.casefold(), scenario.casefold()) for group in groups for scenario in scenarios]
    found = {}
    for name, rows in read_front_changes(source).items():
        series = (rows.get((group, scenario)) or rows.get((group, "")) for group, scenario in pairs)
        changes = [_change_since_start(each, years) for each in series]
        found[name] = np.reshape(changes, (len(groups), len(scenarios), years.size))
    if np.isnan([*found.values()]).all():
        raise InputError(
            f"{source}: has no rows for these groups and scenarios in {years[0]:g}; "
            "name them as the config does, and begin no later than the run"
        )
    return found


def _change_since_start(series: Series | None, years: Floats) -> Floats:
    """Terminus change since the first year. A row holds as its year or month begins."""
    if series is None:
        return np.full(years.size, np.nan)
    change = np.interp(years, series.edges[:-1], series.values, left=np.nan, right=np.nan)
    return np.asarray(change - change[0])
