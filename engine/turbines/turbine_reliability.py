"""A turbine as a series system of subassemblies, each of which fails at its field rate plus its wear-out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.base.arrays import Moment
from engine.base.model import Model, Notice, Result
from engine.monitoring.component import Basis, WearingPart
from engine.monitoring.inspection_updating import DOUBTS
from engine.monitoring.remaining_life import Condition
from engine.turbines.field_rates import (
    MAJOR_HOURS,
    OFFSHORE_RATES,
    FieldRate,
    LoggedFailures,
    Site,
    field_rates,
    site_factor,
)
from engine.turbines.signals import Recognition
from engine.turbines.sister_turbines import Comparison, HotSensor
from engine.turbines.turbine_type import TurbineType

Step = Literal["replace", "inspect", "assess", "check_data"]
DATA_FAULTS = ("unit_suspect", "frozen_signal", "spikes", "sampling_too_slow", "one_row_dominates", "signal_ambiguous")
_NO_RATE = FieldRate(0, 0, 0, 0)
_ASSESS_YEARS_AHEAD = 5


@dataclass(frozen=True)
class TurbineRecord:
    """All that is known of one turbine."""

    name: str
    turbine_type: TurbineType | None
    site: Site | None
    dated: bool
    """Whether it is known when it entered service."""
    parts: Mapping[str, tuple[WearingPart, Condition]]
    notices: Sequence[Notice]
    """The warnings from the recognition of its signals."""
    found: Recognition
    sisters: Comparison | None
    logged: LoggedFailures | None = None
    """The failures in the log of the farm's turbines of this type."""


class Risk(Model):
    """The expected failures and their cost in the year after the last data."""

    failures_per_year: float
    """The expected number of failures of any size a year, each a visit that uses material."""
    major_failures_per_year: float
    """The expected number of failures a year that need a subassembly replaced: the field rate of replacements, plus
    wear-out."""
    major_failure_probability: float
    """The chance of at least one major failure in that year, from 0 to 1."""
    money_at_risk: float
    """The expected cost of the year's major failures: in euros, or in the currency of the given costs."""


class SubassemblyRisk(Risk):
    """One subassembly's part of the risk."""

    field_failures_per_year: float
    """The part of `failures_per_year` that comes from the field rate, per year: the published one, updated by
    the farm's status log."""
    wear_out_failures_per_year: float | None
    """The part of `failures_per_year` that comes from measured wear, per year: the components' `annual_pf`. Null where
    none is followed."""
    basis: Basis
    """Which of its figures are measured, published or assumed."""


class Driver(Model):
    """A subassembly that is one of the largest contributors to a figure of risk."""

    subassembly: str
    """The subassembly's name."""
    cause: Literal["field_rate", "wear_out"]
    """The greater part of the subassembly's contribution: its field failure rate, or its measured wear-out."""
    share: float
    """The subassembly's share of the figure, from 0 to 1."""


class Drivers(Model):
    """The subassemblies that make up most of each figure, the largest first."""

    failures_per_year: list[Driver]
    """The largest contributors to all failures, up to five."""
    major_failures_per_year: list[Driver]
    """The largest contributors to the major failures, and so to their probability and the spares; up to five."""
    money_at_risk: list[Driver]
    """The largest contributors to the money at risk, up to five."""


class Attention(Model):
    """A finding about a turbine that calls for action."""

    turbine: str
    """The turbine's name."""
    subassembly: str | None
    """The subassembly or component concerned; null for a matter of the turbine's data."""
    action: Step
    """The advice: `replace` or `inspect` the part; `assess` it for a longer life; or `check_data`."""
    reason: str
    """The reason for the advice, in one or two sentences."""


class RiskSummary(Risk, Result):
    """The risk of a turbine or a farm, and what it comes from."""

    last_time: Moment | None
    """The time of the latest data; null without any."""
    attention: list[Attention]
    """The findings that call for action, the most urgent first."""
    drivers: Drivers
    """The subassemblies that contribute most to each figure."""


class TurbineReliability(RiskSummary):
    """A turbine's risk in the year after its last data."""

    components: dict[str, Condition]
    """The wear of each component, by name."""
    subassemblies: dict[str, SubassemblyRisk]
    """Each subassembly's risk, by name: its field rate, plus the wear-out of the component of that name."""
    runs_hot: list[HotSensor]
    """The temperatures that stay above those of its sisters."""


def in_series(risks: Sequence[Risk]) -> dict[str, float]:
    """The fields of the `Risk` of independent units together."""
    sums = ("failures_per_year", "major_failures_per_year", "money_at_risk")
    return {name: math.fsum(getattr(risk, name) for risk in risks) for name in sums} | {
        "major_failure_probability": 1 - math.prod(1 - risk.major_failure_probability for risk in risks)
    }


def find_drivers(subassemblies: Mapping[str, SubassemblyRisk]) -> Drivers:
    """The up to five subassemblies that contribute most to each figure of risk."""

    def largest(figure: str, rate: str) -> list[Driver]:
        total = sum(getattr(risk, figure) for risk in subassemblies.values())
        return [
            Driver(
                subassembly=name,
                cause="wear_out" if 2 * (risk.wear_out_failures_per_year or 0) > getattr(risk, rate) else "field_rate",
                share=getattr(risk, figure) / total,
            )
            for name, risk in sorted(subassemblies.items(), key=lambda item: -getattr(item[1], figure))[:5]
            if getattr(risk, figure)
        ]

    major = "major_failures_per_year"
    return Drivers(
        failures_per_year=largest("failures_per_year", "failures_per_year"),
        major_failures_per_year=largest(major, major),
        money_at_risk=largest("money_at_risk", major),
    )


def _given_cost(record: TurbineRecord, name: str) -> float | None:
    own = record.parts[name][0].costs if name in record.parts else None
    costs = own or (record.turbine_type.costs.get(name) if record.turbine_type else None)
    return costs.failure if costs else None


def _subassembly(record: TurbineRecord, name: str, field_rate: float, major: float) -> SubassemblyRisk:
    rate, factor = OFFSHORE_RATES.get(name, _NO_RATE), site_factor(record.site)
    part, now = record.parts.get(name, (None, None))
    wear = now.annual_pf if now else None
    basis = part.basis if part and wear is not None else Basis()
    measured, published, assumed = list(basis.measured), list(basis.published), list(basis.assumed)
    if rate.total:
        source = "INNWIND.EU D1.34" if name == "main_bearing" else "Carroll et al. (2016)"
        published.append(f"the offshore failure rate of {source}")
        assumed += [f"that the rate onshore is {factor:.2f} of that"] * (record.site == "onshore")
    if rate.total and (log := record.logged):
        measured.append(
            f"{log.failures.get(name, 0)} failure(s) in the farm's log of {log.turbine_years:.3g} turbine-years"
        )
        assumed.append(f"that a logged stop of 1 h is a failure as published, and one of {MAJOR_HOURS:g} h a major one")
    if (cost := _given_cost(record, name)) is None:
        cost = rate.assumed_cost_eur_per_mw * (record.turbine_type.rated_power_kw / 1000 if record.turbine_type else 0)
        assumed += [f"€{cost:,.0f} for a replacement's material, without vessel, crane or lost energy"] * bool(cost)
    return SubassemblyRisk(
        failures_per_year=field_rate + (wear or 0.0),
        major_failures_per_year=major + (wear or 0.0),
        major_failure_probability=1 - math.exp(-major) * (1 - (wear or 0.0)),
        money_at_risk=cost * (major + (wear or 0.0)),
        field_failures_per_year=field_rate,
        wear_out_failures_per_year=wear,
        basis=Basis(measured=measured, published=published, assumed=assumed),
    )


def _part_attention(part: WearingPart, now: Condition) -> Iterator[tuple[Step, str]]:
    said = {notice.code: notice.message for notice in now.warnings}
    if now.action == "replace_failed":
        yield "replace", said["failed"]
    elif now.action == "replace":
        yield "replace", f"A new part is the cheaper choice from {now.replacement_date:%F} on."
    elif doubts := sorted(DOUBTS & said.keys()):
        yield "inspect", said[doubts[0]]
    elif now.action == "inspect":
        yield "inspect", f"Its annual pf of {now.annual_pf:.2g} misses its target from {now.target_date:%F} on."
    elif "life_exceeded" in said:
        yield "inspect", said["life_exceeded"]
    elif (used := now.design_life_used) and now.relative_damage_rate and (design := part.design_damage):
        years_left = (1 - used) * design.years / now.relative_damage_rate
        if years_left < _ASSESS_YEARS_AHEAD:
            left = f"; the rest lasts {years_left:.1f} years" if used < 1 else ""
            yield "assess", f"It has borne {used:.0%} of the load that it was designed for{left}."
    if "loading_changed" in said:
        yield "assess", said["loading_changed"]


def by_urgency(attention: Sequence[Attention]) -> list[Attention]:
    return sorted(attention, key=lambda item: ("replace", "inspect", "assess", "check_data").index(item.action))


def _gathered(record: TurbineRecord) -> list[Notice]:
    """The components' warnings, each once, with the components that have it unless all do."""
    owners: dict[tuple[str, str], list[str]] = defaultdict(list)
    worst: dict[str, str] = {}
    for name, (_, now) in sorted(record.parts.items(), key=lambda item: item[1][1].coverage):
        for notice in now.warnings:
            about_record = notice.code in ("low_coverage", "short_record")  # these differ only in their last digits
            message = worst.setdefault(notice.code, notice.message) if about_record else notice.message
            owners[notice.code, message].append(name)
    return [
        Notice(
            code=code, message=text if len(names) == len(record.parts) > 1 else f"{', '.join(sorted(names))}: {text}"
        )
        for (code, text), names in owners.items()
    ]


def _own_notices(record: TurbineRecord, subassemblies: Mapping[str, SubassemblyRisk]) -> Iterator[Notice]:
    found = {}
    if not record.dated and any(now.samples and not part.in_service_since for part, now in record.parts.values()):
        found["age_assumed"] = (
            "The turbine was taken as new at its first sample. If it is older, its wear is too low; give "
            "'in_service_since'."
        )
    if record.site is None:
        found["site_assumed"] = (
            "The field rates are those of offshore turbines. Onshore they are about a third; give the farm's 'site'."
        )
    at_risk = [name for name, risk in subassemblies.items() if risk.major_failures_per_year]
    given = [name for name in at_risk if _given_cost(record, name) is not None]
    others = sum(risk.money_at_risk for name, risk in subassemblies.items() if name not in given)
    if unpriced := [name for name in at_risk if name not in given and not subassemblies[name].money_at_risk]:
        found["costs_missing"] = f"The money at risk leaves out {', '.join(unpriced)}, which have no costs."
    elif given and others > 0.1 * sum(risk.money_at_risk for risk in subassemblies.values()):
        found["costs_missing"] = (
            f"Only {', '.join(given)} have given costs. The others count with assumed costs of material, in euros."
        )
    if record.sisters:
        if misread := [f"{own.column!r} reads {own.excess_k:.0f} K" for own in record.sisters.misread]:
            found["unit_suspect"] = (
                f"{' and '.join(misread)} above the sister turbines, as if in Fahrenheit or kelvin. If it is in °C, "
                "the part or its sensor has a grave fault."
            )
        followed = {channel for part, _ in record.parts.values() for channel in part.channels}
        if stuck := [column for column in record.sisters.stuck if column not in followed]:
            found["frozen_signal"] = (
                f"{', '.join(map(repr, stuck))} has lately been stuck for whole days of production, which are left "
                "out of the comparison with the sisters. Check the sensor."
            )
    yield from (Notice(code=code, message=message) for code, message in found.items())


def turbine_reliability(record: TurbineRecord) -> TurbineReliability:
    """A turbine's failures, major failures and money at risk in the year after its last data.

    A subassembly's failures are a Poisson process at its field rate, plus at most one wear-out with its component's
    `annual_pf`. Subassemblies are independent, and any failure is one of the turbine.

        major_failure_probability = 1 - Π exp(-replacements a year) (1 - annual_pf)

    The field rates are those of Carroll, McDonald and McMillan (2016), at second hand, for offshore turbines of 2 to 4
    MW; the main bearing's is from Gintautas and Sørensen (2015). The farm's own log updates them by
    Bayes' rule. They are taken as the same at every age.
    """
    geared = not (record.turbine_type and record.turbine_type.direct_drive)
    names = dict.fromkeys([*(name for name in OFFSHORE_RATES if geared or name != "gearbox"), *record.parts])
    rates = field_rates(names, record.site, record.logged)
    subassemblies = {name: _subassembly(record, name, *rates.get(name, (0.0, 0.0))) for name in names}
    hot, heat = (record.sisters.hot, record.sisters.notices()) if record.sisters else ([], [])
    warnings = [*heat, *record.notices, *_gathered(record), *_own_notices(record, subassemblies)]
    matters: list[tuple[str | None, Step, str]] = [
        (own.subassembly, "inspect", notice.message) for own, notice in zip(hot, heat, strict=True)
    ]
    matters += [(name, *matter) for name, own in record.parts.items() for matter in _part_attention(*own)]
    matters += [(None, "check_data", notice.message) for notice in warnings if notice.code in DATA_FAULTS]
    return TurbineReliability(
        **in_series(list(subassemblies.values())),
        last_time=max((now.last_time for _, now in record.parts.values() if now.last_time), default=None),
        attention=by_urgency(
            [Attention(turbine=record.name, subassembly=name, action=step, reason=why) for name, step, why in matters]
        ),
        drivers=find_drivers(subassemblies),
        components={name: record.parts[name][1] for name in names if name in record.parts},
        subassemblies=subassemblies,
        runs_hot=hot,
        warnings=warnings,
    )
