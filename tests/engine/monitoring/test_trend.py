import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.components.measured_load import Component
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import reliability
from engine.monitoring.trend import trend
from tests.support.client import SN
from tests.support.problems import lognormal

STEP = 600_000_000


def trend_of(steps, values, pieces=1):
    part, times = Component(channel="x", life_model=SN), np.asarray(steps) * STEP
    rows = [(times[own], [values[own]]) for own in np.array_split(np.arange(times.size), pieces) if own.size]
    return trend(part, part.advance(DamageState(), times, [values]), rows, [], [])


@given(st.integers(0, 99), st.integers(3, 1500), st.integers(1, 5))
def test_cycles_and_damage_are_those_of_the_rainflow_package(seed, size, pieces):
    values = np.random.default_rng(seed).normal(50, 10, size)
    found = trend_of(np.arange(size), values, pieces)
    ranges, counts = np.array(rainflow.count_cycles(values)).T
    assert found.histogram.count.tolist() == np.histogram(ranges, 30, (0, np.ptp(values)), weights=counts)[0].tolist()
    assert (found.windows.lowest.min(), found.windows.highest.max()) == (values.min(), values.max())
    for row in (-1, len(found.windows.time) // 2 + 1):
        so_far = values[: found.windows.time[row] // STEP + 1]
        expected = sum(count * size**4 for size, count in rainflow.count_cycles(so_far)) / 1e10
        assert found.windows.measured_damage[row] == pytest.approx(expected)
    assert not any(found.windows.after_gap)


def test_an_outage_is_marked():
    steps = np.r_[0:1000, 2000:3000]
    windows = trend_of(steps, steps % 2.0).windows
    (row,) = np.flatnonzero(windows.after_gap)
    assert windows.time[row - 1] == 999 * STEP


def test_the_life_used_has_the_quantiles_of_damage_over_the_miner_sum():
    factors = {"miner_sum": lognormal(1, 0.3), "life_factor": 1, "load_factor": 1}
    part = Component(channel="x", life_model=SN, uncertainty=factors, target=3)
    steps = np.arange(52_597)
    result = reliability(part, part.advance(DamageState(), steps * STEP, [steps % 2 * 10.0]))
    yearly, sigma = 52_596 / 2 * 10**4 / 1e10, np.log1p(0.3**2) ** 0.5
    low, middle, high = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2)).ppf([0.1, 0.5, 0.9])
    used = result.life_used
    assert (used.p10[9], used.p50[9], used.p90[9]) == pytest.approx(10 * yearly / np.array([high, middle, low]))
    assert result.target_annual_pf == pytest.approx(stats.norm.sf(3))
