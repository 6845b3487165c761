"""The tanh-sinh rule on (0, 1), which copes with singular ends."""

import numpy as np
from scipy import special

_STEPS = np.linspace(-3, 3, 401)
NODES = special.expit(np.pi * np.sinh(_STEPS))
WEIGHTS = NODES * (1 - NODES) * np.pi * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])
