"""Every kind of component. A new kind is one module beside this, and a member of this union."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from engine.components.converter_device import ConverterComponent
from engine.components.measured_load import Component


def _kind(given: Any) -> str:
    return (
        "converter"
        if isinstance(given, ConverterComponent)
        or (isinstance(given, dict) and {"inputs", "parts", "device"} & set(given))
        else "measured"
    )


AnyComponent = Annotated[
    Annotated[Component, Tag("measured")] | Annotated[ConverterComponent, Tag("converter")], Discriminator(_kind)
]
