"""The unavailability of repaired converters against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.converter import ConverterRequest, reliability
from engine.converter.repair import unit_down


def rated(name, per_year, **more):
    return {"name": name, "kind": "base_rate", "base_rate_fit": per_year / 8766e-9, **more}


def down(failure_rate, repair_rate, years):
    total = failure_rate + repair_rate
    return failure_rate / total * -np.expm1(-total * years)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-4, 1), st.floats(-2, 6), st.integers(1, 6), st.integers(1, 3), st.booleans())
def test_redundant_units_are_down_as_a_binomial(log_rate, log_repair, needed, spares, whole):
    redundancy, rate, repair = {"count": needed + spares, "needed": needed}, 10**log_rate, 10**log_repair
    body = {"parts": [rated("a", rate)], **redundancy} if whole else {"parts": [rated("a", rate, **redundancy)]}
    curves = reliability(ConverterRequest(**body, repair_rate_per_year=repair)).curves
    expected = stats.binom.sf(spares, needed + spares, down(rate, repair, curves.year))
    assert curves.unavailability == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("needed", [2, 3])
def test_spares_within_and_among_converters(needed):
    parts = [rated("fan", 0.5, count=2, needed=1), rated("board", 0.01, count=3), rated("pump", 0.02)]
    curves = reliability(ConverterRequest(parts=parts, count=3, needed=needed, repair_rate_per_year=2)).curves
    fans = down(0.5, 2, curves.year) ** 2
    if needed == 2:
        expected = stats.binom.sf(1, 3, 1 - (1 - fans) * (1 - down(0.05, 2, curves.year)))
    else:
        expected = 1 - (1 - fans) ** 3 * (1 - down(0.15, 2, curves.year))
    assert curves.unavailability == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("repair", [0.01, 1, 300])
@pytest.mark.parametrize("shape", [0.3, 2, 12])
def test_an_ageing_unit_follows_its_differential_equation(shape, repair):
    """The equation's solution is q(t) = ∫ h(s) exp(H(s) - H(t) - μ (t - s)) ds, here integrated over H."""
    years = np.arange(1, 101) * 0.25

    def exact(age):
        def integrand(hazard):
            return np.exp(hazard - (age / 20) ** shape - repair * (age - 20 * hazard ** (1 / shape)))

        return integrate.quad(integrand, (max(age - 30 / repair, 0) / 20) ** shape, (age / 20) ** shape, epsabs=0)[0]

    shown = [0, 1, 30, 99]
    got = unit_down(lambda ages: (ages / 20) ** shape, repair, years)[shown]
    assert got == pytest.approx([exact(age) for age in years[shown]], rel=5e-3, abs=0)
