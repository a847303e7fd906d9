"""An array that carries units is converted or refused, in every way in."""

import itertools

import netCDF4
import numpy as np
import pint
import pytest
import xarray as xr

from sermeq import InputError, calving_bound, calving_field
from sermeq.ssa import BmiShelfyStream, Domain, Ice, Model

from helpers.coupling import get
from helpers.rasters import NAMES, RATE, YEAR, X, Y, retreat, straight_front, updated_front

UNITS, SERIAL = pint.UnitRegistry(), itertools.count()
BALANCE = NAMES["a"]


def labelled(values, units):
    return xr.DataArray(values, attrs={"units": units})


class WithUnit(np.ndarray):
    """As astropy's quantities are."""

    unit = "m / s"


def stored(values, units):
    file = netCDF4.Dataset(f"speed{next(SERIAL)}", "w", diskless=True)
    dims = [file.createDimension(f"n{n}", size) for n, size in enumerate(values.shape)]
    variable = file.createVariable("speed", "f8", dims)
    variable[:], variable.units = values, units
    return variable


SPEEDS = {
    "xarray": lambda v: labelled(v / YEAR, "m s-1"),
    "as PISM spells it": lambda v: labelled(v / YEAR, "m s^-1"),
    "a day": lambda v: labelled(v * 86400 / YEAR, "m/day"),
    "blank": lambda v: labelled(v, ""),
    "pint": lambda v: v / YEAR * UNITS("m/s"),
    "pint, km": lambda v: v / 1e3 * UNITS("km/year"),
    "pint in xarray": lambda v: xr.DataArray(v / YEAR * UNITS("m/s")),
    "rows of pint": lambda v: list(v / YEAR * UNITS("m/s")),
    "astropy": lambda v: (v / YEAR).view(WithUnit),
    "netCDF4": lambda v: stored(v / YEAR, "m s-1"),
}


@pytest.mark.filterwarnings("ignore::pint.UnitStrippedWarning")  # from the shape of a list
@pytest.mark.parametrize("carry", SPEEDS.values(), ids=SPEEDS)
def test_a_speed_gives_the_same_rate_whatever_carries_its_units(carry):
    fields, keys = straight_front(), {"closure": "no_inflow"}
    rates = [
        updated_front(fields | {"vx": carry(fields["vx"])}, **keys)[1](RATE),
        calving_bound(fields["H"], -400, 0, carry(fields["vx"]), -1, **keys).calving_rate,
        calving_field(X[0], Y[:, 0], 500, -400, carry(fields["vx"]), 0, -1, **keys).calving_rate,
    ]
    np.testing.assert_allclose([each.max() for each in rates], 3000 + retreat(400))


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("a", labelled(-2 * 900 / YEAR + 0 * X, "kg m-2 s-1"), -2),
        ("a", (-2 * 900 / YEAR + 0 * X) * UNITS("kg/m**2/s"), -2),
        ("H", labelled(0.5 + 0 * X, "km"), 500),
        ("strength", 120 * UNITS.kPa, 120e3),
        ("temperature", labelled(263.15, "K"), -10),
        ("temperature", UNITS.Quantity(-5, "degC"), -5),
        ("warmth", labelled(4, "K"), 4),
        ("warmth", labelled(4 + 0 * X, "degrees_Celsius"), 4),
        ("warmth", 4 * UNITS.delta_degC, 4),
        ("runoff", labelled(500e3 / YEAR, "kg m-2 s-1"), 500),
    ],
)
def test_each_input_is_converted_as_its_kind_needs(key, given, expected):
    model, _ = updated_front(straight_front(), ice_density=900)
    model.set_value(NAMES[key], given)
    np.testing.assert_allclose(get(model, NAMES[key]), expected)


@pytest.mark.parametrize(
    "wrong", [labelled(X, "m"), labelled(0 * X, "Gt/yr"), X * UNITS.dimensionless, X * UNITS.Pa]
)
def test_units_of_another_kind_are_refused(wrong):
    model, _ = updated_front(straight_front())
    with pytest.raises(InputError, match=f"{BALANCE}: cannot use the units .* the bare array"):
        model.set_value(BALANCE, wrong)
    assert set(get(model, BALANCE)) == {-1}
    with pytest.raises(InputError, match="mass_balance: cannot use the units"):
        calving_bound(500, -400, 0, 0, wrong)


def test_a_label_that_converts_is_a_warning_once_for_each_variable(recwarn):
    model, _ = updated_front(straight_front())
    recwarn.clear()
    for _ in range(3):
        model.set_value(BALANCE, labelled(-920 + 0 * X, "kg m-2 year-1"))
        model.set_value(NAMES["strength"], labelled(120, "kPa"))
        model.set_value(NAMES["temperature"], labelled(-5, "degrees_Celsius"))
        model.set_value(NAMES["H"], (0.5 + 0 * X) * UNITS.km)
    said = [str(each.message).split(";")[0] for each in recwarn]
    assert said == [
        "mass_balance: is converted to m year-1 from its label, 'kg m-2 year-1'",
        "yield_strength: is converted to Pa from its label, 'kPa'",
    ]


def test_a_fill_value_does_not_make_a_true_label_impossible():
    model, _ = updated_front(straight_front())
    with pytest.warns(UserWarning, match="is converted"):
        model.set_value(NAMES["vx"], labelled(np.where(X.min() < X, 1000 / YEAR, -9999), "m/s"))
    assert get(model, NAMES["vx"]).max() == pytest.approx(1000)


def test_the_functions_convert_coordinates_slopes_and_single_numbers():
    fields, km = straight_front(0.01), UNITS.km
    axes = X[0] / 1e3 * km, labelled(Y[:, 0] / 1e3, "km")
    field = calving_field(*axes, fields["H"], fields["bed"], 1, 0, smoothing=0.3 * km)
    np.testing.assert_allclose(field.bed_slope, 0.01)
    density = 0.92 * UNITS("g/cm**3")
    bound = calving_bound(0.5 * km, -400, labelled(10, "m/km"), 0, -1, ice_density=density)
    assert bound.calving_rate == pytest.approx(retreat(400, 0.01))


def test_every_component_converts_by_its_own_density_whole_or_by_index(started, tmp_path):
    x, host = np.arange(8) * 1e3, BmiShelfyStream()
    maps = {"bed": ("x", 0 * x - 400), "thickness": ("x", 600.0 * (x < 4e3)), "friction": 1e4}
    xr.Dataset(maps, {"x": x, "y": [0, 1e3]}).to_netcdf(tmp_path / "fields.nc")
    host.initialize({"fields": tmp_path / "fields.nc", "ice_density": 900})
    for model in (
        started(ice_density=900),
        updated_front(straight_front(), ice_density=900)[0],
        host,
    ):
        size = get(model, BALANCE).size
        model.set_value(BALANCE, labelled(np.full(size, -1800.0), "kg m-2 year-1"))
        model.set_value_at_indices(BALANCE, np.array([1]), [-3000.0] * UNITS("mm/year"))
        np.testing.assert_allclose(get(model, BALANCE)[:3], [-2, -3, -2])


def test_the_shelfy_stream_model_converts_too():
    x = np.arange(8.0)
    domain = Domain(labelled(x, "km"), [0, 1e3], -0.4 * UNITS.km)
    model = Model(domain, labelled(0.6 * (x < 4), "km"), 1e4, ice=Ice(density=900))
    assert model.volume == pytest.approx(600 * 4e3 * 2e3)
    budget = model.advance(0.01, mass_balance=labelled(-1800 / YEAR, "kg m-2 s-1"))
    assert budget.surface == pytest.approx(-2 * 0.01 * 4e3 * 2e3)
