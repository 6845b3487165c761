import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from engine.probability.multinormal import Region, both_beyond, union


def equally_correlated(count, rho):
    return np.column_stack([np.full(count, math.sqrt(rho)), math.sqrt(1 - rho) * np.eye(count)])


def over_the_common_factor(function, beta, rho):
    """`function` gets each element's conditional index."""
    own = math.sqrt(1 - rho)
    points = (beta + own * np.array([-8, -2, 0, 2, 8])) / math.sqrt(rho)
    return integrate.quad(
        lambda s: stats.norm.pdf(s) * function((beta - math.sqrt(rho) * s) / own),
        -12,
        20,
        points=points.clip(-11, 19),
        epsabs=0,
        limit=200,
    )[0]


@pytest.mark.parametrize(
    ("count", "rho", "beta"), [(2, 0.5, 5), (10, 0.3, 3), (30, 0.6, 4), (5, 0.9999, 5.6), (3, 0.9, -1)]
)
def test_an_intersection_far_in_the_tail(count, rho, beta):
    found = union([Region(equally_correlated(count, rho), np.full(count, float(beta)))], 0)
    expected = over_the_common_factor(lambda index: special.ndtr(-index) ** count, beta, rho)
    assert found.total == pytest.approx(expected, rel=5e-3, abs=0)
    assert abs(found.total - expected) < 6 * found.error + 1e-9 * expected


@pytest.mark.parametrize(("count", "rho"), [(2, 0.5), (20, 0.97), (5, 0.9999)])
def test_a_union_at_one_in_a_hundred_million(count, rho):
    found = union([Region(normal[None], np.array([5.7])) for normal in equally_correlated(count, rho)], 0)
    expected = over_the_common_factor(lambda index: -math.expm1(count * special.log_ndtr(index)), 5.7, rho)
    assert found.total == pytest.approx(expected, rel=5e-3, abs=0)


def test_more_planes_than_dimensions():
    normals = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [0.6, 0.8], [1, 0]], dtype=float)
    box = union([Region(normals, np.array([5, -5.1, -1, -2, 0, 4]))], 0).total
    assert box == pytest.approx(
        (stats.norm.sf(5) - stats.norm.sf(5.1)) * (stats.norm.cdf(2) - stats.norm.cdf(-1)), rel=1e-6, abs=0
    )
    assert union([Region(normals[:2], np.array([1.0, 1.0]))], 0).total == 0


@given(st.floats(-3, 7), st.floats(-3, 7), st.floats(-0.9, 0.9999))
def test_two_planes_against_quadrature(first, second, rho):
    own = math.sqrt(1 - rho**2)

    def density(z):
        return math.exp(stats.norm.logpdf(z) + special.log_ndtr((rho * z - second) / own))

    low = max(first, second)
    first, second = low, min(first, second)
    expected = integrate.quad(density, low, low + 12, points=low + np.array([0.01, 0.1, 1]), epsabs=0)[0]
    assert both_beyond(*np.array([[first], [second], [rho]]))[0] == pytest.approx(expected, rel=1e-4, abs=0)
    region = Region(np.array([[1, 0], [rho, own]]), np.array([first, second]))
    assert union([region], 0).total == pytest.approx(expected, rel=3e-3, abs=0)
