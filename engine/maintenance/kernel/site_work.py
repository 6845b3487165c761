"""Kernels for the work at a turbine, by a crew or without one."""

from engine.maintenance.kernel.accounting import crew_of, move, note, settle_turbine, settle_wages
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.dispatch import refresh
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.parts import await_failure, fit_part, halt, restart, review
from engine.maintenance.kernel.state import (
    ARRIVE,
    EPS,
    IDLE,
    LEAVE,
    NEVER,
    REPAIR,
    RESTART,
    STOP_AGAIN,
    TRANSIT,
    WAITING,
    WORK_BEGINS,
    WORK_DONE,
    World,
)


@inner_kernel
def _begin(w: World, o: int) -> None:
    """Begin the work of an order. A part that is being replaced can no longer fail."""
    order, task = w.orders[o], w.tasks[w.orders[o].task]
    move(w, o, REPAIR)
    note(w, WORK_BEGINS, o, task.vessel)
    if task.place and task.part >= 0:
        r = o // w.farm[0].orders_per_rotor
        w.due_h[r, w.tasks[task.part].life] = NEVER
        review(w, order.turbine, r)


@inner_kernel
def _finish(w: World, o: int) -> None:
    farm, t, task = w.farm[0], w.orders[o].turbine, w.tasks[w.orders[o].task]
    move(w, o, IDLE)
    task.done += 1
    w.years[farm.year].materials += task.material
    note(w, WORK_DONE, o, task.vessel)
    if task.part >= 0:
        r = o // farm.orders_per_rotor
        if not task.place:
            restart(w, t, r)
        fit_part(w, t, r, task.part, 0.0)
        review(w, t, r)


@inner_kernel
def _break_off(w: World, o: int) -> None:
    """Leave an order for another visit. A rotor that ran until its part was opened is down until that is done."""
    farm, order = w.farm[0], w.orders[o]
    k, r = w.tasks[order.task].resumed, o // farm.orders_per_rotor
    if k >= 0 and w.tasks[k].place == w.tasks[order.task].place:
        order.task = k
    elif k >= 0 and not w.rotors[r].down:
        order.state, o = IDLE, r * farm.orders_per_rotor
        w.orders[o].task, w.orders[o].work_h, w.orders[o].left_h = k, order.work_h, order.left_h
        halt(w, order.turbine, r)
        review(w, order.turbine, r)
    move(w, o, WAITING)
    refresh(w, crew_of(w, o), True)


@inner_kernel
def _work(w: World, c: int, t: int, arriving: bool) -> None:
    """Begin or end a crew's work at a turbine. Its rotors are worked on side by side, and restart together."""
    farm, crew = w.farm[0], w.crews[c]
    per_turbine, stopped_first, stopped_last = farm.rotors * farm.orders_per_rotor, 0.0, 0.0
    for o in range(t * per_turbine, (t + 1) * per_turbine):
        order = w.orders[o]
        if order.state != (TRANSIT if arriving else REPAIR) or w.tasks[order.task].vessel < 0 or crew_of(w, o) != c:
            continue
        task = w.tasks[order.task]
        if arriving:
            _begin(w, o)
            lowering = task.lift_h - (order.work_h - order.left_h)  # what is left of it
            stopped_first = max(stopped_first, lowering if task.lift_h else order.left_h * task.stops)
            stopped_last = max(stopped_last, task.lift_h - max(order.left_h - crew.work_h, 0.0))
        elif order.left_h <= crew.work_h + 4.0 * EPS:
            _finish(w, o)
        else:
            order.left_h -= crew.work_h
            _break_off(w, o)
    if arriving:
        crew.leave = farm.now + crew.work_h
        crew.restart, crew.stop_again = farm.now + stopped_first, crew.leave - stopped_last


@inner_kernel
def _name_the_stop(w: World, t: int) -> None:
    """Find a task that holds a turbine still, to which the downtime of its sound rotors is booked."""
    farm, turbine = w.farm[0], w.turbines[t]
    if turbine.stops_without_crew:
        per_turbine = farm.rotors * farm.orders_per_rotor
        for o in range(t * per_turbine, (t + 1) * per_turbine):
            task = w.tasks[w.orders[o].task]
            if w.orders[o].state == REPAIR and task.vessel < 0 and task.stops:
                turbine.stop_task = w.orders[o].task
                return
    elif turbine.stops:
        for c in range(2 * t * w.vessels.size, 2 * (t + 1) * w.vessels.size):
            if w.crews[c].stopping:
                turbine.stop_task = w.crews[c].lead_task


@inner_kernel
def crew_event(w: World, c: int) -> None:
    farm, crew, t = w.farm[0], w.crews[c], w.crews[c].turbine
    turbine, phase = w.turbines[t], crew.phase
    settle_turbine(w, t)
    if phase in (ARRIVE, LEAVE):
        _work(w, c, t, phase == ARRIVE)
    crew.stopping = int(phase in (ARRIVE, STOP_AGAIN))
    turbine.stops += 1 if crew.stopping else -1
    _name_the_stop(w, t)
    await_failure(w, t)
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


@inner_kernel
def work_without_crew(w: World, o: int) -> None:
    """Begin or end the work of an order that needs no vessel."""
    farm, order, task = w.farm[0], w.orders[o], w.tasks[w.orders[o].task]
    t, change = order.turbine, -1 if order.state == REPAIR else 1
    settle_turbine(w, t)
    settle_wages(w)
    if change > 0:
        _begin(w, o)
    else:
        _finish(w, o)
    farm.away += change * task.technicians
    w.turbines[t].stops += change * task.stops
    w.turbines[t].stops_without_crew += change * task.stops
    _name_the_stop(w, t)
    await_failure(w, t)
    schedule(w, farm.order_slot + o // farm.orders_per_slot, farm.now + order.left_h if change > 0 else NEVER)
