import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from engine.base import AnalysisError
from engine.base.sharding import stream
from engine.maintenance.weather import Weather, WeatherSource
from tests.support.farms import series


def source(years, **weather):
    return WeatherSource(Weather(**weather), years)


@pytest.fixture(scope="module")
def north_sea():
    return source(100, site="north_sea").draw(stream(1))


# The figures are those of the 25-year series for 58° N 1.5° W that ships with WOMBAT 0.13.5.
def test_north_sea_has_the_measured_climate(north_sea):
    wind, wave = north_sea.wind, north_sea.wave
    assert (wind.mean(), wave.mean()) == pytest.approx((10.078, 1.726), rel=0.015)
    assert ((wave <= 1.5).mean(), ((wave <= 2) & (wind <= 10)).mean()) == pytest.approx((0.5046, 0.4759), abs=0.02)
    assert stats.spearmanr(wind, wave).statistic == pytest.approx(0.747, abs=0.04)
    assert [np.corrcoef(wave[:-lag], wave[lag:])[0, 1] for lag in (1, 6, 24)] == pytest.approx(
        [0.9962, 0.914, 0.5879], abs=0.04
    )
    day = np.arange(wave.size) / 24 % 365.25
    assert [(wave[(start < day) & (day < start + 30)] <= 1.5).mean() for start in (0, 182)] == pytest.approx(
        [0.2494, 0.8438], abs=0.04
    )


@pytest.mark.parametrize(
    ("window", "mean_wait", "tolerance"), [(3, 37.0, 0.15), (8, 50.2, 0.15), (26, 123.5, 0.15), (52, 312.9, 0.25)]
)
def test_north_sea_has_the_measured_waits_for_a_window(north_sea, window, mean_wait, tolerance):
    starts = np.flatnonzero(np.convolve(north_sea.wave <= 1.5, np.ones(window), "valid") == window)
    hours = np.arange(starts[-1] + 1)
    assert (starts[starts.searchsorted(hours)] - hours).mean() == pytest.approx(mean_wait, rel=tolerance)


def test_a_climate_of_ones_own():
    climate = {
        "wind_scale_m_s": [9] * 12,
        "wind_shape": [1.8] * 12,
        "ln_wave_mean": [0] * 12,
        "ln_wave_std": [0.3] * 12,
    }
    drawn = source(60, site=climate).draw(stream(2))
    assert stats.kstest(drawn.wind[::400], stats.weibull_min(1.8, scale=9).cdf).pvalue > 0.01
    assert stats.kstest(drawn.wave[::400], stats.lognorm(0.3).cdf).pvalue > 0.01


def test_years_are_resampled_whole_and_keep_the_time_of_day():
    hours = np.arange(24 * 1096)
    weather = series(wind=hours % 24, wave=hours // 8766, days=1096)

    def years(seed, **more):
        drawn = source(25, **weather, **more).draw(stream(seed))
        assert (drawn.wind == np.arange(drawn.wind.size) % 24).all()
        return drawn.wave[4383::8766].tolist()

    assert years(1, resample_years=False) == [year % 3 for year in range(25)]
    assert years(1) == years(1) != years(2)
    assert [notice.code for notice in source(25, **weather).notices] == ["weather_reused"]
    assert [notice.code for notice in source(1, **series(days=30)).notices] == ["short_weather"]


def test_gaps_are_filled_and_reported():
    hours = np.delete(np.arange(24 * 731), np.r_[10:13, 1000:1100, 5000:5050, 5000 + 8766 : 5050 + 8766])
    time = np.datetime64("2001-01-01T00") + hours
    filled = source(2, time=time, wind_speed_m_s=hours / 1000, wave_height_m=hours / 1000)
    wind = filled.measured.wind * 1000
    assert wind[10:13] == pytest.approx([10, 11, 12])
    assert wind[1000:1100] == pytest.approx(np.arange(1000, 1100) + 8766)
    assert wind[5000:5003] == pytest.approx([4999, 4998, 4997])
    assert (filled.measured.wave == filled.measured.wind).all()
    assert (
        "3 h were interpolated, 100 h taken from the same dates of another year, and 100 h" in filled.notices[0].message
    )


@pytest.mark.parametrize(
    ("weather", "said"),
    [
        (series(wave=[1, 99]), "99 is not between 0 and 30"),
        (series(wave=[1] * 8 + [np.nan] * 16), "gaps of over 6 h"),
        (series(step_s=7000), "divide a day"),
        (series(site="north_sea"), "either"),
        ({"wind_speed_m_s": [1], "wave_height_m": [1]}, "'start' and 'step_s'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_weather_is_refused(weather, said):
    with pytest.raises((AnalysisError, ValidationError), match=said):
        source(1, **weather)
