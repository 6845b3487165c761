"""The kernel's random lives and durations.

A draw depends only on the seed, on what it is for, and on how many of its kind came before. That gives the settings of
a sweep common random numbers.
"""

import math
from typing import Any

import numpy as np

from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.state import World, codes

DURATION, DETECTION, _ANGLE = codes(3)
_SHORTEST_H = 1e-4  # so that time always moves on


@inner_kernel
def mixed(bits: np.uint64, more: int) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    bits += np.uint64(more + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner_kernel
def uniform(bits: np.uint64) -> float:
    return float((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52)


@inner_kernel
def rotor_bits(w: World, rotor: int, stream: int, count: int) -> np.uint64:
    """The random bits for the `count`-th time that a task comes up on a rotor."""
    farm = w.farm[0]
    key = ((rotor // farm.rotors) << 20) + ((rotor % farm.rotors) << 8) + stream
    return mixed(mixed(np.uint64(farm.seed), key), count)


@inner_kernel
def outage_bits(w: World, g: int) -> np.uint64:
    """The random bits for the next occurrence of an outage."""
    return mixed(mixed(np.uint64(w.farm[0].seed), (1 << 40) + g), w.outages[g].begun)


@inner_kernel
def weibull_life(bits: np.uint64, scale_h: float, inverse_shape: float, age_h: float) -> float:
    """Draw what is left of a Weibull life that has lasted `age_h`, in hours.

    With E = −ln U and U uniform, it is scale · ((age / scale)^shape + E)^(1 / shape) − age.
    """
    exponential = -math.log(uniform(bits))
    if inverse_shape == 1.0:
        return scale_h * exponential
    hazard = (age_h / scale_h) ** (1.0 / inverse_shape) if age_h else 0.0
    if hazard > 1.0:  # this form keeps its digits when little is left
        return age_h * math.expm1(inverse_shape * math.log1p(exponential / hazard))
    return float(max(scale_h * (hazard + exponential) ** inverse_shape - age_h, 0.0))


@inner_kernel
def draw_hours(w: World, kind: Any, bits: np.uint64) -> float:
    """Draw the duration of a task or an outage: one of those observed, or lognormal by the Box-Muller transform."""
    bits = mixed(bits, DURATION)
    if kind.observed:
        hours = w.observed_h[kind.first_observed + int(uniform(bits) * kind.observed)]
    else:
        z = math.sqrt(-2.0 * math.log(uniform(bits))) * math.cos(2.0 * math.pi * uniform(mixed(bits, _ANGLE)))
        hours = kind.hours * math.exp(kind.ln_std * (z - 0.5 * kind.ln_std))
    return float(max(hours, _SHORTEST_H))
