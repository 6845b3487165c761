import math

import numpy as np
import pytest

from tests.support.client import notices
from tests.support.farms import YEAR_H, agrees, hours_per_repair, run, series

MTTF = YEAR_H / 20
DAY_SHIFT = {"start_hour": 7, "hours": 12}


def test_without_waiting_availability_is_mttf_over_mttf_plus_mttr():
    result = run()
    available = MTTF / (MTTF + 48)
    assert agrees(result.time_availability, available)
    assert agrees(result.production_availability, available)
    assert agrees(result.energy_mwh_per_year, YEAR_H * available)
    assert agrees(result.trips_per_year, 20 * available)
    # The renewal theorem's spread of single lives.
    spread = 48 * MTTF / math.sqrt(10 * YEAR_H * (MTTF + 48) ** 3)
    assert result.time_availability.std_error * 10 == pytest.approx(spread, rel=0.25)
    assert result.time_availability.p90 - result.time_availability.p10 == pytest.approx(2.563 * spread, rel=0.3)
    assert result.by_year.energy_mwh.mean.mean() == pytest.approx(result.energy_mwh_per_year.mean)
    assert not result.warnings


@pytest.mark.parametrize(("lead_days", "spares", "mobilisation"), [(0, 0, 120), (2, 48, 72), (7, 168, 0)])
def test_each_delay_is_booked_to_its_cause_and_the_vessel_is_ordered_beside_the_spare(lead_days, spares, mobilisation):
    result = run({"lead_time_days": lead_days}, {"mobilisation_days": 5, "transit_hours": 3, "transfer_hours": 0.5})
    expected = {"spares": spares, "mobilisation": mobilisation, "transit": 3.5, "repair": 48}
    assert {cause: hours_per_repair(result, cause) for cause in expected} == pytest.approx(expected, rel=0.015, abs=0.1)
    assert agrees(result.time_availability, MTTF / (MTTF + sum(expected.values())), 0.005)


@pytest.mark.parametrize("limit", [{"technicians": 3}, {"vessel": {"count": 1, "work": "continuous"}}])
def test_one_crew_for_eight_turbines_is_the_machine_repair_queue(limit):
    """Takács's formula for the finite-source M/D/1 queue."""
    load = 48 / MTTF
    terms = sum(math.comb(7, k) * math.prod(math.expm1(i * load) for i in range(1, k + 1)) for k in range(8))
    busy = 1 - 1 / (1 + 8 * load * terms)
    result = run(turbine={"count": 8}, **limit)
    assert agrees(result.time_availability, busy / (8 * load))
    assert agrees(result.downtime_hours_per_year.resource, YEAR_H * (1 - busy / (8 * load) - busy / 8), 0.01)


@pytest.mark.parametrize(
    ("rotors", "min_capacity", "failed"),
    [(45, 1, 1), (45, 0.9, 5), (45, 0.7, 14), (45, 0.4, 27), (10, 0.7, 3), (4, 0, 4)],
)
def test_a_trip_starts_at_the_threshold_and_stops_the_whole_array(rotors, min_capacity, failed):
    result = run({"hours": 6}, turbine={"rotors": rotors, "min_capacity": min_capacity}, replications=20)
    cycle = sum(MTTF / (rotors - k) for k in range(failed)) + 6
    assert result.threshold_rotors == failed
    assert agrees(result.trips_per_year, YEAR_H / cycle, 0.01)
    assert agrees(result.time_availability, failed * MTTF / (rotors * cycle))
    assert agrees(result.downtime_hours_per_year.repair, 6 * YEAR_H / cycle, 0.01)


def test_rotors_that_fail_while_the_trip_waits_join_it():
    """One window a day, so all failures of a day share a trip."""
    weather, vessel = series(wave=[1] + [2] * 23), {"max_wave_height_m": 1.5}
    result = run({"hours": 1}, vessel, {"rotors": 45}, weather=weather, replications=20)
    assert agrees(result.trips_per_year, 365.25 * -math.expm1(-45 * 23 / MTTF))
    assert agrees(result.tasks["repair"].completed_per_year, 365.25 * 45 * -math.expm1(-23 / MTTF))


def test_with_a_crane_the_array_stops_only_to_lower_and_lift():
    result = run({"rate_per_year": 0.2, "lift_hours": 1.5}, turbine={"rotors": 10})
    assert hours_per_repair(result, "repair", 10) == pytest.approx(48 + 10 * 3, rel=0.01)


def test_wear_out_renews_with_each_repair():
    """With a shape of 100, every life is within a few per cent of its mean of 0.8 years."""
    result = run({"rate_per_year": 1.25, "weibull_shape": 100, "hours": 1}, years=3)
    assert result.by_year.trips.mean.tolist() == [1, 1, 1]
    first_year = run({"rate_per_year": 0.5, "weibull_shape": 3, "hours": 9000}, turbine={"count": 100}, years=1)
    assert agrees(first_year.trips_per_year, 100 * -math.expm1(-((math.gamma(4 / 3) / 2) ** 3)))


@pytest.mark.parametrize(
    ("vessel", "hours", "departures_h"),
    [({"work": "continuous"}, 30, 12), ({"transit_hours": 2}, 3, 5), ({"transit_hours": 2}, 8, 0)],
)
def test_the_wait_for_the_shift(vessel, hours, departures_h):
    """A failure at a random hour waits (24 - the hours in which a trip may start)² / 48 on average."""
    result = run({"hours": hours, "rate_per_year": 4}, vessel, {"count": 20}, shift=DAY_SHIFT)
    assert hours_per_repair(result, "resource", 20) == pytest.approx((24 - departures_h) ** 2 / 48, rel=0.02)
    assert result.downtime_hours_per_year.weather.mean == pytest.approx(0, abs=1e-6)


def test_a_long_task_is_resumed_on_the_next_days():
    service = {"scheduled": True, "rate_per_year": 1, "first_day": 10, "hours": 20, "material_cost": 7}
    result = run(service, {"transit_hours": 2}, shift=DAY_SHIFT, years=1, replications=1, log_replication=0)
    log = list(zip(result.events.event, result.events.hour - 240, strict=True))
    assert [hour for event, hour in log if event == "departure"] == [7, 31, 55]
    assert [hour for event, hour in log if event == "work_done"] == [61]
    assert result.downtime_hours_per_year.total.mean == pytest.approx(20)  # it runs overnight
    assert (result.cost_per_year.materials.mean, result.time_availability.std_error) == (7, None)


@pytest.mark.parametrize("limit", [{"max_wave_height_m": 1.5}, {"max_wind_speed_m_s": 12}])
def test_the_wait_for_a_window(limit):
    """Of each three days one is calm, so a 10 h trip may start in 14 of 72 hours."""
    weather = series(wave=[1.5] * 24 + [3] * 48, wind=[12] * 24 + [15] * 48, resample_years=False)
    result = run({"hours": 6, "rate_per_year": 1}, {"transit_hours": 2, **limit}, {"count": 100}, weather=weather)
    assert hours_per_repair(result, "weather", 100) == pytest.approx(58**2 / 2 / 72, rel=0.02)
    assert result.downtime_hours_per_year.resource.mean == pytest.approx(0, abs=1e-6)


def test_waiting_for_low_wind_spares_the_energy_of_the_sound_rotors():
    weather = series(wind=[0] * 6 + [15] * 18)
    turbine = {"rotors": 45, "power_curve": "dtu_10mw", "low_wind_wait_hours": 24}
    result = run({"hours": 4, "rate_per_year": 1}, turbine=turbine, weather=weather, replications=20)
    # A failure in the wind waits 9 windy hours for the calm. One in the calm's last 4 hours takes the lesser of
    # 18 hours of one rotor, and of all 45 for as long as the work would run into the wind.
    lost_per_failure = result.lost_energy_mwh_per_year.mean / result.tasks["repair"].completed_per_year.mean
    assert lost_per_failure == pytest.approx((18 * 9 + 0.4 * 9 + 3.6 * 18) / 24, rel=0.03)


def test_costs():
    vessel = {"transit_hours": 2, "day_rate": 1000}
    prices = {"price_per_mwh": 50, "technician_per_hour": 10}
    result = run({"material_cost": 300}, vessel, costs=prices)
    repairs, cost = 20 * MTTF / (MTTF + 50), result.cost_per_year
    assert agrees(cost.vessels, repairs * 3 * 1000)
    assert agrees(cost.technicians, repairs * 2 * 52 * 10)
    assert agrees(cost.materials, repairs * 300)
    assert agrees(cost.lost_revenue, repairs * 50 * 50)
    assert agrees(cost.total, repairs * (3000 + 1040 + 300 + 2500))
    owned = run(
        None, vessel | {"count": 2}, technicians=4, costs={"technician_per_year": 500}, replications=2
    ).cost_per_year
    assert (owned.vessels.mean, owned.technicians.mean) == pytest.approx((2 * 365_250, 2000))


def test_a_charter_is_paid_in_full_and_serves_failures_that_fall_in_it():
    vessel = {"count": 1, "mobilisation_days": 10, "charter_days": 30, "day_rate": 100, "mobilisation_cost": 5000}
    result = run({"hours": 0.01}, vessel, years=50, replications=30)
    cycles = YEAR_H / (MTTF + 40 * 24)
    assert agrees(result.vessels["boat"].mobilisations_per_year, cycles, 0.005)
    assert agrees(result.cost_per_year.vessels, cycles * 8000, 0.005)
    assert agrees(result.trips_per_year, cycles * (1 + 30 * 24 / MTTF), 0.005)


def test_shear_carries_the_wind_to_the_hub():
    weather = series(wind=8, wind_height_m=11.9, shear_exponent=math.log10(10 / 8))
    result = run(
        {"rate_per_year": 0},
        turbine={"power_curve": "dtu_10mw", "rotor_power_kw": 444},
        weather=weather,
        replications=1,
    )
    assert result.energy_mwh_per_year.mean == pytest.approx(0.444 * 0.68493 * YEAR_H)
    assert notices(result) == {"few_replications"}
    beyond = run(turbine={"power_curve": "vestas_v90_3mw"}, weather=series(wind=np.array([2.9, 25.1])))
    assert (beyond.energy_mwh_per_year.mean, notices(beyond)) == (0, {"no_energy"})
