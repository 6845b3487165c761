"""The state of one replication, as arrays of records that the kernels share. Times are hours from the start."""

from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Bools, Floats, Ints


def codes(count: int, first: int = 0) -> list[int]:
    """Number `count` codes from `first`, as NumPy integers.

    Numba would compile a kernel anew for each plain constant that it is called with.
    """
    return list[Any](np.arange(first, first + count))


(NOTHING,) = codes(1, -1)
CAUSES = ("threshold", "spares", "mobilisation", "weather", "resource", "transit", "repair", "outage")
THRESHOLD, SPARES, MOBILISATION, WEATHER, RESOURCE, TRANSIT, REPAIR, OUTAGE = codes(len(CAUSES))

# An order is one task on one rotor. Its state is one of these, or THRESHOLD, SPARES, TRANSIT or REPAIR.
WAITING, IDLE = RESOURCE, NOTHING
# A unit is one vessel.
ASHORE, MOBILISING, READY, AT_SEA = codes(4)
# A crew's next event.
ARRIVE, RESTART, STOP_AGAIN, LEAVE = codes(4)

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
    "replacement_due",
    "outage_begins",
    "outage_ends",
)
FAILURE, SERVICE_DUE, ORDERED, ARRIVED, DEPARTURE, WORK_BEGINS, WORK_DONE, RETURN, RELEASED = codes(9)
REPLACEMENT_DUE, OUTAGE_BEGINS, OUTAGE_ENDS = codes(3, 9)

EPS = 1e-7
NEVER = np.inf


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


FARM = _record(
    # `away` counts the technicians who earn an hourly wage, and `weekday` is that of the start.
    "now end step_h shift_start shift_h low_wind_h hourly_wage wages_at",
    "rotors threshold technicians away seed year logged weekday derates orders_per_rotor orders_per_slot free_party "
    "crew_slot unit_slot order_slot service_slot outage_slot wake_slot leaves",
)
# A duration is `hours`, times a lognormal factor of `ln_std`; or one of the `observed` from `first_observed` on.
_DURATION = ("hours ln_std ", "first_observed observed ")
# A task is one kind of work: a repair, a service, a preventive replacement, or the rest of one of these that is begun.
# Its `place` among a rotor's orders is 0 if the rotor is down until it is done. `part` is the repair task of the part
# that it renews, `preventive` that part's replacement, and `resumed` the task that goes on with it. `life` is its
# column in `due_h`, and `stream` numbers its random draws.
TASK = _record(
    # `weather_h` adds up the time in which its trip could not have begun; `calm_h` is the opposite, at the last tick.
    _DURATION[0] + "scale_h inverse_shape work_h lift_h lead_h window_h least_h interval_h first_h material power "
    "order_age_h warning_h detection next_departure weather_h calm_h",
    _DURATION[1] + "vessel technicians place stops scheduled part preventive resumed life stream waiting done skipped",
)
GROUP_OUTAGE = _record(_DURATION[0] + "interval_h material down_h lost_energy", _DURATION[1] + "active begun")
VESSEL = _record(
    # `shortest_h` is the shortest window of its tasks, and after `free_until` none with crews out is in port.
    "transit_h transfer_h mobilise_h charter_h day_rate mobilisation_cost ticked mobilising_h hired_h at_sea_h "
    "shortest_h free_until",
    "count seats continuous batched on_call paid_by_day shuttles unlimited first_unit end_unit first_spell end_spell "
    "spell first_task end_task ready mobilising hired demand head tail service_head service_tail trips mobilisations "
    "most_out",
)
# A unit is AT_SEA for as long as it has crews out, up to `home`. Meanwhile it may lie in port until `free_until`, and
# it goes back there only if it arrives by `last_call`.
UNIT = _record("until home paid_until free_until last_call", "vessel state aboard party")
# A party is a crew that a unit has set down. The unit leaves port at `fetch` to collect it, and is back at `home`.
PARTY = _record("fetch home", "aboard next")
# `stops` counts the work that holds a turbine still, and `derated` is the power that faults take, in rotors.
TURBINE = _record(
    "since clock energy_at derated", "failed stops stops_without_crew stop_task outages outage held released next_rotor"
)
# A rotor's clock is its turbine's less `idle_h`. It stands while the rotor is down, as it has been since `halted_at`.
ROTOR = _record("idle_h halted_at derated", "down next_life")
# A crew is all that one turbine needs of one kind of vessel: for its rotors that are down, or for the others.
CREW = _record(
    "since mobilising_at weather_at hold hold_limit restart stop_again leave work_h",
    "turbine vessel waiting expected visiting counted queued next longest lead_task phase stopping turn",
)
ORDER = _record("since arrives work_h left_h", "turbine state task expected opened")
YEAR = _record("energy derated running_h vessel_cost wages materials trips")
LOG = _record("hour", "event turbine rotor task vessel")


class World(NamedTuple):
    """The whole state of one replication, which every kernel takes by reference."""

    farm: Any
    tasks: Any
    vessels: Any
    units: Any
    parties: Any
    turbines: Any
    rotors: Any
    outages: Any
    crews: Any
    orders: Any
    years: Any
    log: Any
    waiting: Ints
    """The number of waiting work orders, by crew and task."""
    fails_at: Floats
    """The time of each rotor's next failure, on its turbine's clock of running hours."""
    due_h: Floats
    """The time on a rotor's clock at which each part fails or its replacement is ordered, by rotor and life."""
    draws: Ints
    """The number of lives drawn, by rotor and life."""
    task_of_life: Ints
    age_h: Floats
    """The parts' ages at the start, by turbine and life."""
    observed_h: Floats
    """The observed durations of all tasks and outages, one after another."""
    stopped_by: Bools
    """Whether an outage stops a turbine, by outage and turbine."""
    working_h: Floats
    """The hours of unbroken work from the shift's start, on each day from Monday."""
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
