"""Survival without a distribution: Kaplan-Meier, Turnbull, and the ranks of probability paper."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result
from engine.life.observations import FAILED, RIGHT, Confidence, LifeData, Observations

Ranks = Literal["mean", "median", "kaplan_meier"]
_MAX_RANKED = 2_000_000
_MAX_TURNBULL = 2000


def _from_each_on(counts: Floats) -> Floats:
    return np.append(counts[::-1].cumsum()[::-1], 0.0)


def _in_order(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """Sort the observations by time, and return their times, numbers of units and numbers of failures."""
    if (data.count == 1).all() and data.time.min() >= 0:
        # A sort is faster than an argsort. Such times order as their bits do, and the sign's bit can carry the status.
        keys = np.sort(data.time.view(np.uint64) << 1 | (data.status == FAILED))
        return (keys >> 1).view(np.float64), data.count, (keys & 1).astype(np.float64)
    order = np.argsort(data.time)
    return data.time[order], data.count[order], (data.count * (data.status == FAILED))[order]


@dataclass(frozen=True)
class Steps:
    """The risk set at each time of a failure. A unit is at risk after its entry, up to and at its own time."""

    time: Floats
    at_risk: Floats
    failures: Floats

    @classmethod
    def of(cls, data: LifeData) -> "Steps":
        times, counts, failed = _in_order(data)
        firsts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))
        failures = np.add.reduceat(failed, firsts) if firsts.size < times.size else failed
        some = np.flatnonzero(failures > 0)
        times, at_risk, failures = times[firsts[some]], _from_each_on(counts)[firsts[some]], failures[some]
        if (late := ~np.isnan(data.entry)).any():
            # A unit that fails on entry was at risk at that instant.
            entries = np.where(
                (data.entry == data.time) & (data.status == FAILED), np.nextafter(data.entry, -np.inf), data.entry
            )[late]
            order = np.argsort(entries)
            at_risk -= _from_each_on(data.count[late][order])[entries[order].searchsorted(times)]
        return cls(times, at_risk, failures)

    def survival(self) -> Floats:
        return np.cumprod(1 - self.failures / self.at_risk, dtype=np.float64)


def _turnbull(data: LifeData) -> tuple[Floats, Floats]:
    """Turnbull's estimate of the share failed for interval-censored data, at the ends of its innermost intervals."""
    low, high = data.bounds()
    low = np.where(data.status == FAILED, np.nextafter(low, -np.inf), low)
    pairs, which = np.unique(np.array([low, high]).T, axis=0, return_inverse=True)
    if len(pairs) > _MAX_TURNBULL:
        return np.empty(0), np.empty(0)
    weight, ends = np.bincount(which.ravel(), data.count), np.unique(pairs[:, 1])
    first, last = ends.searchsorted(pairs[:, 0], "right"), ends.searchsorted(pairs[:, 1], "right")
    mass = (np.bincount(first, minlength=ends.size + 1)[:-1] > 0) / 1.0
    for _ in range(2000):
        running = np.append(0, mass.cumsum())
        pull = weight / np.maximum(running[last] - running[first], 1e-300)
        gain = (np.bincount(first, pull, ends.size + 1) - np.bincount(last, pull, ends.size + 1)).cumsum()[
            :-1
        ] / weight.sum()
        mass, before = mass * np.maximum(gain, 0), mass
        if np.abs(mass - before).max() < 1e-8:
            break
    shown = (mass > 1e-6) & np.isfinite(ends)
    return ends[shown], mass.cumsum()[shown]


def has_intervals(data: LifeData) -> bool:
    return bool((data.status > RIGHT).any())


def positions(data: LifeData, ranks: Ranks, *, every_unit: bool) -> tuple[Floats, Floats]:
    """Plotting positions: the times of failure and the share failed, by Johnson's ranks adjusted for suspensions.

    With `every_unit`, tied failures get a point each; otherwise they share one, at their middle.
    """
    if has_intervals(data):
        return (np.empty(0), np.empty(0)) if (data.entry > 0).any() else _turnbull(data)
    steps = Steps.of(data)
    if ranks == "kaplan_meier" or (data.entry > 0).any():  # the middle of each step, so that the last is not at 1
        after = steps.survival()
        return steps.time, 1 - (np.append(1.0, after[:-1]) + after) / 2
    total = float(data.count.sum())
    left = np.append(1.0, np.cumprod(1 - steps.failures / (steps.at_risk + 1))[:-1])
    if not every_unit:
        time, rank = steps.time, (total + 1) * (1 - left * (1 - (steps.failures + 1) / 2 / (steps.at_risk + 1)))
        return time, rank / (total + 1) if ranks == "mean" else (rank - 0.3) / (total + 0.4)  # Benard's approximation
    if steps.failures.sum() > _MAX_RANKED:
        raise AnalysisError(f"Rank regression takes up to {_MAX_RANKED} failures; use maximum likelihood.", "method")
    step = np.repeat(np.arange(steps.time.size), steps.failures.astype(np.int64))
    within = np.arange(step.size) + 1 - (steps.failures.cumsum() - steps.failures)[step]
    rank = (total + 1) * (1 - left[step] * (1 - within / (steps.at_risk[step] + 1)))
    return steps.time[step], rank / (total + 1) if ranks == "mean" else special.betaincinv(rank, total + 1 - rank, 0.5)


class KaplanMeierRequest(Model):
    """Life data for a Kaplan-Meier estimate of reliability."""

    observations: Observations
    """The failures and suspensions (right-censored lives), as rows or as columns, in any one unit of time."""
    confidence: Confidence = 0.95


class SurvivalSteps(Model):
    """The steps of a Kaplan-Meier curve, as columns. Each holds from its time of failure until the next."""

    time: Column
    """Each distinct time of a failure, in the observations' unit."""
    at_risk: Column
    """The number of units under observation just before this time."""
    failures: Column
    """The number of units that failed at this time."""
    reliability: Column
    """The estimated probability R of surviving beyond this time, from 0 to 1."""
    standard_error: Column
    """The standard error of `reliability` by Greenwood's formula; dimensionless, and null where R is 0."""
    lower: Column
    """The lower confidence bound of `reliability`, taken on the scale ln(-ln R) so that it stays from 0 to 1."""
    upper: Column
    """The upper confidence bound of `reliability`, taken on the scale ln(-ln R) so that it stays from 0 to 1."""


class KaplanMeierResult(Result):
    """A Kaplan-Meier estimate of reliability."""

    steps: SurvivalSteps
    """The survival curve, with its confidence bounds."""
    median: float | None
    """The median life: the first time at which half or fewer survive, in the observations' unit; null if none."""


def kaplan_meier(request: KaplanMeierRequest) -> KaplanMeierResult:
    """Estimate reliability by the Kaplan-Meier product-limit method, with late entry and Greenwood's bounds.

    Over the times of failure up to t, with d failures among n units at risk:

        R(t) = Π (1 − d / n),    Var R(t) = R(t)² Σ d / (n (n − d))

    Times are in any one unit. The method takes failures and suspensions, whose censoring must be independent of the
    life. It assumes no distribution, and so says nothing beyond the oldest unit's age.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 2.2 and appendix C, for the estimate.
    """
    data = request.observations
    data.refuse(
        data.status > RIGHT, "status", "Kaplan-Meier takes failures and suspensions only; fit a distribution instead."
    )
    steps = Steps.of(data)
    survival, z = steps.survival(), float(special.ndtri(0.5 + request.confidence / 2))
    with np.errstate(all="ignore"):
        relative = np.sqrt(np.cumsum(steps.failures / steps.at_risk / (steps.at_risk - steps.failures)))
        width = np.where(survival > 0, np.exp(z * relative / -np.log(survival)), np.nan)
        columns = {
            "reliability": survival,
            "standard_error": survival * relative,
            "lower": survival**width,
            "upper": survival ** (1 / width),
        }
    found = {}
    if not steps.time.size:
        found["no_failures"] = "No unit has failed, so the estimate is 1 up to the oldest unit's age."
    if (data.entry > 0).all():
        found["conditional_on_entry"] = (
            f"No unit was watched before {data.entry.min():g}; the estimate is given survival until then."
        )
    if (thin := (steps.at_risk < 5) & (steps.at_risk < np.maximum.accumulate(steps.at_risk[::-1])[::-1] / 4)).any():
        found["few_at_risk"] = (
            f"At {steps.time[thin.argmax()]:g} few units had entered, so one failure drags the whole curve down."
        )
    half = np.flatnonzero(survival <= 0.5 + 1e-12)
    return KaplanMeierResult(
        steps=SurvivalSteps(time=steps.time, at_risk=steps.at_risk, failures=steps.failures, **columns),
        median=float(steps.time[half[0]]) if half.size else None,
        warnings=[Notice(code=code, message=text) for code, text in found.items()],
    )
