"""What `sermeq ensemble` prints."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sermeq._cli.run_summary import NO_BOUND
from sermeq._ensemble.commands import failure_reasons
from sermeq._ensemble.results import (
    CENTRAL_RUN,
    COMMITTED,
    REST,
    RISE,
    member_quantiles,
    on_land_warning,
)

_MAX_RANKED, _MAX_GROUPS = 5, 12  # the most that are printed
_INSTANT = "Thinning is instant, so these are committed contributions to sea level."
_LAGGED = (
    "The sea level is an estimate with lagged thinning, and no bound. The committed figure is "
    "reached once all thinning is done."
)
_LIMITS = {
    "year_at_head": "retreat to the inland end of the trunk's data",
    "year_at_tributary_head": "retreat to the inland end of a tributary's data",
    "year_at_end": "advance to the seaward end of the data",
    "year_held_back": "are held back by net surface melt, and from then on are no upper bound",
}


def summary(results: xr.Dataset) -> Iterator[str]:
    count = results.sizes.get("glacier", 0) - len(failure_reasons(results))
    members = results.sizes["member"]
    sample = (
        "the central run" if _is_central(results) else f"{members:,} member{'s' * (members > 1)}"
    )
    yield (
        f"{results.title}: {sample}"
        + (f" of {count:,} glacier{'s' * (count > 1)}" if count else "")
        + f", {results.year.values[0]:g} to {results.year.values[-1]:g}"
    )
    for name in results.scenario.values if "scenario" in results.dims else [None]:
        own = results if name is None else results.sel(scenario=name)
        yield from [] if name is None else [str(name)]
        lines = [*_uncertainty_lines(own, "total_" if count else ""), *_on_land_lines(own)]
        lines += [*_ranking_lines(own), *_group_lines(own)] if count else []
        lines += [*_limit_lines(own), *_score_lines(own)]
        yield from (f"  {line}" for line in lines)
    yield _LAGGED if COMMITTED in results else _INSTANT
    if (closure := results.attrs["closure"]) != "no_inflow":
        yield f"Note: {NO_BOUND.format(closure)}"
    if warning := on_land_warning(results):
        yield f"Warning: {warning}."


def _is_central(results: xr.Dataset) -> bool:
    return bool(results.attrs.get("comment") == CENTRAL_RUN)


def _uncertainty_lines(results: xr.Dataset, total: str) -> Iterator[str]:
    """Each quantity at the end, with the causes of its spread beneath it."""
    if not _is_central(results):
        line = f"{'central run':<24}{results[f'{total}central_{RISE}'].values[-1] * 1e3:.3g} mm"
        if (committed := results.get(f"{total}central_{COMMITTED}")) is not None:
            line += f" with lagged thinning; {committed.values[-1] * 1e3:.3g} mm committed"
        yield line
    yield _quantile_line("sea-level contribution", results[total + RISE], 1e3, "mm")
    yield from _spread_lines(results[f"{total}variance_share"])
    if total + COMMITTED in results:
        yield _quantile_line("committed contribution", results[total + COMMITTED], 1e3, "mm")
    if not total:
        yield _quantile_line("trunk's front", results.terminus_position.isel(branch=0), 1e-3, "km")
        yield from _spread_lines(results.terminus_variance_share)


def _spread_lines(variance_shares: xr.DataArray) -> Iterator[str]:
    shares = variance_shares.to_series().sort_values(ascending=False)
    named = shares[shares >= 0.005].rename({REST: "interactions and the bed errors' pattern"})
    if shares.size > 1 and shares[REST] == 1:
        yield f"{'  its spread is from':<24}no one input that stands out from chance; add members"
    elif named.size:
        yield f"{'  its spread is from':<24}" + ", ".join(f"{k} {v:.0%}" for k, v in named.items())


def _quantile_line(what: str, paths: xr.DataArray, scale: float, units: str) -> str:
    levels, values = member_quantiles(paths.isel(time=-1), (0.05, 0.5, 0.95))
    if paths.sizes.get("member") == 1:
        return f"{what:<24}{values[0] * scale:.3g} {units}"
    pairs = zip(levels, values * scale, strict=True)
    return f"{what:<24}" + ", ".join(f"{v:.3g} {units} ({q * 100:g} %)" for q, v in pairs)


def _final_median(paths: xr.DataArray) -> Any:
    """The median at the last time or, if only other quantiles were kept, the middle of those."""
    return np.median(member_quantiles(paths.isel(time=-1), [0.5])[1], axis=0)


def _committed_median(results: xr.Dataset, prefix: str) -> str:
    if prefix + COMMITTED not in results:
        return ""
    return f"; {_final_median(results[prefix + COMMITTED]) * 1e3:.3g} mm committed"


def _count_runs(results: xr.Dataset) -> int:
    glaciers = results.sizes.get("glacier", 1) - len(failure_reasons(results))
    return results.sizes["member"] * glaciers


def _on_land_lines(results: xr.Dataset) -> Iterator[str]:
    years = np.sort(results.year_on_land.values, axis=None)
    runs = _count_runs(results)
    if share := np.isfinite(years).sum() / runs:
        half = f"; half are on land by {years[(runs - 1) // 2]:g}" if share >= 0.5 else ""
        yield f"{'fronts on land':<24}{share:.0%} by the end{half}"


def _ranking_lines(results: xr.Dataset) -> Iterator[str]:
    rise = _final_median(results.sea_level_contribution) * 1e3
    order = [n for n in np.argsort(-rise, kind="stable")[:_MAX_RANKED] if not np.isnan(rise[n])]
    what = "the largest" + " medians" * (results.sizes["member"] > 1)
    for place, n in enumerate(order if len(order) > 1 else []):
        name = f"{results.glacier_name.values[n]} ({results.glacier.values[n]})".strip()
        committed = _committed_median(results.isel(glacier=n), "")
        yield f"{'' if place else what:<24}{rise[n]:.3g} mm  {name}{committed}"


def _group_lines(results: xr.Dataset) -> Iterator[str]:
    for name in results.group.values[:_MAX_GROUPS] if "group" in results.dims else ():
        group = results.sel(group=name)
        if not np.isnan(change := _final_median(group.group_terminus_change)):
            line = _quantile_line(f"{name} ", group.group_sea_level_contribution, 1e3, "mm")
            yield f"{line}{_committed_median(group, 'group_')}; mean front {change / 1e3:+.1f} km"
    if (more := results.sizes.get("group", 0) - _MAX_GROUPS) > 0:
        yield f"the file has {more:,} more groups"


def _limit_lines(results: xr.Dataset) -> Iterator[str]:
    runs = _count_runs(results)
    for name, what in _LIMITS.items():
        reached = results[name].notnull()
        if count := int(reached.sum()):
            glaciers = int(reached.any("member").sum())
            where = f", on {glaciers:,} of the glaciers," if "glacier" in results.dims else ""
            yield f"{count:,} of {runs:,} members{where} {what}"
    if "lacks_runoff" in results and (count := int(results.lacks_runoff.sum())):
        yield f"the runoff table lacks {count:,} of the glaciers, so they get no runoff from it"


def _score_lines(results: xr.Dataset) -> Iterator[str]:
    if "fronts_scored" not in results or not (fronts := int(results.fronts_scored.sum())):
        return
    overall = "overall_" if "glacier" in results.dims else ""
    bias, mae, crps, coverage = (
        results[overall + name].item() for name in ("bias", "mae", "crps", "coverage")
    )
    yield (
        f"against {fronts:,} observed fronts: bias {bias:+,.0f} m, MAE {mae:,.0f} m, "
        f"CRPS {crps:,.0f} m; {coverage:.0%} lie in the central 95 %"
    )
    if overall and results.glaciers_judged:
        yield (
            "the fastest 5 % of members retreat at least as fast as observed on "
            f"{results.bound_fraction.item():.0%} of {results.glaciers_judged.item():.0f} "
            f"glaciers; the median overshoot is {results.median_overshoot.item():+,.0f} m/yr"
        )
    elif not overall and not np.isnan(overshoot := results.overshoot.item()):
        yield f"the fastest 5 % of members overshoot the observed retreat by {overshoot:+,.0f} m/yr"
