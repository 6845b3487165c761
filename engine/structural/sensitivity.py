"""How beta depends on each given number, and the partial safety factors of a design point."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, special

from engine.base.arrays import Bools, Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.structural.design_point.global_search import design_points_if_any
from engine.structural.form_analysis import FormResult, LocalDesignPoint
from engine.structural.sampling.adaptive_mixture import AdaptiveMixture

_SAMPLED_MOVE, _LONGEST_STEP = 0.5, 0.1
"""A sampled difference changes pf by about the first share, and the parameter by at most the second."""
_SAMPLED_WORK = 1e8


class Sensitivities(Model):
    """The sensitivity of the reliability index to each number in the request, as columns."""

    parameter: list[str]
    """The name of a constant, or of a variable's parameter as it was given, such as `R.cov`."""
    value: Column
    """The parameter's value, in its own unit."""
    derivative: Column
    """The derivative of beta, per unit of the parameter, with the other given parameters held.

    Null where it could not be found.
    """
    elasticity: Column
    """The relative change of beta over that of the parameter (dimensionless)."""


class PartialFactors(Model):
    """The partial safety factors that the design point implies, as columns with a row for each variable."""

    variable: list[str]
    """The variable's name."""
    characteristic_value: Column
    """The variable's characteristic value, in its own unit: the chosen quantile, or else the mean."""
    design_value: Column
    """The variable's value at the nearest design point that it has a part in, in its own unit."""
    factor: Column
    """The partial safety factor: design over characteristic value for a load, and the inverse for a strength.

    It is dimensionless, and null unless the two values have the same sign.
    """


def beta_of(request: LimitStateRequest) -> float:
    return design_points_if_any(compile_limit_state(request)).beta


def _parameters(request: LimitStateRequest) -> Iterator[tuple[str, float, Callable[[float], LimitStateRequest]]]:
    """Yield each number in the request: its name, its value, and a function that makes the request with another."""

    def changed(holder: Any, path: tuple[str, ...], value: float) -> Any:
        if not path:
            return value
        if isinstance(holder, dict):
            return holder | {path[0]: changed(holder[path[0]], path[1:], value)}
        return holder.model_copy(update={path[0]: changed(getattr(holder, path[0]), path[1:], value)})

    def numbers(holder: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], float]]:
        if isinstance(holder, float | int):
            yield path, float(holder)
        elif isinstance(holder, dict | Model):
            for name, inner in dict(holder).items():
                yield from numbers(inner, (*path, name))

    for path, value in numbers({"constants": request.constants, "variables": request.variables}, ()):
        if path[-1] != "quantile" or len(path) == 2:
            yield ".".join(path[1:]), value, partial(changed, request, path)


def _derivative(value: float, varied: Callable[[float], LimitStateRequest]) -> float:
    step = 1e-4 * (abs(value) or 1.0)
    for _ in range(6):  # until the step moves beta only a little
        change = math.inf
        with suppress(AnalysisError):
            change = beta_of(varied(value + step)) - beta_of(varied(value - step))
        if abs(change) < 0.02:
            return change / (2 * step)
        step /= 100
    return math.nan


def _sampled_derivative(
    value: float, varied: Callable[[float], LimitStateRequest], u: Floats, weights: Floats, beta: float
) -> float:
    """Return the derivative of the true beta, from the draws `u` that change sides over a step each way."""

    def failed(at: float) -> Bools:
        state = compile_limit_state(varied(at))
        return BlockFunction(state.tape, state.row)(u) <= 0

    size, density = abs(value) or math.inf, math.exp(-0.5 * beta**2) / math.sqrt(2 * math.pi)
    step, slope = 0.01 * (abs(value) or 1.0), math.nan
    for _ in range(12):
        try:
            above, below = failed(value + step), failed(value - step)
        except AnalysisError:
            size, step = step / 10, step / 100
            continue
        slope = float(weights[below].sum() - weights[above].sum()) / density / (2 * step)
        # Enough draws must change sides, and yet pf must stay nearly straight over the step.
        moved = float(weights[above != below].sum()) / density * max(abs(beta), 1.0) / _SAMPLED_MOVE
        if 0.5 < moved < 2 or (moved < 1 and step >= _LONGEST_STEP * size):
            break
        step = min(step / min(max(moved, 0.03), 30), _LONGEST_STEP * size)
    return slope


def _design_values(result: FormResult) -> tuple[Floats, Floats]:
    """Return each variable's value and alpha at the nearest design point that it has a part in.

    A second mode of failure that matters thus gives its own variables their factors.
    """
    points: list[FormResult | LocalDesignPoint] = [result]
    points += [other for other in result.other_design_points if other.beta < abs(result.beta) + 1]
    own = {name: next((point for point in points if point.alpha[name]), result) for name in result.alpha}
    values, alphas = np.array([(point.design_point[name], point.alpha[name]) for name, point in own.items()]).T
    return values, alphas


def partial_factors(request: LimitStateRequest, quantiles: dict[str, float], result: FormResult) -> PartialFactors:
    state, values = compile_limit_state(request), []
    nodes, weights = special.roots_hermitenorm(40)
    for index, (name, variable) in enumerate(request.variables.items()):
        quantile = quantiles.get(name, variable.characteristic.quantile if variable.characteristic else None)
        axis = np.eye(1, len(state.names), index)[0]
        axis = axis if state.cholesky is None else linalg.solve_triangular(state.cholesky, axis, lower=True)
        x = BlockFunction(state.tape, state.variable_rows[index])(
            np.outer(axis, special.ndtri([quantile]) if quantile else nodes)
        )
        mean = float(x[0] if quantile else x @ weights / weights.sum())
        values.append(mean if abs(mean) > 1e-12 * np.abs(x).min() else 0.0)
    characteristic, (at, alpha) = np.array(values), _design_values(result)
    with np.errstate(all="ignore"):
        factor = (at / characteristic) ** np.where(alpha * characteristic < 0, -1, 1)
    return PartialFactors(
        variable=state.names,
        characteristic_value=characteristic,
        design_value=at,
        factor=np.where(at * characteristic > 0, factor, np.nan),
    )


def sensitivities(request: LimitStateRequest, beta: float, mixture: AdaptiveMixture | None) -> Sensitivities:
    """Return the derivatives of FORM's beta; or of the true one, given a `mixture` that covers failure."""
    given, derivative = list(_parameters(request)), _derivative
    if mixture:
        state = compile_limit_state(request)
        used, count = state.needed[: state.tape.inputs], _SAMPLED_WORK / len(given) / state.sample_work
        drawn, weights, _ = mixture.draw(stream(0, 7), int(np.clip(count, 4000, 60_000)))
        # A variable that g does not use now may come into play with another value of a parameter.
        u = stream(0, 8).standard_normal((used.size, weights.size))
        u[used] = drawn
        derivative = partial(_sampled_derivative, u=u, weights=weights / weights.size, beta=beta)
    values, slopes = np.array([value for _, value, _ in given]), np.array([derivative(*row[1:]) for row in given])
    names = [name for name, _, _ in given]
    return Sensitivities(
        parameter=names, value=values, derivative=slopes, elasticity=slopes * values / (beta or math.nan)
    )
