"""What a farm's report shows, in words and figures that both of its forms share."""

from collections.abc import Callable, Sequence

from engine.base.model import Notice
from engine.monitoring.remaining_life import Condition
from engine.turbines.farm_reliability import farm_reliability
from engine.turbines.turbine_reliability import TurbineRecord, turbine_reliability
from service.formats.number_format import life
from service.plots.chart import words
from service.reports.cells import Cell, Table, money, percent, rate
from service.reports.log_report import LogReport

ACTIONS = {"replace": "Replace", "inspect": "Inspect", "assess": "Assess", "check_data": "Check the data"}
LIFE_USED = (
    "Life used is the share of the design's load for the tower, the blades and the bearings, and of the model's life "
    "for the others. It covers wear alone: most failures have other causes, and count at their field rate."
)


def _life_used(now: Condition | None) -> str:
    if now is None or now.annual_pf is None:
        return "–"
    return "failed" if now.action == "replace_failed" else percent(now.design_life_used or now.damage)


class FarmReport:
    def __init__(
        self,
        title: str,
        records: Sequence[TurbineRecord],
        reword: Callable[[str], str] = str,
        logs: LogReport | None = None,
    ) -> None:
        """Works out the report from the turbines' records. `reword` fits the messages to where the report is read."""
        self.title, self.records = title, {record.name: record for record in records}
        self.logs = logs
        self.turbines = {record.name: turbine_reliability(record) for record in records}
        self.farm = farm_reliability(self.turbines)
        self.followed = list(dict.fromkeys(name for turbine in self.turbines.values() for name in turbine.components))
        attended = {item.reason for item in self.farm.attention}
        self.attention = [item.model_copy(update={"reason": reword(item.reason)}) for item in self.farm.attention]
        self.other_warnings = [
            Notice(code=notice.code, message=reword(notice.message))
            for notice in (*self.farm.warnings, *(logs.notices if logs else ()))
            if not any(notice.message.endswith(reason) for reason in attended)
        ]

    @property
    def span(self) -> str:
        firsts = [now.first_time for own in self.turbines.values() for now in own.components.values() if now.first_time]
        count = f"{len(self.turbines)} turbine{'s' * (len(self.turbines) != 1)}"
        return f"{count}, with data from {min(firsts):%F} to {self.farm.last_time:%F}" if firsts else count

    @property
    def field_rates(self) -> str:
        """Where the field rates come from."""
        logged = any(record.logged for record in self.records.values())
        return "published, and updated by the farm's log" if logged else "published"

    @property
    def signals(self) -> dict[str, list[str]]:
        """The columns that serve as each signal on any turbine."""
        columns: dict[str, dict[str, None]] = {}
        for record in self.records.values():
            for signal, column in record.found.signals.items():
                columns.setdefault(signal, {})[column] = None
        return {signal: list(own) for signal, own in columns.items()}

    @property
    def sisters_note(self) -> str:
        compared = sum(bool(record.sisters and record.sisters.compared) for record in self.records.values())
        if compared:
            return f"The temperatures of {compared} of {len(self.records)} turbines were compared with their sisters'."
        return (
            "No temperatures were compared: that takes two like turbines, with parts' temperatures in the same weeks."
        )

    def turbine_table(self) -> Table:
        rows = []
        for name in self.farm.turbines:
            own = self.turbines[name]
            flagged = {item.subassembly for item in own.attention}
            rows.append(
                [
                    Cell(name, bool(flagged)),
                    *(Cell(_life_used(own.components.get(part)), part in flagged) for part in self.followed),
                    *map(Cell, (rate(own.failures_per_year), percent(own.major_failure_probability))),
                    Cell(money(own.money_at_risk)),
                ]
            )
        return Table(["turbine", *map(words, self.followed), "failures a year", "major failure", "money at risk"], rows)

    def _shortest_life(self, part: str) -> str:
        known = [own.components[part] for own in self.turbines.values() if part in own.components]
        lives = [now.remaining_life_years.p10 for now in known if now.annual_pf is not None]
        return life(min((years for years in lives if years is not None), default=None)) if lives else "–"

    def subassembly_table(self, *, whole: bool) -> Table:
        """Tabulates all subassemblies, or those whose wear is followed, by money at risk."""
        rows = [
            [
                Cell(words(name)),
                *(Cell(rate(figure)) for figure in (risk.failures_per_year, risk.major_failures_per_year)),
                Cell(rate(risk.wear_out_failures_per_year)),
                *map(Cell, (self._shortest_life(name), str(risk.spares), money(risk.money_at_risk))),
            ]
            for name, risk in sorted(self.farm.subassemblies.items(), key=lambda item: -item[1].money_at_risk)
            if whole or name in self.followed
        ]
        header = [
            "subassembly",
            "failures a year",
            "major",
            "from wear",
            "shortest P10 life",
            "spares",
            "money at risk",
        ]
        return Table(header, rows)
