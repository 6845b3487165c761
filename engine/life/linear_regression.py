"""Linear regression on expressions of the data (Kostandyan 2013, appendix B), by QR on scaled columns."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import linalg, special

from engine.base.arrays import Column, Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Result
from engine.life.observations import Confidence, as_notices
from engine.life.regression_checks import check_regression
from engine.probability.blocks import BlockFunction
from engine.probability.expression import parse
from engine.probability.tape import Node, Recorder

_Expression = Annotated[str, Field(min_length=1, max_length=2000)]
_Table = Annotated[dict[Annotated[str, Field(max_length=100)], Values], Field(min_length=1, max_length=100)]
_MAX_CELLS = 20_000_000


class RegressionRequest(Model):
    """A table of data, and the linear model to fit to it by least squares."""

    data: _Table
    """The data as named columns of one length, in the caller's units. A row that lacks a needed value is skipped."""
    response: _Expression
    """The dependent variable: an expression of the data's columns, such as log10(cycles)."""
    terms: Annotated[list[_Expression], Field(min_length=1, max_length=50)]
    """The regressors: expressions of the data's columns, such as log10(stress). Each gets one coefficient."""
    intercept: bool = True
    """Whether the model has a constant term."""
    test: Annotated[tuple[_Expression, ...], Field(max_length=50)] = ()
    """The terms whose joint removal is to be tested by an F-test, written exactly as in `terms`."""
    predict: _Table | None = None
    """The points at which to predict the response, as columns named like those of `data` and in their units."""
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        for field, table in (("data", self.data), ("predict", self.predict or {})):
            sizes = {column.size for column in table.values()}
            if len(sizes) > 1 or 0 in sizes or max(sizes, default=0) * len(self.terms) > _MAX_CELLS:
                raise AnalysisError(
                    f"The columns need one length, and rows times terms may be at most {_MAX_CELLS}.", field
                )
        if not set(self.test) <= set(self.terms):
            raise AnalysisError("Write each exactly as in 'terms'.", "test")
        return self


class Coefficients(Model):
    """The fitted coefficients, as columns with one entry for each term."""

    term: list[str]
    """The term's expression, or `intercept`."""
    value: Column
    """The least-squares estimate, in the response's unit per unit of the term."""
    standard_error: Column
    """The standard error of the coefficient, in its unit."""
    lower: Column
    """The lower confidence bound of the coefficient by Student's t, in its unit."""
    upper: Column
    """The upper confidence bound of the coefficient by Student's t, in its unit."""
    partial_f: Column
    """The partial F statistic for removing this term alone, (value / standard_error)²; dimensionless."""
    p_value: Column
    """The p-value of `partial_f`, from 0 to 1. A small one says that the coefficient differs from 0."""


class FTest(Model):
    """The F-test of the hypothesis that the coefficients of all terms in `test` are 0."""

    f: float | None
    """The F statistic, dimensionless; null if the model fits without any residual."""
    p_value: float | None
    """The p-value of `f`, from 0 to 1; null where `f` is."""


class Predictions(Model):
    """Predictions at the rows of `predict`, of the response as it is written: a logarithm stays a logarithm."""

    value: Column
    """The predicted response, in its unit."""
    mean_lower: Column
    """The lower confidence bound of the mean response, in its unit."""
    mean_upper: Column
    """The upper confidence bound of the mean response, in its unit."""
    prediction_lower: Column
    """The lower end of the prediction interval for one new observation, in the response's unit."""
    prediction_upper: Column
    """The upper end of the prediction interval for one new observation, in the response's unit."""


class RegressionResult(Result):
    """A fitted linear model, with its uncertainty, tests and predictions."""

    coefficients: Coefficients
    """The coefficients with their standard errors, confidence bounds and partial F-tests."""
    covariance: list[list[float]]
    """The coefficients' covariance matrix s² (X'X)⁻¹, in their order and in the products of their units."""
    residual_std: float
    """The residual standard deviation s, in the response's unit."""
    degrees_of_freedom: int
    """The number of rows used, minus the number of coefficients."""
    r_squared: float | None
    """The coefficient of determination R², from 0 to 1.

    It is taken about the mean, or about 0 without an intercept, and is null if the response does not vary about that.
    """
    adjusted_r_squared: float | None
    """R² adjusted for the number of coefficients; dimensionless, and null where `r_squared` is."""
    residuals: Column
    """The observed minus the fitted response of each row, in its unit; null for a row that was skipped."""
    test: FTest | None
    """The joint F-test of the terms in `test`; null if none was asked for."""
    predictions: Predictions | None
    """The predictions at the rows of `predict`; null without it."""
    checks: dict[str, float | None] = Field(default_factory=dict)
    """The p-value of each check of the model, from 0 to 1; null where the data do not allow it.

    A small one shows `lack_of_fit` at repeated points, `curvature` or an `outlier`, or speaks against `equal_scatter`.
    """


def _evaluate(text: str, table: Mapping[str, Floats], used: set[str], *path: str | int) -> Floats:
    """Evaluate an expression on each row of a table, and add the columns that it reads to `used`.

    It is NaN where a value that it uses is missing.
    """
    recorder, columns = Recorder(len(table)), np.array(list(table.values()))
    try:
        row = recorder.row_of(parse(text, {name: Node(recorder, index) for index, name in enumerate(table)}))
    except AnalysisError as error:
        raise error.under(*path) from None
    tape = recorder.finish()
    values = np.broadcast_to(BlockFunction(tape, row)(columns), columns.shape[1])
    needed = tape.needed_for(row)[: len(table)]
    used.update(compress(table, needed))
    missing = np.isnan(columns[needed]).any(axis=0)
    if (undefined := ~(np.abs(values) < 1e120) & ~missing).any():
        raise AnalysisError(
            f"{text!r:.60} is not a number, or too large, in row {int(undefined.argmax())} (from 0).", *path
        )
    return np.where(missing, np.nan, values)


def _design(request: RegressionRequest, table: Mapping[str, Floats], used: set[str], field: str) -> Floats:
    """Build the design matrix X: a row for each row of the table, and a column for each coefficient."""
    columns = [
        _evaluate(term, table, used, *(("terms", index) if field == "data" else (field,)))
        for index, term in enumerate(request.terms)
    ]
    return np.column_stack([np.ones(columns[0].size)] * request.intercept + columns)


def regression(request: RegressionRequest) -> RegressionResult:
    """Fit a linear regression by least squares, with its covariance, partial F-tests and prediction intervals.

    For the design matrix X of n rows and k coefficients, the response Y and Student's quantile t:

        b = (X'X)⁻¹ X'Y,    s² = |Y − X b|² / (n − k),    Cov(b) = s² (X'X)⁻¹
        a new observation at x lies within x'b ± t s √(1 + x'(X'X)⁻¹x)

    Units are the caller's. The errors are taken as independent, normal and of one variance, and n must exceed k.
    The residuals are tested for lack of fit, curvature, unequal scatter and an outlier. Run-outs are censored data,
    and belong in an accelerated life test.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, appendix B, whose formula for b is misprinted.
    """
    used: set[str] = set()
    names, full = ["intercept"] * request.intercept + request.terms, _design(request, request.data, used, "data")
    response = _evaluate(request.response, request.data, used, "response")
    known = ~np.isnan(response + full.sum(axis=1))
    x, y, freedom = full[known], response[known], int(known.sum()) - len(names)
    if freedom < 1:
        raise AnalysisError(
            f"{known.sum()} whole rows are too few for {len(names)} coefficients and their errors.", "data"
        )
    scale = np.maximum(np.linalg.norm(x, axis=0), 1e-100)
    q, r = np.linalg.qr(x / scale)
    if (weak := np.abs(r.diagonal()) < 1e-11).any():
        raise AnalysisError(f"{names[weak.argmax()]!r} is a combination of the terms before it; leave it out.", "terms")
    root = linalg.solve_triangular(r, np.eye(len(names))) / scale[:, None]  # (X'X)^-1 = root root'
    projected = q.T @ y
    values, left = root @ projected, y - q @ projected
    variance, total = float(left @ left) / freedom, float(np.square(y - y.mean() * request.intercept).sum())
    errors, t = (
        np.sqrt(variance * np.square(root).sum(axis=1)),
        float(special.stdtrit(freedom, 0.5 + request.confidence / 2)),
    )
    with np.errstate(all="ignore"):
        partial = (values / errors) ** 2
    test = predictions = None
    if tested := [index for index, name in enumerate(names) if name in request.test and index >= request.intercept]:
        f = (
            float(np.square(np.linalg.qr(root[tested].T)[0].T @ projected).sum()) / len(tested) / variance
            if variance
            else math.nan
        )
        test = FTest(
            f=f if variance else None, p_value=float(special.fdtrc(len(tested), freedom, f)) if variance else None
        )
    found = (
        {"missing_values": f"{np.count_nonzero(~known)} rows with missing values were skipped."}
        if not known.all()
        else {}
    )
    if request.predict:
        new = _design(request, request.predict, used, "predict")
        middle, leverage = new @ values, np.square(new @ root).sum(axis=1)
        near, far = t * np.sqrt(variance * leverage), t * np.sqrt(variance * (1 + leverage))
        predictions = Predictions(
            value=middle,
            mean_lower=middle - near,
            mean_upper=middle + near,
            prediction_lower=middle - far,
            prediction_upper=middle + far,
        )
        if (leverage > np.square(q).sum(axis=1).max() * (1 + 1e-6)).any():
            found["extrapolated"] = (
                "A prediction lies outside the data; its interval assumes that the model holds there."
            )
        if blank := np.count_nonzero(np.isnan(middle)):
            gaps = f"{blank} rows of 'predict' lack a value, and have no prediction."
            found["missing_values"] = f"{found.get('missing_values', '')} {gaps}".lstrip()
    if unused := [name for name in {**request.data, **(request.predict or {})} if name not in used]:
        found["unused_input"] = f"Neither the response nor a term uses {', '.join(map(repr, unused))}."
    with np.errstate(all="ignore"):
        checks, doubts = check_regression(x, q, y, left, np.flatnonzero(known))
    residuals = np.full(known.size, np.nan)
    residuals[known] = left
    p_values = special.fdtrc(1, freedom, partial)
    return RegressionResult(
        coefficients=Coefficients(
            term=names,
            value=values,
            standard_error=errors,
            lower=values - t * errors,
            upper=values + t * errors,
            partial_f=partial,
            p_value=p_values,
        ),
        covariance=(variance * root @ root.T).tolist(),
        residual_std=math.sqrt(variance),
        degrees_of_freedom=freedom,
        r_squared=1 - variance * freedom / total if total else None,
        adjusted_r_squared=1 - variance * (y.size - request.intercept) / total if total else None,
        residuals=residuals,
        test=test,
        predictions=predictions,
        checks=checks,
        warnings=as_notices(found | doubts),
    )
