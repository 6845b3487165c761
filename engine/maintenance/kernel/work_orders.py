"""Kernels that raise work orders at failures, warnings and services, and see them through to the queue."""

from engine.maintenance.kernel.accounting import crew_of, move, note, settle_turbine
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.dispatch import refresh
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.parts import await_failure, halt, review
from engine.maintenance.kernel.random_draws import draw_hours, rotor_bits
from engine.maintenance.kernel.state import (
    FAILURE,
    IDLE,
    NEVER,
    NOTHING,
    REPLACEMENT_DUE,
    SERVICE_DUE,
    SPARES,
    THRESHOLD,
    WAITING,
    World,
)


@inner_kernel
def _release(w: World, o: int) -> None:
    move(w, o, WAITING)
    refresh(w, crew_of(w, o), False)


@inner_kernel
def _spares_in_port(w: World, o: int) -> None:
    """Release a repair whose spare part has come, or hold it for the threshold if no trip is being planned."""
    farm = w.farm[0]
    per_turbine = farm.rotors * farm.orders_per_rotor
    t = w.orders[o].turbine
    turbine = w.turbines[t]
    task = w.tasks[w.orders[o].task]
    if task.place or not w.vessels[task.vessel].batched:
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


@inner_kernel
def follow_spares(w: World, o: int) -> None:
    """Follow a spare part on its way, and order its vessel so that both arrive together."""
    farm, order, task = w.farm[0], w.orders[o], w.tasks[w.orders[o].task]
    vessel, c, arrives = w.vessels[task.vessel], crew_of(w, o), order.arrives
    ordering = arrives if vessel.batched and not task.place else arrives - vessel.mobilise_h
    expected = int(ordering <= farm.now < arrives)
    change, order.expected = expected - order.expected, expected
    w.crews[c].expected += change
    schedule(
        w,
        farm.order_slot + o // farm.orders_per_slot,
        ordering if farm.now < ordering else arrives if expected else NEVER,
    )
    if farm.now >= arrives:
        _spares_in_port(w, o)
    elif change:
        refresh(w, c, False)


@inner_kernel
def _open(w: World, r: int, k: int, arrives: float) -> int:
    """Open a rotor's order for task k, whose spare part `arrives` at some time, and draw its duration."""
    farm, task = w.farm[0], w.tasks[k]
    o = r * farm.orders_per_rotor + task.place
    order, work_h = w.orders[o], task.work_h
    if task.observed or task.ln_std:
        count = order.opened if task.scheduled else w.draws[r, w.tasks[task.part].life]
        work_h = draw_hours(w, task, rotor_bits(w, r, task.stream, count)) + 2.0 * task.lift_h
    order.task, order.work_h, order.left_h, order.opened = k, work_h, work_h, order.opened + 1
    order.state, order.since, order.arrives = SPARES, farm.now, arrives
    if task.vessel < 0:
        schedule(w, farm.order_slot + o // farm.orders_per_slot, arrives)
    return int(o)


@inner_kernel
def _withdraw(w: World, o: int) -> None:
    """Withdraw a preventive replacement that has not begun."""
    farm, order = w.farm[0], w.orders[o]
    move(w, o, IDLE)
    schedule(w, farm.order_slot + o // farm.orders_per_slot, NEVER)
    if w.tasks[order.task].vessel >= 0:
        c = crew_of(w, o)
        crew = w.crews[c]
        crew.expected, order.expected = crew.expected - order.expected, 0
        if not crew.waiting:
            crew.hold, crew.hold_limit = 0.0, NEVER
        refresh(w, c, False)


@inner_kernel
def life_ends(w: World, t: int) -> int:
    """Raise the order for a turbine's next failure or preventive replacement, and return it.

    A failure takes over the spare part of a replacement that it overtakes.
    """
    farm, r = w.farm[0], w.turbines[t].next_rotor
    settle_turbine(w, t)
    k = w.task_of_life[w.rotors[r].next_life]
    task = w.tasks[k]
    w.due_h[r, task.life], arrives = NEVER, farm.now + task.lead_h
    if task.preventive >= 0:
        replacement = w.tasks[task.preventive]
        w.due_h[r, replacement.life], overtaken = NEVER, r * farm.orders_per_rotor + replacement.place
        if w.orders[overtaken].state != IDLE:
            arrives = max(w.orders[overtaken].arrives, farm.now)
            _withdraw(w, overtaken)
    if not task.place:
        halt(w, t, r)
    o = _open(w, r, k, arrives)
    review(w, t, r)
    await_failure(w, t)
    note(w, FAILURE if task.part == k else REPLACEMENT_DUE, o, NOTHING)
    return o


@inner_kernel
def service_due(w: World, t: int, k: int) -> None:
    farm, task = w.farm[0], w.tasks[k]
    for r in range(t * farm.rotors, (t + 1) * farm.rotors):
        if w.orders[r * farm.orders_per_rotor + task.place].state != IDLE:
            task.skipped += 1
            continue
        o = _open(w, r, k, farm.now)
        note(w, SERVICE_DUE, o, NOTHING)
        if task.vessel >= 0:
            _release(w, o)
    schedule(w, farm.service_slot + t * (farm.orders_per_rotor - 1) + task.place - 1, farm.now + task.interval_h)
