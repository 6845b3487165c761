"""The fields of a fault tree's request that an Open-PSA model does not hold."""

from typing import Annotated

from pydantic import Field

from engine.base.model import Model


class ModelOptions(Model):
    """The options that go with an Open-PSA model."""

    top: Annotated[str, Field(max_length=200)] | None = None
    """For XML with several top gates, the one to solve."""
    mission_time_h: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """For XML, the value of `<system-mission-time/>`, in hours. Without it 8760 is assumed, with a warning."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """For XML with random deviates, the seed of the random numbers."""
