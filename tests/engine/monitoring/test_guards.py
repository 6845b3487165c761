"""Faults are planted in sound data, so the right result is that of the sound data without those rows."""

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.monitoring.damage_state import DamageState
from engine.monitoring.trend import trend
from engine.turbines.assessment import assess_turbine
from engine.turbines.turbine_type import TurbineType
from tests.support.client import SN, example, notices
from tests.support.scada import (
    AMBIENT,
    DAY,
    GUARDS,
    POWER,
    SIGMA,
    SPEED,
    STATOR,
    STEP_US,
    TYPE,
    WIND,
    assessed,
    component,
    regular,
    said,
    scada,
    state_after,
)

THERMAL = {"channel": "stator", "life_model": {"kind": "lesit"}}
CONVERTER = example("component-converter", inputs={"power_kw": "power", "ambient_c": "ambient", "rated_power_kw": 2050})
TOWER = {
    "kind": "turbulence_fatigue",
    "wind_speed_m_s": "wind",
    "wind_speed_std_m_s": "sigma",
    "power_kw": "power",
} | TYPE
GEARBOX = {"kind": "bearing", "power_kw": "power", "rotor_speed_rpm": "speed"} | TYPE
WINDING = {"kind": "insulation", "temperature_c": "stator"}
SIZED = {"kind": "converter", "power_kw": "power", "ambient_c": "ambient", "rated_power_kw": 2050}


def sound(days=90):
    names = {"wind": WIND, "sigma": SIGMA, "power": POWER, "speed": SPEED, "stator": STATOR, "ambient": AMBIENT}
    columns = scada(0, days)[1]
    return {short: columns[name] for short, name in names.items()}


def doubts(definition, columns, **more):
    return notices(assessed(component(**definition), columns, **more)) & GUARDS


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("days", "stride"), [(1, 1), (20, 1), (200, 6), (800, 1)])
def test_sound_data_is_quiet(seed, days, stride):
    times_us, columns = scada(seed, days, seed)
    columns = {name: values[::stride] for name, values in columns.items()}
    record = assess_turbine("", TurbineType(**TYPE), None, None, times_us[::stride], columns).record
    assert [notices(now) & (GUARDS | {"implausible_values"}) for _, now in record.parts.values()] == [set()] * 6


@pytest.mark.parametrize("definition", [THERMAL, CONVERTER, TOWER, GEARBOX, WINDING, SIZED])
def test_a_stop_a_calm_a_curtailment_and_whole_degrees_are_valid(definition):
    columns = sound()
    columns["power"][1000:5000], columns["speed"][1000:5000] = -3.0, 0.0
    columns["wind"][2000:2200] = columns["sigma"][2000:2200] = 0.0
    columns["power"][6000:6300], columns["speed"][6000:6300], columns["wind"][6000:6300] = (
        1000,
        15,
        9 + columns["wind"][:300] / 9,
    )
    columns |= {name: columns[name].round() for name in ("stator", "ambient")}
    columns["ambient"][8000:8300] = 4
    found = assessed(component(**definition), columns)
    assert (notices(found) & GUARDS, found.coverage) == (set(), 1)


@pytest.mark.parametrize("share", [1, 0.4])
@pytest.mark.parametrize(
    ("definition", "name", "change", "cause"),
    [
        (CONVERTER, "power", lambda p: p / 1000, "MW"),
        (GEARBOX, "power", lambda p: (p / 1000).round(2), "MW"),
        (CONVERTER, "power", lambda p: p * 1000, "in W"),
        (CONVERTER, "power", lambda p: p / 6, "kWh"),
        (SIZED, "power", lambda p: -p, "minus"),
        (CONVERTER, "ambient", lambda t: t + 273.15, "kelvin"),
        (SIZED, "ambient", lambda t: 1.8 * (t + 10) + 32, "Fahrenheit"),
        (THERMAL, "stator", lambda t: t + 273.15, "kelvin"),
        (WINDING, "stator", lambda t: 1.8 * t + 42, "Fahrenheit"),
        (TOWER, "wind", lambda u: 3.6 * u, "km/h"),
    ],
)
def test_values_in_another_unit_are_suspect(definition, name, change, cause, share):
    columns = sound(150)
    wrong = slice(round((1 - share) * 150 * DAY), None)
    columns[name][wrong] = change(columns[name][wrong])
    assert cause in said(assessed(component(**definition), columns), "unit_suspect")


@pytest.mark.parametrize(
    ("definition", "name", "factor"),
    [
        (TOWER, "wind", 1.944),
        (TOWER, "sigma", 0.1),
        (GEARBOX | {"rated_rotor_speed_rpm": 16}, "speed", 0.1047),
        (SIZED, "power", 0.6),
    ],
)
def test_signals_that_do_not_fit_each_other_or_the_type_are_suspect(definition, name, factor):
    columns = sound()
    assert "unit_suspect" in doubts(definition, columns | {name: factor * columns[name]})


@pytest.mark.parametrize(
    ("definition", "field", "name", "change"),
    [
        (SIZED, "power_kw", "Power (MW)", lambda p: p / 1000),
        (SIZED, "power_kw", "Power\uff08MW\uff09", lambda p: p / 1000),
        (SIZED, "ambient_c", "Outdoor (¡ãF)", lambda t: 1.8 * t + 32),
        (SIZED, "power_kw", "P_W_avg", lambda p: p * 1000),
        (SIZED, "ambient_c", "Outdoor [°F]", lambda t: 1.8 * t + 32),
        (THERMAL, "channel", "stator_K", lambda t: t + 273.15),
        (TOWER, "wind_speed_m_s", "Wind km/h", lambda u: u * 3.6),
    ],
)
def test_a_stated_unit_is_converted(definition, field, name, change):
    columns = sound(30)
    right = assessed(component(**definition), columns)
    found = assessed(component(**definition | {field: name}), columns | {name: change(columns[definition[field]])})
    assert (found.damage, notices(found)) == (pytest.approx(right.damage, rel=1e-6), notices(right))


def test_a_unit_may_be_stated_in_the_definition_and_a_wrong_one_is_named():
    columns = sound(30)
    found = assessed(component(**CONVERTER, units={"power": "MW"}), columns | {"power": columns["power"] / 1000})
    assert found.damage == pytest.approx(assessed(component(**CONVERTER), columns).damage, rel=1e-6)
    assert "no unit of 'power'" in said(assessed(component(**CONVERTER, units={"power": "K"}), columns), "unit_suspect")


@pytest.mark.parametrize(
    "rows", [slice(None, 3000), slice(4000, 7000), slice(-3000, None)], ids=["start", "middle", "end"]
)
@pytest.mark.parametrize(
    ("definition", "name", "level"),
    [
        (CONVERTER, "power", 431.7),
        (THERMAL, "stator", 131.3),
        (WINDING, "stator", 0),
        (TOWER, "sigma", 3.33),
        (TOWER, "wind", 0),
    ],
)
def test_a_frozen_signal_is_unmonitored_time(definition, name, level, rows):
    part, stuck, missing = component(**definition), sound(), sound()
    stuck[name][rows], missing[name][rows] = level, np.nan
    found = assessed(part, stuck)
    assert "frozen_signal" in notices(found)
    assert found.coverage == pytest.approx(1 - 3000 / 90 / DAY, abs=2e-3)
    assert found.damage_rate_per_year == pytest.approx(assessed(part, missing).damage_rate_per_year, rel=0.01)


def test_a_signal_that_never_changed_counts_with_a_warning():
    columns = sound() | {"ambient": np.full(90 * DAY, 10.0)}
    constant = assessed(component(**CONVERTER | {"inputs": CONVERTER["inputs"] | {"ambient_c": 10}}), columns)
    found = assessed(component(**CONVERTER), columns)
    assert (found.damage, "never been other than 10 °C" in said(found, "frozen_signal")) == (constant.damage, True)


@pytest.mark.parametrize("rows", [[5000], [5000, 5001], [-1], [700, 9000]])
@pytest.mark.parametrize(
    ("definition", "name", "level"),
    [
        (THERMAL, "stator", 276.4),
        (THERMAL, "stator", 190),
        (THERMAL, "stator", -55),
        (WINDING, "stator", 170),
        (TOWER, "sigma", 9),
        (SIZED, "ambient", 71),
        ({"channel": "wind", "life_model": SN}, "wind", 400),
    ],
)
def test_spikes_are_left_out_and_named(definition, name, level, rows):
    part, spiky, missing = component(**definition), sound(), sound()
    spiky[name][rows], missing[name][rows] = level, np.nan
    found = assessed(part, spiky)
    assert f": {level:g} " in said(found, "spikes")
    assert found.measured_damage == assessed(part, missing).measured_damage


def test_a_step_that_lasts_and_an_overload_within_the_stated_range_are_no_spikes():
    values = np.random.default_rng(0).normal(size=2000)
    values[1000], values[1500:] = 80, values[1500:] + 300
    exact = sum(count * size**4 for size, count in rainflow.count_cycles(values)) / 1e10
    part = component(channel="x", life_model=SN, plausible_range={"lower": -500, "upper": 500})
    assert assessed(part, {"x": values}).measured_damage == pytest.approx(exact)
    assert "80 at" in (spikes := said(assessed(component(channel="x", life_model=SN), {"x": values}), "spikes"))
    assert spikes.count(" at ") == 1


@pytest.mark.parametrize(
    ("step_s", "values", "more", "slow"),
    [
        (600, "wind", {}, True),
        (60, "wind", {}, True),
        (1, "wind", {}, False),
        (600, "peaks", {}, False),
        (600, "wind", {"slow_load": True}, False),
    ],
)
def test_an_s_n_curve_on_means_of_minutes_is_too_slow(step_s, values, more, slow):
    columns = {"wind": sound(10)["wind"], "peaks": np.arange(10 * DAY) % 2}
    found = doubts({"channel": values, "life_model": SN} | more, columns, times_us=regular(10 * DAY, step_s * 10**6))
    assert found == ({"sampling_too_slow"} if slow else set())


@pytest.mark.parametrize(
    ("years", "recent_days", "factor", "changed"),
    [
        (4, 183, 3, True),
        (4, 120, 1.6, True),
        (10, 1100, 2, True),
        (4, 400, 0.4, True),
        (0.5, 50, 3, True),
        (4, 183, 1.1, False),
        (4, 30, 0, False),
    ],
)
def test_a_changed_loading_is_named_with_its_risk(years, recent_days, factor, changed):
    days = round(365.25 * years)
    swing = np.where(np.arange(days) < days - recent_days, 50.0, 50 * factor)
    law = {"kind": "sn_curve", "slope": 3, "log10_k": 9.2}
    factors = {"miner_sum": {"distribution": "lognormal", "mu": 0, "sigma": 0.4}, "life_factor": 1, "load_factor": 1}
    part = component(channel="x", life_model=law, uncertainty=factors)
    found = assessed(part, {"x": swing * (np.arange(days) % 2)}, regular(days, DAY * STEP_US))
    assert ("loading_changed" in notices(found)) == changed
    if (years, factor) == (4, 3):
        life, yearly = stats.lognorm(0.4), 365.25 / 2 * 150**3 / 10**9.2
        truth = 1 - life.sf(found.damage + yearly) / life.sf(found.damage)
        assert float(said(found, "loading_changed").split()[-1].rstrip(".")) == pytest.approx(truth, rel=0.35)


_FAULT = st.tuples(
    st.sampled_from(["stuck", "spike", "gap", "sparse"]), st.integers(0, 2), st.integers(0, 2000), st.integers(1, 900)
)


@given(
    st.sampled_from([THERMAL, CONVERTER, TOWER, GEARBOX, WINDING]),
    st.lists(_FAULT, max_size=5),
    st.lists(st.integers(1, 2160), max_size=12),
)
def test_any_pieces_equal_the_whole_whatever_the_faults(definition, faults, cuts):
    part, columns = component(**definition), sound(15)
    for kind, channel, start, length in faults:
        values = columns[part.channels[channel % len(part.channels)]]
        if kind == "stuck":
            values[start : start + length] = 3.37
        elif kind == "gap":
            values[start : start + length] = np.nan
        else:
            values[start : start + 1 + length % 4] = 79.5
            values[start + 1 : start + length * (kind == "sparse")] = np.nan
        cuts = [*cuts, start + 1, start + 2]
    whole, state, times_us = state_after(part, columns), DamageState(), regular(15 * DAY)
    pieces = [rows for rows in np.split(np.arange(15 * DAY), sorted(cuts)) if rows.size]
    history = [(times_us[rows], [columns[name][rows] for name in part.channels]) for rows in pieces]
    for rows in history:
        state = DamageState.model_validate_json(part.advance(state, *rows).model_dump_json())
    assert (state.samples, state.screen, part.notices(state)) == (whole.samples, whole.screen, part.notices(whole))
    assert part.total(state).damage == pytest.approx(part.total(whole).damage, rel=1e-12)
    if whole.samples > 1:
        assert trend(part, whole, history, [], []).windows.measured_damage[-1] == pytest.approx(
            part.total(whole).damage
        )


@pytest.mark.parametrize(
    ("rows", "level"), [([0], 190), ([100], 180), (range(5000, 5030), 276.4), (range(5000, 5004), 850)]
)
def test_an_impossible_temperature_is_left_out_however_early_or_long(rows, level):
    part, faulty, missing = component(**THERMAL), sound(), sound()
    faulty["stator"][list(rows)], missing["stator"][list(rows)] = level, np.nan
    found = assessed(part, faulty)
    assert ("spikes" in notices(found), found.measured_damage) == (True, assessed(part, missing).measured_damage)


@pytest.mark.parametrize(
    ("definition", "name", "change", "rows"),
    [
        (THERMAL, "stator", lambda t: 1.8 * t + 32, slice(5000, 5400)),
        (THERMAL, "stator", lambda t: 199 + 0 * t, slice(5000, 5006)),
        (TOWER, "sigma", lambda s: 3.6 * s, slice(5000, 7600)),
        (TOWER, "wind", lambda u: 3.6 * u, slice(5000, 7600)),
    ],
)
def test_a_unit_that_changes_for_a_while_is_suspect(definition, name, change, rows):
    columns = sound()
    columns[name][rows] = change(columns[name][rows])
    assert "unit_suspect" in doubts(definition, columns)


def test_energy_is_suspect_within_a_week_but_a_curtailment_to_as_little_is_not():
    week, season = sound(7), sound()
    assert "unit_suspect" in doubts(CONVERTER, week | {"power": week["power"] / 6})
    for cap in (205, 615):
        season["power"][3000:9000] = np.minimum(sound()["power"][3000:9000], cap)
        assert doubts(CONVERTER, season) | doubts(TOWER, season) <= {"loading_changed"}


def test_a_dead_power_signal_shows_against_the_rotor_and_a_small_stuck_one_is_no_standstill():
    columns = sound()
    columns["power"][4000:9000] = 0
    assert "rotor turns" in said(assessed(component(**GEARBOX), columns), "frozen_signal")
    columns["power"][4000:9000] = 15.3
    assert "frozen_signal" in doubts(CONVERTER, columns)


def test_a_train_of_pulses_is_the_load_itself():
    values = 40 + np.random.default_rng(0).normal(0, 0.2, 5000) + 90 * (np.arange(5000) % 40 == 39)
    found = assessed(component(**THERMAL), {"stator": values})
    assert found.samples > 4960


@pytest.mark.parametrize("step", [1, 0.5, 0.1, 0.01])
@pytest.mark.parametrize(("definition", "name", "warmest"), [(THERMAL, "stator", 50), (SIZED, "ambient", 8)])
def test_fahrenheit_that_is_plausible_in_celsius_shows_in_its_steps(definition, name, warmest, step):
    columns = sound(20)
    columns[name] += np.random.default_rng(0).uniform(0, 0.1, 20 * DAY)
    celsius = ((columns[name] - columns[name].max() + warmest) / step).round() * step
    assert not doubts(definition, columns | {name: celsius})
    converted = columns | {name: 1.8 * celsius + 32}
    assert f"steps of {1.8 * step:.2g}" in said(assessed(component(**definition), converted), "unit_suspect")
    assert not doubts(definition | {"units": {name: "degF"}}, converted)


def test_air_that_turns_to_fahrenheit_in_winter_is_suspect_but_a_cold_start_is_not():
    columns = sound(20)
    columns["ambient"] = 3 + np.sin(np.arange(20 * DAY) / 23)
    columns["ambient"][1500:] = 1.8 * columns["ambient"][1500:] + 32
    assert "stays there" in said(assessed(component(**SIZED), columns), "unit_suspect")
    stator = 60 + 8 * np.sin(np.arange(20 * DAY) / 23)
    stator[1000:1200], stator[1200:1215] = np.linspace(stator[999], 15, 200), np.nan
    assert not doubts(THERMAL, {"stator": stator})


@pytest.mark.parametrize("length", [1, 5, 60])
@pytest.mark.parametrize(("definition", "name", "level"), [(THERMAL, "stator", 0), (SIZED, "ambient", -273.2)])
def test_a_dropout_is_left_out_however_long(definition, name, level, length):
    part, faulty = component(**definition), sound(30)
    faulty["stator"] = np.minimum(np.arange(30 * DAY) / 10 - 5, 60 + np.sin(np.arange(30 * DAY)))  # a frosty start
    missing = {short: values.copy() for short, values in faulty.items()}
    faulty[name][3000 : 3000 + length], missing[name][3000 : 3000 + length] = level, np.nan
    found = assessed(part, faulty)
    assert (notices(found) & GUARDS, found.measured_damage) == ({"spikes"}, assessed(part, missing).measured_damage)


@pytest.mark.parametrize("cap", [205, 287.3, 683.3])
def test_a_curtailment_to_any_set_point_is_valid_at_a_calm_site(cap):
    rows = np.arange(40 * DAY)
    power = 900 * np.sin(rows / 17) ** 6 + np.random.default_rng(0).uniform(3, 30, rows.size)
    power[3000:3300] = 2000
    found = assessed(component(**CONVERTER), sound(40) | {"power": np.minimum(power, cap)})
    assert (notices(found) & GUARDS, found.coverage) == (set(), 1)


def test_a_dead_rotor_speed_is_unmonitored_time_with_its_idle_rows():
    part, dead, missing = component(**GEARBOX), sound(), sound()
    first = 4000 + np.argmax(dead["power"][4000:] > 500)
    dead["speed"][first:9000], missing["speed"][first:9000] = 0, np.nan
    found = assessed(part, dead)
    assert "shows no speed" in said(found, "frozen_signal")
    assert found.damage_rate_per_year == pytest.approx(assessed(part, missing).damage_rate_per_year, rel=0.01)
