"""Arrays that carry a host's own units and dimensions."""

import numpy as np
import pytest
import xarray as xr

import sermeq

from helpers.closed_forms import level_retreat

BED = xr.DataArray([[-500.0, -100], [-600, -500]], {"j": [0, 500], "i": [0, 500]})
THICKNESS = xr.full_like(BED, 700)


def test_mali_s_units_are_read():
    def label(values, units):
        return xr.DataArray(values, attrs={"units": units})

    bed = label(np.full(4, -400.0), "m above datum")
    balance = label(np.full(4, -3 * 920 / 31_556_926), "kg m^{-2} s^{-1}")
    mesh = {"elements": label([[1, 2, 3], [2, 4, 3]], "unitless"), "closure": "no_inflow"}
    field = sermeq.calving_field([0, 9, 0, 9], [0, 0, 9, 9], 520, bed, 2000, 0, balance, **mesh)
    assert field.retreat_rate == pytest.approx(level_retreat(400, -3))


@pytest.mark.parametrize(
    ("bed", "complaint"),
    [(BED.T, "give both in one order"), (BED[::-1], "its j runs against")],
    ids=["transposed", "flipped"],
)
def test_arrays_that_lie_otherwise_are_refused(bed, complaint):
    with pytest.raises(sermeq.InputError, match=f"bed: .*{complaint}"):
        sermeq.calving_bound(THICKNESS, bed, 0, 1000)
    with pytest.raises(sermeq.InputError, match=r"^bed: "):
        sermeq.calving_field([0, 500], [0, 500], THICKNESS, bed, 1000, 0)


def test_a_profile_must_lie_along_its_own_dimension():
    with pytest.raises(sermeq.InputError, match="give both in one order"):
        sermeq.calving_bound(THICKNESS, BED.isel(i=0), 0, 1000)
    bound = sermeq.calving_bound(THICKNESS.T, BED.isel(i=0), 0, 1000, closure="no_inflow")
    assert -bound.advance_rate[0] == pytest.approx(level_retreat(np.array([500, 600])))
