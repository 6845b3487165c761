"""Every kind of component. A new kind is one module beside this, and a member of this union."""

from typing import Annotated, Any

from pydantic import BaseModel, Discriminator, Tag

from engine.components.bearing import Bearing
from engine.components.converter_device import ConverterComponent
from engine.components.insulation import Insulation
from engine.components.measured_load import Component
from engine.components.sized_converter import SizedConverter
from engine.components.turbulence_fatigue import TurbulenceFatigue


def _tag(given: Any) -> str:
    """The union's tag for a component. Two kinds have no `kind`, and are known by their fields."""
    fields = given.__dict__ if isinstance(given, BaseModel) else given if isinstance(given, dict) else {}
    if "kind" in fields:
        return f"kind {fields['kind']}"
    return "converter device" if {"inputs", "parts", "device"} & set(fields) else "measured"


AnyComponent = Annotated[
    Annotated[Component, Tag("measured")]
    | Annotated[ConverterComponent, Tag("converter device")]
    | Annotated[TurbulenceFatigue, Tag("kind turbulence_fatigue")]
    | Annotated[Bearing, Tag("kind bearing")]
    | Annotated[Insulation, Tag("kind insulation")]
    | Annotated[SizedConverter, Tag("kind converter")],
    Discriminator(
        _tag,
        custom_error_type="component_kind",
        custom_error_message="The 'kind' is turbulence_fatigue, bearing, insulation or converter. A component whose "
        "load is measured has none, but a 'channel' and a 'life_model'",
    ),
]
