"""Inspections of a monitored part, and its life given them by Bayes' rule.

All that is uncertain acts through one number: the growth W at which the part fails. At the growth g it has used the
share exp(g - W) of its life, and that share is what an inspection sees.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Floats, Moment, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.fatigue.miner_limit_state import FailureModel
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.variable import Variable

_AHEAD = np.append(0.0, np.geomspace(1e-5, 80, 2500))
_NEAR = np.linspace(-9, 9, 901)
_LIMIT = 38.0
_Error = Annotated[Number, Field(ge=1e-4, le=10)]


class DatedEvent(Model):
    """An event in a component's life."""

    time: Moment
    """When the event happened."""
    note: Annotated[str, Field(max_length=2000)] | None = None
    """A free-text remark, which changes no result."""


class PartFailure(DatedEvent):
    """A failure of the part. Its failure probability is then 1, until a replacement is recorded."""

    kind: Literal["failure"]
    """Marks the event as a failure."""


class PartInspection(DatedEvent):
    """An inspection at which the part still worked, which updates its life by Bayes' rule.

    Give `pod` if nothing was found, or else the `damage` with one of its errors.
    """

    kind: Literal["inspection"]
    """Marks the event as an inspection."""
    pod: Variable | None = None
    """The probability of detection (POD), as the distribution of the smallest damage that is found. Damage is the share
    of the part's life that is used, from 0 to 1."""
    damage: Annotated[Number, Field(ge=0, le=1.5)] | None = None
    """The measured share of its life that the part has used: 0 when new, and 1 at failure."""
    error_std: _Error | None = None
    """The standard deviation of a normal error in `damage`, as a share of the life."""
    error_cov: _Error | None = None
    """The coefficient of variation of a lognormal error factor on `damage` with a median of 1, dimensionless."""

    @model_validator(mode="after")
    def _has_one_finding(self) -> Self:
        errors = bool(self.error_std) + bool(self.error_cov)
        if (self.pod is None) == (self.damage is None) or errors != (self.pod is None):
            raise AnalysisError("Give 'pod' if nothing was found, or 'damage' with 'error_std' or 'error_cov'.")
        if self.error_cov and not self.damage:
            raise AnalysisError("A relative error needs a damage above 0; give 'error_std'.", "error_cov")
        try:
            if self.pod and not 0 < float(elementwise(marginal(self.pod, {}).from_normal, np.zeros(1))[0]) <= 2:
                raise AnalysisError("Its median must be a share of the life, such as 0.3.")
        except AnalysisError as error:
            raise error.under("pod") from None
        return self

    def log_likelihood(self, used: Floats) -> Floats:
        """The log-likelihood of the finding, up to a constant, if the part had `used` each share of its life."""
        if self.pod:
            return np.asarray(special.log_ndtr(-elementwise(marginal(self.pod, {}).to_normal, used).clip(-1e3, 1e3)))
        if self.error_std:
            return -0.5 * ((used - (self.damage or 0.0)) / self.error_std) ** 2
        return np.asarray(-0.5 * np.log(used / (self.damage or 1.0)) ** 2 / math.log1p((self.error_cov or 1.0) ** 2))

    def plausible_shares(self) -> Floats:
        damage = self.damage or 0.0
        shares = damage + _NEAR * self.error_std if self.error_std else damage * np.exp(_NEAR * (self.error_cov or 0.0))
        return shares[shares > 1e-30]


class Finding(Model):
    """An inspection or a failure, with the part's damage at that time."""

    event: Annotated[PartInspection | PartFailure, Field(discriminator="kind")]
    damage: float | None
    """Miner's sum at that time; null if no history tells it."""
    coverage: float = 1.0
    """The monitored part of the time in service until then."""


class Posterior:
    """A part's life after Bayesian updating on its inspections, with the methods of a `FailureModel`.

    The prior is multiplied by each inspection's likelihood, and cut off at the last one, as the part still worked then.
    `seen` are the inspections, each with its growth.
    """

    def __init__(self, prior: FailureModel, seen: Sequence[tuple[PartInspection, float]]) -> None:
        survived = max(growth for _, growth in seen)
        nodes = survived + np.append(0.0, np.geomspace(1e-2, 80, 200))
        indices = np.minimum.accumulate(np.nan_to_num(prior.beta(nodes), posinf=_LIMIT, neginf=-_LIMIT))
        grids = [
            survived + _AHEAD,
            np.interp(_NEAR, -indices, nodes),
            *(g - np.log(e.plausible_shares()) for e, g in seen),
        ]
        self._growth = np.unique(np.concatenate(grids).clip(survived, nodes[-1]))
        beta = np.interp(self._growth, nodes, indices)
        tails = np.where(beta[1:] > 0, [-beta[1:], -beta[:-1]], [beta[:-1], beta[1:]])
        more, less = special.log_ndtr(tails)
        with np.errstate(divide="ignore"):
            cells = np.append(more + np.log(-np.expm1(np.minimum(less - more, 0.0))), special.log_ndtr(beta[-1]))
        middles = np.append((self._growth[1:] + self._growth[:-1]) / 2, self._growth[-1])
        cells += sum(event.log_likelihood(np.exp(growth - middles)) for event, growth in seen)
        cells -= special.logsumexp(cells)
        failed, working = (
            np.append(-np.inf, np.logaddexp.accumulate(cells)[:-1]),
            np.logaddexp.accumulate(cells[::-1])[::-1],
        )
        lesser = special.ndtri_exp(np.minimum(np.minimum(failed, working), -0.5))
        self._index = np.maximum.accumulate(np.where(failed < working, lesser, -lesser).clip(-1e3, 1e3))
        self.surprise = abs(float(np.interp(np.interp(0.0, self._index, self._growth), self._growth, beta)))
        """How many of the prior's standard deviations the median has moved."""
        self.usable = self.surprise < _LIMIT - 1 and bool(indices[0] > -_LIMIT)
        """False if the model leaves no chance for what was seen."""

    def beta(self, growth: Floats) -> Floats:
        beta = -np.interp(growth, self._growth, self._index)
        return np.where((beta > _LIMIT) | (growth <= self._growth[0] + 1e-12), np.inf, beta)

    def growth_at(self, beta: float, since: float) -> float | None:
        return None if -beta > self._index[-1] else max(float(np.interp(-beta, self._index, self._growth)), since)


def inspected(
    prior: FailureModel,
    findings: Sequence[Finding],
    now: tuple[float, float],
    span_us: tuple[int, int],
    notices: list[Notice],
) -> FailureModel | Posterior:
    """The failure model updated by the inspections, or the `prior` if none can be used.

    `now` is the present growth and damage, and `span_us` the time in service.
    """
    seen = []
    for finding in findings:
        by_time = (to_microseconds(finding.event.time) - span_us[0]) / (span_us[1] - span_us[0])
        share = by_time if finding.damage is None or not now[1] else finding.damage / now[1]
        if finding.coverage < 0.99:  # its unmonitored time must count at today's rate, as it does in today's damage
            share = finding.coverage * share + (1 - finding.coverage) * by_time
        if isinstance(finding.event, PartInspection) and by_time > 0:
            seen.append((finding.event, now[0] + math.log(min(max(share, 1e-12), 1.0))))
        else:
            message = (
                f"The inspection of {finding.event.time:%F} precedes the history, and was left out. "
                "Set 'in_service_since'."
            )
            notices.append(Notice(code="inspection_ignored", message=message))
    if not seen:
        return prior
    posterior = Posterior(prior, seen)
    if not posterior.usable or posterior.surprise > 3.7:
        message = "The inspections contradict the life model" + ("." if posterior.usable else ", and were left out.")
        notices.append(Notice(code="surprising_events", message=f"{message} Check both, and their units."))
    return posterior if posterior.usable else prior
