"""The units of a map: what the config states, or else the file."""

import re

from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._base.units import convert_units, is_rate, time_unit_in
from sermeq._io.maps.geotiff import GeotiffLayer
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import FILE_DESCRIPTION
from sermeq._io.notes import note_assumption
from sermeq._physics.constants import ICE_DENSITY

BALANCE_EXAMPLE = "units: mm w.e./yr"
_MEASURES_FILL = -2e9
_MEASURES_NAME = re.compile(r"(greenland|gl)_vel_mosaic|tsx_[ews]\d", re.I)
_WATER_WORDS = r"(liquid.)?water.eq\w*|\bm{0,2} ?w\. ?e\b|\bm{0,2}weq\b|\bm{1,2} ?we\b|\blwe\b"
_WATER = re.compile(rf"{_WATER_WORDS}|\b(m{{1,2}}|met(er|re)s?) (of )?water\b", re.I)
_ICE = re.compile(r"ice.eq|\b(m{1,2}|met(er|re)s?) ((of )?ice\b|i\. ?e\b)", re.I)
_CONVERTED_FROM_WATER = re.compile(
    rf"\b(from|not) (\S+ ){{0,2}}?({_WATER_WORDS})(?=\.? (in)?to |\W*$)", re.I
)


def factor_to_metres(layer: Layer) -> float:
    return _conversion_factor(layer, stated_units(layer), "m", "units: m")


def factor_to_metres_a_year(layer: Layer) -> float:
    return _conversion_factor(layer, speed_units(layer), "m/year", "units: m/yr")


def speed_units(layer: Layer) -> str:
    """A speed's units. MEaSUREs' GeoTIFFs state none, but are known by name or fill value."""
    named, fill = _MEASURES_NAME.match(layer.path.name), layer.text("_FillValue")
    marked = isinstance(layer, GeotiffLayer) and (named or fill == str(_MEASURES_FILL))
    if stated_units(layer) or not marked:
        return stated_units(layer)
    hint = layer.source.hint("units: m/day")
    note_assumption(
        layer.source.key,
        f"the map has no units, and is taken in m a year, as MEaSUREs' are; if not, {hint}",
    )
    return "m/year"


def factor_to_ice_a_year(layer: Layer, step: str, ice_density: float) -> float:
    """The factor from a mass balance with a record each `step` to m of ice a year."""
    units, hint = balance_units(layer, step), layer.source.hint(BALANCE_EXAMPLE)
    if units and not is_rate(units):
        doubt = "names no time, and may be per day, month or year"
        raise InputError(f"{layer.place}: {quote(units)} {doubt}; {hint}")
    # Metres are of ice, as everywhere in sermeq, but climate models' millimetres seldom are.
    if re.match(r"mm|milli", units, re.I) and not _names_substance(units):
        raise InputError(f"{layer.place}: {quote(units)} may be of water or of ice; {hint}")
    factor = _conversion_factor(layer, units, "m/year", BALANCE_EXAMPLE, ice_density)
    if not layer.source.units:
        _check_sums(layer, units, step)
        _check_substance(layer, units)
    return factor


def balance_units(layer: Layer, step: str) -> str:
    """The stated units, with the substance and the time that the file's other attributes add."""
    if layer.source.units:
        return layer.source.units
    racmo = layer.name.lower() == "smb_rec" and step == "month"
    units = layer.text("units") or ("mm" if racmo else "")
    if racmo and not layer.text("units"):
        hint = layer.source.hint(BALANCE_EXAMPLE)
        note_assumption(
            layer.source.key,
            f"the map is taken in mm of water a month, as RACMO's is; if not, {hint}",
        )
    if not _names_substance(units) and (substance := "w.e." if racmo else _water_or_ice(layer)):
        units = re.sub(r"^([cm]?m|(?:centi|milli)?met(?:er|re)s?)\b", rf"\1 {substance}", units)
    summed = racmo or _is_summed(layer)
    return f"{units}/{step}" if units and step and summed and not is_rate(units) else units


def _water_or_ice(layer: Layer) -> str:
    """Water or ice, as units spell it, if the layer's words say one and not the other."""
    long_name = _CONVERTED_FROM_WATER.sub("", layer.text("long_name"))
    if re.search(r"water.eq|\bw\.?e\b", long_name, re.I):
        return "w.e."
    words = _CONVERTED_FROM_WATER.sub("", layer.description.replace("_", " "))
    water, ice = bool(_WATER.search(words)), bool(_ICE.search(words))
    return "" if water == ice else "w.e." if water else "ice"


def _check_substance(layer: Layer, units: str) -> None:
    """Bare metres are of ice, which is a guess unless the standard name says so."""
    if _names_substance(units) or layer.source.key == "thickness_change":
        return
    hint = layer.source.hint("units: m w.e./yr") + ", or m ice/yr"
    words = f"{layer.description}\n{layer.text(FILE_DESCRIPTION)}".replace("_", " ")
    if _WATER.search(_CONVERTED_FROM_WATER.sub("", words)):
        doubt = "are taken as ice, though the file speaks of water equivalent"
        note_assumption(layer.source.key, f"the units {quote(units)} {doubt}; {hint}")
    elif not layer.text("standard_name").startswith("land_ice_surface"):
        doubt = "are taken as ice, not as water"
        note_assumption(layer.source.key, f"the units {quote(units)} {doubt}; {hint}")


def _is_summed(layer: Layer) -> bool:
    """Whether the last thing done over time was a sum, as it is for a climatology's years."""
    methods = re.findall(r"\bt(?:ime)?: *(\w+)(?! +over)\b", layer.text("cell_methods").lower())
    return methods[-1:] == ["sum"]


def _check_sums(layer: Layer, units: str, step: str) -> None:
    """Refuse or flag a sum over time that kept the units of the records that were added."""
    if not _is_summed(layer) or time_unit_in(units) == step:
        return
    if step:
        hint = layer.source.hint(f"units: mm w.e./{step}")
        raise InputError(
            f"{layer.place}: each record is a sum over a {step}, but its units are "
            f"{quote(units)}; for what they truly are, {hint}"
        )
    hint = layer.source.hint(BALANCE_EXAMPLE)
    doubt = f"the map is taken in {quote(units)}, though it is a sum over time"
    note_assumption(layer.source.key, f"{doubt}; if not, {hint}")


def _names_substance(units: str) -> bool:
    return bool(re.search(r"w\.? ?e(?!ek)|water|kg|ice|i\.? ?e", units, re.I))


def stated_units(layer: Layer) -> str:
    return layer.source.units or layer.text("units")


def _conversion_factor(
    layer: Layer, given: str, units: str, example: str, ice: float = ICE_DENSITY
) -> float:
    hint = layer.source.hint(example)
    if not given:
        raise InputError(f"{layer.place}: states no units; {hint}")
    try:
        return float(convert_units(1.0, given, units, ice))
    except InputError:
        raise InputError(f"{layer.place}: cannot take {quote(given)} as {units}; {hint}") from None
