"""The Nataf model: correlations of physical variables as correlations of their normal images.

With each variable expanded in Hermite polynomials, the physical correlation is a power series in the normal one
(Mehler's formula). Unlike a two-dimensional quadrature, it stays accurate as the correlation nears 1.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import optimize, special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Number
from engine.probability.blocks import elementwise
from engine.probability.families import Marginal

_NODES = 200


class Correlation(Model):
    """The correlation between two random variables, by the Nataf model."""

    between: tuple[str, str]
    """The names of the two variables; neither may have parameters that depend on other variables."""
    rho: Annotated[Number, Field(gt=-1, lt=1)]
    """The linear (Pearson) correlation coefficient of the physical variables, between -1 and 1."""


@cache
def _hermite_basis() -> tuple[Floats, Floats]:
    """The nodes, and the orthogonal matrix of each normalised polynomial times the root of the weights."""
    z, weights = special.roots_hermitenorm(_NODES)
    basis = np.empty((_NODES, _NODES))
    basis[0] = np.sqrt(weights / weights.sum())
    basis[1] = z * basis[0]
    for k in range(2, _NODES):
        basis[k] = (z * basis[k - 1] - np.sqrt(k - 1) * basis[k - 2]) / np.sqrt(k)
    return z, basis


def _expansion(name: str, marginal: Marginal) -> Floats:
    """Hermite coefficients of the standardised variable, from degree 1."""
    z, basis = _hermite_basis()
    with np.errstate(all="ignore"):
        x = elementwise(marginal.from_normal, z)
        weighted = (x - x[_NODES // 2]) * basis[0]
        coefficients = np.einsum("kn,n->k", basis[1:], weighted)
        std = np.sqrt(np.square(coefficients).sum())
    if not max(abs(weighted[0]), abs(weighted[-1])) < 1e-3 * std < np.inf:
        raise AnalysisError(f"'{name}' has too heavy a tail for a linear correlation to be defined.", "between")
    return np.asarray(coefficients / std)


def _normal_correlation(first: Floats, second: Floats, rho: float) -> float:
    series, powers = first * second, np.arange(1, _NODES)

    def physical(r: float) -> float:
        return float((series * r**powers).sum())

    low, high = physical(-1.0), physical(1.0)
    if not low < rho < high:
        raise AnalysisError(f"These distributions allow correlations from {low:.4f} to {high:.4f} only.", "rho")
    return float(optimize.brentq(lambda r: physical(r) - rho, -1.0, 1.0, xtol=1e-14))


def cholesky_factor(marginals: Mapping[str, Marginal], names: Sequence[str], pairs: Sequence[Correlation]) -> Floats:
    """Return the lower-triangular L that turns independent normals u into the Nataf model's correlated z = L u.

    `marginals` holds the variables that have fixed parameters.
    """
    position = {name: index for index, name in enumerate(names)}
    expansions: dict[str, Floats] = {}
    matrix = np.eye(len(names))
    seen: set[frozenset[str]] = set()
    for index, pair in enumerate(pairs):
        try:
            for name in pair.between:
                if name not in position:
                    raise AnalysisError(f"{name!r:.40} is not a variable. {suggestion(name, names)}", "between")
                if name not in marginals:
                    raise AnalysisError(f"'{name}' depends on others by its parameters; it takes no rho.", "between")
                if name not in expansions:
                    expansions[name] = _expansion(name, marginals[name])
            first, second = pair.between
            if first == second or frozenset(pair.between) in seen:
                raise AnalysisError("Name two different variables, and each pair once.", "between")
            seen.add(frozenset(pair.between))
            rho = _normal_correlation(expansions[first], expansions[second], pair.rho) if pair.rho else 0.0
        except AnalysisError as error:
            raise error.under("correlation", index) from None
        matrix[position[first], position[second]] = matrix[position[second], position[first]] = rho
    try:
        return np.linalg.cholesky(matrix).astype(np.float64)
    except np.linalg.LinAlgError:
        raise AnalysisError(
            "These correlations contradict each other: their matrix in normal space is not positive definite. "
            "A pair that is not listed has correlation 0.",
            "correlation",
        ) from None
