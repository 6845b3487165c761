"""Target reliability indices, from Tables 2.1 and 2.2 of Gintautas and Sørensen (2015)."""

import math
from typing import Annotated, Any, Literal, get_args

from pydantic import Discriminator, Tag
from scipy import special

from engine.base.model import Model, Number
from engine.structural.sampling.form_check import Check

_JcssConsequence = Literal["minor", "moderate", "large"]
_IsoConsequence = Literal["small", "some", "moderate", "great"]
_JCSS = {"large": (3.1, 3.3, 3.7), "normal": (3.7, 4.2, 4.4), "small": (4.2, 4.4, 4.7)}
_ISO_2394 = {"high": (0.0, 1.5, 2.3, 3.1), "moderate": (1.3, 2.3, 3.1, 3.8), "low": (2.3, 3.1, 3.8, 4.3)}


class JcssTarget(Model):
    """A target reliability index for one year, as a class of the JCSS Probabilistic Model Code."""

    standard: Literal["jcss"]
    """The standard: `jcss`, the Joint Committee on Structural Safety's Probabilistic Model Code."""
    safety_cost: Literal["large", "normal", "small"]
    """The relative cost of safety measures."""
    consequence: _JcssConsequence
    """The class of the consequences of failure."""


class IsoTarget(Model):
    """A target reliability index, as a class of ISO 2394:1998.

    Gintautas and Sørensen (2015) call the values annual. That is unconfirmed: the standard may mean the lifetime.
    """

    standard: Literal["iso_2394"]
    """The standard: `iso_2394`, ISO 2394:1998."""
    safety_cost: Literal["high", "moderate", "low"]
    """The relative cost of safety measures."""
    consequence: _IsoConsequence
    """The class of the consequences of failure."""


def _kind(given: Any) -> str:
    return str(given.get("standard") if isinstance(given, dict) else getattr(given, "standard", "number"))


Target = Annotated[
    Annotated[Number, Tag("number")] | Annotated[JcssTarget, Tag("jcss")] | Annotated[IsoTarget, Tag("iso_2394")],
    Discriminator(
        _kind,
        custom_error_type="target",
        custom_error_message="Give a target beta, or a class whose 'standard' is 'jcss' or 'iso_2394'",
    ),
]


def target_beta(target: float | JcssTarget | IsoTarget) -> float:
    """Return the target reliability index: the number itself, or the tabulated value of a standard's class."""
    if isinstance(target, JcssTarget):
        return _JCSS[target.safety_cost][get_args(_JcssConsequence).index(target.consequence)]
    if isinstance(target, IsoTarget):
        return _ISO_2394[target.safety_cost][get_args(_IsoConsequence).index(target.consequence)]
    return target


class TargetVerdict(Model):
    """Whether the reliability index meets its target."""

    beta: float
    """The target reliability index (dimensionless)."""
    verdict: Literal["met", "not_met", "uncertain"]
    """Whether the target is met.

    It is `uncertain` if the sampling check puts beta on the other side of the target, or cannot confirm it.
    """


def judge(
    wanted: float | JcssTarget | IsoTarget | None, beta: float, check: Check | None, inaccurate: bool
) -> TargetVerdict | None:
    if wanted is None:
        return None
    target = target_beta(wanted)
    met = beta >= target
    if check is None:
        doubtful = False
    elif check.pf is None or check.cov is None:
        doubtful = True
    else:
        # How far the sampled pf lies on FORM's side of the target, in standard errors.
        margin = (float(special.log_ndtr(-target)) - math.log(check.pf)) * (1 if met else -1) / max(check.cov, 1e-9)
        doubtful = margin < (3 if inaccurate else -3)
    return TargetVerdict(beta=target, verdict="uncertain" if doubtful else "met" if met else "not_met")
