import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.components.measured_load import Component
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import condition, reliability
from tests.support.client import notices
from tests.support.problems import lognormal, normal

STEP = 600_000_000
YEAR = 52_596  # steps
LAWS = [
    {"kind": "sn_curve", "slope": 4, "log10_k": 6},
    {"kind": "power_cycling", "a": 1e9, "alpha": -4.4, "beta_k": 1285, "gamma": -0.3},
]


def advance(component, state, times_us, values):
    return component.advance(state, times_us, [values]) if values.size else state


def part(law=LAWS[0], **more):
    return Component(channel="x", life_model=law, **more)


def state_of(component, steps, values=None):
    steps = np.asarray(steps)
    values = np.arange(steps.size) % 2.0 if values is None else np.asarray(values, dtype=float)
    return advance(component, DamageState(), (steps * STEP).astype(np.int64), values)


def a_year(damage, law=None, **uncertainty):
    """One year of cycles of range 1, which sum to `damage` on a slope of 4."""
    curve = {"kind": "sn_curve", "slope": 4, "log10_k": math.log10(YEAR / 2 / damage), **(law or {})}
    component = part(curve, uncertainty=uncertainty)
    return reliability(component, state_of(component, np.arange(YEAR + 1)))


@given(
    st.lists(st.tuples(st.sampled_from([1, 1, 1, 2, 30]), st.integers(-3, 9), st.booleans()), min_size=1, max_size=80),
    st.sampled_from(LAWS),
)
def test_pieces_through_json_equal_the_whole_to_the_bit(rows, law):
    steps, values, cuts = (np.array(column) for column in zip(*rows, strict=True))
    times, values = steps.cumsum() * 1_000_000, values * 1.1
    component, state = part(law, plausible_range={"upper": 9}), DamageState()
    for piece in np.split(np.arange(times.size), np.flatnonzero(cuts)):
        state = DamageState.model_validate_json(
            advance(component, state, times[piece], values[piece]).model_dump_json()
        )
    assert state == advance(component, DamageState(), times, values)


@pytest.mark.parametrize(
    "values", [np.full(100_000, 3.0), np.arange(100_000) % 2, np.random.default_rng(1).normal(size=100_000)]
)
def test_the_state_stays_small(values):
    assert len(state_of(part(), np.arange(values.size), values).model_dump_json()) < 3000


def test_lognormal_factors_give_the_closed_form():
    result = a_year(0.05, miner_sum=lognormal(1, 0.3), life_factor=lognormal(2, 0.4), load_factor=lognormal(1, 0.05))
    miner, life, load = math.log(1.09), math.log(1.16), math.log(1.0025)
    years = stats.lognorm(math.sqrt(miner + life + 16 * load), scale=2 * math.exp(2 * load - (miner + life) / 2) / 0.05)
    age = np.arange(2, 27)
    assert (result.coverage, result.damage, result.damage_rate_per_year) == pytest.approx((1, 0.05, 0.05))
    assert (result.pf, result.beta) == pytest.approx((years.cdf(1), stats.norm.isf(years.cdf(1))), rel=1e-9, abs=0)
    assert result.forecast.damage == pytest.approx(0.05 * age)
    assert result.forecast.pf == pytest.approx(years.cdf(age), rel=1e-9, abs=0)
    assert result.forecast.annual_pf == pytest.approx(
        (years.cdf(age) - years.cdf(age - 1)) / years.sf(age - 1), rel=1e-9, abs=0
    )
    assert result.forecast.hazard_per_year == pytest.approx(years.logsf(age - 1) - years.logsf(age), rel=1e-9, abs=0)
    assert result.annual_pf == result.forecast.annual_pf[0]
    assert not result.warnings


def test_remaining_life_is_given_survival():
    result = a_year(1.5, miner_sum=lognormal(1, 0.5), life_factor=1, load_factor=1)
    years = stats.lognorm(math.sqrt(math.log(1.25)), scale=1.25**-0.5 / 1.5)
    expected = years.isf(years.sf(1) * np.array([0.9, 0.5, 0.1])) - 1
    assert list(result.remaining_life_years.model_dump().values()) == pytest.approx(expected)
    assert "life_exceeded" in notices(result)


@pytest.mark.parametrize("damage", [1e-4, 0.02, 0.5, 3])
@pytest.mark.parametrize(
    ("miner_sum", "reference"),
    [
        (normal(1, 0.3), stats.norm(1, 0.3)),
        ({"distribution": "weibull", "shape": 3, "scale": 1.1}, stats.weibull_min(3, scale=1.1)),
    ],
)
@pytest.mark.parametrize("load_sigma", [0.02, 0.3])
def test_other_distributions_match_quadrature(damage, miner_sum, reference, load_sigma):
    life, load = ({"distribution": "lognormal", "mu": 0, "sigma": sigma} for sigma in (0.4, load_sigma))
    result = a_year(damage, miner_sum=miner_sum, life_factor=life, load_factor=load)
    spread = math.hypot(0.4, 4 * load_sigma)

    def pf(years):
        return integrate.quad(
            lambda z: stats.norm.pdf(z) * reference.cdf(damage * years * math.exp(spread * z)), -12, 12, epsabs=0
        )[0]

    assert result.pf == pytest.approx(pf(1), rel=5e-3, abs=0)
    assert result.annual_pf == pytest.approx((pf(2) - pf(1)) / (1 - pf(1)), rel=2e-2, abs=0)
    assert pf(1 + result.remaining_life_years.p50) == pytest.approx((1 + pf(1)) / 2, rel=2e-3)


def test_the_load_factor_moves_cycles_across_the_knee():
    damage, sigma = 0.1, math.sqrt(math.log(1.09))
    knee = {"second_slope": 7, "knee_cycles": YEAR / 2 / damage}  # at a range of 1
    result = a_year(damage, knee, miner_sum=lognormal(1, 0.3), life_factor=1, load_factor=normal(1, 0.15))

    def fails(factor):
        return stats.norm.pdf(factor, 1, 0.15) * stats.norm.cdf(
            math.log(damage * min(factor**4, factor**7)), -(sigma**2) / 2, sigma
        )

    assert result.pf == pytest.approx(integrate.quad(fails, 0.1, 3, points=[1], epsabs=0)[0], rel=2e-3)


def test_ranges_just_under_the_endurance_limit_are_not_called_safe():
    result = a_year(1, {"endurance_limit": 1.1}, miner_sum=1, life_factor=100, load_factor=lognormal(1, 0.1))
    assert (result.damage, result.beta, result.pf) == (0, None, 0)
    result = a_year(0.5, {"endurance_limit": 1.1}, miner_sum=1, life_factor=1, load_factor=lognormal(1, 0.1))
    factor = stats.lognorm(math.sqrt(math.log(1.01)), scale=1.01**-0.5)
    assert (result.damage, result.beta, result.pf) == (0, None, 0)
    assert result.forecast.pf[-1] == pytest.approx(factor.sf(1.1), rel=0.1)
    assert result.remaining_life_years.p50 is None
    assert "near_endurance_limit" in notices(result)


def test_without_uncertainty_failure_comes_at_a_damage_of_one():
    result = a_year(0.3, miner_sum=1, life_factor=1, load_factor=1)
    assert result.forecast.pf[:4].tolist() == [0, 0, 1, 1]
    assert result.remaining_life_years.p50 == pytest.approx(1 / 0.3 - 1, abs=1e-6)


@pytest.mark.parametrize(
    ("steps", "more", "coverage"),
    [
        (np.r_[0:250, 750:1001], {}, 0.5),
        (np.r_[0, 500:1001], {}, 0.501),
        (np.arange(1001) + np.random.default_rng(1).uniform(-0.02, 0.02, 1001), {}, 1),
        (np.r_[np.arange(0, 10, 1 / 600), 10:1001], {}, 0.996),  # the rate changes; the first four slow steps are lost
        (np.r_[0:100, 110, 130, 135, 160], {"max_gap_s": 20_000}, 1),
    ],
)
def test_coverage(steps, more, coverage):
    component = part(**more)
    result = condition(component, state_of(component, steps))
    assert result.coverage == pytest.approx(coverage, abs=1e-3)
    assert result.damage == pytest.approx(result.measured_damage / coverage, rel=2e-3)
    assert notices(result) - {"life_exceeded"} == {"short_record"} | ({"low_coverage"} if coverage < 0.9 else set())


def test_no_data_is_unknown_and_a_flat_signal_is_suspect():
    for state in (DamageState(), state_of(part(), [0])):
        empty = reliability(part(), state)
        assert (empty.pf, empty.beta, empty.annual_pf, notices(empty)) == (0, None, None, {"no_data"})
    flat = reliability(part(), state_of(part(), range(10), [7] * 10))
    assert (flat.pf, flat.beta, flat.annual_pf, flat.remaining_life_years.p10) == (0, None, 0, None)
    assert "flat_signal" in notices(flat)


def test_absurd_values_give_certain_failure_not_an_overflow():
    component = part({"kind": "sn_curve", "slope": 10, "log10_k": 20, "endurance_limit": 1})
    result = reliability(component, state_of(component, range(3), [0, 1e99, 0]))
    assert (result.pf, result.annual_pf, result.remaining_life_years.p90) == (1, 1, 0)
    assert {"likely_placeholder", "life_exceeded"} <= notices(result)
