"""The wear-out life against closed forms, quadrature and simulation of the whole law."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from engine.converter import ConverterRequest, reliability
from engine.converter.parts import Bridge
from engine.converter.thermal import Drive, heat_bridge
from tests.support.client import example, notices
from tests.support.random_requests import converter_laws

YEAR_S = 365.25 * 86400
LESIT, AN_21001 = {"kind": "lesit"}, {"kind": "semikron_an21001"}
FIXED = {"miner_sum": 1, "life_factor": 1, "load_factor": 1}


def nominal_years(law, size=32.0, step_s=10, **factors):
    """The life under `cycled`, whose 3 rows hold one cycle."""
    return converter_laws.life(law, size, 353.15, step_s, **factors) * 3 * step_s / YEAR_S


def cycled(law, uncertainty, count=1, **more):
    part = {"name": "q", "kind": "measured", "temperature_c": [64, 96, 64], "life_model": law, "count": count}
    request = ConverterRequest(mission={"step_s": 10}, parts=[part | {"uncertainty": FIXED | uncertainty}], **more)
    return reliability(request)


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def normal(std):
    return {"distribution": "normal", "mean": 1, "std": std}


@pytest.mark.parametrize("kind", converter_laws.CYCLING)
def test_the_load_factor_acts_through_the_whole_law(kind):
    law = converter_laws.life_model(np.random.default_rng(0), kind)
    law |= {"strain_error": 0} if kind == "solder_crack" else {}
    life = cycled(law, {"load_factor": {"distribution": "lognormal", "mu": 0, "sigma": 0.25}}).life
    expected = nominal_years(law, 32 * np.exp(0.25 * stats.norm.isf([0.01, 0.1, 0.5])))
    assert [life.b1, life.b10, life.b50] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("name", ["exponent", "activation"])
@pytest.mark.parametrize("kind", converter_laws.CYCLING)
def test_a_factor_on_a_constant_changes_that_constant(kind, name):
    law = converter_laws.life_model(np.random.default_rng(0), kind)
    life = cycled(law, {"miner_sum": {"distribution": "lognormal", "mu": 0, "sigma": 0.1}, f"{name}_factor": 1.05}).life
    assert life.b50 == pytest.approx(nominal_years(law, **{name: 1.05}), rel=1e-3)


def test_two_uniform_factors_give_the_distribution_of_their_product():
    """For x below 1/2, the product of two factors from 1/2 to 3/2 has F = x ln 4x - x + 1/4, and f = ln 4x."""
    nominal = nominal_years(LESIT)
    result = cycled(LESIT, {"miner_sum": uniform(0.5, 1.5), "life_factor": uniform(0.5, 1.5)}, years=nominal / 2)
    x = result.curves.year[52:] / nominal
    failed = x * np.log(4 * x) - x + 0.25
    assert 1 - result.curves.reliability[52:] == pytest.approx(failed, rel=5e-3)
    assert result.curves.failure_rate[52:] == pytest.approx(np.log(4 * x) / (1 - failed) / nominal, rel=0.02)
    assert result.curves.reliability[:49] == pytest.approx(1, abs=1e-15)
    assert result.life.mttf == pytest.approx(nominal, rel=1e-3)


@pytest.mark.parametrize("method", ["integration", "form", "monte_carlo"])
def test_normal_factors_and_the_first_failure_among_many(method):
    def failed(x):
        y = np.linspace(1e-9, 3, 3001)
        return stats.norm.cdf(0, 1, 0.2) + np.trapezoid(stats.norm.pdf(y, 1, 0.2) * stats.norm.cdf(x / y, 1, 0.2), y)

    more = {"samples": 400_000} if method == "monte_carlo" else {}
    result = cycled(LESIT, {"miner_sum": normal(0.2), "life_factor": normal(0.2)}, 600, method=method, **more)
    shares = (0.01, 1 - 0.99 ** (1 / 600))
    expected = [nominal_years(LESIT) * optimize.brentq(lambda x, p=p: failed(x) - p, 0.01, 1) for p in shares]
    assert [result.devices["q"].life.b1, result.life.b1] == pytest.approx(expected, rel=0.04 if more else 1e-3)


def test_factors_below_zero_fail_at_once_and_are_named_when_that_matters():
    uncertainty = {"miner_sum": normal(0.3)}
    one, many = (cycled(LESIT, uncertainty, count, years=0.01) for count in (1, 30))
    assert many.curves.reliability[0] == pytest.approx(stats.norm.sf(0, 1, 0.3) ** 30, rel=1e-5)
    assert (many.life.b1, notices(many) - notices(one)) == (0, {"negative_life"})


def test_a_normal_load_factor_has_a_mean_life_unless_it_comes_too_near_zero():
    mean = integrate.quad(lambda x: x**-5 * stats.norm.pdf(x, 1, 0.13), 0.2, 2)[0]
    assert cycled(LESIT, {"load_factor": normal(0.13)}).life.mttf == pytest.approx(mean * nominal_years(LESIT), 2e-3)
    assert cycled(LESIT, {"load_factor": normal(0.3)}).life.mttf is None


def test_bounded_factors_on_the_load_and_on_every_constant():
    widths = {"load": 0.3, "temperature": 0.03, "exponent": 0.1, "activation": 0.1}
    load, warmer, exponent, activation = (
        1 + np.array([*widths.values()]) * np.random.default_rng(0).uniform(-1, 1, (500_000, 4))
    ).T
    lives = converter_laws.life(AN_21001, 32 * load, 353.15 * warmer, 10, exponent, activation) * 30 / YEAR_S
    life = cycled(AN_21001, {f"{name}_factor": uniform(1 - half, 1 + half) for name, half in widths.items()}).life
    assert [life.b1, life.b10, life.mttf] == pytest.approx([*np.quantile(lives, [0.01, 0.1]), lives.mean()], rel=0.02)


def test_a_bridges_cycles_at_the_fundamental_scale_with_the_load():
    """The power only rises, so the slow series holds one half cycle."""
    stage, power_kw = example("converter-wind")["parts"][1], np.linspace(500, 2300, 200)
    stage["uncertainty"] = FIXED | {"load_factor": uniform(0.5, 1.5)}
    mission = {"rated_power_kw": 2300, "step_s": 600, "power_kw": power_kw, "ambient_c": 10}
    drive = Drive(1000 * power_kw, np.full(200, 10.0), np.r_[np.inf, np.full(199, 600.0)], 2.3e6)
    (_, diode), _ = heat_bridge(Bridge(**stage), drive, ())
    law, kelvin = AN_21001 | {"thickness_factor": 0.65}, diode.hot_c + 273.15
    fast = 600 * diode.frequency_hz / converter_laws.life(law, 1.49 * diode.swing_k, kelvin, 0.5 / diode.frequency_hz)
    slow = 0.5 / converter_laws.life(law, 1.49 * np.ptp(kelvin), (kelvin[0] + kelvin[-1]) / 2, 199 * 600)
    result = reliability(ConverterRequest(mission=mission, parts=[stage]))
    expected = 200 * 600 / YEAR_S / (fast.sum() + slow)
    assert result.devices["generator.diode"].wear_out.life.b1 == pytest.approx(expected, rel=3e-3)


def test_samplings_stated_error_is_its_scatter():
    uncertainty = {"life_factor": {"distribution": "lognormal", "mu": 0, "sigma": 1}}
    results = [cycled(LESIT, uncertainty, method="monte_carlo", samples=5000, seed=seed) for seed in range(20)]
    errors = [math.log(each.life.b1 / nominal_years(LESIT)) - stats.norm.ppf(0.01) for each in results]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(results[0].sampling.b1_cov, rel=0.4)


def test_too_few_samples_for_a_large_system_are_named():
    uncertainty = {"miner_sum": normal(0.2), "life_factor": {"distribution": "weibull", "shape": 0.6, "scale": 1}}
    assert "few_samples" in notices(cycled(LESIT, uncertainty, 10_000, method="monte_carlo", samples=5000))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["lognormal", "weibull", "gamma", "uniform", "frechet"]), min_size=2, max_size=2),
    st.lists(st.floats(0.001, 0.5), min_size=2, max_size=2),
)
def test_factors_with_a_mean_of_one_keep_the_mean_life(families, covs):
    factors = [{"distribution": family, "mean": 1, "cov": cov} for family, cov in zip(families, covs, strict=True)]
    life = cycled(LESIT, dict(zip(("miner_sum", "life_factor"), factors, strict=True))).life
    assert life.mttf == pytest.approx(nominal_years(LESIT), rel=3e-3)
