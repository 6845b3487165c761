"""Losses and temperatures. tests/expected_values/converter_physics.py gives the figures without a derivation here."""

import numpy as np
import pytest
from scipy import integrate

from engine.converter import losses
from engine.converter.datasheets import MODULES
from engine.converter.parts import Bridge, CapacitorBank
from engine.converter.thermal import Drive, heat_bank, heat_bridge

SHEET = MODULES["ff1000r17ie4"]
LINE_V = 1100 * (3 / 8) ** 0.5  # a modulation index of 1
CAPACITOR = {"kind": "electrolytic_capacitor", "rated_life_h": 5000, "voltage_v": 400, "rated_voltage_v": 450}


def bridge(kind="grid_side", **more):
    fields = {"module": "ff1000r17ie4", "dc_voltage_v": 1100, "voltage_v": LINE_V, "switching_frequency_hz": 2000}
    return Bridge(name="b", kind=kind, **fields | {"cooling": {"sink_k_per_w": 0.01, "coolant_rise_k": 5}} | more)


def hot_loss(stage, power_w, diode):
    return losses.device_loss(stage, np.array([power_w]), power_w, diode=diode)[1, 0]


def steady(power_w, ambient_c=20.0):
    return Drive(np.array([power_w]), np.array([ambient_c]), np.array([np.inf]), power_w)


def test_a_rectifier_loads_its_diodes():
    power_w = 700 / 2**0.5 * 3**0.5 * LINE_V * 0.9
    for frequency, expected in ((2000, [51.81336 + 370.9159, 291.9768 + 112.2007]), (1e-9, [51.81336, 291.9768])):
        stage = bridge("generator_side", power_factor=0.9, switching_frequency_hz=frequency)
        assert [hot_loss(stage, power_w, diode) for diode in (False, True)] == pytest.approx(expected, rel=1e-6)


def test_an_inverters_conduction_and_ripple_match_its_switched_waveform():
    stage = bridge("single_phase", voltage_v=600, power_factor=0.8, switching_frequency_hz=1e-9)
    time = (np.arange(2_000_000) + 0.5) / 2_000_000
    reference, carrier = 600 * 2**0.5 / 1100 * np.sin(2 * np.pi * time), 4 * np.abs(time * 997 % 1 - 0.5) - 1
    current = 500 * np.sin(2 * np.pi * time - np.arccos(0.8))
    upper, other, power_w = reference > carrier, -reference > carrier, 500 / 2**0.5 * 600 * 0.8
    forward, back = np.maximum(current, 0) * upper, np.maximum(-current, 0) * upper
    assert hot_loss(stage, power_w, False) == pytest.approx(np.mean(0.98 * forward + 1.37e-3 * forward**2), rel=1e-3)
    assert hot_loss(stage, power_w, True) == pytest.approx(np.mean(0.99 * back + 0.96e-3 * back**2), rel=1e-3)
    link = current * (upper.astype(float) - other)
    high, low = losses.ripple_squares(stage, np.array([power_w]), power_w)
    assert (high + low, low) == pytest.approx(
        (link.var(), 2 * abs(np.mean(link * np.exp(4j * np.pi * time))) ** 2), rel=1e-3
    )


def test_a_boost_stage():
    stage = bridge("boost", voltage_v=275, count=2)  # the diode conducts a quarter of the time; 100 A in each
    assert hot_loss(stage, 55_000, False) == pytest.approx(0.75 * (98 + 13.7) + 2000 * 0.681 * 0.1 * 11 / 9)
    assert hot_loss(stage, 55_000, True) == pytest.approx(0.25 * (99 + 9.6) + 2000 * 0.206 * 0.1 * 11 / 9)
    assert losses.ripple_squares(stage, np.array([55_000.0]), 1)[0] == pytest.approx(np.var([200, 0, 0, 0]))


def test_a_capacitors_hot_spot():
    bank = CapacitorBank(
        name="c", kind="capacitor_bank", count=10, in_series=2, esr_ohm=0.02, hot_spot_k_per_w=5, life_model=CAPACITOR
    )
    (heated,), _ = heat_bank(bank, [bridge()], steady(100 * 3**0.5 * LINE_V, 60.0), ())
    assert heated.hot_c[0] == pytest.approx(70.13289, rel=1e-6)


def test_the_swing_at_the_fundamental():
    assert 500 * SHEET.igbt.swing_per_watt(np.array([1.0, 5, 10, 50])) == pytest.approx(
        [33.2, 21.4, 14.1, 4.2], abs=0.05
    )


@pytest.mark.parametrize(("frequency", "square_wave_swing"), [(1, 22.48375), (10, 12.30533), (50, 3.872006)])
def test_the_foster_network_under_a_step_and_a_square_wave(frequency, square_wave_swing):
    def chip(volts):
        return dict(SHEET.igbt) | {
            "threshold_v": (volts, volts),
            "resistance_ohm": (0, 0),
            "switching_energy_j": (0, 0),
            "case_to_sink_k_per_w": 0,
        }

    stage = bridge(
        "boost", voltage_v=550, module=dict(SHEET) | {"igbt": chip(1100), "diode": chip(0)}, cooling={"sink_k_per_w": 0}
    )

    def rise(watts, step_s):  # the IGBT loses exactly the power
        drive = Drive(np.array(watts, dtype=float), np.zeros(len(watts)), np.full(len(watts), step_s), 1)
        return heat_bridge(stage, drive, ())[0][0].hot_c

    assert (rise([1], 0.1)[0], rise([500], np.inf)[0]) == pytest.approx((0.01958141, 12), rel=1e-6)
    assert np.ptp(rise([1000, 0] * 1500, 0.5 / frequency)[-2:]) == pytest.approx(square_wave_swing, rel=1e-6)


def test_temperatures_follow_the_coupled_equations():
    stage, power_w = bridge(), 6e5
    cold_hot = np.array(
        [losses.device_loss(stage, np.array([power_w]), power_w, diode=diode)[:, 0] for diode in (False, True)]
    )
    r = np.array([[*chip.foster_k_per_w, chip.case_to_sink_k_per_w] for chip in (SHEET.igbt, SHEET.diode)])

    def junctions(x):
        return 25 + x[0] + x[1:].reshape(2, 5).sum(axis=1)

    def change(_, x):
        loss = cold_hot[:, 0] + (cold_hot[:, 1] - cold_hot[:, 0]) * (junctions(x) - 25) / 100
        return [
            (0.02 * loss.sum() - x[0]) / 30,
            *((r * loss[:, None] - x[1:].reshape(2, 5)) / [0.0008, 0.013, 0.05, 0.6, 0.6]).ravel(),
        ]

    solved = integrate.solve_ivp(change, (0, 1000), np.zeros(11), "LSODA", t_eval=[20, 1000], rtol=1e-9, atol=1e-9).y.T
    stepped, _ = heat_bridge(stage, Drive(np.full(400, power_w), np.full(400, 20.0), np.full(400, 0.05), power_w), ())
    assert [device.hot_c[-1] for device in stepped] == pytest.approx(junctions(solved[0]), abs=0.02)
    assert [device.hot_c[0] for device in heat_bridge(stage, steady(power_w), ())[0]] == pytest.approx(
        junctions(solved[1])
    )
