"""The warnings about figures that no converter has, and that a slip of unit explains.

The limits are assumptions. They lie beyond designs from micro-inverters to medium-voltage converters, in silicon and in
silicon carbide. Each function yields the text of its findings.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.converter import fides
from engine.converter.contradictions import peak_current_a
from engine.converter.datasheets import Chip, Module
from engine.converter.log_distribution import of_factor
from engine.converter.mission import Mission
from engine.converter.parts import BaseRate, Bridge, CapacitorBank, Measured, Part, PhasedCapacitor
from engine.fatigue.laws import ThermalModel
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.laws.power_cycling import Cips2008, CoffinMansonArrhenius, NorrisLandzberg, PowerCycling
from engine.fatigue.laws.solder import SolderCrack
from engine.fatigue.miner_limit_state import Uncertainty

_KELVIN_FROM = 230.0  # -43 °C in kelvin, and hotter in °C than any rating
_IN_KELVIN = "°C, not kelvin"
# By factor: the range of its median, and the largest ratio of its 84 % quantile to its median.
_FACTORS = {
    "miner_sum": (0.0, 20.0, 4.0),
    "life_factor": (0.0, 20.0, 4.0),
    "load_factor": (0.2, 5.0, 1.9),
    "exponent_factor": (0.2, 3.0, 1.9),
    "activation_factor": (0.2, 3.0, 1.9),
    "temperature_factor": (0.7, 1.3, 1.2),
}


def _outside(name: str, value: float | None, low: float, high: float, unit: str) -> Iterator[str]:
    """The finding that a value is out of its usual range. A value of 0 is the same in any unit."""
    if value and not low <= value <= high:
        yield f"'{name}' is {value:g}, which is unusually {'low' if value < low else 'high'}. Give it in {unit}."


def _celsius(name: str, value: float | None) -> Iterator[str]:
    return _outside(name, value, -math.inf, _KELVIN_FROM, _IN_KELVIN)


def _humidity(percent: float) -> Iterator[str]:
    return _outside("humidity_percent", percent, 1.01, 100, "per cent, not as a share")


def _vibration(g_rms: float) -> Iterator[str]:
    return _outside("vibration_g_rms", g_rms, 0, 20, "g")


def _of_chip(name: str, chip: Chip, sheet: Module) -> Iterator[str]:
    current_a, switched_w = sheet.reference_current_a, sheet.reference_current_a * sheet.reference_voltage_v
    yield from _outside(f"{name}.threshold_v", max(chip.threshold_v), 0.01, 20, "V, not mV")
    yield from _outside(f"{name}.resistance_ohm", max(chip.resistance_ohm), 0, 30 / current_a, "ohms, not milliohms")
    # The energy over the switched power is a switching time: 10 ns in silicon carbide, and 4 µs at 6.5 kV.
    energy_j = max(chip.switching_energy_j)
    yield from _outside(f"{name}.switching_energy_j", energy_j, 0, 1.2e-5 * switched_w, "J, not mJ or µJ")
    yield from _outside(f"{name}.foster_tau_s", max(chip.foster_tau_s), 1e-3, 20, "s, not ms")
    # At about 2 V, the reference current warms a junction by some tens of kelvin.
    for field, k_per_w in (
        ("foster_k_per_w", sum(chip.foster_k_per_w)),
        ("case_to_sink_k_per_w", chip.case_to_sink_k_per_w),
    ):
        yield from _outside(f"{name}.{field}", k_per_w, 0, 500 / current_a, "K/W, not K/kW")


def _of_bridge(bridge: Bridge, rated_w: float) -> Iterator[str]:
    sheet = bridge.sheet
    slowest_hz = 150.0 if bridge.kind == "boost" else max(150.0, 3 * bridge.frequency_hz)
    yield from _outside("switching_frequency_hz", bridge.switching_frequency_hz, slowest_hz, 2e6, "Hz, not kHz")
    on_a_grid = bridge.kind in ("grid_side", "single_phase")
    if on_a_grid and not (15 <= bridge.frequency_hz <= 70 or bridge.frequency_hz >= 380):
        yield f"'frequency_hz' is {bridge.frequency_hz:g}, which is that of no grid. Give it in Hz, not rad/s."
    yield from _outside("dc_voltage_v", bridge.dc_voltage_v, 0.02 * sheet.blocking_voltage_v, math.inf, "V, not kV")
    yield from _outside("voltage_v", bridge.voltage_v, 0.02 * bridge.dc_voltage_v, math.inf, "V, not kV")
    if (current_a := peak_current_a(bridge, rated_w)) < 0.01 * sheet.reference_current_a:
        yield (
            f"Rated power takes only {current_a:.3g} A from a module of {sheet.reference_current_a:g} A. "
            "Give 'rated_power_kw' and the power in kW, not MW."
        )
    yield from _outside("sink_k_per_w", bridge.cooling.sink_k_per_w, 0, 500 / current_a, "K/W, not K/kW")
    yield from _outside("sink_tau_s", bridge.cooling.sink_tau_s, 0, 10_000, "s, not ms")
    yield from _outside("blocking_voltage_v", sheet.blocking_voltage_v, 12, 50_000, "V")
    yield from _outside(
        "reference_voltage_v", sheet.reference_voltage_v, 0.02 * sheet.blocking_voltage_v, math.inf, "V, not kV"
    )
    yield from _celsius("max_junction_c", sheet.max_junction_c)
    yield from _celsius("temperatures_c", sheet.temperatures_c[1])
    yield from _of_chip("igbt", sheet.igbt, sheet)
    yield from _of_chip("diode", sheet.diode, sheet)


def _of_law(law: ThermalModel) -> Iterator[str]:
    if isinstance(law, ElectrolyticCapacitor):
        yield from _outside("rated_life_h", law.rated_life_h, 400, 2e6, "hours")
        yield from _celsius("rated_c", law.rated_c)
        yield from _outside("voltage_v", law.voltage_v, 0.005 * law.rated_voltage_v, math.inf, "V, not kV")
    elif isinstance(law, PowerCycling):
        yield from _outside("beta_k", law.beta_k, 20, 30_000, "K, as the activation energy over Boltzmann's constant")
    elif isinstance(law, Cips2008):
        yield from _outside("wire_diameter_um", law.wire_diameter_um, 10, 2000, "µm")
        yield from _outside("blocking_voltage_v", law.blocking_voltage_v, 100, 50_000, "V")
    elif isinstance(law, SolderCrack):
        yield from _outside("length_mm", law.length_mm, 0.02, 200, "mm")
    elif isinstance(law, CoffinMansonArrhenius | NorrisLandzberg):
        yield from _outside("activation_energy_ev", law.activation_energy_ev, 1e-4, 3, "eV")
        yield from _celsius("tested.mean_c", law.tested.mean_c[0] if law.tested else None)
        yield from _celsius("test_peak_c", law.test_peak_c if isinstance(law, NorrisLandzberg) else None)


def of_uncertainty(uncertainty: Uncertainty) -> Iterator[str]:
    """The factors whose median or spread seems to be in per cent."""
    for name, factor in uncertainty:
        if name not in _FACTORS or factor is None:
            continue
        (low, high, widest), logs = _FACTORS[name], of_factor(factor)[0]
        yield from _outside(name, math.exp(logs.median), low, high, "multiples of the nominal value, so about 1")
        if logs.at(np.ones(1))[0] - logs.median > math.log(widest):
            yield f"'{name}' scatters unusually widely. Give its spread as a ratio, not in per cent."


def _of_phase(phase: fides.Phase) -> Iterator[str]:
    for name in ("board_c", "junction_c", "peak_c"):
        yield from _celsius(name, getattr(phase, name))
    yield from _humidity(phase.humidity_percent)
    yield from _vibration(phase.vibration_g_rms)


def of_part(part: Part, rated_w: float) -> Iterator[str]:
    """The suspect figures of a part, in a converter of the rated power in W."""
    if isinstance(part, Bridge):
        yield from _of_bridge(part, rated_w)
    elif isinstance(part, CapacitorBank):
        for name in ("esr_ohm", "low_frequency_esr_ohm"):
            # A capacitor with more than 1000 K for 1 A² could carry no ripple current.
            most_ohm = min(20.0, 1000 / max(part.hot_spot_k_per_w, 1e-9))
            yield from _outside(name, getattr(part, name), 0, most_ohm, "ohms, not milliohms")
        yield from _outside("tau_s", part.tau_s, 0, 1e5, "s")
    elif isinstance(part, BaseRate):
        yield from _outside("base_rate_fit", part.base_rate_fit, 1e-3, math.inf, "failures in 1e9 hours")
    elif isinstance(part, Measured):
        yield from _outside("constant_rate_fit", part.constant_rate_fit, 1e-3, math.inf, "failures in 1e9 hours")
        if (known := part.temperature_c[np.abs(part.temperature_c) < 1000]).size:
            yield from _celsius("temperature_c", float(known.mean()))
    else:
        yield from (finding for phase in part.phases for finding in _of_phase(phase))
        if isinstance(part, PhasedCapacitor):
            yield from _outside("voltage_v", part.voltage_v, 0.002 * part.rated_voltage_v, math.inf, "V, not kV")
    if isinstance(part, Bridge | CapacitorBank | Measured):
        compared = () if isinstance(part, CapacitorBank) else part.compare
        yield from (finding for law in (part.life_model, *compared) if law for finding in _of_law(law))
        yield from of_uncertainty(part.uncertainty)


def of_mission(mission: Mission) -> Iterator[str]:
    """The suspect figures of a mission, but for its series, which `Profile` checks as it reads them."""
    yield from _humidity(mission.humidity_percent)
    yield from _vibration(mission.vibration_g_rms)


def of_repair(rate_per_year: float | None) -> Iterator[str]:
    """The finding that a repair would take over two years."""
    return _outside("repair_rate_per_year", rate_per_year, 0.5, math.inf, "repairs a year, not an hour or a day")
