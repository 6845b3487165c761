"""Target reliability indices, from Tables 2.1 and 2.2 of Gintautas and Sørensen (2015)."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Discriminator, Tag

from engine.base.model import Model, Number

_JcssConsequence = Literal["minor", "moderate", "large"]
_IsoConsequence = Literal["small", "some", "moderate", "great"]
_JCSS = {"large": (3.1, 3.3, 3.7), "normal": (3.7, 4.2, 4.4), "small": (4.2, 4.4, 4.7)}
_ISO_2394 = {"high": (0.0, 1.5, 2.3, 3.1), "moderate": (1.3, 2.3, 3.1, 3.8), "low": (2.3, 3.1, 3.8, 4.3)}


class JcssTarget(Model):
    """A class of the JCSS Probabilistic Model Code, for one year."""

    standard: Literal["jcss"]
    safety_cost: Literal["large", "normal", "small"]
    """The relative cost of safety measures."""
    consequence: _JcssConsequence


class IsoTarget(Model):
    """A class of ISO 2394:1998."""

    standard: Literal["iso_2394"]
    safety_cost: Literal["high", "moderate", "low"]
    """The relative cost of safety measures."""
    consequence: _IsoConsequence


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
    if isinstance(target, JcssTarget):
        return _JCSS[target.safety_cost][get_args(_JcssConsequence).index(target.consequence)]
    if isinstance(target, IsoTarget):
        return _ISO_2394[target.safety_cost][get_args(_IsoConsequence).index(target.consequence)]
    return target
