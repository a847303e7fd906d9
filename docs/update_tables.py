"""Rewrite the manual's tables of BMI variables and results, from the table of variables."""

import re
from pathlib import Path

from sermeq import BmiCalvingFront, BmiOutlets, BmiSermeq
from sermeq._base.variables import QUANTITIES
from sermeq.ssa import BmiShelfyStream

DOCS = Path(__file__).parent
COMPONENTS = {
    "bmi": BmiSermeq,
    "outlets": BmiOutlets,
    "calving-front": BmiCalvingFront,
    "ssa": BmiShelfyStream,
}


def tables():
    """Each page that has such a table, with the table's header and rows."""
    for page, component in COMPONENTS.items():
        rows = [
            (f"`{v.name}`", v.units, str(v.grid), "yes" if v.key else "", v.description)
            for v in component._VARIABLES.values()
        ]
        yield page, ("name", "units", "grid", "input", "meaning"), rows
    rows = [
        (f"`{row.key}`", ", ".join(row.dims.split()), row.units, row.long_name)
        for row in QUANTITIES.values()
        if row.dims is not None
    ]
    yield "results", ("variable", "dimensions", "units", "meaning"), rows


def updated_pages():
    """Each of those pages' paths, and the text that it should hold."""
    for page, header, rows in tables():
        path = DOCS / f"{page}.md"
        first, *body = (f"| {' | '.join(cells)} |\n" for cells in (header, *rows))
        before, after = path.read_text(encoding="utf-8").split(first)
        rule, rest = "|---" * len(header) + "|\n", re.sub(r"\A(\|.*\n)*", "", after)
        yield path, "".join([before, first, rule, *body, rest])


if __name__ == "__main__":
    for path, text in updated_pages():
        path.write_text(text, encoding="utf-8")
