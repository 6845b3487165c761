"""The paths and path parameters that several resources share."""

from typing import Annotated, Any

from fastapi import Path

_NO_CONTROLS_OR_OUTER_BLANKS = r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$"


def _name(description: str) -> Any:
    return Path(min_length=1, max_length=100, pattern=_NO_CONTROLS_OR_OUTER_BLANKS, description=description)


TurbineName = Annotated[str, _name("The turbine's name, which is unique across all farms.")]
ComponentName = Annotated[str, _name("The component's name within its turbine.")]
FarmName = Annotated[str, _name("The farm's name.")]
TypeName = Annotated[str, _name("The turbine type's name.")]
FARM = "/v1/farms/{farm}"
TURBINE = "/v1/turbines/{turbine}"
COMPONENT = TURBINE + "/components/{component}"
