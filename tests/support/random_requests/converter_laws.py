"""The life models of power electronics, written out from their formulas, with a factor on each of their constants."""

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.laws import between, one_of

BOLTZMANN_EV = 8.617333262e-5
CYCLING = (
    "lesit",
    "power_cycling",
    "cips2008",
    "skim63",
    "semikron_an21001",
    "coffin_manson_arrhenius",
    "norris_landzberg",
    "solder_crack",
)
_AN_21001 = {
    "base_plate": (2.9e9, 40, 4.5e-20, 1, -0.75),
    "no_base_plate": (2.9e9, 40, 4.5e-20, 0.38, -0.7),
    "sintered": (2.05e11, 38, 2.54e-20, 1.44, -1.21),
}


def life_model(rng: Generator, kind: str) -> dict:
    alpha, tested = -between(rng, 3, 6), {"range_k": [1, 200], "mean_c": [0, 200]}
    constants = {
        "power_cycling": {"a": 1e6 * 60.0**-alpha, "alpha": alpha, "beta_k": between(rng, 800, 2000), "gamma": -0.3},
        "cips2008": {"current_per_bond_a": 10, "blocking_voltage_v": 1700, "wire_diameter_um": 400},
        "skim63": {"aspect_ratio": between(rng, 0.2, 0.4)},
        "semikron_an21001": {"module": one_of(rng, list(_AN_21001))},
        "coffin_manson_arrhenius": {"a": 60.0**-alpha, "alpha": alpha, "activation_energy_ev": 0.4, "tested": tested},
        "norris_landzberg": {
            "test_cycles": 1e6,
            "test_range_k": between(rng, 30, 100),
            "test_peak_c": 110,
            "test_period_s": 60,
            "tested": tested,
        },
        "solder_crack": {"length_mm": 2, "a": 0.005, "b": between(rng, 0.9, 1.2), "strain_error": 0.2},
        "electrolytic_capacitor": {"rated_life_h": 5000, "voltage_v": between(rng, 300, 440), "rated_voltage_v": 450},
    }
    return {"kind": kind, **constants.get(kind, {})}


def life(law: dict, size, kelvin, heating_s, exponent=1.0, activation=1.0):
    """The cycles to failure at a range in K, a mean in kelvin and a heating time in s; a capacitor's life in s."""
    match law["kind"]:
        case "lesit":
            return 640 * size ** (-5 * exponent) * np.exp(activation * 78000 / (8.314 * kelvin))
        case "power_cycling":
            heating = (np.clip(heating_s, 0.1, 60) / 1.5) ** law["gamma"]
            return law["a"] * size ** (law["alpha"] * exponent) * np.exp(activation * law["beta_k"] / kelvin) * heating
        case "cips2008":  # for heating times of 1 to 15 s
            build = law["current_per_bond_a"] ** -0.716 * (law["blocking_voltage_v"] / 100) ** -0.761
            coldest = np.maximum(kelvin - 0.15 - size / 2, 100)
            thermal = size ** (-4.416 * exponent) * np.exp(activation * 1285 / coldest) * heating_s**-0.463
            return 9.3e14 * thermal * build * law["wire_diameter_um"] ** -0.5
        case "skim63":
            loop = law["aspect_ratio"] ** (1.942 - 0.009012 * np.minimum(size, 300))
            thermal = size ** (-4.923 * exponent) * np.exp(activation * 0.06606 / (BOLTZMANN_EV * kelvin))
            return 3.4368e14 * thermal * loop * (1.434 + heating_s**-1.208) / 2.434
        case "semikron_an21001":
            a, knee, energy, c, gamma = _AN_21001[law.get("module", "base_plate")]
            b = np.exp(-(size - knee) / 17)
            heating = (c + np.maximum(heating_s, 0.04) ** gamma) / (c + 2**gamma) * law.get("thickness_factor", 1)
            return a * 60**b * size ** (-4.3 * exponent - b) * np.exp(activation * energy / 1.38e-23 / kelvin) * heating
        case "coffin_manson_arrhenius":
            arrhenius = np.exp(activation * law["activation_energy_ev"] / (BOLTZMANN_EV * kelvin))
            return law["a"] * size ** (law["alpha"] * exponent) * arrhenius
        case "norris_landzberg":
            cooler = 1 / (kelvin + size / 2) - 1 / (law["test_peak_c"] + 273.15)
            swing = (law["test_range_k"] / size) ** (1.9 * exponent)
            faster = (law["test_period_s"] / (2 * heating_s)) ** 0.3
            return law["test_cycles"] * swing * faster * np.exp(activation * 0.1216 / BOLTZMANN_EV * cooler)
        case "solder_crack":
            tested = np.clip(size, 6, 30)
            x = tested + 273.15
            strain = np.exp(-450.87058 + 2.6781201 * x - 0.0041623 * x * x + activation * 0.0447206 * kelvin)
            strain = strain * (size / tested) ** (tested * (2.6781201 - 2 * 0.0041623 * x))
            return law["length_mm"] / (law["a"] * strain ** (law["b"] * exponent))
    gain = (law["voltage_v"] / law["rated_voltage_v"]) ** (-3 * exponent)
    return 3600 * law["rated_life_h"] * 2 ** (activation * (378.15 - kelvin) / 10) * gain
