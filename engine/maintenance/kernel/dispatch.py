"""Kernels for the port: queueing crews, and loading trips."""

from engine.maintenance.kernel.accounting import log_event, move, settle_crew, settle_vessel
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.state import ARRIVE, DEPARTURE, EPS, NEVER, NOTHING, TRANSIT, WAITING, World
from engine.maintenance.kernel.voyages import hire, leave_party, sail, unit_in_port, wake
from engine.maintenance.kernel.weather_windows import departure_from, energy_until, shift_left

_LOOK_AHEAD = 16
"""The number of crews that may be passed over in a queue. A bound keeps the time linear in the size of the farm."""


@inner_kernel
def refresh(w: World, c: int, first: bool) -> None:
    """Count a crew in its vessel's demand and queue it, after a change to its orders.

    Work that was left unfinished goes `first`; then come rotors that are down, then those that run.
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


@inner_kernel
def _set_queue(w: World, v: int, service: int, head: int, tail: int) -> None:
    vessel = w.vessels[v]
    if service:
        vessel.service_head, vessel.service_tail = head, tail
    else:
        vessel.head, vessel.tail = head, tail


@inner_kernel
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
        loss = waiting * ends + task.stops * (farm.rotors - w.turbines[t].failed) * (ends - begins)
        if loss < least - EPS:
            best, least = hour, loss
        hour = departure_from(w, crew.longest, hour + 1.0)
    return float(best)


@inner_kernel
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


@inner_kernel
def _board(w: World, c: int, room: int, work_h: float, outward_h: float) -> int:
    """Send as many of a crew's orders as `room` has technicians for; return how many go, or -1 if no order does."""
    farm, crew, t = w.farm[0], w.crews[c], w.crews[c].turbine
    v, per_turbine = w.crews[c].vessel, farm.rotors * farm.orders_per_rotor
    aboard, longest_h, longest_stop_h, place = -1, 0.0, -1.0, crew.turn
    for _ in range(per_turbine):
        o = t * per_turbine + place
        order = w.orders[o]
        if order.state == WAITING and w.tasks[order.task].vessel == v and (w.tasks[order.task].place > 0) == (c & 1):
            if max(aboard, 0) + w.tasks[order.task].technicians > room:
                break  # it is the first next time, so no rotor waits for ever
            aboard = max(aboard, 0) + w.tasks[order.task].technicians
            longest_h, stop_h = max(longest_h, order.left_h), order.left_h * w.tasks[order.task].stops
            if stop_h > longest_stop_h:
                longest_stop_h, crew.lead_task = stop_h, order.task
            move(w, o, TRANSIT)
            if not crew.waiting:
                break
        place = place + 1 if place + 1 < per_turbine else 0
    crew.turn = place
    if aboard >= 0:
        crew.visiting, crew.phase = 1, ARRIVE
        crew.hold_limit, crew.work_h = NEVER, min(longest_h, work_h)
        schedule(w, farm.crew_slot + c, farm.now + outward_h)
        log_event(w, DEPARTURE, t, NOTHING, NOTHING, v)
    return int(aboard)


@inner_kernel
def _prospects(w: World, v: int) -> tuple[float, int]:
    """The next departure of the tasks that cannot go now, and the fewest technicians of those that can."""
    now, soonest, fewest = w.farm[0].now, NEVER, w.vessels[v].seats + 1
    for k in range(w.vessels[v].first_task, w.vessels[v].end_task):
        task = w.tasks[k]
        if task.waiting:
            if task.next_departure < now:
                task.next_departure = departure_from(w, k, now)
            if task.next_departure > now:
                soonest = min(soonest, task.next_departure)
            else:
                fewest = min(fewest, task.technicians)
    return soonest, fewest


@inner_kernel
def _load(w: World, v: int, u: int) -> float:
    """Fill the vessel u from the queues. Returns now if it sailed, else when to try again."""
    farm, vessel = w.farm[0], w.vessels[v]
    again, fewest = _prospects(w, v)
    room = min(vessel.seats - w.units[u].aboard, farm.technicians)
    if fewest > room:
        return again
    window_h = w.spells[vessel.spell, 1] - farm.now
    if not vessel.continuous:
        window_h = min(window_h, shift_left(w, farm.now))
    aboard, boarded, busy_until, home = 0, False, 0.0, 0.0
    outward_h = vessel.transit_h + vessel.transfer_h  # the last crew to be set down is the first to be fetched
    for service in range(2):
        head, tail = (vessel.service_head, vessel.service_tail) if service else (vessel.head, vessel.tail)
        before, c, passed = -1, head, 0
        while c >= 0 and aboard + fewest <= room and passed < _LOOK_AHEAD and not (vessel.continuous and boarded):
            crew = w.crews[c]
            after, leaves, taken = crew.next, _earliest(w, c) if crew.waiting else NEVER, -1
            delay_h = 2.0 * (outward_h - vessel.transit_h - vessel.transfer_h)
            if leaves <= farm.now and w.tasks[crew.longest].least_h + delay_h <= window_h + 2.0 * EPS:
                taken = _board(w, c, room - aboard, window_h - 2.0 * outward_h, outward_h)
            if taken >= 0:
                done = farm.now + outward_h + crew.work_h
                is_left = leave_party(w, u, taken, done, done + outward_h)
                busy_until = max(busy_until, farm.now + outward_h + vessel.transit_h if is_left else done + outward_h)
                aboard, boarded, home = aboard + taken, True, max(home, done + outward_h)
                outward_h += vessel.transfer_h
            if taken < 0 and crew.waiting:
                before, passed, again = c, passed + 1, min(again, leaves) if leaves > farm.now else again
            else:  # it has gone out, or a failure has overtaken the replacement that it was waiting to make
                crew.queued = 0
                if before >= 0:
                    w.crews[before].next = after
                head, tail = after if c == head else head, before if c == tail else tail
            c = after
        _set_queue(w, v, service, head, tail)
    if not boarded:
        return float(again)
    sail(w, u, aboard, busy_until, home)
    return float(farm.now)


@inner_kernel
def dispatch(w: World, v: int) -> None:
    """Send out the vessels of kind v that can sail now, schedule the next try, and mobilise or release vessels."""
    farm, vessel = w.farm[0], w.vessels[v]
    settle_vessel(w, v)
    again = farm.now
    while again == farm.now:
        u = unit_in_port(w, v)
        again = _load(w, v, u) if u >= 0 else NEVER
    schedule(w, farm.wake_slot + v, again)
    if not vessel.on_call:
        hire(w, v)
