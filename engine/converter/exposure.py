"""What a mission does to one device, summed piece by piece: its damage under each law, and its FIDES phases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.model import SECONDS_PER_YEAR
from engine.converter import fides
from engine.converter.cycle_spectrum import CycleSpectrum
from engine.converter.mission import Mission, Piece
from engine.converter.thermal import Heated
from engine.fatigue.laws import ThermalModel
from engine.fatigue.laws.base import Loading
from engine.fatigue.rainflow_counting import count_with_residue


@dataclass
class _Counter:
    """A rainflow counter that carries its residue from one piece of a series to the next."""

    values: Floats = field(default_factory=lambda: np.empty(0))
    seconds: Floats = field(default_factory=lambda: np.empty(0))

    def more(self, values: Floats, seconds: Floats, *, last: bool = False) -> Loading:
        values, seconds = np.concatenate([self.values, values]), np.concatenate([self.seconds, seconds])
        cycles, residue = count_with_residue(values)
        self.values, self.seconds = values[residue], seconds[residue]
        counted = Loading(cycles.range, cycles.mean, cycles.count, seconds[cycles.end] - seconds[cycles.start])
        return counted if last else counted[: cycles.range.size - (residue.size - 1)]

    def rest(self) -> Loading:
        return self.more(np.empty(0), np.empty(0), last=True)


class Wear:
    """A device's damage under its life model and the compared laws, and the spectrum of the first's damage."""

    def __init__(self, laws: Sequence[ThermalModel]) -> None:
        self.laws, self._counter = laws, _Counter()
        self.damage, self.extrapolated = np.zeros(len(laws)), np.zeros(len(laws))
        self.fast_damage = self.seconds = 0.0
        self.hottest_c = -math.inf
        self.spectrum, self._degree_seconds = CycleSpectrum(cycles=laws[0].counts_cycles), 0.0

    def _add(self, loading: Loading, *, cycles: bool) -> float:
        before = float(self.damage[0])
        for k, law in enumerate(self.laws):
            if law.counts_cycles == cycles:
                parts = law.damage(loading)
                self.damage[k] += parts.sum()
                self.extrapolated[k] += (parts * law.outside(loading)).sum()
                if not k:
                    self.spectrum.add(loading, parts)
        return float(self.damage[0]) - before

    def take(self, piece: Piece, heated: Heated) -> None:
        self.seconds += float(piece.stay_s.sum())
        self._degree_seconds += float((heated.hot_c * piece.stay_s).sum())
        self.hottest_c = max(
            self.hottest_c, float((heated.hot_c if heated.swing_k is None else heated.hot_c + heated.swing_k / 2).max())
        )
        self._add(Loading.of_stays(heated.hot_c, piece.stay_s), cycles=False)
        self._add(self._counter.more(heated.hot_c, piece.seconds), cycles=True)
        if fast := heated.fast_cycles(piece.stay_s):
            self.fast_damage += self._add(fast, cycles=True)

    def finish(self) -> None:
        self._add(self._counter.rest(), cycles=True)

    @property
    def mean_c(self) -> float:
        return self._degree_seconds / self.seconds

    @property
    def per_year(self) -> Floats:
        return self.damage * (SECONDS_PER_YEAR / self.seconds)


class Phases:
    """A running and a standstill phase that give the FIDES rate of the whole mission, sample by sample."""

    def __init__(self, board_ev: float) -> None:
        self._board_ev, self._counter = board_ev, _Counter()
        self._sums = np.zeros(5)  # seconds on and off; Arrhenius sums of the junction and board on, and the board off
        self._cycling = np.zeros(3)  # the case's and the solder's sums, and the latter times the peak

    def _add(self, cycles: Loading) -> None:
        peak = cycles.mean + cycles.range / 2
        weight = cycles.count * np.exp(-fides.CYCLING_K / (peak + fides.OFFSET))
        solder = (
            weight * cycles.range**1.9 * np.cbrt(np.minimum(cycles.duration_s / 3600, 1))
        )  # a cycle lasts twice its rise
        self._cycling += (weight * np.square(cycles.range**2)).sum(), solder.sum(), (solder * peak).sum()

    def take(self, piece: Piece, heated: Heated, on: Bools) -> None:
        def arrhenius(energy_ev: float, celsius: Floats, rows: Bools) -> float:
            return float(
                (piece.stay_s[rows] * np.exp(-fides.PER_EV * energy_ev / (celsius[rows] + fides.OFFSET))).sum()
            )

        hot = arrhenius(fides.JUNCTION_EV, heated.hot_c, on), arrhenius(self._board_ev, heated.board_c, on)
        self._sums += (
            piece.stay_s[on].sum(),
            piece.stay_s[~on].sum(),
            *hot,
            arrhenius(fides.HUMIDITY_EV, heated.board_c, ~on),
        )
        self._add(self._counter.more(heated.board_c, piece.seconds))

    def finish(self, mission: Mission) -> list[fides.Phase]:
        self._add(self._counter.rest())
        on_s, off_s, junction, board, cold = self._sums.tolist()
        per_year, phases = 8760 * 3600 / (on_s + off_s), []

        def equivalent(energy_ev: float, mean: float) -> float:
            return min(max(-fides.PER_EV * energy_ev / math.log(max(mean, 1e-300)) - fides.OFFSET, -100.0), 500.0)

        if on_s:
            heat = {
                "board_c": equivalent(self._board_ev, board / on_s),
                "junction_c": equivalent(fides.JUNCTION_EV, junction / on_s),
            }
            phases.append(
                {
                    "name": "running",
                    "on": True,
                    "hours": on_s * per_year / 3600,
                    "vibration_g_rms": mission.vibration_g_rms,
                    **heat,
                }
            )
        if off_s:
            damp = {
                "board_c": equivalent(fides.HUMIDITY_EV, cold / off_s),
                "humidity_percent": mission.humidity_percent,
            }
            phases.append({"name": "standstill", "on": False, "hours": off_s * per_year / 3600, **damp})
        case, solder, peaks = self._cycling.tolist()
        if case and solder:  # one size and number of cycles meets both sums, which have different exponents
            size, peak = (case / solder) ** (1 / 2.1), peaks / solder
            count = per_year * solder / size**1.9 * math.exp(fides.CYCLING_K / (peak + fides.OFFSET))
            phases[0] |= {"cycles": count, "range_k": size, "peak_c": peak}
        return [fides.Phase.model_construct(**phase) for phase in phases]  # type: ignore[arg-type]
