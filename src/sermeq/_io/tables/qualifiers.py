"""Headings that say more than a column's name: SMB_RACMO is the smb, but smb_error is not."""

import re
from collections.abc import Sequence
from typing import Literal

from sermeq._base.numerals import quote
from sermeq._base.units import is_units
from sermeq._io.notes import note_assumption
from sermeq._io.tables.header import Heading, normalise_name
from sermeq._io.tables.table import ColumnError, Table

# Words that say where a value came from, or how it was sampled, and leave it the same quantity.
_NEUTRAL_TEXT = """
    racmo mar hirham era merra cesm bedmachine bedmap bm morlighem millan farinotti
    arctic dem arcticdem rema gimp srtm aster oib icebridge cresis radar lidar ibcao gebco oggm
    obs observed measured model modelled modeled simulated mean avg average median annual yearly
    monthly smooth smoothed filtered interp interpolated raw initial final v p version value values
    rate data ice glacier flowline centerline centreline center centre line profile along the of
    in at elevation elev altitude height topo topography z specific net subglacial fjord channel
    epsg utm ps point projected coord coordinate bamber greenland antarctica on
"""
# Words that make a heading name another quantity.
_OTHER_QUANTITY_TEXT = """
    error err uncertainty unc std stdev sd sigma rms rmse var variance
    slope gradient grad change diff difference delta trend anomaly anom cumulative
    cum cumul flag mask source type id count number index half ratio fraction depth area volume
    velocity vel speed temperature temp stress friction roughness flux discharge runoff precip
    precipitation snow snowfall rain rainfall accumulation ablation melt mass balance smb mb surface
    bed thickness width length position salinity thermal forcing calving retreat summer winter ela
    sea level
"""
_NEUTRAL_WORDS = frozenset(_NEUTRAL_TEXT.split())
_OTHER_QUANTITY_WORDS = frozenset(_OTHER_QUANTITY_TEXT.split())
# Phrases that leave the quantity the same, though they hold one of those words.
_NEUTRAL_PHRASES = re.compile(
    r"\b(area (mean|averaged?|weighted)|per (unit )?area|net accumulation)\b"
)
_NUMBER = re.compile(r"\W*\d")
_ANOMALY = re.compile(r"anomal|\banom\b|\b[ad]smb\b", re.I)
_WITH_ANOMALY = re.compile(r"\+|\b(plus|added|including|includes|not an?)\b", re.I)

HeadingMatch = Literal["same", "perhaps", "other", "unrelated"]


def match_heading(heading: Heading, spellings: Sequence[str]) -> tuple[HeadingMatch, str]:
    """How well a heading matches the quantity that has these spellings, and the heading's units."""
    words = _NEUTRAL_PHRASES.sub("", " ".join(heading.words)).split()
    wanted = set(map(normalise_name, spellings))
    own = {word for spelling in spellings for word in spelling.split("_")}
    spans = [(a, b) for b in range(len(words) + 1) for a in range(b)]
    spans = [(a, b) for a, b in spans if "".join(words[a:b]) in wanted]
    start, end = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
    rest = [word for word in words[:start] + words[end:] if word not in _NEUTRAL_WORDS]
    rest = [word for word in rest if not (spans and word in own)]
    if _OTHER_QUANTITY_WORDS.intersection(rest):
        return "other", heading.units
    units = " ".join(_without_versions(rest))
    if not heading.units and (spans or len(units) > 1) and is_units(units):
        return "same" if spans else "unrelated", units
    if not spans:
        return "unrelated", heading.units
    return "same" if all(map(str.isdigit, rest)) else "perhaps", heading.units


def names_anomaly(text: str) -> bool:
    """Whether a heading or an attribute names an anomaly, and not a total that includes one."""
    text = text.replace("_", " ")
    return bool(_ANOMALY.search(text)) and not _WITH_ANOMALY.search(text)


def find_column(table: Table, name: str, spellings: Sequence[str]) -> Table:
    """The table, with `name` bound to any column that gives it under a longer heading."""
    if name in table or name in table.stated:
        return table
    headings = table.header.headings
    found = {index: match_heading(headings[index], spellings) for index in table.unused_columns()}
    same, perhaps = (
        [index for index, (how, _) in found.items() if how == kind and _has_numbers(table, index)]
        for kind in ("same", "perhaps")
    )
    if not same and not perhaps:
        return table
    texts = [headings[index].text for index in same or perhaps]
    listed, hint = " or ".join(map(quote, texts[:6])), table.hint(name, texts[0])
    if len(same) > 1:
        raise ColumnError(f"{table.label(name)} may be {listed}; {hint}", name)
    if not same:
        text = f"{listed} is left unused; if it is the {table.label(name)}, {hint}"
        note_assumption(table.source_name, text)
        return table
    return table.with_inferred_column(name, same[0], found[same[0]][1])


def _has_numbers(table: Table, column_index: int) -> bool:
    """A column of words, such as the names of sources, gives no quantity."""
    return any(map(_NUMBER.match, table.column(column_index)))


def _without_versions(words: list[str]) -> list[str]:
    """Digits are a year or a version, unless they follow a length, as in km3."""
    return re.sub(r"(?<=m) ([23])\b|\b\d+\b", r"\1", " ".join(words)).split()
