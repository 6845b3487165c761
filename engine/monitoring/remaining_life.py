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
from engine.monitoring.inspection_updating import Finding, Posterior, inspected
from engine.monitoring.maintenance_advice import YEARS_AHEAD, Action, BetaByYears, advise
from engine.probability.survival import CumulativeHazard
from engine.structural.targets import target_beta

FORECAST_YEARS = 25
_LOW_COVERAGE = 0.9
_FEW_SAMPLES = 100
_NEGLIGIBLE_BETA = 6.0


class RemainingLife(Model):
    """Years after the last sample by which 10, 50 and 90 % of such survivors fail; null for never or unknown."""

    p10: float | None = None
    p50: float | None = None
    p90: float | None = None


class Forecast(Model):
    """One row for each year after the last sample, at the end of that year."""

    year: IntColumn
    damage: Column
    beta: Column
    pf: Column
    """Cumulative since the part was new."""
    annual_pf: Column
    """Within that year, given survival to its start."""
    hazard_per_year: Column
    """The mean hazard rate over that year."""


class Condition(Result):
    samples: int
    implausible_samples: int
    """Left out of the damage, and not among `samples`."""
    first_time: Moment | None = None
    last_time: Moment | None = None
    cycles: float
    measured_damage: float
    """Miner's sum of the stored history, with the open residue."""
    extrapolated_share: float
    """The part of it from cycles outside the law's tested range."""
    coverage: float = 0.0
    """The monitored part of the time in service."""
    damage: float = 0.0
    """`measured_damage`, plus unmonitored time at the measured rate."""
    damage_rate_per_year: float | None = None
    beta: float | None = None
    pf: float = 0.0
    annual_pf: float | None = None
    """In the year after the last sample, given survival so far. Null with fewer than two samples."""
    hazard_per_year: float | None = None
    remaining_life_years: RemainingLife = RemainingLife()
    age_years: float | None = None
    relative_damage_rate: float | None = None
    """The damage rate over that in the design wind; null for a part that is not sized from its design."""
    design_life_used: float | None = None
    """`relative_damage_rate` times the age, over the design life. At 1 the part has borne what it was designed for."""
    money_at_risk: float | None = None
    """`annual_pf` times the cost of a failure."""
    target_date: Moment | None = None
    """From when the year ahead misses the component's target; null if not within 40 years."""
    replacement_date: Moment | None = None
    """From when a new part is the cheaper choice."""
    action: Action | None = None
    """Null without costs or a target."""


class LifeUsed(Model):
    """Percentiles of the share of its life that the part has used, given survival so far. It fails at 1."""

    year: IntColumn
    """After the last sample, from 0."""
    p10: Column
    p50: Column
    p90: Column


class Reliability(Condition):
    dominant_rows: Annotated[DominantRows | None, Field(exclude_if=lambda rows: rows is None)] = None
    """Only of a `turbulence_fatigue` component."""
    forecast: Forecast
    life_used: LifeUsed
    target_annual_pf: float | None
    """The component's `target`, as the highest acceptable `annual_pf`."""


def target_annual_pf(component: WearingPart) -> float | None:
    return None if component.target is None else float(special.ndtr(-target_beta(component.target)))


def _life_used(age_years: float | None, remaining: RemainingLife) -> LifeUsed:
    """Damage grows in step with the time in service, so the share is the age over the age at failure."""
    year, age = np.arange(FORECAST_YEARS + 1 if age_years else 0, dtype=np.int64), age_years or 1.0
    p90, p50, p10 = ((age + year) / (math.inf if left is None else age + left) for _, left in remaining)
    return LifeUsed(year=year, p10=p10, p50=p50, p90=p90)


def _record_notices(state: DamageState, coverage: float, span_s: float) -> list[Notice]:
    found = {}
    if state.implausible:
        found["implausible_values"] = f"{state.implausible} values outside the plausible range were left out."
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
    model: FailureModel | Posterior, growth: float, beta: float, monitored_years: float
) -> RemainingLife:
    def years(share: float) -> float | None:
        log_survival = float(special.log_ndtr(beta)) + math.log1p(-share)
        then = model.growth_at(float(special.ndtri_exp(log_survival)), growth)
        return None if then is None or then > 300 else math.exp(growth) * math.expm1(then - growth) * monitored_years

    return RemainingLife(p10=years(0.1), p50=years(0.5), p90=years(0.9))


def _by_years(model: FailureModel | Posterior, repeats: float, monitored_years: float) -> BetaByYears:
    """From when the measured loading has been repeated so often."""
    return lambda years: model.beta(np.log(repeats + years / monitored_years))


def _hazards(beta: Floats) -> Floats:
    log_survival = special.log_ndtr(beta)
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(log_survival[1:]), np.maximum(log_survival[:-1] - log_survival[1:], 0.0), np.inf)


def _loading_notices(
    component: WearingPart, state: DamageState, model: FailureModel | Posterior, repeats: float, monitored_years: float
) -> list[Notice]:
    change = state.months.change(state.closed.damage + state.steady.damage, component.damage_exponent)
    if change is None:
        return []
    hazard = _hazards(model.beta(np.log(repeats + np.array([0.0, change.ratio / monitored_years]))))[0]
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
    """As `_working`, which it overrules for a part that has failed."""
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
            {**fields, "warnings": _record_notices(state, 0.0, 0.0) + component.notices(state)},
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
    notices = _record_notices(state, coverage, (last_us - state.first_us) / 1e6)
    notices += component.notices(state) + law.notices(share)
    repeats = 1 / coverage + np.arange((YEARS_AHEAD if advised else horizon) + 1) / monitored_years
    beta, indices = np.full(repeats.size, np.inf), None
    if total.damage or any(total.by_load_factor):
        prior = component.failure_model(state, total)
        model = inspected(prior, findings, (-math.log(coverage), total.damage / coverage), (start_us, now_us), notices)
        uncertain = model.beta(np.log(repeats))
        if total.damage or uncertain[1] < _NEGLIGIBLE_BETA:
            beta = uncertain
            indices = _by_years(model, 1 / coverage, monitored_years), _by_years(prior, 0.0, monitored_years)
            fields["remaining_life_years"] = _remaining_life(model, -math.log(coverage), beta[0], monitored_years)
            notices += _loading_notices(component, state, model, 1 / coverage, monitored_years)
    elif findings:
        message = "The life model gives no damage, so it cannot take in an inspection; check the model."
        notices.append(Notice(code="inspection_ignored", message=message))
    pf = float(special.ndtr(-beta[0]))
    if total.damage:
        fields.update(beta=finite(beta[0]), pf=pf)
    elif math.isfinite(beta[1]):
        message = f"No measured range reaches the endurance limit, but the true ones may: pf could be {pf:.2g}."
        notices.append(Notice(code="near_endurance_limit", message=message))
    if pf > 0.5:
        message = f"The part is past its median life (pf = {pf:.3g}). If it is sound, check the life model and units."
        notices.append(Notice(code="life_exceeded", message=message))
    hazard = float(_hazards(beta[:2])[0])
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
        fields |= advise(component.costs, target, _hazards(beta), indices, now_us)
    return fields, total.damage * repeats[: horizon + 1], beta[: horizon + 1]


def condition(
    component: WearingPart,
    state: DamageState,
    since_us: int | None = None,
    until_us: int | None = None,
    findings: Sequence[Finding] = (),
) -> Condition:
    """The state of a part that served from `since_us` to `until_us`: by default, its first and last samples."""
    return Condition(**_assess(component, state, since_us, until_us, 1, findings)[0])


def reliability(
    component: WearingPart, state: DamageState, since_us: int | None = None, findings: Sequence[Finding] = ()
) -> Reliability:
    """`condition`, with the forecast by year."""
    fields, damage, beta = _assess(component, state, since_us, None, FORECAST_YEARS, findings)
    hazard = _hazards(beta)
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
    """By age in years, under the measured loading; and the doubts about that."""
    total, now = component.total(state), condition(component, state)
    if not (now.damage_rate_per_year and total.damage):
        raise AnalysisError("The component has no measured damage yet, so its life is unknown.", code="no_data")
    model, years = component.failure_model(state, total), total.damage / now.damage_rate_per_year
    return lambda ages: np.minimum(-special.log_ndtr(model.beta(np.log(ages / years))), 1e100), now.warnings
