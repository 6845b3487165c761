"""The life models. tests/expected_values/life_laws.py computes the expected lives from the published formulas."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.components.measured_load import Component
from engine.fatigue import DamageRequest, damage
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import condition
from tests.support.problems import lognormal

CIPS = {"kind": "cips2008", "current_per_bond_a": 10, "blocking_voltage_v": 1700, "wire_diameter_um": 400}
SHORT = {"kind": "power_cycling", "a": 9.34e14, "alpha": -4.416, "beta_k": 1285, "gamma": -0.3}
AN = {"kind": "semikron_an21001"}
SOLDER = {"kind": "solder_crack", "length_mm": 2}
LANDZBERG = {
    "kind": "norris_landzberg",
    "test_cycles": 3000,
    "test_range_k": 100,
    "test_peak_c": 100,
    "test_period_s": 3600,
}
ARRHENIUS = {"kind": "coffin_manson_arrhenius", "a": 3e5, "alpha": -5, "activation_energy_ev": 0.6}
CAPACITOR = {"kind": "electrolytic_capacitor", "rated_life_h": 5000, "voltage_v": 400, "rated_voltage_v": 450}
STRAIN = SOLDER | {"length_mm": 1, "a": 1, "b": 1}


def summed(model, size, mean, heating_s=2, **more):
    return damage(DamageRequest(values=[mean - size / 2, mean + size / 2], step_s=heating_s, life_model=model, **more))


def life(*case):
    return 0.5 / summed(*case).damage


@pytest.mark.parametrize(
    ("model", "size", "mean", "heating_s", "cycles"),
    [
        ({"kind": "lesit"}, 50, 80, 2, 705953.3),
        (CIPS, 60, 70, 2, 640257.5),
        (CIPS, 60, 70, 600, 640257.5 * 7.5**-0.463 * 4**-0.3),
        *(
            (SHORT, 40, 70, t, n)
            for t, n in ((0.01, 7495278e3), (0.1, 7495278e3), (1.5, 3326292e3), (10, 1882729e3), (600, 1099873e3))
        ),
        ({"kind": "skim63"}, 60, 70, 2, 840571.5),
        ({"kind": "skim63", "diode": True}, 60, 70, 2, 521490.5),
        (AN, 60, 70, 2, 877689.0),
        (AN, 60, 120, 2, 262106.8),
        (AN | {"thickness_factor": 0.65}, 60, 70, 2, 0.65 * 877689.0),
        (LANDZBERG, 100, 50, 1800, 3000),
        (
            LANDZBERG,
            50,
            35,
            18000,
            3000 * 2**1.9 * 0.1**0.3 * math.exp(0.1216 / 8.617333e-5 * (1 / 333.15 - 1 / 373.15)),
        ),
        (ARRHENIUS, 40, 80, 2, 3e5 * 40**-5 * math.exp(0.6 / 8.617333e-5 / 353.15)),
        (SOLDER | {"segments": 7}, 30, 58, 2, 417151.4 * 1.22564**-1.023),
    ],
)
def test_lives(model, size, mean, heating_s, cycles):
    assert life(model, size, mean, heating_s) == pytest.approx(cycles, rel=1e-6)


def test_the_corrected_strain_surface():
    strains = [1 / life(STRAIN, size, mean) for mean in (38, 48, 58) for size in (6, 18, 30)]
    expected = [
        1.117282e-6,
        4.30871e-5,
        5.011002e-4,
        1.747358e-6,
        6.738548e-5,
        7.836889e-4,
        2.732756e-6,
        1.053866e-4,
        1.22564e-3,
    ]
    assert strains == pytest.approx(expected, rel=1e-6)
    own = {"constant": -40, "range": 0.1, "mean": 0.01, "tested": {"range_k": [1, 90], "mean_c": [0, 90]}}
    assert 1 / life(STRAIN | {"strain_surface": own}, 20, 50) == pytest.approx(math.exp(-40 + 29.315 + 3.2315))


@given(
    st.sampled_from([CIPS, AN, SOLDER, LANDZBERG, {"kind": "skim63"}]),
    st.floats(0.5, 150),
    st.floats(1.001, 1.5),
    st.floats(20, 120),
)
def test_a_larger_cycle_never_does_less_damage(model, size, larger, mean):
    if model is CIPS:  # its Arrhenius term takes the cycle's minimum
        assert life(model, size * larger, mean + size * larger / 2) < life(model, size, mean + size / 2)
    else:
        assert life(model, size * larger, mean) < life(model, size, mean)


def test_strain_ahead_of_the_tip_speeds_the_crack_as_stepping_through_the_segments_shows():
    shares, used, cycles = np.interp(np.arange(8) / 4, [0, 0.5, 1.2], [1, 0.4, 0], right=0) ** 1.023, np.zeros(8), 0
    for tip in range(8):
        cycles += (left := 1 - used[tip])
        used[tip:] += left * shares[: 8 - tip]
    profile = {"segments": 8, "strain_profile": {"distance_mm": [0, 0.5, 1.2], "share": [1, 0.4, 0]}}
    assert life(SOLDER | profile, 18, 48) == pytest.approx(life(SOLDER, 18, 48) * cycles / 8)


def test_a_capacitor_ages_with_time_not_with_cycles():
    result = damage(DamageRequest(values=[70.13289] * 10 + [80.13289] * 10, step_s=3600, life_model=CAPACITOR))
    assert result.damage == pytest.approx((9.5 + 2 * 9.5) / 79805.38, rel=1e-6)
    assert not result.warnings


def test_laws_side_by_side_agree_at_60_k_and_not_at_10():
    def compared(size):
        result = summed(AN | {"thickness_factor": 0.65}, size, 70, compare=[{"kind": "lesit"}, CIPS])
        return [row.extrapolated_share for row in (result, *result.compared)], {
            notice.code for notice in result.warnings
        }

    assert compared(60) == ([0, 0, 0], set())
    assert compared(10) == ([1, 1, 1], {"extrapolated", "laws_disagree"})


def test_the_default_law_is_named_and_is_not_a_median():
    result = damage(DamageRequest(values=[40, 100], step_s=2))
    assert (result.kind, result.failed_share, result.warnings[0].code) == (
        "semikron_an21001",
        0.15,
        "default_life_model",
    )


def monitored(model, values, step_s=2, **uncertainty):
    fixed = {"miner_sum": 1, "life_factor": 1, "load_factor": 1}
    part = Component(channel="T", life_model=model, uncertainty=fixed | uncertainty)
    return condition(
        part, part.advance(DamageState(), np.arange(len(values)) * step_s * 10**6, [np.array(values, dtype=float)])
    )


def test_at_a_15_percent_laws_life_15_percent_have_failed():
    scatter = {"distribution": "lognormal", "mu": 0, "sigma": 0.5}
    result = monitored(AN | {"thickness_factor": 1 / 877689}, [40, 100, 40], life_factor=scatter)
    assert (result.damage, result.pf) == pytest.approx((1, 0.15), rel=1e-3)


def test_the_solder_laws_error_and_an_uncertain_load_enter_the_probability():
    model, factor = SOLDER | {"length_mm": 1e-6}, stats.lognorm(math.sqrt(math.log(1.01)), scale=1.01**-0.5)

    def fails(f):
        return factor.pdf(f) * stats.norm.cdf(-math.log(life(model, 18 * f, 48)) / (1.023 * 0.1985))

    result = monitored(model, [39, 57, 39], load_factor=lognormal(1, 0.1))
    assert 0.001 < result.pf == pytest.approx(integrate.quad(fails, 0.5, 2)[0], rel=0.02)


def test_a_monitored_capacitor_ages_through_its_gaps_at_the_measured_rate():
    part = Component(channel="T", life_model=CAPACITOR)
    state = part.advance(DamageState(), np.r_[0:300, 700:1001] * 3_600_000_000, [np.full(601, 70.13289)])
    result = condition(part, state)
    assert (result.coverage, result.damage) == pytest.approx((0.6, 1000 / 79805.38), rel=1e-5)
