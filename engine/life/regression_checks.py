"""Checks of a least-squares fit: lack of fit, curvature, runs, unequal scatter and outliers."""

import numpy as np
from scipy import special

from engine.base.arrays import Floats, Ints

_ALARM = 0.002
_EXACT = 1e-4
"""Residuals below this share of the response's spread are taken as rounding, and are not judged."""


def _f_test(explained: float, added: int, left: float, spare: int) -> float | None:
    if added < 1 or spare < 1:
        return None
    return float(special.fdtrc(added, spare, max(explained, 0.0) / added / (left / spare))) if left > 0 else 0.0


def _standardised(columns: Floats) -> Floats:
    """The columns that vary, each with the mean 0 and the variance 1."""
    centred = columns - columns.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    varies = sizes > 1e-12 * np.abs(columns).max(axis=0)
    scaled = centred[:, varies] / sizes[varies]
    return np.asarray(scaled / scaled.std(axis=0))


def _lack_of_fit(x: Floats, residuals: Floats) -> float | None:
    """Compare the residuals' means at repeated points with the scatter about those means."""
    rows = np.ascontiguousarray(x + 0.0)
    group = np.unique(rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel(), return_inverse=True)[1]
    sizes = np.bincount(group)
    pure = float(np.square(residuals - (np.bincount(group, residuals) / sizes)[group]).sum())
    total = float(residuals @ residuals)
    if pure < 1e-18 * total:  # rows that were merely copied say nothing of the scatter
        return None
    return _f_test(total - pure, sizes.size - x.shape[1], pure, group.size - sizes.size)


def _curvature(basis: Floats, axes: Floats, residuals: Floats) -> float | None:
    """Ramsey's RESET: add a constant, the square and cube of the fitted value, and the square of each term."""
    extra = np.column_stack([np.ones(residuals.size), axes**2, axes[:, :1] ** 3])
    extra /= np.linalg.norm(extra, axis=0)
    extra -= basis @ (basis.T @ extra)
    sizes, turns = np.linalg.eigh(extra.T @ extra)
    kept = sizes > 1e-11
    explained = float(((residuals @ extra @ turns[:, kept]) ** 2 / sizes[kept]).sum())
    added = int(kept.sum())
    return _f_test(explained, added, float(residuals @ residuals) - explained, residuals.size - basis.shape[1] - added)


def _runs(axes: Floats, basis: Floats, residuals: Floats) -> float | None:
    """Durbin and Watson's test in the order of the fitted value, for a step or a wave that no cubic follows.

    The statistic is taken as a beta variable with its exact mean and variance. Repeated points have no order, and
    are left to `_lack_of_fit`.
    """
    count, spare = residuals.size, residuals.size - basis.shape[1]
    if not axes.size or spare < 8 or np.unique(axes[:, 0]).size < 0.8 * count:
        return None
    order = np.argsort(axes[:, 0], kind="stable")
    steps = np.diff(basis[order], axis=0)
    gram, bends = steps.T @ steps, np.diff(steps, axis=0, prepend=0.0, append=0.0)
    mean = (2 * count - 2 - np.trace(gram)) / spare
    squares = 6 * count - 8 - 2 * np.square(bends).sum() + np.square(gram).sum()
    size = mean * (4 - mean) * spare * (spare + 2) / (2 * (squares - spare * mean**2)) - 1
    statistic = np.square(np.diff(residuals[order])).sum() / (residuals @ residuals)
    return float(special.betainc(size * mean / 4, size * (1 - mean / 4), statistic / 4))


def _unequal_scatter(axes: Floats, studentised: Floats, spare: int) -> float | None:
    """Glejser's test: correlate the size of the residuals with the fitted value and with each term."""
    sizes, axes = _standardised(np.abs(studentised)[:, None]), _standardised(axes)
    if not sizes.size or not axes.size or spare < 6:
        return None
    share = float(np.square(sizes[:, 0] @ axes / len(sizes)).max())
    # Residuals are not independent, and their sizes are skewed, so the test is given fewer degrees of freedom.
    p_value = _f_test(share, 1, 1 - share, spare - 3)
    return None if p_value is None else min(1.0, p_value * axes.shape[1])


def check_regression(
    x: Floats, basis: Floats, y: Floats, residuals: Floats, rows: Ints
) -> tuple[dict[str, float | None], dict[str, str]]:
    """Test a fit's assumptions, and return the p-values by test and the warnings by code.

    `basis` is an orthonormal basis of the design matrix `x`, and `rows` numbers its rows as the request does.
    """
    p_values: dict[str, float | None] = dict.fromkeys(("lack_of_fit", "curvature", "equal_scatter", "outlier"))
    spare, size = y.size - x.shape[1], float(np.abs(residuals).max())
    if spare < 2 or size <= max(_EXACT * float(np.ptp(y)), 1e-12 * float(np.abs(y).max())):
        return p_values, {}
    axes = _standardised(x)
    if axes.shape[1] > 1:
        axes = np.column_stack([_standardised((y - residuals)[:, None]), axes])
    residuals, room = residuals / size, 1 - np.square(basis).sum(axis=1)
    judged = room > 1e-9
    studentised, total = residuals[judged] / np.sqrt(room[judged]), float(residuals @ residuals)
    worst = int(np.abs(studentised).argmax())
    alone = _f_test(studentised[worst] ** 2, 1, total - studentised[worst] ** 2, spare - 1) or 0.0
    # With few rows, the others can lie on a line merely because they are rounded.
    p_values["outlier"] = min(1.0, alone * studentised.size) if spare > 2 else None
    p_values["lack_of_fit"] = _lack_of_fit(x, residuals)
    p_values["curvature"] = _curvature(basis, axes, residuals)
    p_values["equal_scatter"] = _unequal_scatter(axes[judged], studentised, spare)
    low = {name: p_value for name, p_value in p_values.items() if p_value is not None and p_value < _ALARM}
    found = {}
    tests = (p_values["lack_of_fit"], p_values["curvature"], _runs(axes, basis, residuals))
    if bends := [p_value for p_value in tests if p_value is not None and p_value < _ALARM]:
        found["poor_fit"] = (
            f"The data bend away from the model by more than their scatter explains (p = {min(bends):.1g}), so its "
            "predictions are biased. Add a term, transform the response, or fit each side of a knee by itself."
        )
    if "outlier" in low:
        found["outlier"] = (
            f"Row {rows[judged][worst]} (from 0) lies far from the others (p = {low['outlier']:.1g}); "
            "check its values and their units."
        )
    if "equal_scatter" in low:
        found["unequal_scatter"] = (
            f"The scatter changes along the data (p = {low['equal_scatter']:.1g}), so the intervals are too narrow in "
            "one part and too wide in another. A logarithm of the response often helps."
        )
    return p_values, found
