"""A farm as the sum of its turbines: its failures, its spares and its money at risk."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import special

from engine.base.arrays import Floats, Moment
from engine.base.model import Notice
from engine.monitoring.component import Basis
from engine.monitoring.remaining_life import FORECAST_YEARS, Reliability
from engine.turbines.turbine_reliability import (
    Risk,
    RiskSummary,
    SubassemblyRisk,
    TurbineRecord,
    TurbineReliability,
    by_urgency,
    find_drivers,
    in_series,
)

SPARES_CONFIDENCE = 0.95
_NAMED_TURBINES = 6


class FarmSubassembly(SubassemblyRisk):
    """One subassembly of all of a farm's turbines together."""

    spares: int
    """The number of spare parts that covers the year's major failures with a probability of 95 %."""


class FarmTurbine(Risk):
    """One turbine's part of the farm's risk."""

    last_time: Moment | None
    """The time of the turbine's latest data; null without any."""
    warning_codes: list[str]
    """The codes of its warnings."""


class FarmReliability(RiskSummary):
    """A farm's risk in the year after each turbine's last data."""

    turbines: dict[str, FarmTurbine]
    """Each turbine's risk, by name: first those that need attention, and then by money at risk."""
    subassemblies: dict[str, FarmSubassembly]
    """Each subassembly's risk, summed over the turbines, by name."""


def count_spares(field_rate: float, wear_outs: Sequence[float], confidence: float = SPARES_CONFIDENCE) -> int:
    """The spares that cover a year's major failures with a probability of `confidence`.

    The failures are a Poisson count with the mean `field_rate`, plus one for each wear-out with its probability.
    """
    mean = field_rate + sum(wear_outs)
    counts = np.arange(int(mean + 6 * mean**0.5) + 6)
    chances = np.exp(special.xlogy(counts, field_rate) - field_rate - special.gammaln(counts + 1))
    for chance in wear_outs:
        chances = (1 - chance) * chances + chance * np.append(0.0, chances[:-1])
    return int(chances.cumsum().searchsorted(confidence))


def failure_band(expected: float) -> tuple[int, int]:
    """The 10th and 90th percentile of a year's failures, as a Poisson count whose rate is taken as known."""
    return count_spares(expected, (), 0.1), count_spares(expected, (), 0.9)


def wear_out_forecast(records: Iterable[TurbineRecord]) -> dict[str, Floats]:
    """The expected wear-outs by component in each of the coming 25 years, if every part survives until then.

    Only a part whose condition is a `Reliability` has a forecast.
    """
    total: dict[str, Floats] = defaultdict(lambda: np.zeros(FORECAST_YEARS))
    for record in records:
        for name, (_, now) in record.parts.items():
            if isinstance(now, Reliability) and now.forecast.annual_pf.size:
                total[name] += now.forecast.annual_pf
    return dict(total)


def _summed(risks: Sequence[SubassemblyRisk]) -> FarmSubassembly:
    wear = [risk.wear_out_failures_per_year for risk in risks if risk.wear_out_failures_per_year is not None]
    totals = in_series(risks)
    said = {kind: [text for risk in risks for text in getattr(risk.basis, kind)] for kind in Basis.model_fields}
    return FarmSubassembly(
        **totals,
        field_failures_per_year=sum(risk.field_failures_per_year for risk in risks),
        wear_out_failures_per_year=sum(wear) if wear else None,
        basis=Basis(**{kind: list(dict.fromkeys(texts)) for kind, texts in said.items()}),
        spares=count_spares(max(totals["major_failures_per_year"] - sum(wear), 0.0), wear),
    )


def _gathered(turbines: Mapping[str, TurbineReliability]) -> list[Notice]:
    """The turbines' warnings, each once with its turbines. Of those about the record's length, one stands for all."""
    owners: dict[tuple[str, str], list[str]] = defaultdict(list)
    first: dict[str, tuple[str, str]] = {}
    for name, turbine in sorted(turbines.items()):
        for notice in turbine.warnings:
            alike = notice.code in ("low_coverage", "short_record", "extrapolated")
            message = first.setdefault(notice.code, (name, notice.message))[1] if alike else notice.message
            if name not in (names := owners[notice.code, message])[-1:]:
                names.append(name)

    def listed(code: str, names: list[str]) -> str:
        more = f" and {len(names) - _NAMED_TURBINES} more" if len(names) > _NAMED_TURBINES else ""
        who = "Every turbine" if len(names) == len(turbines) > 1 else ", ".join(names[:_NAMED_TURBINES]) + more
        return f"{who} (figures of {first[code][0]})" if code in first and len(names) > 1 else who

    return [Notice(code=code, message=f"{listed(code, names)}: {text}") for (code, text), names in owners.items()]


def farm_reliability(turbines: Mapping[str, TurbineReliability]) -> FarmReliability:
    """A farm's failures, spares and money at risk, with its turbines taken as independent."""
    by_subassembly = defaultdict(list)
    for turbine in turbines.values():
        for name, risk in turbine.subassemblies.items():
            by_subassembly[name].append(risk)
    subassemblies = {name: _summed(risks) for name, risks in by_subassembly.items()}
    by_money = sorted(sorted(turbines), key=lambda name: -turbines[name].money_at_risk)
    attention = by_urgency([item for name in by_money for item in turbines[name].attention])
    warnings = _gathered(turbines)
    if not turbines:
        warnings.append(Notice(code="no_data", message="The farm has no turbine yet; push an export to its history."))
    return FarmReliability(
        **in_series(list(turbines.values())),
        last_time=max((turbine.last_time for turbine in turbines.values() if turbine.last_time), default=None),
        attention=attention,
        drivers=find_drivers(subassemblies),
        turbines={
            name: FarmTurbine(
                **{field: getattr(turbines[name], field) for field in (*Risk.model_fields, "last_time")},
                warning_codes=list(dict.fromkeys(notice.code for notice in turbines[name].warnings)),
            )
            for name in dict.fromkeys([*(item.turbine for item in attention), *by_money])
        },
        subassemblies=subassemblies,
        warnings=warnings,
    )
