"""A k-of-n system with too many cut sets to list, by conditional sampling.

Given the variables that they share, the elements fail independently. Each one's probability is then taken along a line
in its own variables, and that of too many failing follows exactly, so no draw has to hit a rare combination.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.probability.blocks import BlockFunction
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.lines import first_crossing
from engine.structural.sampling.sampling_check import hints_of
from engine.structural.sampling.true_model import Effort, descend, integrate


def _conditional_pf(element: Element, own: Floats) -> Callable[[Floats], Floats]:
    """Return the element's pf given all but the component of u along `own`, the private part of its normal."""
    state = element.state
    rows, function = np.flatnonzero(state.needed[: state.tape.inputs]), BlockFunction(state.tape, state.row)

    def g(v: Floats) -> Floats:
        inputs = [v[0]] * state.tape.inputs
        for row, values in zip(rows.tolist(), v, strict=True):
            inputs[row] = values
        return function(inputs)

    if not (length := np.linalg.norm(own)) > 0.02:
        return lambda u: (g(u[rows]) <= 0) / 1.0
    way = own[rows, None] / length

    def chance(u: Floats) -> Floats:
        start = u[rows] - way * (way * u[rows]).sum(axis=0)
        middle = g(start)
        beyond = sum(special.ndtr(-first_crossing(g, start, side * way, middle)) for side in (1.0, -1.0))
        return np.where(middle <= 0, 1 - beyond, beyond)

    return chance


def _at_least(count: int, chances: Floats) -> Floats:
    """Return the probability that `count` or more of independent elements fail, a row of `chances` for each."""
    exactly, enough = np.zeros((count, chances.shape[1])), np.zeros(chances.shape[1])
    exactly[0] = 1.0
    for chance in chances:
        rising = exactly * chance
        exactly -= rising
        exactly[1:] += rising[:-1]
        enough += rising[-1]
    return enough


def sample_k_out_of_n(elements: Sequence[Element], fatal: int, effort: Effort) -> tuple[Check, Floats]:
    """Estimate the probability that `fatal` or more elements fail, and each element's share of it."""
    inputs = elements[0].state.tape.inputs
    users = np.sum([element.state.needed[:inputs] for element in elements], axis=0)
    normals = [e.normals[0] if e.betas.size else np.zeros(inputs) for e in elements]
    functions = [_conditional_pf(e, normal * (users == 1)) for e, normal in zip(elements, normals, strict=True)]
    margins = [BlockFunction(element.state.tape, element.state.row) for element in elements]

    def measure(u: Floats) -> Floats:
        chances = np.array([function(u) for function in functions])
        failed = _at_least(fatal, chances)
        return np.vstack([failed, chances * (failed / np.maximum(chances.sum(axis=0), 1e-300))])

    way_down = descend(lambda u: np.sort([g(u) for g in margins], axis=0)[fatal - 1], np.zeros(inputs), effort.seed)
    hints = np.vstack([way_down, *map(hints_of, elements)]) * (users > 1)
    brief = Effort(effort.seed, effort.samples, batch=1000, batches=20)
    found = integrate(measure, hints, brief, lambda mean: (mean > 0) & (np.arange(mean.size) == 0))
    return found.check(), found.mean[1:] / (found.mean[0] or 1.0)
