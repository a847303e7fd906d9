"""One member of a historical ensemble (section 4): how each kind starts, and what is kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.front import distance_inland, redistance
from sermeq.ssa._numerics.geometry import FILM
from sermeq.ssa._numerics.inversion import Inversion
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.model import Model
from sermeq.ssa._numerics.transport import Budget
from sermeq.ssa._numerics.weakening import Weakening

KINDS = ("weertman", "regularised_coulomb", "corrected_weertman")
FIELDS = ("speed", "surface")

_MIN_SPEED = 1.0  # m a year, at which the stresses of two laws are matched


@dataclass(frozen=True)
class HistoricalInputs:
    """The geometry and the forcing that the members of a historical ensemble share.

    Attributes:
        thickness: The ice thickness of the inversion, and of the start.
        centrelines: The cells under the central flowlines.
        years: The decimal years at which the steps begin and end.
        front: The front's level set, as a function of the decimal year.
        mass_balance: For each calendar year from that of the start, in m of ice a year.
        relaxation: The years for which the first front and mass balance hold before the start.
        observed_years: For each of FIELDS, the calendar years whose mean is wanted.
    """

    domain: Domain
    thickness: Floats
    centrelines: Mask
    years: Floats
    front: Callable[[float], Floats]
    mass_balance: Floats
    relaxation: float
    observed_years: Mapping[str, Floats]


def start_model(
    inputs: HistoricalInputs, kind: str, inversion: Inversion, law: RegularisedCoulomb, ice: Ice
) -> Model:
    """A model at the first front. `inversion` is of Weertman's law, with the exponent of `law`.

    beta_lim is the mean over grounded ice, and beta_lim / d_lim the slope along the centrelines.
    """
    front, weertman = inputs.front(inputs.years[0]), Weertman(law.exponent)
    friction, distance = inversion.friction, inversion.distance_inland
    coulomb, moving_weakening = kind == "regularised_coulomb", None
    if coulomb:  # The same stress at the same speed.
        speed = np.fmax(np.hypot(*inversion.velocity), _MIN_SPEED)
        friction = friction * weertman.stress(speed) / law.stress(speed)
    if kind != "weertman":
        weakening = Weakening.fit(
            friction, distance, inputs.centrelines, area=inputs.thickness > FILM
        )
        if coulomb:
            friction, moving_weakening = weakening.reference(friction, distance), weakening
        else:
            first = distance_inland(inputs.domain, redistance(inputs.domain, front))
            friction = weakening.corrected(friction, distance, first)
    return Model(
        inputs.domain,
        inputs.thickness,
        friction,
        law=law if coulomb else weertman,
        ice=ice,
        weakening=moving_weakening,
        front=front,
    )


def run_historical(inputs: HistoricalInputs, model: Model, offset: float) -> dict[str, Floats]:
    """Run a model through the years, with `offset` added to the surface mass balance.

    Returns:
        At each of `inputs.years`, the last step's rates in m3 a year and the changes so far in m3;
        the change in thickness; and the annual means of FIELDS. Maps are NaN off the ice.
    """
    balance = inputs.mass_balance + offset
    calendar = np.floor(inputs.years[0]) + np.arange(len(balance))
    model.advance(inputs.relaxation, mass_balance=balance[0])
    budgets, volumes = [Budget()], [(model.volume, model.volume_above_buoyancy)]
    thickness, before = _cell_mean_thickness(model), _observable_fields(model)
    means = {
        name: _AnnualMeans(years, thickness.shape) for name, years in inputs.observed_years.items()
    }
    for start, end in pairwise(inputs.years):
        gain = np.average(balance, 0, _year_overlap(calendar, start, end))
        budgets.append(model.advance(end - start, mass_balance=gain, front=inputs.front(end)))
        volumes.append((model.volume, model.volume_above_buoyancy))
        after = _observable_fields(model)
        for name, mean in means.items():
            mean.add(start, end, (before[name] + after[name]) / 2)
        before = after
    rates = Budget(*np.transpose(budgets) / np.diff(inputs.years, prepend=np.nan))
    changes = np.subtract(volumes, volumes[0])
    had_ice = np.maximum(thickness, model.thickness) > FILM
    return {
        "discharge": np.asarray(rates.discharge),
        "surface_gain": np.asarray(rates.surface),
        "inflow": np.asarray(rates.inflow),
        "front_gain": np.asarray(rates.front),
        "mass_change": changes[:, 0],
        "mass_change_above_buoyancy": changes[:, 1],
        "thickness_change": np.where(had_ice, _cell_mean_thickness(model) - thickness, np.nan),
    } | {name: mean.result() for name, mean in means.items()}


def _cell_mean_thickness(model: Model) -> Floats:
    return np.asarray(model.thickness * model.cover)


def _observable_fields(model: Model) -> dict[str, Floats]:
    """The speed and the surface elevation, in the cells whose centres are under ice."""
    ice = (model.thickness > FILM) & (model.cover >= 0.5)
    fields = np.where(ice, [np.hypot(*model.velocity), model.surface], np.nan)
    return dict(zip(FIELDS, fields, strict=True))


def _year_overlap(calendar: Floats, start: float, end: float) -> Floats:
    """How much of each calendar year lies within a step."""
    return np.asarray(np.clip(end, calendar, calendar + 1) - np.clip(start, calendar, calendar + 1))


class _AnnualMeans:
    """Means over calendar years, or over as much of each as a cell had ice."""

    def __init__(self, years: Floats, shape: tuple[int, ...]) -> None:
        self._years = years
        self._total, self._duration = np.zeros((2, years.size, *shape))

    def add(self, start: float, end: float, field: Floats) -> None:
        overlap = _year_overlap(self._years, start, end)
        for index in np.flatnonzero(overlap):
            self._total[index] += overlap[index] * np.nan_to_num(field)
            self._duration[index] += overlap[index] * np.isfinite(field)

    def result(self) -> Floats:
        return np.asarray(self._total / np.where(self._duration > 0, self._duration, np.nan))
