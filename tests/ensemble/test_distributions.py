"""Distributions in configs, and the draws from them."""

from statistics import NormalDist

import numpy as np
import pytest

from sermeq import InputError
from sermeq._ensemble.distributions import draw_latin_hypercube, parse_distribution, whole_number

SHARES = np.array([0.1, 0.5, 0.9])
Z = np.array([NormalDist().inv_cdf(share) for share in SHARES])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"uniform": ["100 kPa", "2e5"]}, [110e3, 150e3, 190e3]),
        ({"Log-Uniform": [1e4, 1e6]}, 10 ** (4 + 2 * SHARES)),
        ({"triangular": [1e5, 1e5, 2e5]}, 2e5 - 1e5 * np.sqrt(1 - SHARES)),
        ({"normal": ["150 kPa", "10 kPa"]}, 150e3 + 10e3 * Z),
        ({"lognormal": [150e3, 1.2]}, 150e3 * 1.2**Z),
        ({"choice": [3e5, 1e5, 2e5]}, [3e5, 1e5, 2e5]),
        ({"uniform": [0.5, 1.5], "times": "fit"}, [0.6, 1, 1.4]),
        (
            {"normal": [1e5, 1e4], "within": [1e5, 1e6]},
            [NormalDist(1e5, 1e4).inv_cdf((1 + share) / 2) for share in SHARES],
        ),
    ],
)
def test_quantiles_match_closed_forms_and_the_written_form_reads_back(written, expected):
    read = parse_distribution(written, "yield_strength", fitted=True)
    assert read.quantile(SHARES) == pytest.approx(expected, rel=1e-9)
    assert parse_distribution(read.as_plain_data(), "yield_strength", fitted=True) == read


def test_a_spread_in_kelvin_is_a_difference_and_tails_stop_at_the_keys_range():
    warm = parse_distribution({"normal": ["273.15 K", "2 K"]}, "ice_temperature")
    assert warm.median == pytest.approx(NormalDist(0, 2).inv_cdf(0.25))


def test_each_interval_has_one_member_and_keys_do_not_disturb_each_other():
    share = parse_distribution({"uniform": [0, 1]}, "friction_coefficient")
    both = draw_latin_hypercube({"a": share, "b": share}, 500, seed=3)
    for values in both.values():
        assert sorted((values * 500).astype(int)) == list(range(500))
    assert abs(np.corrcoef(both["a"], both["b"])[0, 1]) < 3 / np.sqrt(500)
    assert (draw_latin_hypercube({"b": share}, 500, seed=3)["b"] == both["b"]).all()
    assert (draw_latin_hypercube({"b": share}, 500, seed=4)["b"] != both["b"]).all()


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        ({"unifrom": [1e5, 2e5]}, "did you mean 'uniform'"),
        ({}, "expected one distribution"),
        ({"uniform": [1e5, 2e5], "normal": [1e5, 1]}, "expected one distribution"),
        ({"uniform": 1e5}, r"expected \[low, high\]"),
        ({"uniform": [2e5, 1e5]}, "must rise"),
        ({"uniform": [100, 200]}, "if 100 kPa was meant"),
        ({"uniform": [1e5, "nan"]}, "not a number"),
        ({"triangular": [1e5, 3e5, 2e5]}, "must rise"),
        ({"normal": [1e5, -1]}, "must be above 0"),
        ({"log_normal": [1e5, 0.3]}, "must be above 1"),
        ({"normal": [1e5, 1e4], "within": [2e5, 3e5]}, "leaves out the mean"),
        ({"uniform": [1e5, 2e5], "within": [1e5, 2e5]}, "limits of its own"),
        ({"uniform": [0.5, 2], "times": "fit"}, "this key has no fit"),
    ],
)
def test_a_wrong_distribution_is_refused(written, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_distribution(written, "bed_strength")


def test_counts_are_whole_and_large_seeds_are_exact():
    assert whole_number("1e3", 1, 10**6) == 1000
    assert whole_number(str(2**63 + 1), 0, 2**64) == 2**63 + 1
    for wrong in ("2.5", 0, -1, True, [3]):
        with pytest.raises(InputError):
            whole_number(wrong, 1, 10)
