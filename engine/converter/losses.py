"""Currents and mean losses from the power, for two-level bridges with sinusoidal PWM and for a boost stage."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.converter.datasheets import Chip
from engine.converter.parts import Bridge


def speed_share(bridge: Bridge, power_w: Floats, rated_w: float) -> Floats | float:
    """A generator's speed over its rated one: the cube root of the power's share, within limits; else 1."""
    return np.cbrt(power_w / rated_w).clip(bridge.min_speed_share, 1.0) if bridge.kind == "generator_side" else 1.0


def operating_point(bridge: Bridge, power_w: Floats, rated_w: float) -> tuple[Floats, Floats | float]:
    """The peak current of all parallel bridges together in A, and the modulation index."""
    if bridge.kind == "boost":
        return power_w / bridge.voltage_v, bridge.modulation
    speed, phases = speed_share(bridge, power_w, rated_w), 1.0 if bridge.kind == "single_phase" else math.sqrt(3)
    return power_w / speed * (
        math.sqrt(2) / (phases * bridge.voltage_v * bridge.power_factor)
    ), bridge.modulation * speed


def device_loss(bridge: Bridge, power_w: Floats, rated_w: float, *, diode: bool) -> Floats:
    """One device's mean loss in W at the data sheet's cold and hot temperature, as two rows.

        P = V0 I (1/(2π) + m c/8) + r I² (1/8 + m c/(3π)) + f_sw E/π (I / I_ref) (V_dc / V_ref)^voltage_exponent

    I is one bridge's peak current in A, m the modulation index and c the power factor, whose sign changes for the diode
    and again on the generator side. V0, r and E are the chip's threshold in V, resistance in ohms and switching energy
    in J. This holds for sinusoidal PWM with m up to 1, and is accepted up to 1.155 for three phases. A boost's IGBT
    carries the input current for the share 1 - V_in / V_dc of the time, and its diode for the rest.
    """
    sheet = bridge.sheet
    chip: Chip = sheet.diode if diode else sheet.igbt
    total, modulation = operating_point(bridge, power_w, rated_w)
    current = total / bridge.count
    if bridge.kind == "boost":
        duty = modulation if diode else 1 - modulation
        mean, square, switched = duty * current, duty * current**2, current
    else:
        # Power that flows from AC to DC moves the conduction from the IGBT to the diode.
        flow = modulation * bridge.power_factor * (-1 if diode != (bridge.kind == "generator_side") else 1)
        mean, square = current * (1 / (2 * math.pi) + flow / 8), current**2 * (1 / 8 + flow / (3 * math.pi))
        switched = current / math.pi
    per_joule = (
        bridge.switching_frequency_hz
        / sheet.reference_current_a
        * (bridge.dc_voltage_v / sheet.reference_voltage_v) ** chip.voltage_exponent
    )
    return np.array(
        [
            chip.threshold_v[k] * mean
            + chip.resistance_ohm[k] * square
            + chip.switching_energy_j[k] * per_joule * switched
            for k in (0, 1)
        ]
    )


def ripple_squares(bridge: Bridge, power_w: Floats, rated_w: float) -> tuple[Floats, Floats | float]:
    """The DC link's mean square ripple current in A²: at the switching frequency, and at twice the fundamental.

        three phases: I² m (√3/(4π) + c² (√3/π - 9 m/16)), and 0
        single phase: I² (m/π (1 + (2 c² - 1)/3) - (m c/2)²) - (m I)²/8, and (m I)²/8
        boost:        I² m (1 - m), and 0

    I is the peak current of all parallel bridges in A, m the modulation index and c the power factor.
    """
    peak, m = operating_point(bridge, power_w, rated_w)
    c = bridge.power_factor
    if bridge.kind == "boost":
        return peak**2 * m * (1 - m), 0.0
    if bridge.kind == "single_phase":  # with unipolar modulation
        low = (m * peak) ** 2 / 8
        return peak**2 * (m / math.pi * (1 + (2 * c * c - 1) / 3) - (m * c / 2) ** 2) - low, low
    return peak**2 * m * (math.sqrt(3) / (4 * math.pi) + c * c * (math.sqrt(3) / math.pi - 9 * m / 16)), 0.0
