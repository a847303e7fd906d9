"""Units as glaciologists and UDUNITS spell them. Pint does the sums, when there are any."""

import math
import re
from collections import Counter
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.limits import ABOVE_FREEZING
from sermeq._base.numerals import normalise_text, parse_number, quote
from sermeq._physics.constants import ICE_DENSITY, YEAR

_FRESH_WATER_DENSITY = 1000.0  # kg m-3
_YEARS = {"year": 1, "month": 1 / 12, "decade": 10, "century": 100, "kiloyear": 1000}
_YEARS["commonyear"] = 365 * 86_400 / YEAR
_TIMES = {*_YEARS, "week", "day", "hour", "second"}
_SPELLINGS = {
    "meter": "m meter meters metre metres",
    "kilometer": "km kilometer kilometers kilometre kilometres",
    "centimeter": "cm centimeter centimeters centimetre centimetres",
    "millimeter": "mm millimeter millimeters millimetre millimetres",
    "foot": "ft foot feet",
    "mile": "mi mile miles",
    "kilogram": "kg kilogram kilograms",
    "gigatonne": "gt gigaton gigatons gigatonne gigatonnes",
    "year": "a y yr yrs year years annum",
    "commonyear": "commonyear commonyears",
    "month": "mo mon month months",
    "decade": "decade decades",
    "century": "century centuries",
    "kiloyear": "ka kyr kiloyear kiloyears",
    "week": "week weeks",
    "day": "d day days",
    "hour": "h hr hour hours",
    "second": "s sec second seconds",
    "pascal": "pa pascal pascals",
    "kilopascal": "kpa kilopascal kilopascals",
    "megapascal": "mpa megapascal megapascals",
    "degC": "c degc celsius",
    "degF": "f degf fahrenheit",
    "kelvin": "k kelvin",
    "degree": "deg degree degrees",
    "water": "water",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in {
        "common_(?=year)": "common",  # UDUNITS's year of 365 days
        "_": " ",
        r"(°|\bdeg(rees?)?\.?) ?(?=(c|f|k|celsius|fahrenheit|kelvin)\b)": "",
        r"°|\bdegrees? ?(north|east|west|n|e|w)\b": "degree",
        r"(\b|(?<=[m\d]))(w\.? ?e|(of )?water( e)?)(q[a-z]*)?\b\.?": " water ",
        r"(\b|(?<=[m\d]))(i\.? ?e|(of )?ice( e)?)(q[a-z]*)?\b\.?": " ",
        r"(\b|(?<=m))a\.? ?s\.? ?l\b\.?|above (sea level|datum|freezing)": " ",
        r"\b(m|km|mm|kg)(?=(a|yr?|d|s)\^?-1|(?<=kg)m)": r"\1 ",
        r"\b(m|km|cm|mm|gt)(day|yr|year)\b": r"\1/\2",
        r"\bper\b|\ban?(?= (year|month|day))": "/",
        r"\*\*|[\^{}$]": "",
        r"[*·⋅.()]": " ",
        r"^\s*(1|-)\s*(?=/|$)|percent|%": lambda match: "" if match[1] else " percent ",
    }.items()
]
_TERM = re.compile(r"\s*(/?)\s*([^\W\d]+)([-+]?\d)?\s*")
_WORD = re.compile(r"[^\d\s.,;+-]")
_QUANTITY = re.compile(
    r"([-+]? ?[\d.,](?:[\d.,'_]| (?=\d{3}))*(?:[eEdD][-+]?\d+)?)(?: ?/ ?([1-9]\d*))?(.*)"
)
_POWER_OF_TEN = re.compile(r" ?[x\u00d7*] ?10(?:\^|\*\*|(?=-))")
_MAX_CHARACTERS = 100


def parse_quantity(text: str, units: str, ice_density: float = ICE_DENSITY) -> float:
    """Read a value such as "150 kPa" in `units`. A bare number is in those already."""
    match = _QUANTITY.fullmatch(_POWER_OF_TEN.sub("e", normalise_text(text)))
    value = parse_number(match[1]) / float(match[2] or 1) if match else math.nan
    if not match or not math.isfinite(value):
        raise InputError(f"{quote(text)} is not a number; give one such as -12.5 or 1.5e3")
    return float(convert_units(value, match[3], units, ice_density))


def convert_units(
    values: ArrayLike, given: str, units: str, ice_density: float = ICE_DENSITY
) -> Floats:
    """Express values in `units`. A mass becomes a depth of ice, or a volume of fresh water."""
    values = np.asarray(values, dtype=float)
    have, want = _unit_exponents(given), _unit_exponents(units)
    if units == ABOVE_FREEZING:
        want = have if have in ({"degC": 1}, {"kelvin": 1}) else None
    if not given.strip() or (want is not None and have == want):
        return values
    if (
        have and want and have == _as_mass_units(want)
    ):  # Most maps of mass balance: pint is slow to load.
        return np.asarray(values / ice_density)
    if have is not None and want is not None:
        import pint

        try:
            with np.errstate(over="ignore"):  # Fill values may overflow.
                return np.asarray(_convert_with_pint(values, have, want, ice_density), dtype=float)
        except (pint.PintError, ValueError):
            pass
    hint = f"give {units}, or units of that kind" if units else "give a bare number"
    raise InputError(f"cannot use the units {quote(given.strip())} here; {hint}")


def is_units(text: str) -> bool:
    """Whether the text spells units that are common in this field."""
    powers = (
        _unit_exponents(text) if _WORD.search(text) else None
    )  # Most texts are rows of numbers.
    return bool(powers and powers.keys() <= _SPELLINGS.keys())


def is_rate(text: str) -> bool:
    """Whether the units name a time."""
    return bool(time_unit_in(text))


def time_unit_in(text: str) -> str:
    """The time that the units name, such as "month", or nothing."""
    return min(_TIMES.intersection(_unit_exponents(text) or ()), default="")


@lru_cache(maxsize=1024)
def _unit_exponents(text: str) -> dict[str, int] | None:
    """The exponent of each unit in the text, or None if it is not a product of units."""
    if len(text) > _MAX_CHARACTERS:
        return None
    text = normalise_text(text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    if _TERM.sub("", text).strip():
        return None
    powers, divided = Counter[str](), False
    for slash, word, exponent in _TERM.findall(text):
        name = _NAMES.get(word.lower(), word)
        # Headings such as smb_m_yr have no room for a slash.
        divided |= bool(slash or (powers and name in _TIMES and not exponent))
        power = int(exponent or 1)
        powers[name] += -abs(power) if divided and name != "water" else power
    return dict(powers)


def _as_mass_units(powers: dict[str, int]) -> dict[str, int] | None:
    """These units with kg m-2 in place of a depth in metres, or None if they hold no depth."""
    is_depth = powers.get("meter") == 1 and powers.keys() <= {"meter", *_TIMES}
    return powers | {"kilogram": 1, "meter": -2} if is_depth else None


def _convert_with_pint(
    values: Floats, have: dict[str, int], want: dict[str, int], ice_density: float
) -> Any:
    make = _registry().Quantity
    if "degC" in want:  # A temperature has an offset, so it cannot be a factor.
        return make(values, " ".join(f"{name}**{n}" for name, n in have.items())).m_as("degC")
    ratio = _pint_factor(have) / _pint_factor(want)
    if ratio.check("[density]") and "meter" in want:
        ratio /= make(_FRESH_WATER_DENSITY if want["meter"] == 3 else ice_density, "kg/m**3")
    if {"degree", "degC", "degF"} & have.keys():
        raise ValueError("pint would take an angle for a plain number")
    return values * ratio.m_as("")


def _pint_factor(powers: dict[str, int]) -> Any:
    make = _registry().Quantity
    ours = {name: (years * YEAR, "second") for name, years in _YEARS.items()}
    ours["water"] = (_FRESH_WATER_DENSITY, "kg/m**3")
    factors = (make(*ours.get(name, (1.0, name))) ** power for name, power in powers.items())
    return math.prod(factors, start=make(1.0))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
