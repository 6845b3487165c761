"""Kernels for the port: hiring vessels, queueing crews, and loading trips."""

import math

from engine.base.jit import borrowing_kernel
from engine.maintenance.kernel.accounting import move, note, settle_crew, settle_vessel
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.state import (
    ARRIVE,
    ASHORE,
    AT_SEA,
    DEPARTURE,
    EPS,
    MOBILISING,
    NEVER,
    NOTHING,
    ORDERED,
    READY,
    RELEASED,
    TRANSIT,
    WAITING,
    World,
)
from engine.maintenance.kernel.weather_windows import departure_from, energy_until, into_shift

_LOOK_AHEAD = 16
"""The number of crews that may be passed over in a queue. A bound keeps the time linear in the size of the farm."""


@borrowing_kernel
def wake(w: World, v: int) -> None:
    schedule(w, w.farm[0].wake_slot + v, w.farm[0].now)


@borrowing_kernel
def refresh(w: World, c: int, first: bool) -> None:
    """Count a crew in its vessel's demand and queue it, after a change to its orders.

    Work that was left unfinished goes `first`; then come repairs, then services.
    """
    crew, v = w.crews[c], w.crews[c].vessel
    vessel = w.vessels[v]
    wanted = int(crew.waiting + crew.expected + crew.visiting > 0)
    vessel.demand += wanted - crew.counted
    crew.counted = wanted
    if crew.waiting and not crew.visiting and not crew.queued:
        service = 0 if first else (c & 1)
        head, tail = (vessel.service_head, vessel.service_tail) if service else (vessel.head, vessel.tail)
        crew.queued, crew.next = 1, head if first else -1
        if head >= 0 and not first:
            w.crews[tail].next = c
        head, tail = c if first or head < 0 else head, tail if first and head >= 0 else c
        _set_queue(w, v, service, head, tail)
    wake(w, v)


@borrowing_kernel
def _set_queue(w: World, v: int, service: int, head: int, tail: int) -> None:
    vessel = w.vessels[v]
    if service:
        vessel.service_head, vessel.service_tail = head, tail
    else:
        vessel.head, vessel.tail = head, tail


@borrowing_kernel
def _unit_in(w: World, v: int, state: int) -> int:
    u = w.vessels[v].first_unit
    while w.units[u].state != state:
        u += 1
    return int(u)


@borrowing_kernel
def set_unit(w: World, u: int, state: int, next_event: float) -> None:
    unit = w.units[u]
    vessel = w.vessels[unit.vessel]
    settle_vessel(w, unit.vessel)
    vessel.ready += int(state == READY) - int(unit.state == READY)
    vessel.mobilising += int(state == MOBILISING) - int(unit.state == MOBILISING)
    vessel.hired += int(state != ASHORE) - int(unit.state != ASHORE)
    unit.state = state
    schedule(w, w.farm[0].unit_slot + u, next_event)
    if state == ASHORE:
        note(w, RELEASED, NOTHING, NOTHING, unit.vessel)


@borrowing_kernel
def _hire(w: World, v: int) -> None:
    """Mobilise a vessel for each crew that wants one, while there are any; release idle ones without a charter."""
    farm, vessel = w.farm[0], w.vessels[v]
    while vessel.hired < min(vessel.count, vessel.demand):
        set_unit(w, _unit_in(w, v, ASHORE), MOBILISING, farm.now + vessel.mobilise_h)
        vessel.mobilisations += 1
        w.years[farm.year].vessel_cost += vessel.mobilisation_cost
        note(w, ORDERED, NOTHING, NOTHING, v)
    while vessel.charter_h == NEVER and vessel.ready and vessel.hired - vessel.mobilising > vessel.demand:
        set_unit(w, _unit_in(w, v, READY), ASHORE, NEVER)


@borrowing_kernel
def _least_loss(w: World, c: int, t: int) -> float:
    """The departure, up to the crew's limit, at which the least energy is lost to waiting and to the stop."""
    farm, crew, task = w.farm[0], w.crews[c], w.tasks[w.crews[c].longest]
    transit_h, waiting = (
        w.vessels[task.vessel].transit_h + w.vessels[task.vessel].transfer_h,
        0 if (c & 1) else crew.waiting,
    )
    work_h = (
        task.work_h if w.vessels[task.vessel].continuous else min(task.work_h, max(farm.shift_h - 2 * transit_h, 1.0))
    )
    best, least, hour = farm.now, NEVER, farm.now
    while hour <= crew.hold_limit:
        begins, ends = energy_until(w, hour + transit_h), energy_until(w, hour + transit_h + work_h)
        loss = waiting * ends + (farm.rotors - w.turbines[t].failed) * (ends - begins)
        if loss < least - EPS:
            best, least = hour, loss
        hour = departure_from(w, crew.longest, hour + 1.0)
    return float(best)


@borrowing_kernel
def _earliest(w: World, c: int) -> float:
    """The earliest time at which the weather, the shift and the wish for low wind let a crew leave."""
    farm, crew, task = w.farm[0], w.crews[c], w.tasks[w.crews[c].longest]
    if crew.hold > farm.now:
        return float(crew.hold)
    if task.next_departure > farm.now or farm.low_wind_h == 0.0:
        return float(task.next_departure)
    crew.hold_limit = min(crew.hold_limit, farm.now + farm.low_wind_h)
    settle_crew(w, c)
    crew.hold = _least_loss(w, c, w.crews[c].turbine)
    return float(crew.hold)


@borrowing_kernel
def _board(w: World, c: int, room: int, work_h: float, outward_h: float) -> int:
    """Send as many of a crew's orders as `room` has technicians for; return how many go, or -1 if no order does."""
    farm, crew, t = w.farm[0], w.crews[c], w.crews[c].turbine
    v, per_turbine = w.crews[c].vessel, farm.rotors * farm.orders_per_rotor
    aboard, longest_h, place = -1, 0.0, crew.turn
    for _ in range(per_turbine):
        o = t * per_turbine + place
        order = w.orders[o]
        if order.state == WAITING and w.tasks[order.task].vessel == v and (w.tasks[order.task].place > 0) == (c & 1):
            if max(aboard, 0) + w.tasks[order.task].technicians > room:
                break  # it is the first next time, so no rotor waits for ever
            aboard = max(aboard, 0) + w.tasks[order.task].technicians
            if order.left_h > longest_h:
                longest_h, crew.lead_task = order.left_h, order.task
            move(w, o, TRANSIT)
            if not crew.waiting:
                break
        place = place + 1 if place + 1 < per_turbine else 0
    crew.turn = place
    if aboard >= 0:
        crew.visiting, crew.queued, crew.phase = 1, 0, ARRIVE
        crew.hold_limit, crew.work_h = NEVER, min(longest_h, work_h)
        schedule(w, farm.crew_slot + c, farm.now + outward_h)
        note(w, DEPARTURE, t, NOTHING, v)
    return int(aboard)


@borrowing_kernel
def _sail(w: World, v: int, aboard: int, hours: float) -> None:
    farm, vessel, u = w.farm[0], w.vessels[v], _unit_in(w, v, READY)
    set_unit(w, u, AT_SEA, farm.now + hours)
    w.units[u].aboard = aboard
    farm.technicians -= aboard
    year, booked_h = w.years[farm.year], min(hours, farm.end - farm.now)
    vessel.trips, vessel.at_sea_h = vessel.trips + 1, vessel.at_sea_h + booked_h
    year.trips, year.wages = year.trips + 1, year.wages + aboard * booked_h * farm.hourly_wage
    if vessel.paid_by_day:
        days = math.ceil(booked_h / 24.0 - EPS)
        vessel.hired_h, year.vessel_cost = vessel.hired_h + 24.0 * days, year.vessel_cost + days * vessel.day_rate


@borrowing_kernel
def _prospects(w: World, v: int) -> tuple[float, int]:
    """The next departure of the tasks that cannot go now, and the fewest technicians of those that can."""
    now, soonest, fewest = w.farm[0].now, NEVER, w.vessels[v].seats + 1
    for k in range(w.tasks.size):
        task = w.tasks[k]
        if task.vessel == v and task.waiting:
            if task.next_departure < now:
                task.next_departure = departure_from(w, k, now)
            if task.next_departure > now:
                soonest = min(soonest, task.next_departure)
            else:
                fewest = min(fewest, task.technicians)
    return soonest, fewest


@borrowing_kernel
def _load(w: World, v: int) -> float:
    """Fill one vessel from the queues. Returns now if it sailed, else when to try again."""
    farm, vessel = w.farm[0], w.vessels[v]
    again, fewest = _prospects(w, v)
    window_h = NEVER
    if not vessel.continuous:
        shift_left = NEVER if farm.shift_h == 24.0 else farm.shift_h - into_shift(w, farm.now)
        window_h = min(w.spells[vessel.spell, 1] - farm.now, shift_left)
    room, aboard, trip_h = min(vessel.seats, farm.technicians), 0, 0.0
    outward_h = vessel.transit_h + vessel.transfer_h  # the last crew to be set down is the first to be fetched
    for service in range(2):
        head, tail = (vessel.service_head, vessel.service_tail) if service else (vessel.head, vessel.tail)
        before, c, passed = -1, head, 0
        while c >= 0 and aboard + fewest <= room and passed < _LOOK_AHEAD and not (vessel.continuous and trip_h > 0.0):
            after, leaves, taken = w.crews[c].next, _earliest(w, c), -1
            delay_h = 2.0 * (outward_h - vessel.transit_h - vessel.transfer_h)
            if leaves <= farm.now and w.tasks[w.crews[c].longest].window_h + delay_h <= window_h + 2.0 * EPS:
                taken = _board(w, c, room - aboard, window_h - 2.0 * outward_h, outward_h)
            if taken < 0:
                before, passed, again = c, passed + 1, min(again, leaves) if leaves > farm.now else again
            else:
                aboard, trip_h = aboard + taken, max(trip_h, w.crews[c].work_h + 2.0 * outward_h)
                outward_h += vessel.transfer_h
                if before >= 0:
                    w.crews[before].next = after
                head, tail = after if c == head else head, before if c == tail else tail
            c = after
        _set_queue(w, v, service, head, tail)
    if trip_h == 0.0:
        return float(again)
    _sail(w, v, aboard, trip_h)
    return float(farm.now)


@borrowing_kernel
def dispatch(w: World, v: int) -> None:
    """Send out the vessels of kind v that can sail now, schedule the next try, and mobilise or release vessels."""
    farm, vessel = w.farm[0], w.vessels[v]
    settle_vessel(w, v)
    again = farm.now
    while vessel.ready and again == farm.now:
        again = _load(w, v)
    schedule(w, farm.wake_slot + v, again if vessel.ready else NEVER)
    if not vessel.on_call:
        _hire(w, v)
