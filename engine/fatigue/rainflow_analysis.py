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
    """The bins of the histogram of cycle ranges: a number of equal `bins`, or your own `edges`."""

    bins: Annotated[int, Field(ge=1, le=_MAX_BINS)] | None = None
    """The number of equal bins from 0 to the largest range; 20 if `edges` is not given either."""
    edges: Annotated[list[Number], Field(min_length=2, max_length=_MAX_BINS + 1)] | None = None
    """The strictly rising edges of the bins, in the unit of the series, in place of `bins`."""

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.edges and (self.bins or any(high <= low for low, high in pairwise(self.edges))):
            raise AnalysisError("Give either 'bins' or strictly rising 'edges'.", "edges")
        return self


class EquivalentLoadRequest(Model):
    """The S-N slope and the reference number of cycles of a damage-equivalent load."""

    slope: Annotated[Number, Field(ge=0.5, le=100)]
    """The Wöhler exponent m of the S-N curve, dimensionless."""
    cycles: Annotated[Number, Field(ge=1e-6)] | None = None
    """The reference number of cycles; by default one a second, which needs the series' times."""


class RainflowRequest(SeriesRequest):
    """A series to count rainflow cycles in, and the summaries of them that are wanted."""

    histogram: HistogramRequest | None = None
    """Asks for a histogram of the cycles' ranges; `{}` gives 20 equal bins."""
    equivalent_load: EquivalentLoadRequest | None = None
    """Asks for the damage-equivalent load (DEL)."""


class CycleColumns(Model):
    """Rainflow cycles as columns, with one entry for each cycle or half cycle."""

    range: Column
    """The cycle's range, peak minus valley, in the unit of the series."""
    mean: Column
    """The mean of its peak and valley, in the unit of the series."""
    count: Column
    """The number of cycles that the entry stands for: 1, or 0.5 for a half cycle."""
    start: IntColumn
    """The index in `values`, from 0, of the cycle's first turning point."""
    end: IntColumn
    """The index in `values`, from 0, of its second turning point."""


class Histogram(Model):
    """The number of rainflow cycles by range, with one entry for each bin."""

    range_from: Column
    """The bin's lower edge, which it includes, in the unit of the series."""
    range_to: Column
    """The bin's upper edge, in the unit of the series. Only the last bin includes it."""
    count: Column
    """The number of cycles in the bin; a half cycle counts 0.5."""


class EquivalentLoad(Model):
    """The damage-equivalent load (DEL): (Σ count range^slope / cycles)^(1 / slope)."""

    range: float
    """The constant range that does the same damage in `cycles` cycles, in the unit of the series."""
    cycles: float
    """The reference number of cycles: as requested, or else the series' duration in seconds."""


class RainflowResult(Result):
    """The rainflow cycles of a series, and the requested summaries of them."""

    cycles: CycleColumns
    """Every counted cycle and half cycle."""
    histogram: Histogram | None
    """The number of cycles by range; null unless requested."""
    equivalent_load: EquivalentLoad | None
    """The damage-equivalent load; null unless requested."""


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
    """Rainflow cycles by ASTM E1049, exact, with the residue as half cycles.

    Cycles are counted by the three-point rule, without binning. The first and last values are turning points, nulls are
    skipped, and a plateau turns at its last sample. Ranges and means are in the unit of the series. Cycles faster than
    the sampling are not seen.

    The damage-equivalent load is that of Kostandyan (2013), eq. 107, and holds for an S-N curve of one slope:

        range = (Σ count range^slope / cycles)^(1 / slope)
    """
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
