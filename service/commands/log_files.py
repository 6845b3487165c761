"""The status logs that `windrel assess` is given, merged by turbine."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from engine.base.arrays import to_microseconds
from engine.base.model import Notice
from engine.downtime.availability import named
from engine.downtime.production import FarmProduction, Grid, Scada, recorded_span
from engine.downtime.spans import Spans
from engine.downtime.status_log import Interpreter
from engine.downtime.stoppages import TurbineStops
from engine.downtime.stops import find_stops, tells_stops, unread_words
from engine.turbines.turbine_type import TurbineType
from service.formats import name_matching
from service.status_logs.log_columns import LogOptions
from service.status_logs.log_reading import read_log
from service.status_logs.log_uploads import require_stops, unread_notices
from service.status_logs.turbine_logs import TurbineLog

_MOST_BYTES = 2**36


class LogFiles:
    """A farm's logs and logbooks. Files may split the farm by turbine or time, and may overlap."""

    def __init__(self, design: TurbineType, options: LogOptions, turbines: Sequence[str]) -> None:
        self._design, self._options, self._interpreter = design, options, Interpreter(design.status_rules)
        self._logs = {name: TurbineLog.empty() for name in turbines}
        self._with_scada = set(turbines)
        self.notices: list[Notice] = []

    @property
    def name_notices(self) -> list[Notice]:
        """The warning for logs that name none of the SCADA's turbines, and so may know them by other names."""
        logged = sorted(name for name, log in self._logs.items() if log.rows.height)
        if not logged or self._with_scada.intersection(logged):
            return []
        message = (
            f"The log names {named(logged)}, but the SCADA {named(sorted(self._with_scada))}, so the availability "
            "takes them for different turbines. If they are the same, give them the same names."
        )
        return [Notice(code="turbines_joined", message=message)]

    @property
    def further_turbines(self) -> list[str]:
        """The turbines that have only a log; none if they may be the SCADA's under other names."""
        return [] if self.name_notices else sorted(self._logs.keys() - self._with_scada)

    def add(self, path: Path) -> None:
        with path.open("rb") as body:
            file = read_log(body, self._options, _MOST_BYTES, list(self._logs))
        told, unread = [], Counter[str]()
        for label, rows in file.turbines.items():
            name = name_matching.spelt(label, list(self._logs))
            self._logs[name] = self._logs.get(name, TurbineLog.empty()).merge(file.rows[rows], file.exported[label]).log
            alike = self._logs[name].for_engine().like(file.rows.row(int(rows[0]))[2:])
            told.append(tells_stops(alike, self._interpreter))
            unread += unread_words(alike, self._interpreter)
        require_stops(file, told)
        found = (*file.notices, *unread_notices(unread))
        self.notices += [Notice(code=own.code, message=f"{path.name}: {own.message}") for own in found]

    def production(self, since: object, scada: Mapping[str, Scada | None]) -> tuple[FarmProduction, Spans]:
        """Joins the logs with the turbines' SCADA, over all the time from the first record to the last."""
        since_us = to_microseconds(since) if since else None
        stops = {
            name: TurbineStops.of(
                find_stops(log.for_engine(), self._interpreter) if log.rows.height else None, since_us
            )
            for name, log in sorted(self._logs.items())
        }
        measured = {
            name: Grid.over(int(own.times_us[0]), int(own.times_us[-1]) + 1).span for name, own in scada.items() if own
        }
        period = recorded_span(stops, measured)
        grid = Grid.over(int(period.start[0]), int(period.end[0])) if period else Grid(0, 0)
        return FarmProduction(grid, ((name, self._design, own, scada.get(name)) for name, own in stops.items())), period
