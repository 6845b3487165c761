"""A farm as its own log describes it: present ages, logged downtimes, uncertain rates and outages, onshore."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.client import notices
from tests.support.farms import YEAR_H, agrees, hours_between, logged, onshore, series

MTTF = YEAR_H / 20


@pytest.mark.parametrize(
    "duration", [{"hours": 48}, {"hours_cov": 1.5}, {"hours": None, "observed_hours": [0, 4, 20, 168]}]
)
def test_without_a_vessel_only_the_mean_duration_and_the_lead_time_count(duration):
    result = onshore({"lead_time_days": 1, **duration})
    assert agrees(result.time_availability, MTTF / (MTTF + 24 + 48))
    assert agrees(result.downtime_hours_per_year.spares, YEAR_H * 24 / (MTTF + 24 + 48))
    assert (result.trips_per_year.mean, result.warnings) == (0, [])


def test_durations_are_lognormal_or_drawn_from_those_observed():
    def drawn(**duration):
        return hours_between(logged({"rate_per_year": 300, **duration}, years=5), "work_begins", "work_done")

    law = stats.lognorm(math.sqrt(math.log(1 + 0.8**2)), scale=5 / math.sqrt(1 + 0.8**2))
    assert (law.mean(), law.std()) == pytest.approx((5, 4))
    assert stats.kstest(drawn(hours=5, hours_cov=0.8), law.cdf).pvalue > 0.01
    values, counts = np.unique(drawn(hours=None, observed_hours=[1, 1, 1, 9]).round(6), return_counts=True)
    assert values.tolist() == [1, 9]
    assert stats.binomtest(counts[1], counts.sum(), 0.25).pvalue > 0.01


def test_an_uncertain_rate_makes_the_count_negative_binomial():
    result = onshore({"hours": 0.01, "rate_cov": 0.5}, turbine={"count": 5}, years=1, replications=400)
    count, law = result.tasks["repair"].completed_per_year, stats.nbinom(4, 4 / (4 + 100))
    assert agrees(count, 100)
    assert count.std_error * 20 == pytest.approx(law.std(), rel=0.15)
    assert (count.p10, count.p90) == pytest.approx(law.ppf([0.1, 0.9]), rel=0.15)


@pytest.mark.parametrize("ages", [8, [0, 8, 16, 40] * 100])
def test_the_first_life_is_conditional_on_the_present_age(ages):
    """The repair outlasts the year, so each turbine fails once at most."""
    task = {"rate_per_year": 0.1, "weibull_shape": 3, "age_years": ages, "hours": 9000}
    result = logged(task, turbine={"count": 400}, years=1)
    life = stats.weibull_min(3, scale=10 / math.gamma(4 / 3))
    expected = -np.expm1(life.logsf(np.add(ages, 1)) - life.logsf(ages)) * np.ones(400)
    failed = np.isin(np.arange(400), result.events.turbine)
    for group in (slice(k, None, 4) for k in range(4)):
        assert stats.binomtest(int(failed[group].sum()), 100, expected[group][0]).pvalue > 0.001


def test_independent_outages_multiply_the_availability_of_the_turbines_that_they_stop():
    outages = [
        {"name": "grid", "rate_per_year": 10, "hours": 100, "hours_cov": 1, "material_cost": 3},
        {"name": "string", "rate_per_year": 30, "observed_hours": [20, 180], "turbines": [1]},
    ]
    result = onshore(turbine={"count": 4}, outages=outages)
    grid, string = YEAR_H / (YEAR_H + 1000), YEAR_H / (YEAR_H + 3000)
    assert agrees(result.outages["grid"].count_per_year, 10 * grid)
    assert agrees(result.cost_per_year.materials, 30 * grid)
    alone = onshore(turbine={"count": 4}, outages=outages, tasks=[])
    assert agrees(alone.time_availability, grid * (3 + string) / 4)
    assert agrees(alone.downtime_hours_per_year.outage, YEAR_H * (1 - grid * (3 + string) / 4))
    lost = sum(outage.lost_energy_mwh_per_year.mean for outage in alone.outages.values())
    assert lost == pytest.approx(alone.lost_energy_mwh_per_year.mean)
    # Parts age only while their turbine runs.
    assert agrees(result.tasks["repair"].completed_per_year, 4 * 20 * result.time_availability.mean)


def test_an_outage_of_the_whole_farm_does_not_average_out_over_its_turbines():
    outage = {"name": "grid", "rate_per_year": 5, "hours": 10, "rate_cov": 0.6}
    result = onshore(turbine={"count": 30}, tasks=[], outages=[outage], years=1, replications=400)
    assert result.downtime_hours_per_year.total.std_error * 20 == pytest.approx(10 * math.sqrt(5 + 3**2), rel=0.15)


def test_a_mean_wind_speed_gives_the_energy_of_its_weibull_law():
    turbine = {"power_curve": {"wind_speed_m_s": [0, 20], "power_kw": [0, 1]}}
    weather = {"mean_wind_speed_m_s": 7, "weibull_shape": 2.4}
    result = onshore({"rate_per_year": 0}, turbine=turbine, weather=weather, years=2)
    law = stats.weibull_min(2.4, scale=7 / math.gamma(1 + 1 / 2.4))
    assert agrees(result.energy_mwh_per_year, YEAR_H * law.expect(lambda wind: wind / 20, ub=20))


@pytest.mark.parametrize("resample_years", [True, False])
@pytest.mark.parametrize(("start", "windy_days"), [("2001-01-01", 0), ("2002-06-21", 26.525), ("2031-07-05", 36.525)])
def test_the_start_sets_the_season_of_a_measured_series(start, windy_days, resample_years):
    """The wind blows from July on."""
    months = (np.datetime64("2001-01-01T00") + np.arange(24 * 1096)).astype("M8[M]").astype(int) % 12
    weather = series(wind=15 * (months >= 6), wave=None, days=1096, resample_years=resample_years)
    turbine = {"power_curve": "dtu_10mw"}
    result = onshore({"rate_per_year": 0}, turbine=turbine, weather=weather, start=start, years=0.1)
    assert result.by_year.energy_mwh.mean[0] == pytest.approx(24 * windy_days, abs=24)
    assert notices(result) == (set() if windy_days else {"no_energy"})


@pytest.mark.parametrize(("start", "scale"), [("2030-01-01", 5), ("2030-07-01T06:00:00+02:00", 10)])
def test_the_start_sets_the_season_of_synthetic_weather(start, scale):
    weather = {"site": {"wind_scale_m_s": [5] * 6 + [10] * 6, "wind_shape": [3] * 12}}
    turbine = {"power_curve": {"wind_speed_m_s": [0, 40], "power_kw": [0, 1]}}
    result = onshore({"rate_per_year": 0}, turbine=turbine, weather=weather, start=start, years=0.4)
    assert agrees(result.energy_mwh_per_year, YEAR_H * scale * math.gamma(4 / 3) / 40)
