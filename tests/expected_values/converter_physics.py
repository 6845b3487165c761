"""Prints the expected values of tests/engine/converter/test_physics.py, without the engine.

The module is the FF1000R17IE4 at 125 °C, on a DC link of 1100 V, at a modulation index of 1. Where the engine uses
closed forms, this integrates over the fundamental period or sums a Fourier series.
"""

from math import acos, pi, sin, sqrt

import numpy as np
from scipy.integrate import quad

FOSTER_K_PER_W = np.array([0.0008, 0.0037, 0.017, 0.0025])
FOSTER_TAU_S = np.array([0.0008, 0.013, 0.05, 0.6])


def rectifier_losses_w(threshold_v, resistance_ohm, energy_j, *, diode):
    """One device's conduction and switching losses at a peak current of 700 A, a power factor of 0.9 and 2 kHz."""

    def conduction(angle):
        current = 700 * sin(angle)
        duty = (1 + sin(angle + acos(-0.9))) / 2
        return (threshold_v + resistance_ohm * current) * current * (1 - duty if diode else duty)

    def switching(angle):
        return 2000 * energy_j * (700 * sin(angle) / 1000) * (1100 / 900)

    return [quad(loss, 0, pi)[0] / (2 * pi) for loss in (conduction, switching)]


def capacitor_hot_spot_c():
    """Five strings share the ripple of 100 A rms at a power factor of 1; the ESR is 0.02 ohm, with 5 K/W to 60 °C."""
    ripple_a = 100 * sqrt(2 * (sqrt(3) / (4 * pi) + sqrt(3) / pi - 9 / 16))
    return 60 + 5 * 0.02 * (ripple_a / 5) ** 2


def half_sine_swing_k(frequency_hz, points=2**14):
    """The IGBT's periodic swing when a mean loss of 500 W comes as half a sine in each period."""
    loss_w = 500 * pi * np.maximum(np.sin(2 * pi * np.arange(points) / points), 0)
    omega = 2 * pi * frequency_hz * np.arange(points // 2 + 1)
    impedance = (FOSTER_K_PER_W / (1 + 1j * np.outer(omega, FOSTER_TAU_S))).sum(axis=1)
    return np.ptp(np.fft.irfft(np.fft.rfft(loss_w) * impedance))


def square_wave_swing_k(frequency_hz):
    """The IGBT's periodic swing when 1000 W are on for half of each period."""
    return 1000 * (FOSTER_K_PER_W * np.tanh(1 / (4 * frequency_hz * FOSTER_TAU_S))).sum()


def show(name, *values):
    print(f"{name}:", *(f"{value:.7g}" for value in values))


if __name__ == "__main__":
    show("IGBT, conduction and switching", *rectifier_losses_w(0.98, 1.37e-3, 0.681, diode=False))
    show("diode, conduction and switching", *rectifier_losses_w(0.99, 0.96e-3, 0.206, diode=True))
    show("capacitor's hot spot", capacitor_hot_spot_c())
    show("swing under half a sine", *map(half_sine_swing_k, (1, 5, 10, 50)))
    show("swing under a square wave", *map(square_wave_swing_k, (1, 10, 50)))
    show("rise after 1 W for 0.1 s", (FOSTER_K_PER_W * (1 - np.exp(-0.1 / FOSTER_TAU_S))).sum())
