"""The kernel's draws of the time to a rotor's next failure."""

import math

import numpy as np

from engine.base.jit import borrowing_kernel
from engine.maintenance.kernel.state import World


@borrowing_kernel
def _mixed(bits: np.uint64, more: int) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    bits += np.uint64(more + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@borrowing_kernel
def draw_life(w: World, rotor: int, k: int) -> float:
    """Draw the Weibull life of a rotor's part for task k, in running hours: scale · (−ln U)^(1 / shape), U uniform.

    A part's n-th life depends only on the seed, the part and n, which gives the settings of a sweep common random
    numbers.
    """
    farm, task = w.farm[0], w.tasks[k]
    bits = _mixed(
        _mixed(np.uint64(farm.seed), ((rotor // farm.rotors) << 20) + ((rotor % farm.rotors) << 8) + k),
        w.draws[rotor, k],
    )
    w.draws[rotor, k] += 1
    exponential = -math.log((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52)
    return float(task.scale_h * (exponential if task.inverse_shape == 1.0 else exponential**task.inverse_shape))
