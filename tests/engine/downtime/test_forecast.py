"""The forecast against the closed forms of the processes that its log was drawn from."""

import numpy as np
import pytest
from scipy import special, stats

from engine.base.arrays import to_datetime
from engine.base.errors import AnalysisError
from engine.downtime.forecast import ForecastRequest, WornPart, fit_farm, forecast
from tests.support.client import notices
from tests.support.stops import at, production, scada, stops

YEAR, FORCED, GRID = 8766, "forced_outage", "out_of_electrical_specification"


def fitted(logs, hours, parts=None, measured=None, **request):
    request = ForecastRequest(**{"unseen_replacements": False} | request)
    return fit_farm(request, to_datetime(at(hours)), production(logs, hours, measured), "onshore", parts or {})


def alternating(rng, up_h, down_h, hours, *what):
    edges = rng.exponential(np.tile([up_h, down_h], 1000)).cumsum().reshape(-1, 2)
    return [(*pair, *what) for pair in edges[edges[:, 1] < hours].tolist()]


def test_the_forecast_has_the_logged_availability_and_a_grid_outage_is_one_for_all():
    rng, hours = np.random.default_rng(1), 6 * YEAR
    grid = alternating(rng, 4000, 60, hours, GRID)
    rows = [alternating(rng, 2000, 20, hours, FORCED, "converter") + grid for _ in range(8)]
    down = np.zeros((8, hours * 10), dtype=bool)
    for turbine, own in enumerate(rows):
        for start, end, *_ in own:
            down[turbine, round(10 * start) : round(10 * end)] = True
    fit = fitted({str(k): stops(own, hours) for k, own in enumerate(rows)}, hours, years=4, replications=400)
    (outage,) = fit.request.outages
    assert (outage.turbines, outage.observed_hours.size) == (None, len(grid))
    assert fit.logged_time_availability == pytest.approx(1 - down.mean(), abs=1e-4)
    assert forecast(fit).time_availability.mean == pytest.approx(1 - down.mean(), abs=0.0015)


def test_a_grid_outage_of_a_few_turbines_is_their_string_s():
    cable = [(1000 * k, 1000 * k + 30, GRID) for k in range(1, 9)]
    fit = fitted({f"T{k}": stops(cable * (2 <= k < 5), YEAR) for k in range(10)}, YEAR)
    (outage,) = fit.request.outages
    assert (outage.turbines, outage.mean_hours) == ([2, 3, 4], 30)
    assert outage.rate_per_year == pytest.approx(8 / (1 - 240 / YEAR))


def test_one_longer_log_does_not_thin_out_the_farm_s_outages():
    grid = [(1000 * k, 1000 * k + 30, GRID) for k in range(1, 35)]
    logs = {name: stops(grid[:8], YEAR) for name in "BCDE"} | {"A": stops(grid, 4 * YEAR)}
    request = fitted(logs, 4 * YEAR).request
    running_years = 8 - (4 * 8 + 34) * 30 / YEAR
    rates = [own.rate_per_year for own in (*request.tasks, *request.outages)]
    assert sum(rates) == pytest.approx((4 * 8 + 34) / running_years)


def test_each_part_wears_out_at_its_own_risk():
    def part(age, median):
        hazard = -stats.lognorm(0.5, scale=median).logsf(age + np.arange(26))
        return {"tower": WornPart(age, -np.expm1(-np.diff(hazard)))}

    parts = {"A": part(14, 25), "B": part(14, 40), "C": part(9, 25)}
    (task,) = fitted({name: stops([], YEAR) for name in parts}, YEAR, parts, years=3).request.tasks
    life = stats.weibull_min(
        task.weibull_shape, scale=1 / task.rate_per_year / special.gamma(1 + 1 / task.weibull_shape)
    )
    want = [1 - np.prod(1 - own["tower"].annual_pf[:3]) for own in parts.values()]
    assert 1 - life.sf(task.age_years + 3) / life.sf(task.age_years) == pytest.approx(want, rel=0.01)


def test_the_energy_is_that_of_the_measured_wind_and_curve():
    wind = np.random.default_rng(2).weibull(2, 6 * YEAR) * 7
    power = np.interp(wind, [3, 12, 25], [0, 2050, 2050], right=0)
    fit = fitted({"A": stops([(5, 6, FORCED)], YEAR)}, YEAR, measured={"A": scada(wind, power)}, replications=100)
    assert forecast(fit).energy_mwh_per_year.mean == pytest.approx(power.sum() / 6000, rel=0.03)
    assert notices(fit) == {"short_record"}


def test_a_forecast_needs_a_log():
    with pytest.raises(AnalysisError, match="needs a log"):
        fitted({"A": stops([(5, 6, FORCED)], 100)}, 100)


def test_a_rate_is_as_uncertain_as_its_downtime_and_many_turbines_make_up_for_no_years():
    """The sum of a Poisson number of durations d has the variance Σ d²."""
    grid = [(500 * k, 500 * k + hours, GRID) for k, hours in enumerate([1] * 11 + [200], 1)]
    fit = fitted({name: stops(grid, 2 * YEAR) for name in "ABCD"}, 2 * YEAR)
    assert fit.request.outages[0].rate_cov == pytest.approx((11 + 200**2) ** 0.5 / 211)
    assert "short_record" in notices(fit)
