"""A limit state with its variables, compiled to one tape from independent standard normals to g."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from engine.base.arrays import Bools, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.probability.expression import MAX_LENGTH, NAME, parse
from engine.probability.families import Marginal
from engine.probability.marginals import marginal
from engine.probability.nataf import Correlation, cholesky_factor
from engine.probability.tape import Node, Recorder, Tape, Term
from engine.probability.variable import Variable

MAX_VARIABLES = 500
MAX_ROWS = 100_000
_NAME = re.compile(NAME)


Expression = Annotated[str, Field(min_length=1, max_length=MAX_LENGTH)]


class RandomModel(Model):
    """Random variables, their correlations, and the constants that expressions may use."""

    variables: Annotated[dict[str, Variable], Field(min_length=1, max_length=MAX_VARIABLES)]
    """The random variables by name, in any consistent units; a parameter may use the variables listed before it."""
    constants: Annotated[dict[str, Number], Field(max_length=10_000, default_factory=dict)]
    """Fixed numbers by name, for use in expressions, in units consistent with the variables'."""
    correlation: Annotated[list[Correlation], Field(max_length=10_000, default_factory=list)]
    """The correlations between pairs of variables, by the Nataf model; pairs that are not listed are uncorrelated."""

    def given(self, constants: Mapping[str, float]) -> Self:
        return self.model_copy(update={"constants": {**self.constants, **constants}})

    def reserve(self, *names: str) -> None:
        for field in ("constants", "variables"):
            if taken := next((name for name in names if name in getattr(self, field)), None):
                raise AnalysisError(f"'{taken}' is set by the analysis; use another name.", field, taken)


class LimitStateRequest(RandomModel):
    limit_state: Expression
    """The limit state function g, as an expression of the variables and constants, in any unit. Failure is g <= 0."""


@dataclass(frozen=True, slots=True)
class LimitState:
    """A limit state compiled to a tape, as a function of independent standard normals u."""

    tape: Tape
    row: int
    """The row of g."""
    names: list[str]
    variable_rows: list[int]
    needed: Bools
    """The rows that g depends on."""
    cholesky: Floats | None
    """The Cholesky factor L that gives the correlated normals z = L u; None without correlations."""

    @property
    def sample_work(self) -> float:
        """The rough time to draw and evaluate one sample, in nanoseconds."""
        return self.tape.work + 4.0 * self.tape.inputs

    def physical(self, value: Floats) -> dict[str, float]:
        """Return the variables' values by name, out of an evaluated tape."""
        return {name: value.item(row) for name, row in zip(self.names, self.variable_rows, strict=True)}

    def notices(self) -> list[Notice]:
        used = [self.needed.item(row) for row in self.variable_rows]
        if all(used):
            return []
        unused = ", ".join(name for name, needed in zip(self.names, used, strict=True) if not needed)
        return [Notice(code="unused_variable", message=f"The limit state does not use: {unused}.")]


def _check_names(request: RandomModel) -> None:
    for field, names in (("variables", request.variables), ("constants", request.constants)):
        for name in names:
            if len(name) > 100 or not _NAME.fullmatch(name):
                raise AnalysisError("A name has up to 100 letters, digits and '_', and no digit first.", field, name)
    for name in request.constants:
        if name in request.variables:
            raise AnalysisError(f"'{name}' is both a constant and a variable.", "constants", name)


def _fixed_marginals(request: RandomModel) -> dict[str, Marginal]:
    """The distributions whose parameters depend on no other variable."""
    fixed = {}
    scope: dict[str, Term] = dict(request.constants)
    probe = Recorder(1)
    for name, variable in request.variables.items():
        distribution = _marginal(name, variable, scope)
        if not isinstance(distribution.from_normal(0.0), Node):
            fixed[name] = distribution
        scope[name] = Node(probe, 0)
    return fixed


def _marginal(name: str, variable: Variable, scope: dict[str, Term]) -> Marginal:
    try:
        return marginal(variable, scope)
    except AnalysisError as error:
        raise error.under("variables", name) from None


class Space:
    """The variables on a tape, to which one limit state after another can be added."""

    def __init__(self, request: RandomModel, more_inputs: int = 0) -> None:
        """Record the variables; `more_inputs` standard normals follow their own, as `spare`."""
        _check_names(request)
        self.names = names = list(request.variables)
        self.recorder = recorder = Recorder(len(names) + more_inputs)
        self.spare = [Node(recorder, len(names) + index) for index in range(more_inputs)]
        self.cholesky = cholesky = (
            cholesky_factor(_fixed_marginals(request), names, request.correlation) if request.correlation else None
        )
        self.scope: dict[str, Term] = dict(request.constants)
        self._rows = []
        for index, (name, variable) in enumerate(request.variables.items()):
            z: Term = Node(recorder, index)
            if cholesky is not None:
                z = sum(float(cholesky[index, j]) * Node(recorder, j) for j in np.flatnonzero(cholesky[index]).tolist())
            self.scope[name] = x = _marginal(name, variable, self.scope).from_normal(z)
            self._rows.append(recorder.row_of(x))
            if len(recorder.constants) > MAX_ROWS:
                raise AnalysisError(
                    f"The variables and their correlations take over {MAX_ROWS} operations.", "variables"
                )
        self._size = len(recorder.constants)

    def term(self, text: str, *path: str | int) -> Term:
        try:
            return parse(text, self.scope)
        except AnalysisError as error:
            raise error.under(*path) from None

    def close(self, g: Term, *path: str | int) -> LimitState:
        """Finish `g` as a limit state. Every term recorded since the variables is invalid afterwards."""
        if not isinstance(g, Node):
            raise AnalysisError(f"The limit state uses no random variable: it is always {g:g}.", *path)
        tape = self.recorder.finish()
        del self.recorder.code[tape.code.shape[1] * self._size :], self.recorder.constants[self._size :]
        return LimitState(tape, g.row, self.names, self._rows, tape.needed_for(g.row), self.cholesky)

    def limit_state(self, text: str, *path: str | int) -> LimitState:
        return self.close(self.term(text, *path), *path)


def compile_limit_state(request: LimitStateRequest) -> LimitState:
    return Space(request).limit_state(request.limit_state, "limit_state")
