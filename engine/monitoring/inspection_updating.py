"""A monitored part's life given its inspections: Bayes' rule, and the safe side where the evidence is at odds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Floats, to_microseconds
from engine.base.model import SECONDS_PER_YEAR, Notice
from engine.fatigue.miner_limit_state import NO_DAMAGE, NORMAL_NODES, FailureModel
from engine.monitoring.damage_state import Sums
from engine.monitoring.inspection_conflicts import BestFit, safe_subset
from engine.monitoring.life_posterior import LifePosterior, Lives
from engine.monitoring.part_events import Finding, PartInspection

DOUBTS = frozenset({"inspections_conflict", "surprising_events"})
"""The warnings after which the part should be looked at again."""
_SURPRISE, _OVERRULED = 3.7**2, 2.0**2
_VAGUE_LOG_LIFE = 2.0 * NORMAL_NODES
_MOST_NAMED = 5
_STEP_YEARS, _STEP_FACTOR, _LEAST_PF = 5, 1.3, 1e-9
_USUAL_JUMP = 0.3
"""In the logarithm of the damage. It stands in for the first jump, which is from no damage at all."""


@dataclass(frozen=True)
class Service:
    """A part's time in service, and what was measured in it."""

    start_us: int
    now_us: int
    coverage: float
    total: Sums

    def elapsed(self, finding: Finding) -> float:
        """The part of the time in service that had passed at a finding."""
        return (to_microseconds(finding.event.time) - self.start_us) / (self.now_us - self.start_us)


def _log_demand_until(finding: Finding, service: Service, prior: FailureModel, demand: Floats) -> Floats:
    """The log of Miner's sum until a finding. Unmonitored time counts at today's rate, as in today's damage."""
    elapsed, total = service.elapsed(finding), service.total
    if finding.by_load_factor and len(finding.by_load_factor) == len(total.by_load_factor):
        repeats, measured = (1 - finding.coverage) * elapsed / service.coverage, np.array(finding.by_load_factor)
        until = prior.log_demand(measured + repeats * np.array(total.by_load_factor))
        return np.minimum(until, demand - math.log(service.coverage))
    share = elapsed
    if finding.damage is not None and total.damage:
        share = finding.coverage * finding.damage * service.coverage / total.damage + (1 - finding.coverage) * elapsed
    if share <= 0:
        return np.full(demand.size, NO_DAMAGE)
    return np.where(demand > NO_DAMAGE, demand + math.log(min(share, 1.0) / service.coverage), NO_DAMAGE)


def _named(inspections: Sequence[PartInspection]) -> str:
    names = [f"{each.time:%F} ({each.finding})" for each in inspections[-_MOST_NAMED:]]
    earlier = len(inspections) - len(names)
    return ", ".join(names) + (f" and {earlier} earlier ones" if earlier else "")


def _conflict(kept: Sequence[PartInspection], left_out: Sequence[PartInspection]) -> Notice:
    message = (
        f"The inspections contradict each other. To be safe, the result rests on {_named(kept)}, "
        f"and leaves out {_named(left_out)}. "
    )
    last, before = kept[-1], [each for each in left_out if each.time < kept[-1].time and not each.pod]
    if left_out[-1].time > last.time:
        message += "If the part was exchanged or repaired in between, record a replacement."
    elif before and before[-1].found_share < last.found_share < 1:
        years = (last.time - before[-1].time).total_seconds() / SECONDS_PER_YEAR
        left = years * (1 - last.found_share) / (last.found_share - before[-1].found_share)
        message += f"At the rate since {before[-1].time:%F}, the life ends {left:.2g} years after the last one."
    return Notice(code="inspections_conflict", message=message.strip())


def _by_inspections_alone(
    fit: BestFit, inspections: Sequence[PartInspection], elapsed: Floats, now: float
) -> LifePosterior:
    """The life under a prior so wide that it says nothing. Where the model gives no damage, age stands in for it."""
    demand, log_capacity = fit.demand, fit.log_capacity
    if not fit.is_plausible(inspections) or demand[-1] <= NO_DAMAGE:
        demand = np.append(0.0, now + np.log(elapsed))
        log_capacity = float(demand[-1]) - math.log(max(inspections[-1].found_share, 1e-3))
    lives = Lives(log_capacity + _VAGUE_LOG_LIFE, np.tile(demand[:, None], NORMAL_NODES.size))
    return LifePosterior(lives, inspections, now)


def inspected(
    prior: FailureModel, findings: Sequence[Finding], service: Service, notices: list[Notice]
) -> FailureModel | LifePosterior:
    """The failure model updated by the inspections, or the `prior` if none can be used.

    Of inspections that contradict each other, the worse are believed. So are inspections that show more damage than
    the life model allows.
    """
    usable = [(each, each.event) for each in findings if isinstance(each.event, PartInspection)]
    for finding, event in usable:
        if service.elapsed(finding) <= 0:
            message = f"The inspection of {event.time:%F} precedes the history, and was left out. "
            notices.append(Notice(code="inspection_ignored", message=message + "Set 'in_service_since'."))
    usable = [pair for pair in usable if service.elapsed(pair[0]) > 0]
    if not usable:
        return prior

    (capacity, whole), now = prior.quantiles(), -math.log(service.coverage)
    demand = np.array([whole, *(_log_demand_until(finding, service, prior, whole) for finding, _ in usable)])
    demand[1:] = np.maximum.accumulate(demand[1:])
    kept, fit = safe_subset(demand, [event for _, event in usable])
    inspections = [usable[index][1] for index in kept]
    if len(kept) < len(usable):
        notices.append(_conflict(inspections, [event for k, (_, event) in enumerate(usable) if k not in kept]))

    posterior = LifePosterior(Lives(capacity, demand[[0, *(index + 1 for index in kept)]]), inspections, now)
    explained = fit.is_plausible(inspections)
    if explained and posterior.deviance - fit.deviance < _SURPRISE:
        return posterior
    message = f"The life model makes these findings very unlikely: {_named(inspections)}. Check both, and their units."
    worse = fit.log_capacity - fit.demand[0] < posterior.likeliest_growth
    overruled = posterior.misfit - fit.misfits.sum() > _OVERRULED
    impossible = posterior.deviance - fit.deviance > NORMAL_NODES[-1] ** 2
    if not explained or impossible or (worse and overruled):
        elapsed = np.array([service.elapsed(usable[index][0]) for index in kept])
        posterior = _by_inspections_alone(fit, inspections, elapsed, now)
        message += " The result rests on the inspections alone."
    notices.append(Notice(code="surprising_events", message=message))
    return posterior


def step_notices(prior: FailureModel, model: FailureModel | LifePosterior, now: float, a_year: float) -> list[Notice]:
    """Warn if pf in the next years depends on just where a range passes the endurance limit.

    The damage jumps there, and is known only at the load factors that it was summed for. Scatter in the capacity
    smooths the jump. `now` is how often the measured loading has been repeated, and `a_year` how often a year adds.
    """
    if not prior.has_endurance_limit:
        return []
    capacity, demand = prior.quantiles()
    low, middle, high = np.interp([-1, 0, 1], NORMAL_NODES, capacity)
    rises, growths = np.diff(demand), np.log(now + a_year * np.arange(_STEP_YEARS + 1))
    jumps = rises[1:-1] > 2 * np.minimum(rises[:-2], rises[2:])
    for k in 1 + np.flatnonzero(jumps & (np.minimum(rises[1:-1], _USUAL_JUMP) > 3 * (high - low))):
        ends = middle - demand[[k + 1, k]]
        if (within := (ends[0] < growths) & (growths < ends[1])).any():
            least, most = special.ndtr(-model.beta(ends))
            if most > max(_STEP_FACTOR * least, _LEAST_PF):
                message = (
                    f"pf {within.argmax()} years from now is between {least:.2g} and {most:.2g}, as it depends on just "
                    "when one range passes the endurance limit. Let 'life_factor' or 'miner_sum' scatter."
                )
                return [Notice(code="near_endurance_limit", message=message)]
    return []
