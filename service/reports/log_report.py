"""What a status log adds to a farm's report: the availability, its causes, and the year ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.base.arrays import to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Notice
from engine.downtime.availability import Availability, FarmAvailability, farm_availability
from engine.downtime.failure_rates import FailureDefinition, FarmFailureRates, failure_rates
from engine.downtime.forecast import ForecastRequest, WornPart, fit_farm, forecast, worn_part
from engine.downtime.production import FarmProduction
from engine.downtime.spans import Spans
from engine.maintenance.results import OmResult
from engine.monitoring.remaining_life import Reliability
from engine.turbines.turbine_reliability import TurbineRecord
from service.plots.chart import words
from service.reports.cells import Cell, Table, rate

_MOST_CAUSES = 8
_FUTURES = 300


def _share(share: float | None, decimals: int = 2) -> str:
    return "–" if share is None else f"{100 * share:.{decimals}f} %"


def _amount(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}"


def _worn_parts(record: TurbineRecord, start_us: int) -> Mapping[str, WornPart]:
    parts = {}
    for name, (part, now) in record.parts.items():
        since_us = to_microseconds(part.in_service_since) if part.in_service_since else None
        if isinstance(now, Reliability) and (worn := worn_part(now, since_us, start_us)):
            parts[name] = worn
    return parts


@dataclass(frozen=True)
class LogReport:
    availability: FarmAvailability
    rates: FarmFailureRates
    year_ahead: OmResult | None
    notices: Sequence[Notice]

    @classmethod
    def of(
        cls, production: FarmProduction, period: Spans, records: Sequence[TurbineRecord], *, ahead: bool = True
    ) -> "LogReport":
        """Works out the figures of a period; and if `ahead`, simulates the year after it."""
        stops = {name: own.stops for name, own in production.turbines.items()}
        availability, rates = farm_availability(production, period), failure_rates(stops, period, FailureDefinition())
        notices, year = [*availability.warnings, *rates.warnings], None
        if ahead and period:
            start_us = int(period.end[-1])
            parts = {record.name: _worn_parts(record, start_us) for record in records}
            request = ForecastRequest(replications=_FUTURES)
            try:
                year = forecast(fit_farm(request, to_datetime(start_us), production, records[0].site, parts))
                notices += year.warnings
            except AnalysisError as error:
                notices.append(Notice(code="no_data", message=f"There is no forecast. {error}"))
        return cls(availability, rates, year, notices)

    @property
    def title(self) -> str:
        start, end = self.availability.start, self.availability.end
        return f"Availability from {start:%F} to {end:%F}" if start and end else "Availability"

    @property
    def note(self) -> str:
        """What the table of availability means."""
        return (
            "By time, every stop counts. The maker's view counts only faults and their repair. Failures are per "
            f"turbine, in the farm's row too. {self.rates.definition}"
        )

    def availability_table(self) -> Table:
        def row(name: str, own: Availability, failures: float | None) -> list[Cell]:
            shares = map(_share, (own.time_based, own.maker_time_based, own.production_based))
            amounts = map(_amount, (own.downtime_hours, own.lost_energy_mwh, own.unknown_hours))
            return list(map(Cell, (name, *shares, *amounts, rate(failures))))

        rates = {name: own.rate_per_year for name, own in self.rates.turbines.items()}
        rows = [row(name, own, rates.get(name)) for name, own in self.availability.turbines.items()]
        header = [
            "by time",
            "maker's view",
            "by production",
            "hours down",
            "MWh lost",
            "hours unknown",
            "failures a year",
        ]
        return Table(["turbine", *header], [*rows, row("farm", self.availability.farm, self.rates.total.rate_per_year)])

    def cause_table(self) -> Table:
        rows = [
            [
                Cell(f"{own.code} {own.message}".strip()[:45] or "–"),
                *map(Cell, (words(own.category), str(own.stoppages), _amount(own.hours), _amount(own.lost_energy_mwh))),
            ]
            for own in self.availability.causes[:_MOST_CAUSES]
        ]
        return Table(["cause", "category", "stoppages", "hours", "MWh lost"], rows)

    @property
    def outlook(self) -> str:
        """The year ahead in a sentence or two; empty without a forecast."""
        if (year := self.year_ahead) is None:
            return ""
        time, lost = year.time_availability, year.lost_energy_mwh_per_year
        return (
            f"In the year ahead, from {self.availability.end:%F}, expect an availability of {_share(time.mean, 1)} by "
            f"time, and {_amount(lost.mean)} MWh lost. Eight in ten of {year.replications} simulated years have "
            f"{_share(time.p10, 1)} to {_share(time.p90, 1)}, and {_amount(lost.p10)} to {_amount(lost.p90)} MWh. They "
            "draw on the log's own rates and durations, and on the published rates of rare replacements."
        )
