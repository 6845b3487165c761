"""The inspections and the failure of a monitored part, and what an inspection says of the life that is used."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Floats, Moment
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.variable import Variable

_MOST_SHARE = 1.5
_LEAST_ERROR = 1e-4
_Value = Annotated[Number, Field(ge=-1e12, le=1e12)]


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


class DamageIndicator(Model):
    """A quantity that an inspector measures, such as a crack length or a voltage drift, and how it grows with damage.

        share of life used = (value^q - new^q) / (at_failure^q - new^q)

    q is 1 for `linear` growth. For a `crack` it is 1 - `paris_exponent` / 2, which is Paris' law with a constant
    geometry factor. For `exponential` growth it is 0, which stands for the logarithm.
    """

    new: _Value
    """The value when the part is new, in any unit; for a crack, the size of the initial flaw."""
    at_failure: _Value
    """The value at which the part counts as failed, in the same unit. It may be below `new`, as for a capacitance."""
    growth: Literal["linear", "exponential", "crack"]
    """How the value moves with the damage: in step with it, by equal factors, or by Paris' law.

    It has no default, as a crack of a tenth of its critical size has used far more than a tenth of its life.
    """
    paris_exponent: Annotated[Number, Field(ge=2, le=10)] | None = None
    """The dimensionless exponent m of Paris' law, for a `crack`; by default 3, which is usual for steel."""

    @model_validator(mode="after")
    def _spans_a_life(self) -> Self:
        if math.isclose(self.new, self.at_failure, rel_tol=1e-6, abs_tol=1e-30):
            raise AnalysisError("The value at failure must differ from that when new.", "at_failure")
        if self.growth != "linear" and min(self.new, self.at_failure) < 1e-12:
            raise AnalysisError("This growth needs values above 0; for a crack, give the initial flaw's size.", "new")
        if self.growth == "crack" and self.at_failure < self.new:
            raise AnalysisError("A crack is larger at failure than when new.", "at_failure")
        if self.growth != "crack" and self.paris_exponent:
            raise AnalysisError("This is for a 'crack' only.", "paris_exponent")
        return self

    @property
    def _power(self) -> float:
        return 0.0 if self.growth == "exponential" else 1 - (self.paris_exponent or 3.0) / 2

    def share(self, value: Floats) -> Floats:
        """The share of the life that is used at each value."""
        if self.growth == "linear":
            return (value - self.new) / (self.at_failure - self.new)
        whole = special.boxcox(self.at_failure / self.new, self._power)
        return np.asarray(special.boxcox(np.maximum(value / self.new, 1e-30), self._power) / whole)

    def value(self, share: Floats) -> Floats:
        """The value at each share of the life, from 0 to 1."""
        if self.growth == "linear":
            return self.new + share * (self.at_failure - self.new)
        ratio = self.at_failure / self.new
        grown = special.inv_boxcox(share * special.boxcox(ratio, self._power), self._power)
        return np.asarray(self.new * np.nan_to_num(grown, nan=ratio).clip(min(ratio, 1), max(ratio, 1)))


_SHARE_OF_LIFE = DamageIndicator(new=0.0, at_failure=1.0, growth="linear")


class PartInspection(DatedEvent):
    """An inspection at which the part still worked, which updates its life by Bayes' rule.

    Give `pod` if nothing was found. Otherwise give one of the errors with what was found: the `measured` value of an
    `indicator`, or the `damage` as a share of the life.
    """

    kind: Literal["inspection"]
    """Marks the event as an inspection."""
    indicator: DamageIndicator | None = None
    """The quantity that was measured or looked for. Without it, that is the share of the life used, from 0 to 1."""
    pod: Variable | None = None
    """The probability of detection (POD), as the distribution of the value from which a defect is found: in the unit of
    the `indicator`, or else as a share of the life."""
    measured: _Value | None = None
    """The measured value of the `indicator`, in its unit."""
    damage: Annotated[Number, Field(ge=0, le=_MOST_SHARE)] | None = None
    """The measured share of its life that the part has used: 0 when new, and 1 at failure."""
    error_std: Annotated[Number, Field(gt=0, le=1e13)] | None = None
    """The standard deviation of a normal error of the measurement, in the unit of `measured` or `damage`. It is from
    0.0001 to 10 times the range from new to failure."""
    error_cov: Annotated[Number, Field(ge=_LEAST_ERROR, le=10)] | None = None
    """The coefficient of variation of a lognormal error factor on the measurement, with a median of 1."""

    @model_validator(mode="after")
    def _has_one_finding(self) -> Self:
        findings = sum(each is not None for each in (self.pod, self.damage, self.measured))
        if findings != 1 or bool(self.error_std) + bool(self.error_cov) != (self.pod is None):
            raise AnalysisError(
                "Give 'pod' if nothing was found, or else 'measured' or 'damage' with 'error_std' or 'error_cov'."
            )
        if self.pod is None and (self.measured is None) != (self.indicator is None):
            raise AnalysisError("'measured' goes with an 'indicator', and 'damage' without one.", "indicator")
        if self.pod:
            self._check_pod()
        else:
            self._check_reading()
        return self

    def _check_pod(self) -> None:
        try:
            if not 0 < self._position(float(self._likely_values(np.zeros(1))[0])) <= 2:
                usual = "lie between the indicator's two values" if self.indicator else "be a share of the life, as 0.3"
                raise AnalysisError(f"Its median must {usual}.")
        except AnalysisError as error:
            raise error.under("pod") from None

    def _check_reading(self) -> None:
        scale, span = self._scale, abs(self._scale.at_failure - self._scale.new)
        if self.error_cov and (self.reading <= 0 or min(scale.new, scale.at_failure) < 0):
            raise AnalysisError("A relative error needs values above 0; give 'error_std'.", "error_cov")
        if self.error_std and not _LEAST_ERROR <= self.error_std / span <= 10:
            raise AnalysisError(f"This must be from {_LEAST_ERROR * span:g} to {10 * span:g}.", "error_std")
        reach = max(map(self._position, self._likely_values(np.array([-5.0, 5.0])).tolist()))
        if reach < 0 or self._position(self.reading) > _MOST_SHARE:
            raise AnalysisError(
                f"{self.reading:g} is far outside the range from {scale.new:g} when new to {scale.at_failure:g} at "
                "failure. Check the units, and that these two values hold for this very part.",
                "measured",
            )

    @property
    def _scale(self) -> DamageIndicator:
        return self.indicator or _SHARE_OF_LIFE

    def _position(self, value: float) -> float:
        return (value - self._scale.new) / (self._scale.at_failure - self._scale.new)

    def _likely_values(self, z: Floats) -> Floats:
        if self.pod:
            return elementwise(marginal(self.pod, {}).from_normal, z)
        if self.error_std:
            return self.reading + z * self.error_std
        return np.asarray(self.reading * np.exp(z * self._log_error))

    @property
    def _log_error(self) -> float:
        return math.sqrt(math.log1p((self.error_cov or 0.0) ** 2))

    @property
    def reading(self) -> float:
        """The value that was measured, in either way of giving it; 0 if nothing was found."""
        return self.measured or self.damage or 0.0

    @property
    def found_share(self) -> float:
        """The share of the life that the reading stands for; 0 if nothing was found."""
        return 0.0 if self.pod else max(float(self._scale.share(np.array(self.reading))), 0.0)

    @property
    def finding(self) -> str:
        """What was found, in words."""
        if self.pod:
            return "nothing found"
        used = f"{100 * self.found_share:.3g} % of the life used"
        return f"{self.reading:g} measured, which is {used}" if self.indicator else used

    def log_likelihood(self, used: Floats) -> Floats:
        """The log-likelihood of the finding if the part had `used` each share of its life. Its highest value is 0."""
        value = self._scale.value(np.minimum(used, 1.0))
        if self.pod:
            passed = elementwise(marginal(self.pod, {}).to_normal, value).clip(-1e3, 1e3)
            return np.asarray(special.log_ndtr(passed if self._scale.at_failure < self._scale.new else -passed))
        if self.error_std:
            return -0.5 * ((value - self.reading) / self.error_std) ** 2
        return np.asarray(-0.5 * (np.log(np.maximum(value, 1e-300) / self.reading) / self._log_error) ** 2)

    def log_shares_near(self, z: Floats) -> Floats:
        """The log shares of the life at `z` standard deviations of the error, or of the POD, where they are above 0."""
        shares = self._scale.share(np.nan_to_num(self._likely_values(z)))
        return np.log(np.minimum(shares[shares > 1e-30], 1.0))


class Finding(Model):
    """An inspection or a failure, with the part's damage at that time."""

    event: Annotated[PartInspection | PartFailure, Field(discriminator="kind")]
    damage: float | None
    """Miner's sum at that time; null if no history tells it."""
    coverage: float = 1.0
    """The monitored part of the time in service until then."""
    by_load_factor: tuple[float, ...] = ()
    """The measured Miner's sum until then at each of `log_load_factors`; only for a law without a single exponent."""
