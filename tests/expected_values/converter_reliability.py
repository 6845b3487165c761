"""Prints the FIDES and SSAM values of tests/engine/converter/test_reliability.py, without the engine.

The formulas and their sources are in docs/methods/converter.md. The FIDES case is examples/constant-rate-phases.json.
"""

from math import exp, log

import numpy as np
from scipy import stats


def arrhenius(energy_ev, celsius):
    return exp(11604 * energy_ev * (1 / 293 - 1 / (celsius + 273)))


def cycling(hours, cycles, cycle_hours, range_k, peak_c):
    """The FIDES factors of a phase's thermal cycles, for the case and for the solder joints."""
    common = 12 * cycles / hours * exp(1414 * (1 / 313 - 1 / (peak_c + 273)))
    return common * (range_k / 20) ** 4, common * (min(cycle_hours, 2) / 2) ** (1 / 3) * (range_k / 20) ** 1.9


def induced(sensitivity):
    """The FIDES overstress factor, at the default placement, application and ruggedising."""
    return (1.6 * 2 * 1.7) ** (0.511 * log(sensitivity))


def show(name, *values):
    print(f"{name}:", *(f"{value:.7g}" for value in values))


def show_fides():
    thermal = arrhenius(0.7, 80)
    case_on, solder_on = cycling(7000, 350, 20, 30, 55)
    case_off, solder_off = cycling(1760, 176, 1, 10, 20)
    humidity = (80 / 70) ** 4.4 * arrhenius(0.9, 15)
    vibration_off = (0.1 / 0.5) ** 1.5
    show("IGBT, induced factor", induced(5.2))
    show("running: thermal, case, solder", thermal, case_on, solder_on)
    show("standstill: case, solder, humidity, vibration", case_off, solder_off, humidity, vibration_off)

    running = 0.3021 * thermal + 0.00303 * case_on + 0.01515 * solder_on + 0.0003
    standstill = 0.00303 * case_off + 0.01515 * solder_off + 0.0589 * humidity + 0.0003 * vibration_off
    show("IGBT, FIT", induced(5.2) * 1.7 * 4 * (7000 * running + 1760 * standstill) / 8760)

    stress = 0.85 * (360 / 450 / 0.5) ** 3 * arrhenius(0.4, 40) + 0.14 * cycling(8760, 365, 24, 20, 50)[1] + 0.01
    show("capacitor, FIT", induced(6.4) * 1.6 * 4 * 0.21 * stress)


def cycles_to_failure(factors):
    """Eq. 14 of Peyghami et al. (2020) at 40 K about 333 K, with a factor on each of its five parameters."""
    a, size, alpha, beta, mean = factors
    return 9.34e14 * a * (40 * size) ** (-4.416 * alpha) * np.exp(1285 * beta / (333 * mean))


def show_ssam():
    """SSAM takes the life as normal, with its value and gradient at the means. Sampling gives the true quantiles."""
    cov, step, shares = 0.05 / 3, 1e-6, [0.01, 0.1]
    gradient = (cycles_to_failure(1 + step * np.eye(5)) - cycles_to_failure(1 - step * np.eye(5))) / (2 * step)
    ssam = stats.norm.ppf(shares, cycles_to_failure(np.ones(5)), cov * np.linalg.norm(gradient))
    sampled = cycles_to_failure(np.random.default_rng(1).normal(1, cov, (5, 2_000_000)))
    show("SSAM over the true B1 and B10", *(ssam / np.quantile(sampled, shares)).round(3))


if __name__ == "__main__":
    show_fides()
    show_ssam()
