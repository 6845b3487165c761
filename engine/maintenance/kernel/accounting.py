"""Kernels that book time, energy and cost. Each account is brought up to now just before what it tracks changes."""

from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.state import IDLE, MOBILISATION, REPAIR, RESOURCE, WAITING, WEATHER, World
from engine.maintenance.kernel.weather_windows import energy_until


@inner_kernel
def log_event(w: World, event: int, turbine: int, rotor: int, task: int, vessel: int) -> None:
    """Log an event, if there is room. What does not apply is NOTHING, and outages are numbered after the tasks."""
    farm = w.farm[0]
    if farm.logged < w.log.size:
        entry = w.log[farm.logged]
        entry.hour, entry.event, entry.turbine = farm.now, event, turbine
        entry.rotor, entry.task, entry.vessel = rotor, task, vessel
    farm.logged += 1


@inner_kernel
def note(w: World, event: int, o: int, vessel: int) -> None:
    """Log an event of an order."""
    farm, order = w.farm[0], w.orders[o]
    if w.log.size:
        log_event(w, event, order.turbine, o // farm.orders_per_rotor % farm.rotors, order.task, vessel)


@inner_kernel
def settle_turbine(w: World, t: int) -> None:
    """Book a turbine's running hours and energy up to now, or its sound rotors' downtime if it is stopped.

    An outage is given only the time in which they would have run without it.
    """
    farm, turbine = w.farm[0], w.turbines[t]
    hours, energy, sound = farm.now - turbine.since, energy_until(w, farm.now), farm.rotors - turbine.failed
    offered = energy - turbine.energy_at
    if turbine.stops:
        w.downtime[turbine.stop_task, REPAIR] += sound * hours
    elif turbine.outages:
        outage = w.outages[turbine.outage]
        outage.down_h += sound * hours
        outage.lost_energy += (sound - turbine.derated) * offered
    else:
        year = w.years[farm.year]
        turbine.clock += hours
        year.running_h += sound * hours
        year.energy += (sound - turbine.derated) * offered
        year.derated += turbine.derated * offered
    turbine.since, turbine.energy_at = farm.now, energy


@inner_kernel
def settle_wages(w: World) -> None:
    farm = w.farm[0]
    w.years[farm.year].wages += farm.away * (farm.now - farm.wages_at) * farm.hourly_wage
    farm.wages_at = farm.now


@inner_kernel
def settle_vessel(w: World, v: int) -> None:
    """Pay for the hire, and advance the clocks of waiting for mobilisation and, failing that, for the weather."""
    now, vessel = w.farm[0].now, w.vessels[v]
    hours = now - vessel.ticked
    if hours == 0.0:
        return
    vessel.ticked = now
    if not vessel.paid_by_day:
        hired_h = (vessel.hired - vessel.mobilising) * hours
        vessel.hired_h += hired_h
        w.years[w.farm[0].year].vessel_cost += hired_h / 24.0 * vessel.day_rate
    while vessel.spell + 1 < vessel.end_spell and w.spells[vessel.spell + 1, 0] <= now:
        vessel.spell += 1
    mobilising = vessel.mobilising > 0 and vessel.ready == 0
    vessel.mobilising_h += hours * mobilising
    start, end = w.spells[vessel.spell, 0], w.spells[vessel.spell, 1]
    for k in range(vessel.first_task, vessel.end_task):
        task = w.tasks[k]
        calm_h = w.calm_before[k, vessel.spell - vessel.first_spell] + max(min(now, end - task.window_h) - start, 0.0)
        if not mobilising:
            task.weather_h += hours - (calm_h - task.calm_h)
        task.calm_h = calm_h


@inner_kernel
def settle_crew(w: World, c: int) -> None:
    """Split the wait of a crew's failed rotors by cause. The weather is judged for the longest of their tasks."""
    now, crew = w.farm[0].now, w.crews[c]
    v = w.crews[c].vessel
    settle_vessel(w, v)
    hours = now - crew.since
    if crew.waiting and (c & 1) == 0 and hours > 0.0:
        mobilisation = w.vessels[v].mobilising_h - crew.mobilising_at
        rest = max(hours - mobilisation, 0.0)
        weather = (
            rest if crew.hold > crew.since else min(max(w.tasks[crew.longest].weather_h - crew.weather_at, 0.0), rest)
        )
        for k in range(w.vessels[v].first_task, w.vessels[v].end_task):
            rotors = w.waiting[c, k]
            if rotors:
                w.downtime[k, MOBILISATION] += rotors * (hours - rest)
                w.downtime[k, WEATHER] += rotors * weather
                w.downtime[k, RESOURCE] += rotors * (rest - weather)
    crew.since, crew.mobilising_at, crew.weather_at = now, w.vessels[v].mobilising_h, w.tasks[crew.longest].weather_h


@inner_kernel
def crew_of(w: World, o: int) -> int:
    task = w.tasks[w.orders[o].task]
    return int((w.orders[o].turbine * w.vessels.size + task.vessel) * 2 + (task.place > 0))


@inner_kernel
def move(w: World, o: int, state: int) -> None:
    """Put an order into a state, and book the time that its rotor spent in the last."""
    now, order = w.farm[0].now, w.orders[o]
    k = order.task
    repair = w.tasks[k].place == 0
    if repair and order.state != IDLE and order.state != WAITING:
        w.downtime[k, order.state] += now - order.since
    change = int(state == WAITING) - int(order.state == WAITING)
    order.state, order.since = state, now
    if not change:
        return
    c = crew_of(w, o)
    crew = w.crews[c]
    settle_crew(w, c)
    crew.waiting += change
    w.waiting[c, k] += change
    w.tasks[k].waiting += change
    if repair and w.vessels[w.tasks[k].vessel].batched:
        w.turbines[w.crews[c].turbine].released += change
    for other in range(w.vessels[crew.vessel].first_task, w.vessels[crew.vessel].end_task):
        if w.waiting[c, other] and (
            not w.waiting[c, crew.longest] or w.tasks[other].window_h > w.tasks[crew.longest].window_h
        ):
            crew.longest = other
    crew.weather_at = w.tasks[crew.longest].weather_h
