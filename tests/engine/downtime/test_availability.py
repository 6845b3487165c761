"""Availability and failures against counting minute by minute, and lost energy against a known power curve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.downtime.availability import farm_availability
from engine.downtime.spans import Spans
from engine.downtime.stoppages import CATEGORIES, SUBASSEMBLIES, Correction, TurbineStops
from tests.support.client import notices
from tests.support.stops import at, period, production, scada, stops

FORCED, SERVICE, GRID = "forced_outage", "scheduled_maintenance", "out_of_electrical_specification"
MINUTES = 3000
ROWS = st.lists(st.tuples(st.integers(0, 2500), st.integers(0, 400), st.sampled_from(CATEGORIES[2:])), max_size=25)
PAIRS = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), max_size=8)
HOURS = 24 * 40
WIND = 9 + 4 * np.sin(np.arange(6 * HOURS) / 37)


def in_hours(rows):
    return [(start / 60, (start + length) / 60, category) for start, length, category in rows]


def availability(logs, hours, measured=None, span=None):
    return farm_availability(production(logs, hours, measured), span or period(0, hours))


@given(PAIRS, PAIRS)
def test_spans_behave_as_sets(first, second):
    one, other = (Spans.of(*np.array(pairs, dtype=np.int64).reshape(-1, 2).T) for pairs in (first, second))
    a, b = ({time for start, end in pairs for time in range(start, end)} for pairs in (first, second))
    for spans, times in ((one | other, a | b), (one & other, a & b), (one - other, a - b)):
        assert set(np.flatnonzero(spans.holds(np.arange(62)))) == times
        assert spans.before(np.array([30, 99])).tolist() == [sum(time < 30 for time in times), len(times)]


@given(ROWS, st.integers(0, 1400), st.integers(1500, MINUTES))
def test_overlapping_stops_count_once_in_the_gravest_category(rows, first, last):
    minutes = np.zeros(MINUTES, dtype=int)
    for start, length, category in rows:
        minutes[start : start + length] = np.maximum(minutes[start : start + length], CATEGORIES.index(category))
    minutes = minutes[first:last]
    got = availability({"A": stops(in_hours(rows), 50)}, 50, span=period(first / 60, last / 60))
    assert got.farm.time_based == pytest.approx(np.mean(minutes == 0))
    want = {CATEGORIES[rank]: np.sum(minutes == rank) / 60 for rank in set(minutes) - {0}}
    assert {name: loss.hours for name, loss in got.farm.categories.items()} == pytest.approx(want)
    assert sum(cause.hours for cause in got.causes) == pytest.approx(sum(want.values()))


@given(ROWS, st.integers(1, 200), st.integers(1, 200))
def test_failures_are_joined_runs_that_stood_long_enough(rows, least, apart):
    faults = sorted((start, start + length) for start, length, kind in rows if kind in (FORCED, "uncategorised"))
    runs = []
    for start, end in faults:
        if not runs or start - max(other for _, other in runs[-1]) >= apart:
            runs.append([])
        runs[-1].append((start, end))
    stood = [len({minute for start, end in run for minute in range(start, end)}) for run in runs]
    found = stops(in_hours(rows), 50).failures((least - 0.5) / 60, (apart - 0.5) / 60)
    assert found.start.tolist() == [at(run[0][0] / 60) for run, own in zip(runs, stood, strict=True) if own >= least]


def test_the_maker_answers_only_for_faults_and_not_for_the_time_of_service():
    got = availability({"A": stops([(0, 10, FORCED), (20, 40, SERVICE), (50, 55, GRID)], 100)}, 100).farm
    assert (got.time_based, got.maker_time_based) == pytest.approx((0.65, 1 - 10 / 80))
    assert got.lost_energy_mwh is got.production_based is None


def test_time_without_a_record_is_unknown():
    logs = {"A": stops([(24 * 30, 24 * 32, FORCED)], 24 * 40), "B": TurbineStops.of(None, None)}
    got = availability(logs, 24 * 100)
    assert (got.turbines["A"].time_based, got.turbines["A"].unknown_hours) == pytest.approx((0.95, 24 * 60))
    assert got.turbines["B"].time_based is None
    assert got.months.time_based[:3] == pytest.approx([30 / 31, 8 / 9, np.nan], nan_ok=True)
    assert notices(got) == {"low_coverage"}


def test_a_fault_that_goes_on_as_maintenance_is_one_stoppage():
    own = stops([(10, 12, FORCED, "gearbox"), (12.5, 687, SERVICE), (900, 901, GRID)], 1000)
    whole, failures = own.stoppages, own.failures(1, 1)
    assert [CATEGORIES[rank] for rank in whole.category] == [FORCED, GRID]
    assert SUBASSEMBLIES[whole.subassembly[0]] == "gearbox"
    assert whole.hours_by_category[0].sum() == failures.repair_hours.item() == 676.5


def test_a_correction_can_clear_a_stop():
    own = stops([(1, 3, FORCED), (8, 9, FORCED)], 10, corrections=[Correction(at(1), at(1), CATEGORIES[0], None, None)])
    assert availability({"A": own}, 10).farm.time_based == pytest.approx(0.9)


def made(*stopped):
    """A straight power curve of 150 kW for each m/s, which binning keeps."""
    power = 150 * WIND
    for first, last in stopped:
        power[6 * first : 6 * last] = -3
    return power


@pytest.mark.parametrize("missing", ["nothing", "its wind", "all its data", "an hour of every wind"])
def test_lost_energy_is_the_curve_at_the_wind(missing):
    wind, sisters, power = WIND.copy(), WIND.copy(), made((100, 130))
    if missing in ("its wind", "all its data"):
        wind[600:780] = np.nan
    if missing == "all its data":
        power[600:780] = np.nan
    if missing == "an hour of every wind":
        wind[700:706] = sisters[700:706] = np.nan
    logs = {"A": stops([(100, 130, FORCED)], HOURS), "B": stops([], HOURS)}
    got = availability(logs, HOURS, {"A": scada(wind, power), "B": scada(sisters, made())})
    lost = 0.15 * WIND[600:780].sum() / 6
    assert got.turbines["A"].lost_energy_mwh == pytest.approx(lost, rel=0.01)
    assert got.turbines["A"].production_based == pytest.approx(1 - lost / (0.15 * WIND.sum() / 6), abs=5e-4)
    assert (got.turbines["B"].production_based, notices(got)) == (1, set())


def test_where_the_log_is_silent_the_scada_tells():
    wind, power = WIND + 1, made((700, 724))
    wind[:60], power[:60] = 1, 0  # a calm is no stop
    got = availability({"A": stops([], 100, covered=[(50, 100)])}, HOURS, {"A": scada(wind, power)}).farm
    assert (got.categories["unlogged"].hours, got.downtime_hours, got.unknown_hours) == (24, 24, 0)


def test_a_stop_without_an_end_ends_when_the_turbine_produces():
    own = stops([(100, HOURS, FORCED)], HOURS, open=[0])
    assert "open_stop" in notices(availability({"A": own}, HOURS))
    got = availability({"A": own}, HOURS, {"A": scada(WIND, made((100, 130)))})
    assert (got.farm.downtime_hours, notices(got)) == (30, set())


def test_a_log_in_another_time_zone_or_power_in_another_unit_is_named():
    stopped = [(hour, hour + 3) for hour in range(10, 900, 40)]
    late = stops([(first + 2, last + 2, FORCED) for first, last in stopped], HOURS)
    got = availability({"A": late}, HOURS, {"A": scada(WIND, made(*stopped))})
    assert notices(got) == {"produces_in_stops", "unlogged_standstill"}
    got = availability({"A": late}, HOURS, {"A": scada(WIND, made() / 1000)})
    assert (notices(got), got.farm.lost_energy_mwh) == ({"unit_suspect"}, None)


@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_a_record_at_another_step_gives_the_same_energy(minutes):
    hours = np.arange(0, HOURS, minutes / 60)
    wind = 9 + 4 * np.sin(6 * hours / 37)
    record = scada(wind, np.where((hours >= 100) & (hours < 130), 0, 150 * wind))
    record = record._replace(times_us=np.array([at(hour) for hour in hours]))
    got = availability({"A": stops([(100, 130, FORCED)], HOURS)}, HOURS, {"A": record})
    assert got.farm.lost_energy_mwh == pytest.approx(0.15 * WIND[600:780].sum() / 6, rel=0.02)
    assert not notices(got)


@pytest.mark.parametrize(("wind", "power"), [(1, 1 / 6), (1, 1 / 4), (2.237, 1)], ids=["kWh", "kWh in 15 min", "mph"])
def test_energy_or_miles_an_hour_give_no_lost_energy(wind, power):
    speeds = 7 + 6 * np.sin(np.arange(6 * HOURS) / 37)
    curve = 2050 * ((speeds**3 - 27) / (12**3 - 27)).clip(0, 1)
    got = availability({"A": stops([(5, 5.1, FORCED)], HOURS)}, HOURS, {"A": scada(wind * speeds, power * curve)})
    assert (notices(got), got.farm.lost_energy_mwh) == ({"unit_suspect"}, None)


def test_a_clock_that_is_an_hour_off_is_named_beside_one_long_stop():
    stopped = [(hour, hour + 2) for hour in range(10, 250, 40)] + [(300, 600)]
    for hours, found in ((0, False), (1, True)):
        log = stops([(first + hours, last + hours, FORCED) for first, last in stopped], HOURS)
        got = availability({"A": log}, HOURS, {"A": scada(WIND, made(*stopped))})
        assert ("produces_in_stops" in notices(got)) == found
