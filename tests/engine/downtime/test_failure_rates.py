import numpy as np
import pytest
from scipy import stats

from engine.downtime.failure_rates import FailureDefinition, failure_rates, logged_failures
from engine.turbines.field_rates import OFFSHORE_RATES, LoggedFailures, field_rates
from tests.support.client import notices
from tests.support.stops import period, stops

YEAR, FORCED = 8766, "forced_outage"


def test_a_rate_counts_the_covered_time_and_has_exact_bounds():
    rows = [(500 + 1700 * k, 504 + 1700 * k + k, FORCED, "gearbox" if k % 2 else None) for k in range(10)]
    logs = {"A": stops([*rows, (90, 90.5, FORCED), (200, 260, "scheduled_maintenance")], 2 * YEAR)}
    got = failure_rates(logs, period(0, 5 * YEAR), FailureDefinition())
    assert (got.total.failures, got.total.turbine_years, got.total.rate_per_year) == pytest.approx((10, 2, 5))
    assert (got.total.lower, got.total.upper) == pytest.approx(stats.chi2.ppf([0.025, 0.975], [20, 22]) / 4)
    assert (got.total.repair_hours.mean, got.subassemblies["gearbox"].repair_hours.mean) == (8.5, 9)
    assert got.mean_cumulative.value[-1] == 10
    assert not notices(got)
    assert failure_rates(logs, period(0, 5 * YEAR), FailureDefinition(min_hours=0)).total.failures == 11


def test_a_rising_rate_is_found_with_crows_estimate():
    ages = np.sqrt(np.arange(0.5, 60) / 60) * 4 * YEAR
    logs = {"A": stops([(age, age + 2, FORCED, "converter") for age in ages], 4 * YEAR)}
    got = failure_rates(logs, period(0, 4 * YEAR), FailureDefinition()).total
    assert got.power_law.shape.value == pytest.approx(60 / np.log(4 * YEAR / ages).sum(), rel=1e-4)
    assert got.trend.direction == "increasing"


def test_without_a_log_there_is_no_rate():
    got = failure_rates({"A": stops([], 100)}, period(200, 300), FailureDefinition())
    assert (got.total.rate_per_year, notices(got)) == (None, {"no_data"})


def test_a_long_log_outweighs_the_published_rates_and_a_short_one_does_not():
    published = field_rates(OFFSHORE_RATES, "offshore", None)
    barely = field_rates(OFFSHORE_RATES, "offshore", LoggedFailures(1e-9, {}, {}))
    assert np.array(list(barely.values())) == pytest.approx(np.array(list(published.values())))
    long = LoggedFailures(1e5, {"converter": 30_000, "gearbox": 10_000, None: 40_000}, {"gearbox": 2000})
    learnt = field_rates(OFFSHORE_RATES, "offshore", long)
    assert (*learnt["gearbox"], learnt["converter"][0]) == pytest.approx((0.2, 0.02, 0.6), rel=1e-3)


def test_a_failure_of_three_days_is_a_major_one():
    log = logged_failures({"A": stops([(10, 90, FORCED, "gearbox"), (200, 203, FORCED, "gearbox")], YEAR)})
    assert log == (1, {"gearbox": 2}, {"gearbox": 1})
