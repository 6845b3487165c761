"""How often each subassembly fails in the field, whatever its wear."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Literal, NamedTuple

from engine.maintenance.failure_rate_tables import INNWIND_RATES

Site = Literal["onshore", "offshore"]


class FieldRate(NamedTuple):
    """A subassembly's field failure rates by severity, in failures a turbine-year.

    A failure is a visit that uses material; a major one needs the subassembly replaced.
    """

    minor_repair: float
    major_repair: float
    major_replacement: float
    no_cost_data: float
    assumed_cost_eur_per_mw: float = 0.0
    """The assumed cost of a replacement's material, in euros for each MW of rating."""

    @property
    def total(self) -> float:
        return self.minor_repair + self.major_repair + self.major_replacement + self.no_cost_data


# The rates are those of Carroll, McDonald and McMillan (2016), Wind Energy 19, fig. 3, for offshore turbines of 2 to
# 4 MW. That study has no row for the main bearing, so its replacements are those of the INNWIND.EU table.
# The costs are our own round figures.
OFFSHORE_RATES = {
    "tower": FieldRate(0.092, 0.089, 0, 0.004, 250_000),
    "blades": FieldRate(0.456, 0.010, 0.001, 0.053, 30_000),
    "main_bearing": FieldRate(0, 0, INNWIND_RATES["main_shaft"][3], 0, 20_000),
    "gearbox": FieldRate(0.395, 0.038, 0.154, 0.046, 75_000),
    "generator": FieldRate(0.485, 0.321, 0.095, 0.098, 20_000),
    "converter": FieldRate(0.076, 0.081, 0.005, 0.018, 5000),
    "pitch_hydraulics": FieldRate(0.824, 0.179, 0.001, 0.072, 5000),
    "other_components": FieldRate(0.812, 0.042, 0.001, 0.150, 3000),
    "lubrication_cooling": FieldRate(0.407, 0.006, 0, 0.058),
    "electrical_components": FieldRate(0.358, 0.016, 0.002, 0.059, 4000),
    "contactors_breakers": FieldRate(0.326, 0.054, 0.002, 0.048, 4000),
    "controls": FieldRate(0.355, 0.054, 0.001, 0.018, 4000),
    "safety": FieldRate(0.373, 0.004, 0, 0.015),
    "sensors": FieldRate(0.247, 0.070, 0, 0.029),
    "pumps_motors": FieldRate(0.278, 0.043, 0, 0.025),
    "hub": FieldRate(0.182, 0.038, 0.001, 0.014, 30_000),
    "heaters_coolers": FieldRate(0.190, 0.007, 0, 0.016),
    "yaw_system": FieldRate(0.162, 0.006, 0.001, 0.020, 4000),
    "service_items": FieldRate(0.108, 0.001, 0, 0.016),
    "transformer": FieldRate(0.052, 0.003, 0.001, 0.009, 25_000),
}
ONSHORE_FAILURES_PER_YEAR = 2.85
"""The middle of published onshore totals, which run from 2.4 to 3.3."""


@cache
def site_factor(site: Site | None) -> float:
    """The factor on the offshore failure rates for a site.

    Onshore, every rate is scaled down alike. An unknown site is taken as offshore, which errs on the safe side.
    """
    return ONSHORE_FAILURES_PER_YEAR / sum(rate.total for rate in OFFSHORE_RATES.values()) if site == "onshore" else 1.0


MAJOR_HOURS = 72.0
"""A logged failure that stood for this long is taken as a major one. That is our assumption."""
_TOTAL_WEIGHT, _SHARES_WEIGHT = 2.0, 10.0
"""The number of logged failures that weigh as much as the published total, and as its split by subassembly."""


class LoggedFailures(NamedTuple):
    """The failures in the log of a farm's like turbines."""

    turbine_years: float
    failures: Mapping[str | None, int]
    """By subassembly, or None where the log names none."""
    major: Mapping[str | None, int]
    """Those of them that needed a replacement, or stood for `MAJOR_HOURS`."""


def unseen_major_rate(published: float, turbine_years: float) -> float:
    """What is left of a published rate of major failures after so long without one, per turbine-year."""
    return published / (1 + published * turbine_years)


def field_rates(
    names: Collection[str], site: Site | None, log: LoggedFailures | None
) -> dict[str, tuple[float, float]]:
    """Each subassembly's failures and major failures a turbine-year: as published, updated by the farm's own log.

    With N logged failures in T turbine-years, n of them put down to this subassembly and m of those major:

        total = (2 + N) / (2 / published total + T)                    a gamma prior of shape 2
        share = (10 published share + n) / (10 + Σ n)                  a Dirichlet prior of weight 10
        major = (1 + m) / (1 / published major + T)                    an exponential prior; for m, of at least 0.05
    """
    factor = site_factor(site)
    published = {
        name: (factor * rate.total, factor * rate.major_replacement)
        for name, rate in OFFSHORE_RATES.items()
        if name in names
    }
    if log is None:
        return published
    prior, years = sum(total for total, _ in published.values()), log.turbine_years
    total = (_TOTAL_WEIGHT + sum(log.failures.values())) / (_TOTAL_WEIGHT / prior + years)
    attributed, rates = sum(log.failures.get(name, 0) for name in published), {}
    unattributed_major = sum(count for name, count in log.major.items() if name not in published)
    for name, (own, own_major) in published.items():
        share = (_SHARES_WEIGHT * own / prior + log.failures.get(name, 0)) / (_SHARES_WEIGHT + attributed)
        seen = log.major.get(name, 0) + unattributed_major * (name == "other_components")
        # A published rate of next to nothing must not outweigh failures that have happened.
        major = unseen_major_rate(own_major, years) + seen * unseen_major_rate(max(own_major, 0.05), years)
        rates[name] = max(total * share, major), major
    return rates
