"""Parameter sweeps of the O&M simulation on common random numbers, and which setting is cheapest."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Number, Result
from engine.base.sharding import Round, Sharded, stream
from engine.maintenance.kernel.state import CAUSES
from engine.maintenance.layout import Layout
from engine.maintenance.measures import COSTS, Measures, backlog_notices, draw, flat, measure, unflat
from engine.maintenance.replication import simulate_life
from engine.maintenance.request import Farm
from engine.maintenance.results import StatisticColumns
from engine.maintenance.simulation import ROWS_VERSION, Rows, Split, are_outdated, common_notices, plan, weather_source
from engine.maintenance.tasks import Task
from engine.maintenance.unused_inputs import unused_input_notices
from engine.maintenance.vessels import Vessel

MAX_SETTINGS = 200
_MAX_CELLS = 20_000_000
_RESAMPLES = 2000
_SURE = 0.95
_KEPT = (
    "production_availability",
    "time_availability",
    "energy",
    "lost_energy",
    "trips",
    "costs",
    "downtime",
    "task_downtime",
    "completed",
    "skipped",
    "unserved",
)


class Variation(Model):
    """One input of a sweep, and the values to try for it."""

    input: Literal[
        "min_capacity", "rotors", "failure_rate_factor", "technicians", "vessel_count", "replacement_age_years"
    ]
    """The input to vary. `rotors` keeps the turbine's total power, and `failure_rate_factor` multiplies the failure
    rates but leaves scheduled services and outages as they are. `replacement_age_years` is a task's preventive
    `at_age_years`.
    """
    values: Annotated[list[Number | None], Field(min_length=1, max_length=MAX_SETTINGS)]
    """The values to try, each once: a share from 0 to 1 for `min_capacity`, a dimensionless factor, a count, or years.

    Null is no limit, for technicians, vessels and the age of a part.
    """
    vessel: str | None = None
    """The name of the kind of vessel whose count is varied; for `vessel_count` only."""
    task: str | None = None
    """The name of the task whose part's replacement age is varied; for `replacement_age_years` only."""

    @property
    def label(self) -> str:
        return f"{self.input}:{self.vessel or self.task}" if self.vessel or self.task else self.input

    @property
    def path(self) -> str:
        """The place of the input in the request, as the warning about unused inputs names it."""
        return f"turbine/{self.input}" if self.input in ("min_capacity", "rotors") else self.input

    def _with_vessel_count(self, vessel: Vessel, count: float | None) -> dict[str, Any]:
        """Every count is paid in the same way: all year, unless the vessel says otherwise or only null is tried."""
        one_way = vessel.at_hand and vessel.paid is None and any(value is not None for value in self.values)
        return dict(vessel) | {"count": count} | ({"paid": "all_year"} if one_way else {})

    def _with_replacement_age(self, task: dict[str, Any], years: float | None) -> dict[str, Any]:
        preventive = dict(task["preventive"] or {}) | {"at_age_years": years}
        return task | {"preventive": preventive if years is not None or preventive.get("warning_days") else None}

    def apply(self, fields: dict[str, Any], value: float | None) -> dict[str, Any]:
        """Return a farm's fields with this input set to `value`.

        Changed parts become plain dictionaries, so that they are validated again.
        """
        turbine = dict(fields["turbine"])
        if self.input == "technicians":
            return fields | {"technicians": value}
        if self.input == "vessel_count":
            vessel = self._with_vessel_count(Vessel.model_validate(fields["vessels"][self.vessel]), value)
            return fields | {"vessels": fields["vessels"] | {self.vessel: vessel}}
        tasks = [Task.model_validate(task) for task in fields["tasks"]]
        if self.input == "replacement_age_years":
            changed = [
                self._with_replacement_age(dict(task), value) if task.name == self.task else task for task in tasks
            ]
            return fields | {"tasks": changed}
        if value is None or value < 0 or (self.input == "rotors" and not value):
            raise AnalysisError(f"{value} is no value for '{self.input}'.")
        if self.input == "failure_rate_factor":
            changed = [task if task.scheduled else dict(task) | {"rate_per_year": task.rate * value} for task in tasks]
            return fields | {"tasks": changed}
        if self.input == "rotors":
            turbine["rotor_power_kw"] *= turbine["rotors"] / value
        return fields | {"turbine": turbine | {self.input: value}}


class SweepRequest(Farm):
    """A wind farm for an operation and maintenance (O&M) simulation, and one or two of its inputs to vary."""

    vary: Annotated[list[Variation], Field(min_length=1, max_length=2)]
    """The inputs to vary. Each combination of their values is a setting, up to 200; the last input runs fastest."""

    def settings(self) -> list[tuple[float | None, ...]]:
        return list(product(*(variation.values for variation in self.vary)))

    def farms(self) -> list[Farm]:
        farms = []
        for setting in self.settings():
            fields = {name: getattr(self, name) for name in Farm.model_fields}
            try:
                for variation, value in zip(self.vary, setting, strict=True):
                    fields = variation.apply(fields, value)
                farms.append(Farm.model_validate(fields))
            except (AnalysisError, ValidationError) as error:
                reason = (
                    error.errors()[0]["msg"].removeprefix("Value error, ")
                    if isinstance(error, ValidationError)
                    else error
                )
                raise AnalysisError(f"At {_described(self, setting)}: {reason}", "vary") from None
        return farms

    @model_validator(mode="after")
    def _settings_are_farms(self) -> Self:
        for index, variation in enumerate(self.vary):
            for name, kind, known in (
                ("vessel", "vessel_count", list(self.vessels)),
                ("task", "replacement_age_years", [task.name for task in self.tasks if not task.scheduled]),
            ):
                named = getattr(variation, name)
                if named not in known if variation.input == kind else named is not None:
                    what = "vessels" if name == "vessel" else "repair tasks"
                    message = f"'{kind}', and only it, names one of the {what}. {suggestion(named or '', known)}"
                    raise AnalysisError(message, "vary", index, name)
            if len(set(variation.values)) < len(variation.values) or (index and variation.label == self.vary[0].label):
                raise AnalysisError("Give each input and each value once.", "vary", index)
        count = len(self.settings())
        if count > MAX_SETTINGS or count * self.replications * 10 * (1 + len(self.tasks)) > _MAX_CELLS:
            raise AnalysisError(
                f"A sweep has at most {MAX_SETTINGS} settings, and fewer with many replications and tasks.", "vary"
            )
        self.farms()
        return self


class Settings(Model):
    """The results of a sweep, as columns with one entry for each setting."""

    inputs: dict[str, list[float | None]]
    """The value of each varied input, by its name, `vessel_count:<vessel>` or `replacement_age_years:<task>`.

    Null is no limit.
    """
    production_availability: StatisticColumns
    """The production-based availability: energy produced over energy possible, from 0 to 1."""
    time_availability: StatisticColumns
    """The time-based availability: rotor-hours able to run over all rotor-hours, from 0 to 1."""
    energy_mwh_per_year: StatisticColumns
    """The farm's annual energy production, in MWh a year."""
    trips_per_year: StatisticColumns
    """The number of departures of any vessel from port a year."""
    cost_per_year: dict[str, StatisticColumns]
    """The undiscounted cost by kind, in the caller's currency a year.

    The keys are `total`, `vessels`, `technicians`, `materials` and `lost_revenue`.
    """
    downtime_hours_per_year: dict[str, StatisticColumns]
    """The average rotor's downtime by cause, in hours a year.

    The keys are `total`, `threshold`, `spares`, `mobilisation`, `weather`, `resource`, `transit`, `repair` and
    `outage`.
    """


class Cheapest(Model):
    """The setting of least mean total cost, and how sure that choice is."""

    index: int
    """The position of the cheapest setting in the columns of `settings`, from 0."""
    inputs: dict[str, float | None]
    """The value of each varied input in the cheapest setting; null is no limit."""
    confidence: float | None
    """The probability that no other setting tried is cheaper in the long run, from the paired replications.

    It leaves out errors in the inputs, and is null with one replication.
    """
    runner_up: int | None
    """The position of the second cheapest setting, from 0; null with one setting."""
    saving_per_year: float | None
    """The mean saving against the runner-up, in the caller's currency a year; null with one setting."""
    saving_std_error: float | None
    """The standard error of that saving, in the caller's currency a year; null with one setting or replication."""


class SweepResult(Result):
    """The results of an O&M simulation under each setting of a sweep, and the cheapest setting."""

    settings: Settings
    """The inputs and results of each setting."""
    cheapest: Cheapest | None
    """The setting of least total cost, lost revenue included; null if no cost is given."""
    replications: int
    """The number of lives of the farm that were simulated for each setting."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


def _described(request: SweepRequest, setting: tuple[float | None, ...]) -> str:
    return ", ".join(
        f"{variation.label} = {'no limit' if value is None else f'{value:g}'}"
        for variation, value in zip(request.vary, setting, strict=True)
    )


def _kept(measures: Measures) -> Measures:
    return {name: measures[name] for name in _KEPT}


def _run_shard(request: SweepRequest, split: Split, shard: int) -> Rows:
    source, farms, rows = weather_source(request), request.farms(), []
    for replication in split.replications(request, shard):
        conditions, seed = draw(request, source, replication)
        for layout in map(Layout.of, farms):
            rows.append(flat(_kept(measure(layout, simulate_life(layout, conditions, seed)))))
    return Rows(rows=rows, version=ROWS_VERSION)


def _confidence(costs: Floats, best: int, seed: int) -> float | None:
    """The probability that the setting `best` is the cheapest in the long run.

    It comes from draws of the long-run means, which follow a multivariate t distribution about the observed ones.
    """
    if len(costs) < 2:
        return None
    generator, means = stream(seed), costs.mean(axis=0)
    wins = 0
    for _ in range(_RESAMPLES // 100):
        weights = generator.standard_normal((100, len(costs))) / np.sqrt(
            len(costs) * generator.chisquare(len(costs) - 1, (100, 1))
        )
        drawn = means + np.einsum("dr,rs->ds", weights, costs - means)
        wins += int(np.count_nonzero(drawn[:, best] <= drawn.min(axis=1)))
    return wins / _RESAMPLES


def _cheapest(request: SweepRequest, costs: Floats, notices: list[Notice]) -> Cheapest | None:
    """Find the setting of least mean cost, and add the warnings about it. `costs` are by replication and setting."""
    if not costs.any():
        notices.append(Notice(code="no_costs", message="No cost or price is given, so no setting is the cheapest."))
        return None
    best, *others = np.argsort(costs.mean(axis=0), kind="stable").tolist()
    setting, confidence = request.settings()[best], _confidence(costs, best, request.seed)
    saving = costs[:, others[0]] - costs[:, best] if others else None
    if not request.costs.price_per_mwh:
        notices.append(
            Notice(code="no_price", message="Without 'price_per_mwh' downtime is free, so doing least is cheapest.")
        )
    if others and (confidence or 0.0) < _SURE:
        message = f"{_described(request, request.settings()[others[0]])} may be as cheap; more replications would tell."
        notices.append(Notice(code="close_call", message=message))
    for variation, value in zip(request.vary, setting, strict=True):
        tried = [other for other in variation.values if other is not None]
        natural_end = (
            (value == 1 and variation.input != "replacement_age_years")
            or (variation.input == "min_capacity" and value == 0)
            or variation.input == "failure_rate_factor"
        )
        if len(tried) > 1 and value in (min(tried), max(tried)) and not natural_end:
            message = f"The cheapest {variation.label} is at the end of the values tried; a cheaper one may lie beyond."
            notices.append(Notice(code="cheapest_at_edge", message=message))
    return Cheapest(
        index=best,
        inputs={variation.label: value for variation, value in zip(request.vary, setting, strict=True)},
        confidence=confidence,
        runner_up=others[0] if others else None,
        saving_per_year=None if saving is None else float(saving.mean()),
        saving_std_error=None
        if saving is None or saving.size < 2
        else float(saving.std(ddof=1) / math.sqrt(saving.size)),
    )


def _split(names: tuple[str, ...], parts: Floats) -> dict[str, StatisticColumns]:
    return {"total": StatisticColumns.of(parts.sum(axis=2))} | {
        name: StatisticColumns.of(parts[:, :, k]) for k, name in enumerate(names)
    }


def _merge(request: SweepRequest, _: Split, parts: Sequence[Rows]) -> Round[Split] | SweepResult:
    if are_outdated(parts):
        return plan(request.farms())
    source, farms, settings = weather_source(request), request.farms(), request.settings()
    layout = Layout.of(farms[0])
    like = _kept(measure(layout, simulate_life(layout, *draw(request, source, 0))))
    flattened = unflat(np.array([row for part in parts for row in part.rows]), like)
    measures = {
        name: values.reshape(request.replications, len(farms), *values.shape[1:]) for name, values in flattened.items()
    }
    notices = common_notices(request, source, measures)
    notices += unused_input_notices(farms, [variation.path for variation in request.vary])
    for index, (farm, setting) in enumerate(zip(farms, settings, strict=True)):
        backlog = backlog_notices(farm, {name: values[:, index] for name, values in measures.items()})
        notices += [
            Notice(code=notice.code, message=f"At {_described(request, setting)}: {notice.message}")
            for notice in backlog
        ]
    cheapest = _cheapest(request, measures["costs"].sum(axis=2), notices)
    columns = Settings(
        inputs={variation.label: [setting[k] for setting in settings] for k, variation in enumerate(request.vary)},
        production_availability=StatisticColumns.of(measures["production_availability"]),
        time_availability=StatisticColumns.of(measures["time_availability"]),
        energy_mwh_per_year=StatisticColumns.of(measures["energy"]),
        trips_per_year=StatisticColumns.of(measures["trips"]),
        cost_per_year=_split(COSTS, measures["costs"]),
        downtime_hours_per_year=_split(CAUSES, measures["downtime"]),
    )
    return SweepResult(
        settings=columns, cheapest=cheapest, replications=request.replications, seed=request.seed, warnings=notices
    )


OM_SWEEP = Sharded(Split, Rows, lambda request: plan(request.farms()), _run_shard, _merge)


def sweep(request: SweepRequest) -> SweepResult:
    """Simulate a wind farm's O&M over one or two varied inputs on common random numbers, and find the cheapest setting.

    Each setting is an operation and maintenance (O&M) simulation, with the same model and units. All settings have the
    same weather and part lives, so over n replications their difference in total cost d is paired:

        saving_per_year = mean(d),    saving_std_error = std(d) / √n

    Total cost is undiscounted, includes lost revenue, and is in any one currency a year. There are up to 200 settings,
    and only those tried are compared. Every count of a vessel is paid in the same way, an unlimited one too.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, section 8.
    """
    return OM_SWEEP.run(request)
