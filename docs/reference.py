"""Sphinx directives that list the config keys and the BMI variables, from the code."""

import re
from pathlib import Path

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.util.docutils import SphinxDirective

from sermeq import BmiCalvingFront, BmiOutlets, BmiSermeq
from sermeq._base.variables import RANGES
from sermeq._criterion.config import FrontConfig
from sermeq._ensemble.config import EnsembleConfig
from sermeq._hindcast.config import TraceConfig
from sermeq._outlets.config import OutletsConfig
from sermeq._run.config import RunConfig
from sermeq.hosts._rate_maps import RatesConfig
from sermeq.ssa import BmiShelfyStream
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._ensemble_config import HistoricalConfig as HistoryConfig
from sermeq.ssa._host_config import HostConfig

COMPONENTS = (BmiSermeq, BmiOutlets, BmiCalvingFront, BmiShelfyStream)

# Each config, and the pages that describe its keys: its own, then those that it borrows from.
CONFIGS = {
    "run": (RunConfig, ["config"]),
    "ensemble": (EnsembleConfig, ["ensemble", "config"]),
    "hindcast": (TraceConfig, ["hindcast", "config"]),
    "outlets": (OutletsConfig, ["outlets", "config"]),
    "front": (FrontConfig, ["calving-front", "config"]),
    "rates": (RatesConfig, ["calving-front", "config"]),
    "inversion": (InvertConfig, ["ssa", "hindcast", "config"]),
    "history": (HistoryConfig, ["ssa", "hindcast", "config"]),
    "flow": (HostConfig, ["ssa", "config"]),
}


def place_of(key, pages):
    """The first section whose table has a row for the key, or else the first that names it."""
    for pattern in (rf"^\|[^|\n]*`{key}`", rf"`{key}[`:]"):
        for page in pages:
            text = Path(__file__).with_name(f"{page}.md").read_text(encoding="utf-8")
            text = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
            if found := re.search(pattern, text, re.MULTILINE):
                heading = re.findall(r"^#+ (.*)", text[: found.end()], re.MULTILINE)[-1]
                return f"{page}.md#{default_slugify(heading)}"
    raise LookupError(f"the key {key} is not described; add it to docs/{pages[0]}.md")


def key_rows():
    places = {}
    for name, (config, pages) in CONFIGS.items():
        for key in config.model_fields:
            places.setdefault(key, {}).setdefault(place_of(key, pages), name)
    for key in sorted(places):
        allowed = RANGES.get(key)
        span = f"{allowed.low:g} to {allowed.high:g} {allowed.units}" if allowed else ""
        yield f"`{key}`", span, ", ".join(f"[{name}]({to})" for to, name in places[key].items())


def variable_rows():
    uses = {}
    for component in COMPONENTS:
        for variable in component._VARIABLES.values():
            use = "in, out" if variable.key else "out"
            uses.setdefault((variable.name, variable.units), {})[component] = use
    for (name, units), use in sorted(uses.items(), key=lambda item: item[0]):
        yield f"`{name}`", units, *(use.get(component, "") for component in COMPONENTS)


def table(header, rows):
    """A directive that gives way to this table."""

    class Table(SphinxDirective):
        def run(self):
            lines = [header, ["---"] * len(header), *rows()]
            return self.parse_text_to_nodes("\n".join(f"| {' | '.join(c)} |" for c in lines))

    return Table


def setup(app):
    names = [component.__name__ for component in COMPONENTS]
    app.add_directive("config-keys", table(["key", "range", "described for"], key_rows))
    app.add_directive("bmi-variables", table(["name", "units", *names], variable_rows))
    return {"parallel_read_safe": True}
