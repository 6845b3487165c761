"""What a farm's report shows, in words and figures that both of its forms share."""

from collections.abc import Callable, Sequence

from engine.base.model import Notice
from engine.monitoring.remaining_life import Condition
from engine.turbines.farm_reliability import farm_reliability
from engine.turbines.turbine_reliability import TurbineRecord, turbine_reliability
from service.formats.number_format import life
from service.plots.chart import words
from service.reports.cells import Cell, Table, currency_sign, money, percent, rate
from service.reports.log_report import LogReport

SPARES_NOTE = (
    "Nine in ten parts outlast their P10 life, as far as wear goes. The spares cover the year's major failures with a "
    "probability of 95 %."
)
ACTIONS = {"replace": "Replace", "inspect": "Inspect", "assess": "Assess", "check_data": "Check the data"}
_LIFE_USED = (
    "Life used is the share of the design's load for the tower, the blades and the bearings, and of the model's life "
    "for the others. It covers wear alone: most failures have other causes, and count at their field rate."
)
_GREAT_SHARE = 0.1


def life_used(now: Condition | None) -> str:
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
        self.logs, self._currency = logs, currency_sign(records)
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

    def money(self, amount: float) -> str:
        return self._currency + money(amount)

    @property
    def span(self) -> str:
        firsts = [now.first_time for own in self.turbines.values() for now in own.components.values() if now.first_time]
        count = f"{len(self.turbines)} turbine{'s' * (len(self.turbines) != 1)}"
        return f"{count}, with SCADA from {min(firsts):%F} to {self.farm.last_time:%F}" if firsts else count

    @property
    def life_note(self) -> str:
        """What the table of turbines means, and what to compare it with."""
        ages = [now.age_years for own in self.turbines.values() for now in own.components.values() if now.age_years]
        lives = {own.turbine_type.design_life_years for own in self.records.values() if own.turbine_type}
        notes = [_LIFE_USED]
        if ages and len(lives) == 1 and all(own.dated for own in self.records.values()):
            notes.append(f"For comparison, the oldest part has served {max(ages):.1f} of {min(lives):g} design years.")
        if len(self.turbines) > 1 and any(notice.code == "short_record" for notice in self.farm.warnings):
            notes.append("The records lack seasons, so differences between the turbines say little.")
        if self.farm.attention:
            notes.append('A "!" points to "Needs attention", and need not be about the figure beside it.')
        return " ".join(notes)

    @property
    def risk_note(self) -> str:
        """What the figures of risk mean, and where they come from."""
        logged = any(record.logged for record in self.records.values())
        source = "published, and updated by the farm's log, in which a fault of an hour counts as a failure"
        return (
            "A failure is a visit that uses material, and a major one needs a subassembly replaced. Each subassembly "
            f"fails at its field rate, plus the wear measured here. The field rates are "
            f"{source if logged else 'published, and not from this farm'}. Costs that were not given are assumed: "
            "material alone, in euros, without crane or lost energy."
        )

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
                    *(Cell(life_used(own.components.get(part)), part in flagged) for part in self.followed),
                    *map(Cell, (rate(own.failures_per_year), percent(own.major_failure_probability))),
                    Cell(self.money(own.money_at_risk)),
                ]
            )
        return Table(["turbine", *map(words, self.followed), "failures a year", "major failure", "money at risk"], rows)

    def _shortest_life(self, part: str) -> str:
        known = [own.components[part] for own in self.turbines.values() if part in own.components]
        lives = [now.remaining_life_years.p10 for now in known if now.annual_pf is not None]
        return life(min((years for years in lives if years is not None), default=None)) if lives else "–"

    def subassembly_table(self, *, whole: bool) -> Table:
        """Tabulates all subassemblies, or those that are followed or make up much of the risk, by money at risk."""
        drivers = (*self.farm.drivers.money_at_risk, *self.farm.drivers.failures_per_year)
        shown = {*self.followed, *(own.subassembly for own in drivers if own.share >= _GREAT_SHARE)}
        rows = [
            [
                Cell(words(name)),
                *(Cell(rate(figure)) for figure in (risk.failures_per_year, risk.major_failures_per_year)),
                Cell(rate(risk.wear_out_failures_per_year)),
                *map(Cell, (self._shortest_life(name), str(risk.spares), self.money(risk.money_at_risk))),
            ]
            for name, risk in sorted(self.farm.subassemblies.items(), key=lambda item: -item[1].money_at_risk)
            if whole or name in shown
        ]
        header = [
            "subassembly",
            "failures a year",
            "major ones",
            "from wear",
            "shortest P10 life",
            "spares",
            "money at risk",
        ]
        return Table(header, rows)
