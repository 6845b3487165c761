"""What a farm's turbines made, and what they would have made in their stops, from ten-minute wind and power."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Bools, Floats, Ints
from engine.downtime.spans import HOUR_US, MINUTE_US, NEVER, Spans
from engine.downtime.stoppages import TurbineStops
from engine.monitoring.units import Unit, converted
from engine.turbines.column_names import ROLES
from engine.turbines.turbine_type import TurbineType

SIGNALS = ("wind_speed_m_s", "power_kw")
STEP_US = 10 * MINUTE_US
_STEP_H = STEP_US / HOUR_US
_BIN_M_S, _BINS = 0.5, 80
CURVE_WIND_M_S = (np.arange(_BINS) + 0.5) * _BIN_M_S
_FEWEST_IN_A_BIN, _NEAR_BINS = 3, 2
_IDLE, _PRODUCING = 0.005, 0.05
_CLEARLY_ABOVE_CUT_IN_M_S, _CLEARLY_BELOW_CUT_OUT_M_S = 2.0, 3.0
_STUCK_STEPS, _LONGEST_HELD_US, _LONGEST_INTERPOLATED_STEPS = 6, HOUR_US, 144
_USUAL_RATED_WIND_M_S = 11.5


class Scada(NamedTuple):
    """A turbine's rows in order of time, each for the interval that begins at its time. A missing value is NaN."""

    times_us: Ints
    wind_m_s: Floats
    power_kw: Floats


def scada_of(
    pieces: Iterable[tuple[Ints, list[Floats]]], columns: Mapping[str, str], units: Mapping[str, Unit]
) -> Scada | None:
    """The wind and the power in m/s and kW, from pieces of history that hold the `columns` of these signals."""
    if not (read := [_thinned(*piece) for piece in pieces]):
        return None
    times_us = np.concatenate([own for own, _ in read])
    values = {
        signal: converted(np.concatenate([own[place] for _, own in read]), ROLES[signal].conversions, column, units)
        for place, (signal, column) in enumerate(columns.items())
    }
    return Scada(times_us, *(values.get(signal, np.full(times_us.size, np.nan)) for signal in SIGNALS))


def _thinned(times_us: Ints, columns: list[Floats]) -> tuple[Ints, list[Floats]]:
    """A piece of a fast record as its ten-minute means, so that years of it fit into memory."""
    grid = Grid.over(int(times_us[0]), int(times_us[-1]) + 1)
    if times_us.size < 2 * grid.size:
        return times_us, columns
    return grid.first_us + STEP_US * np.arange(grid.size), [grid.means(times_us, own) for own in columns]


@dataclass(frozen=True)
class Grid:
    """Steps of ten minutes."""

    first_us: int
    size: int

    @classmethod
    def over(cls, start_us: int, end_us: int) -> "Grid":
        return cls(start_us // STEP_US * STEP_US, max(-(-end_us // STEP_US) - start_us // STEP_US, 0))

    @property
    def end_us(self) -> int:
        return self.first_us + self.size * STEP_US

    @property
    def span(self) -> Spans:
        return Spans.between(self.first_us, self.end_us)

    def spans(self, chosen: Bools) -> Spans:
        return Spans.where(chosen, self.first_us, STEP_US)

    def steps(self, start: Ints, end: Ints) -> tuple[Ints, Ints, Floats]:
        """The steps that some spans touch: the span and the number of each, and the share of it that the span takes."""
        start, end = (np.clip(edge, self.first_us, self.end_us) - self.first_us for edge in (start, end))
        low = start // STEP_US
        counts = np.where(end > start, -(-end // STEP_US) - low, 0)
        owner = np.repeat(np.arange(start.size), counts)
        step = np.arange(owner.size) - (counts.cumsum() - counts - low)[owner]
        taken = np.minimum(end[owner], (step + 1) * STEP_US) - np.maximum(start[owner], step * STEP_US)
        return owner, step, taken / STEP_US

    def shares(self, spans: Spans) -> Floats:
        """The share of each step that lies in a set of time."""
        _, step, share = self.steps(spans.start, spans.end)
        return np.asarray(np.bincount(step, share, self.size), dtype=np.float64)

    def integral(self, per_step: Floats, start: Ints, end: Ints) -> Floats:
        """The sum of an amount over each span, where the amount is spread evenly within its step."""
        running, places = np.append(0.0, per_step.cumsum()), np.arange(self.size + 1)
        low, high = (np.interp((edge - self.first_us) / STEP_US, places, running) for edge in (start, end))
        return np.asarray(high - low)

    def means(self, times_us: Ints, values: Floats) -> Floats:
        """The mean in each step. A row of a coarser record, up to an hour, holds for all its steps."""
        kept = ~np.isnan(values) & (times_us >= self.first_us) & (times_us < self.end_us)
        step, values = (times_us[kept] - self.first_us) // STEP_US, values[kept]
        gaps = np.diff(step)
        means = np.full(self.size, np.nan)
        if gaps.size and gaps.min() == 0:
            counts = np.bincount(step, minlength=self.size)
            np.divide(np.bincount(step, values, self.size), counts, out=means, where=counts > 0)
            return means
        coarse = gaps.size and np.count_nonzero(gaps == 1) < 0.75 * gaps.size
        held = int(np.quantile(gaps, 0.75)) if coarse else 1
        for later in reversed(range(held if held * STEP_US <= _LONGEST_HELD_US else 1)):
            means[np.minimum(step + later, self.size - 1)] = values
        return means


def recorded_span(stops: Mapping[str, TurbineStops], measured: Mapping[str, Spans]) -> Spans:
    """The time from a farm's first record in service to its last. `measured` is the time of each turbine's SCADA."""
    known = Spans.union(
        [NEVER, *((own.covered | measured.get(name, NEVER)) & own.in_service for name, own in stops.items())]
    )
    return Spans(known.start[:1], known.end[-1:])


def usual_curve(design: TurbineType) -> Floats:
    """A power curve in kW at `CURVE_WIND_M_S` for want of a measured one: cubic from cut-in to 11.5 m/s."""
    rated_m_s, cut_in = max(_USUAL_RATED_WIND_M_S, design.cut_in_m_s + 1), design.cut_in_m_s
    share = ((CURVE_WIND_M_S**3 - cut_in**3) / (rated_m_s**3 - cut_in**3)).clip(0, 1)
    return np.asarray(design.rated_power_kw * share)


def _curve(bins: Floats, otherwise: Floats) -> Floats:
    """The method of bins: through the mean wind and power of each that has rows enough. Far from those, `otherwise`."""
    filled = bins[0] >= _FEWEST_IN_A_BIN
    own = filled | (np.convolve(filled, np.ones(2 * _NEAR_BINS + 1), "same") == 0)
    power, wind = (
        np.where(filled, bins[row] / np.maximum(bins[0], 1), other)
        for row, other in ((1, otherwise), (2, CURVE_WIND_M_S))
    )
    return np.asarray(np.interp(CURVE_WIND_M_S, wind[own], power[own]))


def _stuck(values: Floats) -> Bools:
    same = values[1:] == values[:-1]
    if np.count_nonzero(same) < _STUCK_STEPS:
        return np.zeros(values.size, dtype=np.bool_)
    run = np.append(0, np.cumsum(~same))
    return np.asarray(np.bincount(run)[run] > _STUCK_STEPS)


@dataclass(frozen=True)
class TurbineProduction:
    """What is kept of a turbine's SCADA."""

    design: TurbineType
    stops: TurbineStops
    """Its stops, of which those without an end have ended where it next produced."""
    wind_m_s: NDArray[np.float32]
    power_kw: NDArray[np.float32]
    recorded: Spans
    """The time for which the SCADA tells whether the turbine could run."""
    standing: Spans
    """The time in which it made nothing, in a wind well within its range."""
    producing: Spans
    bins: Floats
    """The rows, and the sums of their power and wind, in each bin of wind speed while it ran."""
    misfit: bool
    """Its power does not fit its rating and wind, so none of its SCADA is used."""


def _in_other_units(wind_m_s: Floats, load: Floats) -> bool:
    """Whether the power, as a share of the rating, does not fit the wind.

    In strong wind it is then above the rating, or no more than the kWh of a quarter of an hour. Or the wind is often
    strong at the lowest power, which a curtailment rarely reaches.
    """
    strong, weak = load[(wind_m_s > 8) & (wind_m_s < 20) & (load > 0)], wind_m_s[(load > 0.02) & (load < 0.08)]
    if strong.size > 20 and not 0.27 < np.quantile(strong[:: strong.size // 2000 + 1], 0.9) < 1.3:
        return True
    return bool(np.count_nonzero(weak > 7.5) > max(0.5 * weak.size, 30))


def _measured(design: TurbineType, stops: TurbineStops, grid: Grid, scada: Scada | None) -> TurbineProduction:
    def nothing(misfit: bool) -> TurbineProduction:
        empty = np.broadcast_to(np.float32(np.nan), grid.size)
        return TurbineProduction(design, stops, empty, empty, NEVER, NEVER, NEVER, np.zeros((3, _BINS)), misfit)

    if scada is None or not scada.times_us.size:
        return nothing(False)
    wind, load = grid.means(scada.times_us, scada.wind_m_s), grid.means(scada.times_us, scada.power_kw)
    load /= design.rated_power_kw
    if _in_other_units(wind, load):
        return nothing(True)
    frozen = _stuck(wind) & (wind > 1)  # a calm may read the same for hours
    load[(load < -0.2) | (load > 1.3) | (frozen & _stuck(load))] = np.nan
    wind[(wind < 0) | (wind >= _BINS * _BIN_M_S) | frozen] = np.nan
    low, high = design.cut_in_m_s + _CLEARLY_ABOVE_CUT_IN_M_S, design.cut_out_m_s - _CLEARLY_BELOW_CUT_OUT_M_S
    standing = (wind > low) & (wind < high) & (load < _IDLE)
    stops = stops.ended_by(producing := grid.spans(load > _PRODUCING))
    stopped = grid.shares(Spans(stops.pieces.start, stops.pieces.end)) > 0
    ran = np.flatnonzero(~(np.isnan(wind + load) | stopped | standing))
    place, power = (wind[ran] / _BIN_M_S).astype(np.int64), np.maximum(load, 0) * design.rated_power_kw
    bins = np.array([np.bincount(place, weights, _BINS) for weights in (None, power[ran], wind[ran])], dtype=np.float64)
    recorded = grid.spans(~np.isnan(wind + load) | (load >= _IDLE))
    wind[stopped & (wind == 0)] = np.nan  # an anemometer without power, or iced
    return TurbineProduction(
        design,
        stops,
        wind.astype(np.float32),
        power.astype(np.float32),
        recorded,
        grid.spans(standing),
        producing,
        bins,
        False,
    )


class Energy(NamedTuple):
    """A turbine's energy, in MWh."""

    lost: Floats
    """In each piece of its downtime."""
    made: Floats
    """In each step of the grid."""
    guessed: float
    """The part of all that was lost which rests on its mean power, for want of any wind speed."""


class FarmProduction:
    """The SCADA of a farm's turbines over a grid, from which each one's lost energy follows."""

    def __init__(self, grid: Grid, turbines: Iterable[tuple[str, TurbineType, TurbineStops, Scada | None]]) -> None:
        self.grid = grid
        self.turbines = {name: _measured(design, stops, grid, scada) for name, design, stops, scada in turbines}
        sums, counts = np.zeros(grid.size), np.zeros(grid.size)
        self._bins: dict[float, Floats] = {}
        for own in self.turbines.values():
            self._bins[own.design.rated_power_kw] = self._bins.get(own.design.rated_power_kw, 0) + own.bins
            if own.recorded:
                counts += (known := ~np.isnan(own.wind_m_s))
                np.add(sums, own.wind_m_s, out=sums, where=known)
        self.measured_wind_m_s = np.divide(sums, counts, out=np.full(grid.size, np.nan), where=counts > 0)
        """The mean of the turbines' wind speeds in each step."""
        self._wind_m_s, known = self.measured_wind_m_s.copy(), np.flatnonzero(counts)
        if known.size:
            gaps = np.flatnonzero(counts == 0)
            after = known.searchsorted(gaps).clip(1, max(known.size - 1, 1)) % known.size
            inner = (known[after - 1] < gaps) & (gaps < known[after])
            gaps = gaps[inner & (known[after] - known[after - 1] <= _LONGEST_INTERPOLATED_STEPS)]
            self._wind_m_s[gaps] = np.interp(gaps, known, self._wind_m_s[known])

    @property
    def has_wind(self) -> bool:
        return any(bins[0].any() for bins in self._bins.values())

    def type_curve(self, design: TurbineType) -> Floats:
        """The power curve of all turbines of a rating together, in kW at `CURVE_WIND_M_S`."""
        return _curve(self._bins.get(design.rated_power_kw, np.zeros((3, _BINS))), usual_curve(design))

    def curve(self, turbine: str) -> Floats:
        """A turbine's own power curve, in kW at `CURVE_WIND_M_S`; where it has too few rows, that of its sisters."""
        return _curve((own := self.turbines[turbine]).bins, self.type_curve(own.design))

    def energy(self, turbine: str, start: Ints, end: Ints) -> Energy:
        """The energy lost in each piece of a turbine's downtime: its power curve at the wind, less what it made.

        Where it has no wind speed, that of its sisters stands in; then one interpolated over up to a day; and then
        its mean power. What it made while its SCADA was missing is found in the same way.
        """
        own, curve = self.turbines[turbine], self.curve(turbine)
        rows = own.bins[0] if own.bins[0].any() else sum(bins[0] for bins in self._bins.values())
        mean_kw = float(np.average(curve, weights=rows))

        def possible_kw(steps: Ints) -> tuple[Floats, Bools]:
            wind = np.where(np.isnan(own.wind_m_s[steps]), self._wind_m_s[steps], own.wind_m_s[steps])
            power = np.interp(wind, CURVE_WIND_M_S, curve) * ~(wind > own.design.cut_out_m_s)
            return np.where(np.isnan(wind), mean_kw, power), np.isnan(wind)

        piece, step, share = self.grid.steps(start, end)
        stood, made = np.bincount(step, share, self.grid.size), np.array(own.power_kw, dtype=np.float64)
        missing = np.flatnonzero(np.isnan(made))
        made[missing] = possible_kw(missing)[0] * (1 - stood[missing])
        possible, guessed = possible_kw(step)
        lost = np.maximum(possible - made[step], 0) * share / stood[step] * _STEP_H / 1000
        return Energy(
            np.bincount(piece, lost, start.size).astype(np.float64), made * _STEP_H / 1000, float(lost @ guessed)
        )
