"""A matrix is read as an array, and a number too large for a float is refused."""

from fractions import Fraction

import numpy as np
import pytest

import sermeq
from sermeq import InputError, ssa

from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

X = np.arange(6.0) * 1e3
THICKNESS = np.tile([500.0] * 4 + [0.0] * 2, (6, 1))
MAPS = {"thickness": THICKNESS, "bed": np.tile(X / 100 - 400, (6, 1)), "vx": THICKNESS * 2}
FIELD = {"x": X, "y": X, **MAPS, "vy": np.zeros((6, 6)), "ice": THICKNESS > 0}
GRID = {"shape": [6, 6], "spacing": 1000}
ENSEMBLE, MEMBERS = ROOT / "bmi_config/helheim_ensemble.yaml", ROOT / "tests/format_1/ensemble.nc"


def front():
    model = sermeq.BmiCalvingFront()
    model.initialize(GRID)
    return model


@pytest.mark.parametrize("key", FIELD)
def test_a_matrix_gives_what_its_array_gives(key):
    found = sermeq.calving_field(**FIELD | {key: np.matrix(FIELD[key])})
    np.testing.assert_array_equal(found.calving_rate, sermeq.calving_field(**FIELD).calving_rate)


def test_a_matrix_may_be_a_grid_s_id():
    assert front().get_grid_size(np.matrix([[0]])) == 36
    with pytest.raises(InputError, match="has 2 values"):
        front().get_grid_size(np.matrix([[0, 1]]))


@pytest.mark.parametrize(
    "call",
    [
        lambda huge: front().get_grid_size(huge),
        lambda huge: sermeq.BmiCalvingFront().initialize(GRID | {"shape": [huge, 6]}),
        lambda huge: sermeq.calving_bound(500, -400, 0.01, 1e3, closure=huge),
        lambda huge: sermeq.ensemble(ENSEMBLE, workers=-huge),
        lambda huge: sermeq.ensemble(ENSEMBLE, chunk_size=huge),
        lambda huge: sermeq.ensemble(ENSEMBLE, overrides={"members": huge}),
        lambda huge: sermeq.member(ENSEMBLE, huge, "."),
        *(
            lambda huge, key=key: sermeq.mask(MEMBERS, GRID, "masks.nc", **{key: huge})
            for key in ("quantile", "member", "scenario", "host")
        ),
    ],
)
def test_an_integer_too_long_to_write_is_refused(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="too large for a float"):
        call(10**5000)


@pytest.mark.parametrize("huge", [10**400, -(10**400), Fraction(10**400, 3)], ids=["+", "-", "/"])
@pytest.mark.parametrize(
    "call",
    [
        lambda huge: sermeq.calving_bound([500, huge], -400, 0.01, 1e3),
        lambda huge: sermeq.calving_field(**FIELD, smoothing=huge),
        lambda huge: sermeq.BmiCalvingFront().initialize(GRID | {"yield_strength": huge}),
        lambda huge: front().update_until(huge),
        lambda huge: (model := front()).set_value(model.get_input_var_names()[0], huge),
        lambda huge: ssa.Domain(X, X, -100, sea_level=huge),
        lambda huge: ssa.Ice(temperature=huge),
        lambda huge: ssa.Weertman(huge),
    ],
)
def test_a_number_too_large_for_a_float_is_refused(call, huge):
    with pytest.raises(InputError, match="too large for a float"):
        call(huge)
