"""Design by reliability: the size or least cost that meets a target, with sensitivities and partial factors."""

import math
from functools import cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import optimize, special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Number, Result
from engine.base.sharding import stream
from engine.probability.expression import parse
from engine.probability.limit_state import Expression, compile_limit_state
from engine.structural.checked_form import check_form
from engine.structural.design_point.joint_design_point import Element
from engine.structural.design_point.local_search import REACH
from engine.structural.form_analysis import FormRequest, FormResult
from engine.structural.sampling import sampling_check
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import Effort
from engine.structural.sensitivity import PartialFactors, Sensitivities, beta_of, partial_factors, sensitivities
from engine.structural.targets import Target, target_beta

_SLACK = 1e-6  # on the safe side of a target, so that rounding cannot turn the verdict
_STARTS = 4
_CORRECTIONS = 6
_NOISE = 0.01  # as _SLACK, for a sampled beta


class ConstantSweep(Model):
    """A constant to vary, and the values at which to compute the reliability index."""

    constant: str
    """The name of a constant in `constants` or `choose`."""
    values: Annotated[list[Number], Field(min_length=1, max_length=1000)]
    """The values to give it, in the constant's own unit."""


class Range(Model):
    """The range within which a design constant is chosen."""

    lower: Annotated[Number, Field(ge=-1e100)]
    """The least value allowed, in the constant's own unit."""
    upper: Annotated[Number, Field(le=1e100)]
    """The greatest value allowed, in the constant's own unit."""

    def at(self, share: float) -> float:
        """Return the value at a `share` (0 to 1) of the range, on a logarithmic scale if the range is positive."""
        if self.lower > 0:
            return math.exp((1 - share) * math.log(self.lower) + share * math.log(self.upper))
        return self.lower + share * (self.upper - self.lower)

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.lower >= self.upper:
            raise AnalysisError("'upper' must exceed 'lower'.", "upper")
        return self


class Requirement(Model):
    """A reliability constraint: a further limit state, and the target that it must meet."""

    limit_state: Expression
    """An expression g of the variables and constants. Failure is g <= 0."""
    target: Target
    """The target reliability index (dimensionless): a number, or a class of a standard."""


class DesignRequest(FormRequest):
    """A limit state for reliability-based design, with the constants to choose or to vary."""

    sweep: ConstantSweep | None = None
    """A constant to vary about the final design, to show how beta depends on it."""
    choose: Annotated[dict[str, Range], Field(max_length=10, default_factory=dict)]
    """The constants to choose so that the target is met. More than one need a `cost`."""
    cost: Expression | None = None
    """The cost to minimise, as an expression of the constants, in any unit."""
    constraints: Annotated[tuple[Requirement, ...], Field(max_length=20)] = ()
    """Further limit states that must meet their targets."""
    characteristic_quantiles: Annotated[dict[str, Annotated[Number, Field(gt=0, lt=1)]], Field(default_factory=dict)]
    """The quantile (0 to 1) that defines each variable's characteristic value, for partial safety factors.

    By default that of the variable's own `characteristic` is taken, or else its mean.
    """

    @model_validator(mode="after")
    def _is_a_task(self) -> Self:
        if self.choose and self.target is None:
            raise AnalysisError("Choosing constants needs a 'target'.", "target")
        if (self.cost and not self.choose) or (not self.cost and (len(self.choose) > 1 or self.constraints)):
            raise AnalysisError("A 'cost' needs 'choose'; several constants or constraints need a 'cost'.", "cost")
        if self.sweep and self.sweep.constant not in (known := [*self.constants, *self.choose]):
            raise AnalysisError(
                f"There is no such constant. {suggestion(self.sweep.constant, known)}", "sweep", "constant"
            )
        for name in self.characteristic_quantiles.keys() - self.variables.keys():
            raise AnalysisError(
                f"There is no such variable. {suggestion(name, self.variables)}", "characteristic_quantiles", name
            )
        return self


class BetaSweep(Model):
    """The reliability index against the value of one constant, as columns."""

    value: Column
    """The value of the constant, in its own unit."""
    beta: Column
    """The reliability index (dimensionless); null where the limit state never or always fails."""
    pf: Column
    """The failure probability, Φ(-beta) (0 to 1)."""
    method: list[Method] | None = None
    """How each pf was got: `first_order` unless sampling shows that to be off, and then `sampling`."""


class DesignResult(Result):
    """The final design, with its reliability, sensitivities and partial safety factors."""

    chosen: dict[str, float]
    """The value found for each constant in `choose`, in its own unit."""
    cost: float | None
    """The cost of the final design, in the unit of the `cost` expression; null without one."""
    form: FormResult
    """The FORM result of the main limit state at the final design.

    Where FORM's pf is over 1.4 times off, or has several design points or a corner, its `pf`, `beta` and `target` are
    by sampling; `pf` then equals `check.pf`.
    """
    constraints: list[FormResult]
    """The FORM result of each constraint at the final design, in the order given; corrected as `form` is."""
    sweep: BetaSweep | None
    """The reliability index for each value of the swept constant; null without `sweep`."""
    sensitivities: Sensitivities
    """The derivatives of beta by each constant and numeric parameter, at the final design; sampled if `form` is."""
    partial_factors: PartialFactors
    """The partial safety factor of each variable at the final design."""
    pf: float | None = None
    """The final design's failure probability (0 to 1): that of `form`, unless sampling shows that to be off."""
    beta: float | None = None
    """The final design's reliability index, -Φ⁻¹(pf) (dimensionless); null if pf is 0 or 1."""
    method: Method = "first_order"
    """How `pf` was got: `first_order` or `sampling`."""


def _margin(request: FormRequest, constants: dict[str, float]) -> float:
    try:
        return min(max(beta_of(request.given(constants)), -REACH), REACH) - target_beta(request.target or 0.0) - _SLACK
    except AnalysisError as error:
        where = ", ".join(f"{name} = {value:.6g}" for name, value in constants.items())
        raise AnalysisError(f"At {where}: {error}", *error.path, code=error.code) from None


def _solve(request: DesignRequest, notices: list[Notice]) -> dict[str, float]:
    ((name, span),) = request.choose.items()

    def margin(share: float) -> float:
        return _margin(request, {name: span.at(share)})

    shares = np.linspace(0, 1, 33)
    margins = np.array([margin(share) for share in shares.tolist()])
    if not (crossings := np.flatnonzero(np.diff(margins > 0))).size:
        low, high = (end + target_beta(request.target or 0.0) for end in (margins.min(), margins.max()))
        raise AnalysisError(
            f"In this range beta stays from {low:.3g} to {high:.3g}, and never equals the target.",
            "choose",
            name,
            code="target_out_of_reach",
        )
    if crossings.size > 1:
        notices.append(Notice(code="several_solutions", message=f"Higher values of '{name}' give the target too."))
    return {name: span.at(optimize.brentq(margin, shares[crossings[0]], shares[crossings[0] + 1], xtol=1e-13))}


def _cost(request: DesignRequest, constants: dict[str, float]) -> float:
    try:
        cost = parse(request.cost or "", request.constants | constants)
    except AnalysisError as error:
        raise error.under("cost") from None
    if not (isinstance(cost, float) and math.isfinite(cost)):
        raise AnalysisError(f"The cost is not a number at {constants}.", "cost")
    return cost


def _cheapest(request: DesignRequest, required: list[FormRequest], notices: list[Notice]) -> dict[str, float]:
    def constants(shares: Floats) -> dict[str, float]:
        return {
            name: span.at(share)
            for (name, span), share in zip(request.choose.items(), shares.clip(0, 1).tolist(), strict=True)
        }

    @cache
    def margins(shares: tuple[float, ...]) -> Floats:
        return np.array([_margin(each, constants(np.array(shares))) for each in required])

    def relative(shares: Floats, unit: float) -> float:
        return _cost(request, constants(shares)) / unit

    size, found = len(request.choose), []
    scan = np.vstack([np.linspace(np.zeros(size), np.ones(size), 5), stream(0).random((8 * size, size))])
    for start in sorted(scan, key=lambda shares: abs(margins(tuple(shares)).min()))[:_STARTS]:
        unit = abs(_cost(request, constants(start))) or 1.0
        constraint = {"type": "ineq", "fun": lambda shares: margins(tuple(shares)) - 10 * _SLACK}
        options: Any = {"method": "SLSQP", "constraints": constraint, "options": {"ftol": 1e-9, "eps": 1e-6}}
        end = optimize.minimize(relative, start, (unit,), bounds=[(0, 1)] * size, **options)
        if margins(tuple(end.x)).min() >= 0:
            found.append((_cost(request, constants(end.x)), end.x.tolist()))
    if not found:
        raise AnalysisError(
            "No design within these ranges was found that meets every target.", "choose", code="target_out_of_reach"
        )
    least, best = min(found)
    if sum(cost <= least + 1e-4 * abs(least) for cost, _ in found) < 2:
        notices.append(
            Notice(code="optimum_unconfirmed", message="Only one search ended here; a cheaper design may exist.")
        )
    if edge := [name for name, share in zip(request.choose, best, strict=True) if not 1e-6 < share < 1 - 1e-6]:
        notices.append(Notice(code="at_bound", message=f"At the end of its range: {', '.join(edge)}."))
    return constants(np.array(best))


def _choose(request: DesignRequest, others: list[FormRequest]) -> tuple[dict[str, float], list[Notice], list[bool]]:
    """Choose the constants by FORM. Where sampling must replace it there, its target is moved by as much.

    Also tells for which limit states that was so.
    """
    wanted, sampled = [request, *others], [False] * (1 + len(others))
    aims, chosen, notices = wanted, dict[str, float](), list[Notice]()
    for attempt in range(_CORRECTIONS * bool(request.choose)):
        aimed, noted = request.model_copy(update={"target": aims[0].target}), list[Notice]()
        try:
            chosen, notices = _cheapest(aimed, aims, noted) if request.cost else _solve(aimed, noted), noted
        except AnalysisError:
            if not attempt:
                raise
            break  # the verdict and a warning say that the design misses its target
        checks = [check_form(each.given(chosen), was) for each, was in zip(wanted, sampled, strict=True)]
        sampled = [check.replaces_form for check in checks]
        moved = [
            each.model_copy(update={"target": target_beta(each.target or 0.0) + check.offset + _NOISE})
            if check.replaces_form
            else each
            for each, check in zip(wanted, checks, strict=True)
        ]
        if all(
            abs(target_beta(a.target or 0.0) - target_beta(b.target or 0.0)) < 0.7 * _NOISE
            for a, b in zip(aims, moved, strict=True)
        ):
            break
        aims = moved
    return chosen, notices, sampled


def _missed_targets(results: list[FormResult]) -> list[Notice]:
    """Warn where the chosen constants miss a target by the sampled beta."""
    return [
        Notice(
            code="form_inaccurate",
            message=f"Sampling gives this design a beta of {each.beta:.3g}, for the target {each.target.beta:g}. "
            "No design that meets it was found; widen the ranges in 'choose'.",
        )
        for each in results
        if each.target and each.target.verdict == "not_met"
    ]


def _sweep(request: FormRequest, swept: ConstantSweep, notices: list[Notice]) -> BetaSweep:
    """Solve each value of the sweep, and check it against the true model."""
    betas, methods, uncertain, undefined = [], [], [], any(each.code == "undefined_limit_state" for each in notices)
    for value in swept.values:
        element = Element.of(compile_limit_state(request.given({swept.constant: value})), "limit_state")
        linear, check = sampling_check.check_element(
            element, Effort(request.seed, cov=0.03, batch=3000), request.verify
        )
        pf, method = sampling_check.settle(linear, check)
        betas.append(element.design.beta if method == "first_order" else -float(special.ndtri(pf)))
        methods.append(method)
        uncertain += [f"the pf at {swept.constant} = {value:g}"] * sampling_check.is_uncertain(pf, check)
        if check and not undefined and (found := sampling_check.undefined_notices([element], pf, request.seed)):
            notices += found
            undefined = True
    notices += sampling_check.uncertainty_notices(uncertain)
    return BetaSweep(
        value=np.array(swept.values), beta=np.array(betas), pf=special.ndtr(-np.array(betas)), method=methods
    )


def design(request: DesignRequest) -> DesignResult:
    """Find the design constants that meet a target reliability index, with sensitivities and partial safety factors.

    One constant z without a cost solves beta(z) = target, at the lowest such value found. With a cost, the problem is

        minimise cost(z) subject to beta_i(z) >= target_i for every limit state i

    by a local search from four starts, for up to 10 constants within their ranges. Where FORM's pf is over 1.4 times
    off, or has several design points or a corner, the sampled beta takes its place: in the choice of the constants, in
    the result and in the sensitivities. A partial factor is the design value over the characteristic value for a load,
    and the inverse for a strength. Constants and the cost keep the caller's units.

    Source: Gintautas and Sørensen (2015), appendix C.4.
    """
    others: list[FormRequest] = [request.model_copy(update=dict(each)) for each in request.constraints]
    for index, other in enumerate(others):
        try:
            compile_limit_state(other.given({name: span.at(0.5) for name, span in request.choose.items()}))
        except AnalysisError as error:
            raise error.under("constraints", index) if error.path == ("limit_state",) else error from None
    chosen, notices, sampled = _choose(request, others)
    final, sweep = request.given(chosen), None
    checks = [check_form(each.given(chosen), was) for each, was in zip((request, *others), sampled, strict=True)]
    result, *constraints = (check.result() for check in checks)
    notices += [
        n for each in (result, *constraints) for n in each.warnings if not (others and n.code == "unused_variable")
    ]
    notices += _missed_targets([result, *constraints]) if request.choose else []
    if request.sweep:
        sweep = _sweep(final, request.sweep, notices)
    pf, method = checks[0].settled()
    return DesignResult(
        pf=pf,
        beta=sampling_check.reliability_index(pf),
        method=method,
        chosen=chosen,
        cost=_cost(request, chosen) if request.cost else None,
        form=result,
        constraints=constraints,
        sweep=sweep,
        sensitivities=sensitivities(final, result.beta, checks[0].mixture if checks[0].replaces_form else None),
        partial_factors=partial_factors(final, request.characteristic_quantiles, result),
        warnings=notices,
    )
