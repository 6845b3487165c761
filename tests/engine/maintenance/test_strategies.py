"""What a planner can change: preventive replacement, work on a running turbine, working days and the use of vessels."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from service.plots.maintenance_plots import availability_and_cost
from tests.support.farms import YEAR_H, agrees, farm, hours_of, hours_per_repair, onshore, run, series, swept

MTTF = YEAR_H / 20
WEARING = {"weibull_shape": 3, "material_cost": 10}
LIFE = stats.weibull_min(3, scale=MTTF / math.gamma(4 / 3))
WORKING_WEEK = {"start_hour": 7, "hours": 12, "weekdays": ["monday", "tuesday", "wednesday", "thursday", "friday"]}


def age_replacement(age_h):
    """Barlow and Proschan's cycle: the chance that it ends in a failure, and its mean running time."""
    return LIFE.cdf(age_h), integrate.fixed_quad(LIFE.sf, 0, age_h, n=30)[0]


@pytest.mark.parametrize("simulated", [onshore, run])
def test_replacement_by_age(simulated):
    preventive = {"at_age_years": 300 / YEAR_H, "hours": 6, "material_cost": 1}
    result = simulated(WEARING | {"preventive": preventive}, replications=20)
    fails, running_h = age_replacement(300)
    cycles = YEAR_H / (running_h + 48 * fails + 6 * (1 - fails))
    assert agrees(result.time_availability, cycles * running_h / YEAR_H)
    assert agrees(result.tasks["repair"].completed_per_year, cycles * fails)
    assert agrees(result.tasks["repair"].preventive_per_year, cycles * (1 - fails))
    assert agrees(result.cost_per_year.materials, cycles * (10 * fails + 1 - fails))


def test_a_part_that_is_past_its_age_is_replaced_at_once():
    task = {"rate_per_year": 0.001, "weibull_shape": 5, "age_years": [9.5, 12], "preventive": {"at_age_years": 10}}
    result = run(task, turbine={"count": 2}, years=1, replications=1, log_replication=0)
    assert hours_of(result, "work_begins") == pytest.approx([0, YEAR_H / 2])


@pytest.mark.parametrize("simulated", [onshore, run])
@pytest.mark.parametrize("warning_days", [5, 1])
def test_replacement_by_condition_needs_a_warning_longer_than_the_lead_time(simulated, warning_days):
    """A warning that comes too late still shortens the wait for the spare part."""
    preventive = {"warning_days": warning_days, "detection_probability": 0.7, "hours": 6}
    result = simulated({"weibull_shape": 10, "lead_time_days": 3, "preventive": preventive}, replications=20)
    in_time = 0.7 * (warning_days > 3)
    running_h = MTTF - in_time * 24 * (warning_days - 3)
    down_h = 6 * in_time + 48 * (1 - in_time) + 24 * (0.3 * 3 + 0.7 * max(3 - warning_days, 0))
    assert agrees(result.time_availability, running_h / (running_h + down_h))
    assert agrees(result.tasks["repair"].preventive_per_year, in_time * YEAR_H / (running_h + down_h))


def test_the_sweep_finds_the_cheapest_age_of_replacement():
    ages = np.array([60, 200, 400])
    body = farm(WEARING | {"hours": 0.01, "preventive": {"at_age_years": 1, "material_cost": 1}}, replications=10)
    vary = {"input": "replacement_age_years", "task": "repair", "values": [*ages / YEAR_H, None]}
    result = swept(body, vary)
    costs = [YEAR_H * (1 + 9 * fails) / running_h for fails, running_h in map(age_replacement, ages)]
    assert result.settings.cost_per_year["total"].mean == pytest.approx([*costs, 200], rel=0.06)
    assert result.cheapest.index == np.argmin(costs) == 1
    assert "Age of replacement for repair (years)" in repr(availability_and_cost(result.model_dump(mode="json")))


@pytest.mark.parametrize("simulated", [onshore, run])
def test_work_that_does_not_stop_the_turbine(simulated):
    service = simulated({"scheduled": True, "stops_turbine": False}, replications=1)
    assert (service.time_availability.mean, service.tasks["repair"].completed_per_year.mean) == pytest.approx((1, 20))
    rotors = simulated({"stops_turbine": False, "hours": 4, "rate_per_year": 2}, turbine={"rotors": 5}, replications=10)
    assert hours_per_repair(rotors, "repair", 5) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("simulated", [onshore, run])
@pytest.mark.parametrize("stops", [True, False])
def test_a_derated_rotor_is_available_and_loses_its_share(simulated, stops):
    result = simulated({"remaining_power": 0.6, "lead_time_days": 10, "stops_turbine": stops}, replications=20)
    cycle_h, derated_h, down_h = MTTF + 240 + 48, 240 + 48 * (not stops), 48 * stops
    assert agrees(result.time_availability, 1 - down_h / cycle_h)
    assert agrees(result.production_availability, 1 - (down_h + 0.4 * derated_h) / cycle_h)
    assert agrees(result.derating_loss_mwh_per_year, YEAR_H * 0.4 * derated_h / cycle_h)


def test_the_wait_over_a_weekend():
    """A trip may leave in 8 hours of each working day, which leaves four gaps of 16 hours and one of 64."""
    result = run({"hours": 4, "rate_per_year": 4}, turbine={"count": 20}, shift=WORKING_WEEK, replications=20)
    assert hours_per_repair(result, "resource", 20) == pytest.approx((4 * 16**2 + 64**2) / 2 / 168, rel=0.03)


@pytest.mark.parametrize(
    ("shift", "departures", "done"), [({}, [7, 79, 103], 109), ({"start_hour": 0, "hours": 24}, [0, 72], 78)]
)
def test_work_begun_on_a_friday_goes_on_on_monday(shift, departures, done):
    service = {"scheduled": True, "rate_per_year": 1, "first_day": 0, "hours": 30}
    result = run(service, shift=WORKING_WEEK | shift, start="2027-01-01", years=0.5, replications=1, log_replication=0)
    assert (hours_of(result, "departure").tolist(), hours_of(result, "work_done").tolist()) == (departures, [done])


@pytest.mark.parametrize("shift_h", [24, 12])
def test_a_longer_repair_never_gives_less_downtime(shift_h):
    """Calms of 12 hours and of 30 hours take turns. The edges are where the trip no longer fits a shift."""
    weather = series(wave=[1] * 12 + [3] * 36 + [1] * 30 + [3] * 42, days=365)
    vessel, shift = {"max_wave_height_m": 1.5, "transit_hours": 2}, {"start_hour": 0, "hours": shift_h}
    results = [
        run(
            {"hours": hours, "rate_per_year": 1},
            vessel,
            {"count": 500},
            weather=weather,
            shift=shift,
            years=1,
            replications=1,
        )
        for hours in (7.5, 8, 8.5, 19.5, 20, 20.5)
    ]
    downtimes = [hours_per_repair(result, "total", 500) for result in results]
    assert downtimes == sorted(downtimes)
    if shift_h == 24:
        # A trip for 20 hours leaves at hour 0 or from 48 to 66. From 0 it ends at 62, from s up to 54 at s + 22,
        # and from a later s, with s - 54 hours left, at 122 + s - 54, or after another wait beyond 8 hours.
        failed = np.arange(0.05, 120, 0.1)
        leaves = np.select([failed < 48, failed < 66], [48, failed], 120)
        ends = np.select([leaves <= 54, leaves <= 62, leaves < 66], [leaves + 22, leaves + 68, leaves + 108], 182)
        assert downtimes[4] == pytest.approx((ends - failed).mean(), rel=0.06)


def test_a_vessel_is_free_while_its_crews_work():
    """Without a way to sail, one vessel serves any number of crews at once, unless it stays with them."""
    free, tied = (
        run(None, {"count": 1, "stays_with_crews": stays}, {"count": 8}, replications=20) for stays in (False, True)
    )
    assert agrees(free.time_availability, MTTF / (MTTF + 48))
    assert free.downtime_hours_per_year.resource.mean == pytest.approx(0, abs=1e-6)
    assert tied.downtime_hours_per_year.resource.mean > 200


@pytest.mark.parametrize(("stays", "departures"), [(False, [0, 2]), (True, [0, 22])])
def test_a_vessel_goes_back_for_the_next_crew(stays, departures):
    """Two turbines' services fall due 1.5 hours apart, when the vessel has just set the first crew down."""
    service = {"scheduled": True, "rate_per_year": YEAR_H / 3, "hours": 20}
    vessel = {"count": 1, "transit_hours": 1, "stays_with_crews": stays}
    result = run(service, vessel, {"count": 2}, years=0.01, replications=1, log_replication=0)
    assert hours_of(result, "departure")[:2] - 0.75 == pytest.approx(departures)
    assert hours_of(result, "work_done")[:2] - 0.75 == pytest.approx(np.add(departures, 21))


def test_a_mobilisation_cost_counts_without_mobilisation_days():
    result = run(None, {"work": "continuous", "day_rate": 100, "mobilisation_cost": 5000}, replications=20)
    assert agrees(result.cost_per_year.vessels, YEAR_H / (MTTF + 48) * (5000 + 2 * 100))


@pytest.mark.parametrize(("paid", "days"), [(None, 365.25), ("by_trip", 2 * YEAR_H / (MTTF + 48))])
def test_a_sweep_pays_unlimited_vessels_like_the_others(paid, days):
    """One turbine needs one vessel, so no limit is the same as a count of one."""
    body = farm(None, {"day_rate": 1, "paid": paid}, replications=20)
    one, two, unlimited = (
        swept(body, {"input": "vessel_count", "vessel": "boat", "values": [1, 2, None]})
        .settings.cost_per_year["vessels"]
        .mean
    )
    assert (one, two) == pytest.approx((days, days if paid else 2 * days), rel=0.05)
    assert unlimited == pytest.approx(one)
