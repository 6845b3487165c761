import math

import numpy as np
import pytest
import rainflow as peer
from pydantic import ValidationError
from scipy import integrate, optimize, stats

from engine.base import AnalysisError
from engine.converter import ConstantRateRequest, ConverterRequest, constant_rate, mission, reliability
from engine.converter.parts import Bridge
from engine.converter.thermal import Drive, heat_bridge
from tests.support.client import example, notices

SHORT = {"kind": "power_cycling", "a": 9.34e14, "alpha": -4.416, "beta_k": 1285, "gamma": -0.3}
LIFE_YEARS = 9.34e14 * 40**-4.416 * math.exp(1285 / 333) * 3 / (365.25 * 86400)  # 40 K about 333 K, every 3 s
GUIDELINE = {"distribution": "normal", "mean": 1, "cov": 0.05 / 3}
FACTORS = ("life_factor", "load_factor", "exponent_factor", "activation_factor", "temperature_factor")
WIND = example("converter-wind")


def run(parts, **more):
    return reliability(ConverterRequest(parts=parts, **more))


def cycled(uncertainty, part=None, **more):
    measured = {"name": "q", "kind": "measured", "temperature_c": [39.85, 79.85] * 50_000, "life_model": SHORT}
    return run([measured | {"uncertainty": uncertainty} | (part or {})], mission={"step_s": 1.5}, **more)


def rated(name, per_year, **more):
    return {"name": name, "kind": "base_rate", "base_rate_fit": per_year / 8766e-9, **more}


def test_fides_and_a_base_rate_against_the_published_formulas():
    """tests/expected_values/converter_reliability.py computes the FIDES figures."""
    result = constant_rate(ConstantRateRequest(**example("constant-rate-phases")))
    assert [device.rate_fit for device in result.devices.values()] == pytest.approx([762.1952, 64.8097, 1500], rel=1e-6)
    assert result.rate_per_year == pytest.approx((6 * 762.1952 + 64.8097 + 3000) * 8766e-9, rel=1e-6)
    on, off, factor = 7000 / 8760, 1760 / 8760, 4.165969 * 1.7 * 4
    by_stress = {
        "thermal": 0.3021 * on * 111.2858,
        "case_cycling": 0.00303 * (on * 3.734564 + off * 0.05509844),
        "solder_cycling": 0.01515 * (on * 1.593853 + off * 0.1874817),
        "humidity": 0.0589 * off * 0.9692082,
        "mechanical": 0.0003 * (on + off * 0.08944272),
    }
    assert result.devices["igbt"].by_stress_fit == pytest.approx(
        {name: factor * fit for name, fit in by_stress.items()}, rel=1e-6
    )


def test_derived_phases_give_the_rate_of_every_sample_and_cycle():
    generator = np.random.default_rng(0)
    power, ambient = np.maximum(generator.normal(800, 900, 3000), 0).clip(max=2300), generator.normal(10, 5, 3000)
    profile = {"rated_power_kw": 2300, "step_s": 600, "power_kw": power, "ambient_c": ambient}
    got = (
        constant_rate(ConstantRateRequest(mission=profile, parts=WIND["parts"][:1])).devices["grid.igbt"].by_stress_fit
    )
    (igbt, _), _ = heat_bridge(
        Bridge(**WIND["parts"][0]), Drive(1000 * power, ambient, np.r_[np.inf, np.full(2999, 600.0)], 2.3e6), ()
    )
    size, mean, count, start, end = np.array(list(peer.extract_cycles(igbt.board_c))).T
    cycling = 12 * count / 500 * np.exp(1414 * (1 / 313 - 1 / (mean + size / 2 + 273)))
    expected = {
        "thermal": 0.3021 * np.mean((power > 0) * np.exp(11604 * 0.7 * (1 / 293 - 1 / (igbt.hot_c + 273)))),
        "case_cycling": 0.03333 * (cycling * (size / 20) ** 4).sum(),
        "solder_cycling": 0.16665 * (cycling * (size / 20) ** 1.9 * np.minimum((end - start) / 6, 1) ** (1 / 3)).sum(),
        "humidity": 0.99 * np.mean((power == 0) * np.exp(11604 * 0.9 * (1 / 293 - 1 / (igbt.board_c + 273)))),
        "mechanical": 0.0033 * np.mean(power > 0),
    }
    assert got == pytest.approx({name: 4.165969 * 1.7 * 4 * fit for name, fit in expected.items()}, rel=1e-5)


def test_steady_power_wears_by_the_fundamental_alone():
    stage = WIND["parts"][1] | {"life_model": {"kind": "lesit"}}
    result = run([stage], mission={"rated_power_kw": 2300, "step_s": 600, "power_kw": [2300] * 10, "ambient_c": 10})
    (_, diode), _ = heat_bridge(
        Bridge(**stage), Drive(np.array([2.3e6]), np.array([10.0]), np.array([np.inf]), 2.3e6), ()
    )
    cycles = 640 * diode.swing_k[0] ** -5 * math.exp(78000 / 8.314 / (diode.hot_c[0] + 273.15))
    wear = result.devices["generator.diode"].wear_out
    assert (wear.laws[0].damage_rate_per_year, wear.fundamental_share) == pytest.approx(
        (12 * 365.25 * 86400 / cycles, 1)
    )
    assert (result.devices["generator.diode"].count, result.weakest.wear_out) == (30, "generator.diode")


def test_a_mission_in_many_pieces_equals_it_in_one(monkeypatch):
    def figures():
        devices = reliability(ConverterRequest(**WIND)).devices.values()
        return [
            figure
            for d in devices
            if d.wear_out
            for figure in (d.rate_fit, d.wear_out.laws[0].damage, d.wear_out.life.b10)
        ]

    whole = figures()
    monkeypatch.setattr(mission, "_PIECE", 5000)
    assert figures() == pytest.approx(whole, rel=1e-7, abs=0)


def test_lognormal_factors_give_a_lognormal_life_and_a_series_its_first_failure():
    sigmas = {"miner_sum": 0.3, "life_factor": 0.4, "load_factor": 0.05}
    result = cycled(
        {name: {"distribution": "lognormal", "mu": 0, "sigma": sigma} for name, sigma in sigmas.items()},
        {"count": 6},
        years=300,
    )
    one, wear = stats.lognorm(math.hypot(0.3, 0.4, 4.416 * 0.05), scale=LIFE_YEARS), result.devices["q"].wear_out.life
    assert (wear.b1, wear.b10, wear.mttf) == pytest.approx((one.ppf(0.01), one.ppf(0.1), one.mean()), rel=2e-4)
    assert result.life.b10 == pytest.approx(one.isf(0.9 ** (1 / 6)), rel=2e-4)
    years = result.curves.year[5:]
    assert result.curves.wear_out_rate[5:] == pytest.approx(6 * one.pdf(years) / one.sf(years), rel=1e-3)


def test_integration_is_within_3_percent_of_sampling_where_ssam_is_not():
    """The five normal parameters of Peyghami et al. (2020).

    tests/expected_values/converter_reliability.py computes SSAM's ratios to the true B1 and B10.
    """
    x = 1 + np.random.default_rng(0).standard_normal((5, 2_000_000)) * 0.05 / 3
    lives = 9.34e14 * x[0] * (40 * x[1]) ** (-4.416 * x[2]) * np.exp(1285 * x[3] / (333 * x[4])) * 3 / (365.25 * 86400)
    true, uncertainty = np.quantile(lives, [0.01, 0.1]), {"miner_sum": 1} | dict.fromkeys(FACTORS, GUIDELINE)
    results = {method: cycled(uncertainty, method=method) for method in ("integration", "ssam")}
    results["monte_carlo"] = cycled(uncertainty, method="monte_carlo", samples=100_000)
    ratios = {method: np.array([result.life.b1, result.life.b10]) / true for method, result in results.items()}
    assert ratios["integration"] == pytest.approx([1, 1], abs=0.01)
    assert ratios["monte_carlo"] == pytest.approx([1, 1], abs=5 * results["monte_carlo"].sampling.b1_cov)
    assert ratios["ssam"] == pytest.approx([0.62, 0.90], abs=0.01)
    assert notices(results["ssam"]) - notices(results["integration"]) == {"ssam_inaccurate"}


def test_the_capacitors_uncertain_constants():
    law = {"kind": "electrolytic_capacitor", "rated_life_h": 5000, "voltage_v": 400, "rated_voltage_v": 450}
    uncertainty = {"miner_sum": 1, "life_factor": 1, "temperature_factor": GUIDELINE}
    result = cycled(uncertainty, {"life_model": law, "temperature_c": [70.13289] * 10})
    assert result.life.b10 == pytest.approx(
        79805.38 / 8766 * 2 ** (-stats.norm.isf(0.1) * 343.28289 * 0.05 / 3 / 10), rel=1e-3
    )


def test_constant_rates_give_an_exponential_life():
    result = run([rated("fan", 0.02, count=3), rated("board", 0.04)], repair_rate_per_year=50)
    assert (result.life.b1, result.life.b10, result.life.mttf) == pytest.approx((0.100503, 1.053605, 10), rel=1e-4)
    assert (result.life.weibull.shape, result.life.weibull.scale) == pytest.approx((1, 10))
    assert result.curves.reliability == pytest.approx(np.exp(-0.1 * result.curves.year))
    assert result.curves.unavailability == pytest.approx(np.full(100, 0.1 / 50.1))
    assert (result.weakest.useful_life, result.weakest.wear_out, result.wear_out_life.b10) == ("fan", None, None)


def test_redundancy_within_and_among_converters():
    assert run([rated("fan", 0.1, count=5, needed=3)]).life.mttf == pytest.approx(
        10 * (1 / 3 + 1 / 4 + 1 / 5), rel=1e-4
    )
    result = run([rated("a", 0.1, count=2, needed=1)], count=3, needed=2, years=1000)
    expected = stats.binom.sf(1, 3, 1 - (1 - np.exp(-0.1 * result.curves.year[:10])) ** 2)
    assert result.curves.reliability[:10] == pytest.approx(expected)
    assert result.curves.failure_rate[-1] == pytest.approx(0.2, rel=1e-3)


def test_the_bathtub_curve_and_its_weakest_links():
    scatter = {"miner_sum": 1, "load_factor": 1, "life_factor": {"distribution": "weibull", "shape": 4, "scale": 0.05}}
    parts = [
        {
            "name": "q",
            "kind": "measured",
            "temperature_c": [39.85, 79.85] * 5000,
            "life_model": SHORT,
            "uncertainty": scatter,
        }
    ]
    result = run(
        [*parts, rated("fan", 0.01)], mission={"step_s": 1.5}, early_failures={"shape": 0.5, "scale_years": 400}
    )
    worn, years = 0.05 * LIFE_YEARS, result.curves.year

    def hazard(t):
        return (t / 400) ** 0.5 + 0.01 * t + (t / worn) ** 4

    assert result.curves.failure_rate == pytest.approx(0.025 / np.sqrt(years) + 0.01 + 4 * years**3 / worn**4, rel=0.03)
    assert result.life.b10 == pytest.approx(optimize.brentq(lambda t: hazard(t) + math.log(0.9), 0, 50), rel=1e-3)
    assert result.life.mttf == pytest.approx(integrate.quad(lambda t: math.exp(-hazard(t)), 0, 100)[0], rel=2e-3)
    assert (result.curves.weakest[0], result.curves.weakest[-1], result.weakest.wear_out) == ("fan", "q", "q")


def test_a_sunnier_hotter_site_is_harder_on_the_inverter():
    sunny, cloudy = (reliability(ConverterRequest(**example(f"converter-pv-{name}"))) for name in ("sunny", "cloudy"))
    assert sunny.constant_rate_fit > 2 * cloudy.constant_rate_fit
    assert sunny.wear_out_life.b10 < 0.5 * cloudy.wear_out_life.b10


@pytest.mark.parametrize(
    ("part", "profile", "said"),
    [
        ({}, {"power_kw": [2.3e6] * 5}, "Check the units"),
        ({}, {"ambient_c": [283] * 5}, "Check the units"),
        ({}, {"ambient_c": [10] * 4}, "same number"),
        ({}, {"power_kw": None, "wind_speed_m_s": [9] * 5}, "power curve"),
        ({"cooling": {"sink_k_per_w": 1}}, {}, "far too small"),
        ({"voltage_v": 900}, {}, "cannot make this voltage"),
        ({"uncertainty": {"miner_sum": 1, "life_factor": 1, "load_factor": 1}}, {}, "without any uncertainty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_is_refused(part, profile, said):
    with pytest.raises((AnalysisError, ValidationError), match=said):
        run(
            [WIND["parts"][0] | part],
            mission={"rated_power_kw": 2300, "step_s": 600, "power_kw": [2000] * 5, "ambient_c": 10} | profile,
        )


def test_doubts_about_the_mission_and_the_design_are_named():
    profile = {"rated_power_kw": 2300, "step_s": 3600, "power_kw": [2300] * 8 + [None, -9999], "ambient_c": 40}
    expected = {
        "missing_values",
        "implausible_values",
        "short_record",
        "coarse_record",
        "overheated",
        "package_assumed",
    }
    assert notices(run([WIND["parts"][0] | {"count": 2}], mission=profile)) >= expected
