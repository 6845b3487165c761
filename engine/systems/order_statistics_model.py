"""Order statistics: the time of the r-th failure among n independent, like parts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.probability import survival
from engine.systems import lifetimes
from engine.systems.lifetimes import Instants, Lifetime, Survival

Times = Annotated[Instants, Field(default=(), validate_default=True)]


class OrderStatisticsRequest(Model):
    lifetime: Lifetime
    n: Annotated[int, Field(ge=1, le=1_000_000)]
    r: Annotated[int, Field(ge=1)]
    """Which failure: 1 is a series system, and n a parallel one."""
    times: Times

    @model_validator(mode="after")
    def _r_is_among_n(self) -> Self:
        if self.r > self.n:
            raise AnalysisError(f"There are only {self.n} parts.", "r")
        return self


class OrderStatisticsResult(Survival):
    pass


def order_statistics(request: OrderStatisticsRequest) -> OrderStatisticsResult:
    """The time of the r-th failure among n independent, like parts."""
    hazard = survival.k_out_of_n(request.n - request.r + 1, request.n, lifetimes.hazard_of(request.lifetime))
    notices = lifetimes.negative_life_notices({"a part": request.lifetime})
    return OrderStatisticsResult.model_validate(
        lifetimes.survival_fields(hazard, request.times) | {"warnings": notices}
    )
