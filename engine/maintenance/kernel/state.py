"""The state of one replication, as arrays of records that the kernels share. Times are hours from the start."""

from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints


def _codes(count: int, first: int = 0) -> list[int]:
    """Number `count` codes from `first`, as NumPy integers.

    Numba would compile a kernel anew for each plain constant that it is called with.
    """
    return list[Any](np.arange(first, first + count))


(NOTHING,) = _codes(1, -1)
CAUSES = ("threshold", "spares", "mobilisation", "weather", "resource", "transit", "repair")
THRESHOLD, SPARES, MOBILISATION, WEATHER, RESOURCE, TRANSIT, REPAIR = _codes(len(CAUSES))

# An order is one task on one rotor. Its state is one of these, or THRESHOLD, SPARES, TRANSIT or REPAIR.
WAITING, IDLE = RESOURCE, NOTHING
# A unit is one vessel.
ASHORE, MOBILISING, READY, AT_SEA = _codes(4)
# A crew's next event.
ARRIVE, RESTART, STOP_AGAIN, LEAVE = _codes(4)

EVENTS = (
    "failure",
    "service_due",
    "vessel_ordered",
    "vessel_ready",
    "departure",
    "work_begins",
    "work_done",
    "return",
    "vessel_released",
)
FAILURE, SERVICE_DUE, ORDERED, ARRIVED, DEPARTURE, WORK_BEGINS, WORK_DONE, RETURN, RELEASED = _codes(len(EVENTS))

EPS = 1e-7
NEVER = np.inf


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


FARM = _record(
    "now end step_h shift_start shift_h low_wind_h hourly_wage",
    "rotors threshold technicians seed year logged orders_per_rotor "
    "crew_slot unit_slot order_slot service_slot wake_slot leaves",
)
TASK = _record(
    # `weather_h` adds up the time in which its trip could not have begun; `calm_h` is the opposite, at the last tick.
    "scale_h inverse_shape work_h lift_h lead_h window_h interval_h first_h material next_departure weather_h calm_h",
    "vessel technicians place waiting done skipped",
)
VESSEL = _record(
    "transit_h transfer_h mobilise_h charter_h day_rate mobilisation_cost ticked mobilising_h hired_h at_sea_h",
    "count seats continuous batched on_call paid_by_day first_unit end_unit first_spell end_spell spell "
    "ready mobilising hired demand head tail service_head service_tail trips mobilisations",
)
UNIT = _record("until", "vessel state aboard")
TURBINE = _record("since clock energy_at", "failed stops stop_task held released next_rotor")
# A crew is all that one turbine needs of one kind of vessel: either its repairs, or its services.
CREW = _record(
    "since mobilising_at weather_at hold hold_limit restart stop_again leave work_h",
    "turbine vessel waiting expected visiting counted queued next longest lead_task phase stopping turn",
)
ORDER = _record("since left_h", "turbine state task expected")
YEAR = _record("energy running_h vessel_cost wages materials trips")
LOG = _record("hour", "event turbine rotor task vessel")


class World(NamedTuple):
    """The whole state of one replication, which every kernel takes."""

    farm: Any
    tasks: Any
    vessels: Any
    units: Any
    turbines: Any
    crews: Any
    orders: Any
    years: Any
    log: Any
    waiting: Ints
    """The number of waiting work orders, by crew and task."""
    fails_at: Floats
    """The time of each rotor's next failure, on its turbine's clock of running hours."""
    life_h: Floats
    """The running hours that each part had left at its rotor's last start, by rotor and task."""
    draws: Ints
    downtime: Floats
    """The downtime in rotor-hours, by task and cause."""
    energy: Floats
    """A rotor's cumulative possible energy at each step of the weather, in hours at full power."""
    spells: Floats
    """The start and end of each calm spell, one kind of vessel after another."""
    calm_before: Floats
    """The hours before each calm spell in which a task's trip could have begun, by task and spell of its vessel."""
    due: Floats
    """A tournament tree over every possible next event: each node's time, and below, its slot."""
    winner: Ints
