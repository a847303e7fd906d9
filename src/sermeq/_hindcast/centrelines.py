"""The user's own flowlines: which glacier each belongs to, its direction, and its columns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quote
from sermeq._flowline.network import Flowline, project_onto_line
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.screening import front_centroid
from sermeq._hindcast.tracing.branches import MAX_APPROACH
from sermeq._hindcast.tracing.curves import as_points
from sermeq._hindcast.tracing.ends import find_mouth
from sermeq._hindcast.tracing.streamlines import NODE_SPACING
from sermeq._io.maps import Front
from sermeq._io.maps.centrelines import Centrelines, read_centrelines
from sermeq._io.maps.projection import Projection
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.tables.flowlines import choose_among_parallel_lines

_TRUNK_TIE = 1e3  # m, within which the longer of two lines that reach the fronts is the trunk
_NODES = 1000


def match_centrelines(
    config: TraceConfig, crs: Projection | None, fronts: dict[str, list[Front]]
) -> dict[str, Centrelines]:
    """Each given network by glacier id: the id that it states, or that of the nearest fronts."""
    if not config.flowlines:
        return {}
    centroids = {each: _front_centroids(own) for each, own in fronts.items() if own}
    with error_context("flowlines"):
        needs = config.mass_balance is None, config.thinning == "lagged", bool(config.topography)
        networks = list(read_centrelines(config.flowlines, crs, config.ice_density, *needs))
        in_file, given = Counter(each.path for each in networks), dict[str, Centrelines]()
        matches = [(*_nearest_glacier(each, centroids), each) for each in networks]
        for each, gap, network in sorted(matches, key=lambda c: c[1] * (in_file[c[2].path] > 1)):
            is_spare = in_file[network.path] > 1 and bool(given) and bool(centroids)
            if is_spare and (gap > MAX_APPROACH or each in given):
                text = f"{network.lines[0].name} is unused, as no front is nearest to it"
                note_read(network.path.name, text)
            elif gap > MAX_APPROACH:
                hint = config.flowlines.hint("crs: ...")
                raise InputError(
                    f"{network.path}: its trunk passes {gap / 1e3:,.0f} km from the nearest front; "
                    f"give x and y in the topography's projection, or {hint}"
                )
            elif given.setdefault(each, network) is not network:
                other = given[each].path
                hint = "keep one, or name each after its glacier's id"
                if other == network.path:
                    hint = config.flowlines.hint("variable: {id: NAME}")
                raise InputError(
                    f"{network.path}: is for glacier {each}, as {other.name} is too; {hint}"
                )
        if config.thinning == "lagged" and not config.velocity:
            for network in given.values():
                _require_own_speed(network)
    return given


def _require_own_speed(network: Centrelines) -> None:
    for line in network.lines:
        if line.speed is None or np.isnan(line.speed).all():
            raise InputError(
                f"{network.path}: {quote(line.name)} has no speed, which thinning: lagged needs; "
                "name a map under velocity, give a table with a 'speed' column in m a year, or "
                "use thinning: instant"
            )


def _front_centroids(fronts: list[Front]) -> Points:
    """The middles of the fronts that are on the map."""
    return np.array([front_centroid(f) for f in fronts if f.parts], complex)


def _distance_to_fronts(line: Flowline, centroids: Points) -> float:
    """A line's distance from the first front, or its median distance from all if that is less."""
    if not centroids.size:
        return 0.0
    nodes = as_points(line.sampled(np.linspace(0, line.length, _NODES)).points)
    gaps = np.abs(nodes - centroids[:: 1 + centroids.size // 20, None]).min(axis=1)
    return float(min(gaps[0], np.median(gaps)))


def _nearest_glacier(network: Centrelines, centroids: dict[str, Points]) -> tuple[str, float]:
    """The id of the glacier that a network belongs to, and its distance from those fronts."""
    lines = network.lines[:1] if network.is_table else network.lines

    def gap(each: str) -> float:
        return min(_distance_to_fronts(line, centroids[each]) for line in lines)

    if not centroids:
        return network.id, 0.0
    if network.id in centroids and gap(network.id) < MAX_APPROACH:
        return network.id, gap(network.id)
    gaps = {each: gap(each) for each in centroids if centroids[each].size or len(centroids) == 1}
    if not gaps:
        raise InputError(f"{network.path}: is for no glacier of termini; name it after its id")
    return min(gaps.items(), key=lambda pair: pair[1])


def orient_centrelines(
    maps: Maps, given: Centrelines, fronts: list[Front]
) -> tuple[list[Flowline], str, bool]:
    """The trunk and its tributaries, each from head to mouth.

    With them come the evidence for the sea end, and whether the trunk was drawn from the sea.
    """
    if not maps.topography:
        return given.lines, "as its table has it", given.is_reversed
    source, centroids = maps.config.flowlines, _front_centroids(fronts)
    assert source
    lines = given.lines if given.is_table else _trunk_first(given.lines, centroids)
    points = as_points(np.concatenate([line.points for line in lines]))
    terrain, flow = maps.terrain(points, NODE_SPACING), maps.velocity_around(points)
    turned, reasons = list[Flowline](), list[str]()
    for line in lines:
        is_last, reason = find_mouth(line, terrain, flow, centroids, turned)
        if source.sea:
            is_last, reason = True, "as the config says"
        turned.append(line if is_last else _reverse_line(line))
        reasons.append(reason)
    if maps.config.mass_balance is not None and np.isfinite(lines[0].mass_balance).any():
        note_read(given.path.name, "the config's mass_balance takes the place of its smb")
    if not reasons[0]:
        end, other = ("first", "end") if given.is_table else ("last", "start")
        hint = f"if not, {source.hint(f'sea: {other}')}"
        note_assumption(given.path.name, f"the sea is taken to be at the {end} point; {hint}")
    is_reversed = given.is_reversed != (turned[0] is not lines[0])
    lines = choose_among_parallel_lines(
        turned if given.is_table else _join_trunk_pieces(turned), source, given.path.name
    )
    return lines, reasons[0] or "by default", is_reversed


def _trunk_first(lines: list[Flowline], centroids: Points) -> list[Flowline]:
    """The longest line that reaches the fronts, and then each that is nearest to those before."""
    import shapely

    gaps = np.array([_distance_to_fronts(line, centroids) for line in lines])
    lengths = np.array([line.length for line in lines])
    order = [int(np.where(gaps < gaps.min() + _TRUNK_TIE, lengths, 0).argmax())]
    ends = [shapely.MultiPoint(line.points[[0, -1]]) for line in lines]
    gaps = np.full(len(lines), np.inf)
    while len(order) < len(lines):
        gaps = np.minimum(gaps, shapely.distance(shapely.LineString(lines[order[-1]].points), ends))
        gaps[order] = np.inf
        order.append(int(gaps.argmin()))
    return [lines[index] for index in order]


def _join_trunk_pieces(lines: list[Flowline]) -> list[Flowline]:
    """Join a trunk that was drawn in pieces, end to end. At a fork, take the longer piece."""
    trunk, *others = lines

    def join(upper: Flowline, lower: Flowline) -> Flowline | None:
        gap = float(np.hypot(*(upper.points[-1] - lower.points[0])))
        if gap > NODE_SPACING:
            return None
        lower = replace(lower, distance=lower.distance + upper.length + gap)
        columns = {c: np.append(v, lower.columns[c][1:]) for c, v in upper.columns.items()}
        return Flowline(trunk.name, **columns)

    while longer := [
        (whole, n)
        for n, line in enumerate(others)
        if (whole := join(line, trunk) or join(trunk, line))
    ]:
        trunk, used = max(longer, key=lambda pair: pair[0].length)
        del others[used]
    return [trunk, *others]


def _reverse_line(line: Flowline) -> Flowline:
    columns = {name: values[::-1] for name, values in line.columns.items()}
    return Flowline(line.name, **columns | {"distance": line.length - line.distance[::-1]})


def locate_front(front: Front, trunk: Flowline, first: float) -> Front:
    """Give map coordinates to a front that is only a distance along the trunk, or beyond it.

    `first` is where the front was on the first date, for a position that counts from there.
    """
    if front.parts:
        return front
    front = front._replace(position=front.distance_from_head(trunk.length, first), origin="head")
    (x0, y0), (x1, y1) = trunk.points[-2:]
    beyond = max(front.position - trunk.length, 0) / np.diff(trunk.distance[-2:])
    point = trunk.sampled(np.array([front.position])).points + beyond * [x1 - x0, y1 - y0]
    return front._replace(parts=(point,))


def overlay_given_columns(line: Flowline, own: Flowline, config: TraceConfig) -> Flowline:
    """A sampled line with its table's own columns. Only a config's mass balance comes before them.

    Beyond the table the map's bed is shifted to meet the table's. Its surface and speed stand.
    """
    names = ["bed", "bed_error", "surface", "speed"]
    names += ["mass_balance"] * (config.mass_balance is None)
    if not (given := [n for n in names if not np.isnan(own.columns.get(n, np.nan)).all()]):
        return line
    along, columns = project_onto_line(own, line.points)[0], dict[str, Floats]()
    for name in given:
        values, mapped = own.columns[name], line.columns.get(name)
        known = ~np.isnan(values)
        distance = own.distance[known]
        new = np.interp(along, distance, values[known])
        outside = (along < distance[0] - 1) | (along > distance[-1] + 1)
        if name == "bed" and mapped is not None and not outside.all():
            new = mapped + np.interp(along, along[~outside], (new - mapped)[~outside])
        elif name in ("surface", "speed") and mapped is not None:
            new = np.where(outside, mapped, new)
        columns[name] = new
    line = Flowline(line.name, **line.columns | columns)
    if "surface" not in given:
        return line
    is_aground = line.grounded(config.sea_level, config.water_density / config.ice_density)
    return replace(line, surface=np.where(is_aground, line.surface, np.nan))
