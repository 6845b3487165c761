"""The kernel's loop over all events of a replication."""

from engine.base.jit import borrowing_kernel
from engine.maintenance.kernel.accounting import move, settle_crew, settle_turbine, settle_vessel, settle_wages
from engine.maintenance.kernel.by_reference import by_reference, inner_kernel
from engine.maintenance.kernel.dispatch import dispatch
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.outages import await_outage, outage_event
from engine.maintenance.kernel.parts import await_failure, fit_part, review
from engine.maintenance.kernel.site_work import crew_event, work_without_crew
from engine.maintenance.kernel.state import IDLE, World
from engine.maintenance.kernel.voyages import unit_event
from engine.maintenance.kernel.weather_windows import prepare_windows
from engine.maintenance.kernel.work_orders import follow_spares, life_ends, service_due
from engine.maintenance.weather import HOURS_PER_YEAR


@inner_kernel
def _start(w: World) -> None:
    """Fit the parts at their ages, and schedule the first failures, services and outages."""
    farm = w.farm[0]
    for k in range(w.tasks.size):
        if w.tasks[k].vessel >= 0:
            prepare_windows(w, k)
    for t in range(w.turbines.size):
        for r in range(t * farm.rotors, (t + 1) * farm.rotors):
            for life, k in enumerate(w.task_of_life):
                if w.tasks[k].part == k:
                    fit_part(w, t, r, k, w.age_h[t, life])
            review(w, t, r)
        await_failure(w, t)
        for k in range(w.tasks.size):
            task = w.tasks[k]
            if task.scheduled:
                first = task.first_h if task.first_h >= 0.0 else task.interval_h * (t + 0.5) / w.turbines.size
                schedule(w, farm.service_slot + t * (farm.orders_per_rotor - 1) + task.place - 1, first)
    for g in range(w.outages.size):
        await_outage(w, g)


@inner_kernel
def _close_year(w: World) -> None:
    for t in range(w.turbines.size):
        settle_turbine(w, t)
    for v in range(w.vessels.size):
        settle_vessel(w, v)
    settle_wages(w)
    w.farm[0].year += 1


@borrowing_kernel
def run(world: World) -> None:
    """Run the discrete-event loop of one replication, from the start to the end of the farm's life."""
    w = by_reference(world)
    farm = w.farm[0]
    _start(w)
    while farm.year < w.years.size:
        year_end, slot = min((farm.year + 1) * HOURS_PER_YEAR, farm.end), w.winner[1]
        farm.now = min(w.due[1], year_end)
        if farm.now == year_end:
            if farm.year + 1 == w.years.size:
                for c in range(w.crews.size):
                    settle_crew(w, c)
            _close_year(w)
        elif slot >= farm.wake_slot:
            dispatch(w, slot - farm.wake_slot)
        elif slot >= farm.outage_slot:
            outage_event(w, slot - farm.outage_slot)
        elif slot >= farm.service_slot:
            t, place = divmod(slot - farm.service_slot, farm.orders_per_rotor - 1)
            for k in range(w.tasks.size):
                if w.tasks[k].scheduled and w.tasks[k].place == place + 1:
                    service_due(w, t, k)
        elif slot >= farm.order_slot or slot < farm.crew_slot:
            o = life_ends(w, slot) if slot < farm.crew_slot else (slot - farm.order_slot) * farm.orders_per_slot
            if w.tasks[w.orders[o].task].vessel >= 0:
                follow_spares(w, o)
            elif slot >= farm.order_slot:
                work_without_crew(w, o)
        elif slot >= farm.unit_slot:
            unit_event(w, slot - farm.unit_slot)
        else:
            crew_event(w, slot - farm.crew_slot)
    for o in range(w.orders.size):
        if w.orders[o].state != IDLE:
            move(w, o, w.orders[o].state)
