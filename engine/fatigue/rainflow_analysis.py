"""The rainflow analysis: cycles, their histogram, and the damage-equivalent load."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Column, IntColumn
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.fatigue.load_series import SeriesRequest
from engine.fatigue.rainflow_counting import Cycles, count_cycles

_MAX_BINS = 10_000


class HistogramRequest(Model):
    """Equal `bins` from 0 to the largest range (20 by default), or your own `edges`."""

    bins: Annotated[int, Field(ge=1, le=_MAX_BINS)] | None = None
    edges: Annotated[list[Number], Field(min_length=2, max_length=_MAX_BINS + 1)] | None = None

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.edges and (self.bins or any(high <= low for low, high in pairwise(self.edges))):
            raise AnalysisError("Give either 'bins' or strictly rising 'edges'.", "edges")
        return self


class EquivalentLoadRequest(Model):
    slope: Annotated[Number, Field(ge=0.5, le=100)]
    cycles: Annotated[Number, Field(ge=1e-6)] | None = None
    """The reference number of cycles; by default one a second, which needs the series' times."""


class RainflowRequest(SeriesRequest):
    histogram: HistogramRequest | None = None
    equivalent_load: EquivalentLoadRequest | None = None


class CycleColumns(Model):
    range: Column
    mean: Column
    count: Column
    """1, or 0.5 for a half cycle."""
    start: IntColumn
    """The index in `values` of the cycle's first turning point."""
    end: IntColumn


class Histogram(Model):
    range_from: Column
    range_to: Column
    count: Column


class EquivalentLoad(Model):
    range: float
    """The constant range that does the same damage in `cycles` cycles."""
    cycles: float


class RainflowResult(Result):
    cycles: CycleColumns
    histogram: Histogram | None
    equivalent_load: EquivalentLoad | None


def _histogram(cycles: Cycles, wanted: HistogramRequest, notices: list[Notice]) -> Histogram:
    largest = max(float(cycles.range.max(initial=0.0)), 1e-300) if cycles.range.size else 1.0
    edges = np.array(wanted.edges) if wanted.edges else np.linspace(0, largest, (wanted.bins or 20) + 1)
    counts = np.histogram(cycles.range, edges, weights=cycles.count)[0].astype(np.float64)
    if outside := float(cycles.count.sum() - counts.sum()):
        notices.append(Notice(code="outside_histogram", message=f"{outside:g} cycles lie outside the histogram."))
    return Histogram(range_from=edges[:-1], range_to=edges[1:], count=counts)


def _equivalent_load(cycles: Cycles, wanted: EquivalentLoadRequest, duration_s: float | None) -> EquivalentLoad:
    reference = wanted.cycles or duration_s
    if not reference:
        raise AnalysisError("Give 'cycles', or the series' 'step_s' or 'time'.", "equivalent_load", "cycles")
    largest = float(cycles.range.max(initial=0.0))
    relative = float((cycles.count * (cycles.range / (largest or 1.0)) ** wanted.slope).sum())
    return EquivalentLoad(range=largest * (relative / reference) ** (1 / wanted.slope), cycles=reference)


def rainflow(request: RainflowRequest) -> RainflowResult:
    """Rainflow cycles by ASTM E1049, exact, with the residue as half cycles."""
    cycles, notices = count_cycles(request.values), request.notices()
    histogram = _histogram(cycles, request.histogram, notices) if request.histogram else None
    wanted = request.equivalent_load
    return RainflowResult(
        cycles=CycleColumns(
            range=cycles.range, mean=cycles.mean, count=cycles.count, start=cycles.start, end=cycles.end
        ),
        histogram=histogram,
        equivalent_load=_equivalent_load(cycles, wanted, request.duration_s()) if wanted else None,
        warnings=notices,
    )
