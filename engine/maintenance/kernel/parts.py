"""Kernels for the rotors' parts: their lives, their renewal, and the power that their faults leave."""

from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.random_draws import DETECTION, mixed, rotor_bits, uniform, weibull_life
from engine.maintenance.kernel.state import IDLE, NEVER, World


@inner_kernel
def await_failure(w: World, t: int) -> None:
    """Schedule a turbine's next failure or warning. The turbine must be settled; a stopped one does not age."""
    farm, turbine, soonest = w.farm[0], w.turbines[t], NEVER
    if not turbine.stops and not turbine.outages:
        for r in range(t * farm.rotors, (t + 1) * farm.rotors):
            if w.fails_at[r] < soonest:
                soonest, turbine.next_rotor = w.fails_at[r], r
    schedule(w, t, farm.now + max(soonest - turbine.clock, 0.0))


@inner_kernel
def review(w: World, t: int, r: int) -> None:
    """Find a rotor's next failure or warning and its power, after a change to its parts or orders."""
    farm, rotor = w.farm[0], w.rotors[r]
    soonest = NEVER
    if not rotor.down:
        for life in range(w.task_of_life.size):
            if w.due_h[r, life] < soonest:
                soonest, rotor.next_life = w.due_h[r, life], life
    w.fails_at[r] = soonest + rotor.idle_h
    if farm.derates:
        power = 1.0
        for o in range(r * farm.orders_per_rotor + 1, (r + 1) * farm.orders_per_rotor):
            if w.orders[o].state != IDLE and not rotor.down:
                power *= w.tasks[w.orders[o].task].power
        w.turbines[t].derated += 1.0 - power - rotor.derated
        rotor.derated = 1.0 - power


@inner_kernel
def halt(w: World, t: int, r: int) -> None:
    w.rotors[r].down, w.rotors[r].halted_at = 1, w.turbines[t].clock
    w.turbines[t].failed += 1


@inner_kernel
def restart(w: World, t: int, r: int) -> None:
    rotor = w.rotors[r]
    rotor.down, rotor.idle_h = 0, rotor.idle_h + w.turbines[t].clock - rotor.halted_at
    w.turbines[t].failed -= 1


@inner_kernel
def fit_part(w: World, t: int, r: int, k: int, age_h: float) -> None:
    """Give a rotor a part of some age for task k, and find when it fails and when its replacement is ordered."""
    task, rotor = w.tasks[k], w.rotors[r]
    clock = (rotor.halted_at if rotor.down else w.turbines[t].clock) - rotor.idle_h
    bits = rotor_bits(w, r, task.stream, w.draws[r, task.life])
    w.draws[r, task.life] += 1
    left_h = weibull_life(bits, task.scale_h, task.inverse_shape, age_h)
    w.due_h[r, task.life] = clock + left_h
    if task.preventive >= 0:
        ordered_h = task.order_age_h - age_h
        if uniform(mixed(bits, DETECTION)) < task.detection:
            ordered_h = min(ordered_h, left_h - task.warning_h)
        w.due_h[r, w.tasks[task.preventive].life] = clock + max(ordered_h, 0.0) if ordered_h < left_h else NEVER
