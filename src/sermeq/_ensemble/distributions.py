"""Distributions as the values of a config's keys, and seeded Latin-hypercube draws from them."""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.limits import Range
from sermeq._base.numerals import as_text
from sermeq._base.units import parse_quantity
from sermeq._base.variables import RANGES
from sermeq._io.settings import StructuredValue, normalise_word, parse_number
from sermeq._physics.constants import ICE_DENSITY

MAX_MEMBERS = 10_000_000

_FORMS = {
    "uniform": ("low", "high"),
    "log_uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "standard deviation"),
    "log_normal": ("median", "factor"),
    "choice": (),  # any number of values
}
_AMOUNT = re.compile(r"^[-+\d., ]+([eE][-+]?\d+)?")
_FITS = {"yield_strength": ("fit",), "bed_strength": ("fit", "bed_fit")}
_FACTOR_RANGE = Range(1e-3, 1e3, "", "give a factor, such as 1.2")


@dataclass(frozen=True)
class Distribution(StructuredValue):
    """The distribution of a key's value or, if `relative`, of a factor on its fitted value."""

    form: str
    arguments: tuple[float, ...]
    limits: tuple[float, float]  # The tails beyond them are cut off, not piled up on them.
    times: str = ""  # which fit, if any

    @property
    def relative(self) -> bool:
        return bool(self.times)

    def quantile(self, shares: Floats) -> Floats:
        """The values below which these shares of the distribution lie."""
        if self.form == "choice":
            index = np.minimum(shares * len(self.arguments), len(self.arguments) - 1)
            return np.asarray(np.take(self.arguments, index.astype(int)))
        law = self._scipy_distribution()
        low, high = law.cdf(self.limits)
        values: Floats = law.ppf(low + shares * (high - low)).clip(*self.limits)
        return values

    @property
    def median(self) -> float:
        return float(self.quantile(np.array([0.5]))[0])

    @property
    def centre(self) -> float:
        """The best guess: a triangle's mode, and any other's median."""
        return self.arguments[1] if self.form == "triangular" else self.median

    def _scipy_distribution(self) -> Any:
        from scipy import stats

        first, second, last = *self.arguments[:2], self.arguments[-1]
        match self.form:
            case "uniform":
                return stats.uniform(first, last - first)
            case "log_uniform":
                return stats.loguniform(first, last)
            case "triangular":
                return stats.triang((second - first) / (last - first), first, last - first)
            case "normal":
                return stats.norm(first, second)
        return stats.lognorm(np.log(second), scale=first)

    def inputs(self) -> list[Any]:
        return []

    def as_plain_data(self) -> object:
        written: dict[str, object] = {self.form: list(self.arguments)}
        if self.form != "choice" and self.limits != (self.arguments[0], self.arguments[-1]):
            written["within"] = list(self.limits)
        return written | ({"times": self.times} if self.relative else {})


def parse_distribution(
    value: Mapping[str, Any], key: str, ice_density: float = ICE_DENSITY, *, fitted: bool = False
) -> Distribution:
    """Parse a mapping such as `{uniform: [100 kPa, 200 kPa]}`.

    Only a `fitted` key takes `times: fit`.
    """
    parts = {
        normalise_word(name).replace("log", "log_").replace("__", "_"): v
        for name, v in value.items()
    }
    times, within = parts.pop("times", None), parts.pop("within", None)
    fits = _FITS[key] if fitted else ()
    if times is not None and normalise_word(times) not in fits:
        hint = " or ".join(f"'times: {fit}'" for fit in fits)
        raise InputError("times: " + (f"write {hint}" if fits else "this key has no fit"))
    for name in sorted(parts.keys() - _FORMS.keys()):
        known = [*_FORMS, "within", *["times"] * fitted]
        raise InputError(f"'{name:.40}' is not a distribution; {suggest_spelling(name, known)}")
    if len(parts) != 1:
        raise InputError("expected one distribution, as in {uniform: [low, high]}")
    [(form, written)] = parts.items()
    allowed = RANGES[key] if times is None else _FACTOR_RANGE
    with error_context(form):
        arguments = _parse_arguments(form, written, allowed, ice_density)
    limits = (float(allowed.low), float(allowed.high))
    if form == "choice":
        limits = min(arguments), max(arguments)
    elif _FORMS[form][0] == "low":
        limits = arguments[0], arguments[-1]
    if within is not None:
        with error_context("within"):
            if "normal" not in form:
                raise InputError(f"{form} has limits of its own; leave this out")
            low, high = limits = _parse_arguments("uniform", within, allowed, ice_density)  # type: ignore[assignment]
            if not low <= arguments[0] <= high:
                raise InputError(f"leaves out the {_FORMS[form][0]}; widen it")
    return Distribution(form, arguments, limits, normalise_word(times or ""))


def _parse_arguments(
    form: str, written: object, allowed: Range, ice_density: float
) -> tuple[float, ...]:
    names = _FORMS[form]
    listed = list(written) if isinstance(written, list | tuple | np.ndarray) else []
    if not listed or (names and len(listed) != len(names)):
        raise InputError(f"expected [{', '.join(names or ('a', 'b', '...'))}]")
    values = []
    for name, text in zip(names or [""] * len(listed), map(str, listed), strict=True):
        if name == "factor":
            values.append(parse_quantity(text, ""))
        elif name == "standard deviation":
            values.append(_parse_deviation(text, str(listed[0]), allowed.units, ice_density))
        else:
            values.append(parse_quantity(text, allowed.units, ice_density))
            allowed.check(values[-1])
    if "low" in names and (values != sorted(values) or values[0] == values[-1]):
        raise InputError(f"[{', '.join(names)}] must rise; to fix the value, give one number")
    if form.startswith("log") and values[0] <= 0:
        raise InputError(f"the {names[0]} value must be above zero; use {form[4:]} instead")
    if "normal" in form and values[1] <= (least := int(form == "log_normal")):
        raise InputError(f"the {names[1]} must be above {least}; to fix the value, give one number")
    return tuple(values)


def _parse_deviation(text: str, mean: str, units: str, ice_density: float) -> float:
    def difference(amount: str) -> float:  # which has no offset, as kelvins do
        zero = _AMOUNT.sub("0 ", amount)
        return parse_quantity(amount, units, ice_density) - parse_quantity(zero, units, ice_density)

    if _AMOUNT.fullmatch(text) and not np.isclose(difference(_AMOUNT.sub("1 ", mean)), 1):
        raise InputError("the mean has units and the standard deviation has none; give it some")
    return difference(text)


def random_stream(seed: int, *names: str | int) -> np.random.Generator:
    """A stream of random numbers that depends on the seed and on these names alone."""
    keys = [zlib.crc32(n.encode(errors="replace")) if isinstance(n, str) else n for n in names]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=keys))


def draw_latin_hypercube(
    distributions: Mapping[str, Distribution], members: int, seed: int
) -> dict[str, Floats]:
    """A Latin hypercube: each key has one member in each of `members` equally likely intervals.

    Each key has a stream of its own, so that adding one leaves the others' draws as they were.
    """
    from scipy.stats.qmc import LatinHypercube

    return {
        key: each.quantile(LatinHypercube(1, seed=random_stream(seed, key)).random(members)[:, 0])
        for key, each in distributions.items()
    }


def whole_number(value: object, low: int, high: int) -> int:
    text = as_text(value).strip()
    amount = int(text) if text.isdecimal() and len(text) < 40 else parse_quantity(text, "")
    if amount % 1 or not low <= amount <= high:
        raise InputError(f"expected a whole number from {low} to {high:,}, but found {text:.40}")
    return int(amount)


def _number_or_distribution(value: object, info: ValidationInfo) -> float | Distribution:
    key, ice_density = str(info.field_name), info.data.get("ice_density", ICE_DENSITY)
    if isinstance(value, Mapping):
        return parse_distribution(value, key, ice_density)
    return parse_number(value, key, ice_density)


NumberOrDistribution = Annotated[float | Distribution, PlainValidator(_number_or_distribution)]
MemberCount = Annotated[int, PlainValidator(lambda value: whole_number(value, 1, MAX_MEMBERS))]
Seed = Annotated[int, PlainValidator(lambda value: whole_number(value, 0, 2**64 - 1))]
