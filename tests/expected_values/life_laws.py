"""Prints the expected values of tests/engine/fatigue/test_laws.py from the published formulas, without the engine.

The formulas and their sources are in docs/methods/fatigue.md. Ranges are in K, means in °C and heating times in s.
"""

from math import exp

KELVIN = 273.15


def lesit(range_k, mean_c):
    return 640 * range_k**-5 * exp(78000 / (8.314 * (mean_c + KELVIN)))


def cips_2008(range_k, mean_c, heating_s):
    """For 10 A in each bond wire of 400 µm, and a blocking voltage of 1700 V. The law's kelvin offset is 273."""
    coldest_k = mean_c - range_k / 2 + 273
    return 9.3e14 * range_k**-4.416 * exp(1285 / coldest_k) * heating_s**-0.463 * 10**-0.716 * 17**-0.761 * 400**-0.5


def power_cycling(range_k, mean_c, heating_s):
    held_s = min(max(heating_s, 0.1), 60)
    return 9.34e14 * range_k**-4.416 * exp(1285 / (mean_c + KELVIN)) * (held_s / 1.5) ** -0.3


def skim63(range_k, mean_c, heating_s):
    """For an IGBT whose bond loops have an aspect ratio of 0.31."""
    loop = 0.31 ** (1.942 - 9.012e-3 * range_k)
    heating = (1.434 + heating_s**-1.208) / 2.434
    return 3.4368e14 * range_k**-4.923 * loop * heating * exp(0.06606 / (8.617333e-5 * (mean_c + KELVIN)))


def semikron_an21001(range_k, mean_c):
    """For a module with a base plate, at the reference heating time of 2 s."""
    b = exp(-(range_k - 40) / 17)
    return 2.9e9 * 60**b * range_k ** (-4.3 - b) * exp(4.5e-20 / (1.38e-23 * (mean_c + KELVIN)))


def solder_strain(range_k, mean_c):
    x = range_k + KELVIN
    return exp(-450.87058 + 2.6781201 * x - 0.0041623 * x**2 + 0.0447206 * (mean_c + KELVIN))


def capacitor_life_h(hot_spot_c):
    """For 5000 h at 105 °C and 450 V, run at 400 V."""
    return 5000 * 2 ** ((105 - hot_spot_c) / 10) * (400 / 450) ** -3


def show(name, *values):
    print(f"{name}:", *(f"{value:.7g}" for value in values))


if __name__ == "__main__":
    show("lesit", lesit(50, 80))
    show("cips2008", cips_2008(60, 70, 2))
    show("power_cycling", *(power_cycling(40, 70, heating_s) for heating_s in (0.01, 0.1, 1.5, 10, 600)))
    show("skim63, IGBT and diode", skim63(60, 70, 2), 0.6204 * skim63(60, 70, 2))
    show("semikron_an21001", semikron_an21001(60, 70), semikron_an21001(60, 120))
    show("solder strains", *(solder_strain(size, mean) for mean in (38, 48, 58) for size in (6, 18, 30)))
    show("solder_crack, 2 mm at a strain of 0.001", 2 / (0.00562 * 0.001**1.023))
    show("capacitor", capacitor_life_h(70.13289))
