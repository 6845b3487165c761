"""Structural failure caused by a loss of the grid (Kostandyan 2013, eq. 40 to 42)."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.draws import normals
from engine.structural.design_point.joint_design_point import Element
from engine.structural.grid_loss_request import GridLossRequest, modes_in_bin, wind_bins
from engine.structural.repeated_losses import Situation, annual_probabilities
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import TOLERANCE, Check
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import NEGLIGIBLE, Effort, descend, integrate
from engine.structural.targets import TargetVerdict, judge


class Situations(Model):
    """The failure probability in each combination of wind bin, blade position and failure mode, as columns."""

    mode: list[str]
    """The name of the failure mode."""
    wind_from_m_s: Column
    """The lower edge of the wind speed bin, in m/s."""
    wind_to_m_s: Column
    """The upper edge of the wind speed bin, in m/s; null for the open last bin."""
    position_deg: Column
    """The middle of the bin of the blades' position, in degrees."""
    probability: Column
    """The probability of this wind bin and blade position (0 to 1)."""
    conditional_pf: Column
    """The mode's failure probability, given a grid loss in this bin of wind and position (0 to 1)."""
    share: Column
    """The row's share of `pf_per_loss` (0 to 1)."""


class RiskByYear(Model):
    """The annual failure probability at each age of the converter's curve, as columns."""

    year: Column
    """The age, in years."""
    annual_pf: Column
    """The probability of failing within a year, at the rate of grid losses of that age (0 to 1)."""


class GridLossResult(Result):
    """The probability of structural failure by loss of the grid, per loss and per year."""

    pf_per_loss: float
    """The probability that any mode fails in one grid loss (0 to 1)."""
    annual_pf: float
    """The annual failure probability (0 to 1); that of the worst year, if the rate varies."""
    annual_beta: float | None
    """The annual reliability index, -Φ⁻¹(annual_pf) (dimensionless); null if that probability is 0 or 1."""
    by_year: RiskByYear | None
    """The annual failure probability by age; null without `converter`."""
    bins: Situations
    """The contribution of each wind bin, blade position and failure mode."""
    check: Check | None
    """The estimate of `pf_per_loss` by importance sampling; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target for the annual reliability index; null without a target."""
    method: Method = "first_order"
    """How `pf_per_loss` was got: `first_order` unless sampling the true model shows that to be off, else `sampling`."""
    lasting: list[str] | None = None
    """The variables that were taken to keep their values from loss to loss."""


@dataclass(frozen=True)
class _Bin:
    """A bin of wind and position. `pfs` and `covs` have an entry for each mode, then one for any mode failing."""

    low: float | None
    high: float | None
    degrees: float
    chance: float
    modes: list[Element]
    pfs: Floats
    covs: Floats
    samples: int = 0


def _sampled(own: _Bin, effort: Effort) -> _Bin:
    functions = [BlockFunction(mode.state.tape, mode.state.row) for mode in own.modes]

    def failed(u: Floats) -> Floats:
        each = np.array([g(u) <= 0 for g in functions])
        return np.vstack([each, each.any(axis=0)]) / 1.0

    hints = [sampling_check.hints_of(mode) for mode in own.modes]
    hints = [h if h.any() else descend(g, h[0], effort.seed) for g, h in zip(functions, hints, strict=True)]
    found = integrate(failed, np.vstack(hints), effort, lambda mean: mean > min(NEGLIGIBLE, mean[-1] / 20))
    return replace(own, pfs=np.minimum(found.mean, 1.0), covs=found.cov, samples=found.samples)


def _solve(request: GridLossRequest, width_deg: float) -> tuple[list[_Bin], list[_Bin]]:
    """Return the bins by FORM, with the modes added; and by sampling, unless that is turned off."""
    linear = []
    for (low, high, chance), degrees in product(wind_bins(request), request.positions_deg):
        modes = modes_in_bin(request, low, high, degrees, width_deg)
        pfs: Floats = special.ndtr(-np.array([mode.design.beta for mode in modes]))
        pfs, chance_here = np.append(pfs, min(pfs.sum(), 1.0)), chance / len(request.positions_deg)
        linear.append(_Bin(low, high, degrees, chance_here, modes, pfs, np.zeros(pfs.size)))
    total, sampled = _per_loss(linear) or 1.0, []
    for index, own in enumerate(linear * request.verify):
        share = own.chance * own.pfs[-1] / total
        samples = request.verify_samples and max(round(share * request.verify_samples), 4000)
        # Each bin has a stream of its own, so that their errors are independent.
        effort = Effort((request.seed + index) % 2**63, samples, 0.025 if share > 0.1 else 0.05, 2000, 30)
        sampled.append(_sampled(own, effort))
    return linear, sampled


def _per_loss(bins: list[_Bin]) -> float:
    return min(sum(own.chance * float(own.pfs[-1]) for own in bins), 1.0)


def _check(bins: list[_Bin], seed: int) -> Check:
    pf = _per_loss(bins)
    errors = [own.chance * own.pfs[-1] * own.covs[-1] / pf for own in bins if own.pfs[-1]]
    return Check(
        pf=pf or None, cov=math.hypot(*errors) if pf else None, samples=sum(b.samples for b in bins), seed=seed
    )


def _strengths(request: GridLossRequest, situations: list[Situation]) -> list[str]:
    """Name the variables that bring failure nearer as they fall, in the situations that matter most."""
    modes = [mode for own in sorted(situations, key=lambda own: -own.part)[:5] for mode in own.modes if mode.betas.size]
    slopes = np.vstack([np.zeros(situations[0].modes[0].state.tape.inputs), *(mode.normals for mode in modes)])
    if (cholesky := situations[0].modes[0].state.cholesky) is not None:
        slopes = np.linalg.solve(cholesky.T, slopes.T).T
    names, resisting = situations[0].modes[0].state.names, (slopes.min(axis=0) < -1e-3) & (slopes.max(axis=0) < 1e-3)
    return [name for name, resists in zip(names, resisting, strict=True) if resists and name in request.variables]


def _annual(request: GridLossRequest, bins: list[_Bin], notices: list[Notice]) -> tuple[Floats, list[str]]:
    """Return the annual pf at each age, or one alone, and the variables that last; add any doubts to `notices`."""
    situations = [Situation(own.chance, own.modes, own.chance * float(own.pfs[-1])) for own in bins]
    rates = (request.rate_per_year or 0.0) + (request.converter.failure_rate if request.converter else np.zeros(1))
    lasting = _strengths(request, situations) if request.lasting is None else list(request.lasting)
    # Correlated variables share their inputs, so one that is drawn anew takes the others with it: the safe side.
    while tied := [p for p in request.correlation if (p.between[0] in lasting) != (p.between[1] in lasting)]:
        if request.lasting is not None:
            message = (
                f"{' and '.join(tied[0].between)} are correlated, so both last or neither; or make one conditional."
            )
            raise AnalysisError(message, "lasting")
        lasting = [name for name in lasting if name not in tied[0].between]
    kept = np.isin(bins[0].modes[0].state.names, lasting)
    annual, cov = annual_probabilities(situations, kept, rates, request.seed)
    notices += sampling_check.uncertainty_notices(["annual_pf"] * (cov > sampling_check.UNCERTAIN_COV))
    if request.lasting is None and (apart := -math.expm1(-rates.max() * _per_loss(bins))) > TOLERANCE * annual.max():
        message = (
            f"{', '.join(lasting)} was taken to keep its value from loss to loss, as a strength does. If it is drawn "
            f"anew, annual_pf is {apart:.3g}. Say which variables last in 'lasting'."
        )
        notices.append(Notice(code="lasting_assumed", message=message))
    return annual, lasting


def _position_notices(request: GridLossRequest, pf: float) -> list[Notice]:
    """Warn if positions that were taken as exact, though nothing says that they are, miss what a whole turn gives."""
    whole = request.model_copy(update={"positions_deg": (0.0,), "verify_samples": None})
    try:
        turning = _per_loss(_solve(whole, 360.0)[1])
    except AnalysisError:  # a correlated variable's parameters may use a fixed position, but not a random one
        finding = "A turning rotor could not be analysed"
    else:
        if pf / TOLERANCE <= turning <= pf * TOLERANCE:
            return []
        finding = f"With the position uniform over a turn, pf_per_loss is {turning:.3g}"
    message = f"The blades were taken at exactly 'positions_deg'. {finding}. Give 'position_width_deg'; 0 if parked."
    return [Notice(code="positions_coarse", message=message)]


def _turn_notices(request: GridLossRequest, own: _Bin, pf: float) -> list[Notice]:
    """Warn if the default turn, from -π to π, gives another answer than one from 0 to 2π."""
    u = normals(stream(request.seed, 4), own.modes[0].state.tape.inputs, 20_000)
    with suppress(AnalysisError):
        now, a_turn_on = (
            [BlockFunction(mode.state.tape, mode.state.row)(u) for mode in modes]
            for modes in (own.modes, modes_in_bin(request, own.low, own.high, 360.0, 360.0))
        )
        if np.allclose(now, a_turn_on, equal_nan=True):
            return []
        other = _per_loss(
            _solve(request.model_copy(update={"positions_deg": (180.0,), "verify_samples": None}), 360)[1]
        )
        if not pf / TOLERANCE <= other <= pf * TOLERANCE:
            message = (
                f"'position' ran from -π to π, and the limit states do not repeat with each turn. From 0 to 2π, "
                f"pf_per_loss is {other:.3g}. Give 'position_width_deg' as 360, and 'positions_deg' as [0] or [180]."
            )
            return [Notice(code="positions_coarse", message=message)]
    return []


def _table(request: GridLossRequest, bins: list[_Bin]) -> Situations:
    count = len(request.limit_states)
    pfs, chances = np.array([own.pfs for own in bins]), np.array([own.chance for own in bins])
    parts = pfs[:, :-1] / np.maximum(pfs[:, :-1].sum(axis=1, keepdims=True), 1e-300) * (chances * pfs[:, -1])[:, None]
    return Situations(
        mode=list(request.limit_states) * len(bins),
        wind_from_m_s=np.repeat([own.low or 0.0 for own in bins], count),
        wind_to_m_s=np.repeat([own.high or math.inf for own in bins], count),
        position_deg=np.repeat([own.degrees for own in bins], count),
        probability=np.repeat(chances, count),
        conditional_pf=pfs[:, :-1].ravel(),
        share=parts.ravel() / (parts.sum() or 1.0),
    )


def grid_loss(request: GridLossRequest) -> GridLossResult:
    """Compute a structural part's annual probability of failing because the grid is lost.

    Over the wind bins W (m/s) and bins of blade position P, with the rate of losses per year:

        pf_per_loss = Σ P(any mode fails | loss, W, P) P(W) P(P),    annual_pf = E[1 - exp(-rate · pf_per_loss | X)]

    X are the variables that last from loss to loss. Wind and position stay random within their bins, and are taken as
    independent of each other and of the loss. Each bin is solved by FORM and sampled; the sampled values are reported
    where FORM's are off.

    Source: Kostandyan (2013), eq. 40 to 42. Its eq. 41 prints a division by the bins' probabilities; they multiply.
    """
    width_deg = request.bin_width_deg
    try:
        linear, sampled = _solve(request, width_deg)
    except AnalysisError as error:
        if error.path[:1] != ("correlation",) or request.position_width_deg:
            raise
        linear, sampled = _solve(request, width_deg := 0.0)
    check = _check(sampled, request.seed) if sampled else None
    (per_loss, method), bins, uncertain = sampling_check.settle(_per_loss(linear), check), linear.copy(), False
    for index, (first, true) in enumerate(zip(linear, sampled, strict=False)):
        kept = (true.pfs == 0) | (sampling_check.agrees(first.pfs, true.pfs, true.covs) & (method == "first_order"))
        kept[-1] = method == "first_order"
        bins[index] = replace(first, pfs=np.where(kept, first.pfs, true.pfs))
        uncertain |= bool(((bins[index].pfs > NEGLIGIBLE) & (true.covs > sampling_check.UNCERTAIN_COV)).any())
    doubtful = sampling_check.is_uncertain(per_loss, check, 0.0)
    notices = sampling_check.uncertainty_notices(["pf_per_loss"] * doubtful + ["each bin's conditional_pf"] * uncertain)
    annual, lasting = _annual(request, bins, notices)
    if request.verify and not width_deg and request.position_width_deg is None:
        notices += _position_notices(request, per_loss)
    elif request.verify and request.positions_deg == (0,) and request.position_width_deg is None:
        notices += _turn_notices(request, max(bins, key=lambda own: own.chance), per_loss)
    worst = float(annual.max())
    scaled = check and check.model_copy(update={"pf": check.pf * worst / per_loss if check.pf and worst else None})
    verdict = judge(request.target, -float(special.ndtri(worst)), scaled, bool(notices) or method == "sampling")
    if not per_loss:
        message = "No failure was found in any bin; check the limit states."
        notices.append(Notice(code="no_design_point", message=message))
    notices += sampling_check.unused_notices([mode.state for mode in bins[0].modes], ("wind_speed", "position"))
    for own in sorted(bins, key=lambda own: -own.chance)[:: -(-len(bins) // 8)]:
        if undefined := sampling_check.undefined_notices(own.modes, per_loss, request.seed, own.chance):
            notices += undefined
            break
    return GridLossResult(
        pf_per_loss=per_loss,
        annual_pf=worst,
        annual_beta=sampling_check.reliability_index(worst),
        by_year=RiskByYear(year=request.converter.year, annual_pf=annual) if request.converter else None,
        bins=_table(request, bins),
        check=check,
        target=verdict,
        method=method,
        lasting=lasting,
        warnings=notices,
    )
