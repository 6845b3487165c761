"""The paths and path parameters that several resources share."""

from typing import Annotated

from fastapi import Path

Name = Annotated[
    str, Path(min_length=1, max_length=100, pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$")
]
TURBINE = "/v1/turbines/{turbine}"
COMPONENT = TURBINE + "/components/{component}"
