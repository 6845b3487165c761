"""The years ahead of a farm: an O&M simulation that is fitted to its own log, SCADA and parts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy import optimize, special

from engine.base.arrays import Floats, Moment, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result, Seed
from engine.base.sharding import Round, Sharded
from engine.components.design_wind import design_wind
from engine.downtime.availability import REPAIRS_ONLY, named
from engine.downtime.logged_tasks import TEAM, logged_work, time_availability
from engine.downtime.production import CURVE_WIND_M_S, STEP_US, FarmProduction
from engine.downtime.spans import DAY_US, YEAR_US
from engine.downtime.stoppages import TurbineStops
from engine.maintenance.request import OmRequest
from engine.maintenance.results import OmResult
from engine.maintenance.simulation import OM_SIMULATION, Rows, Split
from engine.monitoring.remaining_life import FORECAST_YEARS, Reliability
from engine.turbines.field_rates import OFFSHORE_RATES, Site, site_factor, unseen_major_rate
from engine.turbines.turbine_type import TurbineType

_LEAST_DAYS, _FEW_YEARS = 30, 2.9
_DAYS_A_MONTH = 10
_NEGLIGIBLE = 1e-4
_OLDEST_YEARS = 200.0
_MOST_WEAR_OUTS = 30


class ForecastRequest(Model):
    """The years to foresee for a farm, and what its records cannot tell."""

    start: Moment | None = None
    """The time at which the forecast begins. Only records from before it are used. By default their end."""
    years: Annotated[float, Field(ge=0.01, le=FORECAST_YEARS)] = 1.0
    """The length of the forecast, in years."""
    replications: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The number of futures to simulate; by default 1,000, and fewer for a large farm or many years."""
    seed: Seed = 0
    price_per_mwh: Annotated[float, Field(ge=0, le=1e15)] = 0.0
    """The price at which lost energy is valued, in the currency of the type's costs per MWh."""
    replacement_hours: Annotated[float, Field(ge=1, le=8766)] = 168.0
    """The mean time, in hours, for which the replacement of a subassembly stops a turbine. The default is a guess."""
    unseen_replacements: bool = True
    """Whether to add the rare replacements that the log is too short to show, at their published rates as updated."""


class FittedFarm(Result):
    """An O&M simulation that is fitted to a farm's records."""

    request: OmRequest
    """The request, as `om/simulation` and `om/sweep` take it. The logged durations include all waiting, so the kind of
    vessel `service_team` is unlimited and always at hand. Its `count`, and `technicians`, can be swept as they are."""
    turbines: list[str]
    """The turbines' names, in the order of their numbers in the request."""
    logged_turbine_years: float
    """The time before `start` that the log covers, in turbine-years."""
    logged_time_availability: float
    """The time-based availability over that time, from 0 to 1."""


class WornPart(NamedTuple):
    """A monitored part at the start of a forecast."""

    age_years: float
    annual_pf: Floats
    """In each of the coming years, given survival until then."""


def worn_part(now: Reliability, since_us: int | None, start_us: int) -> WornPart | None:
    """A part at a forecast's start, by its reliability until then; None if its wear is unknown, or it has failed."""
    if not (now.first_time and now.last_time and now.forecast.annual_pf.size) or now.action == "replace_failed":
        return None
    since_us = to_microseconds(now.first_time) if since_us is None else since_us
    later = max(start_us - to_microseconds(now.last_time), 0) / YEAR_US
    years = np.arange(now.forecast.annual_pf.size)
    return WornPart(
        (start_us - since_us) / YEAR_US, np.interp(years + later, years, np.nan_to_num(now.forecast.annual_pf))
    )


def _weather(production: FarmProduction, design: TurbineType, notices: list[Notice]) -> dict[str, Any]:
    """Each month's Weibull wind by its mean and spread; or one for all the year, if a month has too few days."""
    known = np.flatnonzero(~np.isnan(production.measured_wind_m_s))
    wind, least = production.measured_wind_m_s[known], _DAYS_A_MONTH * DAY_US // STEP_US
    month = (production.grid.first_us + known * STEP_US).astype("M8[us]").astype("M8[M]").astype(np.int64) % 12

    def weibull(speeds: Floats) -> tuple[float, float]:
        mean = float(np.clip(speeds.mean(), 0.5, 20))
        shape = float(np.clip((max(speeds.std(), 1e-3) / mean) ** -1.086, 1, 10))  # Justus' approximation
        return mean, round(shape, 3)

    if np.bincount(month, minlength=12).min() >= least:
        means, shapes = np.transpose([weibull(wind[month == number]) for number in range(12)])
        scales = (means / special.gamma(1 + 1 / shapes)).round(3)
        return {"site": {"wind_scale_m_s": scales.tolist(), "wind_shape": shapes.tolist()}}
    if wind.size >= 3 * least:
        mean, shape = weibull(wind)
        source = "The SCADA does not cover all seasons, so its mean wind"
    else:
        mean, shape = design_wind(design.iec_class).mean_wind_m_s, 2.0
        source = "There is too little SCADA before the start, so the mean wind of the IEC class"
    message = f"{source}, {mean:.1f} m/s, stands for all the year. Energy rests on that; time availability does not."
    notices.append(Notice(code="wind_assumed", message=message))
    return {"mean_wind_speed_m_s": round(mean, 3), "weibull_shape": shape}


def _turbine(production: FarmProduction, designs: Sequence[TurbineType]) -> dict[str, Any]:
    """The farm's mean turbine."""
    curves = [production.type_curve(own) * (own.cut_out_m_s >= CURVE_WIND_M_S) for own in designs]
    curve = np.mean(curves, axis=0).round(2)[
        : int(CURVE_WIND_M_S.searchsorted(max(own.cut_out_m_s for own in designs)))
    ]
    return {
        "count": len(designs),
        "rotor_power_kw": float(curve.max()),
        "power_curve": {"wind_speed_m_s": CURVE_WIND_M_S[: curve.size], "power_kw": curve},
    }


def _wear_out(parts: Sequence[WornPart | None], years: float) -> dict[str, Any] | None:
    """A Weibull life, and an age in it for each turbine, that give each part's own chance of wearing out.

    The shape is that of the parts' mean hazard. A part that has borne more than its sisters gets a greater age.
    """
    known = [part for part in parts if part]
    hazards = -np.log1p(-np.minimum([part.annual_pf for part in known], 1 - 1e-9))
    by_year, ages = np.pad(hazards.cumsum(axis=1), ((0, 0), (1, 0))), np.array([part.age_years for part in known])
    wanted = np.array([np.interp(years, np.arange(own.size), own) for own in by_year])
    if wanted.mean() < _NEGLIGIBLE * min(years, 1):
        return None
    far = max(round(years), 5)

    def growth(age: Floats, shape: float, span: float) -> Floats:
        return np.asarray(((age + span) / 100) ** shape - (age / 100) ** shape)

    def misfit(shape: float) -> float:
        ratio = growth(ages, shape, 1).sum() / growth(ages, shape, far).sum()
        return float(np.log(ratio * by_year[:, far].sum() / max(by_year[:, 1].sum(), 1e-300)) ** 2)

    shape = float(optimize.minimize_scalar(misfit, bounds=(1.5, 12), method="bounded").x)
    # Every part must find its hazard at some age from new to the oldest that a request may give.
    factor = wanted.sum() / growth(ages, shape, years).sum()
    factor = max(factor, wanted.max() / float(growth(np.array(_OLDEST_YEARS), shape, years)))
    grid = np.linspace(0, _OLDEST_YEARS, 4001)
    equivalent = iter(np.interp(wanted, factor * growth(grid, shape, years), grid).round(3).tolist())
    usual = float(np.interp(np.median(wanted), factor * growth(grid, shape, years), grid))
    return {
        "rate_per_year": min(float(factor ** (1 / shape) / 100 / special.gamma(1 + 1 / shape)), 100.0),
        "weibull_shape": shape,
        "age_years": [next(equivalent) if part else round(usual, 3) for part in parts],
    }


def _replacements(
    request: ForecastRequest,
    designs: Mapping[str, TurbineType],
    site: Site | None,
    parts: Mapping[str, Mapping[str, WornPart]],
    turbine_years: float,
) -> Iterator[dict[str, Any]]:
    """The tasks of wear-out, and of the major failures that the log has been too short to show."""

    def work(name: str) -> dict[str, Any]:
        per_mw = OFFSHORE_RATES[name].assumed_cost_eur_per_mw if name in OFFSHORE_RATES else 0.0
        costs = [
            own.costs[name].failure if name in own.costs else per_mw * own.rated_power_kw / 1000
            for own in designs.values()
        ]
        return {
            "hours": request.replacement_hours,
            "hours_cov": 0.5,
            "vessel": TEAM,
            "technicians": 2,
            "material_cost": float(np.mean(costs)),
        }

    for name in sorted({name for own in parts.values() for name in own})[:_MOST_WEAR_OUTS]:
        if life := _wear_out([parts.get(turbine, {}).get(name) for turbine in designs], request.years):
            yield {"name": f"{name[:90]} wear-out", **life, **work(name)}
    geared = np.mean([not own.direct_drive for own in designs.values()])
    for name, published in OFFSHORE_RATES.items() if request.unseen_replacements else ():
        rate = unseen_major_rate(site_factor(site) * published.major_replacement, turbine_years)
        if (rate := rate * (float(geared) if name == "gearbox" else 1.0)) > 0:
            yield {"name": f"{name} replacement", "rate_per_year": rate, "rate_cov": 1.0, **work(name)}


def _record_notices(logs: Mapping[str, TurbineStops], start: datetime, turbine_years: float) -> Iterator[Notice]:
    spanned = [int(stops.covered.end[-1] - stops.covered.start[0]) for stops in logs.values() if stops.covered]
    # Many turbines are no substitute for years, as the long outages strike all of them at once.
    if min(turbine_years, max(spanned) / YEAR_US) < _FEW_YEARS:
        message = (
            f"The log covers {turbine_years:.2g} turbine-years over {max(spanned) // DAY_US} days before {start:%F}. "
            "Under three years may miss the rare long outages, or overrate one, so the spread is too narrow."
        )
        yield Notice(code="short_record", message=message)
    if any(stops.from_logbook for stops in logs.values()):
        yield Notice(code="repairs_only", message=REPAIRS_ONLY)
    if down := [
        name for name, stops in logs.items() if (stops.end - stops.start)[stops.is_open].max(initial=0) > DAY_US
    ]:
        message = f"{named(down)}: had stood for over a day at the log's end, but the forecast starts with all running."
        yield Notice(code="open_stop", message=message)


def fit_farm(
    request: ForecastRequest,
    start: datetime,
    production: FarmProduction,
    site: Site | None,
    parts: Mapping[str, Mapping[str, WornPart]],
) -> FittedFarm:
    """Fit an O&M simulation to a farm's records from before `start`, which are all that it may be given.

    Each kind of logged stoppage recurs at its own rate, as uncertain as its logged downtime, and lasts one of its
    logged durations. Each monitored part wears out from its present state. The wind and the power curve are measured.
    """
    designs = {name: own.design for name, own in production.turbines.items()}
    logs = {name: own.stops for name, own in production.turbines.items()}
    if any(stops.covered and not stops.from_logbook for stops in logs.values()):
        logs = {name: stops.between(0, 0) if stops.from_logbook else stops for name, stops in logs.items()}
    logs = {name: stops if stops.knows_durations else stops.between(0, 0) for name, stops in logs.items()}
    turbine_years = sum(stops.covered.total_us for stops in logs.values()) / YEAR_US
    if turbine_years * YEAR_US < _LEAST_DAYS * DAY_US:
        message = (
            f"A forecast needs a log with the stops' durations, of {_LEAST_DAYS} turbine-days or more before "
            f"{start:%F}. Push one to the farm's status-log, or start later."
        )
        raise AnalysisError(message, "start", code="no_status_log")
    notices = list(_record_notices(logs, start, turbine_years))
    tasks, outages = logged_work(logs)
    tasks += _replacements(request, designs, site, parts, turbine_years)
    if not (tasks or outages):
        raise AnalysisError("The log has no stop, and no part wears out: there is nothing to simulate.", "start")
    events = request.years * len(designs) * sum(task["rate_per_year"] for task in tasks + outages)
    simulation = {
        "start": start,
        "years": request.years,
        "replications": request.replications or int(np.clip(2e7 / (events + 2000 * request.years), 100, 1000)),
        "seed": request.seed,
        "weather": _weather(production, next(iter(designs.values())), notices),
        "turbine": _turbine(production, list(designs.values())),
        "tasks": tasks,
        "outages": outages,
        "costs": {"price_per_mwh": request.price_per_mwh},
    }
    if any(task.get("vessel") for task in tasks):
        simulation |= {"vessels": {TEAM: {"work": "continuous"}}, "shift": {"start_hour": 0, "hours": 24}}
    return FittedFarm(
        request=OmRequest.model_validate(simulation),
        turbines=list(designs),
        logged_turbine_years=turbine_years,
        logged_time_availability=time_availability(list(logs.values())),
        warnings=notices,
    )


def _merge(fitted: FittedFarm, split: Split, parts: Sequence[Rows]) -> Round[Split] | OmResult:
    step = OM_SIMULATION.merge(fitted.request, split, parts)
    return step if isinstance(step, Round) else step.model_copy(update={"warnings": fitted.warnings + step.warnings})


FORECAST: Sharded[FittedFarm, Split, Rows, OmResult] = Sharded(
    Split,
    Rows,
    lambda fitted: OM_SIMULATION.plan(fitted.request),
    lambda fitted, split, shard: OM_SIMULATION.run_shard(fitted.request, split, shard),
    _merge,
)


def forecast(request: FittedFarm) -> OmResult:
    """Simulate a fitted farm's years ahead. The result has the fit's warnings too."""
    return FORECAST.run(request)
