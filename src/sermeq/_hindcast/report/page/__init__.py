"""Self-contained pages, from the templates, style and script in this folder."""

from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from sermeq._base.version import __version__
from sermeq._hindcast.report.backdrops import SHADINGS
from sermeq._hindcast.report.chart import number
from sermeq._plotting import style

_COLOURS = ("INK", "MUTED", "RULE", "GRID", "ICE", "LOST_ICE", "BED", "BED_EDGE", "WATER")


def render(template: str, content: Mapping[str, object]) -> str:
    """Fill a template. All text is escaped, and only a Drawing is taken for markup."""
    colours = {name.lower().replace("_", "-"): getattr(style, name) for name in _COLOURS}
    page = _templates().get_template(template)
    return page.render(content, colours=colours, shadings=SHADINGS, version=__version__)


@cache
def _templates() -> Environment:
    pages = Environment(
        loader=PackageLoader("sermeq._hindcast.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    return pages
