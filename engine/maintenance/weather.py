"""The weather of a replication, from a measured series or from the generator."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats, Moment, Times, Values, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.base.time_axis import require_rows
from engine.maintenance import synthetic_weather
from engine.maintenance.synthetic_weather import Climate, generate

HOURS_PER_YEAR = 8766.0
_MAX_STEPS = 6_000_000
_SHORT_GAP_H = 6
_HIGHEST = {"wind_speed_m_s": 90.0, "wave_height_m": 30.0}
_DAY_US = 86_400_000_000
_DEFAULT_START = "2001-01-01"  # a Monday


class Weather(Model):
    """The wind and waves: a `site` or a `mean_wind_speed_m_s` for synthetic weather, or a measured series.

    A series has `wind_speed_m_s`, and offshore `wave_height_m`, with `time` or with `start` and `step_s`.
    """

    site: Literal["north_sea"] | Climate | None = None
    """The climate of synthetic hourly weather: `north_sea`, a rough site at 58° N 1.5° W, or monthly statistics."""
    mean_wind_speed_m_s: Annotated[Number, Field(ge=0.1, le=25)] | None = None
    """The mean wind speed at `wind_height_m`, in m/s, of synthetic hourly weather without waves or seasons."""
    weibull_shape: Annotated[Number, Field(ge=1, le=10)] | None = None
    """The dimensionless Weibull shape of the hourly wind speed, with `mean_wind_speed_m_s`; 2 (Rayleigh) by default."""
    wind_speed_m_s: Values | None = None
    """The measured wind speed at `wind_height_m`, in m/s, from 0 to 90. Missing values are filled, with a warning."""
    wave_height_m: Values | None = None
    """The measured significant wave height, in metres, from 0 to 30. Missing values are filled, with a warning."""
    time: Times | None = None
    """The rising ISO 8601 timestamps of the series, at a step from a minute to six hours that divides a day."""
    start: Moment | None = None
    """The ISO 8601 timestamp of the first value; given with `step_s`, instead of `time`."""
    step_s: Annotated[Number, Field(ge=60, le=21_600)] | None = None
    """The time between the values, in seconds, which must divide a day; given with `start`."""
    resample_years: bool = True
    """Whether to draw each replication's years at random from the series, instead of replaying them in order."""
    wind_height_m: Annotated[Number, Field(ge=1, le=500)] | None = None
    """The height at which the wind speed applies, in metres; the hub's by default."""
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] = 0.14
    """The dimensionless exponent of the power law of wind shear, which raises the wind from `wind_height_m` to the hub.
    """

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        series = [
            name
            for name in ("wind_speed_m_s", "wave_height_m", "time", "start", "step_s")
            if getattr(self, name) is not None
        ]
        kinds = [name for name in ("site", "mean_wind_speed_m_s") if getattr(self, name) is not None] + series[:1]
        if len(kinds) > 1:
            raise AnalysisError("Give either a 'site', a 'mean_wind_speed_m_s' or a series.", kinds[1])
        if self.weibull_shape and self.mean_wind_speed_m_s is None:
            raise AnalysisError("This goes with 'mean_wind_speed_m_s' only.", "weibull_shape")
        if kinds and not series:
            return self
        if [name for name in series if name != "wave_height_m"] not in (
            ["wind_speed_m_s", "time"],
            ["wind_speed_m_s", "start", "step_s"],
        ):
            raise AnalysisError(
                "Give 'site'; or 'mean_wind_speed_m_s'; or 'wind_speed_m_s', and offshore 'wave_height_m', with 'time' "
                "or with 'start' and 'step_s'."
            )
        size = getattr(self, "wind_speed_m_s" if self.time is None else "time").size
        for name, highest in _HIGHEST.items():
            if (values := getattr(self, name)) is None:
                continue
            require_rows(values, size, name)
            if (impossible := (values < 0) | (values > highest)).any():
                index = int(impossible.argmax())
                message = (
                    f"{values[index]:g} is not between 0 and {highest:g}. "
                    "If it means no value, give it as 'missing' or null."
                )
                raise AnalysisError(message, name, index)
        return self

    @property
    def climate(self) -> Climate | None:
        """The monthly statistics of synthetic weather, or None for a measured series."""
        if self.mean_wind_speed_m_s is not None:
            shape = self.weibull_shape or 2.0
            scale = self.mean_wind_speed_m_s / math.gamma(1 + 1 / shape)
            return Climate(wind_scale_m_s=(scale,) * 12, wind_shape=(shape,) * 12)
        return Climate(**synthetic_weather.NORTH_SEA) if self.site == "north_sea" else self.site

    @property
    def has_waves(self) -> bool:
        return (self.climate.ln_wave_mean if self.climate else self.wave_height_m) is not None


@dataclass(frozen=True)
class Series:
    """Wind speed in m/s and significant wave height in m, at a fixed step. A value holds until the next.

    Onshore the waves are 0.
    """

    wind: Floats
    wave: Floats
    step_h: float
    start_us: int
    """The time at which the series starts, in microseconds since 1970."""

    @property
    def start_hour(self) -> float:
        """The hour of the day at which the series starts, in UTC."""
        return self.start_us % _DAY_US / 3.6e9

    @property
    def weekday(self) -> int:
        """The day of the week on which the series starts, from 0 for Monday."""
        return (self.start_us // _DAY_US + 3) % 7  # 1970 began on a Thursday


def _on_a_grid(weather: Weather) -> Series:
    wind = np.array(weather.wind_speed_m_s)
    wave = np.zeros(wind.size) if weather.wave_height_m is None else np.array(weather.wave_height_m)
    if weather.time is None:
        first, step = to_microseconds(weather.start), round((weather.step_s or 0) * 1e6)
    else:
        steps = np.diff(weather.time)
        if not steps.size or (steps <= 0).any():
            raise AnalysisError("Give two or more times that rise, with none repeated.", "time")
        first, step = int(weather.time[0]), round(float(np.quantile(steps, 0.5, method="lower")) / 6e7) * 60_000_000
        if not 6e7 <= step <= 2.16e10 or (weather.time[-1] - first) / step > _MAX_STEPS:
            raise AnalysisError(f"The step must be from a minute to six hours, for at most {_MAX_STEPS} steps.", "time")
        places = np.rint((weather.time - first) / step).astype(np.int64)
        filled = np.full((2, places[-1] + 1), np.nan)
        filled[:, places] = wind, wave
        wind, wave = filled
    if _DAY_US % step:
        raise AnalysisError("The step must divide a day.", "step_s" if weather.time is None else "time")
    return Series(wind, wave, step / 3.6e9, first)


def _short_gaps(missing: Bools, longest: float) -> Bools:
    index = np.arange(missing.size)
    before = np.maximum.accumulate(np.where(missing, -1, index))
    after = np.minimum.accumulate(np.where(missing, missing.size, index)[::-1])[::-1]
    return np.asarray(missing & (after - before - 1 <= longest))


def _fill_gaps(series: Series) -> list[Notice]:
    """Fill the gaps of a weather series in place, and return the warning about them.

    Short gaps are interpolated. Long ones take both wind and waves from another year, or else from nearby.
    """
    missing = np.isnan(series.wind) | np.isnan(series.wave)
    if not missing.any():
        return []
    for name, values in zip(_HIGHEST, (series.wind, series.wave), strict=True):
        if not (known := ~np.isnan(values)).any():
            raise AnalysisError("The series has no value.", name)
        short = np.flatnonzero(_short_gaps(~known, _SHORT_GAP_H / series.step_h))
        values[short] = np.interp(short, np.flatnonzero(known), values[known])
    gap = np.isnan(series.wind) | np.isnan(series.wave)
    if gap.mean() > 0.5:
        raise AnalysisError(f"{gap.mean():.0%} of the series lies in gaps of over {_SHORT_GAP_H} h; at most half may.")
    sound, left, year = np.flatnonzero(~gap), np.flatnonzero(gap), round(HOURS_PER_YEAR / series.step_h)
    for shift in (sign * k * year for k in range(1, gap.size // year + 1) for sign in (-1, 1)):
        source = (left + shift).clip(0, gap.size - 1)
        found = (source == left + shift) & ~gap[source]
        for values in (series.wind, series.wave):
            values[left[found]] = values[source[found]]
        left = left[~found]
    # What remains mirrors the sound values before it, or at the very start those after it.
    edge = sound.searchsorted(left)
    mirrored = np.abs(np.where(edge > 0, edge - (left - sound[edge - 1]), sound[0] - left)) % sound.size
    for values in (series.wind, series.wave):
        values[left] = values[sound[mirrored]]
    hours = [count * series.step_h for count in (missing.sum() - gap.sum(), gap.sum() - left.size, left.size)]
    message = (
        f"{missing.mean():.1%} of the weather is missing: {hours[0]:g} h were interpolated, {hours[1]:g} h taken from "
        f"the same dates of another year, and {hours[2]:g} h from the days beside the gap."
    )
    return [Notice(code="weather_gaps", message=message)]


class WeatherSource:
    """The source of each replication's weather: a measured series with its gaps filled, or the synthetic generator."""

    def __init__(self, weather: Weather, years: float, start: datetime | None = None) -> None:
        self._weather, self._years, self._start, self._climate = weather, years, start, weather.climate
        self.notices: list[Notice] = []
        self.measured: Series | None = None
        if self._climate:
            return
        try:
            self.measured = _on_a_grid(weather)
            if self._days < 1:
                raise AnalysisError("The series must cover a day at least.", "wind_speed_m_s")
            self.notices = _fill_gaps(self.measured)
            if years * HOURS_PER_YEAR / self.measured.step_h > _MAX_STEPS:
                raise AnalysisError(f"{years:g} years at this step are over {_MAX_STEPS} steps; use a coarser series.")
        except AnalysisError as error:
            raise error.under("weather") from None
        if self._days < min(365, years * 365):
            message = f"The weather covers {self._days} days and was repeated, so the result has no seasons."
            self.notices.append(Notice(code="short_weather", message=message))
        elif not self._held and self._offset(self.measured)[1] * self.measured.step_h / 24 + years * 365 > self._days:
            message = f"The weather's {self._days} days do not cover the season from 'start' on, so others were used."
            self.notices.append(Notice(code="short_weather", message=message))
        elif self._held < min(years, 10):
            message = (
                f"The weather holds {self._held} whole year(s), which were reused. "
                "The errors leave out how other years differ."
            )
            self.notices.append(Notice(code="weather_reused", message=message))

    @cached_property
    def _days(self) -> int:
        return 0 if self.measured is None else int(self.measured.wind.size * self.measured.step_h / 24 + 1e-9)

    @property
    def _held(self) -> int:
        """The number of whole years in a measured series."""
        return int((self._days + 1) * 24 // HOURS_PER_YEAR)

    def _offset(self, series: Series) -> tuple[int, int]:
        """The whole years, and then the steps, from the beginning of a measured series to the simulation's start."""
        if self._start is None:
            return 0, 0
        first, days = to_datetime(series.start_us), (to_microseconds(self._start) - series.start_us) / _DAY_US
        years = self._start.year - first.year
        # An anniversary is counted by the calendar, so that leap days do not move a 1 January to the year before.
        while (anniversary := _days_to_anniversary(first, years)) > days:
            years -= 1
        return years, round((days - anniversary) * 24 / series.step_h)

    def _resampled(self, series: Series, generator: np.random.Generator) -> Series:
        """Join whole years of a measured series into one life, cut at whole days so that the time of day holds."""
        start_us = series.start_us if self._start is None else to_microseconds(self._start)
        per_day, (first_year, skipped) = round(24 / series.step_h), self._offset(series)
        first = round((start_us - series.start_us) / 3.6e9 / series.step_h)
        last = first + math.ceil(self._years * HOURS_PER_YEAR / series.step_h)
        if self._start and not self._weather.resample_years and first >= 0 and last <= series.wind.size:
            return Series(series.wind[first:], series.wave[first:], series.step_h, start_us)
        years = math.ceil(self._years) + (skipped > 0) + (skipped > 365 * per_day)
        starts = np.ceil(np.arange(years + 1) * 365.25).astype(np.int64)
        days = np.arange(starts[-1])
        if held := self._held:
            in_order = (first_year + np.arange(years)) % held
            chosen = generator.integers(held, size=years) if self._weather.resample_years else in_order
            days += np.repeat(np.rint(chosen * 365.25).astype(np.int64) - starts[:-1], np.diff(starts))
        by_day = (values[: self._days * per_day].reshape(-1, per_day) for values in (series.wind, series.wave))
        wind, wave = (values[days % self._days].reshape(-1)[skipped:] for values in by_day)
        return Series(wind, wave, series.step_h, start_us)

    def draw(self, generator: np.random.Generator) -> Series:
        """Draw the weather of one replication, from the start on and for at least the simulated years."""
        if self.measured:
            return self._resampled(self.measured, generator)
        assert self._climate is not None
        start_us, hours = to_microseconds(self._start or _DEFAULT_START), math.ceil(self._years) * HOURS_PER_YEAR
        return Series(*generate(self._climate, start_us, math.ceil(hours), generator), 1.0, start_us)


def _days_to_anniversary(moment: datetime, years: int) -> int:
    """The days from a moment to the same date some years later. A 29 February may become 1 March."""
    month = moment.replace(day=1)
    return (month.replace(year=moment.year + years) - month).days
