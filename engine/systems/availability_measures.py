"""The measures of availability and maintainability (Gintautas and Sørensen 2015, 2.4 and 2.5)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from engine.base.arrays import Column, Values
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.probability.variable import Variable
from engine.systems import lifetimes, unit_slips
from engine.systems.life_figures import life_figures
from engine.systems.lifetimes import Instants, Lifetime

_Span = Annotated[Number, Field(ge=0, le=1e15)]
_Interval = Annotated[Number, Field(ge=1e-15, le=1e15)]


class Preventive(Model):
    """One kind of preventive maintenance."""

    interval: _Interval
    """The running time between its occurrences, in the caller's unit of time."""
    duration: _Span
    """The mean time that the work takes, in the caller's unit of time."""
    delay: _Span = 0.0
    """The mean further downtime spent waiting for the work, in the caller's unit of time."""


class AvailabilityRequest(Model):
    """Mean times, logged periods, or both, from which to compute availability; all in any one unit of time."""

    mtbf: _Interval | None = None
    """The mean running time between failures (MTBF), in the caller's unit of time."""
    repair_time: (
        Annotated[Annotated[_Span, Tag("plain")] | Annotated[Lifetime, Tag("object")], OBJECT_OR_PLAIN] | None
    ) = None
    """The time that a repair takes, in the caller's unit: its mean (MTTR), or its distribution."""
    delay: _Span = 0.0
    """The mean wait of a repair for crew, vessel, weather and parts, in the caller's unit of time."""
    preventive: Annotated[tuple[Preventive, ...], Field(max_length=100)] = ()
    """The kinds of preventive maintenance that stop the system."""
    uptimes: Values | None = None
    """The lengths of the logged periods in service, in the caller's unit of time; given with `downtimes`."""
    downtimes: Values | None = None
    """The lengths of the logged outages, in the caller's unit of time; given with `uptimes`."""
    times: Annotated[Instants, Field(default=(), validate_default=True)]
    """Up to 2000 durations of a repair at which to give the maintainability, in the caller's unit of time."""

    @model_validator(mode="after")
    def _is_enough(self) -> Self:
        if self.repair_time is None and (self.mtbf or self.times.size or self.uptimes is None):
            raise AnalysisError("Give 'mtbf' with 'repair_time', or 'uptimes' with 'downtimes'.", "repair_time")
        if self.mtbf is None and (self.delay or self.preventive):
            raise AnalysisError("Delays and preventive work need the 'mtbf' too.", "mtbf")
        if self.uptimes is not None or self.downtimes is not None:
            for name, periods in (("uptimes", self.uptimes), ("downtimes", self.downtimes)):
                if periods is None or not (periods >= 0).all():
                    raise AnalysisError("Give both kinds of period, with none missing or negative.", name)
        return self


class AvailabilityResult(Result):
    """Measures of availability and maintainability. A measure whose inputs were not given is null."""

    inherent: float | None = None
    """The inherent availability MTBF / (MTBF + MTTR), from 0 to 1, which counts repairs alone."""
    achieved: float | None = None
    """The achieved availability, from 0 to 1, which counts repairs and preventive maintenance."""
    operational: float | None = None
    """The operational availability, from 0 to 1, which counts repairs, preventive maintenance and their delays."""
    uptime_ratio: float | None = None
    """The logged uptime as a share of all logged time, from 0 to 1."""
    mttr: float | None = None
    """The mean time to repair (MTTR), without the delay, in the caller's unit of time."""
    mtbm: float | None = None
    """The mean running time between maintenance (MTBM) of any kind, in the caller's unit of time."""
    mean_down_time: float | None = None
    """The mean downtime of one repair or preventive action, with its delay, in the caller's unit of time."""
    maintainability: Column
    """The probability that a repair is done within each of `times`; exponential if only its mean is given."""


def _notices(request: AvailabilityRequest, found: dict[str, float]) -> list[Notice]:
    notices, slips = [], []
    if isinstance(request.repair_time, Variable):
        notices += lifetimes.negative_repair_notices({"the system": request.repair_time})
        notices += unit_slips.parameter_notices({"the repair time": request.repair_time})
    if request.mtbf and found["mttr"] > request.mtbf:
        slips.append("A repair takes longer than the 'mtbf'.")
    if request.mtbf and request.delay > 10 * request.mtbf:
        slips.append("The 'delay' is over ten times the 'mtbf'.")
    if any(job.duration > job.interval or job.delay > 10 * job.interval for job in request.preventive):
        slips.append("Preventive work stops the system for longer than its 'interval'.")
    if found.get("uptime_ratio", 1.0) < 0.1:
        slips.append("The 'downtimes' add up to over nine times the 'uptimes'.")
    if request.mtbf and request.uptimes is not None and request.uptimes.size:
        logged = float(request.uptimes.mean())
        if not found["mtbm"] / 20 < logged < 20 * request.mtbf:
            slips.append(f"The 'uptimes' average {logged:.3g}, far from the 'mtbf'.")
    return notices + [unit_slips.suspect(f"{slip} Are all times in one unit?") for slip in slips]


def availability(request: AvailabilityRequest) -> AvailabilityResult:
    """Compute inherent, achieved and operational availability, the uptime ratio, and maintainability.

    Repairs and each kind of preventive maintenance have a mean running time T between them, a duration D and a delay W:

        inherent = MTBF / (MTBF + MTTR)
        achieved = 1 / (1 + Σ D / T)
        operational = 1 / (1 + Σ (D + W) / T)
        uptime_ratio = Σ uptimes / (Σ uptimes + Σ downtimes)

    MTBF is the mean time between failures and MTTR the mean time to repair; all times are in any one unit. The first
    three are long-run averages, in which outages do not overlap.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 2.4 and 2.5.
    """
    repair, found, done = request.repair_time, {}, np.empty(0)
    if isinstance(repair, float | int):
        found["mttr"], done = repair, -np.expm1(-request.times / repair) if repair else np.ones(request.times.size)
    elif repair is not None:
        if (mean := life_figures(hazard := lifetimes.hazard_of(repair)).mttf) is None:
            raise AnalysisError("This distribution has no finite mean.", "repair_time")
        found["mttr"], done = mean, -np.expm1(-hazard(request.times))
    if request.mtbf:
        jobs = [
            (request.mtbf, found["mttr"], request.delay),
            *((job.interval, job.duration, job.delay) for job in request.preventive),
        ]
        count, work, waiting = (sum(row[k] / row[0] if k else 1 / row[0] for row in jobs) for k in range(3))
        found |= {
            "inherent": 1 / (1 + found["mttr"] / request.mtbf),
            "achieved": 1 / (1 + work),
            "operational": 1 / (1 + work + waiting),
        }
        found |= {"mtbm": 1 / count, "mean_down_time": (work + waiting) / count}
    if request.uptimes is not None and request.downtimes is not None:
        if not (total := float(request.uptimes.sum() + request.downtimes.sum())):
            raise AnalysisError("The periods add up to no time.", "uptimes")
        found["uptime_ratio"] = float(request.uptimes.sum()) / total
    return AvailabilityResult(**found, maintainability=done, warnings=_notices(request, found))
