"""The measures of a finished replication (availability, energy, downtime, cost), and their statistics over many."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.model import Notice
from engine.base.sharding import stream
from engine.maintenance.kernel.state import IDLE, OUTAGE, SPARES, THRESHOLD, World
from engine.maintenance.layout import Layout, vessel_order
from engine.maintenance.replication import Conditions
from engine.maintenance.request import Farm
from engine.maintenance.weather import HOURS_PER_YEAR, WeatherSource

COSTS = ("vessels", "technicians", "materials", "lost_revenue")
Measures = dict[str, Floats]

_SHARD_S = 0.2
_MAX_SHARDS = 2000
_PLACE = 2  # of the replications' random streams


def draw(farm: Farm, source: WeatherSource, replication: int) -> tuple[Conditions, int]:
    """Draw a replication's weather, and the seed of its failures."""
    generator = stream(farm.seed, _PLACE, replication)
    seed = int(generator.integers(2**63))
    return Conditions.of(farm, source.draw(generator)), seed


def per_shard(farms: list[Farm]) -> int:
    """The number of replications in a shard, by a rough estimate of their run time."""
    seconds = 3e-4 * farms[0].years + sum(1e-3 + 6e-7 * farm.events for farm in farms)
    return max(1, int(_SHARD_S / seconds), -(-farms[0].replications // _MAX_SHARDS))


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.ones(np.shape(whole)), where=whole > 0).clip(0, 1))


def _by_task(layout: Layout, values: Floats) -> Floats:
    """Add up the values of the kernel's rows for each task of the request."""
    sums = np.zeros((len(layout.farm.tasks), *values.shape[1:]))
    np.add.at(sums, layout.requested, values)
    return sums


def measure(layout: Layout, end: World) -> Measures:
    """Read the availability, energy, downtime and costs off a finished replication.

    Each measure is a number, or an array by year, task, outage or vessel. Totals are per year.
    """
    farm = layout.farm
    years, rotors = end.years, farm.turbine.count * farm.turbine.rotors
    edges = np.minimum(np.arange(years.size + 1), farm.years) * HOURS_PER_YEAR
    place = np.minimum(edges / end.farm["step_h"][0], end.energy.size - 1)
    low = np.minimum(place.astype(np.int64), end.energy.size - 2)
    possible = rotors * np.diff(end.energy[low] + (place - low) * (end.energy[low + 1] - end.energy[low]))
    mw, hours = farm.turbine.rotor_power_kw / 1000, rotors * np.diff(edges)
    lost = np.maximum(possible - years["energy"], 0) * mw
    salaries = (farm.technicians or 0) * farm.costs.technician_per_year * np.diff(edges) / HOURS_PER_YEAR
    vessels = end.vessels[[vessel_order(farm).index(name) for name in farm.vessels]]
    hired_days, vessel_cost = vessels["hired_h"] / 24, years["vessel_cost"]
    for v, vessel in enumerate(farm.vessels.values()):
        if vessel.paid_for_most_out:
            days = max(vessels["most_out"][v], 1) * np.diff(edges) / 24
            hired_days[v], vessel_cost = days.sum(), vessel_cost + days * vessel.day_rate
    costs = np.array([vessel_cost, years["wages"] + salaries, years["materials"], lost * farm.costs.price_per_mwh])
    unserved = end.orders["task"][~np.isin(end.orders["state"], (IDLE, THRESHOLD, SPARES))]
    by_cause, done, outages = end.downtime.sum(axis=0), end.tasks["done"], end.outages
    by_cause[OUTAGE] = outages["down_h"].sum()
    return {
        "production_availability": _share(years["energy"].sum(), possible.sum()),
        "time_availability": _share(years["running_h"].sum(), hours.sum()),
        "energy": years["energy"].sum() * mw / farm.years,
        "lost_energy": lost.sum() / farm.years,
        "trips": years["trips"].sum() / farm.years,
        "costs": costs.sum(axis=1) / farm.years,
        "derating_loss": years["derated"].sum().clip(0) * mw / farm.years,
        "downtime": by_cause / rotors / farm.years,
        "task_downtime": _by_task(layout, end.downtime) / rotors / farm.years,
        "completed": _by_task(layout, done * ~layout.is_preventive) / farm.years,
        "preventive": _by_task(layout, done * layout.is_preventive) / farm.years,
        "skipped": _by_task(layout, end.tasks["skipped"]) / farm.years,
        "unserved": _by_task(
            layout, np.bincount(unserved, ~layout.is_preventive[unserved], done.size).astype(np.float64)
        ),
        "outages": np.array([outages["begun"], outages["down_h"] / rotors, outages["lost_energy"] * mw]) / farm.years,
        "vessels": np.array([vessels["trips"], vessels["at_sea_h"], hired_days, vessels["mobilisations"]]) / farm.years,
        "yearly": np.array(
            [
                _share(years["energy"], possible),
                _share(years["running_h"], hours),
                years["energy"] * mw,
                years["trips"],
                costs[:-1].sum(axis=0),
                costs[-1],
            ]
        ),
    }


def flat(measures: Measures) -> list[float]:
    return list(np.concatenate([np.ravel(values) for values in measures.values()]).tolist())


def unflat(rows: Floats, like: Measures) -> Measures:
    """The inverse of `flat` for many replications, which make the first axis."""
    ends = np.cumsum([np.size(values) for values in like.values()])
    pieces = np.split(rows, ends[:-1], axis=1)
    return {name: piece.reshape(len(rows), *np.shape(like[name])) for name, piece in zip(like, pieces, strict=True)}


def statistics(values: Floats) -> dict[str, Floats]:
    """The mean, its standard error and the percentiles over the first axis. One replication has a NaN error."""
    error = values.std(axis=0, ddof=1) / math.sqrt(len(values)) if len(values) > 1 else values[0] * np.nan
    return {
        "mean": values.mean(axis=0),
        "std_error": error,
        **dict(zip(("p10", "p50", "p90"), np.quantile(values, (0.1, 0.5, 0.9), axis=0), strict=True)),
    }


def backlog_notices(farm: Farm, measures: Measures) -> list[Notice]:
    """Warn of a backlog: work that the vessels, the technicians or the weather do not allow for."""
    notices = []
    rotors = farm.turbine.count * farm.turbine.rotors
    done, skipped, unserved = (measures[name].mean(axis=0) for name in ("completed", "skipped", "unserved"))
    waiting_h = measures["task_downtime"].mean(axis=0).sum(axis=1) * rotors
    for k, task in enumerate(farm.tasks):
        if skipped[k] > 0.05 * (done[k] + skipped[k]):
            message = (
                f"{skipped[k] / (done[k] + skipped[k]):.0%} of {task.name!r} fell due "
                "while the last was still undone, and was skipped."
            )
            notices.append(Notice(code="service_backlog", message=message))
        elif (
            not task.scheduled
            and task.vessel
            and unserved[k] > done[k]
            and (
                unserved[k] > done[k] * farm.years and farm.years >= 1  # a derated rotor's wait is no downtime
                if task.remaining_power
                else waiting_h[k] > 0.5 * HOURS_PER_YEAR * (done[k] + unserved[k] / farm.years)
            )
        ):
            message = (
                f"{task.name!r} is hardly ever done: "
                f"{unserved[k]:.3g} rotors still wait at the end, with {done[k]:.3g} "
                f"repaired a year. Look at the limits, charter and number of {task.vessel!r}, and at the technicians."
            )
            notices.append(Notice(code="repair_backlog", message=message))
    return notices
