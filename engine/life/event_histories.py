"""The histories of repairable units: when each was observed, and when its events came."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats, Ints, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number

_Age = Annotated[Number, Field(ge=0, le=1e30)]
_SHORTEST = 1e-30


class Window(Model):
    """A span of age in which a unit was observed, so that every event in it is known."""

    start: _Age = 0.0
    """The unit's age when the observation began, in the unit of its `events`."""
    end: _Age
    """The unit's age when the observation ended, in the unit of its `events`."""

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.end - self.start < max(_SHORTEST, 1e-12 * self.end):
            raise AnalysisError("'end' must exceed 'start'.", "end")
        return self


class RepairableUnit(Model):
    """One repairable unit, such as a turbine, with its events and the ages at which it was observed."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """A label of its own, which the result repeats."""
    events: Values = Field(default_factory=lambda: np.empty(0))
    """The unit's age at each event, in any order and any one unit of time. They are not the times between events."""
    windows: Annotated[tuple[Window, ...], Field(min_length=1, max_length=100_000)]
    """The spans of age in which the unit was observed, in any order. They may touch, but not overlap."""

    def spans(self) -> tuple[Floats, Floats]:
        """The starts and the ends of the windows, in order of age."""
        starts, ends = np.array(sorted((window.start, window.end) for window in self.windows)).T
        return starts, ends

    @model_validator(mode="after")
    def _events_were_observed(self) -> Self:
        starts, ends = self.spans()
        if (overlap := starts[1:] < ends[:-1]).any():
            raise AnalysisError(f"Two windows overlap at the age {starts[1:][overlap.argmax()]:g}.", "windows")
        window = np.minimum(ends.searchsorted(self.events), ends.size - 1)
        if (outside := ~((self.events >= starts[window]) & (self.events <= ends[window]))).any():
            raise AnalysisError("Each event needs an age within one of the windows.", "events", int(outside.argmax()))
        return self


@dataclass(frozen=True)
class Histories:
    """The events and windows of all units as columns, in order of unit and then of age."""

    time: Floats
    """The age at each event."""
    unit: Ints
    """The unit of each event."""
    window: Ints
    """The window of each event."""
    start: Floats
    """The age at the start of each window."""
    end: Floats
    """The age at the end of each window."""
    owner: Ints
    """The unit of each window."""
    counts: Floats
    """Each unit's number of events."""
    exposures: Floats
    """Each unit's observed time."""

    @classmethod
    def of(cls, units: list[RepairableUnit]) -> "Histories":
        times, spans = [np.sort(unit.events) for unit in units], [unit.spans() for unit in units]
        counts, windows = np.array([each.size for each in times]), np.array([len(unit.windows) for unit in units])
        start, end = (np.concatenate(column) for column in zip(*spans, strict=True))
        unit, owner = (np.repeat(np.arange(len(units)), sizes) for sizes in (counts, windows))
        own_window = np.concatenate([ends.searchsorted(each) for each, (_, ends) in zip(times, spans, strict=True)])
        return cls(
            time=np.concatenate(times),
            unit=unit,
            window=own_window + (windows.cumsum() - windows)[unit],
            start=start,
            end=end,
            owner=owner,
            counts=counts.astype(np.float64),
            exposures=np.bincount(owner, end - start).astype(np.float64),
        )

    def over_windows(self, values: Floats) -> Floats:
        """Sum a value of each window by unit."""
        return np.bincount(self.owner, values).astype(np.float64)

    def over_events(self, values: Floats) -> Floats:
        """Sum a value of each event by unit."""
        return np.bincount(self.unit, values, self.counts.size).astype(np.float64)

    def positions(self) -> Floats:
        """The share of its unit's observed time that had passed at each event. A constant rate makes it uniform."""
        shares = (self.end - self.start) / self.exposures[self.owner]
        before = shares.cumsum() - shares - self.owner
        within = (self.time - self.start[self.window]) / self.exposures[self.unit]
        return np.asarray(np.clip(before[self.window] + within, 0, 1))


def gaps(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The starts and ends of the gaps that a set of spans leaves between its first start and its last end."""
    order = np.argsort(starts)
    reached, following = np.maximum.accumulate(ends[order])[:-1], starts[order][1:]
    return reached[following > reached], following[following > reached]
