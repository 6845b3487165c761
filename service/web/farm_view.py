"""What the pages of a farm and of a turbine show first: verdicts, wear and risk."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from engine.base.arrays import FIRST_US, to_datetime
from engine.monitoring.remaining_life import Condition, target_annual_pf
from engine.turbines.farm_reliability import FarmReliability, failure_band, farm_reliability
from engine.turbines.turbine_reliability import TurbineRecord, turbine_reliability
from service.fleet.aligned_history import extent
from service.fleet.equipment import Turbine
from service.storage.schema import components, events, farms, standings, turbines
from service.web import verdicts
from service.web.verdicts import Verdict

_SHADES = (0.1, 0.25, 0.5, 1.0)


def farm_of(turbine: Turbine) -> str | None:
    return turbine.connection.execute(select(farms.c.name).where(farms.c.id == turbine.row.farm_id)).scalar()


def last_inspections(connection: Connection, names: Iterable[str]) -> dict[tuple[str, str], datetime]:
    """Gives the time of the latest inspection of these turbines' parts in service, by turbine and component."""
    owner = turbines.c.name, components.c.name
    in_this_life = events.c.time_us > func.coalesce(components.c.since_us, FIRST_US)
    latest = select(*owner, func.max(events.c.time_us)).select_from(events.join(components).join(turbines))
    chosen = latest.where(events.c.kind == "inspection", in_this_life, turbines.c.name.in_(list(names)))
    return {(row[0], row[1]): to_datetime(row[2]) for row in connection.execute(chosen.group_by(*owner))}


def last_of_farm(connection: Connection, farm_id: int) -> datetime | None:
    parts = standings.join(components).join(turbines)
    latest = select(func.max(standings.c.last_us)).select_from(parts).where(turbines.c.farm_id == farm_id)
    return to_datetime(last_us) if (last_us := connection.execute(latest).scalar() or FIRST_US) > FIRST_US else None


class HeatCell(NamedTuple):
    now: Condition | None
    shade: int
    """The number of `_SHADES` that its life used has reached."""
    verdict: Verdict | None
    """Only one that calls for action."""


class TurbineView:
    def __init__(self, connection: Connection, record: TurbineRecord, farms_last: datetime | None) -> None:
        self.name, self.record, self.risk = record.name, record, turbine_reliability(record)
        self.silence = self._silence(connection, farms_last)
        found = [*verdicts.findings(record, self.risk), *filter(None, [self.silence])]
        self.findings = sorted(found, key=lambda verdict: verdict.urgency)
        self.verdict = verdicts.of_turbine(self.findings, self.risk)

    def _silence(self, connection: Connection, farms_last: datetime | None) -> Verdict | None:
        last = self.risk.last_time
        if not farms_last or (last and not verdicts.of_silence(last, farms_last)):
            return None
        # Rows that a guard has left out, or that came before a replacement, were still reported.
        own = connection.execute(select(turbines.c.id).where(turbines.c.name == self.name)).scalar_one()
        stored = (extent(connection, own, column) for column in self.record.found.signals.values())
        last = max(filter(None, [last, *(edges and to_datetime(edges[1]) for edges in stored)]), default=None)
        return verdicts.of_silence(last, farms_last) if last else None

    def part_verdict(self, name: str) -> Verdict:
        part, now = self.record.parts[name]
        return verdicts.of_subassembly(self.findings, name, now, target_annual_pf(part))

    def cell(self, name: str) -> HeatCell:
        now = self.risk.components.get(name)
        used = (now.design_life_used or now.damage) if now else 0.0
        verdict = next((own for own in self.findings if own.subassembly == name), None)
        return HeatCell(now, sum(used >= edge for edge in _SHADES), verdict)


class Matter(NamedTuple):
    """A line of the list of what needs attention."""

    turbine: TurbineView
    verdict: Verdict
    more: int
    """The number of the turbine's further faults of data, which its own page lists."""


@dataclass(frozen=True)
class FarmView:
    turbines: Sequence[TurbineView]
    """The most urgent first."""

    @classmethod
    def of(cls, connection: Connection, farm_id: int, records: Iterable[TurbineRecord]) -> "FarmView":
        last = last_of_farm(connection, farm_id)
        views = [TurbineView(connection, record, last) for record in records]
        return cls(sorted(views, key=lambda view: view.verdict.urgency))

    @cached_property
    def risk(self) -> FarmReliability:
        return farm_reliability({view.name: view.risk for view in self.turbines})

    @cached_property
    def needy(self) -> list[TurbineView]:
        """The turbines that need attention."""
        return [view for view in self.turbines if view.findings]

    @cached_property
    def followed(self) -> list[str]:
        return list(dict.fromkeys(name for view in self.turbines for name in view.risk.components))

    @cached_property
    def matters(self) -> list[Matter]:
        found = []
        for view in self.turbines:
            faults = [own for own in view.findings if own.kind == "check_data"]
            found += [Matter(view, own, 0) for own in view.findings if own.kind != "check_data"]
            found += [Matter(view, own, len(faults) - 1) for own in faults[:1]]
        return sorted(found, key=lambda matter: matter.verdict.urgency)

    @property
    def failure_band(self) -> tuple[int, int]:
        return failure_band(self.risk.failures_per_year)

    @property
    def major_failure_band(self) -> tuple[int, int]:
        return failure_band(self.risk.major_failures_per_year)
