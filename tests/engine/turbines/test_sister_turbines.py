import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.turbines.signals import recognise_signals
from engine.turbines.sister_turbines import WEEK_US, _median_of_others, compare_sisters, compared_columns, tally_weeks
from engine.turbines.turbine_type import TurbineType
from tests.support.scada import DAY, OIL, POWER, START_US, STATOR, STEP_US, TYPE, scada


def compared(change, turbines=4, days=120):
    """`change` alters the first turbine's columns."""
    sisters = {}
    for number in range(turbines):
        times_us, columns = scada(number, days)
        if not number:
            change(columns)
        found = recognise_signals(columns, columns.get, {}, {}, 2050)
        sisters[f"T{number}"] = tally_weeks(
            TurbineType(**TYPE), found, times_us, [columns[name] for name in compared_columns(found)]
        )
    return compare_sisters(sisters)


def hot(found):
    return [(name, sensor.column) for name, own in found.items() for sensor in own.hot]


def warmer(name, kelvin, rows=slice(None)):
    def change(columns):
        columns[name][rows] += kelvin

    return change


@pytest.mark.parametrize("turbines", [2, 4, 12])
def test_a_part_that_stays_hot_is_named_with_its_excess_and_start(turbines):
    found = compared(warmer(OIL, 10, slice(70 * DAY, None)), turbines)
    assert hot(found) == [("T0", OIL)]
    (sensor,) = found["T0"].hot
    assert (sensor.excess_k, sensor.sisters) == (pytest.approx(10, abs=2), turbines - 1)
    assert sensor.since.timestamp() * 1e6 == pytest.approx(START_US + 70 * DAY * STEP_US, abs=WEEK_US)


def in_warmer_air(columns):
    for name in columns:
        columns[name] += 9 * ("°C" in name)


def in_other_weather(columns):
    columns |= scada(0, 120, seed=1)[1]


@pytest.mark.parametrize(
    "change",
    [
        in_warmer_air,
        in_other_weather,
        warmer(OIL, -15),
        warmer(OIL, 15, slice(30 * DAY, 80 * DAY)),
        warmer(OIL, 12, slice(-2 * DAY, None)),
    ],
    ids=["warmer air", "other winds", "a cold sensor", "mended since", "two days"],
)
def test_sound_differences_accuse_nobody(change):
    found = compared(change, 3)
    assert (hot(found), found["T0"].compared) == ([], True)


def test_a_sensor_frozen_high_is_stuck_not_hot():
    def freeze(columns):
        columns[STATOR][60 * DAY :] = 120

    found = compared(freeze)
    assert (hot(found), found["T0"].stuck) == ([], [STATOR])
    assert not compared(lambda columns: columns[POWER].fill(0))["T0"].compared


@given(st.lists(st.one_of(st.integers(0, 5).map(float), st.just(np.nan)), min_size=1, max_size=9))
def test_the_median_of_the_others_is_the_upper_one(values):
    found = _median_of_others(np.array(values))
    for index, value in enumerate(values):
        others = sorted(other for k, other in enumerate(values) if k != index and other == other)
        if value == value:
            assert found[index] == pytest.approx(others[len(others) // 2] if others else np.nan, nan_ok=True)


def test_a_temperature_in_kelvin_is_misread_not_hot():
    found = compared(warmer(OIL, 273.15))
    assert (hot(found), [sensor.column for sensor in found["T0"].misread]) == ([], [OIL])
