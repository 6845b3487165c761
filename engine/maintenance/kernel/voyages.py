"""Kernels for the vessels: their hire, their runs to set crews down and to fetch them, and their return."""

import math

from engine.maintenance.kernel.accounting import log_event, settle_vessel, settle_wages
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.state import (
    ARRIVED,
    ASHORE,
    AT_SEA,
    EPS,
    MOBILISING,
    NEVER,
    NOTHING,
    ORDERED,
    READY,
    RELEASED,
    RETURN,
    World,
)
from engine.maintenance.kernel.weather_windows import shift_left


@inner_kernel
def wake(w: World, v: int) -> None:
    schedule(w, w.farm[0].wake_slot + v, w.farm[0].now)


@inner_kernel
def _unit_in(w: World, v: int, state: int) -> int:
    u = w.vessels[v].first_unit
    while w.units[u].state != state:
        u += 1
    return int(u)


@inner_kernel
def _set_unit(w: World, u: int, state: int, next_event: float) -> None:
    unit = w.units[u]
    vessel = w.vessels[unit.vessel]
    settle_vessel(w, unit.vessel)
    vessel.ready += int(state == READY) - int(unit.state == READY)
    vessel.mobilising += int(state == MOBILISING) - int(unit.state == MOBILISING)
    vessel.hired += int(state != ASHORE) - int(unit.state != ASHORE)
    unit.state = state
    schedule(w, w.farm[0].unit_slot + u, next_event)
    if state == ASHORE:
        log_event(w, RELEASED, NOTHING, NOTHING, NOTHING, unit.vessel)


@inner_kernel
def hire(w: World, v: int) -> None:
    """Mobilise a vessel for each crew that wants one, while there are any; release idle ones without a charter."""
    farm, vessel = w.farm[0], w.vessels[v]
    while vessel.hired < min(vessel.count, vessel.demand):
        _set_unit(w, _unit_in(w, v, ASHORE), MOBILISING, farm.now + vessel.mobilise_h)
        vessel.mobilisations += 1
        w.years[farm.year].vessel_cost += vessel.mobilisation_cost
        log_event(w, ORDERED, NOTHING, NOTHING, NOTHING, v)
    while vessel.charter_h == NEVER and vessel.ready and vessel.hired - vessel.mobilising > vessel.demand:
        _set_unit(w, _unit_in(w, v, READY), ASHORE, NEVER)


@inner_kernel
def unit_in_port(w: World, v: int) -> int:
    """A vessel that can take crews, or NOTHING: an idle one, or else that with the fewest out among those in port."""
    now, vessel, found = w.farm[0].now, w.vessels[v], NOTHING
    if vessel.ready:
        return _unit_in(w, v, READY)
    if now < vessel.free_until:
        for u in range(vessel.first_unit, vessel.end_unit):
            if now < w.units[u].free_until and (found < 0 or w.units[u].aboard < w.units[found].aboard):
                found = u
    return found


@inner_kernel
def leave_party(w: World, u: int, aboard: int, done: float, home: float) -> bool:
    """Have a vessel fetch a crew that is `done` at some time, and say if it may go back to port until then."""
    farm, unit = w.farm[0], w.units[u]
    vessel, p = w.vessels[unit.vessel], farm.free_party
    if not vessel.shuttles or p < 0:
        return False
    party = w.parties[p]
    farm.free_party = party.next
    party.fetch, party.home, party.aboard = done - vessel.transit_h, home, aboard
    before, after = NOTHING, unit.party
    while after >= 0 and w.parties[after].fetch <= party.fetch:
        before, after = after, w.parties[after].next
    party.next = after
    if before < 0:
        unit.party = p
    else:
        w.parties[before].next = p
    return True


@inner_kernel
def _back_in_port(w: World, u: int, hour: float) -> float:
    """The time at which a vessel that is busy until `hour` is next in port.

    It stays out for each crew that it would have had to set out for by then, and for all once the day allows no trip.
    """
    unit = w.units[u]
    p = unit.party
    while p >= 0 and (w.parties[p].fetch <= hour + EPS or hour > unit.last_call):
        hour, p = max(hour, w.parties[p].home), w.parties[p].next
    return hour


@inner_kernel
def sail(w: World, u: int, aboard: int, busy_until: float, home: float) -> None:
    """Send a vessel out with technicians. It cannot be back before `busy_until`, and the last is back at `home`."""
    farm, unit = w.farm[0], w.units[u]
    vessel, year = w.vessels[unit.vessel], w.years[farm.year]
    if unit.state == READY:
        unit.home = unit.paid_until = farm.now
    settle_wages(w)
    unit.aboard, farm.away, farm.technicians = unit.aboard + aboard, farm.away + aboard, farm.technicians - aboard
    unit.free_until, unit.last_call = 0.0, farm.now + shift_left(w, farm.now) - vessel.shortest_h + EPS
    if unit.party >= 0 and (vessel.unlimited or unit.aboard >= vessel.seats):  # it would take nobody else out
        busy_until = max(busy_until, w.parties[unit.party].fetch)
    _set_unit(w, u, AT_SEA, _back_in_port(w, u, busy_until))
    vessel.at_sea_h += max(min(home, farm.end) - unit.home, 0.0)
    unit.home = max(unit.home, home)
    vessel.trips, year.trips = vessel.trips + 1, year.trips + 1
    vessel.most_out = max(vessel.most_out, vessel.hired - vessel.ready)
    if vessel.paid_by_day:
        days = max(math.ceil((min(home, farm.end) - unit.paid_until) / 24.0 - EPS), 0)
        unit.paid_until += 24.0 * days
        vessel.hired_h, year.vessel_cost = vessel.hired_h + 24.0 * days, year.vessel_cost + days * vessel.day_rate


@inner_kernel
def _land(w: World, u: int) -> int:
    """Give the technicians whom a vessel has brought back to the pool, and return their number."""
    farm, unit, landed = w.farm[0], w.units[u], 0
    while unit.party >= 0 and w.parties[unit.party].home <= farm.now + EPS:
        p, party = unit.party, w.parties[unit.party]
        landed, unit.party = landed + party.aboard, party.next
        party.next, farm.free_party = farm.free_party, p
    if unit.party < 0:
        landed = unit.aboard
    if landed or unit.party < 0:
        settle_wages(w)
        unit.aboard, farm.away, farm.technicians = unit.aboard - landed, farm.away - landed, farm.technicians + landed
        log_event(w, RETURN, NOTHING, NOTHING, NOTHING, unit.vessel)
    return landed


@inner_kernel
def unit_event(w: World, u: int) -> None:
    """Handle a vessel's arrival, its return to port, or the end of its charter, which a trip may overrun."""
    farm, unit, landed = w.farm[0], w.units[u], 0
    vessel = w.vessels[unit.vessel]
    if unit.state == MOBILISING:
        unit.until = farm.now + vessel.charter_h
        log_event(w, ARRIVED, NOTHING, NOTHING, NOTHING, unit.vessel)
    elif unit.state == AT_SEA:
        landed = _land(w, u)
    if unit.party >= 0:
        fetch = w.parties[unit.party].fetch
        unit.free_until = min(fetch, unit.until)
        vessel.free_until = max(vessel.free_until, unit.free_until)
        schedule(w, farm.unit_slot + u, _back_in_port(w, u, fetch))
    else:
        _set_unit(w, u, READY if farm.now < unit.until else ASHORE, unit.until if farm.now < unit.until else NEVER)
    for v in range(w.vessels.size):  # the others may have been waiting for its technicians
        if (v == unit.vessel and not vessel.on_call) or (w.vessels[v].demand and (landed or v == unit.vessel)):
            wake(w, v)
