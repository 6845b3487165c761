"""Kernels for the outages of a whole farm or of a group of its turbines."""

import math

from engine.maintenance.kernel.accounting import log_event, settle_turbine
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.event_queue import schedule
from engine.maintenance.kernel.parts import await_failure
from engine.maintenance.kernel.random_draws import draw_hours, outage_bits, uniform
from engine.maintenance.kernel.state import NOTHING, OUTAGE_BEGINS, OUTAGE_ENDS, World


@inner_kernel
def await_outage(w: World, g: int) -> None:
    farm = w.farm[0]
    schedule(w, farm.outage_slot + g, farm.now - w.outages[g].interval_h * math.log(uniform(outage_bits(w, g))))


@inner_kernel
def outage_event(w: World, g: int) -> None:
    """Begin or end an outage. Of several at once, a turbine's downtime stays with one for as long as that lasts."""
    farm, outage = w.farm[0], w.outages[g]
    outage.active = 1 - outage.active
    for t in range(w.turbines.size):
        if not w.stopped_by[g, t]:
            continue
        turbine = w.turbines[t]
        settle_turbine(w, t)
        turbine.outages += 1 if outage.active else -1
        if outage.active and turbine.outages == 1:
            turbine.outage = g
        elif turbine.outages and turbine.outage == g:
            other = 0
            while not (w.outages[other].active and w.stopped_by[other, t]):
                other += 1
            turbine.outage = other
        await_failure(w, t)
    log_event(w, OUTAGE_BEGINS if outage.active else OUTAGE_ENDS, NOTHING, NOTHING, w.tasks.size + g, NOTHING)
    if outage.active:
        schedule(w, farm.outage_slot + g, farm.now + draw_hours(w, outage, outage_bits(w, g)))
        outage.begun += 1
    else:
        w.years[farm.year].materials += outage.material
        await_outage(w, g)
