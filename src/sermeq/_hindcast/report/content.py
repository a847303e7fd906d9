"""A hindcast's self-contained page, from the templates, style and script in `page`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sermeq._base.arrays import Floats
from sermeq._base.version import __version__
from sermeq._hindcast.outcome import Backdrop, Outcome
from sermeq._hindcast.report import glacier_charts, score_charts
from sermeq._hindcast.report.backdrops import SHADINGS
from sermeq._hindcast.report.chart import THIRD, Chart, number
from sermeq._hindcast.scores.front import FrontObservations
from sermeq._hindcast.scores.summary import normalised_differences
from sermeq._hindcast.scoring import ScoredGlacier, is_bound
from sermeq._jobs.processes import process_pool
from sermeq._jobs.runner import Job, finish_jobs
from sermeq._plotting import style

_MAX_LEGEND_YEARS = 10
_STRENGTHS = {"yield_strength": "Yield strength", "bed_strength": "Bed strength"}
_COLOURS = ("INK", "MUTED", "RULE", "GRID", "ICE", "LOST_ICE", "BED", "BED_EDGE", "WATER")
# Figure 3's glaciers by MEaSUREs id. The name must agree, since other data number theirs too.
_PAPER_CASES = {"137": "apuseeq", "175": "helheim", "3": "kujalleq|jakobshavn"}


class _VerdictWords(NamedTuple):
    """What the page calls a simulated retreat that is at least the observed one, or is less."""

    heading: str
    holds: str
    fails: str
    share: str
    where: str
    holds_note: str
    fails_note: str


_BOUND_WORDS = _VerdictWords(
    *("Bound", "holds", "fails", "Bound holds", "where the bound holds"),
    *("The bound holds", "The bound fails"),
)
_PLAIN_WORDS = _VerdictWords(
    *("Retreat", "faster", "slower", "As fast as observed", "where it is as fast"),
    *("Retreats faster than observed", "Retreats more slowly"),
)


class _GlacierEntry(NamedTuple):
    """A glacier on the page."""

    glacier: ScoredGlacier
    anchor: str

    @property
    def label(self) -> str:
        outcome = self.glacier.outcome
        return f"{outcome.name} ({outcome.id})" if outcome.name else f"Glacier {outcome.id}"

    @property
    def row(self) -> dict[str, Any]:
        return self.glacier.row


class _CaseStudy(NamedTuple):
    """A glacier whose history is shown as in Figure 3 of the paper."""

    entry: _GlacierEntry
    role: str
    chart: Chart


def render_report(
    glaciers: Sequence[ScoredGlacier],
    scores: Mapping[str, Any],
    title: str,
    config: str,
    overview: Backdrop | None,
    format_version: int,
    inputs: str = "",
    workers: int | None = 1,
) -> str:
    entries = list(map(_GlacierEntry, glaciers, _anchors([each.outcome.id for each in glaciers])))
    simulated = [entry for entry in entries if entry.glacier.comparison]
    strength = _shown_strength(simulated)
    words = _BOUND_WORDS if is_bound(scores) else _PLAIN_WORDS
    details = [Job(partial(_render_details, entry)) for entry in entries]
    finish_jobs(details, process_pool(workers, light=True))
    content = {
        "title": title,
        "config": config,
        "inputs": inputs.splitlines(),
        "format_version": format_version,
        "scores": scores,
        "is_bound": is_bound(scores),
        "words": words,
        "entries": entries,
        "simulated": simulated,
        "strength": strength,
        "strength_label": _STRENGTHS[strength],
        "loss_chart": score_charts.losses,
        "details": dict(job.result for job in details),
        "overview": overview,
        "figures": _overview_figures(entries, simulated, overview, words) if simulated else None,
        "colours": {name.lower().replace("_", "-"): getattr(style, name) for name in _COLOURS},
        "shadings": SHADINGS,
        "version": __version__,
    }
    return _templates().get_template("report.html").render(content)


def _shown_strength(simulated: Sequence[_GlacierEntry]) -> str:
    """The strength to list: the ice's, unless only the bed's differs from glacier to glacier."""
    ice, bed = ({entry.row[key] for entry in simulated} for key in _STRENGTHS)
    return "bed_strength" if len(ice) == 1 and bed != ice else "yield_strength"


def _anchors(ids: Sequence[str]) -> list[str]:
    """Names for links, which are distinct and last from run to run."""
    anchors, seen = [], Counter[str]()
    for text in ids:
        plain = re.sub("[^0-9A-Za-z]", lambda match: f"_{ord(match[0]):x}_", text)
        seen[plain] += 1
        anchors.append(plain if seen[plain] == 1 else f"{plain}-{seen[plain]}")
    return anchors


def _overview_figures(
    entries: Sequence[_GlacierEntry],
    simulated: Sequence[_GlacierEntry],
    overview: Backdrop | None,
    words: _VerdictWords,
) -> dict[str, object]:
    compared = [entry.glacier.comparison for entry in entries if entry.glacier.comparison]
    paper_cases, own_cases = _paper_cases(simulated), _own_cases(simulated)
    marked = {case.entry.anchor for case in paper_cases + own_cases}
    sites = [
        score_charts.Site(
            entry.row["id"],
            entry.label,
            f"#glacier-{entry.anchor}",
            entry.row["x"],
            entry.row["y"],
            entry.row["simulated_change"],
            entry.row["observed_change"],
            entry.glacier.comparison,
            entry.anchor in marked,
        )
        for entry in entries
    ]
    strength = _shown_strength(simulated)
    strengths = np.array([entry.row[strength] for entry in simulated])
    return {
        "map": score_charts.retreat_map(sites, overview),
        "rates": score_charts.rates(sites, words.holds_note, words.fails_note),
        "paper_cases": paper_cases,
        "own_cases": own_cases,
        "differences": score_charts.difference_histogram(normalised_differences(compared)),
        "rho": score_charts.rho_histogram(compared),
        "strengths": score_charts.strength_histogram(strengths, _STRENGTHS[strength]),
    }


def _paper_cases(simulated: Sequence[_GlacierEntry]) -> list[_CaseStudy]:
    found = [
        entry
        for number, name in _PAPER_CASES.items()
        for entry in simulated
        if entry.row["id"] == number and re.search(name, entry.row["name"], re.IGNORECASE)
    ]
    if not found:
        return []
    runs = [_front_history(entry.glacier) for entry in found]
    axes = glacier_charts.history_axes(runs)
    return [
        _CaseStudy(entry, "One of the paper's cases", glacier_charts.history(*run, axes, THIRD))
        for entry, run in zip(found, runs, strict=True)
    ]


def _own_cases(simulated: Sequence[_GlacierEntry]) -> list[_CaseStudy]:
    """The most underestimated, the most overestimated and the best matched glacier of this run."""
    pool = [entry for entry in simulated if not np.isnan(entry.row["bound_holds"])] or simulated
    overshoot = np.array([entry.row["overshoot"] for entry in pool])
    # Two fronts that both stand still would agree best, and show nothing.
    mismatch = np.abs(overshoot) / [max(abs(entry.row["observed_rate"]), 1) for entry in pool]
    roles = {}
    if (overshoot < 0).any():
        roles[int(np.nanargmin(overshoot))] = "Most underestimated"
    if (overshoot > 0).any():
        roles[int(np.nanargmax(overshoot))] = "Most overestimated"
    roles.setdefault(int(np.argsort(mismatch)[0]), "Closest in proportion")
    cases = []
    for index, role in roles.items():
        chart = glacier_charts.history(*_front_history(pool[index].glacier), size=THIRD)
        cases.append(_CaseStudy(pool[index], role, chart))
    return cases


def _front_history(glacier: ScoredGlacier) -> tuple[FrontObservations, Floats, Floats]:
    seen = glacier.comparison.observations if glacier.comparison else glacier.observations
    return seen, glacier.outcome.years, glacier.outcome.positions


def _render_details(entry: _GlacierEntry) -> tuple[str, dict[str, Any]]:
    """A glacier's details under its anchor, with each chart as markup that a worker can send."""
    details = _glacier_charts(entry.glacier).items()
    return entry.anchor, {k: Markup(v) if isinstance(v, Chart) else v for k, v in details}


def _glacier_charts(glacier: ScoredGlacier) -> dict[str, Any]:
    """As many of a glacier's charts as there are data for."""
    outcome = glacier.outcome
    years = [front.year for front in outcome.fronts]
    charts: dict[str, Any] = dict(_glacier_maps(outcome))
    keys = list(zip(years, glacier_charts.year_colours(years), strict=True))
    shown = np.linspace(0, len(keys) - 1, min(len(keys), _MAX_LEGEND_YEARS)).round().astype(int)
    charts["years"] = [keys[index] for index in shown]
    if outcome.network:
        surfaces = outcome.first_surface, outcome.last_surface
        ice = [
            (float(outcome.positions[step]), surface)
            for step, surface in zip((0, -1), surfaces, strict=True)
            if outcome.positions.size and surface.size
        ]
        charts["profile"] = glacier_charts.profile(outcome.network.lines[0], outcome.sea_level, ice)
    if outcome.years.size or glacier.observations.years.size:
        charts["history"] = glacier_charts.history(
            *_front_history(glacier), span=outcome.worst_span
        )
    return charts


def _glacier_maps(outcome: Outcome) -> dict[str, Chart]:
    lines = outcome.network.lines if outcome.network else ()
    fronts = [(front.year, front.line) for front in outcome.fronts]
    near = [line for _, line in fronts]
    if lines and outcome.positions.size:
        near.append(lines[0].sampled(outcome.positions).points)
    views = {
        "map": ("Map of the network", [*near, *(line.points for line in lines)] if lines else []),
        "close_up": ("Map of the fronts", near),
    }
    return {
        name: glacier_charts.glacier_map(
            description, np.vstack(extent), lines, fronts, outcome.positions, outcome.backdrop
        )
        for name, (description, extent) in views.items()
        if extent
    }


@cache
def _templates() -> Environment:
    """The page's templates. All text is escaped, and only a Drawing is taken for markup."""
    pages = Environment(
        loader=PackageLoader("sermeq._hindcast.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    return pages
