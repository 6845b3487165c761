"""Gathering a farm's logs and SCADA over a period, for its availability and failure rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator
from sqlalchemy import Connection

from engine.base.arrays import END_US, FIRST_US, Moment, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.downtime.availability import FarmAvailability, farm_availability
from engine.downtime.production import SIGNALS, FarmProduction, Grid, Scada, recorded_span, scada_of
from engine.downtime.spans import DAY_US, NEVER, Spans
from engine.downtime.stoppages import TurbineStops
from engine.turbines.turbine_type import TurbineType
from service.fleet import farms, roll_up
from service.fleet.aligned_history import batches, extent
from service.fleet.equipment import Turbine
from service.fleet.turbine_types import load_type, spelt_as
from service.formats.problems import Problem
from service.status_logs import log_store

MAX_STEPS = 120_000_000
"""The most ten-minute steps of SCADA, over all turbines, in one request: 200 turbines for 11 years."""
_FOR_A_CURVE_US = 120 * DAY_US


class Period(Model):
    """The query options that choose a period."""

    start: Moment | None = None
    """The start of the period, in ISO 8601; UTC unless it has an offset. By default that of the records."""
    end: Moment | None = None
    """The first time that is not in the period. By default the end of the records."""

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise AnalysisError("The end must be after the start.", "end")
        return self

    def span(self, otherwise: Spans | None = None) -> Spans:
        """Gives the period, with the edges of `otherwise`, or of all time, for those that are left out."""
        if otherwise is not None and not (otherwise or (self.start and self.end)):
            return NEVER
        low, high = (int(otherwise.start[0]), int(otherwise.end[-1])) if otherwise else (FIRST_US, END_US)
        return Spans.between(
            to_microseconds(self.start) if self.start else low, to_microseconds(self.end) if self.end else high
        )


@dataclass(frozen=True)
class FarmLogs:
    """A farm's logs and SCADA inside a transaction."""

    connection: Connection
    farm: farms.Farm

    @classmethod
    def of(cls, connection: Connection, name: str) -> "FarmLogs":
        return cls(connection, farms.find_farm(connection, name))

    @cached_property
    def members(self) -> dict[str, Turbine]:
        return {turbine.row.name: turbine for turbine in roll_up.members(self.connection, self.farm.id)}

    @cached_property
    def stops(self) -> dict[str, TurbineStops]:
        return log_store.stops_of(self.connection, list(self.members.values()))

    def design(self, turbine: Turbine) -> TurbineType:
        """Gives a turbine's type; or its farm's, if it has none."""
        return (turbine.type or load_type(self.connection, self.farm.type_id)).definition

    @cached_property
    def measured(self) -> dict[str, Spans]:
        """The time from each turbine's first value of power to its last."""
        columns = {name: turbine.equipment.found.signals.get("power_kw") for name, turbine in self.members.items()}
        edges = {
            name: column and extent(self.connection, self.members[name].row.id, column)
            for name, column in columns.items()
        }
        return {name: Grid.over(own[0], own[1] + 1).span if own else NEVER for name, own in edges.items()}

    @cached_property
    def recorded(self) -> Spans:
        """The time from the farm's first record in service to its last."""
        return recorded_span(self.stops, self.measured)

    def _scada(self, turbine: Turbine, grid: Grid, until_us: int) -> Scada | None:
        columns = {signal: column for signal in SIGNALS if (column := turbine.equipment.found.signals.get(signal))}
        if not self.measured[turbine.row.name] & grid.span:
            return None
        pieces = batches(
            self.connection, turbine.row.id, list(columns.values()), grid.first_us, min(grid.end_us, until_us)
        )
        return scada_of(pieces, columns, spelt_as(self.design(turbine), list(columns.values())).units)

    def production(self, period: Spans, until_us: int = END_US) -> FarmProduction:
        """Reads the SCADA of a period, and around a short one enough for a power curve. All ends at `until_us`."""
        wanted = period & self.recorded
        low, high = (int(wanted.start[0]), int(wanted.end[-1])) if wanted else (0, 0)
        if wanted and (lacking := _FOR_A_CURVE_US - (high - low)) > 0:
            low, high = max(low - lacking, int(self.recorded.start[0])), min(high + lacking, int(self.recorded.end[0]))
        grid = Grid.over(low, min(high, until_us))
        if grid.size * int(np.count_nonzero([bool(own & grid.span) for own in self.measured.values()])) > MAX_STEPS:
            detail = f"The period holds over {MAX_STEPS} ten-minute steps of all turbines. Narrow 'start' and 'end'."
            raise Problem(422, "too_many_values", detail, parameter="start")
        turbines = (
            (
                name,
                self.design(turbine),
                self.stops[name].between(FIRST_US, until_us),
                self._scada(turbine, grid, until_us),
            )
            for name, turbine in self.members.items()
        )
        return FarmProduction(grid, turbines)

    def availability(self, period: Period) -> FarmAvailability:
        span = period.span(self.recorded)
        return farm_availability(self.production(span), span)
