"""Order statistics: the time of the r-th failure among n independent, like parts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.probability import survival
from engine.systems import lifetimes, unit_slips
from engine.systems.lifetimes import Instants, Lifetime, Survival

Times = Annotated[Instants, Field(default=(), validate_default=True)]


class OrderStatisticsRequest(Model):
    """A group of n independent, identical parts, and which of their failures is of interest."""

    lifetime: Lifetime
    """The distribution of one part's life, in any unit of time in which its median is from 1e-6 to 1e12."""
    n: Annotated[int, Field(ge=1, le=1_000_000)]
    """The number of parts."""
    r: Annotated[int, Field(ge=1)]
    """The number of the failure whose time is wanted: 1 is a series system, and n a parallel one."""
    times: Times
    """Up to 2000 times at which to give the reliability and hazard rate, in the unit of `lifetime`."""

    @model_validator(mode="after")
    def _r_is_among_n(self) -> Self:
        if self.r > self.n:
            raise AnalysisError(f"There are only {self.n} parts.", "r")
        return self


class OrderStatisticsResult(Survival):
    """The distribution of the time to the r-th failure among n parts."""


def order_statistics(request: OrderStatisticsRequest) -> OrderStatisticsResult:
    """Compute the distribution of the time to the r-th failure among n independent, identical parts.

    With a part's distribution F and the regularised incomplete beta function I, that failure has come by t with the
    probability

        I_F(t)(r, n − r + 1)

    This is the life of a k-out-of-n system with k = n − r + 1. Times are in any one unit. Parts are not repaired, and a
    failure does not change the survivors' load; the load-sharing model covers that.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 6.2 and appendix D.
    """
    hazard = survival.k_out_of_n(request.n - request.r + 1, request.n, lifetimes.hazard_of(request.lifetime))
    notices = lifetimes.negative_life_notices({"a part": request.lifetime}, request.n // request.r)
    notices += unit_slips.parameter_notices({"a part": request.lifetime})
    notices += unit_slips.late_times_notices(hazard, request.times)
    return OrderStatisticsResult.model_validate(
        lifetimes.survival_fields(hazard, request.times) | {"warnings": notices}
    )
