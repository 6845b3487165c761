"""Bearings, insulation and the converter that is sized from the rating."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.client import example, notices
from tests.support.scada import (
    AMBIENT,
    POWER,
    SPEED,
    START_US,
    STATOR,
    STEP_US,
    TYPE,
    WIND,
    YEAR,
    assessed,
    component,
    regular,
    scada,
)

BEARING = {"kind": "bearing", "power_kw": POWER, "rotor_speed_rpm": SPEED, "rated_power_kw": 2050}


@pytest.mark.parametrize(("exponent", "shape", "rated"), [(10 / 3, 1.5, 16), (3, 1.1, 16), (10 / 3, 1.5, None)])
def test_a_bearing_sums_revolutions_times_torque_and_fails_as_weibull(exponent, shape, rated):
    columns = scada(0, 100)[1]
    turning = columns[POWER] > 0
    speed = columns[SPEED][turning] / 16
    damage = np.sum(speed * (columns[POWER][turning] / 2050 / speed) ** exponent) / 6 / 3000
    part = component(
        **BEARING, l10_hours_at_rated=3000, load_exponent=exponent, weibull_shape=shape, rated_rotor_speed_rpm=rated
    )
    found = assessed(part, columns)
    assert found.measured_damage == pytest.approx(damage, rel=2e-3)
    ahead = found.damage + found.damage_rate_per_year
    assert found.pf == pytest.approx(1 - 0.9 ** (found.damage**shape), rel=1e-3)
    assert found.annual_pf == pytest.approx(1 - 0.9 ** (ahead**shape - found.damage**shape), rel=1e-3)
    assert found.relative_damage_rate is None


def test_the_generator_s_speed_serves_as_well_as_the_rotor_s():
    columns = scada(0, 30)[1]
    by_rotor, by_generator = (
        assessed(component(**BEARING | TYPE | {"rotor_speed_rpm": name}), columns)
        for name in (SPEED, "Generator speed (rpm)")
    )
    assert by_generator.damage == pytest.approx(by_rotor.damage, rel=2e-3)


@pytest.mark.parametrize("load", ["torque", "thrust"])
def test_without_a_rating_life_a_tenth_fail_within_the_design_life(load):
    rated_wind = (2050e3 / (0.5 * 1.225 * 0.43 * np.pi * 41**2)) ** (1 / 3)

    def duty(wind):
        power = min(wind / rated_wind, 1) ** 3
        speed = np.clip((power / 0.6) ** (1 / 3), 0.55, 1)
        thrust = 0.4 + 0.6 * power ** (2 / 3) * min(1, rated_wind / wind)
        return speed * (power / speed if load == "torque" else thrust) ** (10 / 3)

    design = integrate.quad(
        lambda u: stats.rayleigh.pdf(u, scale=8.5 / np.sqrt(np.pi / 2)) * duty(u), 3, 25, points=[rated_wind]
    )[0]
    part = component(**BEARING | TYPE, load=load, wind_speed_m_s=WIND, rotor_diameter_m=82)
    wiggle = 1 + 1e-6 * (np.arange(500) % 2)
    columns = {WIND: 16 * wiggle, POWER: 2050 * wiggle, SPEED: 17 * wiggle}
    found = assessed(part, columns, since_us=START_US - 5 * YEAR * STEP_US)
    assert found.relative_damage_rate == pytest.approx(duty(16) / design, rel=1e-4)
    assert found.damage == pytest.approx(found.relative_damage_rate * found.age_years / 20)


def test_power_without_rotation_is_implausible_not_an_endless_torque():
    part, (_, columns) = component(**BEARING | TYPE), scada(0, 30)
    rows = np.flatnonzero(columns[POWER] > 1000)[[50, 300]]
    before = assessed(part, columns).damage
    columns[SPEED][rows] = 0, 2.5
    found = assessed(part, columns)
    assert (found.implausible_samples, found.damage) == (2, pytest.approx(before, rel=5e-3))


@pytest.mark.parametrize(("thermal_class", "class_c", "step_s"), [("B", 130, 600), ("F", 155, 60), ("H", 180, 7200)])
def test_insulation_ages_twice_as_fast_for_every_ten_kelvin(thermal_class, class_c, step_s):
    stator = scada(0, 30)[1][STATOR]
    other = np.where(np.arange(stator.size) % 7, stator[::-1], np.nan)
    part = component(kind="insulation", temperature_c=["a", "b"], thermal_class=thermal_class, hot_spot_k=15)
    found = assessed(part, {"a": stator, "b": other}, regular(stator.size, step_s * 10**6))
    hot = np.fmax(stator, other)[1:] + 15
    assert found.measured_damage == pytest.approx(np.sum(2 ** ((hot - class_c) / 10)) * step_s / 3600 / 20_000)


def test_a_sized_converter_wears_as_the_example_does_at_the_same_share_of_its_rating():
    columns = scada(0, 30)[1]
    described = assessed(
        component(**example("component-converter")),
        {"power": columns[POWER] * 2300 / 2050, "ambient": columns[AMBIENT]},
    )
    sized = {"kind": "converter", "power_kw": POWER, "rated_power_kw": 2050}
    found = assessed(component(**sized, ambient_c=AMBIENT), columns)
    assert (found.damage, found.beta) == pytest.approx((described.damage, described.beta))
    assert "ambient_assumed" in notices(assessed(component(**sized), columns))
