"""Kernels for what happens at the turbines, and the loop over all events of a replication."""

from engine.base.jit import borrowing_kernel
from engine.maintenance.kernel.accounting import crew_of, move, note, settle_crew, settle_turbine, settle_vessel
from engine.maintenance.kernel.dispatch import dispatch, refresh, set_unit, wake
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.random_lives import draw_life
from engine.maintenance.kernel.state import (
    ARRIVE,
    ARRIVED,
    ASHORE,
    AT_SEA,
    EPS,
    FAILURE,
    IDLE,
    LEAVE,
    MOBILISING,
    NEVER,
    NOTHING,
    READY,
    REPAIR,
    RESTART,
    RETURN,
    SERVICE_DUE,
    SPARES,
    STOP_AGAIN,
    THRESHOLD,
    TRANSIT,
    WAITING,
    WORK_BEGINS,
    WORK_DONE,
    World,
)
from engine.maintenance.weather import HOURS_PER_YEAR


@borrowing_kernel
def _first_to_fail(w: World, rotor: int) -> int:
    first = 0
    for k in range(1, w.tasks.size):
        if w.life_h[rotor, k] < w.life_h[rotor, first]:
            first = k
    return first


@borrowing_kernel
def _await_failure(w: World, t: int) -> None:
    """Schedule a turbine's next failure. The turbine must be settled; a stopped one does not age."""
    farm, turbine, soonest = w.farm[0], w.turbines[t], NEVER
    if not turbine.stops:
        for rotor in range(t * farm.rotors, (t + 1) * farm.rotors):
            if w.fails_at[rotor] < soonest:
                soonest, turbine.next_rotor = w.fails_at[rotor], rotor
    schedule(w, t, farm.now + max(soonest - turbine.clock, 0.0))


@borrowing_kernel
def _release(w: World, o: int) -> None:
    move(w, o, WAITING)
    refresh(w, crew_of(w, o), False)


@borrowing_kernel
def _spares_in_port(w: World, o: int) -> None:
    """Release a repair whose spare part has come, or hold it for the threshold if no trip is being planned."""
    farm = w.farm[0]
    per_turbine = farm.rotors * farm.orders_per_rotor
    t = w.orders[o].turbine
    turbine = w.turbines[t]
    if not w.vessels[w.tasks[w.orders[o].task].vessel].batched:
        _release(w, o)
    elif not turbine.released and turbine.held + 1 < farm.threshold:
        move(w, o, THRESHOLD)
        turbine.held += 1
    else:
        _release(w, o)
        for other in range(t * per_turbine, (t + 1) * per_turbine if turbine.held else 0, farm.orders_per_rotor):
            if w.orders[other].state == THRESHOLD:
                _release(w, other)
        turbine.held = 0


@borrowing_kernel
def _follow_spares(w: World, o: int) -> None:
    """Follow a spare part on its way, and order its vessel so that both arrive together."""
    farm, order, task = w.farm[0], w.orders[o], w.tasks[w.orders[o].task]
    vessel, c, arrives = w.vessels[task.vessel], crew_of(w, o), order.since + task.lead_h
    ordering = arrives if vessel.batched else arrives - vessel.mobilise_h
    expected = int(ordering <= farm.now < arrives)
    change, order.expected = expected - order.expected, expected
    w.crews[c].expected += change
    schedule(
        w,
        farm.order_slot + o // farm.orders_per_rotor,
        ordering if farm.now < ordering else arrives if expected else NEVER,
    )
    if farm.now >= arrives:
        _spares_in_port(w, o)
    elif change:
        refresh(w, c, False)


@borrowing_kernel
def _fail(w: World, t: int) -> None:
    farm, rotor = w.farm[0], w.turbines[t].next_rotor
    settle_turbine(w, t)
    k = _first_to_fail(w, rotor)
    lived = w.life_h[rotor, k]
    for other in range(w.tasks.size):
        w.life_h[rotor, other] -= lived
    w.life_h[rotor, k], w.fails_at[rotor] = draw_life(w, rotor, k), NEVER
    w.turbines[t].failed += 1
    _await_failure(w, t)
    o = rotor * farm.orders_per_rotor
    w.orders[o].task, w.orders[o].left_h = k, w.tasks[k].work_h
    move(w, o, SPARES)
    note(w, FAILURE, t, o, NOTHING)
    _follow_spares(w, o)


@borrowing_kernel
def _service_due(w: World, t: int, k: int) -> None:
    farm, task = w.farm[0], w.tasks[k]
    for rotor in range(t * farm.rotors, (t + 1) * farm.rotors):
        o = rotor * farm.orders_per_rotor + task.place
        if w.orders[o].state == IDLE:
            w.orders[o].task, w.orders[o].left_h = k, task.work_h
            note(w, SERVICE_DUE, t, o, NOTHING)
            _release(w, o)
        else:
            task.skipped += 1
    schedule(w, farm.service_slot + t * (farm.orders_per_rotor - 1) + task.place - 1, farm.now + task.interval_h)


@borrowing_kernel
def _work(w: World, c: int, t: int, arriving: bool) -> None:
    """Begin or end a crew's work at a turbine. Its rotors are worked on side by side, and restart together."""
    farm, crew = w.farm[0], w.crews[c]
    per_turbine, stopped_first, stopped_last = farm.rotors * farm.orders_per_rotor, 0.0, 0.0
    for o in range(t * per_turbine, (t + 1) * per_turbine):
        order = w.orders[o]
        if order.state != (TRANSIT if arriving else REPAIR) or crew_of(w, o) != c:
            continue
        task, done = w.tasks[order.task], order.left_h <= crew.work_h + 4.0 * EPS
        if arriving:
            move(w, o, REPAIR)
            note(w, WORK_BEGINS, t, o, task.vessel)
            lowering = task.lift_h - (task.work_h - order.left_h)  # what is left of it
            stopped_first = max(stopped_first, lowering if task.lift_h else order.left_h)
            stopped_last = max(stopped_last, task.lift_h - max(order.left_h - crew.work_h, 0.0))
            continue
        order.left_h -= crew.work_h
        move(w, o, IDLE if done else WAITING)
        if done:
            task.done += 1
            w.years[farm.year].materials += task.material
            note(w, WORK_DONE, t, o, task.vessel)
            if not task.place:
                rotor = o // farm.orders_per_rotor
                w.fails_at[rotor] = w.turbines[t].clock + w.life_h[rotor, _first_to_fail(w, rotor)]
                w.turbines[t].failed -= 1
    if arriving:
        crew.leave = farm.now + crew.work_h
        crew.restart, crew.stop_again = farm.now + stopped_first, crew.leave - stopped_last


@borrowing_kernel
def _crew_event(w: World, c: int) -> None:
    farm, crew, t = w.farm[0], w.crews[c], w.crews[c].turbine
    turbine, phase = w.turbines[t], crew.phase
    settle_turbine(w, t)
    if phase in (ARRIVE, LEAVE):
        _work(w, c, t, phase == ARRIVE)
    crew.stopping = int(phase in (ARRIVE, STOP_AGAIN))
    turbine.stops += 1 if crew.stopping else -1
    for other in range(2 * t * w.vessels.size, 2 * (t + 1) * w.vessels.size):
        if w.crews[other].stopping:
            turbine.stop_task = w.crews[other].lead_task
    _await_failure(w, t)
    if phase == ARRIVE and crew.restart < crew.stop_again:
        crew.phase, hour = RESTART, crew.restart
    elif phase == RESTART:
        crew.phase, hour = STOP_AGAIN, crew.stop_again
    else:
        crew.phase, hour = LEAVE, NEVER if phase == LEAVE else crew.leave
    schedule(w, farm.crew_slot + c, hour)
    if phase == LEAVE:
        crew.visiting = 0
        refresh(w, c, True)


@borrowing_kernel
def _unit_event(w: World, u: int) -> None:
    """Handle a vessel's arrival, its return, or the end of its charter, which a trip may overrun."""
    farm, unit = w.farm[0], w.units[u]
    if unit.state == MOBILISING:
        unit.until = farm.now + w.vessels[unit.vessel].charter_h
        note(w, ARRIVED, NOTHING, NOTHING, unit.vessel)
    elif unit.state == AT_SEA:
        farm.technicians += unit.aboard
        note(w, RETURN, NOTHING, NOTHING, unit.vessel)
    set_unit(w, u, READY if farm.now < unit.until else ASHORE, unit.until if farm.now < unit.until else NEVER)
    for v in range(w.vessels.size):  # the others may have been waiting for its technicians
        if v == unit.vessel or w.vessels[v].demand:
            wake(w, v)


@borrowing_kernel
def _close_year(w: World) -> None:
    for t in range(w.turbines.size):
        settle_turbine(w, t)
    for v in range(w.vessels.size):
        settle_vessel(w, v)
    w.farm[0].year += 1


@borrowing_kernel
def run(w: World) -> None:
    """Run the discrete-event loop of one replication, from new to the end of the farm's life."""
    farm = w.farm[0]
    for t in range(w.turbines.size):
        for rotor in range(t * farm.rotors, (t + 1) * farm.rotors):
            for k in range(w.tasks.size):
                w.life_h[rotor, k] = draw_life(w, rotor, k)
            w.fails_at[rotor] = w.life_h[rotor, _first_to_fail(w, rotor)]
        _await_failure(w, t)
        for k in range(w.tasks.size):
            task = w.tasks[k]
            if task.place:
                first = task.first_h if task.first_h >= 0.0 else task.interval_h * (t + 0.5) / w.turbines.size
                schedule(w, farm.service_slot + t * (farm.orders_per_rotor - 1) + task.place - 1, first)
    while farm.year < w.years.size:
        year_end, slot = min((farm.year + 1) * HOURS_PER_YEAR, farm.end), w.winner[1]
        farm.now = min(w.due[1], year_end)
        if farm.now == year_end:
            if farm.year + 1 == w.years.size:
                for c in range(w.crews.size):
                    settle_crew(w, c)
            _close_year(w)
        elif slot < farm.crew_slot:
            _fail(w, slot)
        elif slot < farm.unit_slot:
            _crew_event(w, slot - farm.crew_slot)
        elif slot < farm.order_slot:
            _unit_event(w, slot - farm.unit_slot)
        elif slot < farm.service_slot:
            _follow_spares(w, (slot - farm.order_slot) * farm.orders_per_rotor)
        elif slot < farm.wake_slot:
            t, place = divmod(slot - farm.service_slot, farm.orders_per_rotor - 1)
            for k in range(w.tasks.size):
                if w.tasks[k].place == place + 1:
                    _service_due(w, t, k)
        else:
            dispatch(w, slot - farm.wake_slot)
    for o in range(w.orders.size):
        if w.orders[o].state != IDLE:
            move(w, o, w.orders[o].state)
