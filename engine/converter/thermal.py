"""The thermal models that give junction and hot-spot temperatures from power and ambient temperature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.base.jit import kernel
from engine.converter import losses
from engine.converter.datasheets import Chip
from engine.converter.parts import Bridge, CapacitorBank
from engine.fatigue.laws.base import Loading

HOTTEST_C = 400.0
"""The cap on all temperatures, in °C, which stops a thermal runaway of the losses."""


@dataclass(frozen=True)
class Drive:
    """The power and ambient temperature that drive a thermal model.

    Each row holds over the `step_s` before it; an infinite step starts from the steady state.
    """

    power_w: Floats
    ambient_c: Floats
    step_s: Floats
    rated_w: float


@dataclass(frozen=True)
class Heated:
    """A device's temperatures, and for a semiconductor the cycles at the fundamental frequency."""

    hot_c: Floats
    board_c: Floats
    swing_k: Floats | None = None
    frequency_hz: Floats | None = None

    def fast_cycles(self, seconds: Floats) -> Loading | None:
        """The cycles at the fundamental frequency during each row's `seconds`; None for a device without them."""
        if self.swing_k is None or self.frequency_hz is None:
            return None
        return Loading(self.swing_k, self.hot_c, self.frequency_hz * seconds, 0.5 / self.frequency_hz)[self.swing_k > 0]


@kernel
def _heat_leg(
    loss: Floats, sheet_c: Floats, coolant: Floats, step_s: Floats, terms: Floats, rises: Floats, out: Floats
) -> None:
    """Step the Foster network of an IGBT, a diode and their sink, solving losses and temperatures together.

    A row of `terms` is (0 for the IGBT, 1 for the diode or 2 for the sink; resistance; time constant). `loss` is by
    chip, sheet temperature and time. `out` takes the three temperatures, then the two losses.
    """
    keep, gain, left, last_step = np.empty(rises.size), np.empty(3), np.empty(3), -1.0
    for i in range(step_s.size):
        if step_s[i] != last_step:
            last_step, gain[0], gain[1], gain[2] = step_s[i], 0.0, 0.0, 0.0
            for k in range(rises.size):
                keep[k] = math.exp(-last_step / terms[k, 2])
                gain[int(terms[k, 0])] += terms[k, 1] * (1.0 - keep[k])
        left[0], left[1], left[2] = 0.0, 0.0, coolant[i]
        for k in range(rises.size):
            left[int(terms[k, 0])] += keep[k] * rises[k]
        # With loss = base + slope * (its rise from this step's losses), the two chips give two linear equations.
        slope_a = (loss[0, 1, i] - loss[0, 0, i]) / (sheet_c[1] - sheet_c[0])
        slope_b = (loss[1, 1, i] - loss[1, 0, i]) / (sheet_c[1] - sheet_c[0])
        base_a = loss[0, 0, i] + slope_a * (left[0] + left[2] - sheet_c[0])
        base_b = loss[1, 0, i] + slope_b * (left[1] + left[2] - sheet_c[0])
        aa, ab = 1.0 - slope_a * (gain[0] + gain[2]), -slope_a * gain[2]
        ba, bb = -slope_b * gain[2], 1.0 - slope_b * (gain[1] + gain[2])
        determinant = aa * bb - ab * ba
        stable = determinant > 0.0 and aa > 0.0
        cap_a, cap_b = HOTTEST_C / (gain[0] + gain[2]), HOTTEST_C / (gain[1] + gain[2])
        a = min(max((base_a * bb - ab * base_b) / determinant, 0.0), cap_a) if stable else cap_a
        b = min(max((aa * base_b - ba * base_a) / determinant, 0.0), cap_b) if stable else cap_b
        for k in range(rises.size):
            heat = a if terms[k, 0] == 0.0 else b if terms[k, 0] == 1.0 else a + b
            rises[k] = keep[k] * rises[k] + terms[k, 1] * (1.0 - keep[k]) * heat
        sink = left[2] + gain[2] * (a + b)
        out[0, i], out[1, i] = (
            min(sink + left[0] + gain[0] * a, HOTTEST_C),
            min(sink + left[1] + gain[1] * b, HOTTEST_C),
        )
        out[2, i], out[3, i], out[4, i] = min(sink, HOTTEST_C), a, b


@kernel
def _follow(target: Floats, step_s: Floats, tau_s: float, now: Floats) -> None:
    """Pass `target` through a first-order lag, in place."""
    keep, last_step = 0.0, -1.0
    for i in range(target.size):
        if step_s[i] != last_step:
            last_step, keep = step_s[i], math.exp(-step_s[i] / tau_s)
        target[i] = now[0] = target[i] + keep * (now[0] - target[i])


@lru_cache(maxsize=256)
def _swing_table(chip: Chip, frequency_hz: float, min_share: float) -> tuple[Floats, Floats]:
    frequencies = frequency_hz * np.linspace(min_share, 1, 24 if min_share < 1 else 1)
    return frequencies, chip.swing_per_watt(frequencies)


def _terms(bridge: Bridge) -> Floats:
    rows = [(2.0, bridge.cooling.sink_k_per_w * min(bridge.switches, 2), bridge.cooling.sink_tau_s)]
    for owner, chip in enumerate((bridge.sheet.igbt, bridge.sheet.diode)):
        rows += [(owner, r, tau) for r, tau in zip(chip.foster_k_per_w, chip.foster_tau_s, strict=True)]
        # The base plate smooths the heat that reaches the grease; it is taken to be as slow as the slowest term.
        rows.append((owner, chip.case_to_sink_k_per_w, max(chip.foster_tau_s)))
    return np.array(rows)


def heat_bridge(bridge: Bridge, drive: Drive, memory: Sequence[float]) -> tuple[list[Heated], tuple[float, ...]]:
    """The temperatures of a bridge's IGBT and diode in °C, and the `memory` for the next piece.

    Each Foster term, of resistance R in K/W and time constant τ in s, follows the loss P in W over a step h:

        rise <- rise exp(-h / τ) + R P (1 - exp(-h / τ))

    This is exact for any step. The case-to-sink and sink resistances are further such terms, which is approximate for
    steps under a second. The swing at the fundamental frequency is the periodic response to half a sine of loss.
    """
    terms, out = _terms(bridge), np.empty((5, drive.power_w.size))
    rises = np.array(memory, dtype=np.float64) if memory else np.zeros(len(terms))
    loss = np.array([losses.device_loss(bridge, drive.power_w, drive.rated_w, diode=diode) for diode in (False, True)])
    coolant = drive.ambient_c + bridge.cooling.coolant_rise_k
    _heat_leg(loss, np.array(bridge.sheet.temperatures_c), coolant, drive.step_s, terms, rises, out)
    if bridge.kind == "boost":
        return [Heated(out[0], out[2]), Heated(out[1], out[2])], tuple(rises.tolist())
    frequency = np.broadcast_to(
        bridge.frequency_hz * losses.speed_share(bridge, drive.power_w, drive.rated_w), out[0].shape
    )
    slowest, heated = bridge.min_speed_share if bridge.kind == "generator_side" else 1.0, []
    for k, chip in enumerate((bridge.sheet.igbt, bridge.sheet.diode)):
        heated.append(
            Heated(
                out[k],
                out[2],
                out[3 + k] * np.interp(frequency, *_swing_table(chip, bridge.frequency_hz, slowest)),
                frequency,
            )
        )
    return heated, tuple(rises.tolist())


def heat_bank(
    bank: CapacitorBank, bridges: Sequence[Bridge], drive: Drive, memory: Sequence[float]
) -> tuple[list[Heated], tuple[float, ...]]:
    """The hot-spot temperature of a bank's capacitors in °C, and the `memory` for the next piece.

        hot spot = ambient + ambient_rise_k + hot_spot_k_per_w Σ I² ESR, with a first-order lag of tau_s

    I is the rms ripple current of one string in A, and the ESR is constant. The ripples of several bridges are taken as
    unrelated, so their squares add.
    """
    loss = np.zeros(drive.power_w.size)
    low_esr_ohm = bank.esr_ohm if bank.low_frequency_esr_ohm is None else bank.low_frequency_esr_ohm
    for bridge in bank.fed_by(bridges):
        high, low = losses.ripple_squares(bridge, drive.power_w, drive.rated_w)
        loss += high * bank.esr_ohm + low * low_esr_ohm
    around, now = drive.ambient_c + bank.ambient_rise_k, np.array(memory or [0.0], dtype=np.float64)
    hot = np.minimum(around + loss * (bank.hot_spot_k_per_w * (bank.in_series / bank.count) ** 2), HOTTEST_C)
    _follow(hot, drive.step_s, bank.tau_s, now)
    return [Heated(hot, around)], tuple(now.tolist())
