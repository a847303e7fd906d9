"""What `sermeq run` prints."""

from collections.abc import Iterator

from sermeq._flowline.history import NEGATIVE_ABLATION, is_ablation_negative, is_held_back
from sermeq._flowline.records import Status
from sermeq._io.contents import NetcdfContents

NO_BOUND = "the {} closure is no bound on retreat; for one, set closure: no_inflow"
_STATUS = {
    Status.CALVING: "calving",
    Status.AFLOAT: "afloat at its yield thickness",
    Status.ON_LAND: "on land",
    Status.AT_HEAD: "stopped at the head of its data",
    Status.AT_END: "stopped at the seaward end of its data",
    Status.AT_JUNCTION: "waiting at its junction",
    Status.SHARED: "shares its parent's front",
}


def summary(results: NetcdfContents) -> Iterator[str]:
    first, last = results["year"][[0, -1]]
    fits = {}
    if misfit := results.variables.get("surface_misfit"):
        fits[misfit.attributes["fitted"]] = f" (fitted, RMS misfit {misfit.values:.0f} m)"
    strengths = [
        f"{key.replace('_', ' ')} {results[key] / 1e3:.4g} kPa{fits.get(key, '')}"
        for key in ("yield_strength", "bed_strength")
        if key == "yield_strength" or results["bed_strength"] != results["yield_strength"]
    ]
    yield (
        f"{results.attributes['title']}: {first:g} to {last:g}, "
        f"{', '.join(strengths)}, {results.attributes['closure']} closure"
    )

    names, fronts = results["branch_name"], results["terminus_position"][[0, -1]].T
    for name, (start, end), status in zip(names, fronts, results["status"][-1], strict=True):
        yield (
            f"  {name:<{max(map(len, names))}}  {start / 1e3:6.2f} -> {end / 1e3:6.2f} km  "
            f"{(end - start) / (last - first):+7,.0f} m/yr  {_STATUS[Status(status)]}"
        )

    before, after = results["volume_above_buoyancy"][[0, -1]]
    gigatonnes = (after - before) * results["ice_density"] / 1e12
    millimetres = results["sea_level_contribution"][-1] * 1e3
    per_metre = " (per metre of width)" if (results["width"] == 1).all() else ""
    yield (
        f"  ice above buoyancy      {before / 1e9:.4g} -> {after / 1e9:.4g} km3, "
        f"{gigatonnes:+.3g} Gt{per_metre}"
    )
    rise = f"  sea-level contribution  {millimetres:+.3g} mm{per_metre}"
    if results.attributes["thinning"] == "lagged":
        committed = results["committed_sea_level_contribution"][-1] * 1e3
        yield f"{rise}, estimated with lagged thinning"
        yield f"  committed contribution  {committed:+.3g} mm{per_metre}, once all thinning is done"
    else:
        yield f"{rise}, as committed: thinning is instant"
    yield from _cautions(results)


def _cautions(results: NetcdfContents) -> Iterator[str]:
    if (closure := results.attributes["closure"]) != "no_inflow":
        yield f"Note: {NO_BOUND.format(closure)}"
    if is_held_back(results["terminus_speed"][:, 0], results["calving_rate"][:, 0]):
        yield (
            "Note: net melt made the ice's speed negative, which held the front back on a sloping "
            "bed. Where calving_rate is negative, this run is not an upper bound on retreat."
        )
    if is_ablation_negative(results["frontal_ablation"], results["volume"]):
        yield f"Note: {NEGATIVE_ABLATION}"
    bed = results["bed"][results["node_branch"] == 0]
    if bed[0] < results["sea_level"] < bed[-1]:
        yield (
            "Note: the trunk runs from water to land. If the sea is at its other end, say so, as "
            "in flowlines: {file: ..., sea: start} or sea: end."
        )
