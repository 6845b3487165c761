"""A mission profile: measured, or generated for a made-up site."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator
from scipy import special

from engine.base.arrays import Bools, Floats, Moment, Times, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Seed
from engine.base.sentinel_values import Tally
from engine.base.sharding import stream
from engine.base.time_axis import require_one_axis, require_rising
from engine.converter.supply import AMBIENT_RANGE_C, Supply, plausible_ambient
from engine.converter.thermal import Drive
from engine.fatigue.load_series import Step
from engine.monitoring import synthetic_scada

_PIECE = 2**18
# A mission beyond these limits is taken for a slip of unit. They are assumptions.
_LEAST_PEAK_SHARE, _WARMEST_MEAN_C, _WINDIEST_MONTH_M_S = 0.02, 55.0, 18.0
_MONTH_S = 28 * 86400
_Ambient = Annotated[Number, Field(ge=AMBIENT_RANGE_C[0], le=AMBIENT_RANGE_C[1])]


class Generated(Model):
    """A made-up year of ten-minute values, for examples and first estimates."""

    source: Literal["wind", "sun"]
    """What drives the converter: `wind`, which needs the mission's `power_curve`, or `sun`."""
    mean_ambient_c: Annotated[Number, Field(ge=-20, le=35)]
    """The annual mean of the ambient temperature, in °C."""
    mean_wind_m_s: Annotated[Number, Field(gt=0, le=15)] = 9.0
    """The annual mean wind speed, in m/s; only for `wind`."""
    latitude_deg: Annotated[Number, Field(ge=0, le=70)] = 45.0
    """The site's latitude, in degrees north; only for `sun`."""
    clearness: Annotated[Number, Field(gt=0, lt=1)] = 0.6
    """The share of the time without cloud, from 0 to 1; only for `sun`."""
    seed: Seed = 0

    def series(self) -> tuple[str, Floats, Floats]:
        """The name of the driving series, its values, and the ambient temperature in °C."""
        generator, day = stream(self.seed), np.arange(synthetic_scada.STEPS) * synthetic_scada.STEP_S / 86400
        winter, night = np.cos(2 * np.pi * (day + 10) / 365), np.cos(2 * np.pi * day)
        ambient = self.mean_ambient_c - 8 * winter - 3 * night + 2.5 * synthetic_scada.correlated(generator, 48)
        if self.source == "wind":
            return "wind_speed_m_s", synthetic_scada.wind_year(generator, self.mean_wind_m_s), ambient
        latitude, declination = np.radians(self.latitude_deg), np.radians(-23.45) * winter
        height = np.maximum(np.sin(latitude) * np.sin(declination) - np.cos(latitude) * np.cos(declination) * night, 0)
        sky = 0.9 * synthetic_scada.correlated(generator, 12) + 0.44 * synthetic_scada.correlated(generator, 0.3)
        return (
            "irradiance_w_m2",
            1100 * height**1.15 * (0.2 + 0.8 * special.expit(3 * (sky + special.ndtri(self.clearness)))),
            ambient,
        )


@dataclass(frozen=True)
class Piece:
    """A stretch of a mission's rows, small enough to be held in memory."""

    rows: slice
    known: Bools
    """Which of the rows are usable; the other fields hold only those."""
    seconds: Floats
    stay_s: Floats
    """The time that each sample stands for; a gap counts as one step."""
    drive: Drive | None


class Mission(Supply):
    """A converter's mission profile: series with `time` or `step_s`, or a `generated` year.

    One of power, wind speed and irradiance drives the converter. Missing and implausible rows are left out, and the
    rest stand for them.
    """

    power_kw: Values | None = None
    """The series of the converter's active power, in kW. Negative power is a standstill."""
    wind_speed_m_s: Values | None = None
    """The series of the wind speed, in m/s, which `power_curve` turns into power."""
    irradiance_w_m2: Values | None = None
    """The series of the solar irradiance, in W/m², for a photovoltaic inverter."""
    ambient_c: (
        Annotated[
            Annotated[_Ambient, Tag("number")] | Annotated[Values, Tag("series")],
            Discriminator(lambda given: "number" if isinstance(given, int | float) else "series"),
        ]
        | None
    ) = None
    """The ambient temperature in °C, as a series or as one number. It is needed with power, wind or irradiance."""
    time: Times | None = None
    """The time of each row, strictly rising. Give this or `step_s`, not both."""
    start: Moment | None = None
    """The time of the first row, for series with `step_s`. It does not change the result."""
    step_s: Step | None = None
    """The interval between rows, in s, in place of `time`."""
    generated: Generated | None = None
    """A made-up year of wind or sun, in place of all series and times."""
    humidity_percent: Annotated[Number, Field(ge=0, le=100)] = 70.0
    """The relative humidity at the board while the converter is off, in per cent, for FIDES."""
    vibration_g_rms: Annotated[Number, Field(ge=0, le=100)] = 0.5
    """The random vibration while the converter runs, in g rms, for FIDES."""

    driver_optional: ClassVar[bool] = True

    @model_validator(mode="after")
    def _series_fit(self) -> Self:
        if self.generated:
            if self.driver or any(given is not None for given in (self.ambient_c, self.time, self.step_s)):
                raise AnalysisError("Give either 'generated' or series.", "generated")
            if self.rated_power_kw is None or (self.power_curve is None) == (self.generated.source == "wind"):
                raise AnalysisError(
                    "Give 'rated_power_kw', and a 'power_curve' if and only if it is wind.", "generated"
                )
            return self
        require_one_axis(self.time, self.step_s)
        if self.time is not None:
            require_rising(self.time, repeats=False)
        if self.driver and self.ambient_c is None:
            raise AnalysisError("Give the ambient temperature, as a series or as one number.", "ambient_c")
        return self

    def sizes(self) -> dict[str, int]:
        if self.generated:
            return {"generated": synthetic_scada.STEPS}
        return {name: values.size for name, values in self if isinstance(values, np.ndarray)}


class Profile:
    """A mission in pieces, so that memory stays small however long it is."""

    def __init__(self, mission: Mission, size: int) -> None:
        self._mission, self._size = mission, size
        self._driver, self._step_s = mission.driver or "", mission.step_s or float(synthetic_scada.STEP_S)
        self._values = getattr(mission, self._driver, None)
        self._ambient = np.broadcast_to(0.0 if mission.ambient_c is None else mission.ambient_c, size)
        if mission.generated:
            self._driver, self._values, self._ambient = mission.generated.series()
        elif mission.time is not None:
            self._step_s = float(np.median(np.diff(mission.time))) / 1e6
        self._missing = self._implausible = 0
        self._tally = Tally()
        self._driven_rows, self._peak_w, self._ambient_sum, self._driver_sum = 0, 0.0, 0.0, 0.0

    def _known(self, rows: slice, measured: Floats | None) -> Bools:
        if measured is not None:
            present, known = ~np.isnan(measured[rows]), (measured[rows] > -273.15) & (measured[rows] < 1000)
        else:
            values, ambient = np.asarray(self._values)[rows], self._ambient[rows]
            present = ~(np.isnan(values) | np.isnan(ambient))
            known = self._mission.plausible(self._driver, values) & plausible_ambient(ambient)
        self._missing += int(np.count_nonzero(~present))
        self._implausible += int(np.count_nonzero(present & ~known))
        self._tally = self._tally.plus((np.asarray(self._values) if measured is None else measured)[rows][known])
        return known

    def pieces(self, measured: Floats | None = None) -> Iterator[Piece]:
        """Yield the mission in pieces: the rows that have a drive, or else a `measured` temperature."""
        mission, last_s = self._mission, -np.inf
        for low in range(0, self._size, _PIECE):
            rows = slice(low, min(low + _PIECE, self._size))
            if not (known := self._known(rows, measured)).any():
                continue
            seconds = (
                np.arange(rows.start, rows.stop, dtype=np.float64) * self._step_s
                if mission.time is None
                else (mission.time[rows] - mission.time[0]) / 1e6
            )[known]
            step_s, last_s = np.diff(seconds, prepend=last_s).round(6), seconds[-1]
            drive = None
            if measured is None:
                values, ambient = np.asarray(self._values)[rows][known], self._ambient[rows][known]
                drive = Drive(mission.power_w(self._driver, values, ambient), ambient, step_s, mission.rated_w)
                self._driven_rows += values.size
                self._peak_w = max(self._peak_w, float(drive.power_w.max()))
                self._ambient_sum += float(ambient.sum())
                self._driver_sum += float(values.sum())
            yield Piece(rows, known, seconds, np.where(step_s > 1.5 * self._step_s, self._step_s, step_s), drive)

    def _unit_slips(self, monitored_s: float) -> Iterator[str]:
        if not self._driven_rows:
            return
        if (share := self._peak_w / self._mission.rated_w) < _LEAST_PEAK_SHARE:
            yield (
                f"The power never passes {100 * share:.2g} % of 'rated_power_kw'. Give power in kW and positive when "
                "generating, wind in m/s and irradiance in W/m²."
            )
        if (ambient_c := self._ambient_sum / self._driven_rows) > _WARMEST_MEAN_C:
            yield f"'ambient_c' has a mean of {ambient_c:.3g}. Give the outdoor temperature in °C, not °F."
        mean = self._driver_sum / self._driven_rows
        if self._driver == "wind_speed_m_s" and monitored_s >= _MONTH_S and mean > _WINDIEST_MONTH_M_S:
            yield f"'wind_speed_m_s' has a mean of {mean:.3g}. Give it in m/s, not km/h or knots."

    def notices(self, monitored_s: float) -> list[Notice]:
        """The warnings about the mission's data, once all pieces have been read. Too few usable rows are an error."""
        if self._size - self._missing - self._implausible < 2 or self._implausible > self._size / 5:
            message = (
                f"Of {self._size} rows, {self._missing} are missing and {self._implausible} implausible. "
                "Check the units (kW, °C) and the rated power."
            )
            raise AnalysisError(message, "mission")
        found = {}
        if self._missing:
            found["missing_values"] = f"{self._missing} of {self._size} rows are missing; the rest stand for them."
        if self._implausible:
            found["implausible_values"] = f"{self._implausible} rows were left out as impossible for this converter."
        if monitored_s < 330 * 86400:
            found["short_record"] = f"{monitored_s / 86400:.3g} days stand for the whole life, which misses seasons."
        if self._step_s > 600 and self._driven_rows:
            found["coarse_record"] = (
                f"Steps of {self._step_s:g} s hide faster changes of load, so the damage is too low."
            )
        if slips := " ".join(self._unit_slips(monitored_s)):
            found["unit_suspect"] = slips
        if self._mission.generated:
            found["generated_profile"] = "The mission profile is made up."
        return [Notice(code=code, message=text) for code, text in found.items()] + self._tally.notices(
            "The mission", "Send null instead."
        )
