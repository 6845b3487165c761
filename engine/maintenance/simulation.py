"""The O&M simulation as a job: one round of shards, each a run of replications."""

from collections.abc import Sequence

import numpy as np

from engine.base.model import Notice
from engine.base.sharding import JobData, Round, Sharded, stream
from engine.maintenance.layout import Layout
from engine.maintenance.measures import Measures, backlog_notices, draw, flat, measure, per_shard, unflat
from engine.maintenance.replication import refuse_without_windows, simulate_life
from engine.maintenance.request import Farm, OmRequest
from engine.maintenance.results import EventLog, OmResult, summarise
from engine.maintenance.unused_inputs import unused_input_notices
from engine.maintenance.weather import WeatherSource

MAX_LOG = 200_000
_FEW_REPLICATIONS = 10
_TRIAL_YEARS = 100
ROWS_VERSION = 2
"""Raise this when a change to the rules or the measures makes stored rows unlike new ones."""


class Split(JobData):
    per_shard: int

    def replications(self, farm: Farm, shard: int) -> range:
        return range(shard * self.per_shard, min((shard + 1) * self.per_shard, farm.replications))


class Rows(JobData):
    """The measures of each replication, flattened."""

    rows: list[list[float]]
    version: int = 1
    """The `ROWS_VERSION` of the release that ran the shard."""


def are_outdated(parts: Sequence[Rows]) -> bool:
    """Whether an earlier release ran some of a job's shards, so that the job must start again."""
    return any(part.version != ROWS_VERSION for part in parts)


def weather_source(farm: Farm) -> WeatherSource:
    return WeatherSource(farm.weather, farm.years, farm.start)


def check_weather(farm: Farm) -> None:
    """Refuse a measured series that cannot be used. Synthetic weather is tried when the job begins."""
    if measured := weather_source(farm).measured:
        refuse_without_windows(farm, measured)


def plan(farms: list[Farm]) -> Round[Split]:
    """Check the weather windows and split the replications into shards.

    The farms must share their weather and the limits of their vessels.
    """
    first = farms[0]
    trial = WeatherSource(first.weather, _TRIAL_YEARS if first.weather.climate else first.years)
    series = trial.measured or trial.draw(stream(first.seed))
    for farm in {tuple(path for path, _ in farm.work): farm for farm in farms}.values():  # each set of work once
        refuse_without_windows(farm, series)
    split = Split(per_shard=per_shard(farms))
    return Round(split, -(-first.replications // split.per_shard), 0.99)


def common_notices(farm: Farm, source: WeatherSource, measures: Measures) -> list[Notice]:
    notices = list(source.notices)
    if farm.replications < _FEW_REPLICATIONS:
        notices.append(
            Notice(
                code="few_replications",
                message=f"With {farm.replications} replications the errors are themselves uncertain.",
            )
        )
    if not (measures["energy"] + measures["lost_energy"]).any():
        message = "The wind never reaches the power curve, so production-based availability means nothing."
        notices.append(Notice(code="no_energy", message=message))
    return notices


def _run_shard(request: OmRequest, split: Split, shard: int) -> Rows:
    source, layout = weather_source(request), Layout.of(request)
    lives = (
        simulate_life(layout, *draw(request, source, replication)) for replication in split.replications(request, shard)
    )
    return Rows(rows=[flat(measure(layout, end)) for end in lives], version=ROWS_VERSION)


def _merge(request: OmRequest, _: Split, parts: Sequence[Rows]) -> Round[Split] | OmResult:
    if are_outdated(parts):
        return plan([request])
    source, layout, logged = weather_source(request), Layout.of(request), request.log_replication is not None
    end = simulate_life(layout, *draw(request, source, request.log_replication or 0), MAX_LOG * logged)
    measures = unflat(np.array([row for part in parts for row in part.rows]), like=measure(layout, end))
    notices = common_notices(request, source, measures) + unused_input_notices([request])
    notices += backlog_notices(request, measures)
    if logged and end.farm["logged"][0] > MAX_LOG:
        notices.append(
            Notice(
                code="log_cut_short", message=f"The log holds the first {MAX_LOG} of {end.farm['logged'][0]} events."
            )
        )
    return summarise(request, measures, EventLog.of(layout, end) if logged else None, notices)


OM_SIMULATION = Sharded(Split, Rows, lambda request: plan([request]), _run_shard, _merge)


def simulate(request: OmRequest) -> OmResult:
    """Simulate a wind farm's operation and maintenance (O&M) for its availability, downtime and cost.

    Each replication is a discrete-event simulation of one life, from new or from the parts' present ages, offshore or
    onshore. Parts fail after Weibull lives in running hours, and stop or derate their rotor, unless they are replaced
    first by age or by condition. Repairs wait for spares, technicians, a weather window and a vessel, such as a crew
    transfer vessel (CTV). Outages stop the whole farm or a group of its turbines.

        failed rotors that start a trip = max(1, ceil((1 − min_capacity) · rotors))
        production-based availability = energy produced / energy possible
        time-based availability = rotor-hours able to run / all rotor-hours
        wind at the hub = wind · (hub_height_m / wind_height_m)^shear_exponent

    Energy is in MWh, downtime in hours a year, and money undiscounted in any one currency. The weather forecast is
    taken as perfect, and there are no wake losses. A farm has up to 100,000 rotors, and lives up to 100 years.

    Sources: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, section 8; the reference case of
    Dinwoodie et al. (2015), Wind Engineering 39(1). They leave most rules of dispatch unstated, so those are this
    project's own.
    """
    return OM_SIMULATION.run(request)
