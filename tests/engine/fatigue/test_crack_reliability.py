import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.base import AnalysisError
from engine.fatigue import CrackGrowthRequest, crack_growth
from tests.support.client import notices

CRACK = {
    "length_unit": "mm",
    "c": 2e-13,
    "m": 3,
    "initial_size_mm": 0.5,
    "critical_size_mm": 20,
    "stress_range_mpa": [40],
    "cycles_per_year": [1e6],
    "horizon": 25,
}


def run(**more):
    return crack_growth(CrackGrowthRequest(**CRACK | more))


def years(m=3, end=20, stress=40):
    return (0.5 ** (1 - m / 2) - end ** (1 - m / 2)) / (m / 2 - 1) / (2e-7 * (stress * math.sqrt(math.pi)) ** m)


@given(st.floats(2.1, 6))
def test_a_constant_range_has_a_closed_form_in_either_unit(m):
    assert run(m=m).life_years == pytest.approx(years(m))
    assert run(m=m, length_unit="m", c=2e-13 * 1000 ** (m / 2 - 1)).life_cycles == pytest.approx(1e6 * years(m))


def test_size_over_time_and_fracture_at_the_toughness():
    result = run(toughness=1000, max_stress_mpa=200, horizon=40)
    assert (result.critical_size_mm, result.life_years) == pytest.approx((25 / math.pi, years(end=25 / math.pi)))
    assert years(end=result.sizes.size_mm[20]) == pytest.approx(20, rel=1e-5)
    assert np.isnan(result.sizes.size_mm[-1])


@pytest.mark.parametrize("levels", [3, 5000])
def test_a_spectrum_with_threshold_and_geometry_against_quadrature(levels):
    ranges = np.linspace(10, 70, levels)
    counts = 1e7 * np.exp(-ranges / 10) / levels

    def slowness(a):
        k = ranges * (1 + a / 20) * np.sqrt(np.pi * a)
        return 1 / (2e-13 * counts @ np.where(k > 63, k**3, 0))

    sizes = np.geomspace(0.5, 20, 5000)
    result = run(stress_range_mpa=ranges, cycles_per_year=counts, threshold=63, geometry="1 + a/20")
    assert result.life_years == pytest.approx(integrate.trapezoid(list(map(slowness, sizes)), sizes), rel=5e-3)


def test_lognormal_parameters_give_a_lognormal_life_far_into_the_tail():
    variables = {
        name: {"distribution": "lognormal", "mu": 0, "sigma": sigma} for name, sigma in (("C", 0.4), ("X", 0.1))
    }
    result = run(variables=variables, c="2e-13 * C", stress_factor="X").reliability
    expected = stats.lognorm.cdf(result.timeline.time, 0.5, scale=years())
    assert expected[1] < 1e-11
    assert (np.abs(result.timeline.pf[1:] / expected[1:] - 1) < 4 * result.cov[1:]).all()
    assert result.cov[1:].max() < 0.05


def test_a_crack_that_grows_only_under_a_rare_load():
    variables = {"X": {"distribution": "lognormal", "mu": 0, "sigma": 0.1}}
    result = run(variables=variables, stress_factor="X", threshold=40 * math.sqrt(math.pi / 2) * math.exp(0.45))
    assert (result.life_years, "crack_arrested" in notices(result)) == (None, True)
    assert result.reliability.timeline.pf[-1] == pytest.approx(stats.norm.sf(4.5), rel=0.1)


@pytest.mark.parametrize(("field", "value"), [("geometry", "sqrt(10 - a)"), ("c", -1), ("m", "a"), ("threshold", "k")])
def test_a_bad_parameter_is_named(field, value):
    with pytest.raises(AnalysisError) as raised:
        run(**{field: value})
    assert raised.value.path == (field,)


def test_a_range_that_passes_the_threshold_late_is_integrated_exactly():
    spectrum = {
        "stress_range_mpa": [40, 70],
        "cycles_per_year": [2e7, 5e3],
        "threshold": 40 * math.sqrt(math.pi * 0.52),
    }
    variables = {"C": {"distribution": "lognormal", "mu": 0, "sigma": 0.3}}
    result = run(**spectrum, variables=variables, c="2e-13 * C", horizon=10)
    life = years(end=0.52, stress=70) * 200 + (years() - years(end=0.52)) / (20 + 5e-3 * (70 / 40) ** 3)
    assert result.life_years == pytest.approx(life, rel=1e-6)
    assert result.reliability.timeline.pf[-1] == pytest.approx(stats.lognorm.cdf(10, 0.3, scale=life), rel=0.1)


def test_two_slopes_and_a_geometry_that_is_infinite_at_the_end():
    def slowness(a):
        k = np.array([20, 60]) * math.sqrt(math.pi * a / math.cos(math.pi * a / 40))
        return 1 / (np.array([1e7, 1e5]) @ np.minimum(2e-13 * k**3, 2e-17 * k**5))

    spectrum = {"stress_range_mpa": [20, 60], "cycles_per_year": [1e7, 1e5]}
    result = run(**spectrum, near_threshold={"c": 2e-17, "m": 5}, geometry="1/sqrt(cos(pi*a/40))")
    assert result.life_years == pytest.approx(integrate.quad(slowness, 0.5, 20)[0], rel=1e-3)


@pytest.mark.parametrize(
    ("inspection", "likelihood"),
    [
        ({"kind": "not_detected", "pod": {"distribution": "exponential", "mean": 1}}, lambda a: np.exp(-a)),
        ({"kind": "detected", "pod": {"distribution": "exponential", "mean": 9}}, lambda a: -np.expm1(-a / 9)),
        ({"kind": "measured", "size_mm": 1.2, "error_std_mm": 0.2}, lambda a: stats.norm.pdf(a, 1.2, 0.2)),
    ],
)
def test_inspections_against_quadrature(inspection, likelihood):
    variables = {"C": {"distribution": "lognormal", "mu": 0, "sigma": 0.5}}
    result = run(variables=variables, c="2e-13 * C", inspections=[inspection | {"year": 12}])
    z = np.linspace(-7, 7, 200_001)
    lives = years() / np.exp(0.5 * z)
    weights = stats.norm.pdf(z) * likelihood((0.5**-0.5 - (0.5**-0.5 - 20**-0.5) * np.minimum(12 / lives, 1)) ** -2)
    expected = [weights[lives <= year].sum() / weights.sum() for year in (20, 25)]
    assert result.reliability.timeline.pf[[20, 25]] == pytest.approx(expected, rel=0.15)
    assert notices(result) <= {"weibull_differs"}


def test_a_narrow_dip_of_the_geometry_factor_slows_every_sampled_crack():
    def slowness(a):
        return 1 / (2e-7 * (40 * (1 - 0.8 * math.exp(-(((a - 1) / 0.04) ** 2))) * math.sqrt(math.pi * a)) ** 3)

    life = integrate.quad(slowness, 0.5, 20, points=[0.9, 1, 1.1])[0]
    variables = {"X": {"distribution": "lognormal", "mu": 0, "sigma": 0.3}}
    given = {"c": "2e-13*X", "geometry": "1 - 0.8*exp(-((a - 1)/0.04)^2)", "horizon": life / 2, "step": life / 2}
    result = run(variables=variables, samples=4000, **given)
    assert result.reliability.timeline.pf[-1] == pytest.approx(stats.lognorm(0.3).sf(2), rel=0.15)


@pytest.mark.parametrize(
    "slip",
    [
        {"length_unit": "m"},
        {"threshold": 2},
        {"length_unit": "m", "c": 6e-12, "threshold": 63},
        {"stress_range_mpa": [4e7]},
        {"initial_size_mm": 5e-4, "critical_size_mm": 0.02},
    ],
)
def test_figures_of_another_unit_are_named(slip):
    assert "unit_suspect" in notices(run(**slip))
    assert not run(length_unit="m", c=6e-12, threshold=1).warnings
