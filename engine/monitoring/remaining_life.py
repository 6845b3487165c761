"""A monitored component's reliability now, and its forecast at the measured damage rate."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Column, Floats, IntColumn, Moment, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import SECONDS_PER_YEAR, Model, Notice, Result, finite
from engine.fatigue.miner_limit_state import FailureModel
from engine.monitoring.component import DominantRows, WearingPart
from engine.monitoring.coverage import SEASONS_DAYS
from engine.monitoring.damage_state import DamageState
from engine.monitoring.inspection_updating import DOUBTS, Service, inspected, step_notices
from engine.monitoring.life_posterior import LifePosterior
from engine.monitoring.maintenance_advice import YEARS_AHEAD, Action, BetaByYears, advise
from engine.monitoring.part_events import Finding
from engine.probability.survival import CumulativeHazard
from engine.structural.targets import target_beta

FORECAST_YEARS = 25
ABOUT_THE_DATA = ("likely_placeholder", "implausible_values", "unit_suspect", "frozen_signal", "spikes")
"""The codes of the warnings that doubt a component's measured values, and so concern whoever sends them."""
NEVER_GROWTH = 300
"""The logarithm of the repeats of the measured loading beyond which a life counts as endless."""
_LOW_COVERAGE = 0.9
_FEW_SAMPLES = 100
_NEGLIGIBLE_BETA = 6.0


class RemainingLife(Model):
    """Percentiles of the remaining useful life (RUL), in years after the last sample, given survival so far."""

    p10: float | None = None
    """The years within which 10 % of such parts fail; null for never or unknown."""
    p50: float | None = None
    """The median remaining life, in years; null for never or unknown."""
    p90: float | None = None
    """The years within which 90 % of such parts fail; null for never or unknown."""


class Forecast(Model):
    """The damage and reliability at the end of each of the next 25 years, if the measured damage rate goes on."""

    year: IntColumn
    """The number of years after the last sample, from 1."""
    damage: Column
    """Miner's sum since the part was new, dimensionless."""
    beta: Column
    """The reliability index -Φ⁻¹(`pf`), dimensionless; null where it is infinite."""
    pf: Column
    """The probability of failure since the part was new, from 0 to 1."""
    annual_pf: Column
    """The probability of failure within that year, given survival to its start, from 0 to 1."""
    hazard_per_year: Column
    """The mean hazard rate over that year, per year; null where it is infinite."""


class Condition(Result):
    """A monitored component's damage, reliability, remaining life and maintenance advice at its latest data."""

    samples: int
    """The number of load samples that count in the damage."""
    implausible_samples: int
    """The number of values left out of the damage as implausible. They are not among `samples`."""
    first_time: Moment | None = None
    """The time of the first counted sample; null without one."""
    last_time: Moment | None = None
    """The time of the last counted sample; null without one. Forecasts start at the latest data, not at the clock."""
    cycles: float
    """The number of rainflow cycles in the load's samples, a half cycle as 0.5; 0 for a law that counts no cycles."""
    measured_damage: float
    """Miner's sum of the stored history, with the open residue; dimensionless."""
    extrapolated_share: float
    """The part of `measured_damage` from outside the law's tested range, from 0 to 1."""
    coverage: float = 0.0
    """The monitored part of the time in service, from 0 to 1."""
    damage: float = 0.0
    """Miner's sum over the whole time in service, dimensionless: `measured_damage`, plus unmonitored time at the
    measured rate."""
    damage_rate_per_year: float | None = None
    """The measured damage per year of monitored time; null with fewer than two samples."""
    beta: float | None = None
    """The reliability index -Φ⁻¹(`pf`), dimensionless; null where `pf` is 0 or 1."""
    pf: float = 0.0
    """The probability of wear-out failure since the part was new, given its inspections, from 0 to 1."""
    annual_pf: float | None = None
    """The probability of failure in the year after the last sample, given survival so far, from 0 to 1. Null with fewer
    than two samples."""
    hazard_per_year: float | None = None
    """The mean hazard rate over that year, -ln(1 - `annual_pf`), per year; null if unknown or infinite."""
    remaining_life_years: RemainingLife = RemainingLife()
    """The remaining useful life at the measured damage rate, in years."""
    age_years: float | None = None
    """The part's time in service, in years; null with fewer than two samples."""
    relative_damage_rate: float | None = None
    """The damage rate over that in the design wind, dimensionless; null for a part not sized from its design."""
    design_life_used: float | None = None
    """The share of the design life that is used: `relative_damage_rate` times the age, over the design life. At 1 the
    part has borne what it was designed for."""
    money_at_risk: float | None = None
    """The expected cost of failure in the coming year: `annual_pf` times `costs.failure`, in that currency. Null
    without costs."""
    target_date: Moment | None = None
    """The time from which the year ahead misses the component's `target`; null without one, or if not within 40
    years."""
    replacement_date: Moment | None = None
    """The time from which a new part is the cheaper choice; null without costs, or if not within 40 years."""
    action: Action | None = None
    """The advice: `replace_failed` for a failed part; `replace` if `replacement_date` is within a year; else `inspect`
    if `target_date` is, or if the inspections contradict each other or the life model; else `continue`, or null for a
    part without costs or a target."""


class LifeUsed(Model):
    """Percentiles of the share of its life that the part has used, given survival so far. It fails at 1."""

    year: IntColumn
    """The number of years after the last sample, from 0."""
    p10: Column
    """The 10th percentile of the share of life used, dimensionless: that of a long-lived part."""
    p50: Column
    """The median share of life used, dimensionless."""
    p90: Column
    """The 90th percentile of the share of life used, dimensionless: that of a short-lived part."""


class Reliability(Condition):
    """A monitored component's condition, with its forecast for each of the next 25 years."""

    dominant_rows: Annotated[DominantRows | None, Field(exclude_if=lambda rows: rows is None)] = None
    """The ten rows that did the most damage. Only a `turbulence_fatigue` component has this field."""
    forecast: Forecast
    """The damage and reliability in each of the next 25 years."""
    life_used: LifeUsed
    """The share of its life that the part has used, now and in each of the next 25 years."""
    target_annual_pf: float | None
    """The component's `target` as the highest acceptable `annual_pf`, Φ(-target); null without a target."""


def target_annual_pf(component: WearingPart) -> float | None:
    return None if component.target is None else float(special.ndtr(-target_beta(component.target)))


def _life_used(age_years: float | None, remaining: RemainingLife) -> LifeUsed:
    """The percentiles of the share of life used, by year.

    Damage grows in step with the time in service, so the share is the age over the age at failure.
    """
    year, age = np.arange(FORECAST_YEARS + 1 if age_years else 0, dtype=np.int64), age_years or 1.0
    p90, p50, p10 = ((age + year) / (math.inf if left is None else age + left) for _, left in remaining)
    return LifeUsed(year=year, p10=p10, p50=p50, p90=p90)


def _implausible(component: WearingPart, state: DamageState) -> dict[str, str]:
    if not state.implausible:
        return {}
    columns = ", ".join(map(repr, component.channels))
    return {
        "implausible_values": f"{state.implausible} values outside the plausible range were left out, of {columns}."
    }


def data_notices(component: WearingPart, state: DamageState) -> list[Notice]:
    """Those warnings of a part's `condition` that are `ABOUT_THE_DATA`, without the cost of the rest."""
    found = [Notice(code=code, message=text) for code, text in _implausible(component, state).items()]
    return found + [notice for notice in component.notices(state) if notice.code in ABOUT_THE_DATA]


def _record_notices(component: WearingPart, state: DamageState, coverage: float, span_s: float) -> list[Notice]:
    found = _implausible(component, state)
    if state.samples < 2:
        found["no_data"] = "Fewer than two samples are stored, so nothing is known of this component's risk."
    else:
        if coverage < _LOW_COVERAGE:
            found["low_coverage"] = (
                f"Only {coverage:.1%} of the time in service was monitored; the rest is filled in at the measured rate."
            )
        if span_s < SEASONS_DAYS * 86400 or state.samples < _FEW_SAMPLES:
            found["short_record"] = (
                f"{state.samples} samples over {span_s / 86400:.3g} days are too few to forecast from: a record of "
                "under a year misses seasons and the largest cycles, so the damage rate is usually too low."
            )
    return [Notice(code=code, message=text) for code, text in found.items()]


def _remaining_life(
    model: FailureModel | LifePosterior, growth: float, beta: float, monitored_years: float
) -> RemainingLife:
    def years(share: float) -> float | None:
        log_survival = float(special.log_ndtr(beta)) + math.log1p(-share)
        then = model.growth_at(float(special.ndtri_exp(log_survival)), growth)
        return (
            None
            if then is None or then > NEVER_GROWTH
            else math.exp(growth) * math.expm1(then - growth) * monitored_years
        )

    return RemainingLife(p10=years(0.1), p50=years(0.5), p90=years(0.9))


def _by_years(model: FailureModel | LifePosterior, repeats: float, monitored_years: float) -> BetaByYears:
    """The reliability index against the years after the measured loading has been repeated `repeats` times."""
    return lambda years: model.beta(np.log(repeats + years / monitored_years))


def hazards_between(beta: Floats) -> Floats:
    """The hazard accumulated between each reliability index and the next."""
    log_survival = special.log_ndtr(beta)
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(log_survival[1:]), np.maximum(log_survival[:-1] - log_survival[1:], 0.0), np.inf)


def _loading_notices(
    component: WearingPart,
    state: DamageState,
    model: FailureModel | LifePosterior,
    repeats: float,
    monitored_years: float,
) -> list[Notice]:
    change = state.months.change(state.closed.damage + state.steady.damage, component.damage_exponent)
    if change is None:
        return []
    hazard = hazards_between(model.beta(np.log(repeats + np.array([0.0, change.ratio / monitored_years]))))[0]
    message = (
        f"Since about {to_datetime(change.since_us):%F} the damage rate is {change.ratio:.2g} times the whole life's, "
        f"which the forecast uses. If that goes on, the annual pf is {-math.expm1(-hazard):.2g}."
    )
    return [Notice(code="loading_changed", message=message)]


def _assess(
    component: WearingPart,
    state: DamageState,
    since_us: int | None,
    until_us: int | None,
    horizon: int,
    findings: Sequence[Finding],
) -> tuple[dict[str, Any], Floats, Floats]:
    """The result of `_working`, overruled for a part that has failed."""
    failure = next((finding.event for finding in findings if finding.event.kind == "failure"), None)
    fields, damage, beta = _working(component, state, since_us, until_us, horizon, () if failure else findings)
    if failure:
        message = f"The part failed on {failure.time:%F}, and no replacement has been recorded."
        fields |= {
            "beta": None,
            "pf": 1.0,
            "annual_pf": 1.0,
            "hazard_per_year": None,
            "action": "replace_failed",
            "target_date": None,
            "replacement_date": None,
        }
        fields |= {
            "remaining_life_years": RemainingLife(p10=0, p50=0, p90=0),
            "money_at_risk": component.costs and component.costs.failure,
        }
        fields["warnings"] = [Notice(code="failed", message=message), *fields["warnings"]]
    return fields, damage, np.full(beta.size, -np.inf) if failure else beta


def _working(
    component: WearingPart,
    state: DamageState,
    since_us: int | None,
    until_us: int | None,
    horizon: int,
    findings: Sequence[Finding],
) -> tuple[dict[str, Any], Floats, Floats]:
    """The fields of a `Condition`, and the damage and beta now and after each year of `horizon`."""
    total, law = component.total(state), component.law
    share = total.extrapolated / total.damage if total.damage else 0.0
    fields: dict[str, Any] = {
        "samples": state.samples,
        "implausible_samples": state.implausible,
        "cycles": total.cycles,
        "measured_damage": total.damage,
        "extrapolated_share": share,
    }
    if state.first_us is not None:
        fields.update(first_time=to_datetime(state.first_us), last_time=to_datetime(state.residue_us[-1]))
    if state.first_us is None or state.samples < 2:
        return (
            {**fields, "warnings": _record_notices(component, state, 0.0, 0.0) + component.notices(state)},
            np.empty(0),
            np.empty(0),
        )

    last_us = state.residue_us[-1]
    served_us = [state.first_us, last_us, *state.screen.frozen_span_us]
    start_us = min(served_us) if since_us is None else since_us
    now_us = max(served_us + [to_microseconds(f.event.time) for f in findings]) if until_us is None else until_us
    service_s, advised = (now_us - start_us) / 1e6, component.costs is not None or component.target is not None
    monitored_s = min(state.intervals.monitored_s(component.max_gap_s), service_s)
    coverage, monitored_years = monitored_s / service_s, monitored_s / SECONDS_PER_YEAR
    notices = _record_notices(component, state, coverage, (last_us - state.first_us) / 1e6)
    notices += component.notices(state) + law.notices(share)
    repeats = 1 / coverage + np.arange((YEARS_AHEAD if advised else horizon) + 1) / monitored_years
    beta, indices = np.full(repeats.size, np.inf), None
    shown = bool(total.damage)
    if total.damage or any(total.by_load_factor):
        prior = component.failure_model(state, total)
        model = inspected(prior, findings, Service(start_us, now_us, coverage, total), notices)
        uncertain = model.beta(np.log(repeats))
        shown = shown or any(finding.event.kind == "inspection" for finding in findings)
        if shown or uncertain[1] < _NEGLIGIBLE_BETA:
            beta = uncertain
            indices = _by_years(model, 1 / coverage, monitored_years), _by_years(prior, 0.0, monitored_years)
            fields["remaining_life_years"] = _remaining_life(model, -math.log(coverage), beta[0], monitored_years)
            notices += _loading_notices(component, state, model, 1 / coverage, monitored_years)
            notices += step_notices(prior, model, 1 / coverage, 1 / monitored_years) if shown else []
    elif findings:
        message = "The life model gives no damage, so it cannot take in an inspection; check the model."
        notices.append(Notice(code="inspection_ignored", message=message))
    pf = float(special.ndtr(-beta[0]))
    if shown:
        fields.update(beta=finite(beta[0]), pf=pf)
    elif math.isfinite(beta[1]):
        message = f"No measured range reaches the endurance limit, but the true ones may: pf could be {pf:.2g}."
        notices.append(Notice(code="near_endurance_limit", message=message))
    if pf > 0.5:
        message = f"The part is past its median life (pf = {pf:.3g}). If it is sound, check the life model and units."
        notices.append(Notice(code="life_exceeded", message=message))
    hazard = float(hazards_between(beta[:2])[0])
    fields.update(
        coverage=coverage,
        damage=total.damage / coverage,
        damage_rate_per_year=total.damage / monitored_years,
        annual_pf=-math.expm1(-hazard),
        hazard_per_year=finite(hazard),
        age_years=service_s / SECONDS_PER_YEAR,
        warnings=notices,
    )
    if design := component.design_damage:
        fields["relative_damage_rate"] = fields["damage_rate_per_year"] * design.years / design.damage
        fields["design_life_used"] = fields["damage"] / design.damage
    if advised:
        target = None if component.target is None else target_beta(component.target)
        fields |= advise(component.costs, target, hazards_between(beta), indices, now_us)
    if fields.get("action") != "replace" and any(notice.code in DOUBTS for notice in notices):
        fields["action"] = "inspect"
    return fields, total.damage * repeats[: horizon + 1], beta[: horizon + 1]


def condition(
    component: WearingPart,
    state: DamageState,
    since_us: int | None = None,
    until_us: int | None = None,
    findings: Sequence[Finding] = (),
) -> Condition:
    """The condition of a part that served from `since_us` to `until_us`: by default, its first and last samples.

        pf = P(miner_sum * life_factor <= damage(load_factor * ranges))        beta = -Φ⁻¹(pf)
        annual_pf = (pf in a year - pf) / (1 - pf)

    Times are microseconds since 1970. Unmonitored time and the future count at the measured damage rate, and the
    inspections among `findings` update the life. Source: Kostandyan (2013), eq. 37 and 39.
    """
    return Condition(**_assess(component, state, since_us, until_us, 1, findings)[0])


def finding_of(event: Any, component: WearingPart, state: DamageState, then: Condition) -> Finding:
    """An inspection or a failure with the damage at its time. `state` is needed only for a law of several exponents."""
    if not then.coverage:
        return Finding(event=event, damage=None, coverage=0.0)
    sums = component.total(state).by_load_factor
    return Finding(event=event, damage=then.damage, coverage=then.coverage, by_load_factor=sums)


def reliability(
    component: WearingPart, state: DamageState, since_us: int | None = None, findings: Sequence[Finding] = ()
) -> Reliability:
    """A part's `condition`, with its forecast for each of the next 25 years at the measured damage rate."""
    fields, damage, beta = _assess(component, state, since_us, None, FORECAST_YEARS, findings)
    hazard = hazards_between(beta)
    forecast = Forecast(
        year=np.arange(1, beta.size, dtype=np.int64),
        damage=damage[1:],
        beta=beta[1:],
        pf=special.ndtr(-beta[1:]),
        annual_pf=-np.expm1(-hazard),
        hazard_per_year=hazard,
    )
    used = _life_used(fields.get("age_years"), fields.get("remaining_life_years", RemainingLife()))
    fields["dominant_rows"] = component.dominant_rows(state)
    return Reliability(**fields, forecast=forecast, life_used=used, target_annual_pf=target_annual_pf(component))


def new_part_hazard(component: WearingPart, state: DamageState) -> tuple[CumulativeHazard, list[Notice]]:
    """A new part's cumulative hazard against its age in years, under the measured loading; and the warnings."""
    total, now = component.total(state), condition(component, state)
    if not (now.damage_rate_per_year and total.damage):
        raise AnalysisError("The component has no measured damage yet, so its life is unknown.", code="no_data")
    model, years = component.failure_model(state, total), total.damage / now.damage_rate_per_year
    return lambda ages: np.minimum(-special.log_ndtr(model.beta(np.log(ages / years))), 1e100), now.warnings
