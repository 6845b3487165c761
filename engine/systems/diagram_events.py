"""The independent failure events of a block diagram: its units, common causes, and standby or repaired blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.systems import alternating_renewal
from engine.systems.blocks import Part, Repairable
from engine.systems.durations import Duration, at_rate, lasting
from engine.systems.lifetimes import hazard_from


class Limit(NamedTuple):
    """An event's long-run probabilities of being down and up, and its failures per unit of time (NaN if unknown)."""

    down: float
    up: float
    frequency: float


@dataclass(frozen=True, eq=False)
class Event:
    """The way in which something fails and is repaired. Like units share one, so that it is computed once."""

    life: Duration
    repair: Duration | None = None
    is_constant: bool = False
    """Whether the probability of failure is the same at all times."""
    members: "Sequence[Event]" = ()
    """The events of a square-root group, for which this one stands."""

    def availability(self, times: Floats) -> tuple[Floats, Floats, Bools]:
        """Compute the probabilities of being down and up at each time, and where they are doubtful."""
        if self.repair is None:
            cumulative = self.life.hazard(times)
            return -np.expm1(-cumulative), np.exp(-cumulative), np.zeros(times.size, dtype=np.bool_)
        down, doubtful = alternating_renewal.unavailability(self.life, self.repair, times)
        return down, 1 - down, doubtful

    def limit(self) -> Limit | None:
        """Compute the steady state, which needs a constant probability, or a life and a repair of finite means."""
        if self.is_constant:
            (down,), (up,), _ = self.availability(np.zeros(1))
            return Limit(down, up, 0.0)
        if self.repair is None or self.life.mean is None or self.repair.mean is None:
            return None
        cycle = self.life.mean + self.repair.mean
        return Limit(self.repair.mean / cycle, self.life.mean / cycle, 1 / cycle)


def _all_failed(failed: Floats, working: Floats) -> tuple[Floats, Floats]:
    """The probabilities that a parallel block has failed and works, by the square-root model, from a row a member."""
    with np.errstate(divide="ignore"):
        log_failed = np.where(working < 0.5, np.log1p(-working), np.log(failed))
    mean = 0.5 * (log_failed.sum(axis=0) + log_failed.min(axis=0))
    return np.exp(mean), -np.expm1(mean)


@dataclass(frozen=True, eq=False)
class _SquareRootEvent(Event):
    def availability(self, times: Floats) -> tuple[Floats, Floats, Bools]:
        down, up, doubtful = availabilities(self.members, times)
        return *_all_failed(down.T, up.T), doubtful

    def limit(self) -> Limit | None:
        limits = [member.limit() for member in self.members]
        if None in limits:
            return None
        down, up = _all_failed(*np.array(limits).T[:2])
        return Limit(float(down), float(up), np.nan)


def square_root(members: Sequence[Event]) -> Event:
    """Make the one event of a parallel block under the square-root model of common-cause failure."""

    def hazard(times: Floats) -> Floats:
        failed, working = chances(members, times)
        return hazard_from(*_all_failed(failed.T, working.T))

    return _SquareRootEvent(Duration(hazard), members=members)


def repair_of(repaired: Repairable) -> Duration | None:
    """Make the repair time of a component or block, if it has one."""
    if repaired.repair_rate:
        return at_rate(repaired.repair_rate)
    return None if repaired.repair_time is None else lasting(repaired.repair_time)


def of_part(part: Part, share: float) -> Event:
    """Make the event that has a share of a component's hazard."""
    if not share:
        return Event(Duration(np.zeros_like), is_constant=True)
    if part.failure_rate:
        return Event(at_rate(share * part.failure_rate), repair_of(part))
    if part.lifetime is None:
        level = -share * np.log(part.reliability) if part.reliability else 1e100
        return Event(Duration(lambda times: np.full(times.shape, level)), is_constant=True)
    life = lasting(part.lifetime)
    return Event(life if share == 1 else Duration(lambda times: share * life.hazard(times)), repair_of(part))


def chances(events: Sequence[Event], times: Floats) -> tuple[Floats, Floats]:
    """Compute the probabilities of having failed and of working without repair, with a row for each time."""
    place = {event: index for index, event in enumerate(dict.fromkeys(events))}
    cumulative, columns = np.array([event.life.hazard(times) for event in place]).T, [place[each] for each in events]
    return (-np.expm1(-cumulative)).take(columns, axis=1), np.exp(-cumulative).take(columns, axis=1)


def availabilities(events: Sequence[Event], times: Floats) -> tuple[Floats, Floats, Bools]:
    """Compute the probabilities of being down and up with repair, with a row for each time; and the doubtful times."""
    found = {event: event.availability(times) for event in dict.fromkeys(events)}
    down, up, doubtful = (np.array(rows).T for rows in zip(*(found[event] for event in events), strict=True))
    return down, up, np.asarray(doubtful.any(axis=1))
