"""The scores of ensembles, against closed forms."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from sermeq._ensemble.probabilistic import crps, in_central_interval, quantiles, scores

MIDPOINTS = (np.arange(4000) + 0.5) / 4000


@pytest.mark.parametrize("z", [0.0, 0.7, -3.0])
def test_crps_of_a_normal_ensemble(z):
    unit = NormalDist()
    members = [NormalDist(5, 2).inv_cdf(share) for share in MIDPOINTS]
    exact = 2 * (z * (2 * unit.cdf(z) - 1) + 2 * unit.pdf(z) - 1 / math.sqrt(math.pi))
    assert crps(members, 5 + 2 * z) == pytest.approx(exact, rel=1e-4)


def test_crps_of_a_uniform_ensemble_and_of_one_member():
    assert crps(MIDPOINTS, 0.3) == pytest.approx((0.3**3 + 0.7**3) / 3, rel=1e-6)
    assert crps([4.0], 1.5) == 2.5


def test_any_axis_and_missing_values():
    rng = np.random.default_rng(0)
    members, observed = rng.normal(size=(3, 9, 4)), rng.normal(size=(3, 4))
    members[0, :4, 1] = members[2, :, 3] = observed[1, 1] = np.nan
    found = crps(members, observed, axis=1)
    assert np.argwhere(np.isnan(found)).tolist() == [[1, 1], [2, 3]]
    known = members[0, 4:, 1]
    by_pairs = np.abs(known - observed[0, 1]).mean() - np.abs(known - known[:, None]).mean() / 2
    assert found[0, 1] == pytest.approx(by_pairs)
    levels = [0, 0.3, 1]
    expected = np.nanquantile(members[:2], levels, axis=1)
    assert quantiles(members, levels, axis=1)[:, :2] == pytest.approx(expected)


def test_means_over_observations():
    members = np.tile(np.arange(101.0)[:, None], 4)  # Its central 95 % is 2.5 to 97.5.
    observed = [2.0, 3.0, 98.0, np.nan]
    assert in_central_interval(members, observed) == pytest.approx([0, 1, 0, np.nan], nan_ok=True)
    found = scores(members, observed)
    assert found.observations == 3
    assert (found.bias, found.mae, found.coverage) == pytest.approx((47 / 3, 143 / 3, 1 / 3))
    assert math.isnan(scores(members, np.full(4, np.nan)).crps)
