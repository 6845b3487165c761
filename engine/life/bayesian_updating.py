"""Bayesian updating with conjugate priors: from prior to posterior to predictive (Gintautas and Sørensen 2015, D)."""

import math

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.life import prior_conflicts
from engine.life.bayesian_models import (
    BayesRequest,
    BayesResult,
    Credible,
    NormalBelief,
    PassFailUpdate,
    Predictive,
    RateBelief,
    RateUpdate,
    SampleUpdate,
    ScaleBelief,
    ScaleUpdate,
    ShareBelief,
)
from engine.life.lack_of_fit import shape_doubt
from engine.life.observations import RIGHT, as_notices


def _credible(values: Floats) -> Credible:
    lower, median, upper = np.sort(values).tolist()
    return Credible(median=median, lower=lower, upper=upper)


def _sample(update: SampleUpdate, ends: Floats, shares: Floats) -> tuple[NormalBelief, dict[str, Floats], Floats]:
    """Update a normal or lognormal model: its posterior, the quantiles of mu and sigma, and the predictive ones."""
    wrong = np.isnan(update.values) | ((update.values <= 0) & (update.model == "lognormal"))
    if wrong.any() or not update.values.size:
        raise AnalysisError("Give values, none missing, and for a lognormal all above 0.", "values")
    x = np.log(update.values) if update.model == "lognormal" else update.values
    prior = update.prior or NormalBelief(mean=0.0, count=0.0, std=1.0, freedom=0.0)
    count = prior.count + x.size
    mean = (prior.count * prior.mean + float(x.sum())) / count
    freedom = prior.freedom + x.size - (prior.count == 0)
    squares = (
        prior.freedom * prior.std**2
        + float(np.square(x - x.mean()).sum())
        + prior.count * x.size / count * (float(x.mean()) - prior.mean) ** 2
    )
    if not update.known_std and not (freedom >= 1 and squares > 0):
        raise AnalysisError("The spread is unknown: give two different values, a prior, or 'known_std'.", "values")
    std = update.known_std or math.sqrt(squares / freedom)

    def standard(probabilities: Floats) -> Floats:
        return np.asarray(special.ndtri(probabilities) if update.known_std else special.stdtrit(freedom, probabilities))

    sigma = np.full(3, std) if update.known_std else np.sqrt(squares / special.chdtri(freedom, ends))
    coming = mean + std * math.sqrt(1 + 1 / count) * standard(shares)
    belief = NormalBelief.model_construct(
        mean=mean, count=count, std=std, freedom=1e12 if update.known_std else freedom
    )
    return (
        belief,
        {"mu": mean + std / math.sqrt(count) * standard(ends), "sigma": sigma},
        np.exp(coming) if update.model == "lognormal" else coming,
    )


def _sample_doubts(update: SampleUpdate) -> dict[str, str]:
    x, prior, known = (
        np.log(update.values) if update.model == "lognormal" else update.values,
        update.prior,
        update.known_std,
    )
    conflicts, found = [prior_conflicts.spread_conflicts(x, known, None) if known else None], {}
    if prior:
        std, freedom = (known, None) if known else (prior.std, prior.freedom)
        conflicts.append(prior_conflicts.mean_conflicts(x, prior.mean, prior.count, std, freedom))
        conflicts.append(None if known else prior_conflicts.spread_conflicts(x, std, freedom))
        if known and prior.freedom and not math.isclose(prior.std, known, rel_tol=0.01):
            found["unused_input"] = "With 'known_std', the prior's 'std' and 'freedom' are not used."
    if any(conflicts):
        logs = ["For a lognormal, all these figures are of the natural logarithm."] * (update.model == "lognormal")
        found["prior_conflict"] = " ".join([*filter(None, conflicts), *logs])
    if (row := prior_conflicts.outlier(x)) is not None:
        found["outlier"] = f"The value {update.values[row]:g} lies far from the others; check it and its unit."
    return found


def _pass_fail(update: PassFailUpdate, ends: Floats, shares: Floats) -> tuple[ShareBelief, dict[str, Floats], Floats]:
    """Update a beta prior: its posterior, the quantiles of the probabilities, and those of the coming failures."""
    prior, trials = update.prior or ShareBelief(failures=0.5, successes=0.5), update.next_trials
    a, b = prior.failures + update.failures, prior.successes + (update.trials - update.failures)
    if min(a, b) < 1e-6:
        raise AnalysisError("The posterior is improper: the prior or the data need a failure and a success.", "prior")
    # The beta-binomial probabilities follow from the ratio of each to the one before.
    k = np.arange(trials)
    logs = np.append(0.0, np.cumsum(np.log((trials - k) * (a + k) / ((k + 1) * (b + (trials - k - 1))))))
    coming = np.minimum(special.softmax(logs).cumsum().searchsorted(shares * (1 - 1e-12)), trials)
    parameters = {"failure_probability": special.betaincinv(a, b, ends), "reliability": special.betaincinv(b, a, ends)}
    return ShareBelief.model_construct(failures=a, successes=b), parameters, coming.astype(np.float64)


def _scale(update: ScaleUpdate) -> tuple[ScaleBelief, dict[str, str | None]]:
    """The posterior of a Weibull scale, and the warnings by code.

    The failures add up, and so do the running times raised to the shape.
    """
    data, prior = update.observations, update.prior
    data.refuse(data.status > RIGHT, "status", "This update takes failures and suspensions only.")
    data.refuse_negative_ages()
    unit = max(float(data.time.max()), prior.scale if prior else 0.0, 1e-100)  # so that no power overflows
    exposure = float(
        (data.count * ((data.time / unit) ** update.shape - (np.fmax(data.entry, 0) / unit) ** update.shape)).sum()
    )
    found: dict[str, str | None] = {**data.doubts(), "shape_conflict": shape_doubt(data, "weibull", update.shape)}
    weight, earlier = (prior.failures, prior.failures * (prior.scale / unit) ** update.shape) if prior else (1.0, 0.0)
    if prior:  # a running time that underflows beside the other still conflicts with it
        least = 1e-200 * bool((data.time > np.fmax(data.entry, 0)).any())
        found["prior_conflict"] = prior_conflicts.rate_conflicts(
            weight, earlier + 1e-200, data.failures, exposure + least
        )
    failures, exposure = data.failures + weight, exposure + earlier
    if not (failures > 0 and exposure > 0):
        raise AnalysisError(
            "The posterior is improper: it needs some running time, and a failure or a prior.", "observations"
        )
    scale = unit * float(np.power(exposure / failures, 1 / update.shape))
    return ScaleBelief.model_construct(failures=failures, scale=scale), found


def bayes(request: BayesRequest) -> BayesResult:
    """Update a conjugate prior by Bayes' rule, for a sample, a failure rate, a Weibull scale or pass/fail trials.

    A sample of n values x updates the prior mean m0 of weight n0 to a normal-inverse-gamma posterior, whose predictive
    distribution is Student's t, or normal with a known standard deviation. A constant failure rate has a gamma(a, b)
    posterior, with the predictive reliability R:

        m = (n0 m0 + Σx) / (n0 + n)
        a = a0 + failures,    b = b0 + exposure,    R(t) = (1 + t / b)^−a

    A Weibull life of known shape is the same in t^shape. Pass/fail trials add their failures and successes to a beta
    prior. Units are the caller's. The data are taken as independent and of one population; with under 5 values or 3
    failures, the result rests on the prior. Data that contradict the prior, or a known spread or shape, are flagged.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, appendix D.
    """
    update, distribution = request.root, None
    ends, shares = 0.5 + update.confidence / 2 * np.array([-1, 0, 1]), np.array(update.quantiles)
    belief: NormalBelief | RateBelief | ScaleBelief | ShareBelief
    found: dict[str, str | None] = {}
    with np.errstate(all="ignore"):
        if isinstance(update, SampleUpdate):
            belief, parameters, coming = _sample(update, ends, shares)
            vague = update.values.size < 5
            found.update(_sample_doubts(update))
        elif isinstance(update, PassFailUpdate):
            belief, parameters, coming = _pass_fail(update, ends, shares)
            vague = min(update.failures, update.trials - update.failures) < 3
            distribution = {"distribution": "beta", "alpha": belief.failures, "beta": belief.successes}
            if known := update.prior:
                found["prior_conflict"] = prior_conflicts.share_conflicts(
                    known.failures, known.successes, update.failures, update.trials
                )
        elif isinstance(update, RateUpdate):
            prior = update.prior or RateBelief(failures=0.5, exposure=0.0)
            belief = RateBelief.model_construct(
                failures=prior.failures + update.failures, exposure=prior.exposure + update.exposure
            )
            if not belief.failures:
                raise AnalysisError(
                    "With no failure in the prior or the data, the posterior is improper.", "prior", "failures"
                )
            parameters = {"rate": special.gammaincinv(belief.failures, ends) / belief.exposure}
            coming, vague = belief.exposure * np.expm1(-np.log1p(-shares) / belief.failures), update.failures < 3
            distribution = {"distribution": "gamma", "shape": belief.failures, "rate": belief.exposure}
            found["prior_conflict"] = prior_conflicts.rate_conflicts(
                prior.failures, prior.exposure, update.failures, update.exposure
            )
        else:
            (belief, found), vague = _scale(update), update.observations.failures < 3
            parameters = {
                "scale": belief.scale
                * (belief.failures / special.gammaincinv(belief.failures, ends)) ** (1 / update.shape)
            }
            coming = belief.scale * (belief.failures * np.expm1(-np.log1p(-shares) / belief.failures)) ** (
                1 / update.shape
            )
    if not all(np.isfinite(values).all() for values in parameters.values()):
        raise AnalysisError(
            "The posterior is too wide for the range of numbers; give more data or a firmer prior.", "prior"
        )
    if vague and not update.prior:
        found["prior_matters"] = "With so little data, the result rests on the default prior."
    return BayesResult.model_validate(
        {
            "posterior": belief,
            "parameters": {name: _credible(values) for name, values in parameters.items()},
            "distribution": distribution,
            "predictive": Predictive(probability=shares, value=coming),
            "warnings": as_notices({code: text for code, text in found.items() if text}),
        }
    )
