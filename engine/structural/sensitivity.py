"""How beta depends on each given number, and the partial safety factors of a design point."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, special

from engine.base.arrays import Column
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.structural.design_point.global_search import design_points_if_any
from engine.structural.form_analysis import FormResult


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
    """The variable's value at the design point, in its own unit."""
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
    characteristic, at = np.array(values), np.array(list(result.design_point.values()))
    with np.errstate(all="ignore"):
        factor = (at / characteristic) ** np.where(np.array(list(result.alpha.values())) * characteristic < 0, -1, 1)
    return PartialFactors(
        variable=state.names,
        characteristic_value=characteristic,
        design_value=at,
        factor=np.where(at * characteristic > 0, factor, np.nan),
    )


def sensitivities(request: LimitStateRequest, beta: float) -> Sensitivities:
    given = list(_parameters(request))
    values, slopes = np.array([value for _, value, _ in given]), np.array([_derivative(*row[1:]) for row in given])
    names = [name for name, _, _ in given]
    return Sensitivities(
        parameter=names, value=values, derivative=slopes, elasticity=slopes * values / (beta or math.nan)
    )
